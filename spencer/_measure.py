"""Row sums and discrepancy, safe from overflow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._arrays import real_vector
from spencer._matrix import Matrix, as_matrix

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


def row_sums(A: Any, x: Any, *, target: Any = None) -> NDArray[Any]:
    """A @ x − target. Exact for integers: int64, or Python ints where that is too small."""
    matrix = as_matrix(A)
    m, n = matrix.shape
    x = real_vector(x, "x", n, "column")
    b = np.zeros(m, np.int64) if target is None else real_vector(target, "target", m, "row")
    if x.dtype.kind == "f" and (np.abs(x) == 1).all():
        x = x.astype(np.int64)
    if matrix.is_integer and x.dtype.kind in "iu":
        reach = matrix.largest * np.abs(x, dtype=float).sum() + np.abs(b, dtype=float).sum()
        exact = np.int64 if reach < 2.0**62 else object
        sums = _product(matrix, x.astype(exact))
        return np.asarray(sums - (b if b.dtype.kind == "f" else b.astype(exact)))
    shrink = 2.0**-64 if matrix.largest > 2.0**960 else 1.0
    with np.errstate(over="ignore"):
        sums = _product(matrix, x.astype(np.float64) * shrink)
        return np.asarray((sums - b.astype(np.float64) * shrink) / shrink)


def discrepancy(A: Any, x: Any, *, target: Any = None) -> float:
    """max|A @ x − target|: an exact int if all three hold integers, otherwise a float."""
    largest = np.abs(row_sums(A, x, target=target)).max(initial=0)
    result: float = largest.item() if isinstance(largest, np.generic) else largest
    return result
