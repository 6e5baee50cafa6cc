"""`split`: checks the options, and takes the rows through each stage."""

import dataclasses
import numbers
import warnings
from collections.abc import Mapping
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import Progress, Watch, check_budget, check_flag, real_array
from spencer._splitting._assigning import assign, assign_by_chance
from spencer._splitting._constraints import read_constraints
from spencer._splitting._coverage import lost_classes
from spencer._splitting._joint import Points, joint_parts
from spencer._splitting._parts import Aim, Counts, Part, by_appearance, dense_parts, sparse_parts
from spencer._splitting._posing import pose
from spencer._splitting._search import Search
from spencer._splitting._sizes import apportion, group_shares
from spencer._tables._features import features, sparse_features
from spencer._tables._table import Table, as_table

Match = Literal["distribution", "means", "joint"]
MATCHES = get_args(Match)
_SCALES = ("auto", "standard", "none")


def split(
    X: Any,
    sizes: Any = 2,
    *,
    match: Match | None = None,
    groups: Any = None,
    fixed: Any = None,
    apart: Any = None,
    unbiased: bool = False,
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

    The constraints come first, then every class in every group that it can reach, then the sizes,
    then likeness. One warning names the classes that some group lacks.

    Parameters
    ----------
    X
        An array, a sparse matrix, one column, a list of sets of labels, a pandas, Polars or Arrow
        table, or a mapping of names to columns. Labels, categories and missing values are
        matched by their counts, and so are whole numbers that repeat, besides being matched as
        numbers. Identifiers and names are left out, with a warning.
    sizes
        A number of groups, proportions that add up to 1, or counts that add up to the rows of X.
    match
        "distribution" matches each column's whole distribution, and its mean as far as that does
        not distort it. "means" evens out sums only. "joint" also matches how the columns go
        together. The default is "distribution", or "means" with `scale="none"`.
    groups
        An identifier for each row, or the name of the column of X that holds them. Rows with the
        same one stay together, and sizes are then as near as that and the classes allow. A row
        whose identifier is missing stands alone.
    fixed
        The group of each row that has one already, and -1 or a missing value for the others; or
        the name of such a column. `sizes` counts these rows too.
    apart
        An identifier for each row, or a column's name. Rows with the same one go to different
        groups, as far as the sizes allow.
    unbiased
        If true, every row's chance of each group is exactly that group's size over the number of
        rows. A rare class then cannot be promised to a small group, and `groups`, `fixed` and
        `apart` are refused.
    scale
        "auto" standardizes numbers and counts labels, "standard" standardizes labels too, and
        "none" takes all values as they are.
    weights
        How much each column matters: one number per column, or a mapping from some columns' names
        (an array's column numbers) to numbers. The default is 1, and 0 leaves a column out.
    spread
        Whether to even out the variances of numbers as closely as their means.
    rng, effort, time_limit, threads, progress
        As for `spencer.solve`. A search cut short still keeps to the constraints and, without
        `groups`, the sizes. The discrepancy that `progress` gets is the largest gap between a
        group's sum and its share, or infinity before there is a split.

    Returns
    -------
    An int64 array with the group of each row, counted from 0 in the order of `sizes`.

    Examples
    --------
    >>> table = {"age": [23, 35, 41, 58, 62, 70], "site": ["a", "b", "a", "b", "a", "b"]}
    >>> np.bincount(split(table, 2, rng=0))
    array([3, 3])
    """
    match = _check_aim(match, scale, spread)
    check_flag(unbiased, "unbiased")
    for name, given in (("groups", groups), ("fixed", fixed), ("apart", apart)):
        if unbiased and given is not None:
            raise ValueError(
                f"`unbiased` cannot be combined with `{name}`: it could not then give every row "
                "the same chances and keep the sizes exact"
            )
    # The stages of an unbiased split share out the time, so a callback alone cannot end them.
    check_budget(effort, time_limit, threads, *(() if unbiased else (progress,)))
    generator = np.random.default_rng(rng)
    search = Search(float(effort), threads, generator, Watch(progress, time_limit))
    table = as_table(X)
    shares = group_shares(sizes, table.rows)
    column_weights, chosen = read_weights(weights, table)
    table = dataclasses.replace(table, chosen=chosen)
    constraints = read_constraints(table, len(shares), groups, fixed, apart)
    column_weights[constraints.columns] = 0
    wanted = apportion(shares, constraints.held(len(shares)))
    constraints.check_sizes(wanted)
    aim = Aim(match, scale, spread, column_weights, wanted)
    with search.watch:
        parts = _parts(table, aim, search.stage(0, 0.1))
        classes = [p.labels for p in parts if isinstance(p, Counts) and p.labels.are_classes]
        problem = pose(parts, aim, constraints)
        del parts
        if constraints.units is not None:
            problem = problem.merge(constraints.units)
        # The two shuffles make a split fair, whatever the search between them does.
        order = generator.permutation(len(problem.masses))
        problem = problem.take(order)
        folds = np.empty(len(order), np.int64)
        folds[order] = (assign_by_chance if unbiased else assign)(
            problem, wanted, match, search.stage(0.1, 1)
        )
    folds = _shuffle_equals(wanted, constraints.held(len(wanted)) > 0, generator)[folds]
    folds = folds if constraints.units is None else folds[constraints.units]
    if not table.is_part and (message := lost_classes(classes, folds)):
        warnings.warn(message, stacklevel=2)
    return folds


def _check_aim(match: Any, scale: Any, spread: Any) -> Match:
    if scale not in _SCALES:
        raise ValueError(f"scale must be 'auto', 'standard' or 'none', not {scale!r}")
    check_flag(spread, "spread")
    if match is None:
        return "means" if scale == "none" else "distribution"
    if not isinstance(match, str) or match not in MATCHES:
        raise ValueError(f"match must be 'distribution', 'means' or 'joint', not {match!r}")
    return cast(Match, match)


def _parts(table: Table, aim: Aim, search: Search) -> list[Part]:
    found: Any
    if table.sparse is None:
        found = list(map(by_appearance, features(table, np.flatnonzero(aim.weights).tolist())))
        parts = list(dense_parts(found, aim, search))
    else:
        found = sparse_features(table)
        parts = list(sparse_parts(found, aim, search))
    if aim.match == "joint":
        parts += list(joint_parts(Points.of(found, aim), parts, search))
    return parts


def _shuffle_equals(
    sizes: NDArray[np.int64], is_held: NDArray[np.bool_], rng: np.random.Generator
) -> NDArray[np.int64]:
    """A random renumbering that keeps each number's size, and the numbers of groups held."""
    kinds = np.where(is_held, -1 - np.arange(len(sizes)), sizes)
    renumbered = np.empty(len(sizes), np.int64)
    renumbered[np.argsort(kinds, kind="stable")] = np.lexsort((rng.random(len(sizes)), kinds))
    return renumbered


def read_weights(weights: Any, table: Table) -> tuple[NDArray[np.float64], frozenset[int]]:
    """The weights, and the columns that they name."""
    result, named = np.ones(len(table.keys)), []
    if isinstance(weights, Mapping) or hasattr(weights, "to_dict"):  # a Series goes by its index
        for key, weight in weights.items():
            if not isinstance(weight, numbers.Real):
                raise TypeError(f"weights[{key!r}] must be a number, not {weight!r}")
            places = table.find(key, "weights")
            result[places] = weight
            named += places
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
    return result / (result.max(initial=0) or 1), frozenset(named)
