"""Checks SciPy sparse input before any compiled code, SciPy's included, follows its indices."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._inputs._arrays import check_shape, magnitude, narrowest_integers, place, real_array


def canonical(A: Any) -> Any:
    """A CSR or CSC array with sorted, distinct indices, on A's own buffers where they serve."""
    check_shape(A.shape)
    if A.format in ("csr", "csc"):
        return _from_compressed(A)
    if A.format == "bsr":
        _check_compressed(A, A.shape[0] // A.blocksize[0], A.shape[1] // A.blocksize[1])
    elif A.format == "dia" and len(A.offsets) != len(A.data):
        raise ValueError(f"A is corrupt: {len(A.offsets)} offsets for {len(A.data)} diagonals")
    elif A.format == "lil":
        _check_lists(A)
    return _from_coordinates(A if A.format == "coo" else A.tocoo())


def _check_indices(indices: NDArray[Any], limit: int, name: str) -> None:
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise ValueError(f"A is corrupt: A.{name} is not a vector of integers")
    if indices.size and (indices.min() < 0 or indices.max() >= limit):
        at = np.argmax((indices < 0) | (indices >= limit))
        raise ValueError(f"A is corrupt: A.{name}[{at}] is {indices[at]}, outside 0 to {limit - 1}")


def _check_compressed(A: Any, lines: int, line_length: int) -> None:
    if A.indptr.shape != (lines + 1,):
        raise ValueError(f"A is corrupt: A.indptr has shape {A.indptr.shape}, not ({lines + 1},)")
    _check_indices(A.indptr, min(len(A.indices), len(A.data)) + 1, "indptr")
    if A.indptr[0] != 0:
        raise ValueError(f"A is corrupt: A.indptr[0] is {A.indptr[0]}, not 0")
    falls = A.indptr[1:] < A.indptr[:-1]
    if falls.any():
        raise ValueError(f"A is corrupt: A.indptr falls after position {np.argmax(falls)}")
    _check_indices(A.indices[: A.indptr[-1]], line_length, "indices")


def _check_lists(A: Any) -> None:
    if not len(A.rows) == len(A.data) == A.shape[0]:
        raise ValueError(f"A is corrupt: A.rows and A.data must each hold {A.shape[0]} lists")
    for row, (columns, values) in enumerate(zip(A.rows, A.data, strict=True)):
        if len(columns) != len(values) or not all(0 <= j < A.shape[1] for j in columns):
            raise ValueError(f"A is corrupt: A.rows[{row}] does not fit A.data[{row}] and A.shape")


def _from_compressed(A: Any) -> Any:
    by_rows = A.format == "csr"
    _check_compressed(A, *(A.shape if by_rows else A.shape[::-1]))
    stored = A.indptr[-1]
    index_type = np.int32 if A.indices.dtype == A.indptr.dtype == np.int32 else np.int64
    # A new object: SciPy caches flags on the one it is asked about, and its constructor may copy.
    shell = (sp.csr_array if by_rows else sp.csc_array)(A.shape)
    shell.data = np.ascontiguousarray(real_array(A.data[:stored], "A"))
    shell.indices = np.require(A.indices[:stored], index_type, ["C", "A"])
    shell.indptr = np.require(A.indptr, index_type, ["C", "A"])
    if shell.has_canonical_format:
        return shell
    shell = shell.sorted_indices()
    if shell.has_canonical_format:
        return shell
    listed = shell.tocoo(copy=False)
    return _summed(type(shell), listed.data, (listed.row, listed.col), A)


def _from_coordinates(A: Any) -> Any:
    _check_indices(A.row, A.shape[0], "row")
    _check_indices(A.col, A.shape[1], "col")
    if not A.row.shape == A.col.shape == A.data.shape:
        raise ValueError("A is corrupt: A.row, A.col and A.data differ in length")
    values = real_array(A.data, "A")
    # Each row of a CSR array takes memory, even an empty one.
    form = sp.csc_array if A.shape[0] > A.shape[1] + len(values) else sp.csr_array
    matrix = form((values, (A.row, A.col)), shape=A.shape)
    if matrix.nnz == len(values):
        return matrix
    del matrix
    return _summed(form, values, (A.row, A.col), A)


def _summed(form: Any, values: NDArray[Any], places: tuple[Any, Any], A: Any) -> Any:
    """Duplicates add up without wrapping, and booleans stay a set."""

    def add(terms: NDArray[Any]) -> Any:
        return form((terms, places), shape=A.shape)

    if A.dtype.kind == "b" or values.dtype.kind == "f":
        matrix = add(values.astype(bool) if A.dtype.kind == "b" else values)
    elif magnitude(values) * len(values) < 2**63:
        matrix = add(values.astype(np.int64))
    else:
        wide = values if values.dtype == np.uint64 else values.astype(np.int64)
        matrix, low = (add(half.astype(np.int64)) for half in (wide >> 32, wide & (2**32 - 1)))
        sums = matrix.data.astype(object) * 2**32 + low.data.astype(object)
        try:
            matrix.data = narrowest_integers(sums)
        except OverflowError:
            listed, at = matrix.tocoo(), np.argmax(np.abs(sums))
            raise ValueError(
                f"{place('A', (listed.row[at], listed.col[at]))} adds up to {sums[at]}, "
                "which does not fit in 64 bits; convert to floats, or rescale"
            ) from None
    matrix.data = real_array(matrix.data, "A")
    return matrix
