import numpy as np
from numpy.typing import NDArray

from spencer.jss._lines import Lines

class Iteration:
    @property
    def rows(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @property
    def steps(self) -> int: ...
    def run(self, steps: int) -> None: ...
    def mean(self) -> NDArray[np.float64]: ...
    def _load(
        self,
        rows: Lines,
        columns: Lines,
        scale: NDArray[np.float64],
        batch: int,
        period: int,
        anchored: bool,
        seed: int,
    ) -> None: ...
    def _level_weights(self) -> None: ...
    def _restart(
        self,
        start: NDArray[np.float64],
        known: NDArray[np.float64],
        linear: NDArray[np.float64],
        point_step: float,
        weight_step: float,
        level: float,
        lead: float,
    ) -> None: ...
    def _row_shares(self) -> NDArray[np.float64]: ...
