"""Splits rows that are tied together: classes first, then sizes, then likeness."""

import dataclasses
import heapq
import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._exchanges import fit_sizes
from spencer._splitting._placer import Placer
from spencer._splitting._problem import RANKS, Problem, Role
from spencer._splitting._repair import repair
from spencer._splitting._search import Found, Search
from spencer._splitting._sizes import deal

_HEAVY_UNITS = 8  # per group, which are placed one by one
_MOST_CELLS = 2**24  # groups times classes
_MOST_OTHER_SIDES = 2**18  # entries; among more units, no group is filled by one label
_MOST_STARTS = 12
_COOLING_STEPS = 40
# In entries touched: for one start, by its size and at least, and for all starts together.
_PASSES, _LEAST_WORK, _ALL_WORK = 60, 1e6, 1.2e7


def split_tied(problem: Problem, wanted: NDArray[np.int64], search: Search) -> Found:
    """Few units allow few good splits, and small steps do not lead from one to another. So there
    are several starts, and those with the fewest faults are compared by their likeness.
    """
    sizes = _attainable(problem, wanted)
    problem = _with_other_sides(problem)
    start = _heaviest_first(problem, sizes)
    classes, ranks = _classes(problem, len(sizes))
    work = max(_PASSES * (16 * len(start) + 4 * classes.nnz), _LEAST_WORK)
    starts = math.ceil(search.effort * min(_ALL_WORK / work, _MOST_STARTS))
    work *= min(search.effort, 1)
    placing, best = search.stage(0, 0.5), list[Found]()
    for attempt in range(starts):
        if attempt and not search.is_running:
            break
        stage = placing.stage(attempt / starts, (attempt + 1) / starts)
        found = _place(problem, classes, ranks, start, sizes, work, attempt > 0, stage)
        if not best or found.faults < best[0].faults:
            best = []
        if not best or (found.faults == best[0].faults and len(best) < _MOST_STARTS):
            best.append(found)
    rest = dataclasses.replace(search.stage(0.5, 1), effort=search.effort / math.sqrt(len(best)))
    stages = zip(best, rest.parts(len(best)), strict=False)
    repaired = [repair(problem, found.folds, stage) for found, stage in stages]
    likest = min(repaired, key=lambda found: found.cost, default=best[0])
    return dataclasses.replace(best[0], folds=likest.folds, cost=likest.cost)


def _place(
    problem: Problem,
    classes: Any,
    ranks: NDArray[np.int64],
    start: NDArray[np.intp],
    sizes: NDArray[np.int64],
    work: float,
    is_afresh: bool,
    search: Search,
) -> Found:
    is_free, masses = problem.fixed < 0, problem.masses
    if is_afresh:
        start = start.copy()
        start[is_free] = search.rng.permutation(start[is_free])
    placer = Placer(classes, ranks, masses, is_free, start, sizes, int(search.rng.integers(2**63)))
    # The caller's constraints are attended to even when there is no time.
    if search.is_running or placer.breaches_left >= RANKS[Role.APART]:
        placer.run(int(work / 8), 0)
    if is_afresh or placer.breaches_left:
        for step, tolerance in enumerate(np.geomspace(2 * placer.breach_price, 1, _COOLING_STEPS)):
            if not search.report(step / _COOLING_STEPS, lambda: math.inf):
                break
            if placer.run(int(work / _COOLING_STEPS), tolerance):
                break
    folds = placer.best
    folds = fit_sizes(folds, masses, sizes, is_free & ~_witnesses(classes, folds), search)
    errors = np.bincount(folds, masses) - sizes
    return Found(folds, placer.breaches_left, float(errors @ errors))


def _attainable(problem: Problem, wanted: NDArray[np.int64]) -> NDArray[np.int64]:
    """Groups that must be too large take their excess from all others, in proportion."""
    is_free = problem.fixed < 0
    least = np.bincount(problem.fixed[~is_free], problem.masses[~is_free], len(wanted))
    heaviest = np.sort(problem.masses[is_free])[::-1].tolist()
    sizes, is_full, rows = wanted.astype(float), np.zeros(len(wanted), bool), wanted.sum()
    while True:
        over = ~is_full & (least > sizes)
        if not over.any():
            # As many of the heaviest units as exceed even the roomiest group.
            room = np.where(is_full, -np.inf, sizes - least)
            count = min(int((np.array(heaviest) > room.max()).sum()), int((~is_full).sum()) - 1)
            if count <= 0:
                break
            roomiest = np.argsort(-room, kind="stable")[:count]
            least[roomiest] += heaviest[:count]
            over[roomiest], heaviest = True, heaviest[count:]
        is_full |= over
        if is_full.all():
            return least.astype(np.int64)
        sizes = np.where(
            is_full, least, wanted * (rows - least[is_full].sum()) / wanted[~is_full].sum()
        )
    return np.diff(np.round(np.cumsum(sizes)), prepend=0).astype(np.int64)


def _heaviest_first(problem: Problem, sizes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Each heavy unit goes where there is most room, and light ones fill up. No group is empty."""
    folds, masses = problem.fixed.copy(), problem.masses
    loads = np.bincount(folds[folds >= 0], masses[folds >= 0], len(sizes))
    order = np.flatnonzero(folds < 0)
    order = order[np.argsort(-masses[order], kind="stable")]
    heavy, light = order[: _HEAVY_UNITS * len(sizes)], np.sort(order[_HEAVY_UNITS * len(sizes) :])
    heap = sorted(
        zip((loads > 0).tolist(), (loads - sizes).tolist(), range(len(sizes)), strict=True)
    )
    for unit, mass in zip(heavy.tolist(), masses[heavy].tolist(), strict=True):
        _, excess, folds[unit] = heap[0]
        heapq.heapreplace(heap, (True, excess + mass, heap[0][2]))
    if len(light):
        room = sizes - np.bincount(folds[folds >= 0], masses[folds >= 0]).astype(np.int64)
        roomy = np.flatnonzero(room > 0)[: len(light)]
        folds[light] = roomy[deal(masses[light], room[roomy])]
    return folds


def _with_other_sides(problem: Problem) -> Problem:
    """To lack a label is a class too. Only units whose rows all have the label can crowd it out."""
    stored, masses = problem.sparse.tocoo(), problem.masses
    is_pure = stored.data == masses[stored.row]
    pure = np.bincount(stored.col[is_pure], stored.data[is_pure], len(problem.roles))
    is_alone = np.bincount(problem.columns)[problem.columns] == 1
    chosen = np.flatnonzero((problem.roles == Role.CLASS) & is_alone & (pure > 0))
    chosen = chosen[np.argsort(-pure[chosen], kind="stable")[: _MOST_OTHER_SIDES // len(masses)]]
    sides = masses[:, None].astype(np.float32) - problem.sparse[:, chosen].toarray()
    return dataclasses.replace(
        problem,
        sparse=sp.hstack([problem.sparse, sp.csr_array(sides)], format="csr"),
        weights=np.append(problem.weights, np.zeros(len(chosen))),
        roles=np.append(problem.roles, problem.roles[chosen]),
        columns=np.append(problem.columns, problem.columns[chosen]),
    )


def _classes(problem: Problem, groups: int) -> tuple[Any, NDArray[np.int64]]:
    """Units by the classes that a split could spread, and each class's rank."""
    holders = np.bincount(problem.sparse.indices, minlength=len(problem.roles))
    chosen = np.flatnonzero((problem.roles >= Role.CLASS) & (holders > 1))
    chosen = chosen[np.argsort(-problem.roles[chosen], kind="stable")[: _MOST_CELLS // groups]]
    return problem.sparse[:, chosen], RANKS[problem.roles[chosen]].astype(np.int64)


def _witnesses(classes: Any, folds: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Units that by themselves give every group all the classes that it has."""
    units = np.repeat(np.arange(len(folds)), np.diff(classes.indptr))
    _, first = np.unique(folds[units] * classes.shape[1] + classes.indices, return_index=True)
    return np.bincount(units[first], minlength=len(folds)) > 0
