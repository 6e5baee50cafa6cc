"""Brings groups of tied rows to their sizes, by solving subset sums between two at a time."""

import math
import random

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._search import Search

_SAMPLE = 24  # units from each of two groups that one exchange may move


def fit_sizes(
    folds: NDArray[np.intp],
    masses: NDArray[np.int64],
    sizes: NDArray[np.int64],
    may_move: NDArray[np.bool_],
    search: Search,
) -> NDArray[np.intp]:
    """Moves units between two groups at a time, to lower the sum of squared errors in size."""
    count = len(sizes)
    errors: list[int] = (np.bincount(folds, masses, count).astype(np.int64) - sizes).tolist()
    if not any(errors) or not may_move.any() or not search.is_running:
        return folds
    draw = random.Random(int(search.rng.integers(2**63)))
    movable = np.flatnonzero(may_move)
    ends = np.cumsum(np.bincount(folds[movable], minlength=count))[:-1]
    by_group = movable[np.argsort(folds[movable], kind="stable")]
    members = [part.tolist() for part in np.split(by_group, ends)]
    has_others = (np.bincount(folds[~may_move], minlength=count) > 0).tolist()
    mass, grain = masses.tolist(), int(np.gcd.reduce(masses))
    least, idle = math.inf, 0
    # Exchanges that gain nothing are made too: they open the way for others.
    patience = 2 if count == 2 else max(4, min(4 * count, 2000 // count))
    while any(errors) and idle < patience and search.report(1, lambda: math.inf):
        order = sorted(range(count), key=lambda g: errors[g] + draw.gauss(0, idle * grain))
        for a, b in zip(order[: count // 2], reversed(order), strict=False):
            if not search.is_running:
                break
            may_empty = has_others[a], has_others[b]
            gain = _exchange(members[a], members[b], may_empty, mass, errors[b] - errors[a], draw)
            errors[a] += gain
            errors[b] -= gain
        cost = sum(error * error for error in errors)
        least, idle = min(least, cost), 0 if cost < least else idle + 1
    fitted = folds.copy()
    for group, units in enumerate(members):
        fitted[units] = group
    return fitted


def _exchange(
    a: list[int],
    b: list[int],
    may_empty: tuple[bool, bool],
    mass: list[int],
    gap: int,
    draw: random.Random,
) -> int:
    """Shares out some units of two groups anew, so that a gains as near gap / 2 rows as can be."""
    pool = [(_pop(side, draw), side) for side in (a, b) for _ in range(min(len(side), _SAMPLE))]
    draw.shuffle(pool)
    held = sum(mass[unit] for unit, side in pool if side is a)
    # Bit s of reachable[i] tells whether some of the first i units have s rows together.
    reachable = [1]
    for unit, _ in pool:
        reachable.append(reachable[-1] | reachable[-1] << mass[unit])
    total = reachable[-1].bit_length() - 1
    allowed = (
        reachable[-1] & ~(0 if a or may_empty[0] else 1) & ~(0 if b or may_empty[1] else 1 << total)
    )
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
