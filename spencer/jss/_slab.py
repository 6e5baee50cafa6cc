"""The radius of Partial-Coloring's slab: the paper's C√(n ln(m/n + 2))."""

import math

import numpy as np

from spencer.jss._columns import Vector, largest_size
from spencer.jss._operator import Operator
from spencer.jss._oracle import Answer, Oracle
from spencer.jss._parameters import Parameters

# A slab is narrowed to s less than the point's largest error, but not below this share of it.
NARROWEST = 0.75
# A slab is widened by this share of the distance to a point outside it.
GIVE = 0.5
# On a sparse matrix with more columns than this, the radius is set from a sample of the rows.
SAMPLED_COLUMNS = 2048


def slab_radius(
    A: Operator, target: Vector, parameters: Parameters, rng: np.random.Generator
) -> float:
    m, n = A.shape
    stretch = 1 + parameters.jitter * rng.random()
    if parameters.measured:
        return _crowded_radius(A, target, parameters.crowding, stretch, rng)
    margin = parameters.slab * stretch * A.norm(measured=False) * math.sqrt(math.log(m / n + 2))
    return float(np.abs(target).max()) + margin


def narrow(oracle: Oracle, answer: Answer) -> None:
    """Moves the walls in past the oracle's point, so that they go on lowering its row sums."""
    width = largest_size(answer.residual)
    oracle.radius = min(oracle.radius, max(width - oracle.norm, NARROWEST * width))


def widen(oracle: Oracle, residual: Vector) -> None:
    """Moves the walls out toward a point that froze too little, so that more can freeze."""
    oracle.radius += GIVE * max(float(np.abs(residual).max()) - oracle.radius, 0)


def _crowded_radius(
    A: Operator, target: Vector, crowding: float, stretch: float, rng: np.random.Generator
) -> float:
    """The radius for rows that have their own norms and start off center.

    A random point reaches a wall z row norms away with a chance of about exp(−z²/2). The radius
    is where these chances add up to crowding · n. For equal rows at the center, that is the
    paper's form: s√(2 ln(m / (crowding · n))).
    """
    unit, farthest = A.norm(measured=True), float(np.abs(target).max())
    (m, n), norms, pressed = A.shape, A.row_norms, crowding * A.shape[1]
    if A.columns.is_sparse and n > SAMPLED_COLUMNS:
        rows = rng.integers(m, size=math.ceil(m * SAMPLED_COLUMNS / n))
        norms, target, pressed = norms[rows], target[rows], pressed * len(rows) / m
    # Distances are in units of s, and from the worst row's error, so single precision is enough.
    norms = np.maximum(norms * (stretch / unit), 1e-9).astype(np.float32)
    gaps = np.minimum((farthest + np.outer([-1, 1], np.abs(target))) / unit, 1e9).astype(np.float32)
    low, high = max(-8.0, -farthest / unit), 8.0
    for _ in range(12):
        margin = (low + high) / 2
        z = (gaps + margin) / norms
        # A row that starts beyond its wall costs more, the further it has to be brought back.
        pressure = np.exp(-0.5 * np.clip(z, 0, 10) ** 2).sum() - np.minimum(z, 0).sum()
        low, high = (margin, high) if pressure > 2 * pressed else (low, margin)
        A.progress.add(0)
    return max(farthest + high * unit, 0)
