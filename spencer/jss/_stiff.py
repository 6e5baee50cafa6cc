"""Scales down the *stiff* parts of a matrix: some rows, or the mean row, if they dwarf the rest.

Beside them the other entries would round to zero as bytes, and steps short enough for them would
not move the other rows. A stiff part need not be balanced until the end, as long as the free
columns can still undo its sum. So Partial-Coloring sees it scaled down, or *softened*.
"""

import dataclasses
import math

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._operator import Operator

# A part is stiff if its norm is so many times a usual row's, and is then cut to SOFT times that.
STIFF, SOFT = 4.0, 1.5
# A row is softened only if this share of the columns have sizable entries in it, to undo its sum.
LEAST_SPREAD = 0.1


@dataclasses.dataclass(frozen=True)
class Softening:
    """Scales rows, and subtracts a share of their mean. Rows run along the last axis."""

    row_scale: Vector
    mean_removed: float

    def __call__(self, sums: Vector) -> Vector:
        softened: Vector = self.row_scale * sums - self.mean_removed * sums.mean(-1, keepdims=True)
        return softened


def softening(A: Operator) -> Softening | None:
    """The softening for A's columns, if any. Stiffness is judged on the whole matrix."""
    return _soften_rows(A) or _soften_mean(A)


def _soften_rows(A: Operator) -> Softening | None:
    source, rows = A.exact.source, A.exact.rows
    usual = source.survey.usual_row_norm
    if source.survey.row_squares.max() <= (STIFF * usual) ** 2:
        return None
    squares, fourths = source.survey.row_squares[rows], source.survey.row_fourth_powers[rows]
    is_spread = squares**2 > LEAST_SPREAD * source.shape[1] * fourths
    if not (squares[is_spread] > (STIFF * usual) ** 2).any():
        return None
    excess = np.maximum(is_spread * A.row_norms / (SOFT * usual), 1)
    return Softening(1 / excess, 0) if excess.max() > 1 else None


def _soften_mean(A: Operator) -> Softening | None:
    survey, m = A.exact.source.survey, A.shape[0]
    if A.columns.is_sparse:
        return None
    mean_square = float(np.mean(survey.row_squares[A.exact.rows]))
    shared = (survey.column_sums / m) ** 2
    # The norm of a row less the mean row, as far as rounding lets it be known.
    usual = math.sqrt(max(mean_square - shared.sum(), 1e-12 * mean_square))
    norm = math.sqrt(shared[A.exact.columns].sum())
    if m == 1 or math.sqrt(shared.sum()) <= STIFF * usual or norm <= SOFT * usual:
        return None
    return Softening(np.ones(m), 1 - SOFT * usual / norm)
