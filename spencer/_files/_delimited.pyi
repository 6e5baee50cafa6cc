from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from spencer._files._source import Bytes

class Malformed(ValueError): ...

class Records:
    """The records that are not empty. A delimiter of " " stands for any run of blanks.

    Scanning stops at `most_records`, or at `most_cells` once there are eight records.
    """

    def __init__(
        self,
        text: Bytes,
        delimiter: str,
        ignored: Iterable[int],
        most_records: int,
        most_cells: int,
    ) -> None: ...
    def __len__(self) -> int: ...
    @property
    def layout(self) -> NDArray[np.int64]:
        """Four rows: each record's first and last line, its cells, and those up to a last value."""

    def cells(self, row: int) -> list[str]: ...
    def texts(self, rows: NDArray[np.intp], column: int) -> tuple[NDArray[np.intp], list[str]]:
        """A code for each of these rows' cells, and the texts that the codes stand for."""

    def numbers(
        self, first: int, columns: NDArray[np.intp], marks: bytes, values: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """Fills `values` from record `first` on, with NaN for cells that are not plain numbers.

        `marks` has each column's decimal mark. Returns which columns' numbers are all integers.
        """

def with_endings(text: Bytes, lines: NDArray[np.int64], endings: list[bytes]) -> bytes:
    """The text with something added to the end of each of these lines, which must ascend."""
