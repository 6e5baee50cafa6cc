"""`balance`: how alike the groups of any split are."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._reports._features import read_features
from spencer._reports._measures import Measures
from spencer._reports._text import render
from spencer._tables import as_table, per_row

_FORMAT = 2  # format 1 has no distances or deviations
# Many groups by many categories would not fit in memory: (values, (groups, features)).
_Nonzeros = tuple[NDArray[np.float64], tuple[NDArray[Any], NDArray[Any]]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Balance:
    """What `balance` returns. Print it for a table.

    Attributes
    ----------
    features
        The names of the features: one for a number, and one for each level of a category.
    groups
        The values that `folds` holds, sorted.
    sizes
        The number of rows in each group.
    means, deviations
        Groups by features. A label's mean is the share of rows that have it. Missing values do not
        count towards a number's. Dates are seconds since 1970 in UTC, durations seconds.
    difference
        Per feature, the largest group mean less the smallest, in standard deviations of all rows.
    distance
        Per feature, the largest Kolmogorov–Smirnov distance of a group from the other rows.
    random_difference, random_distance
        The medians of those two over random splits with the same sizes.

    A report that was pickled without distances and deviations has NaN in their place.
    """

    __module__ = "spencer"  # pickles name the public place, which never moves

    features: tuple[str, ...]
    groups: tuple[Any, ...]
    sizes: NDArray[np.int64]
    difference: NDArray[np.float64]
    random_difference: NDArray[np.float64]
    _units: tuple[str, ...]
    _nonzero_means: _Nonzeros
    _nonzero_deviations: _Nonzeros | None = None
    _distances: NDArray[np.float64] | None = None  # of this split, and of random ones

    @property
    def distance(self) -> NDArray[np.float64]:
        return self._distance_row(0)

    @property
    def random_distance(self) -> NDArray[np.float64]:
        return self._distance_row(1)

    @functools.cached_property
    def means(self) -> NDArray[np.float64]:
        return self._first_groups(self._nonzero_means, None)

    @functools.cached_property
    def deviations(self) -> NDArray[np.float64]:
        return self._first_groups(self._nonzero_deviations, None)

    def table(self, *, max_features: int | None = 40, max_groups: int | None = 6) -> str:
        """The printed table, cut to the least alike features and first groups. None: all."""
        for name, limit in (("max_features", max_features), ("max_groups", max_groups)):
            if limit is not None and limit < 1:
                raise ValueError(f"{name} must be at least 1, or None, not {limit}")
        means = self._first_groups(self._nonzero_means, max_groups)
        deviations = self._first_groups(self._nonzero_deviations, max_groups)
        shown = worst_first(self)[:max_features]
        return render(self, self._units, means, deviations, shown, _is_lost(self))

    def __repr__(self) -> str:
        return self.table()

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError("this Balance was saved by a later release of spencer")
        vars(self).update(state["fields"])  # the fields that format 1 lacks keep their defaults

    def _distance_row(self, row: int) -> NDArray[np.float64]:
        if self._distances is None:
            return np.full(len(self.features), np.nan)
        return np.asarray(self._distances[row])

    def _first_groups(self, nonzeros: _Nonzeros | None, count: int | None) -> NDArray[np.float64]:
        count = len(self.groups[:count])
        if nonzeros is None:
            return np.full((count, len(self.features)), np.nan)
        whole = sp.csr_array(nonzeros, shape=(len(self.groups), len(self.features)))
        return np.asarray(whole[:count].toarray())


def worst_first(report: Balance) -> NDArray[np.intp]:
    """Lost classes, then features that are less alike than at random, then the rest by distance."""
    is_worse = report.distance > report.random_distance + 1e-9
    distance = np.nan_to_num(report.distance).round(9)
    return np.lexsort((-report.difference, -distance, ~is_worse, ~_is_lost(report)))


def _is_lost(report: Balance) -> NDArray[np.bool_]:
    """Labels that some group lacks, though they have a row for every group."""
    means, (groups, features) = report._nonzero_means
    count = len(report.groups)
    rows = np.bincount(
        features, np.nan_to_num(means).clip(0, 1) * report.sizes[groups], len(report.features)
    )
    reached = np.bincount(features, minlength=len(report.features))
    is_count = np.array([unit == "count" for unit in report._units], bool)
    return np.asarray(is_count & (reached < count) & (rows > count - 0.5))


def balance(X: Any, folds: Any, *, rng: Any = 0) -> Balance:
    """Compare the groups of a split, feature by feature, with each other and with chance.

    Parameters
    ----------
    X
        Anything that `split` takes.
    folds
        The number or name of each row's group.
    rng
        Draws the random splits. It is fixed by default, so that a report can be repeated.

    Returns
    -------
    A `Balance`, which prints as a table with the least alike features first.

    Examples
    --------
    >>> balance({"age": [20, 50, 30, 40]}, ["a", "a", "b", "b"]).distance
    array([0.5])
    """
    generator = np.random.default_rng(rng)
    table = as_table(X)
    codes, groups = per_row(folds, "folds", table.rows)
    if not table.rows:
        raise ValueError("X has no rows")
    if codes.min() < 0:
        raise ValueError(f"folds[{np.argmin(codes)}] is missing; every row needs a group")
    sizes = np.bincount(codes).astype(np.int64)
    features = read_features(table)
    measures, order, places = Measures(features, table.rows), features.order, codes.astype(np.int32)
    found = measures.gaps(places, sizes)[:, order]
    typical = measures.gaps_by_chance(places, sizes, generator)[:, order]
    means, deviations = (moment[:, order].tocoo() for moment in measures.moments(places, sizes))
    return Balance(
        tuple(features.names[at] for at in order),
        tuple(groups),
        sizes,
        found[0],
        typical[0],
        tuple(features.units[at] for at in order),
        (means.data, (means.row, means.col)),
        (deviations.data, (deviations.row, deviations.col)),
        np.array([found[1], typical[1]]),
    )
