"""Turns features into weighted sums, of which each group should get its share."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._features import (
    Labels,
    Quantity,
    features,
    label_matrix,
    sparse_features,
    standardize,
)
from spencer._splitting._table import Table


@dataclasses.dataclass(frozen=True)
class Problem:
    """A unit is a row, or rows that stay together. `dense` and `sparse` hold the units' sums."""

    masses: NDArray[np.int64]  # rows per unit
    dense: NDArray[np.float32]  # units by numbers, centered and weighted
    sparse: Any  # CSR, units by features, neither centered nor weighted
    weights: NDArray[np.float64]  # the rest is per sparse feature
    is_label: NDArray[np.bool_]
    columns: NDArray[np.intp]  # the column of X that it came from

    @property
    def entries(self) -> int:
        return int(self.dense.size + self.sparse.nnz)

    def take(self, units: NDArray[np.intp]) -> "Problem":
        return dataclasses.replace(
            self, masses=self.masses[units], dense=self.dense[units], sparse=self.sparse[units]
        )

    def merge(self, unit_of_row: NDArray[np.intp]) -> "Problem":
        rows = len(unit_of_row)
        members = sp.csr_array((np.ones(rows, np.float32), (unit_of_row, np.arange(rows))))
        return dataclasses.replace(
            self,
            masses=np.bincount(unit_of_row).astype(np.int64),
            dense=members @ self.dense,
            sparse=(members @ self.sparse).sorted_indices(),
        )


def pose(table: Table, weights: NDArray[np.float64], scale: str, spread: bool) -> Problem:
    """`weights` has an entry for each column of the table; those with 0 are not read."""
    numbers: list[tuple[NDArray[np.float32], float]] = []
    if table.sparse is None:
        labels: list[Labels] = []
        for feature in features(table, np.flatnonzero(weights).tolist()):
            if isinstance(feature, Labels):
                labels.append(_rarer_side(feature, table.rows))
            elif scale != "none" and (sides := _as_labels(feature)):
                labels.append(_rarer_side(sides, table.rows))
            elif feature.deviation:
                weight = weights[feature.column] * (feature.deviation if scale == "none" else 1)
                numbers += [(s.astype(np.float32), weight) for s in _scores(feature, spread)]
        sparse = label_matrix(labels, table.rows)
        columns = np.repeat([p.column for p in labels], [len(p.counts) for p in labels]).astype(int)
        is_label, factors = np.ones(len(columns), bool), np.ones(len(columns))
    else:
        sparse, columns, is_label, factors = _from_sparse(table, scale, spread)

    counts = np.diff(sparse.indptr)
    if scale == "standard":
        variance = counts / table.rows * (1 - counts / table.rows)
        np.divide(1, np.sqrt(variance), out=factors, where=is_label & (variance > 0))
    factors *= weights[columns]
    # A label of one row is as well off in any group.
    useful = (factors > 0) & ~(is_label & ((counts < 2) | (counts == table.rows)))
    largest = max([factors[useful].max(initial=0), *(weight for _, weight in numbers)]) or 1
    dense = np.empty((len(numbers), table.rows), np.float32)
    for row, (scores, weight) in zip(dense, numbers, strict=True):
        np.multiply(scores, weight / largest, out=row, casting="same_kind")
    return Problem(
        np.ones(table.rows, np.int64),
        dense.T,
        sparse[:, useful].astype(np.float32, copy=False).tocsr(),
        factors[useful] / largest,
        is_label[useful],
        columns[useful],
    )


def _from_sparse(
    table: Table, scale: str, spread: bool
) -> tuple[Any, NDArray[np.intp], NDArray[np.bool_], NDArray[np.float64]]:
    found = sparse_features(table)
    varies = found.deviation > 0
    factors = np.divide(
        1, found.deviation, out=np.ones(len(varies)), where=varies & ~found.is_label
    )
    if scale == "none":
        factors = abs(found.peak)
    columns = np.arange(len(varies))
    if not spread:
        return found.matrix, columns, found.is_label, factors
    again = np.flatnonzero(~found.is_label)
    return (
        sp.hstack([found.matrix, found.matrix[:, again].power(2)], format="csc"),
        np.concatenate([columns, again]),
        np.concatenate([found.is_label, found.is_label[again]]),
        np.concatenate([factors, factors[again]]),
    )


def _as_labels(quantity: Quantity) -> Labels | None:
    """A quantity with two values is a label in other units."""
    scores, present = quantity.scores, quantity.present
    high, low = present & (scores == scores.max()), present & (scores == scores.min())
    if not quantity.deviation or (present != (high | low)).any():
        return None
    sides = [np.flatnonzero(side) for side in ([high] if present.all() else [high, low])]
    counts = np.array([len(side) for side in sides])
    return Labels([quantity.name] * len(sides), quantity.column, np.concatenate(sides), counts)


def _rarer_side(labels: Labels, rows: int) -> Labels:
    """To lack a label that most rows have is the rare thing, and takes less memory."""
    if len(labels.counts) > 1 or 2 * len(labels.rows) <= rows:
        return labels
    lacking = np.ones(rows, bool)
    lacking[labels.rows] = False
    others = np.flatnonzero(lacking)
    return dataclasses.replace(labels, rows=others, counts=np.array([len(others)]))


def _scores(quantity: Quantity, spread: bool) -> Iterator[NDArray[np.float64]]:
    parts = _bulk_and_outliers(quantity.scores[quantity.present])
    if spread:
        parts.append(standardize(parts[0] ** 2)[0])
    for part in parts:
        scores = np.zeros(len(quantity.scores))
        scores[quantity.present] = part
        yield scores


def _bulk_and_outliers(scores: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """Sets apart values that outweigh all lesser ones together.

    No split can make up for such a value, and the attempt would sort the other rows by size.
    """
    if abs(scores).max() > 4:
        middle = np.median(scores)
        distances = np.sort(abs(scores - middle))
        lesser = np.cumsum(distances)[:-1]
        gaps = np.flatnonzero((distances[1:] > lesser) & (lesser > 0))
        # Where most values are equal, the first few others would pass for a bulk.
        gaps = gaps[gaps >= len(scores) - 1 - np.count_nonzero(distances) // 10]
        if len(gaps):
            bulk = np.clip(scores - middle, -distances[gaps[0]], distances[gaps[0]])
            return [standardize(bulk)[0], standardize(scores - middle - bulk)[0]]
    return [scores]
