"""Dense-Coloring: partial colorings, each on the coordinates that the last left free."""

import numpy as np
from numpy.typing import NDArray

from spencer.jss._columns import Columns, Indices, Submatrix, Vector
from spencer.jss._operator import Operator
from spencer.jss._packing import pack
from spencer.jss._parameters import Parameters
from spencer.jss._partial import partial_coloring, round_near
from spencer.jss._pruning import Pruner
from spencer.jss._stiff import softening


def recurse(
    source: Columns,
    free: Indices,
    v: Vector,
    residual: Vector,
    parameters: Parameters,
    rng: np.random.Generator,
) -> None:
    """Takes v[free] to ±1. Updates v and its residual in place."""
    if len(free) == 0:
        return
    A = pack(Submatrix(source, np.flatnonzero(source.survey.row_squares), free, np.ones(len(free))))
    can_prune = parameters.pruning and parameters.centered and A.columns.is_sparse
    pruner = Pruner(A, v, residual) if can_prune else None
    while len(free) > parameters.last_free:
        A = A.without_empty_rows()
        point, sums = v[free], residual[A.exact.rows]
        soften = softening(A) if parameters.measured else None
        B, seen = (pack(A.exact, soften), soften(sums)) if soften else (A, sums)
        if pruner and (live := pruner.live_rows(A, point, sums)) is not None:
            # A column that is in no live row does no harm, and is rounded at once.
            B = B.select_rows(live)
            busy, moved = np.flatnonzero(B.supports()), round_near(point, 1, rng)
            if len(busy):
                moved[busy] = _advance(B.select(busy), point[busy], seen[live], parameters, rng)
        else:
            moved = _advance(B, point, seen, parameters, rng)
        residual[A.exact.rows] += A.product(moved - point)
        v[free] = moved
        kept = np.flatnonzero(np.abs(moved) < 1)
        A, free = A.select(kept), free[kept]
    _round_last(A, v, residual, parameters.draws, rng)


def _advance(
    A: Operator, point: Vector, sums: Vector, parameters: Parameters, rng: np.random.Generator
) -> Vector:
    """The point after one partial coloring, which starts from these row sums."""
    room = 1 - np.abs(point)  # the diagonal of the paper's matrix Λ
    x = partial_coloring(
        A,
        room,
        target=-sums if parameters.centered else None,
        toward=point if parameters.leaning else None,
        parameters=parameters,
        rng=rng,
    )
    if _frozen(point, -x).sum() > _frozen(point, x).sum():
        x *= choose_sigma(point, x, sums * parameters.centered, A.product(room * x))
    return np.where(_frozen(point, x), x, point + room * x)


def choose_sigma(point: Vector, x: Vector, residual: Vector, change: Vector) -> int:
    """The paper's σ: −1 if the step −x freezes more than x does, and leaves no larger residual.

    `change` is what the step x adds to the residual.
    """
    fits = np.abs(residual - change).max() <= np.abs(residual + change).max()
    return -1 if fits and _frozen(point, -x).sum() > _frozen(point, x).sum() else 1


def _round_last(
    A: Operator, v: Vector, residual: Vector, draws: int, rng: np.random.Generator
) -> None:
    """Rounds A's coordinates of v without bias, `draws` times, and keeps the best."""
    rows, free = A.exact.rows, A.exact.columns
    point, start, lowest = v[free], residual[rows], np.inf
    for _ in range(draws if len(free) else 0):
        signs = round_near(point, 1, rng)
        rounded = start + A.product(signs - point)
        if np.abs(rounded).max() < lowest:
            v[free], residual[rows], lowest = signs, rounded, np.abs(rounded).max()


def _frozen(point: Vector, x: Vector) -> NDArray[np.bool_]:
    return np.asarray((np.abs(x) == 1) & (x * point >= 0))
