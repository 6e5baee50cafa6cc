"""The second pass of a split: each partition alone, and then the rows that they hold back."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import spencer
from spencer._splitting._coverage import name_lost
from spencer._splitting._problem import membership
from spencer._tables._kinds import Reading
from spencer._tables._table import Table
from spencer.dask._attaching import UNSTEADY
from spencer.dask._mending import mend
from spencer.dask._plan import INNER_EFFORT, Plan, warn
from spencer.dask._tree import Answers, generator, joined_places

# Rows that are held back, beyond those that a group has too many of.
_HELD_IN_ALL, _HELD_PER_GROUP, _HELD_PER_ACCOUNT = 1024, 32, 2


class Settled(NamedTuple):
    """Consecutive partitions, with a group for every row."""

    plan: Plan
    answers: Answers
    sums: NDArray[np.float64]  # groups by accounts, of all their rows
    places: NDArray[np.int64]  # the rest is about the rows that are held back
    groups: NDArray[np.int64]
    entries: Any  # CSR, rows by accounts


def split_partition(part: Any, plan: Plan, partition_info: Any = None) -> Settled:
    number, rows = partition_info["number"], len(part)
    rng = generator(plan.request.seed, number, 1)
    read = [column.read(part[column.key]) for column in plan.columns]
    sizes = plan.sizes_of(rows)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    if read and np.count_nonzero(sizes) > 1 and not _waits(rows, plan):
        table = Table(rows, range(len(read)), list(map(Reading, read)), is_part=True)
        found = spencer.split(
            table,
            sizes[sizes > 0],
            match=plan.request.match,
            weights=[column.weight for column in plan.columns],
            rng=rng,
            effort=plan.effort_for(rows),
            threads=1,
        )
        groups = np.flatnonzero(sizes)[found]
    else:
        rng.shuffle(groups)
    books = [sp.csr_array(np.ones((rows, 1), np.float32))]
    for column, values in zip(plan.columns, read, strict=True):
        books += [book.enter(values, rows) for book in column.books]
    entries = sp.hstack(books, format="csr")
    del books, read
    answers, sums = Answers.of(number, groups, len(sizes)), _sums(entries, groups, len(sizes))
    return _hold(Settled(plan, answers, sums, np.arange(rows), groups, entries), rng)


def merge(children: list[Settled]) -> Settled:
    """Swaps the held rows, so that they make up for what the others left over."""
    if len(children) == 1:
        return children[0]
    plan, parts = children[0].plan, [child.answers for child in children]
    answers, count = Answers.join(parts), len(plan.sizes)
    rng = generator(plan.request.seed, answers.first, len(answers.blocks))
    places = joined_places(parts, [child.places for child in children])
    entries = sp.vstack([child.entries for child in children], format="csr")
    groups = np.concatenate([child.groups for child in children])
    sums = np.sum([child.sums for child in children], axis=0)
    others, sizes = sums - _sums(entries, groups, count), plan.sizes_of(answers.length)
    if not _waits(answers.length, plan):
        effort = plan.request.effort * (1 if answers.length == plan.sizes.sum() else INNER_EFFORT)
        groups = _resized(groups, sizes - others[:, 0].astype(np.int64), rng)
        groups = mend(entries, groups, others, plan, effort, rng)
    sums = others + _sums(entries, groups, count)
    answers = answers.changed(places, groups)
    return _hold(Settled(plan, answers, sums, places, groups, entries), rng)


def conclude(root: Settled) -> Answers:
    plan, counts, lost = root.plan, root.sums.astype(np.int64), []
    if (counts[:, 0] != plan.sizes).any():
        raise ValueError(UNSTEADY)
    for accounts, column, section in plan.sections("classes"):
        for level, held in zip(section.levels, counts[:, accounts].T, strict=True):
            if held.any() and not held.all():
                lost.append(
                    (int(held.sum()), f"{column.key} = {level}", int(np.count_nonzero(held)))
                )
    warn(name_lost(lost, len(counts)))
    return root.answers


def _waits(rows: int, plan: Plan) -> bool:
    """A few rows are all held back, so it would be idle to search them before they meet others."""
    return bool(rows < min(2 * _HELD_IN_ALL, plan.sizes.sum()))


def _resized(
    groups: NDArray[np.int64], sizes: NDArray[np.int64], rng: np.random.Generator
) -> NDArray[np.int64]:
    """With random rows of the groups that are too large moved to those that are too small."""
    excess, groups = np.bincount(groups, minlength=len(sizes)) - sizes, groups.copy()
    takers = np.repeat(np.arange(len(sizes)), np.maximum(-excess, 0))
    for giver in np.flatnonzero(excess > 0):
        moved = rng.choice(np.flatnonzero(groups == giver), excess[giver], replace=False)
        groups[moved], takers = np.split(takers, [len(moved)])
    return groups


def _sums(entries: Any, groups: NDArray[np.int64], count: int) -> NDArray[np.float64]:
    return np.asarray((membership(groups, count) @ entries).toarray())


def _hold(settled: Settled, rng: np.random.Generator) -> Settled:
    """Keeps a few random rows of each account in each group, and all that are too many there."""
    plan, answers, sums, places, groups, entries = settled
    if _waits(answers.length, plan):
        return settled
    order = rng.permutation(len(groups))
    order = order[np.argsort(groups[order], kind="stable")]
    excess = sums - np.outer(plan.sizes_of(answers.length), sums.sum(axis=0)) / answers.length
    wanted = _HELD_PER_ACCOUNT + np.maximum(np.ceil(excess), 0).astype(np.int64)
    wanted[:, 0] += max(_HELD_IN_ALL // len(sums), _HELD_PER_GROUP)
    is_held = np.zeros(len(groups), bool)
    ends = np.cumsum(np.bincount(groups, minlength=len(sums)))
    for members, own in zip(np.split(order, ends[:-1]), wanted, strict=True):
        listed = entries[members].tocsc()
        counts = np.minimum(own, np.diff(listed.indptr))
        firsts = np.repeat(listed.indptr[:-1] - (np.cumsum(counts) - counts), counts)
        is_held[members[listed.indices[firsts + np.arange(len(firsts))]]] = True
    return settled._replace(
        places=places[is_held], groups=groups[is_held], entries=entries[is_held]
    )
