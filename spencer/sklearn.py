"""Balanced splitters for scikit-learn, with its argument names. Needs the `sklearn` extra."""

import contextlib
import numbers
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._groups import Match
from spencer._inputs import check_flag, warn
from spencer._tables import as_table, as_target, class_combinations

try:
    from sklearn import model_selection
    from sklearn.model_selection import BaseCrossValidator, ShuffleSplit
    from sklearn.utils import _safe_indexing, check_random_state, indexable
except ImportError as error:
    raise ImportError("spencer.sklearn needs scikit-learn: pip install scikit-learn") from error

__all__ = ["BalancedKFold", "BalancedShuffleSplit", "RepeatedBalancedKFold", "train_test_split"]

_Split = tuple[NDArray[np.intp], NDArray[np.intp]]
_SLACK = 0.05
_DRAWS_AT_ONCE = 2**24  # rows times splits, to bound the memory


class _Splitter(BaseCrossValidator):  # type: ignore[misc]
    __metadata_request__split = {"groups": True}  # noqa: RUF012 (scikit-learn reads this)
    n_splits: int
    match: Match = "distribution"  # defaults for pickles that lack `match` and `slack`
    slack: float = _SLACK

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits that `split` yields.

        Parameters
        ----------
        X, y, groups
            Ignored. scikit-learn passes them to every splitter.

        Returns
        -------
        The number of splits.

        Examples
        --------
        >>> from spencer.sklearn import BalancedKFold, BalancedShuffleSplit
        >>> BalancedKFold(4).get_n_splits(), BalancedShuffleSplit(3).get_n_splits()
        (4, 3)
        """
        return self.n_splits


def _splits(
    table: Any, sizes: Any, count: int, rows: int, **options: Any
) -> Iterator[NDArray[np.int64]]:
    """Independent splits of one table, which differ as far as the table allows.

    The best split of a small table is the same for every seed. So where one comes twice, it is made
    again with more and more rows left to chance.
    """
    seen, step = set(), max(_DRAWS_AT_ONCE // rows, 1)
    for first in range(0, count, step):
        with warnings.catch_warnings(action="ignore") if first else contextlib.nullcontext():
            draws = spencer.split(table, sizes, draws=min(step, count - first), **options)
        for folds in draws:
            for randomness in (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1, 1):
                if _digest(folds, sizes) not in seen:
                    break
                with warnings.catch_warnings(action="ignore"):
                    folds = spencer.split(table, sizes, randomness=randomness, **options)
            seen.add(_digest(folds, sizes))
            yield folds


def _digest(folds: NDArray[np.int64], sizes: Any) -> int:
    """A hash of a split. Where the folds are of one size, their numbering does not change it."""
    if isinstance(sizes, int):
        firsts = np.empty(sizes, np.int64)
        firsts[folds[::-1]] = np.arange(len(folds))[::-1]
        folds = firsts[folds]
    return hash(folds.tobytes())


class _Folds(_Splitter):
    def _repeated(self, X: Any, y: Any, groups: Any, repeats: int, seed: Any) -> Iterator[_Split]:
        rows = _length(X, y, groups)
        if self.n_splits > rows:
            raise ValueError(f"n_splits is {self.n_splits}, but there are {rows} samples")
        table = X if y is None else as_target(y)
        options = {
            "match": self.match,
            "groups": groups,
            "slack": self.slack,
            "rng": _generator(seed),
        }
        for folds in _splits(table, self.n_splits, repeats, rows, **options):
            for fold in range(self.n_splits):
                yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)


class BalancedKFold(_Folds):
    """K-fold cross-validation whose folds look alike in y, or in X if there is no y.

    It takes the place of scikit-learn's `KFold`, `StratifiedKFold` and `StratifiedGroupKFold`, and
    also balances a y of numbers, or of several columns.

    Parameters
    ----------
    n_splits
        The number of folds, 2 or more.
    shuffle
        The rows are mixed either way. The folds are the same on every call, unless this is true and
        `random_state` is not an integer.
    random_state
        An integer seed. With `shuffle`, it may also be a `RandomState` or a NumPy generator.
    match
        What is made alike: "distribution", "means" or "joint", as for `spencer.split`.
    slack
        With `groups`, the share by which a fold's size may miss, where that makes folds more alike.

    Attributes
    ----------
    n_splits, shuffle, random_state, match, slack
        As they were given.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import cross_val_score
    >>> from spencer.sklearn import BalancedKFold
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> y = np.exp(X[:, 0])
    >>> cross_val_score(Ridge(), X, y, cv=BalancedKFold(5)).shape
    (5,)
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        shuffle: bool = False,
        random_state: Any = None,
        match: Match = "distribution",
        slack: float = _SLACK,
    ):
        if not isinstance(shuffle, bool | np.bool_):
            raise TypeError(f"shuffle must be True or False; got {shuffle!r}")
        self.n_splits = _count(n_splits, "n_splits", least=2)
        self.shuffle = shuffle
        self.random_state = random_state
        self.match = match
        self.slack = slack

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Make the folds.

        Parameters
        ----------
        X
            The samples. If there is no y, the folds are made alike in these.
        y
            Classes, labels, numbers, or any table that `spencer.split` takes. One column of whole
            numbers is read as classes if it has at most 20 values, or each in as many rows as there
            are folds. The names of classes do not change the folds.
        groups
            An identifier for each row. Rows with the same one stay in one fold.

        Returns
        -------
        An iterator with a pair of arrays for each fold: the numbers of the training rows, and those
        of the test rows.

        Examples
        --------
        Each fold gets one of the three rows of the rare class.

        >>> from spencer.sklearn import BalancedKFold
        >>> X, y = np.zeros((12, 2)), np.repeat([0, 1], [9, 3])
        >>> [np.bincount(y[test]).tolist() for train, test in BalancedKFold(3).split(X, y)]
        [[3, 1], [3, 1], [3, 1]]
        """
        is_fixed = isinstance(self.random_state, numbers.Integral)
        seed = self.random_state if self.shuffle or is_fixed else 0
        return self._repeated(X, y, groups, 1, seed)


class RepeatedBalancedKFold(_Folds):
    """`BalancedKFold` several times over, with new folds each time.

    Where a small table would give the same folds again, some rows are placed at random.

    Parameters
    ----------
    n_splits
        The number of folds, 2 or more.
    n_repeats
        How often the rows are cut into folds.
    random_state
        An integer, for the same folds on every call; or a `RandomState` or a NumPy generator.
    match, slack
        As for `BalancedKFold`.

    Attributes
    ----------
    n_splits, n_repeats, random_state, match, slack
        As they were given.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import cross_val_score
    >>> from spencer.sklearn import RepeatedBalancedKFold
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> cv = RepeatedBalancedKFold(n_splits=5, n_repeats=2, random_state=0)
    >>> cross_val_score(Ridge(), X, np.exp(X[:, 0]), cv=cv).shape
    (10,)
    """

    def __init__(
        self,
        *,
        n_splits: int = 5,
        n_repeats: int = 10,
        random_state: Any = None,
        match: Match = "distribution",
        slack: float = _SLACK,
    ):
        self.n_splits = _count(n_splits, "n_splits", least=2)
        self.n_repeats = _count(n_repeats, "n_repeats", least=1)
        self.random_state = random_state
        self.match = match
        self.slack = slack

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits that `split` yields.

        Parameters
        ----------
        X, y, groups
            Ignored. scikit-learn passes them to every splitter.

        Returns
        -------
        `n_splits` times `n_repeats`.

        Examples
        --------
        >>> from spencer.sklearn import RepeatedBalancedKFold
        >>> RepeatedBalancedKFold(n_splits=5, n_repeats=3).get_n_splits()
        15
        """
        return self.n_splits * self.n_repeats

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Make the folds, one repeat after another.

        Parameters
        ----------
        X, y, groups
            As for `BalancedKFold.split`.

        Returns
        -------
        An iterator with a pair of arrays for each fold of each repeat: the numbers of the training
        rows, and those of the test rows.

        Examples
        --------
        >>> from spencer.sklearn import RepeatedBalancedKFold
        >>> X, y = np.zeros((12, 2)), np.repeat([0, 1], [8, 4])
        >>> cv = RepeatedBalancedKFold(n_splits=2, n_repeats=2, random_state=0)
        >>> [np.bincount(y[test]).tolist() for train, test in cv.split(X, y)]
        [[4, 2], [4, 2], [4, 2], [4, 2]]
        """
        return self._repeated(X, y, groups, self.n_repeats, self.random_state)


class BalancedShuffleSplit(_Splitter):
    """Independent splits into training and test rows that look alike in y, or else in X.

    It takes the place of scikit-learn's `ShuffleSplit` and `StratifiedShuffleSplit`.

    Parameters
    ----------
    n_splits
        The number of splits.
    test_size, train_size
        Each is a share of the samples if it is a float, or their number if it is an integer. One
        that is left out gets the rest. If both are, a tenth of the samples are for testing.
    random_state
        An integer, for the same splits on every call; or a `RandomState` or a NumPy generator.
    match, slack
        As for `BalancedKFold`.

    Attributes
    ----------
    n_splits, test_size, train_size, random_state, match, slack
        As they were given.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import cross_val_score
    >>> from spencer.sklearn import BalancedShuffleSplit
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> cv = BalancedShuffleSplit(3, test_size=0.2, random_state=0)
    >>> cross_val_score(Ridge(), X, np.exp(X[:, 0]), cv=cv).shape
    (3,)
    """

    def __init__(
        self,
        n_splits: int = 10,
        *,
        test_size: float | None = None,
        train_size: float | None = None,
        random_state: Any = None,
        match: Match = "distribution",
        slack: float = _SLACK,
    ):
        self.n_splits = _count(n_splits, "n_splits", least=1)
        self.test_size = test_size
        self.train_size = train_size
        self.random_state = random_state
        self.match = match
        self.slack = slack

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Make the splits.

        Parameters
        ----------
        X, y, groups
            As for `BalancedKFold.split`.

        Returns
        -------
        An iterator with a pair of arrays for each split: the numbers of the training rows, and
        those of the test rows, each in random order.

        Examples
        --------
        >>> from spencer.sklearn import BalancedShuffleSplit
        >>> X, y = np.zeros((20, 2)), np.repeat([0, 1], [16, 4])
        >>> cv = BalancedShuffleSplit(2, test_size=0.25, random_state=0)
        >>> [np.bincount(y[test]).tolist() for train, test in cv.split(X, y)]
        [[4, 1], [4, 1]]
        """
        return self._parts(X, y, groups, None)

    def _parts(self, X: Any, y: Any, groups: Any, strata: Any) -> Iterator[_Split]:
        rows = _length(X, y, groups)
        # ShuffleSplit knows how to check the two sizes and round them.
        plain = ShuffleSplit(
            1, test_size=self.test_size, train_size=self.train_size, random_state=0
        )
        sizes = [len(part) for part in next(plain.split(np.empty((rows, 0))))]
        if unused := rows - sum(sizes):
            sizes.append(unused)
        table, rng = X if y is None else as_target(y), _generator(self.random_state)
        options = {"match": self.match, "groups": groups, "strata": strata, "slack": self.slack}
        # Counts would be kept at any cost. Proportions may give way, where whole `groups` would
        # otherwise keep a class out of one part.
        for parts in _splits(
            table, np.divide(sizes, rows), self.n_splits, rows, rng=rng, **options
        ):
            train, test = (rng.permutation(np.flatnonzero(parts == part)) for part in (0, 1))
            yield train, test


def train_test_split(
    *arrays: Any,
    test_size: float | None = None,
    train_size: float | None = None,
    random_state: Any = None,
    shuffle: bool = True,
    stratify: Any = None,
    groups: Any = None,
    match: Match = "distribution",
    slack: float = _SLACK,
) -> list[Any]:
    """Cut arrays into a training part and a test part that look alike.

    It takes the place of scikit-learn's function of this name.

    Parameters
    ----------
    *arrays
        Arrays, lists or tables with equally many rows. Without `stratify`, the parts are made alike
        in the last one. If that is no table, as images are not, the split is random, and warns.
    test_size, train_size
        Each is a share of the rows if it is a float, or their number if it is an integer. One that
        is left out gets the rest. If both are, a quarter of the rows are for testing.
    random_state
        An integer, for the same split on every call; or a `RandomState` or a NumPy generator.
    shuffle
        If false, the first rows are for training and the next for testing, and nothing is balanced.
    stratify
        What the parts are made alike in: one column, or any table that `spencer.split` takes.
        Without `groups`, each combination of several columns of classes is shared out too.
    groups
        An identifier for each row. Rows with the same one stay in one part.
    match, slack
        As for `BalancedKFold`.

    Returns
    -------
    A list with the training part and then the test part of each array.

    Examples
    --------
    >>> from spencer.sklearn import train_test_split
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> y = 50 + 10 * X[:, 0]
    >>> X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
    >>> print(X_test.shape, abs(y_test.mean() - y_train.mean()) < 0.2)
    (50, 3) True
    """
    if not arrays:
        raise ValueError("train_test_split needs at least one array")
    check_flag(shuffle, "shuffle")
    if test_size is None and train_size is None:
        test_size = 0.25
    arrays = tuple(map(_indexable, arrays))
    blank = np.zeros(_length(*arrays))
    sizes: dict[str, Any] = {"test_size": test_size, "train_size": train_size}
    splitter = BalancedShuffleSplit(1, random_state=random_state, match=match, slack=slack, **sizes)
    if not shuffle:
        if stratify is not None or groups is not None:
            raise ValueError(
                "shuffle=False keeps the rows in order, so it takes no stratify or groups"
            )
        parts = model_selection.train_test_split(np.arange(len(blank)), shuffle=False, **sizes)
    elif stratify is not None:
        strata = class_combinations(stratify) if groups is None else None
        parts = next(splitter._parts(blank, stratify, groups, strata))
    else:
        try:
            parts = next(splitter.split(blank, arrays[-1], groups))
        except (TypeError, ValueError) as error:
            parts = next(splitter.split(blank, None, groups))  # a faulty option fails again
            warn(f"the split is random, as the last array cannot be balanced: {error}")
    return [_take(array, rows) for array in arrays for rows in parts]


def _indexable(array: Any) -> Any:
    """To scikit-learn, a mapping from 0, 1, 2 and so on is a list. Any other holds columns."""
    if not isinstance(array, Mapping):
        return indexable(array)[0]
    is_list = set(array) == set(range(len(array)))
    return [array[row] for row in range(len(array))] if is_list else array


def _take(array: Any, rows: NDArray[np.intp]) -> Any:
    if isinstance(array, Mapping):
        return {key: _take(indexable(column)[0], rows) for key, column in array.items()}
    return _safe_indexing(array, rows)


def _count(count: Any, name: str, least: int) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {count!r}")
    return int(count)


def _length(*tables: Any) -> int:
    """The number of rows, which all that are not None must share."""
    lengths = [_rows(table) for table in tables if table is not None]
    if len(set(lengths)) != 1:
        raise ValueError(f"the inputs have inconsistent numbers of samples: {lengths}")
    return lengths[0]


def _rows(table: Any) -> int:
    if isinstance(table, Mapping):
        return as_table(table).rows
    (table,) = indexable(table)
    return int(table.shape[0]) if hasattr(table, "shape") else len(table)


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31, size=4))
