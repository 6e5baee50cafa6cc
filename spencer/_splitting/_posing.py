"""Puts the parts that stand for a table's columns together, as one problem."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._constraints import Constraints
from spencer._splitting._parts import Aim, Counts, Ladder, Part, Sums
from spencer._splitting._problem import Ladders, Problem, Role
from spencer._tables._features import Labels

_STRICT_COLUMNS = 1.5  # of whole numbers, whose counts weigh as much as a category's


@dataclasses.dataclass(frozen=True)
class _Block:
    """Some sparse features, stored by columns."""

    rows: NDArray[np.intp]
    counts: NDArray[np.intp]
    weights: NDArray[np.float64]
    roles: NDArray[Any]
    is_exclusive: bool
    values: NDArray[np.float32] | None = None  # or else ones


def pose(parts: list[Part], aim: Aim, constraints: Constraints) -> Problem:
    rows = len(constraints.fixed)
    sums = [part for part in parts if isinstance(part, Sums) and len(part.counts)]
    counts = [part for part in parts if isinstance(part, Counts)]
    ladders = [part for part in parts if isinstance(part, Ladder)]
    numbers = [part for part in sums if part.is_centered]
    # Counting each value of many columns would leave no freedom for their means.
    easing = min(_STRICT_COLUMNS / (sum(part.are_values for part in counts) or 1), 1)
    blocks = [_count_block(part, easing if part.are_values else 1, aim) for part in counts]
    blocks += [_sum_block(part) for part in sums if not part.is_centered]
    weights = [part.weights for part in numbers] + [b.weights.max(initial=0) for b in blocks]
    largest = max(weights, default=0) or 1.0
    dense = np.zeros((len(numbers), rows), np.float32)
    for scores, part in zip(dense, numbers, strict=True):
        scores[part.rows] = part.values * np.float32(part.weights / largest)
    blocks = [dataclasses.replace(block, weights=block.weights / largest) for block in blocks]
    blocks.append(_apart_block(constraints.apart))
    starts = np.cumsum([0, *(len(ladder.weights) for ladder in ladders)])
    squares = _joined(((ladder.weights / largest) ** 2 for ladder in ladders), np.float64)
    is_first = [np.arange(len(b.counts)) < (1 if b.is_exclusive else np.inf) for b in blocks]
    return Problem(
        masses=np.ones(rows, np.int64),
        fixed=constraints.fixed,
        dense=dense.T,
        rungs=_rung_matrix(ladders, starts, rows),
        ladders=Ladders(starts, squares),
        sparse=_feature_matrix(blocks, rows),
        weights=np.concatenate([block.weights for block in blocks]),
        roles=np.concatenate([block.roles for block in blocks]).astype(np.int8),
        columns=np.cumsum(np.concatenate(is_first)),
    )


def _sum_block(part: Sums) -> _Block:
    weights, roles = np.full(len(part.counts), part.weights), np.full(len(part.counts), Role.SUM)
    return _Block(part.rows, part.counts, weights, roles, False, part.values)


def _count_block(part: Counts, factor: float, aim: Aim) -> _Block:
    total = int(aim.sizes.sum())
    labels = _rarer_side(part.labels, total)
    is_useful = (labels.counts > 1) & (labels.counts < total)
    rows, counts = labels.rows[np.repeat(is_useful, labels.counts)], labels.counts[is_useful]
    weights = np.full(len(is_useful), part.weights * factor)[is_useful]
    # Where the smallest group cannot hold all of a column's classes, each just gets its share.
    fits = not labels.is_exclusive or len(counts) <= aim.sizes.min()
    roles = np.full(len(counts), Role.CLASS if labels.are_classes and fits else Role.COUNT)
    # Left out, a class of one row would go wherever the other classes' shares are rounded down.
    lone = labels.rows[np.repeat(labels.counts == 1, labels.counts)]
    if labels.is_exclusive and 0 < len(lone) < total:
        rows, counts = np.append(rows, lone), np.append(counts, len(lone))
        weights, roles = np.append(weights, part.weights * factor), np.append(roles, Role.LONE)
    if aim.scale == "standard" and not part.are_values:
        weights /= np.sqrt(counts / total * (1 - counts / total))
    return _Block(rows, counts, weights, roles, labels.is_exclusive)


def _rarer_side(labels: Labels, rows: int) -> Labels:
    """To lack a label that most rows have is the rare thing, and takes less memory."""
    if len(labels.counts) != 1 or 2 * len(labels.rows) <= rows:
        return labels
    others = np.flatnonzero(np.bincount(labels.rows, minlength=rows) == 0)
    return dataclasses.replace(labels, rows=others, counts=np.array([len(others)]))


def _apart_block(sets: NDArray[np.intp]) -> _Block:
    rows = np.flatnonzero(sets >= 0)
    counts = np.bincount(sets[rows])
    rows, counts = rows[counts[sets[rows]] > 1], counts[counts > 1]
    rows = rows[np.argsort(sets[rows], kind="stable")]
    return _Block(rows, counts, np.zeros(len(counts)), np.full(len(counts), Role.APART), True)


def _feature_matrix(blocks: list[_Block], rows: int) -> Any:
    values = _joined(
        (np.ones(len(b.rows), np.float32) if b.values is None else b.values for b in blocks),
        np.float32,
    )
    starts = np.cumsum(np.concatenate([[0], *(block.counts for block in blocks)]))
    indices = _joined((block.rows for block in blocks), np.int32)
    return sp.csc_array((values, indices, _narrow(starts)), shape=(rows, len(starts) - 1)).tocsr()


def _rung_matrix(ladders: list[Ladder], starts: NDArray[np.intp], rows: int) -> Any:
    """Each row's rungs come out in ascending order, as the search needs them."""
    rungs = _joined(
        (
            ladder.rungs + np.full(1, start, np.int32)
            for ladder, start in zip(ladders, starts, strict=False)
        ),
        np.int32,
    )
    indices = _joined((ladder.rows for ladder in ladders), np.int32)
    ends = _narrow(np.cumsum([0, *(len(ladder.rows) for ladder in ladders)]))
    by_row = sp.csc_array((rungs, indices, ends), shape=(rows, len(ladders))).tocsr()
    ones = np.ones(by_row.nnz, np.float32)
    return sp.csr_array((ones, by_row.data, by_row.indptr), shape=(rows, starts[-1]))


def _joined(arrays: Iterable[NDArray[Any]], dtype: Any) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *arrays], dtype=dtype)


def _narrow(offsets: NDArray[Any]) -> NDArray[Any]:
    """SciPy widens a matrix's indices to the type of its offsets."""
    return offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64)
