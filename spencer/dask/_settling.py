"""The second pass of a split: each partition is split alone, and they are then merged up a tree.

Each task passes on its groups' sums and a few of its rows, which are said to be held back. A merge
moves only those rows, so that they make up for what the others left uneven.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer._groups import Search, group_sums, lost_in_counts, split_part
from spencer._inputs import Watch
from spencer._tables import Encoded
from spencer.dask._attaching import UNSTEADY
from spencer.dask._plan import Plan, warn
from spencer.dask._tree import Answers, generator, joined_places

# How many rows a task holds back: at random, in all and at least per group; of each class in each
# group, beyond its excess; and at each end of a column of numbers.
_HELD_IN_ALL, _HELD_PER_GROUP, _HELD_PER_CLASS, _HELD_PER_END = 1024, 32, 2, 32
# Factors on the caller's effort. Distributions need little below the root of the tree, since the
# root corrects them. Exact means need the full effort in every task.
_INNER_EFFORT, _FULL_EFFORT = 0.2, 4


class Settled(NamedTuple):
    """Consecutive partitions, with a group for every row."""

    plan: Plan
    answers: Answers
    sums: NDArray[np.float64]  # of each group's rows, from `group_sums`
    places: NDArray[np.int64]  # this and the next two fields describe the rows that are held back
    groups: NDArray[Any]
    held: Encoded


def split_partition(part: Any, plan: Plan, partition_info: Any = None) -> Settled:
    number, rows = partition_info["number"], len(part)
    rng, encoded = generator(plan.options.seed, number, 1), plan.encode(part)
    groups, sums = _search(encoded, plan, rows, rng)
    answers = Answers.of(number, groups, len(plan.sizes))
    return _hold(Settled(plan, answers, sums, np.arange(rows), groups, encoded), rng)


def merge(children: list[Settled]) -> Settled:
    """Swaps the held rows, so that they make up for what the others left over."""
    if len(children) == 1:
        return children[0]
    plan, parts = children[0].plan, [child.answers for child in children]
    answers = Answers.join(parts)
    rng = generator(plan.options.seed, answers.first, len(answers.blocks))
    places = joined_places(parts, [child.places for child in children])
    held = Encoded.joined([child.held for child in children])
    groups = np.concatenate([child.groups for child in children])
    others = np.sum([child.sums for child in children], axis=0) - group_sums(
        held, groups, len(plan.sizes)
    )
    start = _resized(groups, plan.sizes_of(answers.length) - others[:, 0].astype(np.int64), rng)
    groups, sums = _search(held, plan, answers.length, rng, start, others)
    return _hold(Settled(plan, answers.changed(places, groups), sums, places, groups, held), rng)


def conclude(root: Settled) -> Answers:
    plan = root.plan
    if (root.sums[:, 0] != plan.sizes).any():
        raise ValueError(UNSTEADY)
    warn(lost_in_counts(plan.encoder, list(map(str, plan.keys)), root.sums))
    return root.answers


def _search(
    encoded: Encoded,
    plan: Plan,
    rows: int,
    rng: np.random.Generator,
    start: Any = None,
    others: Any = None,
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Splits a part of the frame that has `rows` rows, of which `encoded` has those that can move.

    Only the root of the tree makes rare classes reach every group, since only it sees all of them.
    """
    is_root, settles = rows == plan.sizes.sum(), plan.options.match == "means"
    effort = plan.options.effort * (_FULL_EFFORT if is_root or settles else _INNER_EFFORT)
    search = Search(effort, rng, 1, Watch(None, None))
    return split_part(
        encoded if is_root else encoded.without_classes(),
        plan.sizes_of(rows),
        search,
        settles,
        start,
        others,
    )


def _resized(
    groups: NDArray[Any], sizes: NDArray[np.int64], rng: np.random.Generator
) -> NDArray[Any]:
    """A copy of `groups` with these sizes, made by moving random rows out of the larger groups."""
    excess, groups = np.bincount(groups, minlength=len(sizes)) - sizes, groups.copy()
    takers = np.repeat(np.arange(len(sizes)), np.maximum(-excess, 0))
    for giver in np.flatnonzero(excess > 0):
        moved = rng.choice(np.flatnonzero(groups == giver), excess[giver], replace=False)
        groups[moved], takers = np.split(takers, [len(moved)])
    return groups


def _hold(settled: Settled, rng: np.random.Generator) -> Settled:
    """Chooses the rows to hold back: random rows of each group; a few of each class in each group,
    and any that it has too many of; and each column's extremes, which only other extremes can
    offset.
    """
    plan, answers, sums, places, groups, encoded = settled
    count, features = len(sums), len(encoded.traits)
    lots = rng.random(len(groups))
    chosen = [_lowest(lots, groups, np.full(count, max(_HELD_IN_ALL // count, _HELD_PER_GROUP)))]
    chosen += [_largest(sign * values) for values in encoded.numbers for sign in (1, -1)]
    if features and answers.length:
        counts = sums[:, -features:]
        excess = counts - np.outer(sums[:, 0], counts.sum(axis=0)) / answers.length
        wanted = _HELD_PER_CLASS + np.maximum(np.ceil(excess), 0).astype(np.int64)
        rows, own = encoded.listed_features()
        chosen.append(
            rows[
                _lowest(lots[rows], groups[rows].astype(np.int64) * features + own, wanted.ravel())
            ]
        )
    kept = (
        np.arange(len(groups))
        if answers.length < 2 * _HELD_IN_ALL
        else np.unique(np.concatenate(chosen))
    )
    return Settled(plan, answers, sums, places[kept], groups[kept], encoded.take(kept))


def _largest(values: NDArray[np.float64]) -> NDArray[np.intp]:
    """The places of the few largest. A sample tells which are worth sorting."""
    sample = np.sort(np.nan_to_num(values[:: len(values) // 2048 + 1], nan=-np.inf))[
        -_HELD_PER_END - 1 :
    ]
    places = np.flatnonzero(values > sample.min(initial=np.inf))
    return places[np.argsort(values[places])[-_HELD_PER_END:]]


def _lowest(
    lots: NDArray[np.float64], keys: NDArray[Any], wanted: NDArray[np.int64]
) -> NDArray[np.intp]:
    """For each key, the positions of the wanted[key] rows with the lowest random numbers (`lots`).

    Numbers far too high to be among them are dropped before sorting.
    """
    limits = (3 * wanted + 32) / np.maximum(np.bincount(keys, minlength=len(wanted)), 1)
    places = np.flatnonzero(lots < limits[keys])
    places = places[np.lexsort((lots[places], keys[places]))]
    own = keys[places]
    return np.asarray(places[np.arange(len(own)) - np.searchsorted(own, own) < wanted[own]])
