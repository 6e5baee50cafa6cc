"""How many rows each group should have."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import real_array


def read_sizes(sizes: Any) -> int | NDArray[np.float64]:
    """A number of groups, or else proportions or counts, checked without the rows."""
    wanted = real_array(sizes, "sizes")
    if wanted.ndim == 0 and wanted.dtype.kind in "iu" and not isinstance(sizes, bool):
        if wanted < 1:
            raise ValueError(f"sizes asks for {wanted} groups; there must be at least one")
        return int(wanted)
    if wanted.ndim != 1 or not len(wanted):
        is_share = isinstance(sizes, numbers.Real) and 0 < float(sizes) < 1
        example = f"[{sizes:g}, {1 - sizes:g}]" if is_share else "5 or [0.8, 0.2]"
        raise ValueError(
            "sizes must be a whole number of groups, or a list of proportions or counts, "
            f"such as {example}, not {sizes!r:.60}"
        )
    if not (wanted > 0).all():
        at = np.argmin(wanted > 0)
        raise ValueError(f"sizes[{at}] is {wanted[at]:g}; every size must be positive")
    if (wanted != np.round(wanted)).any():
        _check_proportions(wanted.sum(), "the rows")
    return wanted.astype(np.float64)


def group_shares(sizes: Any, rows: int) -> NDArray[np.float64]:
    """Rows per group, not yet whole, from a number of groups, proportions or counts."""
    wanted = read_sizes(sizes)
    if isinstance(wanted, int):
        _check_count(wanted, rows)
        return np.full(wanted, rows / wanted)
    _check_count(len(wanted), rows)
    if wanted.sum() == rows and (wanted == np.round(wanted)).all():
        return wanted
    _check_proportions(wanted.sum(), f"the {rows} rows")
    return np.asarray(wanted / wanted.sum() * rows)


def _check_proportions(total: float, rows: str) -> None:
    if abs(total - 1) > 1e-6:
        raise ValueError(
            f"sizes add up to {total:.10g}; proportions must add up to 1, "
            f"and whole counts to {rows} of X"
        )


def _check_count(count: int, rows: int) -> None:
    if count > rows:
        raise ValueError(f"sizes asks for {count} groups, but X has only {rows} rows")


def apportion(shares: NDArray[np.float64], held: NDArray[np.intp]) -> NDArray[np.int64]:
    """Whole sizes of at least one row. A row that is left over goes to a group that already
    holds more than its size, or else to the largest remainder.
    """
    rows = round(shares.sum())
    sizes: NDArray[np.int64] = np.maximum(np.floor(shares + 1e-9), 1).astype(np.int64)
    while sizes.sum() > rows:
        sizes[np.argmax(np.where(sizes > 1, sizes - shares, -np.inf))] -= 1
    excess = np.round(sizes - shares, 9)
    neediest = np.lexsort((excess, ~((held > sizes) & (excess < 0))))
    sizes[neediest[: rows - sizes.sum()]] += 1
    return sizes


def deal(masses: NDArray[np.int64], sizes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Cuts the units, as they come, into runs of about the given proportions. None is empty."""
    ends = np.cumsum(sizes)[:-1] * (masses.sum() / sizes.sum())
    cuts = np.searchsorted(np.cumsum(masses) - masses / 2, ends)
    steps = np.arange(1, len(sizes))
    cuts = steps + np.maximum.accumulate(np.clip(cuts - steps, 0, len(masses) - len(sizes)))
    return np.searchsorted(cuts, np.arange(len(masses)), side="right")
