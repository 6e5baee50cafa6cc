"""Features whose sums measure the energy distance from a group to the whole table.

That distance is a sum of squares in the feature space of the kernel −‖x − y‖. Its main directions
are taken from a sample of the rows (Nyström's method), so that time stays linear in the rows.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._parts import Aim, Counts, Part, Sums
from spencer._splitting._search import Search
from spencer._tables._features import Feature, Labels, Quantity, SparseFeatures, label_matrix

_WEIGHT = 20.0  # of all the features together, against one column's mean
_FEWEST_FEATURES, _MOST_FEATURES, _ENTRIES = 48, 512, 2e6  # a long table gets fewer features
_FEWEST_LANDMARKS = 256
_CHUNK = 2**21  # distances held at a time
_LABEL_LENGTH = 2.0  # the standard deviations between 0 and 1, for a label that half the rows have


@dataclasses.dataclass(frozen=True)
class Points:
    """The rows, in a space where each column counts by its weight."""

    dense: NDArray[np.float64]
    sparse: Any  # CSR

    @classmethod
    def of(cls, found: list[Feature] | SparseFeatures, aim: Aim) -> "Points":
        rows, is_raw = int(aim.sizes.sum()), aim.scale == "none"
        if isinstance(found, SparseFeatures):
            dense, sparse = np.empty((rows, 0)), found.matrix
            lengths = np.where(
                found.is_label, _LABEL_LENGTH, 1 / np.maximum(found.deviation, 1e-300)
            )
            lengths = aim.weights * (abs(found.peak) if is_raw else lengths)
            weights = np.empty(0)
        else:
            numbers = [f for f in found if isinstance(f, Quantity)]
            labels = [f for f in found if isinstance(f, Labels)]
            weights = np.array(
                [aim.weights[f.column] * (f.deviation if is_raw else 1) for f in numbers]
            )
            dense = np.array([f.scores for f in numbers]).reshape(-1, rows).T
            sparse = label_matrix(labels, rows)
            lengths = np.concatenate([[], *(_label_lengths(f, aim) for f in labels)])
        largest = max(weights.max(initial=0), lengths.max(initial=0)) or 1
        return cls(dense * (weights / largest), sp.csr_array(sparse * (lengths / largest)[None]))

    def __getitem__(self, rows: Any) -> "Points":
        return Points(self.dense[rows], self.sparse[rows])

    def distances(self, others: "Points") -> NDArray[np.float64]:
        squares = -2 * self.dense @ others.dense.T
        if self.sparse.nnz:
            squares -= 2 * (self.sparse @ others.sparse.T).toarray()
        squares += self._squares()[:, None]
        squares += others._squares()
        return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))

    def _squares(self) -> NDArray[np.float64]:
        return np.asarray((self.dense**2).sum(1) + self.sparse.power(2).sum(axis=1))


def _label_lengths(labels: Labels, aim: Aim) -> NDArray[np.float64]:
    length = aim.weights[labels.column] * (1 if aim.scale == "none" else _LABEL_LENGTH)
    if labels.is_exclusive and len(labels.counts) > 1:
        length /= math.sqrt(2)  # rows of two classes differ in two features
    return np.full(len(labels.counts), length)


def joint_parts(points: Points, parts: list[Part], search: Search) -> Iterator[Part]:
    """What is to be evened out besides the parts for single columns."""
    rows, weighed = len(points.dense), (p for p in parts if isinstance(p, Sums | Counts))
    weight = max((np.max(part.weights, initial=0) for part in weighed), default=0)
    labels = [p.labels for p in parts if isinstance(p, Counts) and p.labels.are_classes]
    if sum(1 if part.is_exclusive else len(part.counts) for part in labels) > 1:
        yield Counts(_combinations(labels, rows), weight)
    features = _kernel_features(points, search)
    if length := math.sqrt(np.einsum("ij,ij->", features, features, dtype=np.float64) / rows):
        features *= _WEIGHT / length
        everyone = np.arange(rows)
        yield from (Sums(everyone, np.array([rows]), values, weight, True) for values in features)


def _combinations(labels: list[Labels], rows: int) -> Labels:
    """One class for each set of labels that occurs."""
    matrix = label_matrix(labels, rows).astype(np.uint64)
    keys = matrix @ np.random.default_rng(0).integers(2**64, size=matrix.shape[1], dtype=np.uint64)
    counts = np.unique(keys, return_counts=True)[1]
    return Labels([], 0, np.argsort(keys, kind="stable"), counts, are_classes=False)


def _kernel_features(points: Points, search: Search) -> NDArray[np.float32]:
    """Features by rows, centered. There are none if time runs out."""
    rows = len(points.dense)
    count = int(np.clip(_ENTRIES / rows, _FEWEST_FEATURES, _MOST_FEATURES))
    if not search.is_running:
        return np.empty((0, rows), np.float32)
    landmarks = points[search.rng.permutation(rows)[: max(3 * count // 2, _FEWEST_LANDMARKS)]]
    among = landmarks.distances(landmarks)
    means = among.mean(0)
    sizes, directions = np.linalg.eigh(means + means[:, None] - means.mean() - among)
    kept = np.flatnonzero(sizes > 1e-7 * max(sizes[-1], 1e-3))[-count:]
    basis = directions[:, kept] / np.sqrt(sizes[kept])
    basis -= basis.mean(0)
    features, step = np.empty((len(kept), rows), np.float32), _CHUNK // len(means)
    for first in range(0, rows, step):
        if not search.report(first / rows, lambda: math.inf):
            return features[:0]
        chunk = slice(first, first + step)
        features[:, chunk] = basis.T @ (means - points[chunk].distances(landmarks)).T
    features -= features.mean(1, keepdims=True, dtype=np.float64).astype(np.float32)
    return features
