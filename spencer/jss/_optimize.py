"""Optimize: minimizes ⟨c, x⟩ + δ‖Ax − b‖∞ over the cube, by sampling rows and columns."""

import math
from typing import Any

import numpy as np

from spencer.jss._columns import CHUNK_ENTRIES, Vector
from spencer.jss._inputs import positive, seed_from, vector
from spencer.jss._operator import Operator
from spencer.jss._packing import as_operator
from spencer.jss._parameters import Parameters
from spencer.jss.chw import Iteration

# The cost of a step's two passes, per row and column, in dense entries read.
PASS_COST = 16
# On a sparse matrix, a step draws about so many entries for each row and column that it passes.
PASS_ENTRIES = 4
# The game would swing if a step, or the steps between two sweeps, drew a greater share of n.
LONGEST_STEP = 1 / 16
# A call with more samples than this takes shorter steps, as the regret bound asks.
BRIEF_SAMPLES = 3


class Optimizer(Iteration):
    """Optimize for one A and b = `target`. An instance is for one thread at a time.

    `point` is the last answer, at first zero, and `residual` is A @ point − b. The point and the
    weights carry over between calls, unless `parameters.warm_start` is off.
    """

    def __init__(
        self, A: Any, *, target: Any = None, parameters: Parameters | None = None, rng: Any = None
    ) -> None:
        A = self._A = as_operator(A)
        parameters = self._parameters = parameters or Parameters()
        m, n = A.shape
        self._target = vector(target, "target", m, "row")
        self.point: Vector = np.zeros(n)
        self.residual: Vector = -self._target
        self._norm: float = A.norm(parameters.measured)
        # How many rows can press on a point at once, each counted by its squared norm.
        self._pressing_rows: float = float(np.clip(np.sum((A.row_norms / self._norm) ** 2), 1, n))
        self._samples = parameters.samples
        self._batch_size, period = _schedule(A, parameters)
        self._load(
            A.rows,
            A.columns,
            np.minimum(A.scale, self._norm) / self._norm,  # only an empty column can exceed it
            self._batch_size,
            period,
            parameters.anchored,
            seed_from(np.random.default_rng(rng)),
        )

    def aim(self, linear: Any, delta: float, *, level: float | None = None) -> None:
        """Sets c = `linear` and δ, and starts a new mean.

        `level` is a guess at the final ‖Ax − b‖∞: the weights tell rows apart best near it.
        """
        parameters, n, norm = self._parameters, self.columns, self._norm
        linear = vector(linear, "linear", n, "column") / norm / positive(delta, "delta")
        if not parameters.warm_start:
            self.point, self.residual = np.zeros(n), -self._target
            self._level_weights()
        if level is None:
            level = float(np.abs(self.residual).max())
        brevity = min(BRIEF_SAMPLES / self._samples, 1)
        self._restart(
            self.point,
            (self.residual if parameters.anchored else -self._target) / norm,
            linear,
            parameters.point_step * math.sqrt(brevity * self._pressing_rows / n),
            parameters.weight_step / n * brevity**0.25,
            positive(level, "level", or_zero=True) / norm,
            parameters.lead,
        )

    def minimize(self, linear: Any, delta: float, *, level: float | None = None) -> Vector:
        """Aims, runs the steps that the parameters ask for, and returns their mean as `point`."""
        self.aim(linear, delta, level=level)
        m, n = self._A.shape
        steps = math.ceil(self._samples * n / self._batch_size)
        entries = self._batch_size * self._A.columns.entries * (1 / m + 1 / n)
        chunk = max(1, int(8 * CHUNK_ENTRIES / (entries + PASS_COST * (m + n))))
        while self.steps < steps:
            count = min(chunk, steps - self.steps)
            self.run(count)
            self._A.progress.add(count * entries)
        self.point = self.mean()
        self.residual = self._A.product(self.point) - self._target
        return self.point


def _schedule(A: Operator, parameters: Parameters) -> tuple[int, int]:
    """The draws in a step, and the steps between two sweeps of all the weights.

    Either way the passes over all rows and columns cost a bounded multiple of the entries drawn.
    """
    (m, n), entries = A.shape, max(A.columns.entries, 1)
    longest, unit = LONGEST_STEP * n, math.sqrt(n)
    if A.columns.is_sparse:
        unit = max(unit, min(PASS_ENTRIES * (m + n) / (entries / m + entries / n), longest))
    batch = max(1, min(math.ceil(parameters.batch * unit), n))
    # Mult pays while a step touches so few rows that their paths are shorter than one sweep.
    paths = 2 * math.log2(2 * m) * batch * max(entries / n, 1)
    return batch, max(1, int(min(m / paths, longest / batch)))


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
