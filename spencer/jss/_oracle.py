"""Regularized-Solve: the oracle of small width for Solve's multiplicative weights."""

import dataclasses
import math
from typing import Any

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._duality import dual_bound
from spencer.jss._inputs import positive, vector
from spencer.jss._optimize import Optimizer
from spencer.jss._parameters import Parameters


@dataclasses.dataclass(frozen=True)
class Answer:
    """The oracle's point x, with A @ x − target, and a proof of infeasibility if it found one.

    A certificate is a vector u, one entry per row, with

        ‖ρ₀v − Aᵀu‖₁ + ⟨u, target⟩ + radius · ‖u‖₁ < ρ₀ · value.

    The left side bounds ρ₀⟨v, x⟩ for every x in the cube and the slab, so none reaches `value`.
    """

    x: Vector
    residual: Vector
    certificate: Vector | None


class Oracle:
    """For the program  ⟨v, x⟩ ≥ Λ,  |Ax − b| ≤ radius,  |x| ≤ 1,  with A and b the optimizer's.

    The weights ρ are those of the objective, of the m upper walls and of the m lower walls.
    """

    def __init__(self, optimizer: Optimizer, v: Vector, radius: float) -> None:
        self.optimizer, self.v, self.radius = optimizer, v, radius
        self.A, self.target = optimizer._A, optimizer._target
        self.norm: float = optimizer._norm
        self.delta = optimizer._parameters.delta
        allowance = optimizer._parameters.width * self.norm / self.delta
        self.width = float(np.abs(self.target).max()) + max(allowance, radius)

    @property
    def tolerance(self) -> float:
        """The most by which an exact Optimize can fail the inequality of a feasible program."""
        return self.delta * self.radius

    def answer(self, rho: Vector) -> Answer:
        upper, lower = rho[1:].reshape(2, -1)
        linear = self.A.transposed_product(upper - lower) - rho[0] * self.v
        x = self.optimizer.minimize(linear, self.delta, level=self.radius)
        residual = self.optimizer.residual

        width = float(np.abs(residual + self.target).max())
        if width > self.width:
            # Case I. Only a very low linear term pays for such a width, so it can spare a share.
            share = self.width / width
            return Answer(share * x, share * (residual + self.target) - self.target, None)
        return Answer(x, residual, None)  # Case II

    def violations(self, x: Vector, residual: Vector, value: float) -> Vector:
        """By how much each constraint fails, in the order of ρ."""
        walls = residual - self.radius, -residual - self.radius
        return np.concatenate([[value - self.v @ x], *walls])

    def multipliers(self, rho: Vector) -> Vector:
        """The force on each row in the last call: Solve's weights and Optimize's together."""
        upper, lower = rho[1:].reshape(2, -1)
        forces: Vector = upper - lower + self.delta * self.optimizer._row_shares()
        return forces

    def bound(self, rho_0: float, multipliers: Vector) -> float:
        """No x in the cube and the slab has a greater ρ₀⟨v, x⟩, whatever the multipliers are."""
        return dual_bound(self.A, rho_0 * self.v, self.target, self.radius, multipliers)


def regularized_solve(
    A: Any,
    v: Any,
    radius: float,
    value: float,
    rho: Any,
    *,
    target: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
) -> Answer:
    """Seeks an x in [−1, 1]ⁿ of small max|A @ x| that meets one average of these constraints:

        ⟨v, x⟩ ≥ value,    A @ x − target ≤ radius,    A @ x − target ≥ −radius.

    `rho` holds their 2m + 1 weights in that order, and sums to 1. With s the largest row norm,
    max|A @ x| is at most max|target| + max(radius, s · parameters.width / parameters.delta).
    """
    optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
    weights = vector(rho, "rho", 2 * optimizer.rows + 1, "constraint")
    if weights.min() < 0 or not math.isclose(weights.sum(), 1, rel_tol=1e-6):
        raise ValueError("rho must sum to 1, and have no negative entry")
    if not math.isfinite(value):
        raise ValueError(f"value must be finite, not {value!r}")
    v = vector(v, "v", optimizer.columns, "column")
    oracle = Oracle(optimizer, v, positive(radius, "radius", or_zero=True))
    answer = oracle.answer(weights)
    # The paper takes a point that fails as proof. Optimize may just have stopped short, so the
    # proof comes from its dual side, and is checked.
    if weights @ oracle.violations(answer.x, answer.residual, value) > 0:
        multipliers = oracle.multipliers(weights)
        if oracle.bound(weights[0], multipliers) < weights[0] * value:
            return dataclasses.replace(answer, certificate=multipliers)
    return answer
