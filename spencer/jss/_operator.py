"""The matrix as Optimize reads it: one byte per entry, by rows and by columns."""

import dataclasses
import functools
from typing import Any

import numpy as np

from spencer._matrix import as_matrix
from spencer.jss._columns import (
    BLOCK_ENTRIES,
    CHUNK_ENTRIES,
    Columns,
    Indices,
    Vector,
    offsets_of,
    positions,
    spans,
    transposed,
)
from spencer.jss._lines import Lines, transpose_dense
from spencer.jss._progress import Progress

LARGEST_BYTE = 127


@dataclasses.dataclass(frozen=True)
class Operator:
    """bytes · diag(scale), which is A or is within 1/254 of each of its columns' largest entry."""

    columns: Lines
    scale: Vector
    progress: Progress
    # If the bytes are rounded, products are taken from these columns of A, times these factors.
    exact: tuple[Columns, Indices, Vector] | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.columns.length, self.columns.count

    @functools.cached_property
    def rows(self) -> Lines:
        m, n = self.shape
        if self.columns.is_sparse:
            values, offsets, indices = self.columns.arrays
            offsets, indices, values = transposed((offsets, indices, values), m, self.progress)
            return Lines(m, n, values, offsets, indices)
        source, out = self.columns.arrays[0].reshape(n, m), np.empty((m, n), np.int8)
        step = max(64, 4 * CHUNK_ENTRIES // m)
        for begin in range(0, n, step):
            transpose_dense(source[begin : begin + step], out[:, begin : begin + step])
            self.progress.add(0)
        return Lines(m, n, out.ravel())

    @functools.cached_property
    def row_norms(self) -> Vector:
        unit = float(self.scale.max(initial=0)) or 1.0
        return unit * np.sqrt(self._combine(self.columns, (self.scale / unit) ** 2, squared=True))

    @functools.cached_property
    def norm(self) -> float:
        """The largest row norm, which stands wherever the paper has its bound √n; never zero."""
        return float(self.row_norms.max(initial=0)) or 1.0

    @functools.cached_property
    def pressing_rows(self) -> float:
        """How many rows can press on a point at once, each counted by its squared norm."""
        return float(np.clip(np.sum((self.row_norms / self.norm) ** 2), 1, self.shape[1]))

    def supports(self) -> Indices:
        """The number of entries stored for each column."""
        if self.columns.is_sparse:
            return np.diff(self.columns.arrays[1])
        return np.full(self.shape[1], self.shape[0])

    def product(self, x: Vector) -> Vector:
        if self.exact is None:
            return self._combine(self.columns, self.scale * x)
        source, which, factors = self.exact
        return source.product(which, factors * x)

    def transposed_product(self, y: Vector) -> Vector:
        if self.exact is None:
            return self.scale * self._combine(self.rows, y)
        source, which, factors = self.exact
        return factors * source.transposed_product(which, y)

    def rounded(self) -> "Operator":
        """The bytes, taken for the matrix itself."""
        return dataclasses.replace(self, exact=None) if self.exact else self

    def scaled(self, factors: Vector) -> "Operator":
        """A · diag(factors), for factors that are not negative."""
        exact = self.exact and (*self.exact[:2], self.exact[2] * factors)
        return Operator(self.columns, self.scale * factors, self.progress, exact)

    def select(self, chosen: Indices) -> "Operator":
        """A[:, chosen], for rising column numbers."""
        m, n = self.shape
        if len(chosen) == n:
            return self
        offsets = offsets_of(self.supports()[chosen])
        old, values = self.columns.arrays, np.empty(offsets[-1], np.int8)
        indices = np.empty(offsets[-1] if self.columns.is_sparse else 0, np.int32)
        for begin, end in spans(offsets, BLOCK_ENTRIES):
            out = slice(offsets[begin], offsets[end])
            if self.columns.is_sparse:
                at = positions(old[1][chosen[begin:end]], offsets[begin : end + 1] - out.start)
                values[out], indices[out] = old[0][at], old[2][at]
            else:
                values[out] = old[0].reshape(n, m)[chosen[begin:end]].ravel()
            self.progress.add(0)
        layout = (offsets, indices) if self.columns.is_sparse else ()
        exact = self.exact and (self.exact[0], self.exact[1][chosen], self.exact[2][chosen])
        columns = Lines(len(chosen), m, values, *layout)
        return Operator(columns, self.scale[chosen], self.progress, exact)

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


def pack(source: Columns, which: Indices) -> Operator:
    """These columns as bytes. Small integers, and columns of one magnitude, lose nothing."""
    matrix = source.matrix
    offsets = offsets_of(source.sizes(which))
    values, scale = np.empty(offsets[-1], np.int8), np.empty(len(which))
    indices = np.empty(offsets[-1] if matrix.is_sparse else 0, np.int32)
    small_integers = matrix.is_integer and matrix.largest <= LARGEST_BYTE
    lossless = True
    for block in source.blocks(which):
        out = slice(offsets[block.span.start], offsets[block.span.stop])
        if small_integers:
            values[out], scale[block.span] = np.rint(block.values * source.unit), 1 / source.unit
        else:
            largest = block.reduce(np.maximum, np.abs(block.values))
            wanted = block.values / block.spread(np.where(largest > 0, largest, 1)) * LARGEST_BYTE
            values[out], scale[block.span] = np.rint(wanted), largest / LARGEST_BYTE
            lossless = lossless and np.array_equal(values[out], wanted)
        if block.indices is not None:
            indices[out] = block.indices
    columns = Lines(len(which), source.shape[0], values, *((offsets, indices) * matrix.is_sparse))
    exact = None if lossless else (source, which, np.ones(len(which)))
    return Operator(columns, scale, source.progress, exact)


def as_operator(A: Any) -> Operator:
    if isinstance(A, Operator):
        return A
    matrix = as_matrix(A)
    if 0 in matrix.shape:
        raise ValueError(f"A must have a row and a column, but its shape is {matrix.shape}")
    _ = matrix.largest  # refuses NaN
    return pack(Columns(matrix, 1.0, Progress()), np.arange(matrix.shape[1]))
