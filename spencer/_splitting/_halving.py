"""A first split, by coloring the units into two sides again and again."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._solve import color
from spencer._splitting._problem import Problem
from spencer._splitting._search import Search
from spencer._splitting._sizes import deal, fit_sizes

# Beyond these, a coloring's fixed cost outweighs what swaps would have to make up.
_MOST_COLORINGS = 31
_FEWEST_UNITS = 64
_SIZE_WEIGHT = 3.0  # of the row that counts rows, against a feature's largest weight of 1
_LEAST_EFFORT = 0.3  # a small matrix gets many passes even at this
_FULL_EFFORT_ENTRIES = 400_000


def halve(problem: Problem, sizes: NDArray[np.int64], search: Search) -> NDArray[np.intp]:
    """A group for each unit. The groups have about the given proportions, and none is empty."""
    count, units = len(sizes), len(problem.masses)
    if not 1 < count <= _MOST_COLORINGS + 1 or units < max(_FEWEST_UNITS, 4 * count):
        return deal(problem.masses, sizes)
    cut = 1 + int(np.argmin(np.abs(np.cumsum(sizes)[:-1] - sizes.sum() / 2)))
    share = sizes[:cut].sum() / sizes.sum()
    depth = np.ceil(np.log2(count))
    is_first = _color(problem, share, search.stage(0, 1 / depth))
    if is_first.sum() < cut or units - is_first.sum() < count - cut:
        return deal(problem.masses, sizes)
    folds = np.empty(units, np.intp)
    rest = search.stage(1 / depth, 1)
    for side, first, end, stage in (
        (is_first, 0, cut, rest.stage(0, share)),
        (~is_first, cut, count, rest.stage(share, 1)),
    ):
        if end - first > 1:
            folds[side] = first + halve(problem.take(np.flatnonzero(side)), sizes[first:end], stage)
        else:
            folds[side] = first
    return folds


def _color(problem: Problem, share: float, search: Search) -> NDArray[np.bool_]:
    """Which units go to the side that is due the given share of every sum."""
    masses = problem.masses
    first = round(share * masses.sum())
    sides = np.array([first, masses.sum() - first])
    if not search.is_running or not sides.all():
        return np.asarray(deal(masses, sides) == 0)
    A = _matrix(problem)
    totals = np.asarray(A.sum(axis=1, dtype=np.float64)).ravel()
    target = (2 * first / masses.sum() - 1) * totals
    x = color(
        A,
        target=target if target.any() else None,
        effort=search.effort * np.clip(problem.entries / _FULL_EFFORT_ENTRIES, _LEAST_EFFORT, 1),
        time_limit=search.seconds_left,
        rng=search.rng,
        threads=search.threads,
        progress=lambda fraction, best: not search.report(fraction, lambda: best / 2),
    )
    return np.asarray(fit_sizes((x < 0).astype(np.intp), masses, sides, search.rng) == 0)


def _matrix(problem: Problem) -> Any:
    """Features by units, with a last row that counts rows."""
    counter = (_SIZE_WEIGHT * problem.masses).astype(np.float32)[:, None]
    labels = problem.sparse @ sp.diags(problem.weights.astype(np.float32))
    if problem.dense.size + 4 * labels.nnz > labels.shape[0] * labels.shape[1]:
        return np.hstack([problem.dense, labels.toarray(), counter]).T
    return sp.hstack([sp.csr_array(problem.dense), labels, sp.csr_array(counter)], format="csr").T
