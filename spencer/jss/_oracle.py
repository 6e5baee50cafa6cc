"""Regularized-Solve: the oracle of Solve, which keeps its points' row sums small."""

import dataclasses
import math
from typing import Any

import numpy as np

from spencer.jss._columns import Vector, inner, largest_size
from spencer.jss._duality import dual_bound
from spencer.jss._inputs import positive, vector
from spencer.jss._optimize import Optimizer
from spencer.jss._parameters import Parameters


@dataclasses.dataclass(frozen=True)
class Answer:
    """What `regularized_solve` found.

    Attributes
    ----------
    x
        The point, in [−1, 1]ⁿ.
    residual
        A @ x − target.
    certificate
        None, or a proof that no x meets all the constraints. The proof is a vector u, with one
        entry per row, for which ‖ρ₀v − Aᵀu‖₁ + ⟨u, target⟩ + radius · ‖u‖₁ < ρ₀ · value. Here ρ₀ is
        the first entry of rho. The left side is at least ρ₀⟨v, x⟩ for every x in [−1, 1]ⁿ whose row
        sums are within the radius, so none of them reaches the value.

    Examples
    --------
    No x has x₀ + x₁ ≥ 1.9 and also x₀ + x₁ ≤ 0.5.

    >>> answer = spencer.jss.regularized_solve([[1, 1]], [1, 1], 0.5, 1.9, [0.5, 0.5, 0], rng=0)
    >>> answer.certificate is not None
    True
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

        width = largest_size(residual + self.target)
        if width > self.width:
            # The paper's Case I. A minimizer with row sums this large has a very low linear term,
            # so it still meets the averaged constraint when it is scaled down.
            share = self.width / width
            return Answer(share * x, share * (residual + self.target) - self.target, None)
        return Answer(x, residual, None)  # Case II

    def violations(self, x: Vector, residual: Vector, value: float) -> Vector:
        """By how much each constraint fails, in the order of ρ."""
        excess = np.empty(1 + 2 * len(residual))
        upper, lower = excess[1:].reshape(2, -1)
        excess[0] = value - inner(self.v, x)
        np.subtract(residual, self.radius, out=upper)
        np.subtract(-self.radius, residual, out=lower)
        return excess

    def multipliers(self, rho: Vector) -> Vector:
        """Each row's signed weight in the last call: that of Solve plus that of Optimize."""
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
    """Seek an x in [−1, 1]ⁿ with small row sums that meets a weighted average of constraints.

    This is the paper's Regularized-Solve, which `solve` calls with ever new weights. There are
    2m + 1 constraints: ⟨v, x⟩ ≥ value, then A @ x − target ≤ radius for each row, and then
    A @ x − target ≥ −radius for each row.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    v
        The objective, with one number per column.
    radius
        How far each row sum may lie from its target.
    value
        The least that ⟨v, x⟩ should be.
    rho
        The weights of the constraints, in the order above. None is negative, and they sum to 1.
    target
        One number per row. The default is zeros.
    parameters
        The constants of the algorithm. The default is `Parameters()`.
    rng
        A seed or a NumPy generator. One seed gives one result.

    Returns
    -------
    An `Answer`. With s the largest row norm, its point has max|A @ x| at most
    max|target| + max(radius, s · parameters.width / parameters.delta).

    Examples
    --------
    With all the weight on the first constraint, the point reaches the value.

    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> v, rho = np.ones(100), np.eye(201)[0]
    >>> answer = spencer.jss.regularized_solve(A, v, 10, 50, rho, rng=0)
    >>> print(v @ answer.x >= 50, answer.certificate)
    True None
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
    if inner(weights, oracle.violations(answer.x, answer.residual, value)) > 0:
        multipliers = oracle.multipliers(weights)
        if oracle.bound(weights[0], multipliers) < weights[0] * value:
            return dataclasses.replace(answer, certificate=multipliers)
    return answer
