from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

SHAPE_LIMITS: dict[str, tuple[int, int]]

def color(
    entries: Any,
    target: NDArray[np.float64] | None,
    method: int,
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], object],
) -> tuple[NDArray[np.int64], float, float, float, int, int, NDArray[np.int64]]: ...
def default_threads() -> int: ...
def row_sums(
    entries: Any, x: NDArray[Any], target: NDArray[np.float64] | None
) -> NDArray[np.float64]: ...
def round(
    entries: Any,
    chances: NDArray[np.float64],
    strata: NDArray[np.int64] | None,
    unbiased: bool,
    method: int | Callable[..., tuple[NDArray[np.int64], float]],
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], bool],
) -> NDArray[np.int64]: ...
