"""Solve's last step, which pulls a point back into the slab."""

import math

import numpy as np

from spencer.jss._columns import Vector, inner
from spencer.jss._operator import Operator
from spencer.jss._optimize import Optimizer
from spencer.jss._parameters import Parameters

# The radius is kept short by this share, so that any rounding of A @ x leaves x inside.
ROOM = 1e-10


class Shrinker:
    """Moves points toward a center inside the slab. That is x = 0 unless a target is in the way."""

    def __init__(
        self,
        A: Operator,
        target: Vector,
        radius: float,
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self.A, self.target, self.radius = A, target, (1 - ROOM) * radius
        self.center, self.center_residual = np.zeros(A.shape[1]), -target
        self.parameters, self.rng = parameters, rng

    @property
    def margin(self) -> float:
        return self.radius - float(np.abs(self.center_residual).max())

    def seek_center(self, samples: float) -> bool:
        """Looks for a better center if this one is near a wall. Returns whether it is inside."""
        if self.target.any() and self.margin < self.radius / 2:
            # Optimize with no linear term minimizes the largest error alone.
            A, parameters = self.A, self.parameters
            optimizer = Optimizer(A, target=self.target, parameters=parameters, rng=self.rng)
            optimizer.point, optimizer.residual = self.center, self.center_residual
            optimizer._samples = samples
            for _ in range(parameters.rounds):
                x = optimizer.minimize(np.zeros(A.shape[1]), 1)
            residual = A.precise_product(x) - self.target
            if self.radius - np.abs(residual).max() > self.margin:
                self.center, self.center_residual = x, residual
        return self.margin > 0

    def __call__(self, x: Vector, v: Vector, least: float) -> tuple[Vector, Vector]:
        """x and its residual, moved as far as it must be, or until ⟨v, x⟩ has fallen to `least`."""
        residual = self.A.precise_product(x) - self.target
        outside = np.abs(residual) > self.radius
        if self.margin <= 0 or not outside.any():
            return x, residual
        start = self.center_residual[outside]
        walls = np.copysign(self.radius, residual[outside])
        share = float(np.min((walls - start) / (residual[outside] - start)))
        gain = inner(v, x - self.center)
        if gain > 0 and least > -math.inf:
            share = max(share, min((least - inner(v, self.center)) / gain, 1))
        return (
            np.clip(self.center + share * (x - self.center), -1, 1),
            self.center_residual + share * (residual - self.center_residual),
        )
