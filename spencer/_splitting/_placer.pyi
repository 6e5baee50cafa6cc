from typing import Any

import numpy as np
from numpy.typing import NDArray

class Placer:
    def __init__(
        self,
        classes: Any,
        ranks: NDArray[np.int64],
        masses: NDArray[np.int64],
        is_free: NDArray[np.bool_],
        folds: NDArray[np.intp],
        sizes: NDArray[np.int64],
        seed: int,
    ) -> None: ...
    @property
    def best(self) -> NDArray[np.intp]: ...
    @property
    def breaches_left(self) -> int: ...
    @property
    def breach_price(self) -> float: ...
    def run(self, work: int, tolerance: float) -> bool: ...
