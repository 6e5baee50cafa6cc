"""Measures a table's features in the groups of any split."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._distances import largest_distances
from spencer._splitting._shapes import FEW_CLASSES, Shape, are_whole
from spencer._tables._features import (
    Feature,
    Labels,
    Quantity,
    features,
    label_matrix,
    sparse_features,
)
from spencer._tables._table import Table

_ENOUGH_ROWS, _ENOUGH_PER_GROUP = 10_000, 400
_FEW_GROUPS = 5


@dataclasses.dataclass(frozen=True)
class _Runs:
    """Lists of rows in order of their values, as `largest_distances` takes them."""

    starts: NDArray[np.int64]
    rows: NDArray[np.int32]
    ends_tie: NDArray[np.uint8]

    @classmethod
    def of(cls, starts: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]) -> "_Runs":
        ends_tie = np.ones(len(values), np.uint8)
        ends_tie[:-1] = values[1:] != values[:-1]
        ends_tie[starts[starts > 0] - 1] = 1
        return cls(starts.astype(np.int64), rows.astype(np.int32), ends_tie)

    def distances(self, folds: NDArray[np.int32], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
        return largest_distances(self.starts, self.rows, self.ends_tie, folds, sizes)

    def thinned(self, wanted: int) -> "_Runs":
        """Evenly spaced rows of one run, with at least so many outside its largest tie."""
        ties = np.cumsum(self.ends_tie) - self.ends_tie
        step = max((len(ties) - int(np.bincount(ties).max())) // wanted, 1)
        rows = self.rows[::step]
        return _Runs.of(np.array([0, len(rows)]), rows, ties[::step])


class Measures:
    """Results have the quantities, then the sparse features. `order` sorts them by column."""

    def __init__(self, table: Table) -> None:
        if table.sparse is None:
            parts = features(table, range(len(table.keys)))
            parts = list(_as_classes(parts)) if len(table.keys) == 1 else parts
            self._quantities = [part for part in parts if isinstance(part, Quantity)]
            labels = [part for part in parts if isinstance(part, Labels)]
            self._sparse = label_matrix(labels, table.rows).astype(np.float64)
            shares = np.diff(self._sparse.indptr) / table.rows
            self._peak, self._deviation = np.ones(len(shares)), np.sqrt(shares * (1 - shares))
            self.names = [q.name for q in self._quantities] + [n for p in labels for n in p.names]
            self.units = [q.unit for q in self._quantities] + ["count"] * len(shares)
            columns = [q.column for q in self._quantities]
            columns += [part.column for part in labels for _ in part.names]
            self.order = np.argsort(columns, kind="stable")
        else:
            found = sparse_features(table)
            self._quantities, self._sparse = [], found.matrix
            self._peak, self._deviation = found.peak, found.deviation
            self.order = np.arange(len(table.keys))
            self.names = [table.name(column) for column in range(len(table.keys))]
            is_count = found.is_label & np.isin(found.peak, (0, 1))
            self.units = np.where(is_count, "count", "number").tolist()
        self._sorted = [_sorted_rows(quantity) for quantity in self._quantities]
        self._tails = _tails(self._sparse)
        self._entries = table.rows * (1 + len(self._quantities)) + self._sparse.nnz

    def gaps(self, folds: NDArray[np.intp], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
        """Two rows, by features: the differences of means, and the distances of distributions."""
        return self._gaps(folds, sizes, self._sorted)

    def gaps_by_chance(
        self, folds: NDArray[np.intp], sizes: NDArray[np.int64], rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Their medians over random splits.

        A random split's distance falls with the root of the rows, so for a long column of numbers
        it is found from a part of them.
        """
        wanted = max(_ENOUGH_ROWS, _ENOUGH_PER_GROUP * len(folds) // int(sizes.min()))
        runs = [whole.thinned(wanted) for whole in self._sorted]
        draws = int(np.clip(5e6 // self._entries, 15, 101)) if self._entries < 5e6 else 7
        typical = np.median(
            [self._gaps(rng.permutation(folds), sizes, runs) for _ in range(draws)], axis=0
        )
        for at, (part, whole) in enumerate(zip(runs, self._sorted, strict=True)):
            typical[1, at] *= np.sqrt(len(part.rows) / len(whole.rows))
        return np.asarray(typical)

    def _gaps(
        self, folds: NDArray[np.intp], sizes: NDArray[np.int64], sorted_rows: list[_Runs]
    ) -> NDArray[np.float64]:
        narrow, differences, distances = folds.astype(np.int32), [], []
        members = _members(folds, len(sizes))
        for quantity, runs in zip(self._quantities, sorted_rows, strict=True):
            known = _known(quantity, folds, sizes)
            differences.append(np.ptp((members @ quantity.scores)[known > 0] / known[known > 0]))
            if len(runs.rows) < known.sum():
                known = np.bincount(narrow[runs.rows], minlength=len(sizes)).astype(np.int64)
            distances.append(runs.distances(narrow, known)[0])
        means = _sparse_means(self._sparse, members, sizes)
        ranges = np.zeros(means.shape[1])
        if len(ranges):
            ranges = (means.max(axis=0).toarray() - means.min(axis=0).toarray()).ravel()
        np.divide(ranges, self._deviation, out=ranges, where=self._deviation > 0)
        tails = self._tails.distances(narrow, sizes).reshape(-1, 2).max(1)
        return np.array([np.append(differences, ranges), np.append(distances, tails)])

    def moments(self, folds: NDArray[np.intp], sizes: NDArray[np.int64]) -> tuple[Any, Any]:
        """Means and deviations as CSC arrays, groups by features. NaN where a group has none."""
        means, deviations = np.empty((2, len(sizes), len(self._quantities)))
        for at, quantity in enumerate(self._quantities):
            known = _known(quantity, folds, sizes)
            known = np.where(known > 0, known, np.nan)
            mean = np.bincount(folds, quantity.scores) / known
            offsets = np.where(quantity.present, quantity.scores - mean[folds], 0)
            means[:, at] = quantity.center + quantity.deviation * mean
            deviations[:, at] = quantity.deviation * np.sqrt(np.bincount(folds, offsets**2) / known)
        members = _members(folds, len(sizes))
        first = _sparse_means(self._sparse, members, sizes)
        spread = _sparse_means(self._sparse.power(2), members, sizes) - first.power(2)
        spread.data = np.sqrt(np.maximum(spread.data, 0))
        return (
            sp.hstack([sp.csc_array(means), first * self._peak], format="csc"),
            sp.hstack([sp.csc_array(deviations), spread * abs(self._peak)], format="csc"),
        )


def _as_classes(parts: list[Feature]) -> Iterator[Feature]:
    """A table of one column has room to show the count of each whole number that it holds."""
    for part in parts:
        if isinstance(part, Quantity) and part.unit == "number":
            shape = Shape.of(np.flatnonzero(part.present), part.values[part.present])
            if are_whole(shape.levels) and shape.repeats:
                yield shape.value_labels(part.name)
                if len(shape.levels) <= FEW_CLASSES:
                    continue
        yield part


def _sorted_rows(quantity: Quantity) -> _Runs:
    rows = np.flatnonzero(quantity.present)
    rows = rows[np.argsort(quantity.values[rows])]
    return _Runs.of(np.array([0, len(rows)]), rows, quantity.values[rows])


def _tails(matrix: Any) -> _Runs:
    """Two runs for each column, from either end to its zeros, which are not stored."""
    run = 2 * np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr)) + (matrix.data > 0)
    order = slice(None) if (matrix.data == 1).all() else np.lexsort((-abs(matrix.data), run))
    starts = np.append(0, np.cumsum(np.bincount(run, minlength=2 * matrix.shape[1])))
    return _Runs.of(starts, matrix.indices[order], matrix.data[order])


def _known(quantity: Quantity, folds: NDArray[np.intp], sizes: NDArray[np.int64]) -> NDArray[Any]:
    if quantity.present.all():
        return sizes
    return sizes - np.bincount(folds[~quantity.present], minlength=len(sizes))


def _members(folds: NDArray[np.intp], count: int) -> Any:
    """Groups by rows. For a few groups, products with a dense array are several times faster."""
    if count <= _FEW_GROUPS:
        return np.eye(count).take(folds, axis=0).T
    starts = np.arange(len(folds) + 1)
    return sp.csc_array((np.ones(len(folds)), folds, starts), shape=(count, len(folds)))


def _sparse_means(matrix: Any, members: Any, sizes: NDArray[np.int64]) -> Any:
    means = sp.csc_array(members @ matrix)
    means.data /= sizes[means.indices]
    return means
