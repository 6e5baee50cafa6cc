from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._source import Bytes

def count_lines(text: Bytes | memoryview) -> int: ...
def scan_entries(
    text: Bytes | memoryview,
    height: int,
    width: int,
    rows: NDArray[np.int32],
    columns: NDArray[np.int32],
    values: NDArray[Any],
    pattern: bool,
) -> tuple[int, int]:
    """Reads Matrix Market entries, with indices unless `rows` is empty.

    Returns how many were read, and the offset at which reading stopped.
    """

def scan_lists(text: Bytes, values: NDArray[np.int64], ends: NDArray[np.int64]) -> tuple[int, int]:
    """Reads lines of natural numbers into `values`, and where each line ends there into `ends`.

    Returns how many lines were read, and the offset at which reading stopped.
    """
