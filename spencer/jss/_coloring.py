"""Coloring: the reductions that share a matrix out between the walk and the recursion."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import as_matrix
from spencer.jss._columns import Columns, Indices, Vector
from spencer.jss._dense import recurse
from spencer.jss._inputs import vector
from spencer.jss._packing import SPARSE_COST
from spencer.jss._parameters import Parameters
from spencer.jss._partial import round_near
from spencer.jss._progress import Monitor, Progress, Stopped
from spencer.jss._walks import approach, longest_first, walk

Signs = NDArray[np.int64]

# All the partial colorings together cost about so many times the first.
RECURSION_COST = 6
# A column waits for a later group if its norm is below this share of the usual one.
SHORT = 0.5


def coloring(
    A: Any,
    *,
    target: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
    monitor: Monitor | None = None,
) -> Signs:
    """A sign for each column that makes max|A @ x − target| small: the paper's whole algorithm.

    `monitor` is called many times a second with the share of the work done. If it returns True,
    the point reached so far is rounded and returned: by one pass of the walk if the recursion on a
    sparse matrix was under way, and otherwise at random.
    """
    return _run(_Job.reduce, A, target, parameters, rng, monitor)


def dense_coloring(
    A: Any,
    *,
    target: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
    monitor: Monitor | None = None,
) -> Signs:
    """Like `coloring`, but every column goes through the recursion of partial colorings."""
    return _run(lambda job: job.recurse(job.free), A, target, parameters, rng, monitor)


def sparse_coloring(
    A: Any, *, target: Any = None, rng: Any = None, monitor: Monitor | None = None
) -> Signs:
    """Like `coloring`, but every column goes through the self-balancing walk."""
    return _run(lambda job: job.walk(job.sorted(job.free)), A, target, None, rng, monitor)


class _Job:
    """A point v of the cube on its way to a corner, for a matrix whose largest entry is 1."""

    def __init__(
        self,
        A: Columns,
        target: Vector,
        v: Vector,
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self.A, self.v, self.parameters, self.rng = A, v, parameters, rng
        self.squares = A.survey.column_squares
        tolerance = 0.1 * math.sqrt(self.squares.mean())
        self.residual = approach(A, target, tolerance, v, rng)
        # What no point of the cube could remove. The walk must not chase it.
        self.unreachable = self.residual - np.clip(self.residual, -tolerance, tolerance)
        self.free = np.flatnonzero((np.abs(v) < 1) & (self.squares > 0))

    def reduce(self) -> None:
        p, n = self.parameters, self.A.shape[1]
        m, log_n = np.count_nonzero(self.A.survey.row_squares), math.log(n + 2)
        if m > p.many_rows * n * n:
            return  # what is left free gets random signs
        is_light = self.squares <= n * (p.light_norm / log_n) ** 2
        is_light |= m < p.few_rows * n / log_n**2
        # Each group starts from the row sums so far, which its shorter columns can wear down.
        for group in _by_length(self.free, self.squares) if p.measured else [self.free]:
            light = self.sorted(group[is_light[group]])
            walked = len(light) - math.ceil(p.reserve * m)
            if walked <= 0:
                self.recurse(group)
            else:
                self.recurse(group[~is_light[group]])
                self.walk(light[:walked])
                self.recurse(np.sort(light[walked:]))

    def sorted(self, which: Indices) -> Indices:
        return longest_first(which, self.squares, self.rng)

    def walk(self, which: Indices) -> None:
        self._expect(which, 1)
        ignored = self.unreachable if self.parameters.centered else self.residual
        self.residual = ignored + walk(self.A, which, self.v, self.residual - ignored, self.rng)

    def recurse(self, which: Indices) -> None:
        p = self.parameters
        calls = p.rounds * (1 if p.narrowing else p.searches)
        self._expect(which, RECURSION_COST * calls * (2 * p.samples + 2))
        try:
            recurse(self.A, which, self.v, self.residual, p, self.rng)
        except Stopped:
            # There a pass costs little beside the recursion, and does far better than chance.
            if SPARSE_COST * self.A.survey.supports.sum() < math.prod(self.A.shape):
                self.A.progress.monitor = None
                self.walk(self.sorted(self.free[np.abs(self.v[self.free]) < 1]))
            raise

    def _expect(self, which: Indices, passes: float) -> None:
        self.A.progress.expected += passes * float(self.A.sizes(which).sum())


def _by_length(which: Indices, squares: Vector) -> Iterator[Indices]:
    """Groups of columns, longest first. In one program, the longer would drown the shorter."""
    while len(which):
        is_short = squares[which] < SHORT**2 * squares[which].mean()
        yield which[~is_short]
        which = which[is_short]


def _run(
    color: Callable[[_Job], None],
    A: Any,
    target: Any,
    parameters: Parameters | None,
    rng: Any,
    monitor: Monitor | None,
) -> Signs:
    matrix, rng = as_matrix(A), np.random.default_rng(rng)
    m, n = matrix.shape
    target, v = vector(target, "target", m, "row"), np.zeros(n)
    if matrix.largest > 0:
        with contextlib.suppress(Stopped), np.errstate(under="ignore"):
            columns = Columns(matrix, matrix.largest, Progress(monitor))
            near_target = _within_reach(target, matrix.largest, n)
            color(_Job(columns, near_target, v, parameters or Parameters(), rng))
    signs = round_near(v, 1, rng).astype(np.int64)
    return signs if target.any() or rng.random() < 0.5 else -signs


def _within_reach(target: Vector, unit: float, n: int) -> Vector:
    """The target in units of the largest entry, pulled in to at most 3n.

    No row sum exceeds n, so moving a farther target in by a common amount changes no optimum.
    """
    farthest = np.abs(target).max()
    with np.errstate(over="ignore"):
        if farthest / unit <= 3 * n:
            return target / unit
        sizes = np.maximum(3 * n - (farthest - np.abs(target)) / unit, 0)
    return np.asarray(np.copysign(sizes, target))
