"""Softens the parts of a matrix that are far larger than the rest: some rows, or the mean row.

Bytes would lose the rest beside them, and steps short enough for them would not move it. They need
only stay within reach of the free columns, so Partial-Coloring sees them scaled down.
"""

import dataclasses
import math

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._operator import Operator

# A part is stiff if its norm is so many times a usual row's, and is then cut to SOFT times that.
STIFF, SOFT = 4.0, 1.5
# A row that rests on a smaller share of the columns would soon be out of their reach.
LEAST_SPREAD = 0.1


@dataclasses.dataclass(frozen=True)
class Softening:
    """A linear map on row sums, or on columns laid along the last axis."""

    row_scale: Vector
    mean_removed: float

    def __call__(self, sums: Vector) -> Vector:
        softened: Vector = self.row_scale * sums - self.mean_removed * sums.mean(-1, keepdims=True)
        return softened


def softening(A: Operator) -> Softening | None:
    """The map for these free columns. What is usual is judged on the whole matrix."""
    return _soften_rows(A) or _soften_mean(A)


def _soften_rows(A: Operator) -> Softening | None:
    source, rows = A.exact.source, A.exact.rows
    squares, fourths = source.survey.row_squares[rows], source.survey.row_fourth_powers[rows]
    usual = source.survey.usual_row_norm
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
