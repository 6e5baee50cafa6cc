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

# Each step updates every coordinate and weight. One such update costs as much as so many entries.
PASS_COST = 16
# On a sparse matrix, a step draws about so many entries for each of those updates.
PASS_ENTRIES = 4
# The point would overshoot if more than this share of n were drawn before the weights react.
LONGEST_STEP = 1 / 16
# A call with more samples than this takes shorter steps, as the paper's bound on its error asks.
BRIEF_SAMPLES = 3


class Optimizer(Iteration):
    """Minimizes ⟨linear, x⟩ + delta · max|A @ x − target| over [−1, 1]ⁿ, for one A and target.

    It holds the state of `optimize`, so that one call can go on from the last. Each row has a
    weight, which grows while its error is large. A step draws rows by their weights, and moves the
    point to lower their errors. The point and the weights carry over between calls, unless
    `parameters.warm_start` is off. An instance is for one thread at a time.

    The result of the last `minimize` is kept as `point`, which is zeros at first, and
    A @ point − target is kept as `residual`.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    target
        One number per row. The default is zeros.
    parameters
        The constants of the algorithm. The default is `Parameters()`.
    rng
        A seed or a NumPy generator. One seed gives one result.

    Attributes
    ----------
    rows, columns
        The shape of A.
    steps
        The number of steps since the last `aim` or `minimize` began.

    Examples
    --------
    >>> optimizer = spencer.jss.Optimizer(np.eye(2), rng=0)
    >>> x = optimizer.minimize([5, -5], delta=0.1)
    >>> optimizer.residual.round(1)
    array([-1.,  1.])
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
        self._pressing_rows: float = A.pressing_rows(parameters.measured)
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
        """Set the function to minimize, and start counting steps anew, but take none.

        Parameters
        ----------
        linear
            The linear term, with one number per column.
        delta
            The weight of the largest row error, which must be positive.
        level
            A guess at the final max|A @ x − target|, near which the rows are told apart best.
            The default is its present value.

        Examples
        --------
        >>> optimizer = spencer.jss.Optimizer(np.eye(2), rng=0)
        >>> optimizer.aim([5, -5], delta=0.1)
        >>> optimizer.steps
        0
        """
        parameters, n, norm = self._parameters, self.columns, self._norm
        linear = vector(linear, "linear", n, "column")
        linear /= norm
        linear /= positive(delta, "delta")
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
        """Call `aim`, and then run as many steps as the parameters ask for.

        Parameters
        ----------
        linear
            The linear term, with one number per column.
        delta
            The weight of the largest row error, which must be positive.
        level
            A guess at the final max|A @ x − target|, near which the rows are told apart best.
            The default is its present value.

        Returns
        -------
        The mean of the points after each step. It is also kept as `point`.

        Examples
        --------
        >>> optimizer = spencer.jss.Optimizer(np.eye(2), rng=0)
        >>> optimizer.minimize([5, -5], delta=0.1).round(1)
        array([-1.,  1.])
        """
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
    """The draws in a step, and the steps between two sweeps. A sweep updates all the weights.

    With these, the passes over all rows and columns cost a bounded multiple of the entries drawn.
    """
    (m, n), entries = A.shape, max(A.columns.entries, 1)
    longest, unit = LONGEST_STEP * n, math.sqrt(n)
    if A.columns.is_sparse:
        unit = max(unit, min(PASS_ENTRIES * (m + n) / (entries / m + entries / n), longest))
    batch = max(1, min(math.ceil(parameters.batch * unit), n))
    # Updating one weight costs a path through the tree. Few such paths are cheaper than a sweep.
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
    """Nearly minimize ⟨linear, x⟩ + delta · max|A @ x − target| over the x in [−1, 1]ⁿ.

    This is the paper's Optimize, whose steps read only a few rows and columns drawn at random. It
    makes `parameters.rounds` runs of `Optimizer.minimize`, each started from the one before.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    linear
        The linear term, with one number per column.
    delta
        The weight of the largest row error, which must be positive.
    target
        One number per row. The default is zeros.
    parameters
        The constants of the algorithm. The default is `Parameters()`.
    rng
        A seed or a NumPy generator. One seed gives one result.

    Returns
    -------
    A float array x, the result of the last run.

    Examples
    --------
    >>> spencer.jss.optimize(np.eye(2), [5, -5], delta=0.1, rng=0).round(1)
    array([-1.,  1.])
    """
    optimizer = Optimizer(A, target=target, parameters=parameters, rng=rng)
    for _ in range(optimizer._parameters.rounds):
        optimizer.minimize(linear, delta)
    return optimizer.point
