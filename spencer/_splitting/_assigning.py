"""Chooses the stages that give each unit its group."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from spencer._coloring import round
from spencer._splitting._dealing import deal_rows
from spencer._splitting._halving import halve
from spencer._splitting._problem import Problem, Role
from spencer._splitting._repair import repair
from spencer._splitting._search import Found, Search
from spencer._splitting._tied import split_tied

_COUNT_WEIGHT = 0.5  # in a rounding, where a count one off must not excuse a mean as far off
_LONGEST_RUN = 64.0  # the effort of one run, in an endless search


def assign(
    problem: Problem, sizes: NDArray[np.int64], match: str, search: Search
) -> NDArray[np.intp]:
    if search.effort < math.inf:
        return _run(problem, sizes, match, search).folds
    # Runs grow until this stage's time is up.
    deadline, effort = search.watch.seconds + (search.seconds_left or math.inf), 1.0
    endless = dataclasses.replace(search, effort=effort)
    best = _run(problem, sizes, match, endless)
    while (
        not best.is_final and search.watch.seconds < deadline and search.report(0, lambda: math.inf)
    ):
        effort = min(2 * effort, _LONGEST_RUN)
        endless = dataclasses.replace(endless, effort=effort)
        found = (
            split_tied(problem, sizes, endless)
            if problem.is_tied
            else repair(problem, best.folds, endless)
        )
        best = min(found, best, key=lambda run: run.faults)
    return best.folds


def assign_by_chance(
    problem: Problem, sizes: NDArray[np.int64], match: str, search: Search
) -> NDArray[np.intp]:
    """Unbiased roundings part groups of unlike size. Among equal ones, renumbering is enough."""
    kinds, rows = np.unique(sizes), int(sizes.sum())
    if len(kinds) == 1:
        return assign(problem, sizes, match, search)
    is_small = sizes < kinds[len(kinds) // 2]
    share = sizes[is_small].sum() / rows
    stage, rest = search.stage(0, 0.5), search.stage(0.5, 1)
    z = round(
        problem.matrix(count_weight=_COUNT_WEIGHT),
        np.full(rows, share),
        unbiased=True,
        **stage.options(),
    )
    folds = np.empty(rows, np.intp)
    for side, chosen, part in ((1, is_small, (0, share)), (0, ~is_small, (share, 1))):
        members, groups = np.flatnonzero(z == side), np.flatnonzero(chosen)
        within = assign_by_chance(problem.take(members), sizes[groups], match, rest.stage(*part))
        folds[members] = groups[within]
    return folds


def _run(problem: Problem, sizes: NDArray[np.int64], match: str, search: Search) -> Found:
    if len(sizes) == 1 or problem.fixed.min() >= 0:
        return Found(np.maximum(problem.fixed, 0), is_final=True)
    if problem.is_tied:
        return split_tied(problem, sizes, search)
    # Colorings even out sums far more finely than swaps do. Counts gain nothing by that.
    has_sums = problem.dense.size or not problem.roles.all()
    is_free = problem.fixed.max() < 0 and Role.APART not in problem.roles
    if match == "means" and has_sums and is_free:
        folds, search = halve(problem, sizes, search.stage(0, 0.5)), search.stage(0.5, 1)
    else:
        folds = deal_rows(problem, sizes)
    if not problem.entries or len(sizes) == len(folds):
        return Found(folds, is_final=True)
    return repair(problem, folds, search)
