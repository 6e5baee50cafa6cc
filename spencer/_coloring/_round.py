"""`round`: checks the chances, and hands them to the compiled core."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._coloring._solve import ENGINES, Problem, check_method, core_seed, core_threads
from spencer._inputs import (
    Progress,
    Watch,
    as_matrix,
    check_budget,
    check_flag,
    check_share,
    count_coins,
    real_vector,
    refuse_non_finite,
)
from spencer._tables import as_vector, identify

_FEW_COLUMNS = 100


def round(
    A: Any,
    p: Any,
    *,
    unbiased: bool = False,
    strata: Any = None,
    randomness: float | None = None,
    method: str = "auto",
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Round p to zeros and ones, z, that stay near p and make max|A @ (z − p)| small.

    Parameters
    ----------
    A
        A matrix or set system, as for `solve`.
    p
        A number from 0 to 1 for each column. Entries that are already 0 or 1 stay.
    unbiased
        If true, each z[j] is 1 with the chance p[j] exactly, however the search ends, and the total
        of z is the floor or the ceiling of p's. If false, the error is smaller, and z is about as
        near p as independent coins would be.
    strata
        An identifier for each column. The total of z in each stratum, and over all, is then the
        floor or the ceiling of p's. Columns whose identifier is missing form one stratum.
    randomness
        With `unbiased`, the share of the columns, from 0 to 1, that are rounded at random and not
        by the search. The default keeps a small problem from having the same few results for every
        seed: it is that of `split` for up to a hundred columns, and 0 for more or for a set system.
    method, effort, time_limit, rng, threads, progress
        As for `solve`, except that an infinite effort needs a time limit. The discrepancy that
        `progress` gets is infinity until it is known.

    Returns
    -------
    An int64 array of zeros and ones, one for each column.

    Examples
    --------
    Take a quarter of twenty items, with about a quarter of their weight of 210.

    >>> weights = np.arange(1, 21)
    >>> z = spencer.round([weights], np.full(20, 0.25), unbiased=True, rng=0)
    >>> print(z.sum(), abs(weights @ z - 210 / 4) < 10)
    5 True
    """
    matrix = as_matrix(A)
    m, n = matrix.shape
    chances = check_chances(real_vector(p, "p", n, "column"))
    check_flag(unbiased, "unbiased")
    open_columns = int(np.count_nonzero((chances > 0) & (chances < 1)))
    randomness = _randomness(randomness, unbiased, matrix.entries, open_columns)
    check_method(method, (m, open_columns))
    check_budget(effort, time_limit, threads)
    if strata is not None:
        codes, names = identify(as_vector(strata, "strata"), "strata")
        if len(codes) != n:
            raise ValueError(f"strata must have one entry per column of A, {n}, not {len(codes)}")
        strata = np.where(codes < 0, len(names), codes).astype(np.int64)
    watch = Watch(progress, time_limit)

    def color_part(
        part: Any, target: Any, effort: float, seconds: float, seed: int
    ) -> tuple[NDArray[np.int64], float]:
        inner = Watch(lambda *_: watch(0), seconds)
        problem = Problem(as_matrix(part), target, effort, 0, np.random.default_rng(seed), inner)
        found = problem.attempt(method)
        return found.x, found.discrepancy

    with watch:
        try:
            return _core.round(
                matrix.entries,
                chances,
                strata,
                unbiased,
                randomness,
                ENGINES.index(method) if method in ENGINES else color_part,
                effort,
                watch.seconds_left,
                core_seed(np.random.default_rng(rng)),
                core_threads(threads),
                watch,
            )
        except ValueError:
            refuse_non_finite(matrix.entries, "A")
            raise


def _randomness(given: Any, unbiased: bool, entries: Any, columns: int) -> float:
    """The share of the columns that are rounded at random, and not by the search.

    By default only a small problem gets any, since it has so few good roundings that every seed
    would find the same. A matrix whose entries all have one size, as a set system's do, gets none
    either: it has many good roundings, and random ones would spoil its sums.
    """
    if given is not None:
        check_share(given, "randomness")
        if given and not unbiased:
            raise ValueError(
                "`randomness` needs unbiased=True; without it, the best rounding is kept"
            )
        return float(given)
    if not unbiased or not 0 < columns <= _FEW_COLUMNS:
        return 0.0
    sizes = abs(
        entries[entries != 0]
        if isinstance(entries, np.ndarray)
        else entries.data[entries.data != 0]
    )
    return 0.0 if (sizes == sizes[:1]).all() else count_coins(None, columns) / columns


def check_chances(p: NDArray[Any]) -> NDArray[np.float64]:
    """Refuses chances outside 0 to 1. The caller has already refused NaN."""
    for at in np.flatnonzero((p < 0) | (p > 1))[:1]:
        raise ValueError(f"p[{at}] is {p[at]}, outside 0 to 1")
    return np.ascontiguousarray(p, np.float64)
