"""Coloring: shares the columns of a matrix out between the walk and the recursion."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import as_matrix
from spencer.jss._columns import Columns, Indices, Vector, largest_size, offsets_of
from spencer.jss._dense import recurse
from spencer.jss._inputs import vector
from spencer.jss._parameters import Parameters
from spencer.jss._partial import round_near
from spencer.jss._progress import Monitor, Progress, Stopped
from spencer.jss._tuning import RESERVE_SHARE, ROUNDS_SHARE, SAMPLES_SHARE, within_budget
from spencer.jss._walks import approach, longest_first, walk

Signs = NDArray[np.int64]

# All the partial colorings together cost about so many times the first.
RECURSION_COST = 6
# A column is colored in a later group if its norm is below this share of its group's mean.
SHORT = 0.5


def coloring(
    A: Any,
    *,
    target: Any = None,
    parameters: Parameters | None = None,
    rng: Any = None,
    monitor: Monitor | None = None,
) -> Signs:
    """Find signs x, one per column, that make max|A @ x − target| small, by the paper's algorithm.

    The columns are shared out between `sparse_coloring`, which is quick, and `dense_coloring`,
    which does better.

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
    monitor
        A function that is called many times a second with the share of the work done. If it returns
        True, the columns that are left get their signs at once: by one pass of `sparse_coloring` if
        at most an eighth of the entries are not zero, and otherwise at random.

    Returns
    -------
    An int64 array with −1 or 1 for each column.

    Examples
    --------
    Random signs would give this matrix about 27.

    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> x = spencer.jss.coloring(A, rng=0)
    >>> print(np.abs(A @ x).max() <= 16)
    True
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
    """Find signs by repeated partial colorings alone: the paper's Dense-Coloring.

    Each `partial_coloring` fixes the signs of some of the columns that the last one left.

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
    monitor
        A function that is called many times a second with the share of the work done. If it returns
        True, the columns that are left get their signs at once, as in `coloring`.

    Returns
    -------
    An int64 array with −1 or 1 for each column.

    Examples
    --------
    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> x = spencer.jss.dense_coloring(A, rng=0)
    >>> print(np.abs(A @ x).max() <= 16)
    True
    """
    return _run(_Job.recurse_all, A, target, parameters, rng, monitor)


def sparse_coloring(
    A: Any, *, target: Any = None, rng: Any = None, monitor: Monitor | None = None
) -> Signs:
    """Find signs in one pass over the columns: the paper's Sparse-Coloring.

    This is the self-balancing walk. Each column in turn gets a random sign, which is more likely
    to be the one that brings the row sums so far back toward the target.

    Parameters
    ----------
    A
        An m × n array-like or SciPy sparse matrix, or a list of sets of column numbers.
    target
        One number per row. The default is zeros.
    rng
        A seed or a NumPy generator. One seed gives one result.
    monitor
        A function that is called many times a second with the share of the work done. If it returns
        True, the columns that are left get random signs.

    Returns
    -------
    An int64 array with −1 or 1 for each column.

    Examples
    --------
    >>> x = spencer.jss.sparse_coloring(np.ones((1, 1000)), rng=0)
    >>> print(x.sum())
    0
    """
    return _run(_Job.walk_all, A, target, None, rng, monitor)


class _Job:
    """One coloring under way: a point v of the cube, and its residual. A's largest entry is 1."""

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
        # The part of the residual that no point of the cube removes, which the walk ignores.
        self.unreachable = self.residual - np.clip(self.residual, -tolerance, tolerance)
        # The discrepancy and the signs of the walk alone, once it has been run.
        self.walked: tuple[float, Vector] | None = None
        self.free = np.flatnonzero((np.abs(v) < 1) & (self.squares > 0))

    def reduce(self) -> None:
        """Shares the columns out between the walk and the recursion, and colors them."""
        self.parameters, share = within_budget(self.parameters, self.A.survey.is_sparse)
        p, n = self.parameters, self.A.shape[1]
        m, log_n = np.count_nonzero(self.A.survey.row_squares), math.log(n + 2)
        if m > p.many_rows * n * n:
            return  # what is left free gets random signs
        is_light = self.squares <= n * (p.light_norm / log_n) ** 2
        is_light |= m < p.few_rows * n / log_n**2
        is_tuned = p.sparse_tuning and self.A.survey.is_scattered
        reserved = math.ceil(share * p.reserve * m * (RESERVE_SHARE if is_tuned else 1))
        self.expect(min(share, (np.count_nonzero(~is_light) + reserved) / n))
        with self.backed_by_walk():
            if share < 1 or (p.walk_first and self.A.survey.is_sparse):
                self.walk_first(share)
            # Shorter columns come later, so that they can cancel what the longer ones leave.
            for group in _by_length(self.left(), self.squares) if p.measured else [self.left()]:
                if np.count_nonzero(is_light[group]) <= reserved:
                    self.recurse(group)
                    continue
                light = self.sorted(group[is_light[group]])
                self.recurse(group[~is_light[group]])
                self.walk(light[: len(light) - reserved])
                self.recurse(np.sort(light[len(light) - reserved :]))

    def recurse_all(self) -> None:
        self.expect(1)
        with self.backed_by_walk():
            self.recurse(self.free)

    def walk_all(self) -> None:
        self.expect(0)
        self.walk(self.sorted(self.free))

    def walk_first(self, share: float) -> None:
        """Runs the walk alone and notes its signs. Then takes back its last steps.

        The columns of those steps hold this share of the entries. They are fixed by the walk's
        order, before any sign is known.
        """
        order, start, residual = self.sorted(self.free), self.v.copy(), self.residual.copy()
        entries = offsets_of(self.A.survey.supports[order])
        first = np.searchsorted(entries, (1 - share) * entries[-1])
        self.walk(order)
        self.walked = largest_size(self.residual), self.v.copy()
        last = np.sort(order[first:])
        if first > 0:
            residual = self.residual + self.A.product(last, start[last] - self.v[last])
        self.v[last], self.residual = start[last], residual

    @contextlib.contextmanager
    def backed_by_walk(self) -> Iterator[None]:
        """Finishes a run that is stopped. At the end, takes the walk's own signs if they win."""
        try:
            yield
        except Stopped:
            # On a sparse matrix a pass costs little, and does far better than random signs.
            if self.A.survey.is_sparse:
                self.A.progress.monitor = None
                self.walk(self.sorted(self.left()))
        if self.walked and (len(self.left()) or self.walked[0] < largest_size(self.residual)):
            self.v[:] = self.walked[1]

    def left(self) -> Indices:
        """The columns that still have no sign."""
        return self.free[np.abs(self.v[self.free]) < 1]

    def sorted(self, which: Indices) -> Indices:
        return longest_first(which, self.squares, self.rng)

    def walk(self, which: Indices) -> None:
        ignored = self.unreachable if self.parameters.centered else self.residual
        sums = self.residual - ignored
        try:
            walk(self.A, which, self.v, sums, self.rng)
        finally:
            self.residual = ignored + sums

    def recurse(self, which: Indices) -> None:
        recurse(self.A, which, self.v, self.residual, self.parameters, self.rng)

    def expect(self, share: float) -> None:
        """Estimates the work, for one pass of the walk and a recursion on this share of A."""
        p = self.parameters
        calls = p.rounds * (1 if p.narrowing else p.searches)
        passes = share * RECURSION_COST * calls * (2 * p.samples + 2)
        if p.sparse_tuning and self.A.survey.is_scattered:
            passes *= ROUNDS_SHARE * SAMPLES_SHARE
        self.A.progress.expected = (1 + passes) * float(self.A.sizes(self.free).sum())


def _by_length(which: Indices, squares: Vector) -> Iterator[Indices]:
    """Groups of like length, longest first. A partial coloring barely steers its short columns."""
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
