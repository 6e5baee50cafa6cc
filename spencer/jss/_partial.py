"""Partial-Coloring: a point of the cube with many coordinates at ±1 and small row sums."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spencer.jss._columns import Indices, Vector
from spencer.jss._feasibility import Feasibility
from spencer.jss._inputs import vector
from spencer.jss._operator import Operator
from spencer.jss._optimize import Optimizer
from spencer.jss._packing import as_operator
from spencer.jss._parameters import Parameters
from spencer.jss._slab import narrow, slab_radius, widen
from spencer.jss._solve import solve
from spencer.jss._tuning import LEAST_ROOM, OBJECTIVE_ODDS, ROOM_POWER, for_sparse

# The objective weighs a column by this power of its largest entry.
SIZE_POWER = 3
# A coordinate may be pushed to ±1 if that moves the row sums by this share of a usual column.
CHEAP_PUSH = 0.25
# Each new value Λ is this share as far as the last one was from the highest possible, ‖g‖₁.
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
    """Find an x in [−1, 1]ⁿ with many entries at ±1 and a small max|A @ (scale * x) − target|.

    This is the paper's Partial-Coloring. It draws a Gaussian vector g, and makes ⟨g, x⟩ large while
    it keeps the row sums small. That drives many entries of x to ±1.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    scale
        A factor from 0 to 1 for each column: the diagonal of the paper's Λ. The default is ones.
    target
        One number per row. The default is zeros.
    toward
        One number per column. Where it is not zero, g takes its sign, so that x leans that way, and
        only that end of [−1, 1] counts toward the share below.
    parameters
        The constants of the algorithm. The default is `Parameters()`.
    rng
        A seed or a NumPy generator. One seed gives one result.

    Returns
    -------
    A float array x. At least the share `parameters.least_frozen` of its entries are ±1.

    Examples
    --------
    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> x = spencer.jss.partial_coloring(A, rng=0)
    >>> print(np.mean(np.abs(x) == 1) >= 0.1, np.abs(A @ x).max() < 15)
    True True
    """
    parameters, rng, A = parameters or Parameters(), np.random.default_rng(rng), as_operator(A)
    m, n = A.shape
    # Large entries are frozen first, while there are columns left to make up for them.
    weights = (A.scale / (A.scale.max() or 1)) ** SIZE_POWER if parameters.leaning else np.ones(n)
    is_tuned = (
        parameters.sparse_tuning and parameters.narrowing and A.exact.source.survey.is_scattered
    )
    if scale is not None:
        scale = vector(scale, "scale", n, "column")
        if scale.min() < 0 or scale.max() > 1:
            raise ValueError("every entry of scale must lie between 0 and 1")
        A = A.scaled(scale)
        if is_tuned:
            weights /= (scale + LEAST_ROOM) ** ROOM_POWER
    A, target = A.rounded(), vector(target, "target", m, "row")
    toward = vector(toward, "toward", n, "column")

    if is_tuned:
        parameters = for_sparse(parameters, A)
    wanted = math.ceil(parameters.least_frozen * n)
    lengths = A.column_norms / (A.column_norms.max() or 1)
    allowed = CHEAP_PUSH * math.sqrt(np.mean(lengths**2)) if parameters.narrowing else 0
    odds = OBJECTIVE_ODDS if is_tuned else 1
    for point in _points(A, target, toward, weights, odds, parameters, rng):
        x = round_near(point, parameters.near, rng)
        # What is missing from the share is made up by the coordinates that cost least to push.
        ends = np.where(np.where(toward == 0, x, toward) < 0, -1.0, 1.0)
        costs = np.abs(ends - x) * lengths
        cheapest = _lowest(costs, wanted)
        x[cheapest] = ends[cheapest]
        if costs[cheapest].max() <= allowed:
            break
    return x


def round_near(x: Vector, near: float, rng: np.random.Generator) -> Vector:
    """Rounds each coordinate within `near` of ±1 to a sign with the same mean."""
    signs = 2.0 * (rng.uniform(-1, 1, len(x)) < x) - 1
    return np.where(np.abs(x) >= 1 - near, signs, x)


def _lowest(costs: Vector, count: int) -> Indices:
    """Where the `count` lowest costs are. Of equal ones, the first are taken."""
    limit = np.partition(costs, count - 1)[count - 1]
    return np.concatenate([np.flatnonzero(costs < limit), np.flatnonzero(costs == limit)])[:count]


def _points(
    A: Operator,
    target: Vector,
    toward: Vector,
    weights: Vector,
    odds: float,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Iterator[Vector]:
    """Points that do well on a Gaussian objective. The caller takes more if too little froze."""
    (m, n), supports = A.shape, A.supports()
    # Columns with very many entries would slow every step that draws them. They get random signs.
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
            for point in _narrowed(B, g, radius, center, odds, parameters, rng):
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
    odds: float,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Iterator[Vector]:
    """For each of some rising values Λ of the objective, a point with small row sums.

    Solve fixes the slab and seeks the highest value. This fixes the value and lets the slab move.
    """
    # A row can be left out if it can neither reach its walls nor pass the worst row's error.
    live = np.flatnonzero(np.abs(target) + A.reach() >= min(radius, np.abs(target).max()))
    if 2 * len(live) < len(target):
        A, target = A.select_rows(live), target[live]
    optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
    program = Feasibility(optimizer, g, radius, odds)
    for search in range(parameters.searches):
        share = 1 - (1 - parameters.least_value) * SLACK_KEPT**search
        outcome = program.run(share, None if search else narrow)
        yield outcome.x
        widen(program.oracle, outcome.residual)
