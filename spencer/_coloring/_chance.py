"""What a random coloring gives, for comparison."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._coloring._measure import row_sums
from spencer._inputs import as_matrix, magnitude, squeezed

_DRAWS = 5


def random_signs(rng: np.random.Generator, count: int) -> NDArray[np.int64]:
    signs = rng.integers(2, size=count, dtype=np.int64)
    signs *= 2
    signs -= 1
    return signs


def random_row_sums(A: Any, columns: int, rng: Any, target: Any = None) -> NDArray[Any]:
    """The row sums of the median one of a few random colorings, so that no fluke is shown."""
    # Seeded afresh: the search may have drawn its own first coloring from the same seed.
    generator = np.random.default_rng([int(np.random.default_rng(rng).integers(2**63)), 1])
    matrix = as_matrix(A)
    draws = [
        row_sums(matrix, random_signs(generator, columns), target=target) for _ in range(_DRAWS)
    ]
    return sorted(draws, key=magnitude)[_DRAWS // 2]


def random_discrepancy(A: Any, rng: Any) -> float:
    matrix, _ = squeezed(as_matrix(A))
    return magnitude(random_row_sums(matrix, matrix.shape[1], rng))
