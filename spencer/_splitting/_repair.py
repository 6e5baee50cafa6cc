"""Tells the swap search what each group should hold, and decides how long it runs."""

import dataclasses
import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._problem import Problem
from spencer._splitting._search import Search
from spencer._splitting._swaps import CELL, Swaps

_SLICE = 4_000_000  # entries between two looks at the clock and at Ctrl-C
_FEW_CELLS = 2**20
_ROUNDS = 6  # of regrouping, where the groups are too many to search at once


@dataclasses.dataclass(frozen=True)
class _Goals:
    """What the whole table holds, per sparse feature."""

    totals: NDArray[np.float64]
    rows: int
    groups: int
    # Rows beyond their shares that a label needs to reach every group, or NaN if it is not to.
    spare: NDArray[np.float64]
    reach: NDArray[np.float64]  # how much worse a group without the label is than a count one off


def repair(problem: Problem, folds: NDArray[np.intp], search: Search) -> NDArray[np.intp]:
    """A split with the same sizes that is at least as even."""
    sizes = np.bincount(folds, problem.masses)
    count, goals = len(sizes), _goals(problem, sizes)
    size = problem.entries + 4 * len(folds)
    work = search.effort * max(60 * size, min(2000 * size, 5e8))
    # Groups times features may be far more than the input's entries.
    room = max(_FEW_CELLS, problem.sparse.nnz // 2)
    if count * len(goals.totals) <= room or count < 4:
        return _swap(problem, folds, goals, work, search)
    at_once = max(2, room // len(goals.totals), math.isqrt(room * count // problem.sparse.nnz))
    batches = min(math.ceil(count / at_once), count // 2)
    folds = folds.copy()
    for part in search.parts(_ROUNDS):
        batch_of_unit = (search.rng.permutation(count) % batches)[folds]
        ends = np.cumsum(np.bincount(batch_of_unit))[:-1]
        members = np.split(np.argsort(batch_of_unit, kind="stable"), ends)
        for units, piece in zip(members, part.parts(batches), strict=False):
            groups, local = np.unique(folds[units], return_inverse=True)
            budget = work / _ROUNDS / batches
            folds[units] = groups[_swap(problem.take(units), local, goals, budget, piece)]
    return folds


def _goals(problem: Problem, sizes: NDArray[Any]) -> _Goals:
    totals: NDArray[Any] = np.bincount(
        problem.sparse.indices, problem.sparse.data, len(problem.weights)
    )
    rows, ascending = int(sizes.sum()), np.sort(sizes)
    short = np.searchsorted(ascending, rows / np.maximum(totals, 1))  # groups due less than a row
    spare = short - np.append(0, np.cumsum(ascending))[short] * totals / rows
    # A column's rare classes go out of their way only if they leave room for its common ones.
    needed = np.where(problem.is_label, np.maximum(1 - ascending[0] * totals / rows, 0), 0)
    needed *= np.minimum(totals / len(sizes), 1)
    crowding: NDArray[Any] = np.bincount(problem.columns, needed)[problem.columns]
    fits = crowding <= 1 + ascending[0] / 4
    return _Goals(totals, rows, len(sizes), np.where(fits, spare, np.nan), 4 + 4 * crowding**2)


def _cells(
    problem: Problem, used: NDArray[np.intp], goals: _Goals, sums: Any, sizes: NDArray[Any]
) -> NDArray[Any]:
    totals, spare = goals.totals[used], goals.spare[used]
    shares = np.outer(sizes, totals) / goals.rows
    low, high = np.floor(shares + 1e-9), np.ceil(shares - 1e-9)
    reaches_all = ~np.isnan(spare) & (totals >= goals.groups)
    reaches_some = ~np.isnan(spare) & (totals < goals.groups)
    low = np.where(reaches_all, np.maximum(np.floor(shares - spare + 1e-9), 1), low)
    low[:, reaches_some], high[:, reaches_some] = 0, 1
    cells = np.empty(shares.shape, CELL)
    cells["residual"] = sums - shares
    cells["low"] = np.where(problem.is_label[used], low - shares, -np.inf)
    cells["high"] = np.where(problem.is_label[used], high - shares, np.inf)
    cells["square"] = problem.weights[used] ** 2
    # Counts come first, even against the noise that many numbers add to the cost.
    strict = problem.weights[used] ** 2 * (8 + problem.dense.shape[1])
    cells["below"] = strict * np.where(reaches_all & (low == 1), goals.reach[used], 1)
    cells["above"] = strict * np.where(reaches_some, goals.reach[used], 1)
    cells["urgency"] = 1
    return cells


def _swap(
    problem: Problem, folds: NDArray[np.intp], goals: _Goals, work: float, stage: Search
) -> NDArray[np.intp]:
    units, sizes = len(folds), np.bincount(folds, problem.masses)
    used = np.flatnonzero(np.bincount(problem.sparse.indices))
    sparse = problem.sparse if len(used) == len(goals.totals) else problem.sparse[:, used]
    members = sp.csr_array((np.ones(units), (folds, np.arange(units))))
    cells = _cells(problem, used, goals, (members @ sparse).toarray(), sizes)
    residuals = np.ascontiguousarray(members @ problem.dense)
    seed = int(stage.rng.integers(2**63))
    dense = np.ascontiguousarray(problem.dense)
    swaps = Swaps(dense, sparse, problem.masses, folds, residuals, cells, seed)

    def advance(insist: bool) -> bool:
        swaps.run(int(min(_SLICE, work / 32)) + 1, insist)
        return stage.report(swaps.work / work, lambda: _largest(residuals, cells))

    while swaps.fault_count and swaps.work < 0.8 * work and advance(insist=True):
        pass
    swaps.return_to_best()
    mark, marked_at = swaps.best_cost, swaps.work
    patience = 0.25 * work if residuals.size else work / 64
    while swaps.work < min(work, marked_at + patience) and advance(insist=False):
        if swaps.best_cost < mark - 1e-6:
            mark, marked_at = swaps.best_cost, swaps.work
    return swaps.best


def _largest(residuals: NDArray[np.float64], cells: NDArray[Any]) -> float:
    weighted = cells["residual"] * np.sqrt(cells["square"])
    return float(max(abs(residuals).max(initial=0), abs(weighted).max(initial=0)))
