"""`balance`: how alike the groups of any split are."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._reports._content import Content
from spencer._reports._details import Details
from spencer._reports._features import Features, read_features
from spencer._reports._measures import Measures
from spencer._reports._page import PAGE_LIMITS, as_html
from spencer._reports._text import as_text
from spencer._tables import as_table, per_row

_FORMAT = 3  # format 2 has no details, and format 1 no distances or deviations either
# A sparse array, as (values, (groups, features)). Dense, many groups by many classes would not fit
# in memory.
_Nonzeros = tuple[NDArray[np.float64], tuple[NDArray[Any], NDArray[Any]]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Balance:
    """What `balance` returns. Print it for a verdict and a table; a notebook adds drawings.

    A feature is one thing that the groups are compared in: a column of numbers, one class of a
    column, or a column's missing values.

    Attributes
    ----------
    features
        The names of the features.
    groups
        The values that `folds` holds, sorted.
    sizes
        The number of rows in each group.
    means, deviations
        Means and standard deviations, with a row for each group and a column for each feature. A
        class's mean is the share of rows that have it. Missing numbers are left out. Dates are
        seconds since 1970 in UTC, and durations are seconds.
    difference
        Per feature, the largest group mean less the smallest, in standard deviations of all rows.
    distance
        Per feature, the largest Kolmogorov–Smirnov distance of a group from the other rows: the
        most by which their shares of rows below any value differ.
    random_difference, random_distance
        The medians of those two over random splits with the same sizes.

    Notes
    -----
    A report that was pickled without distances and deviations has NaN in their place.

    Examples
    --------
    >>> people = {"age": [20, 50, 30, 44], "site": ["a", "b", "a", "b"]}
    >>> report = spencer.balance(people, ["control", "control", "treated", "treated"])
    >>> report.features
    ('age', 'site = a', 'site = b')
    >>> report.means.round(2).tolist()
    [[35.0, 0.5, 0.5], [37.0, 0.5, 0.5]]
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
    _details: dict[str, Any] | None = None  # the fields of `Details`

    @property
    def distance(self) -> NDArray[np.float64]:
        return self._distance_row(0)

    @property
    def random_distance(self) -> NDArray[np.float64]:
        return self._distance_row(1)

    @functools.cached_property
    def means(self) -> NDArray[np.float64]:
        return self._part(self._nonzero_means, len(self.groups), np.arange(len(self.features)))

    @functools.cached_property
    def deviations(self) -> NDArray[np.float64]:
        return self._part(self._nonzero_deviations, len(self.groups), np.arange(len(self.features)))

    def table(self, *, max_features: int | None = 40, max_groups: int | None = 6) -> str:
        """Write the report as text, as `print` does, but with limits of your own.

        Parameters
        ----------
        max_features
            The most features to show, or None for all. Every column gets a line before any gets
            two, and the least alike columns come first.
        max_groups
            The most groups to show, or None for all. The verdict always covers all of them.

        Returns
        -------
        A str with the verdict, the table and its notes.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(100, 60))
        >>> report = spencer.balance(X, np.arange(100) % 2)
        >>> print(report.table(max_features=5))
        The 2 groups are ...
        These are the 5 least alike of 60 columns...
        """
        for name, limit in (("max_features", max_features), ("max_groups", max_groups)):
            if limit is not None and limit < 1:
                raise ValueError(f"{name} must be at least 1, or None, not {limit}")
        return as_text(Content(self).sheet(max_features, max_groups))

    def __repr__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return as_html(Content(self).sheet(*PAGE_LIMITS))

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError("this Balance was saved by a later release of spencer")
        vars(self).update(state["fields"])  # the fields that older formats lack keep their defaults

    def _distance_row(self, row: int) -> NDArray[np.float64]:
        if self._distances is None:
            return np.full(len(self.features), np.nan)
        return np.asarray(self._distances[row])

    def _part(
        self, nonzeros: _Nonzeros | None, groups: int, features: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """A dense part of a sparse array: its first `groups` rows, and these columns."""
        if nonzeros is None:
            return np.full((groups, len(features)), np.nan)
        whole = sp.csr_array(nonzeros, shape=(len(self.groups), len(self.features)))
        return np.asarray(whole[:groups][:, features].toarray())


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
    A `Balance`, which prints as a verdict and a table of each column by group.

    Examples
    --------
    Rows that are sorted by age make a poor split if they are simply cut in two.

    >>> people = {"age": np.linspace(20, 60, 40)}
    >>> print(spencer.balance(people, ["first"] * 20 + ["second"] * 20))
    The 2 groups are less alike than chance would make them; the least alike column is age ...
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
    measures, places = Measures(features, table.rows), codes.astype(np.int32)
    found = measures.gaps(places, sizes)
    gaps = np.concatenate([[found], measures.gaps_by_chance(places, sizes, generator)])
    boxes = measures.boxes(places, len(sizes))
    details = Details.of(features, gaps, measures.overall(), boxes, len(sizes))
    return assembled(features, tuple(groups), sizes, gaps, measures.moments(places, sizes), details)


def assembled(
    features: Features,
    groups: tuple[Any, ...],
    sizes: NDArray[np.int64],
    gaps: NDArray[np.float64],
    moments: tuple[Any, Any],
    details: Details,
) -> Balance:
    """Builds a `Balance`. `gaps` are as for `judge`, and `moments` as from `Measures.moments`."""
    order = features.order
    rising, draws = np.sort(gaps[1:], axis=0), len(gaps) - 1  # faster than np.median
    found = gaps[0][:, order]
    typical = (rising[(draws - 1) // 2] + rising[draws // 2])[:, order] / 2
    means, deviations = (moment[:, order].tocoo() for moment in moments)
    return Balance(
        tuple(features.names[at] for at in order.tolist()),
        groups,
        sizes,
        found[0],
        typical[0],
        tuple(features.units[at] for at in order.tolist()),
        (means.data, (means.row, means.col)),
        (deviations.data, (deviations.row, deviations.col)),
        np.array([found[1], typical[1]]) if len(found) > 1 else None,
        vars(details),
    )
