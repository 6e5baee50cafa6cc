"""Dense-Coloring: partial colorings, each on the coordinates that the last left free."""

import numpy as np
from numpy.typing import NDArray

from spencer.jss._columns import Columns, Indices, Submatrix, Vector
from spencer.jss._operator import Operator
from spencer.jss._packing import pack
from spencer.jss._parameters import Parameters
from spencer.jss._partial import partial_coloring, round_near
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
    while len(free) > parameters.last_free:
        A = A.without_empty_rows()
        point, sums = v[free], residual[A.exact.rows]
        room = 1 - np.abs(point)  # the paper's Λ
        soften = softening(A) if parameters.measured else None
        x = partial_coloring(
            pack(A.exact, soften) if soften else A,
            room,
            target=-(soften(sums) if soften else sums) if parameters.centered else None,
            toward=point if parameters.leaning else None,
            parameters=parameters,
            rng=rng,
        )
        change = A.product(room * x)
        sigma = choose_sigma(point, x, sums * parameters.centered, change)
        v[free] = np.where(_frozen(point, sigma * x), sigma * x, point + sigma * room * x)
        residual[A.exact.rows] += sigma * change
        kept = np.flatnonzero(np.abs(v[free]) < 1)
        A, free = A.select(kept), free[kept]
    _round_last(A, v, residual, parameters.draws, rng)


def choose_sigma(point: Vector, x: Vector, residual: Vector, change: Vector) -> int:
    """The direction that freezes more. If the slab is off center, −x must be shown to fit it."""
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
