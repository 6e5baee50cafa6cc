"""Passes over the columns: the walk, and the search for a first point near a target."""

import numpy as np

from spencer._walker import Walker, descend
from spencer.jss._columns import Columns, Indices, Vector
from spencer.jss._inputs import seed_from

MOST_SWEEPS = 200
# The descent ends when so many sweeps have not gained a hundredth.
PATIENCE = 8


def longest_first(which: Indices, squares: Vector, rng: np.random.Generator) -> Indices:
    """The order for the walk, in which short columns can undo what long ones leave.

    Columns of like length go in random order, which breaks up runs of similar ones.
    """
    which = rng.permutation(which)
    lengths = np.rint(np.log2(np.maximum(squares[which], 1e-300)) * 2).astype(np.int16)
    return which[np.argsort(-lengths, kind="stable")]


def walk(A: Columns, order: Indices, v: Vector, sums: Vector, rng: np.random.Generator) -> None:
    """Takes v[order] to ±1, and updates the row sums with it, even if it is stopped on the way."""
    walker = Walker(len(sums), seed_from(rng))
    walker.restore(sums)
    try:
        for block in A.blocks(order):
            signs = v[order[block.span]]
            walker.round(block.values, block.offsets, block.indices, signs)
            v[order[block.span]] = signs
    finally:
        sums[:] = walker.state()[0]


def approach(
    A: Columns, target: Vector, tolerance: float, v: Vector, rng: np.random.Generator
) -> Vector:
    """Moves v from 0, within the cube, until A @ v is near the target. Returns A @ v − target.

    A partial coloring moves a row by about its norm, but a target may lie √n times as far away.
    This is coordinate descent on squares, with weight shifted to the worst rows after each sweep.
    """
    x, residual, weights = v.copy(), -target, np.ones(len(target))
    best, history = residual.copy(), [float(np.abs(target).max())]
    while history[-1] > tolerance and len(history) <= MOST_SWEEPS:
        order = rng.permutation(len(x))
        for block in A.blocks(order):
            part = x[order[block.span]]
            descend(block.values, block.offsets, block.indices, part, residual, weights)
            x[order[block.span]] = part
        worst = float(np.abs(residual).max())
        if worst < history[-1]:
            v[:], best = x, residual.copy()
        history.append(min(worst, history[-1]))
        if len(history) > PATIENCE and history[-1] > 0.99 * history[-1 - PATIENCE]:
            break
        weights *= 1 + np.abs(residual) / (worst or 1)
        weights /= weights.max()
    return best
