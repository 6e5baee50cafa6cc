"""How many rows each group should have, and how near whole units can come to that."""

import numbers
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._arrays import real_array

_SAMPLE = 24  # units from each of two groups that one exchange may move


def group_sizes(sizes: Any, rows: int) -> NDArray[np.int64]:
    """Rows per group, from a number of groups, proportions or counts."""
    wanted = real_array(sizes, "sizes")
    if wanted.ndim == 0 and wanted.dtype.kind in "iu" and not isinstance(sizes, bool):
        count = int(wanted)
        if count < 1:
            raise ValueError(f"sizes asks for {count} groups; there must be at least one")
        _check_count(count, rows)
        return rows // count + (np.arange(count) < rows % count).astype(np.int64)
    if wanted.ndim != 1 or not len(wanted):
        is_share = isinstance(sizes, numbers.Real) and 0 < float(sizes) < 1
        example = f"[{sizes:g}, {1 - sizes:g}]" if is_share else "5 or [0.8, 0.2]"
        raise ValueError(
            "sizes must be a whole number of groups, or a list of proportions or counts, "
            f"such as {example}, not {sizes!r:.60}"
        )
    wanted = wanted.astype(np.float64)
    if not (wanted > 0).all():
        at = np.argmin(wanted > 0)
        raise ValueError(f"sizes[{at}] is {wanted[at]:g}; every size must be positive")
    _check_count(len(wanted), rows)
    total = wanted.sum()
    if total == rows and (wanted == np.round(wanted)).all():
        return wanted.astype(np.int64)
    if abs(total - 1) > 1e-6:
        raise ValueError(
            f"sizes add up to {total:.10g}; proportions must add up to 1, "
            f"and whole counts to the {rows} rows of X"
        )
    return _apportion(wanted / total * rows, rows)


def _check_count(count: int, rows: int) -> None:
    if count > rows:
        raise ValueError(f"sizes asks for {count} groups, but X has only {rows} rows")


def _apportion(shares: NDArray[np.float64], rows: int) -> NDArray[np.int64]:
    """Largest remainders first, and at least one row each."""
    sizes: NDArray[np.int64] = np.maximum(np.floor(shares + 1e-9), 1).astype(np.int64)
    while sizes.sum() > rows:
        sizes[np.argmax(np.where(sizes > 1, sizes - shares, -np.inf))] -= 1
    neediest = np.argsort(np.round(sizes - shares, 9), kind="stable")
    sizes[neediest[: rows - sizes.sum()]] += 1
    return sizes


def deal(masses: NDArray[np.int64], sizes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Cuts the units, as they come, into runs of about the given proportions. None is empty."""
    ends = np.cumsum(sizes)[:-1] * (masses.sum() / sizes.sum())
    cuts = np.searchsorted(np.cumsum(masses) - masses / 2, ends)
    steps = np.arange(1, len(sizes))
    cuts = steps + np.maximum.accumulate(np.clip(cuts - steps, 0, len(masses) - len(sizes)))
    return np.searchsorted(cuts, np.arange(len(masses)), side="right")


def fit_sizes(
    folds: NDArray[np.intp],
    masses: NDArray[np.int64],
    sizes: NDArray[np.int64],
    rng: np.random.Generator,
) -> NDArray[np.intp]:
    """Moves units between two groups at a time, to lower the sum of squared errors in size."""
    count = len(sizes)
    errors: list[int] = (np.bincount(folds, masses, count).astype(np.int64) - sizes).tolist()
    if not any(errors):
        return folds
    draw = random.Random(int(rng.integers(2**63)))
    ends = np.cumsum(np.bincount(folds, minlength=count))[:-1]
    members = [part.tolist() for part in np.split(np.argsort(folds, kind="stable"), ends)]
    mass, grain = masses.tolist(), int(np.gcd.reduce(masses))
    least, idle = np.inf, 0
    # Exchanges that gain nothing are made too: they open the way for others.
    while any(errors) and idle < (2 if count == 2 else max(4, min(12 * count, 2000 // count))):
        order = sorted(range(count), key=lambda g: errors[g] + draw.gauss(0, idle * grain))
        for a, b in zip(order[: count // 2], reversed(order), strict=False):
            gain = _exchange(members[a], members[b], mass, errors[b] - errors[a], draw)
            errors[a] += gain
            errors[b] -= gain
        cost = sum(error * error for error in errors)
        least, idle = min(least, cost), 0 if cost < least else idle + 1
    fitted = np.empty_like(folds)
    for group, units in enumerate(members):
        fitted[units] = group
    return fitted


def _exchange(a: list[int], b: list[int], mass: list[int], gap: int, draw: random.Random) -> int:
    """Shares out some units of two groups anew, so that a gains as near gap / 2 rows as can be."""
    pool = [(_pop(side, draw), side) for side in (a, b) for _ in range(min(len(side), _SAMPLE))]
    draw.shuffle(pool)
    held = sum(mass[unit] for unit, side in pool if side is a)
    # Bit s of reachable[i] tells whether some of the first i units have s rows together.
    reachable = [1]
    for unit, _ in pool:
        reachable.append(reachable[-1] | reachable[-1] << mass[unit])
    total = reachable[-1].bit_length() - 1
    allowed = reachable[-1] & ~(0 if a else 1) & ~(0 if b else 1 << total)
    goal = min(max(held + (gap + draw.getrandbits(1)) // 2, 0), total)
    below, above = allowed & ((2 << goal) - 1), allowed >> goal
    nearest = [below.bit_length() - 1] if below else []
    nearest += [goal + (above & -above).bit_length() - 1] if above else []
    left = chosen = min(nearest, key=lambda rows: (abs(2 * (rows - held) - gap), draw.random()))
    for (unit, side), before in zip(reversed(pool), reversed(reachable[:-1]), strict=True):
        can_join = left >= mass[unit] and before >> (left - mass[unit]) & 1
        if can_join and (not before >> left & 1 or (side is a) != (draw.random() < 1 / len(pool))):
            a.append(unit)
            left -= mass[unit]
        else:
            b.append(unit)
    return chosen - held


def _pop(units: list[int], draw: random.Random) -> int:
    at = draw.randrange(len(units))
    units[at], units[-1] = units[-1], units[at]
    return units.pop()
