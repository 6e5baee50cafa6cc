"""Solve's inner loop: multiplicative weights, for one value Λ of the objective."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from spencer.jss._columns import Vector, inner
from spencer.jss._duality import rounding_of
from spencer.jss._optimize import Optimizer
from spencer.jss._oracle import Answer, Oracle

# No weight's logarithm falls further than this below the largest, so that each can recover.
LOG_RANGE = 30.0


@dataclasses.dataclass(frozen=True)
class Outcome:
    """The means of the oracle's points and residuals, and a dual price for each row.

    A row's price is the mean weight on its upper wall less that on its lower wall, over the mean
    weight ρ₀ of the objective.
    """

    x: Vector
    residual: Vector
    prices: Vector
    #: Whether an answer failed its inequality, which the paper takes as proof that Λ is too high.
    failed: bool


class Feasibility:
    """Seeks an x with  ⟨v, x⟩ ≥ Λ,  |Ax − b| ≤ radius,  |x| ≤ 1,  for the optimizer's A and b.

    Values of ⟨v, x⟩ are given as shares of ‖v‖₁, the most that the cube allows. The objective
    starts with at least `odds` times the weight of all the walls together.
    """

    def __init__(self, optimizer: Optimizer, v: Vector, radius: float, odds: float = 1) -> None:
        self.parameters = optimizer._parameters
        v = v / (np.abs(v).max() or 1.0)
        # v is rescaled so that its entries are about as large as those of an average of the rows.
        columns_per_row = len(v) / optimizer._pressing_rows
        self.most: float = optimizer._norm * math.sqrt(2 / math.pi * columns_per_row)
        self.oracle = Oracle(optimizer, v * (self.most / (np.abs(v).sum() or 1.0)), radius)
        self.log_weights = self._first_weights(odds)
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
        logs, rho = self.log_weights, np.empty(2 * m + 1)
        for call in range(parameters.rounds):
            logs -= logs.max()
            np.exp(np.maximum(logs, -LOG_RANGE, out=logs), out=rho)
            rho *= 1 / rho.sum()
            answer = oracle.answer(rho)
            gains = oracle.violations(answer.x, answer.residual, value)
            failed = failed or inner(rho, gains) > oracle.tolerance
            gains *= parameters.rate / oracle.norm
            logs += gains.clip(-1, 1, out=gains)
            if call >= skipped:
                x += answer.x
                residual += answer.residual
                forces += oracle.multipliers(rho)
                rho_0 += rho[0]
            if steer:
                steer(oracle, answer)
        kept = parameters.rounds - skipped
        x, residual, prices = x / kept, residual / kept, forces / rho_0
        excess = inner(prices, residual) - oracle.radius * np.abs(prices).sum()
        self.estimate = min(float(inner(oracle.v, x) - excess) / self.most, 1)
        return Outcome(x, residual, prices, failed)

    def bound(self, outcome: Outcome) -> float:
        """Proved: no point of the cube and the slab has a greater value."""
        share = self.oracle.bound(1, outcome.prices) / self.most
        # The oracle's v is the caller's, scaled by a sum that was rounded.
        return share + rounding_of(2 * len(self.oracle.v)) * (1 + abs(share))

    def _first_weights(self, odds: float) -> Vector:
        """Logarithms of the first weights. Walls that x = 0 is nearer to, or beyond, get more."""
        walls = np.concatenate([-self.oracle.target, self.oracle.target]) / self.oracle.norm
        logs = self.parameters.rate * (walls - walls.max()) - math.log(len(walls))
        return np.append(math.log(odds), logs)
