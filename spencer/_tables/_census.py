"""What a table's columns hold, in a summary that can be merged with those of other rows."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._tables._columns import Classes, Numbers
from spencer._tables._levels import ODD_VALUES, are_whole


class Tally(NamedTuple):
    levels: Any  # a list, or for numbers a rising array
    counts: NDArray[np.intp]


@dataclasses.dataclass(frozen=True)
class Census:
    """The range, a sample and the counts of each column. The dicts are keyed by a column's place,
    and lack the columns that they do not apply to.
    """

    rows: int
    numbers: list[int]  # the places of the columns of numbers
    extents: NDArray[np.float64]  # for each: its least and greatest finite value, and their count
    samples: NDArray[np.float64]  # for each: the values of some rows, rising
    tallies: dict[int, Tally]  # of classes, of whole numbers, and of numbers with two values
    odd: dict[int, NDArray[np.intp]]  # the counts of `ODD_VALUES`

    @classmethod
    def of(cls, columns: Sequence[Numbers | Classes], rows: int, threads: int = 0) -> "Census":
        numbers = {at: c.values for at, c in enumerate(columns) if isinstance(c, Numbers)}
        places = list(numbers)
        extents, samples = _core.survey(list(numbers.values()), rows, threads)
        tallies, odd = {}, {}
        for at in np.flatnonzero(extents[:, 2] < rows).tolist():
            odd[places[at]] = np.array(
                [np.count_nonzero(is_odd(numbers[places[at]])) for is_odd in ODD_VALUES.values()]
            )
        for at in np.flatnonzero(_may_repeat(samples, extents)).tolist():
            if tally := _tally(numbers[places[at]], samples[at], *extents[at].tolist()):
                tallies[places[at]] = tally
        for place, column in enumerate(columns):
            if isinstance(column, Classes):
                counts = np.bincount(column.codes + 1, minlength=len(column.levels) + 1)
                tallies[place] = Tally(column.levels, counts[1:])
                if counts[0]:
                    odd[place] = np.array([counts[0], 0, 0])
        return cls(rows, places, extents, samples, tallies, odd)

    @classmethod
    def merged(cls, parts: Sequence["Census"], most_levels: int) -> "Census":
        """The census of all the parts' rows, without samples. A column with more than `most_levels`
        levels gets no tally.
        """
        ends: dict[int, list[NDArray[np.float64]]] = collections.defaultdict(list)
        odd: dict[int, NDArray[np.intp]] = {}
        for part in parts:
            for place, extent in zip(part.numbers, part.extents, strict=True):
                ends[place].append(extent)
            odd |= {place: odd.get(place, 0) + counts for place, counts in part.odd.items()}
        numbers, tallies = sorted(ends), dict[int, Tally]()
        extents = np.empty((len(numbers), 3))
        for extent, place in zip(extents, numbers, strict=True):
            lows, highs, counts = np.transpose(ends[place])
            extent[:] = lows.min(), highs.max(), counts.sum()
        for place in {place for part in parts for place in part.tallies}:
            filled = [
                part
                for part in parts
                if np.sum(part.odd.get(place, 0)) < part.rows or place in part.tallies
            ]
            if all(place in part.tallies for part in filled):
                tally = _added([part.tallies[place] for part in filled])
                tallies |= {place: tally} if len(tally.counts) <= most_levels else {}
        rows = sum(part.rows for part in parts)
        return cls(rows, numbers, extents, np.empty((len(numbers), 0)), tallies, odd)

    def widened(self, whole: "Census", places: Sequence[int]) -> "Census":
        """This census of a sample, with the ranges and counts of the `whole` table put in.

        Column i here is column places[i] there. The whole was counted as it is stored, so for a
        column that has since been read as another kind, the sample's counts are scaled up instead.
        """
        factor = whole.rows / self.rows
        extents = self.extents * [1, 1, factor]
        tallies = {
            at: Tally(own.levels, _scaled(own.counts, factor)) for at, own in self.tallies.items()
        }
        odd = {at: _scaled(counts, factor) for at, counts in self.odd.items()}
        for at, place in enumerate(places):
            tally, absent = whole.tallies.get(place), whole.odd.get(place)
            if at in self.numbers:
                extent = (
                    whole.extents[whole.numbers.index(place)] if place in whole.numbers else None
                )
                if (
                    extent is None
                    or extent[2] + (0 if absent is None else absent.sum()) < whole.rows
                ):
                    continue
                extents[self.numbers.index(at)] = extent
                tallies.pop(at, None)
            elif tally and isinstance(tally.levels, np.ndarray):
                tally = Tally(
                    [int(v) if v.is_integer() else v for v in tally.levels.tolist()], tally.counts
                )
            tallies |= {} if tally is None else {at: tally}
            odd |= {} if absent is None else {at: absent}
        return Census(whole.rows, self.numbers, extents, self.samples, tallies, odd)


def _scaled(counts: NDArray[np.intp], factor: float) -> NDArray[np.intp]:
    return np.asarray(np.rint(counts * factor), np.intp)


def _may_repeat(samples: NDArray[np.float64], extents: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which columns may hold only whole numbers, or only two values. Some 64 sampled rows rule out
    most others, which saves counting them.
    """
    some = samples[:, :: samples.shape[1] // 64 + 1]
    is_between = (some > extents[:, :1]) & (some < extents[:, 1:2])
    return np.asarray(~(is_between & (some != np.rint(some))).any(axis=1) & (extents[:, 2] > 0))


def _tally(
    values: NDArray[np.float64], sample: NDArray[np.float64], low: float, high: float, finite: float
) -> Tally | None:
    is_new = sample[1:] > sample[:-1]
    if len(sample) == finite == len(values):  # the sample is the whole column, sorted
        ends = np.concatenate([[0], is_new.nonzero()[0] + 1, [len(sample)]])
        levels = sample[ends[:-1]] + 0.0  # which makes -0 into 0
        return (
            Tally(levels, ends[1:] - ends[:-1]) if len(levels) <= 2 or are_whole(levels) else None
        )
    repeats = 2 * np.count_nonzero(is_new) <= len(sample)
    # Perhaps classes 0, 1, 2 and so on, too many to repeat in the sample.
    may_be_run = 0 <= low <= 1 and high <= finite / 2
    if len(sample) < len(values) and not repeats and not may_be_run:
        return None  # among many rows, whole numbers that hardly repeat are not counted
    known = values if finite == len(values) else values[np.isfinite(values)]
    if high - low < 2 * finite and abs(low) < 2**52 and low.is_integer():
        steps = (known - low).astype(np.intp)
        if (steps + low == known).all():
            counts = np.bincount(steps)
            present = np.flatnonzero(counts)
            return Tally(present + low, counts[present])
    levels, counts = np.unique(known, return_counts=True)
    return Tally(levels, counts) if len(levels) <= 2 or are_whole(levels) else None


def _added(tallies: list[Tally]) -> Tally:
    total: collections.Counter[Any] = collections.Counter()
    for levels, counts in tallies:
        total.update(dict(zip(list(levels), counts.tolist(), strict=True)))
    if all(isinstance(tally.levels, np.ndarray) for tally in tallies):
        return Tally(np.array(sorted(total)), np.array([total[v] for v in sorted(total)], np.intp))
    return Tally(list(total), np.array(list(total.values()), np.intp))
