"""`split`: checks the options, and takes the rows through each stage."""

import numbers
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._arrays import real_array
from spencer._options import check_budget
from spencer._progress import Progress, Watch
from spencer._splitting._columns import identify
from spencer._splitting._halving import halve
from spencer._splitting._problem import Problem, pose
from spencer._splitting._repair import repair
from spencer._splitting._search import Search
from spencer._splitting._sizes import deal, fit_sizes, group_sizes
from spencer._splitting._table import Table, as_table, as_vector

_SCALES = ("auto", "standard", "none")


def split(
    X: Any,
    sizes: Any = 2,
    *,
    groups: Any = None,
    scale: Literal["auto", "standard", "none"] = "auto",
    weights: Any = None,
    spread: bool = False,
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Split the rows of X at random into groups that look alike.

    Parameters
    ----------
    X
        An array, a sparse matrix, one column, a list of sets of labels, a pandas or Polars table,
        or a mapping of names to columns. Numbers and dates are balanced by their means; labels,
        categories and missing values by their counts. A lone column of whole numbers is classes.
    sizes
        A number of groups, proportions that add up to 1, or counts that add up to the rows of X.
    groups
        An identifier for each row, or the name of the column of X that holds them. Rows with the
        same one stay together, and sizes are then as near as that allows. A row whose identifier
        is missing stands alone.
    scale
        "auto" standardizes numbers and counts labels, "standard" standardizes labels too, and
        "none" takes all values as they are.
    weights
        How much each column matters: one number per column, or a mapping from some columns' names
        (an array's column numbers) to numbers. The default is 1, and 0 leaves a column out.
    spread
        Whether to balance the variances of numbers as well as their means.
    rng, effort, time_limit, threads, progress
        As for `spencer.solve`. A search cut short still returns the right sizes. The
        discrepancy that `progress` gets is the largest gap between a group's sum and its share.

    Returns
    -------
    An int64 array with the group of each row, counted from 0 in the order of `sizes`.
    """
    if scale not in _SCALES:
        raise ValueError(f"scale must be 'auto', 'standard' or 'none', not {scale!r}")
    if not isinstance(spread, bool | np.bool_):
        raise TypeError(f"spread must be True or False, not {spread!r}")
    check_budget(effort, time_limit, threads)
    generator = np.random.default_rng(rng)
    search = Search(float(effort), threads, generator, Watch(progress, time_limit))
    table = as_table(X)
    wanted = group_sizes(sizes, table.rows)
    column_weights = _column_weights(weights, table)
    if isinstance(groups, str):
        column = table.find(groups, "groups")
        groups, column_weights[column] = table.columns[column], 0
    unit_of_row = None if groups is None else _units(groups, table.rows, len(wanted))
    problem = pose(table, column_weights, scale, spread)
    if unit_of_row is not None:
        problem = problem.merge(unit_of_row)

    # The two shuffles make a split fair, whatever the search between them does.
    order = generator.permutation(len(problem.masses))
    problem = problem.take(order)
    folds = np.empty(len(order), np.int64)
    with search.watch:
        folds[order] = _assign(problem, wanted, search)
    folds = _shuffle_equals(wanted, generator)[folds]
    return folds if unit_of_row is None else folds[unit_of_row]


def _assign(problem: Problem, sizes: NDArray[np.int64], search: Search) -> NDArray[np.intp]:
    masses = problem.masses
    if not problem.entries or len(sizes) in (1, len(masses)):
        return fit_sizes(deal(masses, sizes), masses, sizes, search.rng)
    # Counts cannot come nearer than whole rows allow, and swaps alone get there sooner.
    if problem.dense.size or not problem.is_label.all():
        folds, search = halve(problem, sizes, search.stage(0, 0.5)), search.stage(0.5, 1)
    else:
        folds = deal(masses, sizes)
    return repair(problem, fit_sizes(folds, masses, sizes, search.rng), search)


def _shuffle_equals(sizes: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.int64]:
    """A random renumbering of the groups that keeps each number's size."""
    renumbered = np.empty(len(sizes), np.int64)
    renumbered[np.argsort(sizes, kind="stable")] = np.lexsort((rng.random(len(sizes)), sizes))
    return renumbered


def _units(groups: Any, rows: int, count: int) -> NDArray[np.intp]:
    identifiers = as_vector(groups, "groups")
    if len(identifiers) != rows:
        raise ValueError(f"groups has {len(identifiers)} entries, but X has {rows} rows")
    units, known = identify(identifiers, "groups")
    alone = np.flatnonzero(units < 0)
    units[alone] = len(known) + np.arange(len(alone))
    if count > len(known) + len(alone):
        raise ValueError(
            f"sizes asks for {count} groups, but `groups` ties the rows into only "
            f"{len(known) + len(alone)} that can be parted"
        )
    return units


def _column_weights(weights: Any, table: Table) -> NDArray[np.float64]:
    result = np.ones(len(table.keys))
    if isinstance(weights, Mapping) or hasattr(weights, "to_dict"):  # a Series goes by its index
        for key, weight in weights.items():
            if not isinstance(weight, numbers.Real):
                raise TypeError(f"weights[{key!r}] must be a number, not {weight!r}")
            result[table.find(key, "weights")] = weight
    elif weights is not None:
        given = real_array(weights, "weights")
        if given.shape != result.shape:
            raise ValueError(
                f"weights must have one entry per column of X, {len(result)}, "
                f"but its shape is {given.shape}"
            )
        result[:] = given
    valid = np.isfinite(result) & (result >= 0)
    if not valid.all():
        at = int(np.argmin(valid))
        raise ValueError(
            f"the weight of column {table.name(at)!r} is {result[at]:g}; "
            "weights must be finite and not negative"
        )
    return result / (result.max(initial=0) or 1)
