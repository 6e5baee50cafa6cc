"""Reads the columns of a matrix of any type and layout, a block at a time."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import Matrix
from spencer.jss._lines import count_indices, gather_sparse, transpose_sparse
from spencer.jss._products import add_columns, dot_columns
from spencer.jss._progress import Progress

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Compressed = tuple[Indices, NDArray[Any], NDArray[Any]]  # offsets, indices, values

BLOCK_ENTRIES = 1 << 16
CHUNK_ENTRIES = 1 << 20  # for compiled loops, which need no scratch memory
# A matrix counts as sparse if at most this share of its entries are not zero.
SPARSE_SHARE = 1 / 8
SHARED_ROWS = 1.5  # see is_scattered


def inner(a: Vector, b: Vector) -> float:
    """⟨a, b⟩. Unlike `a @ b`, it does not depend on how many threads NumPy's BLAS has."""
    return float(np.einsum("i,i", a, b))


def largest_size(values: Vector) -> float:
    """max|values|, without a copy."""
    return float(max(values.max(), -values.min()))


def spans(offsets: Indices, entries: int) -> Iterator[tuple[int, int]]:
    """Cuts rows or columns into runs of about so many entries. An empty one counts as one."""
    lines = len(offsets) - 1
    if max(offsets[-1], lines) <= entries:
        return iter([(0, lines)] if lines else [])
    cuts = np.searchsorted(offsets, np.arange(entries, offsets[-1], entries))
    ends = np.unique(np.concatenate([cuts, np.arange(0, lines, entries), [lines]]))
    return itertools.pairwise(ends.tolist())


def offsets_of(sizes: NDArray[Any]) -> Indices:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def _bits(values: NDArray[Any]) -> NDArray[Any]:
    """The values as unsigned integers of their size, so that one loop can copy any type."""
    return values.view(f"u{values.itemsize}")


def transposed(lines: Compressed, length: int, progress: Progress) -> Compressed:
    """Turns compressed rows into columns, or back. Unlike SciPy's, it can be interrupted."""
    offsets, indices, values = lines
    counts = np.zeros(length, np.int64)
    for begin in range(0, len(indices), CHUNK_ENTRIES):
        count_indices(indices[begin : begin + CHUNK_ENTRIES], counts)
        progress.add(0)
    new_offsets = offsets_of(counts)
    cursors = new_offsets[:-1].copy()
    new_indices, new_values = np.empty(len(indices), np.int32), np.empty_like(values)
    source, out = _bits(values), _bits(new_values)
    for begin, end in spans(offsets, CHUNK_ENTRIES):
        transpose_sparse(begin, end, offsets, indices, source, cursors, new_indices, out)
        progress.add(0)
    return new_offsets, new_indices, new_values


@dataclasses.dataclass(frozen=True)
class Block:
    """Columns one after another. `span` is their place among those that were asked for."""

    span: slice
    values: Vector
    offsets: Indices
    indices: Indices | None  # None if dense

    def reduce(self, operation: np.ufunc, entries: NDArray[Any]) -> Vector:
        """One number per column, from one per entry; zero for an empty column."""
        filled = self.offsets[1:] > self.offsets[:-1]
        result = np.zeros(len(filled))
        result[filled] = operation.reduceat(entries, self.offsets[:-1][filled])
        return result

    def rows(self) -> Indices:
        """The row of each entry."""
        if self.indices is not None:
            return self.indices
        return np.tile(np.arange(self.offsets[1]), len(self.offsets) - 1)

    def spread(self, per_column: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(per_column, np.diff(self.offsets))


@dataclasses.dataclass(frozen=True)
class Survey:
    """Sums over each column and each row, from one pass over the matrix."""

    supports: Indices  # the number of entries in each column whose square is not zero
    column_sums: Vector
    column_squares: Vector
    row_squares: Vector
    row_fourth_powers: Vector

    @functools.cached_property
    def is_sparse(self) -> bool:
        """Whether most entries are zero, even with the empty rows and columns left out."""
        filled = np.count_nonzero(self.row_squares) * float(np.count_nonzero(self.supports))
        return bool(self.supports.sum() <= SPARSE_SHARE * filled)

    @functools.cached_property
    def is_scattered(self) -> bool:
        """Whether it is so sparse that two columns would share hardly a row by chance."""
        rows, columns = (
            int(np.count_nonzero(self.row_squares)),
            int(np.count_nonzero(self.supports)),
        )
        entries = float(self.supports.sum()) / max(columns, 1)
        return self.is_sparse and entries**2 <= SHARED_ROWS * rows

    @functools.cached_property
    def usual_row_norm(self) -> float:
        """The norm of a fairly long row: the upper quartile, which a few huge rows do not move."""
        squares = np.sort(self.row_squares[self.row_squares > 0])
        # Three huge rows cannot all be balanced to less than the size of one of their entries.
        entry_square = squares[-3:][0] / len(self.supports)
        return float(np.sqrt(max(squares[len(squares) * 3 // 4], entry_square)))


class Columns:
    """The matrix divided by `unit`. A CSR matrix is copied once; any other is read in place."""

    def __init__(self, matrix: Matrix, unit: float, progress: Progress) -> None:
        self.matrix, self.unit, self.progress = matrix, unit, progress
        self.shape = matrix.shape
        self._compressed: Compressed | None = None
        if matrix.is_sparse:
            A = matrix.entries
            lines = np.asarray(A.indptr, np.int64), A.indices, A.data
            by_rows = A.format == "csr"
            self._compressed = transposed(lines, self.shape[1], progress) if by_rows else lines

    def sizes(self, which: Indices) -> Indices:
        """The number of entries stored for each of these columns."""
        if self._compressed is None:
            return np.full(len(which), self.shape[0], np.int64)
        offsets = self._compressed[0]
        return offsets[which + 1] - offsets[which]

    def blocks(self, which: Indices) -> Iterator[Block]:
        all_offsets = offsets_of(self.sizes(which))
        for begin, end in spans(all_offsets, BLOCK_ENTRIES):
            offsets, indices = all_offsets[begin : end + 1] - all_offsets[begin], None
            if self._compressed is None:
                A, chosen = self.matrix.entries, which[begin:end]
                # `take` reads along the rows, but would copy a matrix in any other order whole.
                stored = (A.take(chosen, axis=1) if A.flags.c_contiguous else A[:, chosen]).T
            else:
                starts, all_indices, all_values = self._compressed
                indices = np.empty(offsets[-1], np.int64)
                stored = np.empty(offsets[-1], all_values.dtype)
                starts = starts[which[begin:end]]
                gather_sparse(
                    starts, all_indices, _bits(all_values), offsets, indices, _bits(stored)
                )
            values = np.ascontiguousarray(stored, np.float64).ravel()
            if self.unit != 1:
                values /= self.unit
            yield Block(slice(begin, end), values, offsets, indices)
            self.progress.add(len(values))

    @functools.cached_property
    def survey(self) -> Survey:
        m, n = self.shape
        found = Survey(np.empty(n, np.int64), *np.empty((2, n)), *np.zeros((2, m)))
        ones = np.ones(max(m, n))
        for block in self.blocks(np.arange(n)):
            squares, layout = block.values * block.values, (block.offsets, block.indices)
            found.supports[block.span] = block.reduce(np.add, squares > 0)
            dot_columns(block.values, *layout, ones, found.column_sums[block.span])
            dot_columns(squares, *layout, ones, found.column_squares[block.span])
            add_columns(squares, *layout, ones[block.span], found.row_squares)
            add_columns(squares * squares, *layout, ones[block.span], found.row_fourth_powers)
        return found

    def product(self, which: Indices, x: Vector, *, of_sizes: bool = False) -> Vector:
        """A[:, which] @ x, or the same with the absolute values of A."""
        total = np.zeros(self.shape[0])
        which, x = which[x != 0], x[x != 0]
        for block in self.blocks(which):
            values = np.abs(block.values) if of_sizes else block.values
            add_columns(values, block.offsets, block.indices, x[block.span], total)
        return total

    def transposed_product(self, which: Indices, y: Vector) -> Vector:
        """A[:, which].T @ y."""
        result = np.empty(len(which))
        for block in self.blocks(which):
            dot_columns(block.values, block.offsets, block.indices, y, result[block.span])
        return result


@dataclasses.dataclass(frozen=True)
class Submatrix:
    """source[rows, columns] · diag(scale), for rising row and column numbers."""

    source: Columns
    rows: Indices
    columns: Indices
    scale: Vector

    def product(self, x: Vector) -> Vector:
        return self.source.product(self.columns, self.scale * x)[self.rows]

    def transposed_product(self, y: Vector) -> Vector:
        spread = np.zeros(self.source.shape[0])
        spread[self.rows] = y
        return self.scale * self.source.transposed_product(self.columns, spread)
