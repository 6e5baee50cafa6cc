"""Row sums and discrepancy, safe from overflow."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._inputs import (
    EXACT_LIMIT,
    Matrix,
    as_doubles,
    as_matrix,
    magnitude,
    real_vector,
    refuse_non_finite,
)

_BLOCK = 1 << 20  # entries converted at a time


def _product(matrix: Matrix, x: NDArray[Any]) -> NDArray[Any]:
    """A @ x in x's dtype."""
    A, (m, n) = matrix.entries, matrix.shape
    if matrix.is_sparse and x.dtype != object:
        return np.asarray(A.astype(x.dtype, copy=False) @ x)
    sums = np.zeros(m, x.dtype)
    if matrix.is_sparse:
        stored = A.tocoo()
        np.add.at(sums, stored.row, stored.data.astype(object) * x[stored.col])
        return sums
    step = max(1, _BLOCK // max(n, 1))
    for first in range(0, m, step):
        sums[first : first + step] = A[first : first + step].astype(x.dtype, copy=False) @ x
    return sums


def _whole_sums(matrix: Matrix, x: NDArray[Any], b: NDArray[Any] | None) -> NDArray[Any]:
    terms = matrix.entries.nnz if matrix.is_sparse else len(x)
    reach = matrix.largest * magnitude(x) * min(terms, len(x)) + (0 if b is None else magnitude(b))
    exact = np.int64 if reach < 2.0**62 else object
    sums = _product(matrix, x.astype(exact, copy=False))
    return sums if b is None else sums - b.astype(exact)


def _core_sums(matrix: Matrix, x: NDArray[Any], b: NDArray[np.float64] | None) -> NDArray[Any]:
    try:
        return _core.row_sums(matrix.entries, x, b)
    except ValueError:
        refuse_non_finite(matrix.entries, "A")
        raise


def _weighted_sums(
    matrix: Matrix, x: NDArray[np.float64], b: NDArray[np.float64] | None
) -> NDArray[Any]:
    reach = matrix.largest * magnitude(x) * len(x) + (0 if b is None else magnitude(b))
    if max(reach, matrix.largest) < EXACT_LIMIT:
        return np.asarray(_product(matrix, x) - (0 if b is None else b))
    power = max(math.frexp(magnitude(x))[1], 0)
    sums = _core_sums(matrix, np.ldexp(x, -power), None if b is None else np.ldexp(b, -power))
    with np.errstate(over="ignore"):
        return np.asarray(np.ldexp(sums, power))


def row_sums(A: Any, x: Any, *, target: Any = None) -> NDArray[Any]:
    """Add up each row of A with the signs x: A @ x − target, safe from overflow.

    Parameters
    ----------
    A
        A matrix or set system, as for `solve`.
    x
        A number for each column: signs, or any others.
    target
        One number per row. The default is zeros.

    Returns
    -------
    An array with a sum for each row. If all three hold integers, it is exact: int64, or Python ints
    where int64 might overflow. Otherwise it is float64.

    Examples
    --------
    >>> spencer.row_sums([[1, 1, 0], [1, 2, 4]], [1, -1, 1]).tolist()
    [0, 3]
    """
    matrix = as_matrix(A)
    m, n = matrix.shape
    x = real_vector(x, "x", n, "column")
    b = None if target is None else real_vector(target, "target", m, "row")
    are_signs = np.count_nonzero(x == 1) + np.count_nonzero(x == -1) == n
    if matrix.is_integer and (are_signs or x.dtype.kind in "iu") and is_whole_type(b):
        return _whole_sums(matrix, x.astype(np.int64) if x.dtype.kind == "f" else x, b)
    b = None if b is None else as_doubles(b, "target")
    if are_signs:  # use the C code that `solve` uses, so that the two agree to the last bit
        return _core_sums(matrix, x.astype(np.int8), b)
    return _weighted_sums(matrix, as_doubles(x, "x"), b)


def is_whole_type(target: NDArray[Any] | None) -> bool:
    return target is None or target.dtype.kind in "iu"


def discrepancy(A: Any, x: Any, *, target: Any = None) -> float:
    """Measure how uneven a coloring is: the largest magnitude of a row sum, max|A @ x − target|.

    Parameters
    ----------
    A
        A matrix or set system, as for `solve`.
    x
        A number for each column: signs, or any others.
    target
        One number per row. The default is zeros.

    Returns
    -------
    An exact int if all three hold integers, and otherwise a float.

    Examples
    --------
    Of these two sets, the first is split evenly, and the second three to one.

    >>> spencer.discrepancy([{0, 1}, {0, 1, 2, 3}], [1, -1, 1, 1])
    2
    """
    return magnitude(row_sums(A, x, target=target))
