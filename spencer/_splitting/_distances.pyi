import numpy as np
from numpy.typing import NDArray

def largest_distances(
    starts: NDArray[np.int64],
    rows: NDArray[np.int32],
    ends_tie: NDArray[np.uint8],
    folds: NDArray[np.int32],
    sizes: NDArray[np.int64],
) -> NDArray[np.float64]: ...
