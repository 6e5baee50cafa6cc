"""A table's rows as points, between which `thin` measures distances."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._groups._joint import label_points
from spencer._groups._matching import match_table
from spencer._tables import Aim, Table, standardize

_MOST_LABELS = 128  # dimensions; more labels are projected at random
_ROWS_AT_ONCE = 2**16
# The most that an outlier's coordinate may be, in units of the other rows' largest.
_FARTHEST = 1000
_MEDIAN_ROWS = 512  # whose pairs give the median distance
_LARGEST_COORDINATE = 1e15  # so that squared distances fit in a float


def as_points(
    table: Table, count: int, scale: str, threads: int | None
) -> tuple[NDArray[np.float32], float]:
    """A point for each row, and the length in the table's own units that 1 stands for.

    `count` is the number of rows that are to be chosen.
    """
    aim = Aim("means", np.array([table.rows - count, count]), scale, keeps_classes=False)
    matching = match_table(table, np.ones(len(table.keys)), aim, threads)
    encoded, unit = matching.encoded, matching.encoder.unit
    features, columns = encoded.features(), len(encoded.numbers)
    points = np.empty((table.rows, columns + min(features.shape[1], _MOST_LABELS)), np.float32)
    step = max(_ROWS_AT_ONCE, features.shape[1])
    for first in range(0, table.rows, step):
        rows, rng = slice(first, first + step), np.random.default_rng(0)  # one projection for all
        points[rows, columns:] = label_points(features[rows], encoded, aim, rng, _MOST_LABELS)
    for at, values in enumerate(encoded.numbers):
        values = np.ascontiguousarray(values)
        if scale == "none":
            points[:, at] = _offsets(values, encoded.shapes[at]["base"], unit)
        else:
            points[:, at] = standardize(_tamed(values, count) if scale == "auto" else values)[0]
    return points, unit if scale == "none" else 1


def _offsets(values: NDArray[np.float64], median: float, unit: float) -> NDArray[np.float64]:
    offsets = np.where(np.isfinite(values), values / 2 - median / 2, 0)
    return np.asarray(offsets / unit * 2)


def _tamed(values: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Shrinks the values beyond a cap, as `split` does, lest a few outliers set the whole scale."""
    extents, samples = _core.survey([values], len(values), 1)
    shape = _core.fit_shapes(samples, extents, len(values), count, _core.bins_for(1))[0]
    if not shape["tail_span"]:
        return values
    offsets = values / 2 - shape["base"] / 2
    near = np.clip(offsets, -shape["clip"], shape["clip"])
    return np.asarray(near / shape["clip"] + (offsets - near) / shape["tail_span"])


def draw_in_outliers(points: NDArray[np.float32], count: int) -> float:
    """Scales the points in place to a size near 1, and returns what they were divided by.

    Very distant rows are moved nearer, if they are too few to deserve half a chosen row. Beside
    them, all other distances would be lost to rounding. Their direction, and so their effect,
    stays.
    """
    reaches = np.maximum(points.max(axis=1), -points.min(axis=1))
    place = len(points) - 1 - len(points) // (2 * count)
    reach = float(np.partition(reaches, place)[place] or reaches.max() or 1)
    far = np.flatnonzero(reaches > _FARTHEST * reach)
    points[far] = points[far] / reaches[far, None] * (_FARTHEST * reach)
    points /= reach
    return reach


def median_distance(points: NDArray[Any]) -> float:
    """The median distance between rows that differ, in a sample that is the same for any seed."""
    rows = np.random.default_rng(0).choice(len(points), min(len(points), _MEDIAN_ROWS), False)
    sample = points[rows].astype(np.float64)
    squares = np.concatenate(
        [np.square(sample[:at] - row).sum(axis=1) for at, row in enumerate(sample)]
    )
    return math.sqrt(np.median(squares[squares > 0])) if squares.any() else 1.0


def measure_in_bandwidths(points: NDArray[np.float32], bandwidth: float) -> None:
    """Scales the points in place, so that the Gaussian kernel is exp(-squared distance)."""
    # Beyond these limits a bandwidth changes nothing that floats could show.
    least, most = _FARTHEST / _LARGEST_COORDINATE, 1e6 * _FARTHEST
    points /= math.sqrt(2) * min(max(bandwidth, least), most)
