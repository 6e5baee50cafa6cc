"""Upper bounds on Solve's value, from weak duality. They allow for every rounding error."""

import math

import numpy as np

from spencer.jss._columns import Vector
from spencer.jss._operator import BYTE_TOLERANCE, LARGEST_BYTE, Operator

# Twice the relative error of one step in double precision, and twice what an underflow loses.
STEP_ERROR, UNDERFLOW = math.ulp(1.0), math.ulp(0.0)


def rounding_of(terms: int) -> float:
    """Bounds the error of a sum of so many products, as a share of the sum of their sizes.

    It holds in any order of adding, and allows for a few roundings in each term's own factors.
    """
    return (terms + 8) * STEP_ERROR


def cube_bound(v: Vector) -> float:
    """No x in the cube has a greater ⟨v, x⟩: it is ‖v‖₁, rounded up."""
    return float(np.abs(v).sum()) * (1 + rounding_of(len(v)))


def dual_bound(A: Operator, v: Vector, target: Vector, radius: float, u: Vector) -> float:
    """At least ‖v − Aᵀu‖₁ + ⟨u, target⟩ + radius · ‖u‖₁, and infinite if that overflows.

    Whatever u is, no x in the cube and the slab has a greater ⟨v, x⟩.
    """
    (m, n), exact = A.shape, A.exact
    largest = float(exact.scale.max())
    # The most by which an entry that is read differs from the caller's, beyond rounding.
    misread = BYTE_TOLERANCE * largest + LARGEST_BYTE * UNDERFLOW
    with np.errstate(all="ignore"):
        forces = np.abs(u)
        slope = np.abs(v - A.precise_transposed_product(u)).sum()
        walls = radius * forces.sum()
        # A row's sizes add up to at most √n times its norm. Squares that underflow are misread.
        norms = np.sqrt(exact.source.survey.row_squares[exact.rows])
        products = largest * (math.sqrt(n) * (forces @ norms))
        sizes = np.abs(v).sum() + products + forces @ np.abs(target) + walls
        room = rounding_of(m + n) * sizes + 2 * n * misread * forces.sum()
        room += UNDERFLOW * max(largest, 1) * (8 * m * n)
        bound = float(slope + u @ target + walls + room)
    return bound if math.isfinite(bound) else math.inf
