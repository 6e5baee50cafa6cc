"""Solve: maximizes ⟨v, x⟩ over the cube and a slab, by multiplicative weights."""

import dataclasses
import math
from typing import Any

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._inputs import positive, vector
from spencer.jss._optimize import Optimizer
from spencer.jss._oracle import Oracle
from spencer.jss._parameters import Parameters

# No weight falls further behind the largest, in logarithm, so that each can come back.
LOG_RANGE = 30.0


@dataclasses.dataclass(frozen=True)
class Solution:
    """A point of the cube. It may lie a little outside the slab: `residual` is A @ x − target."""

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
    *,
    target: Any = None,
    least: float = -math.inf,
    parameters: Parameters | None = None,
    rng: Any = None,
) -> Solution:
    """Nearly maximizes ⟨v, x⟩ over x in [−1, 1]ⁿ with max|A @ x − target| ≤ radius.

    The search on Λ, the value asked for, never goes below `least`. If the slab holds no point of
    that value, the slab gives way.
    """
    parameters = parameters or Parameters()
    optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
    A, (m, n) = optimizer._A, optimizer._A.shape
    v = vector(v, "v", n, "column")

    # In these units the objective pulls on x about as hard as rows of total weight 1 push back.
    largest = float(np.abs(v).max()) or 1.0
    unit = (float(np.linalg.norm(v / largest)) or 1.0) * math.sqrt(A.pressing_rows)
    objective = v / largest / unit * A.norm
    oracle = Oracle(optimizer, objective, positive(radius, "radius", or_zero=True))
    lowest, highest = least / largest / unit * A.norm, float(np.abs(objective).sum())

    # The objective starts with half the weight, and the walls nearest to x = 0 share the rest.
    walls = oracle.violations(optimizer.point, optimizer.residual, 0)[1:] / A.norm
    log_weights = np.concatenate([[0], parameters.rate * (walls - walls.max()) - math.log(2 * m)])

    value = max(lowest, highest / 2)
    for _ in range(parameters.searches):
        x, residual, rho, refuted = _feasibility(oracle, value, log_weights, parameters)
        multipliers = oracle.multipliers(rho)
        if refuted:
            highest = min(highest, value)
        highest = min(highest, oracle.bound(rho[0], multipliers) / rho[0])
        # Newton's step on Λ: the value reached, less the price of the rows' violations.
        excess = multipliers @ residual - radius * np.abs(multipliers).sum()
        value = max(lowest, min(float(objective @ x - excess / rho[0]), highest))
    return Solution(x, residual, float(v @ x), highest / A.norm * unit * largest)


def _feasibility(
    oracle: Oracle, value: float, log_weights: Vector, parameters: Parameters
) -> tuple[Vector, Vector, Vector, bool]:
    """Multiplicative weights for one Λ, continuing from `log_weights`, which it updates.

    Returns the mean point and its residual, the last ρ, and whether Λ was proved out of reach.
    """
    m, n = oracle.A.shape
    x, residual, refuted = np.zeros(n), np.zeros(m), False
    skipped = parameters.rounds // 2
    for call in range(parameters.rounds):
        np.maximum(log_weights - log_weights.max(), -LOG_RANGE, out=log_weights)
        rho = np.exp(log_weights)
        rho /= rho.sum()
        answer = oracle(rho, value)
        refuted |= answer.certificate is not None
        violations = oracle.violations(answer.x, answer.residual, value)
        log_weights += np.clip(violations * (parameters.rate / oracle.A.norm), -1, 1)
        if call >= skipped:
            x += answer.x
            residual += answer.residual
    kept = parameters.rounds - skipped
    return x / kept, residual / kept, rho, refuted
