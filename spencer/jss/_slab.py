"""The radius of Partial-Coloring's slab: the paper's C√(n ln(m/n + 2))."""

import math

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._operator import Operator
from spencer.jss._oracle import Answer, Oracle
from spencer.jss._parameters import Parameters

# A slab is narrowed to one row norm inside the oracle's point, but not below this share of it.
NARROWEST = 0.75


def slab_radius(
    A: Operator, target: Vector, parameters: Parameters, rng: np.random.Generator
) -> float:
    m, n = A.shape
    stretch = 1 + parameters.jitter * rng.random()
    if parameters.measured:
        return _crowded_radius(A, target, parameters.crowding, stretch)
    margin = parameters.slab * stretch * A.norm(measured=False) * math.sqrt(math.log(m / n + 2))
    return float(np.abs(target).max()) + margin


def narrow(oracle: Oracle, answer: Answer) -> None:
    """Keeps the walls pressing. Rows that move together need less room than their norms say."""
    width = float(np.abs(answer.residual).max())
    oracle.radius = min(oracle.radius, max(width - oracle.norm, NARROWEST * width))


def _crowded_radius(A: Operator, target: Vector, crowding: float, stretch: float) -> float:
    """The radius for rows that have their own norms and start off center.

    A random point presses on a wall z row norms away with a chance of about exp(−z²/2). The radius
    is where these chances add up to crowding · n. For equal rows at the center, that is the
    paper's form: s√(2 ln(m / (crowding · n))).
    """
    largest = A.norm(measured=True)
    norms = np.maximum(A.row_norms * stretch, 1e-9 * largest)
    offsets, allowed = np.abs(target), 2 * crowding * A.shape[1]
    low, high = max(0, offsets.max() - 8 * largest), offsets.max() + 8 * largest
    for _ in range(12):
        radius = (low + high) / 2
        near, far = (radius - offsets) / norms, np.minimum((radius + offsets) / norms, 30)
        # A row that starts beyond its wall costs more, the further it has to be brought back.
        pressure = np.exp(-0.5 * np.clip(near, 0, 30) ** 2) - np.minimum(near, 0)
        crowded = pressure.sum() + np.exp(-0.5 * far**2).sum() > allowed
        low, high = (radius, high) if crowded else (low, radius)
        A.progress.add(0)
    return float(high)
