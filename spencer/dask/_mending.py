"""Hands the held rows to the last stage of `spencer.split`, which goes on from their groups."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._inputs import Watch
from spencer._splitting._problem import Ladders, Problem, Role
from spencer._splitting._repair import repair
from spencer._splitting._search import Search
from spencer.dask._plan import Plan


def mend(
    entries: Any,
    groups: NDArray[np.int64],
    others: NDArray[np.float64],
    plan: Plan,
    effort: float,
    rng: np.random.Generator,
) -> NDArray[np.int64]:
    """New groups of the same sizes. `others` are the sums of each group's other rows.

    Those rows stand as one heavy unit that is fixed in its group, in doubles to keep its counts.
    """
    rows, count = len(groups), len(others)
    units = sp.vstack([entries, sp.csr_array(others)], format="csr", dtype=np.float64)
    masses = np.append(np.ones(rows, np.int64), others[:, 0].astype(np.int64))

    def pick(*kinds: str) -> tuple[Any, NDArray[np.float64], list[int]]:
        """The units' sums in such accounts, their weights, and the length of each section."""
        found = list(plan.sections(*kinds))
        accounts = np.concatenate([np.empty(0, np.intp), *(own for own, _, _ in found)])
        weights = np.concatenate([[], *(column.weight * s.weights for _, column, s in found)])
        return units[:, accounts].sorted_indices(), weights, [len(own) for own, _, _ in found]

    scores, score_weights, _ = pick("scores")
    dense = scores.toarray() * score_weights
    dense -= np.outer(masses, dense.sum(axis=0) / masses.sum())
    rungs, rung_weights, heights = pick("ladder")
    counts, weights, lengths = pick("classes", "counts")
    smallest = plan.sizes_of(int(masses.sum())).min()
    roles = [
        Role.CLASS if section.kind == "classes" and len(own) <= smallest else Role.COUNT
        for own, _, section in plan.sections("classes", "counts")
    ]
    problem = Problem(
        masses=masses,
        fixed=np.append(np.full(rows, -1), np.arange(count)),
        dense=dense,
        rungs=rungs,
        ladders=Ladders(np.cumsum([0, *heights]), rung_weights**2),
        sparse=counts,
        weights=weights,
        roles=np.repeat(roles, lengths).astype(np.int8),
        columns=np.repeat(np.arange(len(lengths)), lengths),
    )
    search = Search(effort, 1, rng, Watch(None, None))
    return repair(problem, np.append(groups, np.arange(count)), search).folds[:rows]
