"""Checks the arguments that the parts of the algorithm share."""

import math
from typing import Any

import numpy as np

from spencer._inputs import real_vector
from spencer.jss._columns import Vector


def vector(values: Any, name: str, length: int, per: str) -> Vector:
    """A finite float64 copy, with one entry `per` row or column; zeros for None."""
    if values is None:
        return np.zeros(length)
    return real_vector(values, name, length, per).astype(np.float64)


def positive(value: float, name: str, *, or_zero: bool = False) -> float:
    if not (math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        wanted = "not negative" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {wanted}, not {value!r}")
    return float(value)


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 64, dtype=np.uint64))
