"""Decides which sums, counts and ladders stand for each column of a table."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._search import Search
from spencer._splitting._shapes import Shape, are_whole
from spencer._tables._features import Feature, Labels, Quantity, SparseFeatures, standardize

_ALL_CUTS, _FEWEST_CUTS = 128, 32  # of all columns together, and of each
# The squared weight of all of a column's cuts, where that of its mean is 1.
_CUTS_SHARE, _HEAVY_SHARE, _MOST_SHARE, _SHARE_PER_COLUMN = 0.2, 1.6, 3.0, 0.04
_TINY_GROUP, _TINY_WEIGHT = 8, 0.1
_DENSE_ENOUGH, _FEW_ENTRIES = 8, 2**16  # the search does better on dense means
_MOST_SHAPES = 2000  # columns of a sparse matrix; in the emptier rest, sums and counts must do


@dataclasses.dataclass(frozen=True)
class Aim:
    """The caller's options, as far as they bear on the columns."""

    match: str
    scale: str
    spread: bool
    weights: NDArray[np.float64]  # per column; those with 0 are not read
    sizes: NDArray[np.int64]

    @property
    def groups(self) -> float:
        """How many groups there would be if all were as small as the smallest."""
        return float(self.sizes.sum() / self.sizes.min())


@dataclasses.dataclass(frozen=True)
class Sums:
    """Features as in `Labels`, with a value for each row. A row that is not listed has 0."""

    rows: NDArray[Any]
    counts: NDArray[np.intp]
    values: NDArray[np.float32]
    weights: Any  # one for all, or one each
    is_centered: bool = False  # one feature, which most rows have, and whose values add up to 0


@dataclasses.dataclass(frozen=True)
class Counts:
    labels: Labels
    weights: Any
    are_values: bool = False  # of a column that is matched as numbers too


@dataclasses.dataclass(frozen=True)
class Ladder:
    rows: NDArray[Any]
    rungs: NDArray[np.uint8]
    weights: NDArray[np.float64]  # per rung


Part = Sums | Counts | Ladder


def by_appearance(feature: Feature) -> Feature:
    """Labels in an order that their rows decide, so that their names cannot change a split."""
    if not isinstance(feature, Labels) or len(feature.counts) < 2:
        return feature
    counts = feature.counts
    starts, totals = np.cumsum(counts) - counts, np.append(0, np.cumsum(feature.rows))
    firsts = np.append(feature.rows, -1)[starts]
    order = np.lexsort((totals[starts + counts] - totals[starts], counts, firsts))
    shifts = starts[order] - (np.cumsum(counts[order]) - counts[order])
    rows = feature.rows[np.arange(len(feature.rows)) + np.repeat(shifts, counts[order])]
    names = [feature.names[at] for at in order.tolist()]
    return dataclasses.replace(feature, names=names, rows=rows, counts=counts[order])


def dense_parts(found: list[Feature], aim: Aim, search: Search) -> Iterator[Part]:
    """Once time is up, only classes are looked for, since they are still to be warned of."""
    numbers = sum(isinstance(feature, Quantity) for feature in found)
    for feature in found:
        weight = float(aim.weights[feature.column])
        if isinstance(feature, Labels):
            yield Counts(feature, weight)
        elif aim.scale != "none" and (sides := _as_labels(feature)):
            yield Counts(sides, weight)
        elif feature.deviation:
            weight *= feature.deviation if aim.scale == "none" else 1
            rows = np.flatnonzero(feature.present).astype(np.int32)
            values, is_plain = feature.values[rows], feature.unit == "number"
            if aim.match == "means":
                yield from _sums(rows, feature.scores[rows], weight, aim.spread, centered=True)
            elif search.is_running or (is_plain and are_whole(values[:100])):
                shape = Shape.of(rows, values)
                if search.is_running:
                    yield from _distribution(shape, weight, numbers, aim)
                if is_plain:
                    yield from _value_counts(shape, feature.name, weight, aim)


def sparse_parts(found: SparseFeatures, aim: Aim, search: Search) -> Iterator[Part]:
    matrix, counts, total = found.matrix, np.diff(found.matrix.indptr), found.matrix.shape[0]
    weights = aim.weights * (abs(found.peak) if aim.scale == "none" else 1)
    is_used = (weights > 0) & (counts > 0)
    is_number = is_used & ~found.is_label
    shaped = np.flatnonzero(is_number & (aim.match != "means"))
    shaped = shaped[np.argsort(-counts[shaped], kind="stable")[:_MOST_SHAPES]]
    for column in shaped.tolist():
        if not search.is_running:
            break
        stored = slice(matrix.indptr[column], matrix.indptr[column + 1])
        rows, values, zeros = matrix.indices[stored], found.values[stored], total - counts[column]
        if is_dense := total <= max(_DENSE_ENOUGH * len(rows), _FEW_ENTRIES // len(shaped)):
            values = np.bincount(rows, values, total).astype(np.float64)
            rows, zeros = np.arange(total), 0
        shape = Shape.of(rows, values, zeros)
        weight = weights[column] * (found.deviation[column] if aim.scale == "none" else 1)
        yield from _distribution(shape, weight, len(shaped), aim, centered=bool(is_dense))
        yield from _value_counts(shape, f"x{column}", weight, aim)
    is_used[shaped] = is_number[shaped] = False

    numbers, factors = matrix[:, is_number], weights[is_number]
    if aim.match == "means" and aim.scale != "none":
        factors = factors / found.deviation[is_number]
    for power in (1, 2) if aim.spread else (1,):
        scores = (numbers.data**power).astype(np.float32)
        yield Sums(numbers.indices, counts[is_number], scores, factors)
    is_counted = is_used & (found.is_label | (aim.match != "means"))
    broken = np.repeat(np.arange(len(counts)), counts)[found.values != np.round(found.values)]
    is_class = found.is_label | (np.bincount(broken, minlength=len(counts)) == 0)
    for are_classes in (True, False):
        chosen = np.flatnonzero(is_counted & (is_class == are_classes))
        names = [f"x{column}" for column in chosen.tolist()]
        labels = Labels(names, 0, matrix[:, chosen].indices, counts[chosen], are_classes, False)
        yield Counts(labels, weights[chosen])


def _as_labels(quantity: Quantity) -> Labels | None:
    """A quantity with two values is a label in other units."""
    if not quantity.deviation:
        return None
    values = quantity.values[quantity.present]
    levels = [values.min(), values.max()]
    if ((values != levels[0]) & (values != levels[1])).any():
        return None
    sides = [np.flatnonzero(quantity.values == level) for level in levels]
    names = [f"{quantity.name} = {level:.15g}" for level in levels]
    if quantity.present.all():
        counts = np.array([len(sides[1])])
        return Labels(names[1:], quantity.column, sides[1], counts, other_side=names[0])
    return Labels(names, quantity.column, np.concatenate(sides), np.array(list(map(len, sides))))


def _sums(
    rows: NDArray[Any], scores: NDArray[np.float64], weight: float, spread: bool, centered: bool
) -> Iterator[Sums]:
    found = [scores - scores.mean() if centered else scores]
    if spread:
        found.append(standardize(found[0] ** 2)[0] if centered else scores**2 / 2)
    for values in found:
        yield Sums(rows, np.array([len(rows)]), values.astype(np.float32), weight, centered)


def _distribution(
    shape: Shape, weight: float, columns: int, aim: Aim, centered: bool = True
) -> Iterator[Sums | Ladder]:
    bulk, tails = shape.bulk_and_tails(aim.groups)
    yield from _sums(shape.rows, bulk[shape.codes], weight, aim.spread, centered)
    if tails.any():
        yield from _sums(shape.rows, tails[shape.codes], weight, False, centered)
    cuts = int(min(max(_ALL_CUTS // columns, _FEWEST_CUTS), 4 * aim.sizes.max()))
    sides = list(shape.ladders(cuts, aim.groups))
    # Means earn less where they cannot be made exact: among many, with heavy tails or two peaks.
    has_gap = len(bulk) > _TINY_GROUP and np.diff(bulk).max() > 1
    share = np.clip(columns * _SHARE_PER_COLUMN, _CUTS_SHARE, _MOST_SHARE)
    share = max(share, _HEAVY_SHARE if has_gap or abs(tails).max() > 1 else 0)
    # A row more or less means more in a small set, and the far ends decide a column's variance.
    emphases = [np.maximum(held, 1 / aim.sizes.min()) ** -0.5 for _, held in sides]
    weight *= np.sqrt(share / sum(e.sum() for e in emphases))
    for (rung_of_level, _), emphasis in zip(sides, emphases, strict=True):
        rungs = rung_of_level[shape.codes]
        is_on = rungs >= 0
        yield Ladder(shape.rows[is_on], rungs[is_on].astype(np.uint8), weight * np.sqrt(emphasis))


def _value_counts(shape: Shape, name: str, weight: float, aim: Aim) -> Iterator[Counts]:
    """Whole numbers may be amounts or class numbers, and nothing tells which. So they are both."""
    is_whole = are_whole(shape.levels)
    if shape.is_mostly_zero:
        rows = shape.rows[shape.codes != shape.base]
        yield Counts(Labels([f"{name} not 0"], 0, rows, np.array([len(rows)]), is_whole), weight)
    if is_whole and shape.repeats:
        labels = shape.value_labels(name)
        # A tiny group cannot hold every value, and its mean then matters more than its counts.
        is_tiny = aim.sizes.max() < min(len(shape.levels), _TINY_GROUP)
        labels = dataclasses.replace(labels, are_classes=shape.looks_like_classes and not is_tiny)
        # Exact counts of an amount's values would cost a joint match more than they gain it.
        if labels.are_classes or aim.match != "joint":
            yield Counts(labels, weight * (_TINY_WEIGHT if is_tiny else 1), are_values=True)
