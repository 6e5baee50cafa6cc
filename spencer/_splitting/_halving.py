"""A first split, by coloring the rows into two sides again and again."""

import numpy as np
from numpy.typing import NDArray

from spencer._coloring import color
from spencer._splitting._problem import Problem
from spencer._splitting._search import Search
from spencer._splitting._sizes import deal

# Beyond these, a coloring's fixed cost outweighs what swaps would have to make up.
_MOST_COLORINGS = 31
_FEWEST_UNITS = 24
_SIZE_WEIGHT = 3.0  # of the row that counts rows, against a feature's largest weight of 1
_LEAST_EFFORT = 0.3  # a small matrix gets many passes even at this
_FULL_EFFORT_ENTRIES = 400_000


def halve(problem: Problem, sizes: NDArray[np.int64], search: Search) -> NDArray[np.intp]:
    """A group for each row, with the given sizes."""
    count, units = len(sizes), len(problem.masses)
    if not 1 < count <= _MOST_COLORINGS + 1 or units < max(_FEWEST_UNITS, 4 * count):
        return deal(problem.masses, sizes)
    cut = 1 + int(np.argmin(np.abs(np.cumsum(sizes)[:-1] - sizes.sum() / 2)))
    share = sizes[:cut].sum() / sizes.sum()
    depth = np.ceil(np.log2(count))
    is_first = _color(problem, int(sizes[:cut].sum()), search.stage(0, 1 / depth))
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


def _color(problem: Problem, first: int, search: Search) -> NDArray[np.bool_]:
    """Which rows go to the side that has `first` of them, and is due that share of every sum."""
    rows = len(problem.masses)
    if not search.is_running:
        return np.arange(rows) < first
    A = problem.matrix(_SIZE_WEIGHT)
    totals = np.asarray(A.sum(axis=1, dtype=np.float64)).ravel()
    target = (2 * first / rows - 1) * totals
    effort = float(np.clip(problem.entries / _FULL_EFFORT_ENTRIES, _LEAST_EFFORT, 1))
    x = color(A, target=target if target.any() else None, **search.options(effort))
    is_first = np.zeros(rows, bool)
    is_first[np.argsort(-x, kind="stable")[:first]] = True
    return is_first
