"""The columns of a sparse matrix, each scaled to at most 1."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._tables._table import Table


@dataclasses.dataclass(frozen=True)
class SparseColumns:
    """Column f of the caller's matrix is peak[f] times that of `matrix`, a CSC array."""

    matrix: Any
    is_whole: NDArray[np.bool_]  # per column: the caller's entries are whole numbers
    peak: NDArray[np.float64]
    deviation: NDArray[np.float64]  # the standard deviation of each column of `matrix`
    is_label: NDArray[np.bool_]  # per column: all its entries other than 0 are equal


def sparse_columns(table: Table) -> SparseColumns:
    matrix = table.sparse.tocsc().astype(np.float64)
    matrix.eliminate_zeros()
    counts = np.diff(matrix.indptr)
    filled = counts > 0

    def per_column(reduction: np.ufunc, values: NDArray[np.float64]) -> NDArray[np.float64]:
        result = np.zeros(len(counts))
        result[filled] = reduction.reduceat(values, matrix.indptr[:-1][filled])
        return result

    low, high = per_column(np.minimum, matrix.data), per_column(np.maximum, matrix.data)
    peak = np.where(high >= -low, high, low)
    is_whole = per_column(np.maximum, abs(matrix.data - np.rint(matrix.data))) == 0
    matrix.data = matrix.data / np.repeat(peak, counts)
    mean = per_column(np.add, matrix.data) / table.rows
    squares = per_column(np.add, (matrix.data - np.repeat(mean, counts)) ** 2)
    deviation = np.sqrt((squares + (table.rows - counts) * mean**2) / table.rows)
    return SparseColumns(matrix, is_whole, peak, deviation, low == high)
