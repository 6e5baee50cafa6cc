"""The shape of one column of numbers: its cuts, its mean without the tails, and its classes."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._tables._columns import Classes
from spencer._tables._features import Labels, from_classes

FEW_CLASSES = 20
_RUN = 0.9  # the share of a range that class numbers fill
_SMOOTH_VALUES = 8  # the fewest whose counts do not look smooth by accident
# The tails are clipped until each group is due this many rows' worth of the column's squares.
_ROWS_PER_GROUP = 6
_MILD_TAIL, _LONGEST_TAIL = 1.4, 2.0  # in clips: what is left alone, and what is scaled down to
_NEAREST_CLIP = 3.0  # deviations, so that small groups keep a mean to even out


@dataclasses.dataclass(frozen=True)
class Shape:
    """Row rows[i] has the value levels[codes[i]]. Other rows are missing, or else at the base."""

    rows: NDArray[Any]
    codes: NDArray[np.intp]
    levels: NDArray[np.float64]  # ascending
    counts: NDArray[np.intp]
    base: int  # the level from which the others are measured

    @classmethod
    def of(cls, rows: NDArray[Any], values: NDArray[np.float64], zeros: int = 0) -> "Shape":
        """The base is the median, or 0 if there are `zeros` more rows, which hold 0."""
        levels, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
        if not zeros:
            middle = int(np.searchsorted(np.cumsum(counts), len(values) / 2))
            return cls(rows, codes, levels, counts, middle)
        base = int(np.searchsorted(levels, 0))
        levels, counts = np.insert(levels, base, 0), np.insert(counts, base, zeros)
        return cls(rows, codes + (codes >= base), levels, counts, base)

    @property
    def is_mostly_zero(self) -> bool:
        return bool(self.levels[self.base] == 0 and 2 * self.counts[self.base] > self.counts.sum())

    @property
    def repeats(self) -> bool:
        return bool(2 * len(self.levels) <= self.counts.sum())

    @property
    def looks_like_classes(self) -> bool:
        """A run from 0 or 1, or a few values without the lone ones that an amount's tail has."""
        low, high, count = self.levels[0], self.levels[-1], len(self.levels)
        is_run = low in (0, 1) and count >= _RUN * (high - low + 1)
        is_few = count <= FEW_CLASSES and (self.counts == 1).sum() <= 1
        return bool(is_run or is_few) and not self._thins_out

    @property
    def _thins_out(self) -> bool:
        """Counts that fall smoothly from one peak, on both sides or to stray values at the top."""
        counts, peak = self.counts, int(np.argmax(self.counts))
        if len(counts) < _SMOOTH_VALUES or 4 * counts[-1] > counts[peak]:
            return False
        roots = np.sqrt(counts)  # whose noise is about a half, at any count
        rises = np.append(-np.diff(roots[: peak + 1]), np.diff(roots[peak:]))
        is_hump = 4 * counts[0] < counts[peak] < 8 * counts[peak - 1]
        strays = counts[-1] == 1 or self.levels[-1] - self.levels[0] >= len(counts)
        return bool(rises.max() < 1.5 and (is_hump or strays))

    def value_labels(self, name: str) -> Labels:
        """A label for each level, which must be whole."""
        classes = Classes(self.rows, self.codes, self.levels.astype(np.int64).tolist())
        return next(from_classes(classes, name, 0))

    def ladders(
        self, cuts: int, groups: float
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.float64]]]:
        """For each side of the base: each level's rung or -1, and each set's share of the rows."""
        step = (self.counts.sum() - self.counts[self.base]) / cuts
        # The far ends weigh most in a mean, so they are dealt out in sets that double.
        ends = groups * 2.0 ** np.arange(max(math.ceil(math.log2(step / groups)), 0))
        for side in (np.arange(self.base), np.arange(len(self.levels) - 1, self.base, -1)):
            if not len(side):
                continue
            rungs = np.full(len(self.levels), -1)
            if len(self.levels) <= cuts + 1:
                rungs[side] = np.arange(len(side))
            else:
                ranks = np.append(ends, step * np.arange(1, cuts + 1))
                bins = np.searchsorted(ranks, np.cumsum(self.counts[side]) - 1e-6)
                rungs[side] = np.cumsum(np.diff(bins, prepend=bins[0]) > 0)
            yield rungs, np.cumsum(np.bincount(rungs[side], self.counts[side])) / self.counts.sum()

    def bulk_and_tails(self, groups: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each level's distance from the base, in typical distances, up to a clip and beyond it.

        To make up for a value that outweighs a group's share of the others, a search would
        gather the opposite extremes around it. Apart, and scaled down, the tails only draw on
        each other.
        """
        offsets = self.levels / 2 - self.levels[self.base] / 2
        rows = int(self.counts.sum())
        parts = min(_ROWS_PER_GROUP * groups, rows / _NEAREST_CLIP**2)
        limit = _limit(abs(offsets), self.counts, parts)
        if (farthest := abs(offsets).max()) / _MILD_TAIL < limit:
            limit = farthest
        clipped = np.clip(offsets, -limit, limit)
        bulk, tails = clipped / limit, offsets - clipped
        tails /= max(limit, abs(tails).max() / _LONGEST_TAIL)
        typical = math.sqrt((self.counts * bulk**2).sum() / (rows - self.counts[self.base]))
        return bulk / typical, tails / typical


def are_whole(values: NDArray[np.float64]) -> bool:
    return bool((abs(values) <= 2**53).all() and not (values % 1).any())


def _limit(distances: NDArray[np.float64], counts: NDArray[np.intp], parts: float) -> float:
    """The largest clip at which no row holds more than one in `parts` of the sum of squares."""
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] > 0]
    distances, counts = distances[order], counts[order]
    # In logarithms, since an outlier may be 1e300 times the rest.
    logs = 2 * np.log(distances)
    within = np.logaddexp.accumulate(logs + np.log(counts))
    room = parts - (counts.sum() - np.cumsum(counts))
    fits = np.flatnonzero(np.exp(within - logs) >= room)
    if not len(fits) or fits[-1] == len(distances) - 1:
        return float(distances[-1 if len(fits) else 0])
    last = fits[-1]
    return float(np.exp((within[last] - np.log(room[last])) / 2))
