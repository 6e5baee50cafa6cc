"""What `match="joint"` adds: it makes groups alike in how the columns go together.

Each row becomes a point, and the search lowers each group's energy distance from the whole table:
twice the mean distance between the two, less the mean distance within each. It can compute that
among a few thousand single rows. For more, it matches the distributions of the points' projections
on some random directions, since the energy distance is an average of such gaps over all directions.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._tables import Aim, Encoded, standardize

_DISTANCE_WEIGHT = 6.0  # points are scaled to this root mean square distance from their center
_COLUMN_WEIGHT = 0.3  # the factor on each column's own weights, to make room for distances
_SQUARE_WEIGHT = 0.5  # of each projection's squares; matching those evens out correlations
_PRODUCT_WEIGHT = 0.5  # of two columns' product; more would worsen the energy distance
_MOST_PRODUCTS = 28
# The fewest rows in a group for which products are matched; a smaller group has too little freedom
# for them.
_CORRELATED_ROWS = 20
# How far apart 0 and 1 are set; in standard deviations, that is their distance in a label that half
# the rows have.
_LABEL_LENGTH = 2.0
_MOST_LABELS = 48  # dimensions; more labels are projected at random
_DIRECTIONS_PER_DIMENSION, _MOST_DIRECTIONS = 8, 48
_FEWEST_DIRECTIONS, _MOST_CELLS = 12, 2**24  # a very long table gets fewer directions


def add_joint(encoded: Encoded, aim: Aim) -> None:
    rng = np.random.default_rng(0)
    labels = encoded.features()
    points = np.hstack([_measured(encoded), label_points(labels, encoded, aim, rng)])
    spread = math.sqrt(points.var(axis=0).sum())
    is_counted = encoded.traits > 0
    if (
        len(encoded.codes) + sum(part.shape[1] for part, _ in encoded.entries) > 1
        and is_counted.any()
    ):
        _add_combinations(encoded, labels[:, is_counted], rng)
    if not spread:
        return
    if points.shape[1] > 1:
        encoded.number_weights *= _COLUMN_WEIGHT
    if aim.is_tied or aim.is_weighted or encoded.rows > _core.EXACT_POINTS:
        _add_directions(encoded, points, aim, rng)
    elif aim.sizes.min() >= _CORRELATED_ROWS:
        _add_products(encoded, points[:, : len(encoded.numbers)], aim)
    encoded.points = (points * (_DISTANCE_WEIGHT / spread)).astype(np.float32)


def _measured(encoded: Encoded) -> NDArray[np.float64]:
    values = np.reshape(encoded.numbers, (len(encoded.numbers), encoded.rows))
    return standardize(values)[0].T * encoded.number_weights[:, 2]


def label_points(
    features: Any, encoded: Encoded, aim: Aim, rng: np.random.Generator, most: int = _MOST_LABELS
) -> NDArray[Any]:
    """The rows' features as coordinates, in at most so many dimensions."""
    lengths = encoded.feature_weights * (1 if aim.scale != "auto" else _LABEL_LENGTH)
    for codes, first in encoded.codes:
        if codes.max() > 0:  # rows of two classes differ in two features
            lengths[first : first + codes.max() + 1] /= math.sqrt(2)
    if len(lengths) <= most:
        return np.asarray(features.toarray() * lengths)
    directions = rng.normal(size=(len(lengths), most)) / math.sqrt(most)
    return np.asarray(features @ (lengths[:, None] * directions))


def _add_combinations(encoded: Encoded, labels: Any, rng: np.random.Generator) -> None:
    """Adds a feature for each combination of labels that more than one row has."""
    keys = labels.astype(np.uint64) @ rng.integers(2**64, size=labels.shape[1], dtype=np.uint64)
    _, codes, counts = np.unique(keys, return_inverse=True, return_counts=True)
    is_kept = (counts > 1) & (counts < len(keys))
    lookup = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
    weights = np.full(np.count_nonzero(is_kept), encoded.feature_weights.max())
    # Exact counts are asked for only if combinations are few. With many, their rounding errors
    # would add up in the counts of the single labels.
    are_few = len(counts) ** 2 <= len(keys)
    encoded.add_features(None, lookup[codes], weights, _core.COUNTED * are_few)


def _add_products(encoded: Encoded, measured: NDArray[Any], aim: Aim) -> None:
    """Matches the product of each two columns. Distances alone would leave the groups' correlations
    a third to two thirds as far apart as in a random split.
    """
    pairs = itertools.combinations(measured.T[measured.any(axis=0)], 2)
    products = [a * b for a, b in itertools.islice(pairs, _MOST_PRODUCTS + 1)]
    if 0 < len(products) <= _MOST_PRODUCTS:
        _add_columns(encoded, products, aim, [_PRODUCT_WEIGHT, 0, 0])


def _add_directions(
    encoded: Encoded, points: NDArray[Any], aim: Aim, rng: np.random.Generator
) -> None:
    dimensions = points.shape[1]
    if dimensions < 2:
        return
    count = min(
        _DIRECTIONS_PER_DIMENSION * dimensions, _MOST_DIRECTIONS, _MOST_CELLS // encoded.rows
    )
    count = max(count, _FEWEST_DIRECTIONS)
    # Unlike a matrix product, this gives the same bits with any linear algebra library.
    lines = list(np.einsum("kj,ij->ki", rng.normal(size=(count, dimensions)), points))
    _add_columns(encoded, lines, aim, [0, _SQUARE_WEIGHT, 1])


def _add_columns(encoded: Encoded, columns: list[Any], aim: Aim, weights: list[float]) -> None:
    extents, samples = _core.survey(columns, encoded.rows, 1)
    shapes = _core.fit_shapes(samples, extents, encoded.rows, aim.sizes.min(), encoded.bins)
    encoded.add_numbers(columns, shapes, weights)
