"""Dense-Coloring: partial colorings, each on the coordinates that the last left free."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from spencer.jss._columns import Indices, Vector
from spencer.jss._operator import Operator
from spencer.jss._parameters import Parameters
from spencer.jss._partial import partial_coloring, round_near


def recurse(
    A: Operator,
    free: Indices,
    v: Vector,
    residual: Vector,
    parameters: Parameters,
    rng: np.random.Generator,
) -> None:
    """Takes v[free], whose columns A holds, to ±1. Updates v and its residual in place."""
    failures = 0
    while len(free) > parameters.last_free and failures <= parameters.retries:
        point = v[free]
        room = 1 - np.abs(point)  # the paper's Λ
        x = partial_coloring(
            A,
            room,
            target=-residual,
            toward=point,
            parameters=_eased(parameters, failures),
            rng=rng,
        )
        change = A.product(room * x)
        sigma = choose_sigma(point, x, residual, change)
        frozen = _frozen(point, sigma * x)
        if frozen.mean() < parameters.least_frozen:
            failures += 1
            continue
        failures = max(0, failures - 1)
        v[free] = np.where(frozen, sigma * x, point + sigma * room * x)
        residual += sigma * change
        kept = np.flatnonzero(np.abs(v[free]) < 1)
        A, free = A.select(kept), free[kept]
    round_last(A, free, v, residual, parameters.draws, rng)


def choose_sigma(point: Vector, x: Vector, residual: Vector, change: Vector) -> int:
    """The direction that freezes more. The slab is off center, so −x must be shown to fit it."""
    fits = np.abs(residual - change).max() <= np.abs(residual + change).max()
    return -1 if fits and _frozen(point, -x).sum() > _frozen(point, x).sum() else 1


def round_last(
    A: Operator, free: Indices, v: Vector, residual: Vector, draws: int, rng: np.random.Generator
) -> None:
    """Rounds v[free] without bias, `draws` times, and keeps the best in v and its residual."""
    point, start, lowest = v[free], residual.copy(), np.inf
    for _ in range(draws if len(free) else 0):
        signs = round_near(point, 1, rng)
        rounded = start + A.product(signs - point)
        if np.abs(rounded).max() < lowest:
            v[free], residual[:], lowest = signs, rounded, np.abs(rounded).max()


def _frozen(point: Vector, x: Vector) -> NDArray[np.bool_]:
    return np.asarray((np.abs(x) == 1) & (x * point >= 0))


def _eased(parameters: Parameters, failures: int) -> Parameters:
    """A wider slab, and a higher value to reach in it, after each failure."""
    return dataclasses.replace(
        parameters,
        crowding=parameters.crowding * 0.7**failures,
        least_value=1 - (1 - parameters.least_value) * 0.7**failures,
        near=1 - (1 - parameters.near) * 0.95**failures,
    )
