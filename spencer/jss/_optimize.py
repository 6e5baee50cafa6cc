"""Optimize: minimizes ⟨c, x⟩ + δ‖Ax − b‖∞ over the cube, by sampling rows and columns."""

import math
from typing import Any

import numpy as np

from spencer.jss._columns import CHUNK_ENTRIES, Vector
from spencer.jss._inputs import positive, seed_from, vector
from spencer.jss._operator import Operator, as_operator
from spencer.jss._parameters import Parameters
from spencer.jss.chw import Iteration

# The cost of a step's two passes, per row and column, in dense entries read.
PASS_COST = 16


class Optimizer(Iteration):
    """Optimize for one A and b = `target`. The point and the weights carry over between calls.

    `point` is the last answer, at first zero, and `residual` is A @ point − b. An instance is for
    one thread at a time.
    """

    def __init__(
        self, A: Any, *, target: Any = None, parameters: Parameters | None = None, rng: Any = None
    ) -> None:
        self._A: Operator = as_operator(A)
        self._parameters = parameters or Parameters()
        m, n = self._A.shape
        self._target = vector(target, "target", m, "row")
        self.point: Vector = np.zeros(n)
        self.residual: Vector = -self._target
        self._batch_size = min(math.ceil(self._parameters.batch * math.sqrt(n)), n)
        scale, seed = self._A.scale / self._A.norm, seed_from(np.random.default_rng(rng))
        self._load(self._A.rows, self._A.columns, scale, self._batch_size, seed)

    def aim(self, linear: Any, delta: float, *, level: float | None = None) -> None:
        """Sets c = `linear` and δ, and starts a new mean from `point`.

        `level` is a guess at the final ‖Ax − b‖∞: the weights tell rows apart best near it.
        """
        A, parameters, n = self._A, self._parameters, self.columns
        linear = vector(linear, "linear", n, "column") / A.norm / positive(delta, "delta")
        if level is None:
            level = float(np.abs(self.residual).max())
        self._restart(
            self.point,
            self.residual / A.norm,
            linear,
            parameters.point_step * math.sqrt(A.pressing_rows / n),
            parameters.weight_step / n,
            positive(level, "level", or_zero=True) / A.norm,
            parameters.lead,
        )

    def minimize(self, linear: Any, delta: float, *, level: float | None = None) -> Vector:
        """Aims, runs the steps that the parameters ask for, and returns their mean as `point`."""
        self.aim(linear, delta, level=level)
        m, n = self._A.shape
        steps = math.ceil(self._parameters.samples * n / self._batch_size)
        entries = self._batch_size * self._A.columns.entries * (1 / m + 1 / n)
        chunk = max(1, int(8 * CHUNK_ENTRIES / (entries + PASS_COST * (m + n))))
        while self.steps < steps:
            count = min(chunk, steps - self.steps)
            self.run(count)
            self._A.progress.add(count * entries)
        self.point = self.mean()
        self.residual = self._A.product(self.point) - self._target
        return self.point


def optimize(
    A: Any,
    linear: Any,
    delta: float,
    *,
    target: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
) -> Vector:
    """An x in [−1, 1]ⁿ that nearly minimizes ⟨linear, x⟩ + delta · max|A @ x − target|.

    It is the mean of the last of `parameters.rounds` runs, each started from the one before.
    """
    optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
    for _ in range(optimizer._parameters.rounds):
        optimizer.minimize(linear, delta)
    return optimizer.point
