from typing import Any

import numpy as np
from numpy.typing import NDArray

CELL: np.dtype[np.void]

class Swaps:
    def __init__(
        self,
        dense: NDArray[np.float32],
        sparse: Any,
        masses: NDArray[np.int64],
        folds: NDArray[np.intp],
        residuals: NDArray[np.float64],
        cells: NDArray[np.void],
        seed: int,
    ) -> None: ...
    @property
    def best(self) -> NDArray[np.intp]: ...
    @property
    def best_cost(self) -> float: ...
    @property
    def work(self) -> int: ...
    @property
    def fault_count(self) -> int: ...
    def run(self, work: int, insist: bool) -> None: ...
    def return_to_best(self) -> None: ...
