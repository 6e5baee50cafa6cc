"""Runs the swap search: on which groups at once, in which phases, and for how long."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._problem import Problem
from spencer._splitting._search import Found, Search
from spencer._splitting._sums import Goals, Sums
from spencer._splitting._swaps import Swaps

_SLICE = 4_000_000  # entries between two looks at the clock and at Ctrl-C
_FEW_CELLS = 2**20
_ROUNDS = 6  # of regrouping, where the groups are too many to search at once
_MOST_ANNEALING = 1.5e8  # entries; a table so large gains little by it
# A budget is the largest of these: so many passes over the problem, up to so many entries.
_BUDGETS = ((60, math.inf), (2000, 3e8), (30_000, 2e7))


class _Phase(NamedTuple):
    share: float  # of the work
    stiffness: float  # the weight of the means
    hot: float  # the share of losing steps that are kept at its start,
    cold: float  # and at its end


_PLAIN = (_Phase(1, 1, 0.4, 0.005),)
# Means that are nearly exact forbid most swaps. So the cuts are evened out while the means are
# soft, and a few swaps then set the means.
_SOFT_FIRST = (
    _Phase(0.45, 0.06, 0.4, 0.02),
    _Phase(0.2, 0.25, 0.03, 0.01),
    _Phase(0.35, 1, 0.01, 0.002),
)


def usual_work(size: float) -> float:
    """The entries that a search touches at effort 1, where one pass touches `size`."""
    return max(min(passes * size, most) for passes, most in _BUDGETS)


def repair(problem: Problem, folds: NDArray[np.intp], search: Search) -> Found:
    """A split with the same sizes that is at least as even."""
    goals = Goals.of(problem, np.bincount(folds, problem.masses).astype(np.int64))
    work = search.effort * usual_work(problem.entries + 4 * len(folds))
    # Groups times features may be far more than the input's entries.
    stored = problem.sparse.nnz + problem.rungs.nnz
    count, features = len(goals.sizes), len(goals.totals) + len(goals.rung_totals)
    room = max(_FEW_CELLS, stored // 2)
    if count * features <= room or count < 4:
        return _swap(problem, folds, goals, work, search)
    by_labels = math.isqrt(room * count // max(problem.sparse.nnz, 1))
    at_once = max(2, room // features, min(by_labels, room // (len(goals.rung_totals) + 1)))
    batches = min(math.ceil(count / at_once), count // 2)
    folds = folds.copy()
    for part in search.parts(_ROUNDS):
        batch_of_unit = (search.rng.permutation(count) % batches)[folds]
        ends = np.cumsum(np.bincount(batch_of_unit))[:-1]
        members = np.split(np.argsort(batch_of_unit, kind="stable"), ends)
        for units, piece in zip(members, part.parts(batches), strict=False):
            groups, local = np.unique(folds[units], return_inverse=True)
            budget = work / _ROUNDS / batches
            folds[units] = groups[_swap(problem.take(units), local, goals, budget, piece).folds]
    return Found(folds)


def _swap(
    problem: Problem, folds: NDArray[np.intp], goals: Goals, work: float, stage: Search
) -> Found:
    free = np.flatnonzero(problem.fixed < 0)
    is_open = np.bincount(folds[free]) > 0
    if is_open.sum() < 2 or not stage.is_running:
        return Found(folds, is_final=is_open.sum() < 2)
    used = np.flatnonzero(np.bincount(problem.sparse.indices))
    problem = problem if len(used) == len(goals.totals) else problem.with_features(used)
    sums, groups = Sums.of(problem, folds, goals, used), np.flatnonzero(is_open)
    if len(free) < len(folds):  # fixed units are in the sums, and the search never sees them
        problem, sums = problem.take(free), sums.of_groups(groups)
    local = (np.cumsum(is_open) - 1)[folds[free]]
    swaps = Swaps(problem, local, sums, int(stage.rng.integers(2**63)))
    # Counts of single rows are done once they are in range. Anything else has local minima.
    is_rough = bool(sums.residuals.size or not problem.roles.all() or problem.is_tied)
    phases = _SOFT_FIRST if sums.pulls.size else _PLAIN

    def advance(insist: bool = False, heat: float = 0) -> bool:
        swaps.run(int(min(_SLICE, work / 128)) + 1, insist, heat)
        return stage.report(swaps.work / work, sums.largest)

    def descend(until: float) -> None:
        swaps.return_to_best()
        mark, marked_at = swaps.best_cost, swaps.work
        while swaps.work < min(until, marked_at + work / 64) and advance():
            if swaps.best_cost < mark - max(1e-6, 0.01 * mark * is_rough):
                mark, marked_at = swaps.best_cost, swaps.work

    def anneal(length: float, hot: float, cold: float) -> None:
        start = swaps.work
        while swaps.work < start + length:
            done = (swaps.work - start) / length
            if not advance(heat=hot * (cold / hot) ** done if done < 0.95 else 0):
                break

    swaps.stiffen(phases[0].stiffness)
    while swaps.fault_count and swaps.work < (0.4 if is_rough else 0.8) * work and advance(True):
        pass
    descend(0.7 * work if is_rough else work)
    if is_rough:
        length = min(0.95 * work - swaps.work, stage.effort * _MOST_ANNEALING)
        for phase in phases:
            swaps.stiffen(phase.stiffness)
            anneal(phase.share * length, phase.hot, phase.cold)
        descend(swaps.work + work / 20)
    folds = folds.copy()
    folds[free] = groups[swaps.best]
    is_final = not swaps.best_cost > 1e-20 or not (is_rough or swaps.fault_count)
    return Found(folds, swaps.best_breaches, 0, swaps.best_cost, is_final)
