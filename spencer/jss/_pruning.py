"""Finds the rows of a sparse matrix that can no longer decide the discrepancy.

Each row's final sum lies in a range, which shrinks as its columns get their signs. The *floor* is
the largest absolute sum that some row can no longer avoid. A row is *live* if it can still end
above the floor. The other rows do no harm, whatever signs follow.
"""

import numpy as np

from spencer.jss._columns import Indices, Vector
from spencer.jss._operator import Operator

# Copying the live rows out pays only if they are at most this share of all.
MOST_LIVE = 0.7
# A row that can just reach the floor must not seem, by rounding, to pass it.
TIE = 1 + 1e-9


class Pruner:
    """For a recursion on the columns of A, from the point v with these sums in all rows."""

    def __init__(self, A: Operator, v: Vector, residual: Vector) -> None:
        is_later = np.abs(v) < 1
        is_later[A.exact.columns] = False
        later = np.flatnonzero(is_later)
        # How far each row may still be moved by the columns that are colored after A's.
        self._later = A.exact.source.product(later, 1 + np.abs(v[later]), of_sizes=True)
        unavoidable = np.abs(residual) - self._later
        unavoidable[A.without_empty_rows().exact.rows] = 0
        self._floor = float(unavoidable.max())

    def live_rows(self, A: Operator, point: Vector, sums: Vector) -> Indices | None:
        """The live rows, or None if most are. A holds the free columns, which stand at `point`."""
        middle = np.abs(sums - A.rounded().product(point))
        reach = A.reach() + self._later[A.exact.rows]
        self._floor = max(self._floor, float((middle - reach).max()))
        live = np.flatnonzero(middle + reach > TIE * self._floor)
        return live if len(live) <= MOST_LIVE * len(sums) else None
