"""Rounding a fractional solution, as a coloring with a target."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._arrays import real_vector
from spencer._matrix import as_matrix
from spencer._measure import row_sums
from spencer._progress import Progress
from spencer._solve import color


def round(
    A: Any,
    p: Any,
    *,
    method: str = "auto",
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Rounds p in [0, 1]ⁿ to z in {0, 1}ⁿ so that max|A @ (z − p)| is small.

    Entries that are already 0 or 1 stay. The options are those of `solve`.
    """
    matrix = as_matrix(A)
    p = real_vector(p, "p", matrix.shape[1], "column").astype(np.float64)
    outside = np.flatnonzero((p < 0) | (p > 1))
    if outside.size:
        raise ValueError(f"p[{outside[0]}] is {p[outside[0]]}, outside 0 to 1")
    free = (p > 0) & (p < 1)
    target = row_sums(matrix, np.where(free, 2 * p - 1, 0.0))
    z: NDArray[np.int64] = p.astype(np.int64)
    x = color(
        matrix if free.all() else matrix.entries[:, free],
        target=target,
        method=method,
        effort=effort,
        time_limit=time_limit,
        rng=rng,
        threads=threads,
        progress=progress,
    )
    z[free] = x > 0
    return z
