import numpy as np
from numpy.typing import NDArray

def group_means(
    scores: NDArray[np.float64],
    folds: NDArray[np.int32],
    groups: int,
    centers: NDArray[np.float64] | None = None,
) -> NDArray[np.float64]: ...
def sparse_ranges(
    starts: NDArray[np.int64],
    rows: NDArray[np.int32],
    values: NDArray[np.float64],
    folds: NDArray[np.int32],
    sizes: NDArray[np.int64],
) -> NDArray[np.float64]: ...
def largest_distances(
    starts: NDArray[np.int64],
    rows: NDArray[np.int32],
    ends_tie: NDArray[np.uint8],
    folds: NDArray[np.int32],
    sizes: NDArray[np.int64],
    are_whole: bool,
) -> NDArray[np.float64]: ...
