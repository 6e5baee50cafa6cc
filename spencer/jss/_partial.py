"""Partial-Coloring: a point of the cube with many coordinates at ±1 and small row sums."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._feasibility import Feasibility
from spencer.jss._inputs import vector
from spencer.jss._operator import Operator
from spencer.jss._optimize import Optimizer
from spencer.jss._packing import as_operator
from spencer.jss._parameters import Parameters
from spencer.jss._slab import narrow, slab_radius, widen
from spencer.jss._solve import solve

# The objective weighs a column by this power of its largest entry.
SIZE_POWER = 3
# A coordinate may be pushed to ±1 if that moves the row sums by this share of a usual column.
CHEAP_PUSH = 0.25
# Each new Λ leaves this share of the last one's distance from ‖g‖₁.
SLACK_KEPT = 0.7


def partial_coloring(
    A: Any,
    scale: Any = None,
    *,
    target: Any = None,
    toward: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
) -> Vector:
    """An x in [−1, 1]ⁿ that keeps max|A @ (scale * x) − target| small.

    At least the share `parameters.least_frozen` of its entries are ±1. `scale` is the diagonal of
    the paper's Λ, with entries in [0, 1]. Where `toward` is not zero, the Gaussian objective takes
    its sign, so that x leans that way, and only that end counts toward the share.
    """
    parameters, rng, A = parameters or Parameters(), np.random.default_rng(rng), as_operator(A)
    m, n = A.shape
    # Large entries are frozen first, while there are columns left to make up for them.
    weights = (A.scale / (A.scale.max() or 1)) ** SIZE_POWER if parameters.leaning else np.ones(n)
    if scale is not None:
        scale = vector(scale, "scale", n, "column")
        if scale.min() < 0 or scale.max() > 1:
            raise ValueError("every entry of scale must lie between 0 and 1")
        A = A.scaled(scale)
    A, target = A.rounded(), vector(target, "target", m, "row")
    toward = vector(toward, "toward", n, "column")

    wanted = math.ceil(parameters.least_frozen * n)
    lengths = A.column_norms / (A.column_norms.max() or 1)
    allowed = CHEAP_PUSH * math.sqrt(np.mean(lengths**2)) if parameters.narrowing else 0
    for point in _points(A, target, toward, weights, parameters, rng):
        x = round_near(point, parameters.near, rng)
        # What is missing from the share is made up by the coordinates that cost least to push.
        ends = np.where(np.where(toward == 0, x, toward) < 0, -1.0, 1.0)
        costs = np.abs(ends - x) * lengths
        cheapest = np.argsort(costs, kind="stable")[:wanted]
        x[cheapest] = ends[cheapest]
        if costs[cheapest].max() <= allowed:
            break
    return x


def round_near(x: Vector, near: float, rng: np.random.Generator) -> Vector:
    """Rounds each coordinate within `near` of ±1 to a sign with the same mean."""
    signs = np.where(rng.uniform(-1, 1, len(x)) < x, 1.0, -1.0)
    return np.where(np.abs(x) >= 1 - near, signs, x)


def _points(
    A: Operator,
    target: Vector,
    toward: Vector,
    weights: Vector,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Iterator[Vector]:
    """Solutions of the Gaussian program, for as long as the last one freezes too little."""
    (m, n), supports = A.shape, A.supports()
    # Columns of large support would slow every step that draws them. They get random signs.
    large = supports > max(1, parameters.large_support * math.log(n)) * supports.mean()
    rest = np.flatnonzero(~large)
    for _ in range(1 + parameters.retries):
        g = rng.standard_normal(n)
        g = np.where(toward == 0, g, np.copysign(g, toward))
        if m > parameters.many_rows * n * n:
            yield np.sign(g)
            return
        x = np.where(large, np.sign(g), 0.0)
        center = target - A.product(x) if large.any() else target
        B, g = A.select(rest), (weights * g)[rest]
        radius = slab_radius(B, center, parameters, rng)
        if parameters.narrowing:
            for point in _narrowed(B, g, radius, center, parameters, rng):
                x[rest] = point
                yield x
            return
        least = parameters.least_value * float(np.abs(g).sum())
        x[rest] = solve(B, g, radius, target=center, least=least, parameters=parameters, rng=rng).x
        yield x


def _narrowed(
    A: Operator,
    g: Vector,
    radius: float,
    target: Vector,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Iterator[Vector]:
    """Solve turned around: for each of some rising values Λ, a point in a narrow slab."""
    # A row that cannot get as far out as another already is needs no attention.
    live = np.flatnonzero(np.abs(target) + A.reach() >= min(radius, np.abs(target).max()))
    if 2 * len(live) < len(target):
        A, target = A.select_rows(live), target[live]
    program = Feasibility(Optimizer(A, target=target, parameters=parameters, rng=rng), g, radius)
    for search in range(parameters.searches):
        share = 1 - (1 - parameters.least_value) * SLACK_KEPT**search
        outcome = program.run(share, None if search else narrow)
        yield outcome.x
        widen(program.oracle, outcome.residual)
