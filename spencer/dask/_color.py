"""`color`: each block of columns is colored alone, and the blocks are then merged up a tree.

Each block passes on its row sums and a few of its columns, which are said to be held back. A merge
colors the held columns again, so that they cancel what is left of the sums.
"""

import functools
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import spencer
from spencer._coloring import core_seed
from spencer._inputs import as_matrix
from spencer.dask._tree import Answers, check_options, climb, generator, joined_places, kept

# How many columns a task holds back. A merge has several tasks' columns, and beyond some 16 columns
# for each row, more hardly lower the discrepancy.
_HELD_PER_ROW, _FEWEST_HELD = 4, 1024
# Each search of a merge keeps only columns this many times smaller than the last one's largest.
_STEP = 4


class _Colored(NamedTuple):
    """Consecutive blocks, whose signs are 2 * answers - 1."""

    answers: Answers
    sums: NDArray[np.float64]  # of all their columns
    # This and the next two fields describe the columns that are held back.
    places: NDArray[np.int64]
    signs: NDArray[np.int64]
    columns: Any


def color(A: Any, *, rng: Any = None, effort: float = 1.0, persist: bool = False) -> Any:
    """Give each column of a Dask array a sign, so that every row of A @ x stays near zero.

    Parameters
    ----------
    A
        A real 2-D Dask array with far more columns than rows, whose chunks are blocks of columns,
        dense or sparse. Chunks that lie above each other are joined.
    rng, effort
        As for `spencer.solve`. A seed and a chunking give one result on any scheduler.
    persist
        If true, the search runs now, and its signs stay on the workers as one bit each. If false,
        it runs whenever the result is computed.

    Returns
    -------
    A lazy int64 array of +1 and −1, in the chunks of A's columns.

    Examples
    --------
    >>> import dask.array as da
    >>> import spencer.dask
    >>> A = da.random.default_rng(0).normal(size=(5, 4000), chunks=(5, 1000))
    >>> x = spencer.dask.color(A, rng=0)
    >>> print(abs(A @ x).max().compute() < 1)  # random signs give about 100
    True
    """
    if not isinstance(A, da.Array):
        raise TypeError(f"A must be a Dask array, not {type(A).__name__}; see spencer.color")
    if A.ndim != 2:
        raise ValueError(f"A must have two dimensions, but its shape is {A.shape}")
    if np.isnan(A.shape).any():
        raise ValueError("the sizes of A's chunks are unknown; call A.compute_chunk_sizes() first")
    if A.dtype.kind not in "biuf":
        raise TypeError(f"A must hold real numbers, but its dtype is {A.dtype}")
    check_options(effort, persist)
    options: dict[str, Any] = {"seed": core_seed(np.random.default_rng(rng)), "effort": effort}
    widths = A.chunks[1]
    start = functools.partial(_color_block, **options)
    root = climb(A.rechunk({0: -1}).to_delayed()[0], functools.partial(_merge, **options), start)
    answers = kept(root.answers, persist)
    places = da.arange(A.shape[1], chunks=(widths,))
    return places.map_blocks(_signs, answers, meta=np.empty(0, np.int64))


def _signs(places: NDArray[np.int64], answers: Answers) -> NDArray[np.int64]:
    start = int(places[0]) if len(places) else 0
    return 2 * answers.between(start, start + len(places)) - 1


def _color_block(block: Any, number: int, seed: int, effort: float) -> _Colored:
    rng = generator(seed, number, 1)
    block = block.to_scipy_sparse() if hasattr(block, "to_scipy_sparse") else block
    try:
        matrix = as_matrix(block)
        signs = spencer.color(matrix, rng=rng, effort=effort, threads=1)
    except ValueError as error:
        raise ValueError(f"in block {number} of the columns, {error}") from None
    sums = spencer.row_sums(matrix, signs).astype(np.float64)
    answers = Answers.of(number, signs > 0, 2)
    return _hold(_Colored(answers, sums, np.arange(len(signs)), signs, matrix.entries), rng)


def _merge(children: list[_Colored], seed: int, effort: float) -> _Colored:
    parts = [child.answers for child in children]
    rng = generator(seed, parts[0].first, sum(len(part.blocks) for part in parts))
    options: dict[str, Any] = {"rng": rng, "effort": effort, "threads": 1}
    # Negating all of a child's signs is free, and cancels sums too large for the held columns.
    turns = spencer.color(np.column_stack([child.sums for child in children]), **options)
    children = [c if turn > 0 else _turned(c) for c, turn in zip(children, turns, strict=True)]
    answers = Answers.join([child.answers for child in children])
    places = joined_places(parts, [child.places for child in children])
    sums = np.sum([child.sums for child in children], axis=0)
    signs, held = np.concatenate([c.signs for c in children]), [c.columns for c in children]
    is_sparse = any(map(sp.issparse, held))
    columns = sp.hstack(list(map(sp.csc_array, held)), "csc") if is_sparse else np.hstack(held)
    sizes = abs(columns.astype(np.float64)).sum(axis=0)
    # Large columns are too coarse for a small remainder, so each search frees only smaller ones.
    while (free := np.flatnonzero(sizes)).size and sums.any():
        matrix = as_matrix(columns[:, free])
        target = spencer.row_sums(matrix, signs[free]) - sums
        found = spencer.solve(matrix, target=target, **options)
        if found.discrepancy < abs(sums).max():
            signs[free], sums = found.x, spencer.row_sums(matrix, found.x, target=target)
        sizes[sizes >= min(sizes.max() / _STEP, abs(sums).sum())] = 0
    return _hold(_Colored(answers.changed(places, signs > 0), sums, places, signs, columns), rng)


def _turned(colored: _Colored) -> _Colored:
    old = colored.answers
    answers = Answers(old.first, old.lengths, [~block for block in old.blocks])
    return colored._replace(answers=answers, sums=-colored.sums, signs=-colored.signs)


def _hold(colored: _Colored, rng: np.random.Generator) -> _Colored:
    """Draws the columns to hold back. Half of the weight is spread evenly, and half by each
    column's share of the rows' sums of squares, so that even a sparse row keeps columns that can
    change it.
    """
    columns = colored.columns
    m, n = columns.shape
    columns = sp.csc_array(columns) if sp.issparse(columns) else columns
    squares = columns.astype(np.float64) / (as_matrix(columns).largest or 1)
    squares **= 2
    shares = (1 / np.maximum(squares.sum(axis=1), 1e-300)) @ squares
    urgency = np.where(shares > 0, shares + shares.sum() / max(np.count_nonzero(shares), 1), 0)
    order = np.argsort(-urgency / rng.exponential(size=n), kind="stable")
    chosen = np.sort(order[: _FEWEST_HELD + _HELD_PER_ROW * m])
    return colored._replace(
        places=colored.places[chosen], signs=colored.signs[chosen], columns=columns[:, chosen]
    )
