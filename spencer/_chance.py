"""What a random coloring gives, for comparison."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._measure import row_sums

_DRAWS = 5


def random_row_sums(A: Any, columns: int, rng: Any, target: Any = None) -> NDArray[Any]:
    """Of the median among a few random colorings, so that the comparison is no fluke."""
    # Seeded afresh: the search may have drawn its own first coloring from the same seed.
    generator = np.random.default_rng([int(np.random.default_rng(rng).integers(2**63)), 1])
    draws = [
        row_sums(A, 2 * generator.integers(2, size=columns) - 1, target=target)
        for _ in range(_DRAWS)
    ]
    draws.sort(key=lambda sums: np.abs(sums).max(initial=0))
    return draws[_DRAWS // 2]
