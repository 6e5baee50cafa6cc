"""Partial-Coloring: a point of the cube with many coordinates at ±1 and small row sums."""

import math
from typing import Any

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._inputs import vector
from spencer.jss._operator import Operator, as_operator
from spencer.jss._parameters import Parameters
from spencer.jss._solve import solve


def partial_coloring(
    A: Any,
    scale: Any = None,
    *,
    target: Any = None,
    toward: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
) -> Vector:
    """An x in [−1, 1]ⁿ, with many entries at ±1, that keeps max|A @ (scale * x) − target| small.

    `scale` is the diagonal of the paper's Λ, with entries in [0, 1]. Where `toward` is not zero,
    the Gaussian objective takes its sign, so that x leans that way.
    """
    parameters, rng, A = parameters or Parameters(), np.random.default_rng(rng), as_operator(A)
    m, n = A.shape
    if scale is not None:
        scale = vector(scale, "scale", n, "column")
        if scale.min() < 0 or scale.max() > 1:
            raise ValueError("every entry of scale must lie between 0 and 1")
        A = A.scaled(scale)
    A, target = A.rounded(), vector(target, "target", m, "row")
    toward = vector(toward, "toward", n, "column")
    g = rng.standard_normal(n)
    g = np.where(toward == 0, g, np.copysign(g, toward))

    # Columns of large support would slow every step that draws them. They get random signs.
    supports = A.supports()
    large = supports > max(1, parameters.large_support * math.log(n)) * supports.mean()
    x = np.where(large, np.sign(g), 0.0)
    if large.any():
        target -= A.product(x)
    rest = np.flatnonzero(~large)
    A, g = A.select(rest), g[rest]

    radius = slab_radius(A, target, parameters.crowding, 1 + parameters.jitter * rng.random())
    least = parameters.least_value * float(np.abs(g).sum())
    solution = solve(A, g, radius, target=target, least=least, parameters=parameters, rng=rng)
    x[rest] = round_near(solution.x, parameters.near, rng)
    return x


def slab_radius(A: Operator, target: Vector, crowding: float, stretch: float) -> float:
    """The paper's C√(n ln(m/n + 2)), for rows that have their own norms and start off center.

    A random point presses on a wall z row norms away with a chance of about exp(−z²/2). The radius
    is where these chances add up to crowding · n. For equal rows at the center, that is the
    paper's form: s√(2 ln(m / (crowding · n))).
    """
    norms = np.maximum(A.row_norms * stretch, 1e-9 * A.norm)
    offsets, allowed = np.abs(target), 2 * crowding * A.shape[1]
    low, high = max(0, offsets.max() - 8 * A.norm), offsets.max() + 8 * A.norm
    for _ in range(12):
        radius = (low + high) / 2
        near, far = (radius - offsets) / norms, np.minimum((radius + offsets) / norms, 30)
        # A row that starts beyond its wall costs more, the further it has to be brought back.
        pressure = np.exp(-0.5 * np.clip(near, 0, 30) ** 2) - np.minimum(near, 0)
        crowded = pressure.sum() + np.exp(-0.5 * far**2).sum() > allowed
        low, high = (radius, high) if crowded else (low, radius)
        A.progress.add(0)
    return float(high)


def round_near(x: Vector, near: float, rng: np.random.Generator) -> Vector:
    """Rounds each coordinate within `near` of ±1 to a sign with the same mean."""
    signs = np.where(rng.uniform(-1, 1, len(x)) < x, 1.0, -1.0)
    return np.where(np.abs(x) >= 1 - near, signs, x)
