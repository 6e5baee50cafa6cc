"""Checks what callers pass: arrays, matrices, options, and the progress callback."""

from spencer._inputs._arrays import (
    EXACT_LIMIT,
    MAX_DIMENSION,
    as_doubles,
    magnitude,
    real_array,
    real_vector,
    refuse_non_finite,
)
from spencer._inputs._matrix import Matrix, as_matrix, incidence, squeezed
from spencer._inputs._options import check_budget, check_flag, check_share, count_coins, warn
from spencer._inputs._progress import Progress, Watch
from spencer._inputs._sparse import canonical

__all__ = [
    "EXACT_LIMIT",
    "MAX_DIMENSION",
    "Matrix",
    "Progress",
    "Watch",
    "as_doubles",
    "as_matrix",
    "canonical",
    "check_budget",
    "check_flag",
    "check_share",
    "count_coins",
    "incidence",
    "magnitude",
    "real_array",
    "real_vector",
    "refuse_non_finite",
    "squeezed",
    "warn",
]
