"""Each row's chance of being drawn."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._coloring import check_chances
from spencer._inputs import real_array, refuse_non_finite
from spencer._tables import as_vector, read_masses


def chances_of(p: Any, rows: int) -> NDArray[np.float64]:
    given = real_array(p, "p")
    if given.ndim == 0:
        size = float(given)
        if 0 < size < 1:
            return np.full(rows, size)
        if size == 1 and not isinstance(p, numbers.Integral):
            raise ValueError(f"p is {p!r}; pass 1 for a sample of one row, or {rows} for all")
        if isinstance(p, bool) or not (size.is_integer() and 0 <= size <= rows):
            raise ValueError(
                f"p is {p!r}; one number must be a sample size from 0 to the {rows} rows of X, "
                "or a chance below 1"
            )
        return np.full(rows, size / max(rows, 1))
    if given.shape != (rows,):
        raise ValueError(f"p must have one entry per row of X, shape ({rows},), not {given.shape}")
    refuse_non_finite(given, "p")
    return check_chances(given)


def chances_by_size(sizes: Any, count: float) -> NDArray[np.float64]:
    """The chances that `sample(X, count, proportional_to=sizes)` uses, for weighting its rows.

    Parameters
    ----------
    sizes
        A size for each row, 0 or more.
    count
        The size of the sample.

    Returns
    -------
    A chance for each row. They add up to `count`, and are in proportion to the sizes, except that
    rows too large for that get 1.

    Examples
    --------
    >>> spencer.chances_by_size([1, 1, 2, 100], 2).tolist()
    [0.25, 0.25, 0.5, 1.0]
    """
    sizes = read_masses(sizes, "sizes", len(as_vector(sizes, "sizes")))
    if isinstance(count, bool) or not (isinstance(count, numbers.Real) and count >= 0):
        raise ValueError(f"count must be a number of rows, 0 or more; got {count!r}")
    if count > np.count_nonzero(sizes):
        raise ValueError(
            f"{count:g} rows are wanted, but only {np.count_nonzero(sizes)} have a size above 0"
        )
    falling = np.sort(sizes[sizes > 0])[::-1] / sizes.max()
    rests, left = np.cumsum(falling[::-1])[::-1], count - np.arange(len(falling))
    certain = np.flatnonzero(left * falling <= rests * (1 + 1e-12))[0]
    chances = sizes / sizes.max() / rests[certain] * left[certain]
    return np.asarray(np.where(chances > 1 - 1e-12, 1.0, chances))
