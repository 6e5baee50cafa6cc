"""The one validated matrix type, and the way to it from what callers have."""

import contextlib
import dataclasses
import functools
import numbers
from collections.abc import Hashable, Iterable
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._inputs._arrays import check_shape, magnitude, real_array, refuse_non_finite
from spencer._inputs._sparse import canonical

_FREE_LINES = 1 << 14


@dataclasses.dataclass(frozen=True)
class Matrix:
    """A real matrix that may share the caller's memory, and so is never written to.

    `entries` is an aligned 2-D array of any strides, or a CSR or CSC array with sorted, distinct,
    valid indices. Its dtype is a native integer type, float32 or float64. NaN and infinity are
    found by the first pass over the values: `largest`, or the compiled core.
    """

    entries: Any

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.entries.shape
        return int(rows), int(columns)

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.entries, np.ndarray)

    @property
    def is_integer(self) -> bool:
        return self.entries.dtype.kind in "iu"

    @functools.cached_property
    def largest(self) -> float:
        """max|a|. Raises a ValueError that gives the place of a NaN or infinity."""
        largest = float(magnitude(self.entries.data if self.is_sparse else self.entries))
        if not np.isfinite(largest):
            refuse_non_finite(self.entries, "A")
        return largest


def as_matrix(A: Any) -> Matrix:
    """Checks an array-like, a SciPy sparse matrix or a list of sets. Copies only if it must."""
    if isinstance(A, Matrix):
        return A
    if sp.issparse(A):
        return Matrix(canonical(A))
    if isinstance(A, list | tuple) and any(isinstance(row, AbstractSet) for row in A):
        return Matrix(_from_sets(A))
    if isinstance(A, np.ndarray):
        check_shape(A.shape)  # before a conversion takes memory
    entries = real_array(A, "A")
    check_shape(entries.shape)
    return Matrix(entries)


def squeezed(matrix: Matrix) -> tuple[Matrix, tuple[NDArray[Any], NDArray[Any]] | None]:
    """Drops the empty rows and columns of a sparse matrix, if it consists mostly of those.

    Returns the matrix, and the numbers of the rows and columns kept, or None if all were. This is
    for the methods written in Python: the compiled core does the same for itself.
    """
    if not matrix.is_sparse or sum(matrix.shape) <= 4 * matrix.entries.nnz + _FREE_LINES:
        return matrix, None
    listed = matrix.entries.tocoo(copy=False)
    (rows, i), (columns, j) = (
        np.unique(at, return_inverse=True) for at in (listed.row, listed.col)
    )
    entries = sp.csr_array((listed.data, (i, j)), shape=(len(rows), len(columns)))
    return Matrix(entries), (rows, columns)


def _from_sets(sets: Any) -> Any:
    for row, members in enumerate(sets):
        if not isinstance(members, AbstractSet):
            raise TypeError(f"A mixes sets with other rows: A[{row}] is a {type(members).__name__}")
        for member in members:
            if not isinstance(member, numbers.Integral):
                raise TypeError(
                    f"set {row} of A holds {member!r}, which is not a column number; "
                    "spencer.incidence takes sets of any elements"
                )
            if member < 0:
                raise ValueError(f"set {row} of A holds the negative column number {member}")
    return incidence_matrix(sets, 1 + max((int(max(s)) for s in sets if s), default=-1))


def incidence_matrix(sets: Any, columns: int) -> Any:
    """A CSR array with a row of ones for each collection of distinct column numbers."""
    check_shape((len(sets), columns))
    offsets = np.cumsum([0, *map(len, sets)], dtype=np.int64)
    indices = np.fromiter((j for members in sets for j in sorted(members)), np.int64, offsets[-1])
    ones = np.ones(len(indices), np.int64)
    return sp.csr_array((ones, indices, offsets), shape=(len(sets), columns))


def incidence(sets: Iterable[Iterable[Hashable]]) -> tuple[Any, list[Any]]:
    """Turns sets of any elements into a matrix with a row per set and a column per element.

    Parameters
    ----------
    sets
        Collections of hashable elements. An element that a set lists twice counts once.

    Returns
    -------
    matrix : scipy.sparse.csr_array
        Entry (i, j) is 1 if set i holds element j, and 0 otherwise.
    elements : list
        The element of each column. They are sorted, by their `repr` if they cannot be compared.

    Examples
    --------
    >>> import spencer
    >>> matrix, elements = spencer.incidence([{"ann", "bob"}, {"bob", "eve"}])
    >>> elements
    ['ann', 'bob', 'eve']
    >>> matrix.toarray().tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    rows = []
    for row, members in enumerate(sets):
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise TypeError(f"sets[{row}] is {members!r:.60}, not a collection of elements")
        rows.append(set(members))
    elements: list[Any] = sorted(set().union(*rows), key=repr)
    with contextlib.suppress(TypeError):
        elements = sorted(elements)
    column = {element: j for j, element in enumerate(elements)}
    return incidence_matrix([[column[e] for e in row] for row in rows], len(elements)), elements
