"""Solve: maximizes ⟨v, x⟩ over the cube and a slab, by a search on the value Λ."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._duality import cube_bound
from spencer.jss._feasibility import Feasibility, Outcome
from spencer.jss._inputs import positive, vector
from spencer.jss._operator import Operator
from spencer.jss._optimize import Optimizer
from spencer.jss._oracle import Answer, Oracle
from spencer.jss._packing import as_operator, checked
from spencer.jss._parameters import Parameters
from spencer.jss._progress import Monitor, Progress
from spencer.jss._shrink import Shrinker

# With `accuracy`, the search is repeated up to so many times, each with twice the samples.
DOUBLINGS = 10
LEAST_DELTA, GREATEST_DELTA = 1e-4, 10.0


@dataclasses.dataclass(frozen=True)
class Solution:
    """A point x of the cube, for which `residual` is A @ x − target."""

    x: Vector
    residual: Vector
    #: ⟨v, x⟩.
    value: float
    #: Proved: no point of the cube and the slab has a greater value.
    upper_bound: float


def solve(
    A: Any,
    v: Any,
    radius: float,
    accuracy: float | None = None,
    *,
    target: Any = None,
    least: float = -math.inf,
    parameters: Parameters | None = None,
    rng: Any = None,
    monitor: Monitor | None = None,
) -> Solution:
    """Nearly maximizes ⟨v, x⟩ over x in [−1, 1]ⁿ with max|A @ x − target| ≤ radius.

    The point is inside the slab, with two exceptions, which `residual` shows. One is a slab in
    which no interior point was found. The other is `least`: the value asked for never goes below
    it, and if no point of that value was found in the slab, the slab gives way.

    With `accuracy`, the work is doubled until the point is inside and upper_bound − value is at
    most accuracy · n. If ten doublings, about 2000 times the first work, do not get there, or the
    slab is flat or proved empty, the best point is returned with a RuntimeWarning.

    `monitor` is called many times a second with the share of that budget spent. If it returns
    True, the best point so far is returned.
    """
    parameters, rng = parameters or Parameters(), np.random.default_rng(rng)
    A, progress = (A, A.progress) if isinstance(A, Operator) else (checked(A), Progress())
    m, n = A.shape
    v, target = vector(v, "v", n, "column"), vector(target, "target", m, "row")
    radius = positive(radius, "radius", or_zero=True)
    allowed = math.inf if accuracy is None else n * positive(accuracy, "accuracy")
    if math.isnan(least):
        raise ValueError("least must be a number, not nan")
    most = float(np.abs(v).sum())
    stages = 1 if accuracy is None else 1 + DOUBLINGS

    def rank(point: Solution) -> tuple[float, float, float]:
        outside = max(float(np.abs(point.residual).max()) - radius, 0)
        return min(point.value, least), -outside, point.value

    bound = ceiling = cube_bound(v)
    best = Solution(np.zeros(n), -target, 0.0, bound)
    passes = parameters.searches * parameters.rounds * (2 * parameters.samples + 2)
    search = _newton if parameters.newton else _bisect
    with progress.watched(monitor):
        A = as_operator(A, progress)
        optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
        program = Feasibility(optimizer, v, radius)
        shrink = Shrinker(A, target, radius, parameters, rng)
        if monitor is not None:
            progress.expected = (2**stages - 1) * passes * A.columns.entries
        for stage in range(stages):
            samples = parameters.samples * 2**stage
            optimizer._samples = samples
            has_interior = shrink.seek_center(samples)
            for outcome in search(program, min(least / most, 1) if most else 0):
                bound = min(bound, math.nextafter(most * program.bound(outcome), math.inf))
                x, residual = shrink(outcome.x, v, least)
                found = Solution(x, residual, float(v @ x), bound)
                # A slab with no interior has no better test of a point than that it came last.
                best = max(best, found, key=rank) if has_interior else found
                is_inside = np.abs(best.residual).max() <= radius
                if accuracy is not None and is_inside and bound - best.value <= allowed:
                    return dataclasses.replace(best, upper_bound=bound)
            if bound < -ceiling or radius == 0:
                break  # more work would find no point inside
        if accuracy is not None:
            warnings.warn(_shortfall(best, bound, ceiling, radius), RuntimeWarning, stacklevel=2)
    return dataclasses.replace(best, upper_bound=bound)


def _bisect(program: Feasibility, low: float) -> Iterator[Outcome]:
    """The paper's binary search. Values are shares of ‖v‖₁, and none is below `low`."""
    # Without a target, x = 0 is in the slab and has the value 0.
    low, high = max(low, -1 if program.oracle.target.any() else 0), 1.0
    for _ in range(program.parameters.searches):
        share = (low + high) / 2
        outcome = program.run(share)
        low, high = (low, share) if outcome.failed else (share, high)
        yield outcome


def _newton(program: Feasibility, low: float) -> Iterator[Outcome]:
    """Each Λ is the guess at the optimum that the last one left."""
    radius = program.oracle.radius

    def steer(oracle: Oracle, answer: Answer) -> None:
        """A fixed δ would pull x inward even where the slab is slack, and so stall the search."""
        width = float(np.abs(answer.residual).max())
        ratio = 2.0 if width >= 2 * radius else max(width / radius, 0.5)
        oracle.radius = radius
        if oracle.v @ answer.x < low * program.most:
            ratio, oracle.radius = 0.5, max(radius, width)  # the slab gives way
        # The point takes several calls to follow, so the whole ratio would overshoot.
        oracle.delta = min(max(oracle.delta * math.cbrt(ratio), LEAST_DELTA), GREATEST_DELTA)

    for _ in range(program.parameters.searches):
        outcome = program.run(max(low, program.estimate), steer)
        program.oracle.radius = radius
        yield outcome


def _shortfall(best: Solution, bound: float, ceiling: float, radius: float) -> str:
    width = float(np.abs(best.residual).max())
    if bound < -ceiling:
        cause = "no point of the cube lies in the slab"
    elif width > radius:
        cause = f"the point needs a radius of {width:.6g}, not {radius:.6g}"
    else:
        cause = f"the budget ran out at an accuracy of {(bound - best.value) / len(best.x):.3g}"
    return f"solve did not reach the accuracy asked for: {cause}"
