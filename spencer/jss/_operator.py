"""The matrix as Optimize reads it: one byte per entry, by rows and by columns."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from spencer.jss._columns import (
    BLOCK_ENTRIES,
    CHUNK_ENTRIES,
    Indices,
    Submatrix,
    Vector,
    offsets_of,
    spans,
)
from spencer.jss._lines import Lines, transpose_dense
from spencer.jss._progress import Progress

LARGEST_BYTE = 127
# A copy counts as lossless if no byte is further than this from what it stands for.
BYTE_TOLERANCE = 1e-12
# The end of each sparse line stalls the processor. Lines shorter than this are better read across.
SHORT_LINE = 16
_BYTES = np.arange(-128.0, 128.0)
_SQUARES, _SIZES = _BYTES**2, np.abs(_BYTES)


@dataclasses.dataclass(frozen=True)
class Operator:
    """A matrix of bytes, in which column j is to be multiplied by scale[j].

    It stands for the matrix `exact`, and is off by at most 1/254 of each column's largest entry.
    """

    columns: Lines
    scale: Vector
    exact: Submatrix
    is_lossless: bool
    # Whether the bytes are taken for the matrix itself, so that `exact` is not consulted.
    is_rounded: bool = False
    # A sparse matrix keeps its rows too, since cutting them down is cheaper than a transpose.
    sparse_rows: Lines | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.columns.length, self.columns.count

    @property
    def progress(self) -> Progress:
        return self.exact.source.progress

    @functools.cached_property
    def rows(self) -> Lines:
        return self.sparse_rows or self._transpose(self.columns)

    @functools.cached_property
    def row_norms(self) -> Vector:
        unit = float(self.scale.max(initial=0)) or 1.0
        return unit * np.sqrt(self._sum_columns((self.scale / unit) ** 2, _SQUARES))

    @functools.cached_property
    def column_norms(self) -> Vector:
        return self.scale * np.sqrt(self._sum_rows(np.ones(self.shape[0]), _SQUARES))

    def norm(self, measured: bool) -> float:
        """s: the largest row norm, or else the paper's bound on it, √n · max|a|. Never zero."""
        if measured:
            return float(self.row_norms.max(initial=0)) or 1.0
        return math.sqrt(self.shape[1]) * LARGEST_BYTE * float(self.scale.max(initial=0)) or 1.0

    def pressing_rows(self, measured: bool) -> float:
        """About how many walls a point can touch at once. A row counts as (its norm / s)²."""
        shares = (self.row_norms / self.norm(measured)) ** 2
        return float(np.clip(shares.sum(), 1, self.shape[1]))

    def reach(self) -> Vector:
        """For each row, a bound on the absolute sum that any point of the cube gives it."""
        # Rounding to bytes may have hidden small entries altogether, so each is allowed one more.
        spare = 0 if self.is_lossless else 1
        if self.columns.is_sparse:
            return self._sum_columns(self.scale, _SIZES + spare)
        return math.sqrt(self.shape[1]) * self.row_norms + spare * float(self.scale.sum())

    def supports(self) -> Indices:
        """The number of entries stored for each column."""
        return _sizes(self.columns)

    def product(self, x: Vector) -> Vector:
        """A @ x. It is read from the bytes if they will do, and then may be in single precision."""
        if self.is_lossless or self.is_rounded:
            return self._sum_columns(self.scale * x)
        return self.exact.product(x)

    def precise_product(self, x: Vector) -> Vector:
        return self.product(x) if self.is_rounded else self.exact.product(x)

    def transposed_product(self, y: Vector) -> Vector:
        if self.is_lossless or self.is_rounded:
            return self.scale * self._sum_rows(y)
        return self.exact.transposed_product(y)

    def precise_transposed_product(self, y: Vector) -> Vector:
        """A.T @ y in double precision, read from the bytes if they will do."""
        if not (self.is_lossless or self.is_rounded):
            return self.exact.transposed_product(y)
        return self.scale * self._dot(self.columns, y, _BYTES)

    def rounded(self) -> "Operator":
        return dataclasses.replace(self, is_rounded=True)

    def scaled(self, factors: Vector) -> "Operator":
        """A · diag(factors), for factors that are not negative."""
        exact = dataclasses.replace(self.exact, scale=self.exact.scale * factors)
        return dataclasses.replace(self, scale=self.scale * factors, exact=exact)

    def select(self, chosen: Indices) -> "Operator":
        """A[:, chosen], for rising column numbers."""
        if len(chosen) == self.shape[1]:
            return self
        old = self.exact
        exact = dataclasses.replace(old, columns=old.columns[chosen], scale=old.scale[chosen])
        columns, rows = self._cut(self.columns, self.sparse_rows, chosen)
        return dataclasses.replace(
            self, columns=columns, sparse_rows=rows, scale=self.scale[chosen], exact=exact
        )

    def select_rows(self, chosen: Indices) -> "Operator":
        """A[chosen], for rising row numbers."""
        if len(chosen) == self.shape[0]:
            return self
        exact = dataclasses.replace(self.exact, rows=self.exact.rows[chosen])
        if self.sparse_rows is None:
            columns = self._transpose(self._take_dense(self.rows, chosen))
            return dataclasses.replace(self, columns=columns, exact=exact)
        rows, columns = self._cut(self.sparse_rows, self.columns, chosen)
        return dataclasses.replace(self, columns=columns, sparse_rows=rows, exact=exact)

    def without_empty_rows(self) -> "Operator":
        if self.sparse_rows is None:
            return self
        (m, n), (values, offsets, indices) = self.shape, self.sparse_rows.arrays
        filled = np.flatnonzero(_sizes(self.sparse_rows))
        if len(filled) == m:
            return self
        # No entry goes, so the rows need only fewer offsets.
        rows = Lines(len(filled), n, values, offsets[np.append(filled, m)], indices)
        columns = self._take_sparse(self.columns, np.arange(n, dtype=np.int64), filled)
        exact = dataclasses.replace(self.exact, rows=self.exact.rows[filled])
        return dataclasses.replace(self, columns=columns, sparse_rows=rows, exact=exact)

    def _cut(self, lines: Lines, crossing: Lines | None, chosen: Indices) -> tuple[Lines, Any]:
        """The chosen lines, and what is left of the lines that cross them."""
        if crossing is None:
            return self._take_dense(lines, chosen), None
        every = np.arange(lines.length, dtype=np.int64)
        return self._take_sparse(lines, chosen, every), self._take_sparse(crossing, every, chosen)

    def _take_sparse(self, lines: Lines, chosen: Indices, kept: Indices) -> Lines:
        places = np.full(lines.length, -1, np.int32)
        places[kept] = np.arange(len(kept), dtype=np.int32)
        most = offsets_of(_sizes(lines)[chosen])
        offsets = np.zeros(len(chosen) + 1, np.int64)
        indices, values = np.empty(most[-1], np.int32), np.empty(most[-1], np.int8)
        for begin, end in spans(most, CHUNK_ENTRIES):
            lines.copy_sparse(chosen[begin:end], places, offsets[begin:], indices, values)
            self.progress.add(0)
        return Lines(len(chosen), len(kept), values[: offsets[-1]], offsets, indices[: offsets[-1]])

    def _take_dense(self, lines: Lines, chosen: Indices) -> Lines:
        old = lines.arrays[0].reshape(lines.count, lines.length)
        values = np.empty((len(chosen), lines.length), np.int8)
        for begin, end in spans(offsets_of(np.full(len(chosen), lines.length)), BLOCK_ENTRIES):
            values[begin:end] = old[chosen[begin:end]]
            self.progress.add(0)
        return Lines(len(chosen), lines.length, values.ravel())

    def _transpose(self, lines: Lines) -> Lines:
        count, length = lines.count, lines.length
        source, out = lines.arrays[0].reshape(count, length), np.empty((length, count), np.int8)
        step = max(64, 4 * CHUNK_ENTRIES // max(length, 1))
        for begin in range(0, count, step):
            transpose_dense(source[begin : begin + step], out[:, begin : begin + step])
            self.progress.add(0)
        return Lines(length, count, out.ravel())

    def _sum_columns(self, factors: Vector, meanings: Vector = _BYTES) -> Vector:
        """The sum of factors[j] times column j, in which the byte b counts as meanings[128 + b]."""
        return self._combine(self.columns, self.sparse_rows, factors, meanings)

    def _sum_rows(self, factors: Vector, meanings: Vector = _BYTES) -> Vector:
        return self._combine(self.rows, self.columns, factors, meanings)

    def _combine(
        self, lines: Lines, crossing: Lines | None, factors: Vector, meanings: Vector
    ) -> Vector:
        if crossing is None or not lines.is_sparse:
            return self._combine_dense(lines, factors, squared=meanings is _SQUARES)
        self.progress.add(lines.entries)
        if crossing.count < lines.count and lines.entries < SHORT_LINE * lines.count:
            return self._dot(crossing, factors, meanings)
        total = np.zeros(lines.length)
        for begin, end in spans(lines.arrays[1], 2 * CHUNK_ENTRIES):
            lines.add_sparse(begin, end, meanings, factors, total)
            self.progress.add(0)
        return total

    def _dot(self, lines: Lines, y: Vector, meanings: Vector) -> Vector:
        sums = np.empty(lines.count)
        offsets = lines.arrays[1] if lines.is_sparse else offsets_of(_sizes(lines))
        for begin, end in spans(offsets, 2 * CHUNK_ENTRIES):
            lines.dot(begin, end, meanings, y, sums)
            self.progress.add(0)
        return sums

    def _combine_dense(self, lines: Lines, factors: Vector, *, squared: bool) -> Vector:
        unit = float(np.abs(factors).max(initial=0)) or 1.0
        near_one = factors / unit
        # Factors this small change nothing, and would make slow subnormal numbers.
        narrow = np.where(np.abs(near_one) > 1e-20, near_one, 0).astype(np.float32)
        total = np.zeros(lines.length)
        step = max(8, 16 * CHUNK_ENTRIES // max(lines.length, 1))
        for begin in range(0, lines.count, step):
            end, part = min(begin + step, lines.count), np.zeros(lines.length, np.float32)
            lines.add_scaled(begin, end, narrow, squared, part)
            total += part
            self.progress.add((end - begin) * lines.length)
        return total * unit


def _sizes(lines: Lines) -> Indices:
    return np.diff(lines.arrays[1]) if lines.is_sparse else np.full(lines.count, lines.length)
