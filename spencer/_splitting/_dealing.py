"""A first split of single rows that keeps to the caller's constraints."""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._problem import Problem, Role


def deal_rows(problem: Problem, sizes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Exact sizes, with fixed rows in place, and rows that are to be apart in different groups."""
    folds = problem.fixed.copy()
    order = np.arange(len(folds))
    if (problem.roles == Role.APART).any():
        sets = problem.sparse[:, problem.roles == Role.APART].tocsc()
        _part(sets, folds, sizes)
        order = np.append(sets.indices, np.setdiff1d(order, sets.indices, assume_unique=True))
    # Each group's places are spread evenly, so any run of rows is shared out in proportion.
    room = _room(folds, sizes)
    groups = np.repeat(np.arange(len(room)), room)
    places = (np.arange(len(groups)) - (np.cumsum(room) - room)[groups] + 0.5) / room[groups]
    folds[order[folds[order] < 0]] = groups[np.argsort(places, kind="stable")]
    return folds


def _room(folds: NDArray[np.intp], sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    return sizes - np.bincount(folds[folds >= 0], minlength=len(sizes))


def _part(sets: Any, folds: NDArray[np.intp], sizes: NDArray[np.int64]) -> None:
    """Gives each set's rows to the roomiest groups that lack the set, one row to a group.

    This is Ryser's rule. Where no row is fixed, no split parts more rows.
    """
    heap = sorted((-room, group) for group, room in enumerate(_room(folds, sizes).tolist()) if room)
    rows, starts, placed = sets.indices.tolist(), sets.indptr.tolist(), folds.tolist()
    # Sets with fixed rows have less choice, so they go first.
    for at in np.argsort(-(sets.T @ (folds >= 0)), kind="stable").tolist():
        members = rows[starts[at] : starts[at + 1]]
        taken = {placed[row] for row in members}
        waiting, visited = [row for row in members if placed[row] < 0], []
        while waiting and heap:
            lack, group = heapq.heappop(heap)
            if group not in taken:
                placed[waiting.pop()] = group
                lack += 1
            if lack:
                visited.append((lack, group))
        for entry in visited:
            heapq.heappush(heap, entry)
    folds[:] = placed
