from typing import Any, final

import numpy as np
from numpy.typing import NDArray

@final
class Lines:
    count: int
    length: int
    entries: int
    is_sparse: bool
    arrays: tuple[NDArray[Any], ...]
    def __init__(
        self,
        count: int,
        length: int,
        values: NDArray[np.int8],
        offsets: NDArray[Any] | None = None,
        indices: NDArray[Any] | None = None,
    ) -> None: ...
    def dot(
        self,
        begin: int,
        end: int,
        meanings: NDArray[np.float64],
        y: NDArray[np.float64],
        out: NDArray[np.float64],
    ) -> None: ...
    def add_sparse(
        self,
        begin: int,
        end: int,
        meanings: NDArray[np.float64],
        factors: NDArray[np.float64],
        out: NDArray[np.float64],
    ) -> None: ...
    def copy_sparse(
        self,
        chosen: NDArray[np.int64],
        places: NDArray[np.int32],
        offsets: NDArray[np.int64],
        indices: NDArray[np.int32],
        values: NDArray[np.int8],
    ) -> None: ...
    def add_scaled(
        self,
        begin: int,
        end: int,
        factors: NDArray[np.float32],
        squared: bool,
        out: NDArray[np.float32],
    ) -> None: ...

def transpose_dense(source: NDArray[np.int8], out: NDArray[np.int8]) -> None: ...
def count_indices(indices: NDArray[Any], counts: NDArray[np.int64]) -> None: ...
def gather_sparse(
    starts: NDArray[np.int64],
    indices: NDArray[Any],
    values: NDArray[Any],
    out_offsets: NDArray[np.int64],
    out_indices: NDArray[np.int64],
    out_values: NDArray[Any],
) -> None: ...
def transpose_sparse(
    begin: int,
    end: int,
    offsets: NDArray[np.int64],
    indices: NDArray[Any],
    values: NDArray[Any],
    cursors: NDArray[np.int64],
    out_indices: NDArray[np.int32],
    out_values: NDArray[Any],
) -> None: ...
