"""Finds what a split falls short of, and words the warnings.

`folds` has each row's group, and `draws` has one such array for each draw.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._groups._identifiers import Sets
from spencer._groups._matching import Matching
from spencer._groups._rules import Rules
from spencer._tables import FEW_CLASSES, Encoder, Levels

_MOST_NAMED = 8
_DENSE_CELLS = 2**22

Lost = tuple[int, str, int]  # a class's rows, its name, and the groups that it reaches


def _cells(
    codes: NDArray[Any], folds: NDArray[Any], sets: int, groups: int
) -> tuple[Any, Any, Any]:
    """The pairs of a set and a group that occur, and how often. The code -1 is no set."""
    keys = (codes + 1).astype(np.int64) * groups + folds
    if (sets + 1) * groups <= max(_DENSE_CELLS, len(keys)):
        counts = np.bincount(keys)
        keys = np.flatnonzero(counts)
        counts = counts[keys]
    else:
        keys, counts = np.unique(keys, return_counts=True)
    first = np.searchsorted(keys, groups)
    return keys[first:] // groups - 1, keys[first:] % groups, counts[first:]


def _reached(codes: NDArray[Any], folds: NDArray[Any], sets: int, groups: int) -> NDArray[np.intp]:
    """In how many groups each set occurs."""
    return np.bincount(_cells(codes, folds, sets, groups)[0], minlength=sets)


def _others(count: Any, one: str, many: str) -> str:
    return f", and so for {count - 1} more {one if count == 2 else many}" if count > 1 else ""


def missed_counts(draws: NDArray[Any], sizes: NDArray[np.int64], slack: float) -> str | None:
    for folds in draws:
        reached = np.bincount(folds, minlength=len(sizes))
        if (abs(reached - sizes) > slack * sizes).any():
            shown = [
                np.array2string(own, separator=", ", threshold=12, formatter={"int": str})
                for own in (sizes, reached)
            ]
            return "no way was found to make the sizes {} of whole `groups`; they are {}".format(
                *shown
            )
    return None


def broken_strata(draws: NDArray[Any], strata: Sets, shares: NDArray[np.float64]) -> str | None:
    codes, groups = strata.codes, len(shares)
    totals, by_share = np.bincount(codes), np.argsort(-shares, kind="stable")
    # For each stratum, the number of groups whose share of it is a whole row or more.
    owed = np.searchsorted(-shares[by_share], -(1 - 1e-7) / totals, side="right")
    for folds in draws:
        own, group, counts = _cells(codes, folds, len(totals), groups)
        due = totals[own] * shares[group]
        is_broken = np.bincount(own, due >= 1 - 1e-7, len(totals)) < owed
        is_broken[own[abs(counts - due) >= 1 - 1e-7]] = True
        for at in np.flatnonzero(is_broken)[:1]:
            held = np.bincount(folds[codes == at], minlength=groups)
            worst = np.argmax(abs(held - totals[at] * shares))
            return (
                "`strata` could not be kept beside the other rules: "
                f"group {worst} has {held[worst]} of the {totals[at]} in {strata.names[at]!r:.60}, "
                f"where its share is {totals[at] * shares[worst]:.4g}"
                f"{_others(np.count_nonzero(is_broken), 'stratum', 'strata')}"
            )
    return None


def clashes(draws: NDArray[Any], rules: Rules, groups: int) -> str | None:
    """A warning, if rows that were to be apart share a group that they need not share."""
    assert rules.apart is not None
    rows, codes, names = rules.apart
    units = rows if rules.units is None else rules.units[rows]
    holders = _reached(codes, units, len(names), rules.unit_count)
    for folds in draws:
        own, group, counts = _cells(codes, folds[rows], len(names), groups)
        is_short = np.bincount(own, minlength=len(names)) < np.minimum(holders, groups)
        for at in np.flatnonzero(is_short[own] & (counts > 1))[:1]:
            first, *_, last = rows[(codes == own[at]) & (folds[rows] == group[at])]
            return (
                f"`apart` could not be kept beside the sizes and the other rules: rows {first} and "
                f"{last} share {names[own[at]]!r:.60} and are both in group {group[at]}"
                f"{_others(np.count_nonzero(is_short), 'identifier', 'identifiers')}"
            )
    return None


def _is_worth_a_warning(levels: Levels, columns: int, smallest: float) -> bool:
    """Whether to warn if a group lacks one of these classes. Not for whole numbers beside other
    columns, which may be mere amounts; nor if the smallest group has no room for all the classes.
    """
    is_certain = (
        levels.kind == "named" or levels.is_binary or (levels.kind == "values" and columns == 1)
    )
    return is_certain and (not levels.is_exclusive or int((levels.counts > 1).sum()) <= smallest)


def lost_classes(matching: Matching, folds: NDArray[Any], sizes: NDArray[np.int64]) -> str | None:
    return _name_lost(list(_lost(matching, folds, sizes)), len(sizes))


def _lost(matching: Matching, folds: NDArray[Any], sizes: NDArray[np.int64]) -> Iterator[Lost]:
    groups, table = len(sizes), matching.table
    for levels, *_ in matching.encoder.counted:
        if _is_worth_a_warning(levels, len(table.keys), sizes.min()):
            rows, codes = levels.find(matching.columns[levels.place])
            own = folds if rows is None else folds[rows]
            reached = _reached(codes, own, len(levels.counts), groups)
            name = table.name(matching.places[levels.place])
            for at in np.flatnonzero(reached < groups).tolist():
                yield int(levels.counts[at]), levels.label(name, at), int(reached[at])
    if matching.sparse is not None and len(matching.labels):
        matrix = matching.sparse.matrix[:, matching.labels]
        counts = np.diff(matrix.indptr)
        codes = np.repeat(np.arange(len(counts)), counts)
        reached = _reached(codes, folds[matrix.indices], len(counts), groups)
        for at in np.flatnonzero(reached < groups).tolist():
            yield int(counts[at]), table.name(matching.labels[at]), int(reached[at])


def lost_in_counts(encoder: Encoder, names: list[str], sums: NDArray[np.float64]) -> str | None:
    """As `lost_classes`, but from each group's sums, for columns with these names."""
    lost, end = [], sums.shape[1]
    for levels, lookup, weights, _ in reversed(encoder.counted):
        counts, end = sums[:, end - len(weights) : end], end - len(weights)
        if _is_worth_a_warning(levels, len(names), sums[:, 0].min()):
            # Of two classes only one may have a sum. The other then has the rest of the rows.
            reached = np.count_nonzero(np.c_[counts, sums[:, 0] - counts.sum(axis=1)], axis=0)[
                lookup[:-1]
            ]
            for at in np.flatnonzero(reached < len(sums)).tolist():
                lost.append(
                    (
                        int(levels.counts[at]),
                        levels.label(names[levels.place], at),
                        int(reached[at]),
                    )
                )
    return _name_lost([entry for entry in lost if entry[0] < sums[:, 0].sum()], len(sums))


def _name_lost(lost: list[Lost], groups: int) -> str | None:
    """A sentence that names the largest first. Nothing can be done about a class of one row, nor
    about one with fewer rows than there are groups, if those are many.
    """
    fewest = 2 if groups <= FEW_CLASSES else groups
    lost = sorted((entry for entry in lost if entry[0] >= fewest), key=lambda entry: -entry[0])
    if not lost:
        return None
    listed = ", ".join(
        f"{name!r} ({rows} rows, in {reached})" for rows, name, reached in lost[:_MOST_NAMED]
    )
    more = f", and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
    subject = "a class does" if len(lost) == 1 else f"{len(lost)} classes do"
    return f"{subject} not reach all {groups} groups: {listed}{more}"
