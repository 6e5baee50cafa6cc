"""Decides which sums and counts the search evens out for each column, and with what weights.

A count is strict if each group must get the floor or the ceiling of its share. Any other count is
only evened out like a sum.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._tables._columns import Numbers
from spencer._tables._encoded import Encoded
from spencer._tables._levels import Levels
from spencer._tables._model import Column, ColumnModel

_TINY_GROUP = 8  # rows; such a group cannot hold every value, and its mean matters more
_AMPLE_GROUP = 8  # rows for each class; in larger groups, exact counts make the mean right too
_LEAST_STRICT_WEIGHT = 0.3
# Each strict count rules out some splits, and leaves fewer in which to match the numbers. Counts
# are strict only while they use up at most this share of the logarithm of the number of splits.
# Categories come first, and the second share is for them and whole numbers together.
_STRICT_SHARES = {"named": 0.6, "values": 0.35}


@dataclasses.dataclass(frozen=True)
class Aim:
    """The caller's options, as far as they bear on the columns."""

    match: str
    sizes: NDArray[Any]  # of the groups, in rows
    scale: str = "auto"
    spread: bool = False
    is_tied: bool = False  # some rows stay together
    is_weighted: bool = False  # rows differ in size
    keeps_classes: bool = True  # each class should reach every group, which exact chances forbid
    is_target: bool = False  # the only column is what a model is to predict


class Counted(NamedTuple):
    """Levels as features. Level i is the feature lookup[i] of these, or none for -1."""

    levels: Levels
    lookup: NDArray[np.int32]  # its last entry is -1, so that the code -1 gives no feature
    weights: NDArray[np.float64]
    traits: NDArray[np.uint8]


@dataclasses.dataclass(frozen=True)
class Encoder:
    numbers: list[int]  # the places of the columns that are matched as numbers
    shapes: NDArray[np.void]
    bins: int
    number_weights: NDArray[np.float64]
    counted: list[Counted]
    # What all weights were divided by; with scale="none", an amount in the table's units.
    unit: float

    @classmethod
    def of(
        cls,
        model: ColumnModel,
        columns: Sequence[Column],
        weights: NDArray[np.float64],
        aim: Aim,
        least_unit: float = 0,
    ) -> "Encoder":
        """An encoder for `columns`, which must be those that the model was fitted to."""
        census, sizes = model.census, aim.sizes
        levels = [found for found in model.levels if _is_counted(found, aim)]
        replaced = {found.place for found in levels if _replaces_numbers(found, len(columns), aim)}
        is_varied = (census.extents[:, 0] < census.extents[:, 1]).tolist()
        chosen = [
            at for at, place in enumerate(census.numbers) if is_varied[at] and place not in replaced
        ]
        numbers = [census.numbers[at] for at in chosen]
        bins = 0 if aim.match == "means" else _core.bins_for(sizes.max())
        shapes = _core.fit_shapes(
            census.samples[chosen], census.extents[chosen], census.rows, sizes.min(), bins
        )
        measured = weights[numbers]
        if aim.scale == "none":
            measured = measured * (shapes["clip"] * shapes["typical"]) * 2
        unit = max(
            measured.max(initial=least_unit), *(weights[found.place] for found in levels), 1e-300
        )
        kinds = np.array([1, aim.spread, 1], np.float64)
        strict = _strict_kinds(levels, aim) if numbers else set(_STRICT_SHARES)
        counted = []
        for found in levels:
            weight = weights[found.place] / unit
            is_strict = weight >= _LEAST_STRICT_WEIGHT and _strictness_kind(found) in strict
            counted.append(
                _counted(found, columns[found.place], census.rows, weight, is_strict, aim)
            )
        return cls(numbers, shapes, bins, (measured / unit)[:, None] * kinds, counted, unit)

    def encode(self, columns: Sequence[Column], rows: int) -> Encoded:
        """Encodes any rows of the model's columns. The strict column with the most classes gives
        the strata of the search's first random split.
        """
        numbers = [_values(columns[place]) for place in self.numbers]
        encoded, most = (
            Encoded(rows, self.bins, numbers, self.shapes, self.number_weights.copy()),
            0,
        )
        for levels, lookup, weights, traits in self.counted:
            if not len(weights):
                continue
            owners, codes = levels.find(columns[levels.place])
            codes = lookup[codes]
            encoded.add_features(owners, codes, weights, traits)
            if owners is None and traits[0] & _core.COUNTED and len(weights) > most:
                encoded.strata, most = codes + 1, len(weights)
        return encoded


def _values(column: Column) -> NDArray[np.float64]:
    assert isinstance(column, Numbers)
    return column.values


def _is_counted(levels: Levels, aim: Aim) -> bool:
    if levels.kind in ("named", "odd") or levels.is_binary:
        return True
    if levels.kind == "values" and len(levels.counts) == 2:
        return aim.scale != "none"
    is_tiny = aim.sizes.max() < min(len(levels.counts), _TINY_GROUP)
    return aim.is_target or (aim.match != "means" and not is_tiny)


def _replaces_numbers(levels: Levels, columns: int, aim: Aim) -> bool:
    if levels.kind != "values":
        return False
    is_ample = (
        columns == 1
        and not (aim.is_tied or aim.is_weighted)
        and aim.sizes.min() >= _AMPLE_GROUP * len(levels.counts)
    )
    return len(levels.counts) == 2 or aim.is_target or is_ample


def _strictness_kind(levels: Levels) -> str:
    return "values" if levels.kind == "values" and len(levels.counts) > 2 else "named"


def _strict_kinds(all_levels: list[Levels], aim: Aim) -> set[str]:
    """The kinds of levels whose counts can be strict, by `_STRICT_SHARES`.

    Fixing a count that would vary by s rows keeps about one split in s, and so costs about log(s).
    """
    strict, spent = set(), 0.0
    if all_levels:
        rows, others = aim.sizes.sum(), len(aim.sizes) - 1
        freedom = float(aim.sizes @ np.log(rows / aim.sizes))
        variance = (1 - aim.sizes.max() / rows) / max(others, 1)
    for kind, share in _STRICT_SHARES.items() if all_levels else ():
        for levels in all_levels:
            if _strictness_kind(levels) == kind:
                costs = np.log1p(
                    2 * math.pi * variance * levels.counts * (1 - levels.counts / rows)
                )
                spent += others / 2 * (costs.sum() - (costs.max() if len(costs) > 1 else 0))
        if spent <= share * freedom:
            strict.add(kind)
    return strict


def _counted(
    levels: Levels, column: Column, rows: int, weight: float, is_strict: bool, aim: Aim
) -> Counted:
    counts, order = levels.counts, _by_appearance(levels, column)
    is_useful = (counts > 1) & (counts < rows)
    # With two classes, the count of one settles the other's. But where rows stay together the sizes
    # can vary, so both are counted.
    if levels.is_exclusive and len(counts) == 2 and counts.sum() == rows and not aim.is_tied:
        is_useful[order[np.argmax(counts[order])]] = False
    order = order[is_useful[order]]
    lookup = np.full(len(counts) + 1, -1, np.int32)
    lookup[order] = np.arange(len(order))
    # Where the smallest group cannot hold all of a column's classes, each just gets its share.
    fits = not levels.is_exclusive or len(order) <= aim.sizes.min()
    has_reach = levels.are_classes and fits and aim.keeps_classes
    traits = np.full(len(order), _core.COUNTED * is_strict + _core.CLASS * has_reach, np.uint8)
    # Classes of one row are pooled in one feature. Otherwise their rows would gather in the groups
    # where the other classes' shares are rounded down.
    lone, counts = np.flatnonzero(counts == 1), counts[order]
    if levels.is_exclusive and 0 < len(lone) < rows:
        lookup[lone], counts = len(order), np.append(counts, len(lone))
        lone_traits = _core.COUNTED * is_strict + _core.LONE * aim.keeps_classes
        traits = np.append(traits, np.uint8(lone_traits))
    weights = np.full(len(counts), weight)
    if aim.scale == "standard" and _strictness_kind(levels) == "named":
        weights /= np.sqrt(counts / rows * (1 - counts / rows))
    return Counted(levels, lookup, weights, traits)


def _by_appearance(levels: Levels, column: Column) -> NDArray[np.intp]:
    """The levels in the order of their first rows, so that renaming them cannot change a split."""
    count = len(levels.counts)
    if count < 2 or levels.kind == "odd":
        return np.arange(count)
    some = 16 * count  # rows to look at first; usually every level is among them
    for end in (some, None):
        owners, codes = levels.find(_first_rows(column, end if levels.is_exclusive else None))
        owners = np.arange(len(codes)) if owners is None else owners
        firsts = np.full(count + 1, np.iinfo(np.intp).max)
        firsts[codes[::-1]] = owners[::-1]
        if not levels.is_exclusive:
            return np.lexsort(
                (np.bincount(codes + 1, owners, count + 1)[1:], levels.counts, firsts[:-1])
            )
        if firsts[:-1].max() < some:
            break
    return np.argsort(firsts[:-1], kind="stable")


def _first_rows(column: Column, end: int | None) -> Column:
    if isinstance(column, Numbers):
        return Numbers(column.values[:end])
    return dataclasses.replace(column, rows=column.rows[:end], codes=column.codes[:end])
