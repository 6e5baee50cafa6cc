"""Measures a table's features in the groups of any split."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._core import default_threads
from spencer._reports._details import DRAWN_GROUPS, QUANTILES
from spencer._reports._features import Features
from spencer._reports._gaps import group_means, largest_distances, sparse_ranges
from spencer._tables import standardize

_ENOUGH_ROWS, _ENOUGH_PER_GROUP = 10_000, 400
_CELLS_AT_ONCE = 2**17  # a block of columns that stays in the cache
_THREADED_CELLS, _MOST_THREADS = 2**18, 4  # each thread holds a few copies of a column
_Item = TypeVar("_Item")
_Found = TypeVar("_Found")


@dataclasses.dataclass(frozen=True)
class _Runs:
    """Lists of rows in order of their values, as `largest_distances` takes them."""

    starts: NDArray[np.int64]
    rows: NDArray[np.int32]
    ends_tie: NDArray[np.uint8]

    @classmethod
    def of(cls, lengths: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]) -> "_Runs":
        starts, ends_tie = np.append(0, np.cumsum(lengths)), np.ones(len(values), np.uint8)
        ends_tie[:-1] = values[1:] != values[:-1]
        ends_tie[starts[starts > 0] - 1] = 1
        return cls(starts.astype(np.int64), rows.astype(np.int32), ends_tie)

    def distances(
        self, folds: NDArray[np.int32], sizes: NDArray[np.int64], are_whole: bool
    ) -> NDArray[np.float64]:
        return largest_distances(self.starts, self.rows, self.ends_tie, folds, sizes, are_whole)

    def thinned(self, wanted: int) -> "_Runs":
        """Shorter runs of evenly spaced rows. About `wanted` rows or more are kept besides those
        that share the commonest value.
        """
        if np.diff(self.starts).max(initial=0) < 2 * wanted:
            return self
        rows, ties = [], []
        for first, end in zip(self.starts[:-1].tolist(), self.starts[1:].tolist(), strict=True):
            ends_tie = self.ends_tie[first:end].view(bool)
            if ends_tie.all():
                step = max((end - first - 1) // wanted, 1)
                ties.append(np.arange(0, end - first, step))
            else:
                lasts = np.flatnonzero(ends_tie)
                step = max((end - first - int(np.diff(lasts, prepend=-1).max())) // wanted, 1)
                ties.append(np.searchsorted(lasts, np.arange(0, end - first, step)))
            rows.append(self.rows[first:end:step])
        return _Runs.of(np.array(list(map(len, rows))), np.concatenate(rows), np.concatenate(ties))


class Measures:
    """Measures any split of one table. Results list the features as they are stored, and not in
    their `order`.
    """

    def __init__(self, features: Features, rows: int) -> None:
        self._features, count = features, len(features.numbers)
        self._scores = np.empty((count, rows))
        self._centers, self._deviations = np.empty((2, count))
        step = max(_CELLS_AT_ONCE // rows, 1)
        blocks = [slice(first, first + step) for first in range(0, count, step)]
        self._sorted = self._each(self._take_in, blocks)
        sparse = features.sparse
        self._by_column = (
            sparse.indptr.astype(np.int64),
            sparse.indices.astype(np.int32),
            sparse.data,
        )
        self._tails = _tails(sparse)

    def _take_in(self, block: slice) -> _Runs:
        values = np.array(self._features.numbers[block])
        self._scores[block], self._centers[block], self._deviations[block] = standardize(
            values, np.nan
        )
        return _sorted_rows(values)

    def _each(self, work: Callable[[_Item], _Found], items: Iterable[_Item]) -> list[_Found]:
        """NumPy and the compiled loops let other threads run, which pays on a large table."""
        if self._scores.size < _THREADED_CELLS:
            return list(map(work, items))
        with ThreadPoolExecutor(min(default_threads(), _MOST_THREADS)) as pool:
            return list(pool.map(work, items))

    def gaps(self, folds: NDArray[np.int32], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
        """Two rows, by features: the differences of means, and the distances of distributions."""
        return self._gaps(folds, sizes, self._sorted)

    def gaps_by_chance(
        self, folds: NDArray[np.int32], sizes: NDArray[np.int64], rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """`gaps` for each of some random splits with the same sizes.

        A random split's distance shrinks with the square root of the number of rows. So for a long
        column of numbers it is measured on some of the rows, and scaled down.
        """
        wanted = max(_ENOUGH_ROWS, _ENOUGH_PER_GROUP * len(folds) // int(sizes.min()))
        runs = self._each(lambda whole: whole.thinned(wanted), self._sorted)
        shuffles = _shuffles(folds, count_draws(self._features), rng)
        gaps = np.array(self._each(lambda own: self._gaps(own, sizes, runs), shuffles))
        shares = [
            np.diff(part.starts) / np.diff(whole.starts)
            for part, whole in zip(runs, self._sorted, strict=True)
        ]
        gaps[:, 1, : len(self._scores)] *= np.sqrt(np.concatenate([[], *shares]))
        return gaps

    def overall(self) -> NDArray[np.float64]:
        """For the columns of numbers: the mean, the deviation and the count of finite values."""
        counts = np.concatenate([[], *(np.diff(runs.starts) for runs in self._sorted)])
        return np.array([self._centers, self._deviations, counts])

    def boxes(self, folds: NDArray[np.int32], groups: int) -> NDArray[np.float64]:
        """The `QUANTILES` of each column of numbers in each drawn group, or NaN for no values."""
        groups = min(groups, DRAWN_GROUPS)
        bins, first = np.minimum(folds, groups).astype(np.uint8), 0
        boxes = np.full((len(self._scores), groups, len(QUANTILES)), np.nan)
        for runs in self._sorted:
            count = len(runs.starts) - 1
            block, first = slice(first, first + count), first + count
            if not len(runs.rows):
                continue
            # Sorted by group, rows stay in order of their column and then of their value.
            keys = bins.take(runs.rows)
            order = np.argsort(keys, kind="stable")
            ends = np.searchsorted(keys, np.arange(groups + 1, dtype=np.uint8), sorter=order)
            for group, (low, high) in enumerate(itertools.pairwise(ends)):
                starts = low + np.searchsorted(order[low:high], runs.starts)
                filled = np.flatnonzero(np.diff(starts))[:, None]
                at = starts[filled] + (np.diff(starts)[filled] - 1) * QUANTILES
                below, above = (
                    self._scores[block][filled, runs.rows[order[end(at).astype(np.intp)]]]
                    for end in (np.floor, np.ceil)
                )
                boxes[block][filled[:, 0], group] = below + (above - below) * (at % 1)
        with np.errstate(over="ignore"):
            return np.asarray(
                self._centers[:, None, None] + self._deviations[:, None, None] * boxes
            )

    def _gaps(
        self, folds: NDArray[np.int32], sizes: NDArray[np.int64], sorted_rows: list[_Runs]
    ) -> NDArray[np.float64]:
        means = np.ascontiguousarray(group_means(self._scores, folds, len(sizes)).T)
        deviation = self._features.deviation
        ranges = sparse_ranges(*self._by_column, folds, sizes)
        np.divide(ranges, deviation, out=ranges, where=deviation > 0)
        distances = [runs.distances(folds, sizes, True) for runs in sorted_rows]
        distances.append(self._tails.distances(folds, sizes, False).reshape(-1, 2).max(1))
        differences = np.fmax.reduce(means) - np.fmin.reduce(means)
        return np.array([np.append(differences, ranges), np.concatenate(distances)])

    def moments(self, folds: NDArray[np.int32], sizes: NDArray[np.int64]) -> tuple[Any, Any]:
        """Means and deviations as CSC arrays, groups by features. NaN where a group has none."""
        scores = group_means(self._scores, folds, len(sizes))
        means = self._centers + self._deviations * scores.T
        deviations = self._deviations * np.sqrt(
            group_means(self._scores, folds, len(sizes), scores).T
        )
        members = sp.csc_array(
            (np.ones(len(folds)), folds, np.arange(len(folds) + 1)), (len(sizes), len(folds))
        )
        sparse, peak = self._features.sparse, self._features.peak
        first = _sparse_means(sparse, members, sizes)
        squares = (
            first if (sparse.data == 1).all() else _sparse_means(sparse.power(2), members, sizes)
        )
        spread = squares - first.power(2)
        spread.data = np.sqrt(np.maximum(spread.data, 0))
        return (
            sp.hstack([sp.csc_array(means), first * peak], format="csc"),
            sp.hstack([sp.csc_array(deviations), spread * abs(peak)], format="csc"),
        )


def count_draws(features: Features) -> int:
    """How many random splits a table of this size can afford."""
    entries = features.sparse.shape[0] * (1 + len(features.numbers)) + features.sparse.nnz
    return int(np.clip(5e6 // entries, 15, 101)) if entries < 5e6 else 7


def _shuffles(
    folds: NDArray[np.int32], count: int, rng: np.random.Generator
) -> Iterator[NDArray[np.int32]]:
    """Random rearrangements of `folds`. For a long table, rotating one shuffle by a random number
    of rows serves as well as a new shuffle, and is far faster.
    """
    for draw in range(count):
        is_turned = draw and len(folds) > _ENOUGH_ROWS
        folds = np.roll(folds, rng.integers(len(folds))) if is_turned else rng.permutation(folds)
        yield folds


def _sorted_rows(values: NDArray[np.float64]) -> _Runs:
    """A run of the finite cells of each of the table's columns, which are the rows of `values`."""
    order = np.argsort(values, axis=1)
    rising = values.take(order + np.arange(0, values.size, values.shape[1])[:, None])
    is_finite = np.isfinite(rising)
    if is_finite.all():
        return _Runs.of(np.full(len(values), values.shape[1]), order.ravel(), rising.ravel())
    return _Runs.of(is_finite.sum(axis=1), order[is_finite], rising[is_finite])


def _tails(matrix: Any) -> _Runs:
    """Two runs for each sparse column: its negative entries and its positive ones, each from the
    largest magnitude down. The zeros between them are not stored, and need no sorting.
    """
    run = 2 * np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr)) + (matrix.data > 0)
    order = slice(None) if (matrix.data == 1).all() else np.lexsort((-abs(matrix.data), run))
    lengths = np.bincount(run, minlength=2 * matrix.shape[1])
    return _Runs.of(lengths, matrix.indices[order], matrix.data[order])


def _sparse_means(matrix: Any, members: Any, sizes: NDArray[np.int64]) -> Any:
    means = sp.csc_array(members @ matrix)
    means.data /= sizes[means.indices]
    return means
