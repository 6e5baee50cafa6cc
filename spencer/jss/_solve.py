"""Solve: maximizes ⟨v, x⟩ over the cube and a slab, by a search on the value Λ."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from spencer.jss._columns import Vector, inner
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
    """What `solve` found.

    Attributes
    ----------
    x
        The point, in [−1, 1]ⁿ.
    residual
        A @ x − target.
    value
        ⟨v, x⟩.
    upper_bound
        A proved bound: no point that meets the constraints has a greater value.

    Examples
    --------
    The most that x₀ + x₁ can be, if it must lie within 1 of zero, is 1.

    >>> found = spencer.jss.solve([[1, 1]], [1, 1], radius=1, accuracy=0.01, rng=0)
    >>> print(round(found.value, 1), round(found.upper_bound, 1))
    1.0 1.0
    """

    x: Vector
    residual: Vector
    value: float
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
    """Nearly maximize ⟨v, x⟩ over the x in [−1, 1]ⁿ with max|A @ x − target| ≤ radius.

    This is the paper's Solve. The points that meet the last condition are called the slab.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    v
        The objective, with one number per column.
    radius
        How far each row sum may lie from its target.
    accuracy
        If given, the work is doubled until the point is in the slab and its value is within
        accuracy · n of the upper bound. If ten doublings, about 2000 times the first work, do not
        get there, or the slab is flat or proved empty, the best point is returned with a
        RuntimeWarning. By default the work is fixed.
    target
        One number per row. The default is zeros.
    least
        The lowest value to aim for. If no point of that value is found in the slab, a point outside
        it is returned.
    parameters
        The constants of the algorithm. The default is `Parameters()`.
    rng
        A seed or a NumPy generator. One seed gives one result.
    monitor
        A function that is called many times a second with the share of the work done. If it returns
        True, the best point so far is returned.

    Returns
    -------
    A `Solution`. Its point is in the slab, unless `least` forced it out or no point was found
    strictly inside, as with a radius of zero. Its `residual` shows which is the case.

    Examples
    --------
    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> found = spencer.jss.solve(A, np.ones(100), radius=10, accuracy=0.05, rng=0)
    >>> print(np.abs(A @ found.x).max() <= 10, found.upper_bound - found.value <= 5)
    True True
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
                found = Solution(x, residual, inner(v, x), bound)
                # If no point is known inside the slab, none can be shrunk into it: keep the last.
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
        """Raises δ if the point is outside the slab, and lowers it if the point has room."""
        width = float(np.abs(answer.residual).max())
        ratio = 2.0 if width >= 2 * radius else max(width / radius, 0.5)
        oracle.radius = radius
        if inner(oracle.v, answer.x) < low * program.most:
            ratio, oracle.radius = 0.5, max(radius, width)  # the slab widens to allow `low`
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
