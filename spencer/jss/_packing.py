"""Copies a matrix into bytes. The copy depends on the values, not on their type or layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import Matrix, as_matrix
from spencer.jss._columns import (
    BLOCK_ENTRIES,
    Block,
    Columns,
    Submatrix,
    Vector,
    offsets_of,
    spans,
    transposed,
)
from spencer.jss._lines import Lines
from spencer.jss._operator import BYTE_TOLERANCE, LARGEST_BYTE, Operator
from spencer.jss._progress import Progress
from spencer.jss._stiff import Softening

# Vector code reads about so many dense bytes in the time of one sparse entry.
SPARSE_COST = 16


def checked(A: Any) -> Matrix:
    """The matrix, if it is finite and not empty."""
    matrix = as_matrix(A)
    if 0 in matrix.shape:
        raise ValueError(f"A must have a row and a column, but its shape is {matrix.shape}")
    _ = matrix.largest  # which refuses NaN and infinity
    return matrix


def as_operator(A: Any, progress: Progress | None = None) -> Operator:
    if isinstance(A, Operator):
        return A
    matrix = checked(A)
    (m, n), unit = matrix.shape, matrix.largest or 1.0
    source = Columns(matrix, unit, progress or Progress())
    return pack(Submatrix(source, np.arange(m), np.arange(n), np.full(n, unit)))


def pack(part: Submatrix, soften: Softening | None = None) -> Operator:
    """The copy of a part whose columns are empty outside its rows.

    Small integers, and columns of one magnitude, lose nothing.
    """
    m, n = len(part.rows), len(part.columns)
    offsets = offsets_of(part.source.survey.supports[part.columns])
    is_sparse = SPARSE_COST * offsets[-1] < m * n
    if not is_sparse:
        offsets = m * np.arange(n + 1, dtype=np.int64)
    values = np.empty(offsets[-1], np.int8)
    indices = np.empty(offsets[-1] if is_sparse else 0, np.int32)
    scale, lossless = np.empty(n), True
    for block in _sparse_blocks(part) if is_sparse else _dense_blocks(part):
        out, entries = slice(offsets[block.span.start], offsets[block.span.stop]), block.values
        if block.indices is not None:
            indices[out] = block.indices
            entries = entries * soften.row_scale[block.indices] if soften else entries
        elif soften:
            entries = soften(entries.reshape(-1, m)).ravel()
        values[out], scale[block.span], is_exact = _round(block, entries, part.source.unit)
        lossless = lossless and is_exact
    columns, rows = Lines(n, m, values, *((offsets, indices) if is_sparse else ())), None
    if is_sparse:
        offsets, indices, values = transposed((offsets, indices, values), m, part.source.progress)
        rows = Lines(m, n, values, offsets, indices)
    return Operator(columns, scale * part.scale, part, lossless, soften is not None, rows)


def _sparse_blocks(part: Submatrix) -> Iterator[Block]:
    """The part's columns without their zeros, and with its own row numbers."""
    place = np.zeros(part.source.shape[0], np.int64)
    place[part.rows] = np.arange(len(part.rows))
    for block in part.source.blocks(part.columns):
        filled = block.values * block.values > 0  # as the survey counts them
        offsets = offsets_of(part.source.survey.supports[part.columns[block.span]])
        yield Block(block.span, block.values[filled], offsets, place[block.rows()[filled]])


def _dense_blocks(part: Submatrix) -> Iterator[Block]:
    m, source = len(part.rows), part.source
    if m == source.shape[0] and not source.matrix.is_sparse:
        yield from source.blocks(part.columns)
        return
    place = np.full(source.shape[0], m)  # one spare row takes the zeros of those left out
    place[part.rows] = np.arange(m)
    for begin, end in spans(offsets_of(np.full(len(part.columns), m)), BLOCK_ENTRIES):
        values = np.zeros((end - begin, m + 1))
        for block in source.blocks(part.columns[begin:end]):
            values[block.spread(np.r_[block.span]), place[block.rows()]] = block.values
        yield Block(slice(begin, end), values[:, :m].ravel(), m * np.arange(len(values) + 1), None)


def _round(block: Block, entries: Vector, unit: float) -> tuple[NDArray[np.int8], Vector, bool]:
    """The bytes, what 1 stands for in each column, and whether nothing was lost."""
    largest = block.reduce(np.maximum, np.abs(entries))
    # If a column's largest entry is a small integer, a whole factor keeps all its integers exact.
    whole = np.clip(np.rint(largest * unit), 1, LARGEST_BYTE)
    whole[np.abs(largest * unit - whole) > 1e-9] = 1
    top = LARGEST_BYTE // whole * whole
    wanted = entries * block.spread(top / np.maximum(largest, 1e-300))
    rounded = np.rint(wanted)
    wanted -= rounded
    is_exact = bool(np.abs(wanted).max(initial=0) < BYTE_TOLERANCE)
    return rounded.astype(np.int8), largest / top, is_exact
