from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION: str
SHAPE_LIMITS: dict[str, tuple[int, int]]
SHAPE: np.dtype[np.void]
COUNTED: int
LONE: int
CLASS: int
STRATUM: int
APART: int
EXACT_POINTS: int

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
    randomness: float,
    method: int | Callable[..., tuple[NDArray[np.int64], float]],
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], bool],
) -> NDArray[np.int64]: ...
def survey(
    numbers: list[NDArray[np.float64]], rows: int, threads: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def bins_for(largest_group: float) -> int: ...
def fit_shapes(
    samples: NDArray[np.float64],
    extents: NDArray[np.float64],
    rows: int,
    smallest_group: float,
    bins: int,
) -> NDArray[np.void]: ...
def split(
    encoded: Any,
    wanted: Any,
    draws: int,
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], object],
) -> tuple[NDArray[np.int32], Any]: ...
def thin(
    points: NDArray[np.float32],
    is_gaussian: bool,
    count: int,
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], object],
) -> NDArray[np.int32]: ...
def order(
    encoded: Any,
    effort: float,
    time_limit: float,
    seed: int,
    threads: int,
    progress: Callable[[float, float], object],
) -> NDArray[np.int32]: ...
