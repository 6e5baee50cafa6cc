"""How large each group should be."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import real_array


def read_sizes(sizes: Any, are_amounts: bool = False) -> int | NDArray[np.float64]:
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
    if not are_amounts and (wanted != np.round(wanted)).any():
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


def are_counts(sizes: Any) -> bool:
    """Whether valid sizes are counts of rows. Proportions add up to 1, and counts to more."""
    return np.ndim(sizes) == 1 and np.sum(sizes) > 1.5


def total_shares(sizes: Any, rows: int, total: float) -> NDArray[np.float64]:
    """Each group's share, from a number of groups, proportions, or amounts of the total size."""
    wanted = read_sizes(sizes, are_amounts=True)
    _check_count(wanted if isinstance(wanted, int) else len(wanted), rows)
    if isinstance(wanted, int):
        return np.full(wanted, 1 / wanted)
    if min(abs(wanted.sum() - 1), abs(wanted.sum() / total - 1)) > 1e-6:
        raise ValueError(
            f"sizes add up to {wanted.sum():.10g}; with `size_by` they do not count rows, "
            f"and must add up to 1, or to its total of {total:.10g}"
        )
    return np.asarray(wanted / wanted.sum())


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
    """Rounds the groups' shares of the rows to whole sizes, each at least 1.

    `held` counts the rows that are fixed in each group. A row that is left over goes first to a
    group that has more of those than its size, and otherwise to the largest remainder.
    """
    rows = round(shares.sum())
    sizes: NDArray[np.int64] = np.maximum(np.floor(shares + 1e-9), 1).astype(np.int64)
    if sizes.sum() == rows:
        return sizes
    while sizes.sum() > rows:
        sizes[np.argmax(np.where(sizes > 1, sizes - shares, -np.inf))] -= 1
    excess = np.round(sizes - shares, 9)
    neediest = np.lexsort((excess, ~((held > sizes) & (excess < 0))))
    sizes[neediest[: rows - sizes.sum()]] += 1
    return sizes


def attainable(
    wanted: NDArray[Any], loads: NDArray[Any], fixed: NDArray[np.intp] | None
) -> NDArray[np.float64]:
    """The sizes nearest to `wanted` that units with these loads allow.

    A group must be too large if its fixed units, or one huge unit, overfill it. All the other
    groups then shrink in proportion.
    """
    fixed = np.full(len(loads), -1) if fixed is None else fixed
    least = np.bincount(fixed[fixed >= 0], loads[fixed >= 0], len(wanted)).astype(np.float64)
    heaviest = np.sort(loads[fixed < 0])[::-1]
    sizes, is_full, total = wanted.astype(np.float64), np.zeros(len(wanted), bool), wanted.sum()
    while True:
        over = ~is_full & (least > sizes)
        if not over.any():
            # Each free unit that fits in no group goes to one of those with the most room.
            room = np.where(is_full, -np.inf, sizes - least)
            count = min(np.count_nonzero(heaviest > room.max()), np.count_nonzero(~is_full) - 1)
            if count <= 0:
                return sizes
            roomiest = np.argsort(-room, kind="stable")[:count]
            least[roomiest] += heaviest[:count]
            over[roomiest], heaviest = True, heaviest[count:]
        is_full |= over
        if is_full.all():
            return least
        scale = max(total - least[is_full].sum(), 1e-9 * total) / wanted[~is_full].sum()
        sizes = np.where(is_full, least, wanted * scale)
