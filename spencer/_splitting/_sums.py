"""What each group holds and what it should hold, in the form that the swap search works on."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._problem import RANKS, Ladders, Problem, Role, membership
from spencer._splitting._swaps import CELL, RUNG

_STRICTNESS = 8  # how much worse a count out of its range is than one within it
_APART_STRICTNESS = 16  # and how much worse again for rows that are to be kept apart


@dataclasses.dataclass(frozen=True)
class Goals:
    """What the whole table holds."""

    sizes: NDArray[np.int64]
    rung_totals: NDArray[np.float64]
    totals: NDArray[np.float64]  # the rest is per sparse feature
    spare: NDArray[np.float64]  # rows beyond their shares that it needs to reach every group
    reach: NDArray[np.float64]  # how much worse a group without it is than a count one off
    strictness: NDArray[np.float64]

    @classmethod
    def of(cls, problem: Problem, sizes: NDArray[np.int64]) -> "Goals":
        totals = _column_sums(problem.sparse)
        rows, ascending = int(sizes.sum()), np.sort(sizes)
        short = np.searchsorted(ascending, rows / np.maximum(totals, 1))  # due less than a row
        spare = short - np.append(0, np.cumsum(ascending))[short] * totals / rows
        # The rows that a column's rare classes take in the smallest group, its common ones lose.
        needed = np.maximum(1 - ascending[0] * totals / rows, 0) * (problem.roles >= Role.CLASS)
        needed *= np.minimum(totals / len(sizes), 1)
        crowding: NDArray[Any] = np.bincount(problem.columns, needed)[problem.columns]
        # Counts come first, even against the noise that many numbers add to the cost.
        noise = np.einsum("ij,ij->i", problem.dense, problem.dense, dtype=np.float64)
        is_free = problem.fixed < 0
        noise = noise[is_free].sum() / max(problem.masses[is_free].sum(), 1)
        strictness = (_STRICTNESS + noise) * problem.weights**2
        is_apart = problem.roles == Role.APART
        strictness[is_apart] = _APART_STRICTNESS * (_STRICTNESS + noise)
        reach = 4 + 4 * np.where(is_apart, 0, crowding) ** 2
        return cls(sizes, _column_sums(problem.rungs), totals, spare, reach, strictness)


@dataclasses.dataclass(frozen=True)
class Sums:
    """The state of some groups. _costs.pxd describes cells, pulls and `reach`."""

    residuals: NDArray[np.float64]  # groups by dense features
    cells: NDArray[np.void]  # groups by sparse features
    pulls: NDArray[np.float64]  # groups by rungs
    ladders: NDArray[np.void]  # per rung
    reach: NDArray[np.float64]
    smooth_cost: float  # of all but the cells

    @classmethod
    def of(
        cls, problem: Problem, folds: NDArray[np.intp], goals: Goals, used: NDArray[np.intp]
    ) -> "Sums":
        """The problem's sparse features are those that `used` picks from the goals'."""
        members, sizes = membership(folds), np.bincount(folds, problem.masses)
        residuals = np.ascontiguousarray(members @ problem.dense)
        cells = _cells(problem, used, goals, (members @ problem.sparse).toarray(), sizes)
        starts, squares = problem.ladders.starts, problem.ladders.squares
        ladders = np.empty(len(squares), RUNG)
        ladders["first"] = np.repeat(starts[:-1], np.diff(starts))
        ladders["end"] = np.repeat(starts[1:], np.diff(starts))
        shares = np.outer(sizes / goals.sizes.sum(), goals.rung_totals)
        in_sets = _outward_sums((members @ problem.rungs).toarray() - shares, problem.ladders)
        pulls = _inward_sums(in_sets * squares, problem.ladders)
        reach = _inward_sums(squares[None], problem.ladders)[0]
        cost = np.square(residuals).sum() + (in_sets**2 * squares).sum()
        return cls(residuals, cells, pulls, ladders, reach, float(cost))

    def of_groups(self, groups: NDArray[np.intp]) -> "Sums":
        return dataclasses.replace(
            self,
            residuals=self.residuals[groups],
            cells=self.cells[groups],
            pulls=self.pulls[groups],
        )

    def largest(self) -> float:
        """The largest weighted gap between a group's sum or count and its share."""
        weighted = self.cells["residual"] * np.sqrt(self.cells["square"])
        return float(max(abs(self.residuals).max(initial=0), abs(weighted).max(initial=0)))


def _column_sums(matrix: Any) -> NDArray[np.float64]:
    return np.bincount(matrix.indices, matrix.data, matrix.shape[1]).astype(np.float64)


def _outward_sums(values: NDArray[np.float64], ladders: Ladders) -> NDArray[np.float64]:
    """For each rung, the sum over it and the earlier rungs of its ladder."""
    sums, starts = values.copy(), ladders.starts
    for step in range(1, int(np.diff(starts).max(initial=0))):
        rungs = (starts[:-1] + step)[np.diff(starts) > step]
        sums[:, rungs] += sums[:, rungs - 1]
    return sums


def _inward_sums(values: NDArray[np.float64], ladders: Ladders) -> NDArray[np.float64]:
    """The same over it and the later ones."""
    mirrored = Ladders(ladders.starts[-1] - ladders.starts[::-1], ladders.squares)
    return np.ascontiguousarray(_outward_sums(values[:, ::-1], mirrored)[:, ::-1])


def _cells(
    problem: Problem, used: NDArray[np.intp], goals: Goals, sums: Any, sizes: NDArray[Any]
) -> NDArray[np.void]:
    totals, roles = goals.totals[used], problem.roles
    shares = np.outer(sizes, totals) / goals.sizes.sum()
    low, high = np.floor(shares + 1e-9), np.ceil(shares - 1e-9)
    reaches_all = (roles >= Role.CLASS) & (totals >= len(goals.sizes))
    reaches_some = (roles >= Role.CLASS) & ~reaches_all
    low = np.where(reaches_all, np.maximum(np.floor(shares - goals.spare[used] + 1e-9), 1), low)
    low[:, reaches_some], high[:, reaches_some] = 0, 1
    # A small group takes no lone row that rounding would not give it.
    lone = np.ix_(sizes < goals.sizes.max() / 2, roles == Role.LONE)
    high[lone] = np.round(shares[lone])
    cells = np.empty(shares.shape, CELL)
    cells["residual"] = sums - shares
    cells["low"] = np.where(roles > Role.SUM, low - shares, -np.inf)
    cells["high"] = np.where(roles > Role.SUM, high - shares, np.inf)
    cells["square"] = problem.weights**2
    strictness, reach = goals.strictness[used], goals.reach[used]
    cells["below"] = strictness * np.where(reaches_all & (low == 1), reach, 1)
    cells["above"] = strictness * np.where(reaches_some, reach, 1)
    cells["urgency"] = 1
    cells["empty"] = 0.5 - shares
    cells["rank"] = RANKS[roles]
    return cells
