"""A walk whose signs are +1 with any chance, built from walks with even chances, and its pickles.

Each vector's chance is rounded at random to ten binary digits. From the lowest digit up, each 1
gets a sign from that digit's own walk. Adding the digit's value with that sign clears it, so the
chance ends as 0 or 1, which decides the vector's sign. Each of those signs is as likely +1 as −1,
so the chance is kept exactly. A digit's errors count half as much as those of the next higher one.
"""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._walker import Walker

_BITS = 10
# The denominator of the part of a chance that lies below its last digit.
_TURN = 2**64
_LARGEST = 1e280  # entries below this cannot overflow a walk's sums, so no step fails halfway


class UnevenWalker:
    def __init__(self, rows: int, share: float, seed: int) -> None:
        self.rows, self.share, self.count = rows, share, 0
        seeds = (
            np.random.default_rng(seed).integers(_TURN, size=_BITS + 1, dtype=np.uint64).tolist()
        )
        rest, units = math.modf(share * 2**_BITS)
        self._units, self._rest = int(units), int(rest * _TURN)
        # That part is added up from a random start, and each time the sum passes `_TURN`, one
        # vector's chance is rounded up and not down.
        self._position = seeds.pop()
        self._walkers = {bit: Walker(rows, seeds[bit]) for bit in self._bits_in_use()}
        self._first_errors = np.zeros(rows)
        self._lock = threading.Lock()

    def _bits_in_use(self) -> range:
        lowest = (self._units & -self._units).bit_length() - 1 if self._units else _BITS
        return range(0 if self._rest else lowest, _BITS)

    def step(self, values: NDArray[np.float64], indices: NDArray[np.int64] | None) -> int:
        """The sign, or 0 if the vector is refused, which leaves the walk as it was."""
        if not abs(values).max(initial=0) < _LARGEST:
            return 0
        if indices is not None and len(indices):
            ordered = np.sort(indices)
            if ordered[0] < 0 or ordered[-1] >= self.rows or (ordered[1:] == ordered[:-1]).any():
                return 0
        with self._lock:
            gain, self._position = divmod(self._position + self._rest, _TURN)
            units = self._units + gain
            if self._rest:
                error = 2 * (units / 2**_BITS - self.share)
                self._first_errors[slice(None) if indices is None else indices] += error * values
            for bit, walker in self._walkers.items():
                if units >> bit & 1:
                    units += walker.step(values, indices) << bit
            self.count += 1
        return 1 if units else -1

    def sums(self) -> NDArray[np.float64]:
        with self._lock:
            parts = (w.state()[0] * 2.0 ** (bit + 1 - _BITS) for bit, w in self._walkers.items())
            return sum(parts, self._first_errors.copy())

    def stored(self) -> dict[str, Any]:
        with self._lock:
            return {
                "share": self.share,
                "count": self.count,
                "position": self._position,
                "first_errors": _stored_numbers(self._first_errors),
                "walkers": {bit: store_walker(walker) for bit, walker in self._walkers.items()},
            }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "UnevenWalker":
        errors = _restored_numbers(state["first_errors"])
        self = cls(len(errors), state["share"], 0)
        self.count, self._position, self._first_errors = state["count"], state["position"], errors
        self._walkers = {bit: restore_walker(state["walkers"][bit]) for bit in self._walkers}
        return self


def store_walker(walker: Walker) -> dict[str, Any]:
    sums, random, count = walker.state()
    return {"sums": _stored_numbers(sums), "random": random, "count": count}


def restore_walker(state: dict[str, Any]) -> Walker:
    sums = _restored_numbers(state["sums"])
    walker = Walker(len(sums), 0)
    walker.restore(sums, state["random"], state["count"])
    return walker


def _stored_numbers(numbers: NDArray[np.float64]) -> bytes:
    return numbers.astype("<f8").tobytes()  # not an array, whose pickle depends on NumPy's version


def _restored_numbers(data: bytes) -> NDArray[np.float64]:
    numbers = np.frombuffer(data, "<f8").astype(np.float64)
    if not np.isfinite(numbers).all():
        raise ValueError("this saved Walk is corrupt: its sums are not finite")
    return numbers
