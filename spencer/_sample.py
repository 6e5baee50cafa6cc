"""`sample`: a balanced sample of a table's rows, as an unbiased rounding of their chances."""

import numbers
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._coloring import check_chances, round
from spencer._inputs import Progress, check_budget, real_array, refuse_non_finite
from spencer._tables._columns import per_row
from spencer._tables._features import Labels, Quantity, features, label_matrix, sparse_features
from spencer._tables._table import Table, as_table

_EFFORT = 0.08  # more gains little on estimates that are already this near
_LEAST_CHANCE = 1e-100  # a row with less is never drawn, and dividing by it could overflow
# The search lowers the largest error. That of a count is about one row, which must not excuse as
# much in a few numbers.
_COUNT_WEIGHT, _FEW_NUMBERS = 0.25, 30
_CONSTANT = 1e-6  # a column that is this near to a multiple of p is met by the sample's size


def sample(
    X: Any,
    p: Any,
    *,
    strata: Any = None,
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Draw a sample of the rows of X whose estimates of X's totals come out near the true ones.

    Each row is drawn with exactly its chance, so the Horvitz–Thompson estimate of any total, the
    sum of value / chance over the sample, is unbiased. The sample's size is the floor or the
    ceiling of the chances' total.

    Parameters
    ----------
    X
        Any table that `split` takes. The totals of its numbers, the counts of its classes and the
        number of its rows are balanced. A missing number adds nothing to its total.
    p
        A chance for each row, or the name of the column of X that holds them. Or a whole number,
        the size of a sample with equal chances. Or one chance, below 1, for all rows.
    strata
        An identifier for each row, or a column's name. Each stratum then gets the floor or the
        ceiling of its chances' total. Rows whose identifier is missing form one stratum.
    rng, effort, time_limit, threads, progress
        As for `round`. A search cut short still keeps the chances and the sizes.

    Returns
    -------
    An int64 array with 1 for each row that is drawn, and 0 for the others.

    Examples
    --------
    >>> int(sample({"income": np.arange(100.0)}, 10, rng=0).sum())
    10
    """
    check_budget(effort, time_limit, threads)
    table = as_table(X)
    named: list[int] = []
    chances = chances_of(
        p if isinstance(p, numbers.Real) else table.take(p, "p", named), table.rows
    )
    if strata is not None:
        strata = per_row(table.take(strata, "strata", named), "strata", table.rows)[0]
    columns = [column for column in range(len(table.keys)) if column not in named]
    return round(
        _estimates(table, columns, chances),
        chances,
        unbiased=True,
        strata=strata,
        effort=effort * _EFFORT,
        time_limit=time_limit,
        rng=rng,
        threads=threads,
        progress=progress,
    )


def chances_of(p: Any, rows: int) -> NDArray[np.float64]:
    given = real_array(p, "p")
    if given.ndim == 0:
        size = float(given)
        if 0 < size < 1:
            return np.full(rows, size)
        if size == 1 and not isinstance(p, numbers.Integral):
            raise ValueError(f"p is {p!r}; pass 1 for a sample of one row, or {rows} for all")
        if isinstance(p, bool) or not (size.is_integer() and 0 <= size <= rows):
            raise ValueError(
                f"p is {p!r}; one number must be a sample size from 0 to the {rows} rows of X, "
                "or a chance below 1"
            )
        return np.full(rows, size / max(rows, 1))
    if given.shape != (rows,):
        raise ValueError(f"p must have one entry per row of X, shape ({rows},), not {given.shape}")
    refuse_non_finite(given, "p")
    return check_chances(given)


def _estimates(table: Table, columns: list[int], chances: NDArray[np.float64]) -> Any:
    """Totals by rows: what drawing a row adds to each estimate, in units of a typical row."""
    is_open = (chances > _LEAST_CHANCE) & (chances < 1)
    if not is_open.any():
        return np.empty((0, table.rows))
    chances = np.where(is_open, chances, 0)
    factors = np.divide(1, chances, out=np.zeros(table.rows), where=is_open)
    amounts = [np.ones(table.rows)]
    if table.sparse is None:
        found = features(table, columns)
        amounts += [_amounts(part) for part in found if isinstance(part, Quantity)]
        sparse = label_matrix([part for part in found if isinstance(part, Labels)], table.rows)
        is_count = np.ones(sparse.shape[1], bool)
    else:
        stored = sparse_features(table)
        sparse, is_count = stored.matrix, stored.is_label
    dense = [row for x in amounts if (row := _centered(x * factors, chances)) is not None]
    # Rows count by their chances, so that one that is all but never drawn does not set the unit.
    drawn = (sparse != 0).T @ chances
    typical = abs(sparse).T @ is_open.astype(float) / np.maximum(drawn, _LEAST_CHANCE)
    is_few = len(dense) + np.count_nonzero(~is_count) <= _FEW_NUMBERS
    weights = np.where(is_count & is_few, _COUNT_WEIGHT, 1)[drawn > 0] / typical[drawn > 0]
    rest = sp.diags(weights) @ sparse[:, drawn > 0].T @ sp.diags(factors)
    top = np.reshape(dense, (len(dense), table.rows))
    if top.size + 4 * rest.nnz > rest.shape[0] * table.rows:
        return np.vstack([top, rest.toarray()])
    return sp.vstack([sp.csr_array(top), rest], format="csr")


def _amounts(quantity: Quantity) -> NDArray[np.float64]:
    """Scaled to at most 1. A date's zero means nothing, so dates go by their scores."""
    if quantity.unit == "date":
        return quantity.scores
    values = np.where(quantity.present, quantity.values, 0)
    return np.asarray(values / (abs(values).max() or 1))


def _centered(
    values: NDArray[np.float64], chances: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """The sample's size is fixed, so only what differs from the mean can be out of balance."""
    mean = values @ chances / chances.sum()
    offsets = np.where(chances > 0, values - mean, 0)
    typical = abs(offsets) @ chances / chances.sum()
    return offsets / typical if typical > _CONSTANT * abs(mean) else None
