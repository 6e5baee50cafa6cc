"""Rows in the form that the compiled search takes; csrc/split/table.h describes it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer import _core

_LARGEST_SCORE = 1e6


@dataclasses.dataclass
class Encoded:
    """What the search evens out. Columns of numbers are not copied: the search scales and bins them
    as their `shapes` say. Classes, labels and sparse columns are features.
    """

    rows: int
    bins: int
    numbers: list[NDArray[np.float64]]
    shapes: NDArray[np.void]
    # For each: the weights of its mean, its squares and its distribution.
    number_weights: NDArray[np.float64]
    # Columns that give each row one feature at most, each with the number of its first feature.
    codes: list[tuple[NDArray[Any], int]] = dataclasses.field(default_factory=list)
    # Sparse matrices of features, each with the number of its first feature.
    entries: list[Any] = dataclasses.field(default_factory=list)
    feature_weights: NDArray[np.float64] = dataclasses.field(default_factory=lambda: np.empty(0))
    traits: NDArray[Any] = dataclasses.field(default_factory=lambda: np.empty(0, np.uint8))
    points: NDArray[np.float32] | None = None
    # These have an entry for each row; split_columns in csrc/split/table.h describes them.
    factors: NDArray[np.float64] | None = None
    strata: NDArray[Any] | None = None
    units: NDArray[Any] | None = None
    masses: NDArray[np.float64] | None = None

    def add_numbers(self, numbers: Any, shapes: NDArray[np.void], weights: Any) -> None:
        self.numbers = [*self.numbers, *numbers]
        self.shapes = np.concatenate([self.shapes, shapes])
        self.number_weights = np.vstack([self.number_weights, np.tile(weights, (len(shapes), 1))])

    def add_scores(self, scores: NDArray[np.float64]) -> None:
        """Adds each row of `scores` as a column whose sum is matched as it is, without scaling."""
        shapes = np.zeros(len(scores), _core.SHAPE)
        shapes["clip"], shapes["typical"] = _LARGEST_SCORE / 2, 1 / _LARGEST_SCORE
        self.add_numbers(scores, shapes, [1, 0, 0])

    def add_features(
        self, rows: NDArray[Any] | None, codes: NDArray[Any], weights: NDArray[Any], traits: Any
    ) -> None:
        """Adds a feature for each weight. Row rows[i], or row i if `rows` is None, has the one
        numbered codes[i] among them, or none for -1.
        """
        if rows is None:
            self.codes.append((codes, len(self.traits)))
            self._describe(weights, traits)
        else:
            places = rows[codes >= 0], codes[codes >= 0]
            shape = self.rows, len(weights)
            self.add_matrix(
                sp.csr_array((np.ones(len(places[0]), np.float32), places), shape), weights, traits
            )

    def add_matrix(self, matrix: Any, weights: NDArray[Any], traits: Any) -> None:
        """Adds each column of a sparse matrix as a feature."""
        self.entries.append((matrix, len(self.traits)))
        self._describe(weights, traits)

    def by_rows(self) -> tuple[Any, Any, Any]:
        """`entries` as one CSR matrix: its offsets, indices and values. The values are None if all
        are 1, and all three are None if there are no entries.
        """
        if not self.entries:
            return None, None, None
        features = np.concatenate(
            [first + np.arange(part.shape[1]) for part, first in self.entries]
        )
        parts = [sp.csr_array(part) for part, _ in self.entries]
        whole = parts[0] if len(parts) == 1 else sp.hstack(parts, format="csr")
        amounts = None if (whole.data == 1).all() else whole.data
        return whole.indptr, features.astype(np.int32)[whole.indices], amounts

    def features(self) -> Any:
        """All features, as the columns of a CSR array."""
        (rows, codes), (starts, entries, amounts) = self._coded(), self.by_rows()
        shape = self.rows, len(self.traits)
        features = sp.csr_array((np.ones(len(rows), np.float32), (rows, codes)), shape)
        if starts is None:
            return features
        return features + sp.csr_array(
            (np.ones(len(entries), np.float32) if amounts is None else amounts, entries, starts),
            shape,
        )

    def listed_features(self) -> tuple[NDArray[np.intp], NDArray[Any]]:
        """Two arrays, `rows` and `features`, such that row rows[i] has the feature features[i]."""
        return self.features().nonzero() if self.entries else self._coded()

    def without_classes(self) -> "Encoded":
        """A copy in which each group gets its share of a class, but no rare class must reach it."""
        return dataclasses.replace(self, traits=self.traits & _core.COUNTED)

    def take(self, rows: NDArray[np.intp]) -> "Encoded":
        """A copy of some rows, with all features in one matrix. Fields that an `Encoder` does not
        set, such as `units` and `points`, are not cut to those rows.
        """
        part = dataclasses.replace(
            self,
            rows=len(rows),
            numbers=[values[rows] for values in self.numbers],
            codes=[(codes[rows], first) for codes, first in self.codes],
            entries=[(matrix[rows], first) for matrix, first in self.entries],
            strata=None,
        )
        return dataclasses.replace(part, codes=[], entries=[(part.features(), 0)])

    @classmethod
    def joined(cls, parts: Sequence["Encoded"]) -> "Encoded":
        """The rows of several results of `take`, one after another."""
        return dataclasses.replace(
            parts[0],
            rows=sum(part.rows for part in parts),
            numbers=list(map(np.concatenate, zip(*(part.numbers for part in parts), strict=True))),
            entries=[(sp.vstack([part.entries[0][0] for part in parts], format="csr"), 0)],
        )

    def _coded(self) -> tuple[NDArray[np.intp], NDArray[Any]]:
        rows = [np.flatnonzero(codes >= 0) for codes, _ in self.codes]
        features = [
            first + codes[own] for (codes, first), own in zip(self.codes, rows, strict=True)
        ]
        return np.concatenate([np.empty(0, np.intp), *rows]), np.concatenate(
            [np.empty(0, np.int32), *features]
        )

    def _describe(self, weights: NDArray[Any], traits: Any) -> None:
        self.feature_weights = np.concatenate([self.feature_weights, weights])
        self.traits = np.concatenate([self.traits, np.full(len(weights), traits, np.uint8)])
