"""`balance`: how alike the groups of any split are."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._columns import identify
from spencer._splitting._features import (
    Labels,
    Quantity,
    features,
    label_matrix,
    sparse_features,
)
from spencer._splitting._pickling import Versioned
from spencer._splitting._report import render
from spencer._splitting._table import Table, as_table, as_vector


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Balance(Versioned):
    """What `balance` returns. Print it for a table.

    Attributes
    ----------
    features
        The names of the features: one for a number, and one for each level of a category.
    groups
        The values that `folds` holds, sorted.
    sizes
        The number of rows in each group.
    means
        Groups by features. A label's mean is the share of rows that have it. Missing values do not
        count towards a number's mean. Dates are seconds since 1970 in UTC, durations seconds.
    difference
        Per feature, the largest group mean less the smallest, in standard deviations of all rows.
    random_difference
        Per feature, the median difference of random splits with the same sizes.
    """

    __module__ = "spencer"  # pickles name the public place, which never moves

    features: tuple[str, ...]
    groups: tuple[Any, ...]
    sizes: NDArray[np.int64]
    difference: NDArray[np.float64]
    random_difference: NDArray[np.float64]
    _units: tuple[str, ...]
    # Many groups by many categories would not fit in memory: (values, (groups, features)).
    _nonzero_means: tuple[NDArray[np.float64], tuple[NDArray[Any], NDArray[Any]]]

    @functools.cached_property
    def means(self) -> NDArray[np.float64]:
        return self._first_means(len(self.groups))

    def table(self, *, max_features: int | None = 40, max_groups: int | None = 6) -> str:
        """The printed table, cut to the least balanced features and first groups. None: all."""
        for name, limit in (("max_features", max_features), ("max_groups", max_groups)):
            if limit is not None and limit < 1:
                raise ValueError(f"{name} must be at least 1, or None, not {limit}")
        return render(self, self._units, self._first_means(max_groups), max_features)

    def __repr__(self) -> str:
        return self.table()

    def _first_means(self, groups: int | None) -> NDArray[np.float64]:
        means = sp.csr_array(self._nonzero_means, shape=(len(self.groups), len(self.features)))
        first: NDArray[np.float64] = means[
            : min(groups or len(self.groups), len(self.groups))
        ].toarray()
        return first


@dataclasses.dataclass(frozen=True)
class _Measures:
    """The quantities, then the sparse features. `order` sorts them as the table's columns."""

    quantities: list[Quantity]
    sparse: Any  # CSC
    peak: NDArray[np.float64]
    deviation: NDArray[np.float64]
    names: list[str]
    units: list[str]
    order: NDArray[np.intp]


def balance(X: Any, folds: Any, *, rng: Any = 0) -> Balance:
    """Compare the groups of a split, feature by feature, with each other and with chance.

    X is anything that `split` takes, and `folds` holds the number or name of each row's group.
    `rng` draws the random splits; it is fixed by default, so that a report can be repeated.
    """
    generator = np.random.default_rng(rng)
    table = as_table(X)
    codes, groups = identify(as_vector(folds, "folds"), "folds")
    if len(codes) != table.rows:
        raise ValueError(f"folds has {len(codes)} entries, but X has {table.rows} rows")
    if not table.rows:
        raise ValueError("X has no rows")
    if codes.min() < 0:
        raise ValueError(f"folds[{np.argmin(codes)}] is missing; every row needs a group")
    sizes = np.bincount(codes).astype(np.int64)
    measures = _measures(table)
    scores, means = _group_means(measures, codes, sizes)
    entries = table.rows * (1 + len(measures.quantities)) + measures.sparse.nnz
    draws = [
        _differences(measures, *_group_means(measures, generator.permutation(codes), sizes))
        for _ in range(int(np.clip(5e6 // entries, 15, 101)))
    ]
    centers = np.array([quantity.center for quantity in measures.quantities])
    deviations = np.array([quantity.deviation for quantity in measures.quantities])
    both = sp.hstack(
        [sp.csc_array(centers + deviations * scores), means * measures.peak], format="csc"
    )[:, measures.order].tocoo()
    return Balance(
        tuple(measures.names[at] for at in measures.order),
        tuple(groups),
        sizes,
        _differences(measures, scores, means)[measures.order],
        np.median(draws, axis=0)[measures.order],
        tuple(measures.units[at] for at in measures.order),
        (both.data, (both.row, both.col)),
    )


def _measures(table: Table) -> _Measures:
    if table.sparse is not None:
        found = sparse_features(table)
        order = np.arange(len(table.keys))
        names = [table.name(column) for column in range(len(order))]
        is_count = found.is_label & np.isin(found.peak, (0, 1))
        units = np.where(is_count, "count", "number").tolist()
        return _Measures([], found.matrix, found.peak, found.deviation, names, units, order)
    parts = features(table, range(len(table.keys)))
    quantities = [part for part in parts if isinstance(part, Quantity)]
    labels = [part for part in parts if isinstance(part, Labels)]
    matrix = label_matrix(labels, table.rows)
    shares = np.diff(matrix.indptr) / table.rows
    columns = [q.column for q in quantities] + [p.column for p in labels for _ in p.names]
    return _Measures(
        quantities,
        matrix,
        np.ones(len(shares)),
        np.sqrt(shares * (1 - shares)),
        [q.name for q in quantities] + [name for part in labels for name in part.names],
        [q.unit for q in quantities] + ["count"] * len(shares),
        np.argsort(columns, kind="stable"),
    )


def _group_means(
    measures: _Measures, folds: NDArray[np.intp], sizes: NDArray[np.int64]
) -> tuple[NDArray[np.float64], Any]:
    """Of the quantities' scores, NaN where a group has none, and of the sparse features."""
    scores = np.full((len(sizes), len(measures.quantities)), np.nan)
    for mean, quantity in zip(scores.T, measures.quantities, strict=True):
        known = sizes if quantity.present.all() else np.bincount(folds, quantity.present)
        np.divide(np.bincount(folds, quantity.scores), known, out=mean, where=known > 0)
    starts = np.arange(len(folds) + 1)
    members = sp.csc_array((np.ones(len(folds)), folds, starts), shape=(len(sizes), len(folds)))
    means = members @ measures.sparse
    means.data /= sizes[means.indices]
    return scores, means


def _differences(
    measures: _Measures, scores: NDArray[np.float64], means: Any
) -> NDArray[np.float64]:
    ranges = np.zeros(means.shape[1])
    if len(ranges):
        ranges = (means.max(axis=0).toarray() - means.min(axis=0).toarray()).ravel()
    np.divide(ranges, measures.deviation, out=ranges, where=measures.deviation > 0)
    return np.concatenate([np.nanmax(scores, axis=0) - np.nanmin(scores, axis=0), ranges])
