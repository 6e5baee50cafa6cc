"""The matrix as Optimize reads it: one byte per entry, by rows and by columns."""

import dataclasses
import functools
import math

import numpy as np

from spencer.jss._columns import (
    BLOCK_ENTRIES,
    CHUNK_ENTRIES,
    Indices,
    Submatrix,
    Vector,
    offsets_of,
    positions,
    spans,
    transposed,
)
from spencer.jss._lines import Lines, transpose_dense
from spencer.jss._progress import Progress

LARGEST_BYTE = 127
# A copy counts as lossless if no byte is further than this from what it stands for.
BYTE_TOLERANCE = 1e-12


@dataclasses.dataclass(frozen=True)
class Operator:
    """bytes · diag(scale), which is within 1/254 of each column's largest entry from `exact`."""

    columns: Lines
    scale: Vector
    exact: Submatrix
    is_lossless: bool
    # Whether the bytes are taken for the matrix itself, so that `exact` is not consulted.
    is_rounded: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.columns.length, self.columns.count

    @property
    def progress(self) -> Progress:
        return self.exact.source.progress

    @functools.cached_property
    def rows(self) -> Lines:
        return self._transpose(self.columns)

    @functools.cached_property
    def row_norms(self) -> Vector:
        unit = float(self.scale.max(initial=0)) or 1.0
        return unit * np.sqrt(self._combine(self.columns, (self.scale / unit) ** 2, squared=True))

    @functools.cached_property
    def column_norms(self) -> Vector:
        return self.scale * np.sqrt(self._combine(self.rows, np.ones(self.shape[0]), squared=True))

    def norm(self, measured: bool) -> float:
        """s: the largest row norm, or else the paper's bound on it, √n · max|a|. Never zero."""
        if measured:
            return float(self.row_norms.max(initial=0)) or 1.0
        return math.sqrt(self.shape[1]) * LARGEST_BYTE * float(self.scale.max(initial=0)) or 1.0

    def reach(self) -> Vector:
        """For each row, a bound on |Ax| in the cube. The bytes are taken for the matrix."""
        return np.sqrt(_sizes(self.rows)) * self.row_norms

    def supports(self) -> Indices:
        """The number of entries stored for each column."""
        return _sizes(self.columns)

    def product(self, x: Vector) -> Vector:
        """A @ x, in single precision if the bytes can give it."""
        if self.is_lossless or self.is_rounded:
            return self._combine(self.columns, self.scale * x)
        return self.exact.product(x)

    def precise_product(self, x: Vector) -> Vector:
        return self.product(x) if self.is_rounded else self.exact.product(x)

    def transposed_product(self, y: Vector) -> Vector:
        if self.is_lossless or self.is_rounded:
            return self.scale * self._combine(self.rows, y)
        return self.exact.transposed_product(y)

    def precise_transposed_product(self, y: Vector) -> Vector:
        """A.T @ y in double precision, from the bytes if they can give it."""
        if not (self.is_lossless or self.is_rounded):
            return self.exact.transposed_product(y)
        lines, sums = self.columns, np.empty(self.shape[1])
        for begin, end in spans(offsets_of(_sizes(lines)), CHUNK_ENTRIES):
            lines.dot(begin, end, y, sums)
            self.progress.add(0)
        return self.scale * sums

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
        columns = self._take(self.columns, chosen)
        return dataclasses.replace(self, columns=columns, scale=self.scale[chosen], exact=exact)

    def select_rows(self, chosen: Indices) -> "Operator":
        """A[chosen], for rising row numbers."""
        if len(chosen) == self.shape[0]:
            return self
        exact = dataclasses.replace(self.exact, rows=self.exact.rows[chosen])
        columns = self._transpose(self._take(self.rows, chosen))
        return dataclasses.replace(self, columns=columns, exact=exact)

    def without_empty_rows(self) -> "Operator":
        if not self.columns.is_sparse:
            return self
        is_filled = np.zeros(self.shape[0], bool)
        is_filled[self.columns.arrays[2]] = True
        return self.select_rows(np.flatnonzero(is_filled))

    def _take(self, lines: Lines, chosen: Indices) -> Lines:
        offsets = offsets_of(_sizes(lines)[chosen])
        old, values = lines.arrays, np.empty(offsets[-1], np.int8)
        indices = np.empty(offsets[-1] if lines.is_sparse else 0, np.int32)
        for begin, end in spans(offsets, BLOCK_ENTRIES):
            out = slice(offsets[begin], offsets[end])
            if lines.is_sparse:
                at = positions(old[1][chosen[begin:end]], offsets[begin : end + 1] - out.start)
                values[out], indices[out] = old[0][at], old[2][at]
            else:
                values[out] = old[0].reshape(lines.count, lines.length)[chosen[begin:end]].ravel()
            self.progress.add(0)
        layout = (offsets, indices) if lines.is_sparse else ()
        return Lines(len(chosen), lines.length, values, *layout)

    def _transpose(self, lines: Lines) -> Lines:
        count, length = lines.count, lines.length
        if lines.is_sparse:
            values, offsets, indices = lines.arrays
            offsets, indices, values = transposed((offsets, indices, values), length, self.progress)
            return Lines(length, count, values, offsets, indices)
        source, out = lines.arrays[0].reshape(count, length), np.empty((length, count), np.int8)
        step = max(64, 4 * CHUNK_ENTRIES // max(length, 1))
        for begin in range(0, count, step):
            transpose_dense(source[begin : begin + step], out[:, begin : begin + step])
            self.progress.add(0)
        return Lines(length, count, out.ravel())

    def _combine(self, lines: Lines, factors: Vector, *, squared: bool = False) -> Vector:
        unit = float(np.abs(factors).max(initial=0)) or 1.0
        near_one = factors / unit
        # Factors this small change nothing, and would make slow subnormal numbers.
        narrow = np.where(np.abs(near_one) > 1e-20, near_one, 0).astype(np.float32)
        total = np.zeros(lines.length)
        per_line = max(lines.entries / max(lines.count, 1), 1)
        step = max(8, int(16 * CHUNK_ENTRIES / per_line / (8 if lines.is_sparse else 1)))
        for begin in range(0, lines.count, step):
            end, part = min(begin + step, lines.count), np.zeros(lines.length, np.float32)
            lines.add_scaled(begin, end, narrow, squared, part)
            total += part
            self.progress.add((end - begin) * per_line)
        return total * unit


def _sizes(lines: Lines) -> Indices:
    return np.diff(lines.arrays[1]) if lines.is_sparse else np.full(lines.count, lines.length)
