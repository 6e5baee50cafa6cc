"""What a split has to even out: sums over units, of which each group should get its share."""

import dataclasses
import enum
import itertools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray


class Role(enum.IntEnum):
    """What is asked of a sparse feature. All but the first are counts of rows."""

    SUM = 0  # near its share
    COUNT = 1  # within one row of its share
    LONE = 2  # the same, for the classes of one row, taken together
    CLASS = 3  # in every group that it can reach
    APART = 4  # the same, and before any class


# What it costs when a group lacks a feature, by role. No number of classes outweighs a constraint.
RANKS = np.array([0, 0, 0, 1, 2**24])
_ROWS_PER_CUT, _CUT_WEIGHT = 12, 0.6  # the latter of a whole ladder's weight


@dataclasses.dataclass(frozen=True)
class Ladders:
    """A ladder is a chain of nested sets of rows, from one end of a column towards its middle.

    A row is stored once, on the rung of the first set that holds it. Ladder i has the rungs from
    starts[i] up to starts[i + 1], and `squares` weighs the squared residual of each rung's set.
    """

    starts: NDArray[np.intp]
    squares: NDArray[np.float64]

    def few_cuts(self, rows: int) -> Any:
        """A sparse array, rungs by some of the sets, with a set's weight on the rungs it holds."""
        rungs, weights = [np.empty(0, int)], []
        count = np.clip(rows // (_ROWS_PER_CUT * len(self.starts)), 2, 8)
        places = (np.arange(count) + 0.7) / count
        for first, end in itertools.pairwise(self.starts.tolist()):
            for last in np.unique(np.ceil(places * (end - first))).astype(int):
                rungs.append(first + np.arange(last))
                weights.append(_CUT_WEIGHT * np.sqrt(self.squares[first:end].sum()))
        counts = list(map(len, rungs))
        values = np.repeat(weights, counts[1:]).astype(np.float32)
        shape = len(self.squares), len(weights)
        return sp.csc_array((values, np.concatenate(rungs), np.cumsum(counts)), shape=shape)


@dataclasses.dataclass(frozen=True)
class Problem:
    """A unit is a row, or rows that stay together. The three matrices hold the units' sums."""

    masses: NDArray[np.int64]  # rows per unit
    fixed: NDArray[np.intp]  # the group that a unit must be in, or -1
    dense: NDArray[np.float32]  # units by numbers, centered and weighted
    rungs: Any  # CSR, units by the rungs of `ladders`
    ladders: Ladders
    sparse: Any  # CSR, units by features, neither centered nor weighted
    weights: NDArray[np.float64]  # the rest is per sparse feature
    roles: NDArray[np.int8]
    columns: NDArray[np.intp]  # features with the same number exclude each other

    @property
    def entries(self) -> int:
        return int(self.dense.size + self.rungs.nnz + self.sparse.nnz)

    @property
    def is_tied(self) -> bool:
        return bool(self.masses.max() > 1)

    def take(self, units: NDArray[np.intp]) -> "Problem":
        return dataclasses.replace(
            self,
            masses=self.masses[units],
            fixed=self.fixed[units],
            dense=self.dense[units],
            rungs=self.rungs[units],
            sparse=self.sparse[units],
        )

    def with_features(self, features: NDArray[np.intp]) -> "Problem":
        return dataclasses.replace(
            self,
            sparse=self.sparse[:, features],
            weights=self.weights[features],
            roles=self.roles[features],
            columns=self.columns[features],
        )

    def merge(self, unit_of_row: NDArray[np.intp]) -> "Problem":
        members = membership(unit_of_row, dtype=np.float32)
        fixed = np.full(members.shape[0], -1)
        np.maximum.at(fixed, unit_of_row, self.fixed)
        return dataclasses.replace(
            self,
            masses=np.bincount(unit_of_row).astype(np.int64),
            fixed=fixed,
            dense=members @ self.dense,
            rungs=(members @ self.rungs).sorted_indices(),
            sparse=(members @ self.sparse).sorted_indices(),
        )

    def matrix(self, counter: float = 0, count_weight: float = 1) -> Any:
        """Features by units, for a coloring. A few cuts stand for each ladder, and a last row
        counts rows with the weight `counter`, if there is one.
        """
        weights = self.weights * np.where(self.roles == Role.SUM, 1, count_weight)
        blocks = [
            self.sparse @ sp.diags(weights.astype(np.float32)),
            self.rungs @ self.ladders.few_cuts(len(self.masses)),
            sp.csr_array(np.outer(self.masses, [counter] if counter else []).astype(np.float32)),
        ]
        rest = sp.hstack(blocks, format="csr")
        if self.dense.size + 4 * rest.nnz > rest.shape[0] * rest.shape[1]:
            return np.hstack([self.dense, rest.toarray()]).T
        return sp.hstack([sp.csr_array(self.dense), rest], format="csr").T


def membership(folds: NDArray[np.intp], count: int | None = None, dtype: Any = np.float64) -> Any:
    """A CSR array, groups by units, whose product with a matrix gives each group's sums."""
    shape = None if count is None else (count, len(folds))
    return sp.csr_array((np.ones(len(folds), dtype), (folds, np.arange(len(folds)))), shape)
