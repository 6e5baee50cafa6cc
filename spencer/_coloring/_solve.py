"""`solve` and `color`: options, the choice of method, and the check against the bound."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core, jss
from spencer._coloring._chance import random_signs
from spencer._coloring._measure import discrepancy, is_whole_type
from spencer._inputs import (
    EXACT_LIMIT,
    Matrix,
    Progress,
    Watch,
    as_doubles,
    as_matrix,
    check_budget,
    magnitude,
    real_vector,
    refuse_non_finite,
    squeezed,
)

# In the order of spencer_method and spencer_outcome in spencer.h.
ENGINES = (
    "auto",
    "relax",
    "repair",
    "multiflip",
    "differencing",
    "exhaustive",
    "messages",
    "pairing",
    "learning",
    "lattice",
)
_OUTCOMES = ("finished", "optimal", "time_limit", "stopped")
METHODS = (*ENGINES, "jss", "walk", "random")

_RETRIES = 3
_LONGEST_RUN = 8.0  # with infinite effort, the most that one run of a Python method gets


def _no_rows() -> NDArray[np.int64]:
    return np.empty(0, np.int64)


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """What `solve` returns: a coloring, and what is known about how good it is.

    Attributes
    ----------
    x
        The coloring: an int64 array of +1 and −1, one for each column.
    discrepancy
        Its max|A @ x − target|, recomputed from A.
    lower_bound
        It is proved that no coloring has a smaller discrepancy.
    optimal
        Whether `lower_bound` is met: exactly for whole numbers, otherwise to one part in 10⁹.
    bottleneck
        The numbers of rows that by themselves force `lower_bound`. It is empty if that is 0.
    bound
        3·max|a|·√(n·ln(m/n + 2)), for m rows and n columns. Spencer's theorem has this form, but
        the 3 is only the level above which `solve` tries again and then warns.
    within_bound
        Whether the discrepancy is at most `bound`.
    method
        The one of `METHODS` that found x.
    status
        Why the search ended: "optimal", "finished" (the effort was spent), "time_limit", or
        "stopped" (by the `progress` function).
    seconds
        How long the search took.

    Examples
    --------
    The second set has three elements, so no coloring splits it evenly.

    >>> result = spencer.solve([{0, 1}, {1, 2, 3}], rng=0)
    >>> result.discrepancy, result.lower_bound, result.status
    (1, 1, 'optimal')
    """

    __module__ = "spencer"  # pickles name the public place, which never moves

    x: NDArray[np.int64]
    discrepancy: float
    lower_bound: float
    optimal: bool
    bound: float
    within_bound: bool
    method: str
    status: str
    seconds: float
    bottleneck: NDArray[np.int64] = dataclasses.field(default_factory=_no_rows)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"bottleneck": _no_rows()} | state)  # pickles of format 1 lack it


@dataclasses.dataclass(frozen=True)
class _Attempt:
    x: NDArray[np.int64]
    discrepancy: float
    lower_bound: float
    largest: float
    method: str
    status: str
    bottleneck: NDArray[np.int64] = dataclasses.field(default_factory=_no_rows)


def check_method(method: Any, shape: tuple[int, int]) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}; got {method!r}")
    axis, most = _core.SHAPE_LIMITS.get(method, (0, math.inf))
    if shape[axis] > most:
        lines = ("rows", "columns")[axis]
        raise ValueError(f"method {method!r} takes at most {most} {lines}; A has {shape[axis]}")


def core_seed(rng: np.random.Generator) -> int:
    """A seed for the C library. For a generator fresh from `default_rng(seed)` it is that seed, so
    that `rng=7` in Python and `seed = 7` in C give one result. From any other it is drawn.
    """
    bits = rng.bit_generator
    seed = getattr(bits.seed_seq, "entropy", None) if type(bits) is np.random.PCG64 else None
    if not isinstance(seed, int | np.integer) or bits.state != np.random.PCG64(seed).state:
        seed = 2**64
    drawn = int(rng.integers(2**63))
    return int(seed) if int(seed) < 2**64 else drawn


def core_threads(threads: int | None) -> int:
    return min(threads or 0, 1024)


def _rounding_of(target: NDArray[Any] | None) -> int:
    """The largest error of converting an integer target to doubles."""
    wholes = [] if target is None else target.tolist()
    return max((abs(whole - int(float(whole))) for whole in wholes), default=0)


@dataclasses.dataclass(frozen=True)
class Problem:
    matrix: Matrix
    target: NDArray[Any] | None  # doubles, unless the matrix holds integers too
    effort: float
    threads: int
    rng: np.random.Generator
    watch: Watch

    def attempt(self, method: str) -> _Attempt:
        if method in ENGINES:
            return self._run_engine(method)
        if self.effort < math.inf:
            return self._run_python(method, self.effort)
        best, effort = self._run_python(method, 1), 1.0
        while best.discrepancy and not self.watch(0, best.discrepancy):
            effort = min(2 * effort, _LONGEST_RUN)
            best = min(best, self._run_python(method, effort), key=lambda run: run.discrepancy)
        return dataclasses.replace(best, status=self.watch.stopped_by or "finished")

    def _run_engine(self, method: str) -> _Attempt:
        matrix, target = self.matrix, self.target
        aim = None if target is None else target.astype(np.float64)
        try:
            x, value, lower, largest, engine, outcome, rows = _core.color(
                matrix.entries,
                aim,
                ENGINES.index(method),
                self.effort,
                self.watch.seconds_left,
                core_seed(self.rng),
                self.threads,
                self.watch,
            )
        except ValueError:
            refuse_non_finite(matrix.entries, "A")
            raise
        status = _OUTCOMES[outcome]
        if status == "stopped":
            status = self.watch.stopped_by or status
        if matrix.is_integer and is_whole_type(target):
            value, lower = int(value), math.ceil(lower)
            if largest * len(x) + (0 if target is None else magnitude(target)) >= EXACT_LIMIT:
                # The C library reports in doubles, which would round sums or targets this large.
                value = discrepancy(matrix, x, target=target)
                lower = max(lower - _rounding_of(target), 0)
                status = "finished" if status == "optimal" and value > lower else status
        name = ENGINES[engine] if engine else "random"
        return _Attempt(x, value, lower, largest, name, status, rows if lower else _no_rows())

    def _run_python(self, method: str, effort: float) -> _Attempt:
        largest = self.matrix.largest
        matrix, kept = squeezed(self.matrix)
        target = self.target if kept is None or self.target is None else self.target[kept[0]]
        shared: dict[str, Any] = {"target": target, "rng": self.rng, "monitor": self.watch}
        if method == "jss":
            x = jss.coloring(matrix, parameters=jss.Parameters.for_effort(effort), **shared)
        elif method == "walk":
            x = jss.sparse_coloring(matrix, **shared)
        else:
            x = random_signs(self.rng, matrix.shape[1])
        if kept is not None:
            found, x = x, random_signs(self.rng, self.matrix.shape[1])
            x[kept[1]] = found
        value = discrepancy(self.matrix, x, target=self.target)
        return _Attempt(x, value, 0, largest, method, self.watch.stopped_by or "finished")


def solve(
    A: Any,
    *,
    target: Any = None,
    method: str = "auto",
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Find signs x, one per column, that make max|A @ x − target| small.

    Parameters
    ----------
    A
        A 2-D array-like, a SciPy sparse matrix, or a set system: a list of sets of column numbers,
        each of which stands for a row with ones in those columns.
    target
        One number per row. The default is zeros, and x and −x are then equally likely.
    method
        One of `METHODS`. The default, "auto", chooses the ways of searching that suit the matrix.
    effort
        Scales the work. `math.inf` searches until `time_limit`, `progress` or a proof ends it, and
        is refused without either of the first two.
    time_limit
        Seconds after which the best coloring so far is returned.
    rng
        A seed or a NumPy generator. One seed gives one result, unless the time limit cuts in.
    threads
        The most threads to use; by default one per core, within OMP_NUM_THREADS and a container's
        CPU quota. It never changes the result.
    progress
        True for a bar, or a function of (fraction done, best discrepancy) that returns True
        to stop.

    Returns
    -------
    A `Result`, with the signs, their discrepancy and a lower bound.

    Examples
    --------
    Divide six weights into two piles that weigh the same.

    >>> result = spencer.solve([[3, 1, 1, 2, 2, 1]], rng=0)
    >>> result.discrepancy, result.optimal
    (0, True)
    """
    matrix = as_matrix(A)
    m, n = matrix.shape
    check_method(method, (m, n))
    check_budget(effort, time_limit, threads, progress)
    watch = Watch(progress, time_limit)
    if target is not None:
        target = real_vector(target, "target", m, "row")
        if not (matrix.is_integer and is_whole_type(target)):
            target = as_doubles(target, "target")
    generator = np.random.default_rng(rng)
    problem = Problem(matrix, target, float(effort), core_threads(threads), generator, watch)
    with watch:
        best = problem.attempt(method)
        lower, bottleneck = best.lower_bound, best.bottleneck
        bound = best.largest * (3 * math.sqrt(n * math.log(m / n + 2))) if n else 0.0
        # A target may lie out of any coloring's reach, so the bound says nothing about it.
        expected = target is None and method != "random"
        for _ in range(_RETRIES):
            if best.discrepancy <= bound or not expected or best.status != "finished":
                break
            retry = problem.attempt("jss" if method == "auto" else method)
            best = min(best, retry, key=lambda attempt: attempt.discrepancy)
    if best.discrepancy > bound and expected:
        message = f"the discrepancy {best.discrepancy:.6g} is above the bound {bound:.6g}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    optimal = best.status == "optimal" or best.discrepancy <= lower
    return Result(
        x=best.x,
        discrepancy=best.discrepancy,
        lower_bound=lower,
        optimal=optimal,
        bound=bound,
        within_bound=best.discrepancy <= bound,
        method=best.method,
        status="optimal" if optimal else best.status,
        seconds=watch.seconds,
        bottleneck=bottleneck,
    )


def color(
    A: Any,
    *,
    target: Any = None,
    method: str = "auto",
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Give each column of A a sign, so that max|A @ x − target| is small.

    Parameters
    ----------
    A
        A matrix or set system, as for `solve`.
    target
        One number per row. The default is zeros.
    method, effort, time_limit, rng, threads, progress
        As for `solve`, which also tells how good the signs are.

    Returns
    -------
    An int64 array x of +1 and −1, one for each column.

    Examples
    --------
    Put six people on two sides, so that each of three clubs is split evenly.

    >>> clubs = [{0, 1, 2, 3}, {2, 3, 4, 5}, {0, 5}]
    >>> x = spencer.color(clubs, rng=0)
    >>> spencer.row_sums(clubs, x).tolist()
    [0, 0, 0]
    """
    return solve(
        A,
        target=target,
        method=method,
        effort=effort,
        time_limit=time_limit,
        rng=rng,
        threads=threads,
        progress=progress,
    ).x
