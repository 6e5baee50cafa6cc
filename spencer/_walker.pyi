import numpy as np
from numpy.typing import NDArray

_Vector = NDArray[np.float64]
_Indices = NDArray[np.int64]

class Walker:
    def __init__(self, rows: int, seed: int) -> None: ...
    @property
    def rows(self) -> int: ...
    @property
    def count(self) -> int: ...
    def step(self, values: _Vector, indices: _Indices | None) -> int: ...
    def state(self) -> tuple[_Vector, int, int]: ...
    def restore(self, sums: _Vector, random: int | None = None, count: int = 0) -> None: ...
    def round(
        self, values: _Vector, offsets: _Indices, indices: _Indices | None, x: _Vector
    ) -> None: ...

def descend(
    values: _Vector,
    offsets: _Indices,
    indices: _Indices | None,
    x: _Vector,
    residual: _Vector,
    weights: _Vector,
) -> None: ...
