"""Solve's inner loop: multiplicative weights, for one value Λ of the objective."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._duality import rounding_of
from spencer.jss._optimize import Optimizer
from spencer.jss._oracle import Answer, Oracle

# No weight falls further behind the largest, in logarithm, so that each can come back.
LOG_RANGE = 30.0


@dataclasses.dataclass(frozen=True)
class Outcome:
    """The means of the oracle's points and residuals, and of its forces on the rows over ρ₀."""

    x: Vector
    residual: Vector
    prices: Vector
    #: Whether an answer failed its inequality, which the paper takes as proof that Λ is too high.
    failed: bool


class Feasibility:
    """Seeks an x with  ⟨v, x⟩ ≥ Λ,  |Ax − b| ≤ radius,  |x| ≤ 1,  for the optimizer's A and b.

    Values of ⟨v, x⟩ are given as shares of ‖v‖₁, the most that the cube allows.
    """

    def __init__(self, optimizer: Optimizer, v: Vector, radius: float) -> None:
        self.parameters = optimizer._parameters
        v = v / (np.abs(v).max() or 1.0)
        # In these units the objective pulls on x about as hard as rows of total weight 1 push back.
        columns_per_row = len(v) / optimizer._pressing_rows
        self.most: float = optimizer._norm * math.sqrt(2 / math.pi * columns_per_row)
        self.oracle = Oracle(optimizer, v * (self.most / (np.abs(v).sum() or 1.0)), radius)
        self.log_weights = self._first_weights()
        #: A guess at the optimum: the last value reached, less the price of the rows' violations.
        self.estimate = 0.5

    def run(self, share: float, steer: Callable[[Oracle, Answer], None] | None = None) -> Outcome:
        """Calls the oracle `rounds` times for this Λ, and `steer` with each answer."""
        oracle, parameters, value = self.oracle, self.parameters, share * self.most
        if not parameters.warm_start:
            self.log_weights[:] = 0
        skipped = parameters.rounds // 2 if parameters.warm_start else 0
        m, n = oracle.A.shape
        x, residual, forces, rho_0, failed = np.zeros(n), np.zeros(m), np.zeros(m), 0.0, False
        for call in range(parameters.rounds):
            self.log_weights = np.maximum(self.log_weights - self.log_weights.max(), -LOG_RANGE)
            rho = np.exp(self.log_weights)
            rho /= rho.sum()
            answer = oracle.answer(rho)
            violations = oracle.violations(answer.x, answer.residual, value)
            failed = failed or float(rho @ violations) > oracle.tolerance
            self.log_weights += np.clip(violations * (parameters.rate / oracle.norm), -1, 1)
            if call >= skipped:
                x += answer.x
                residual += answer.residual
                forces += oracle.multipliers(rho)
                rho_0 += rho[0]
            if steer:
                steer(oracle, answer)
        kept = parameters.rounds - skipped
        x, residual, prices = x / kept, residual / kept, forces / rho_0
        excess = prices @ residual - oracle.radius * np.abs(prices).sum()
        self.estimate = min(float(oracle.v @ x - excess) / self.most, 1)
        return Outcome(x, residual, prices, failed)

    def bound(self, outcome: Outcome) -> float:
        """Proved: no point of the cube and the slab has a greater value."""
        share = self.oracle.bound(1, outcome.prices) / self.most
        # The oracle's v is the caller's, scaled by a sum that was rounded.
        return share + rounding_of(2 * len(self.oracle.v)) * (1 + abs(share))

    def _first_weights(self) -> Vector:
        """The objective has half the weight, and the walls nearest to x = 0 share the rest."""
        walls = np.concatenate([-self.oracle.target, self.oracle.target]) / self.oracle.norm
        return np.append(0, self.parameters.rate * (walls - walls.max()) - math.log(len(walls)))
