import numpy as np
from numpy.typing import NDArray

def add_columns(
    values: NDArray[np.float64],
    offsets: NDArray[np.int64],
    indices: NDArray[np.int64] | None,
    x: NDArray[np.float64],
    total: NDArray[np.float64],
) -> None: ...
def dot_columns(
    values: NDArray[np.float64],
    offsets: NDArray[np.int64],
    indices: NDArray[np.int64] | None,
    y: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
