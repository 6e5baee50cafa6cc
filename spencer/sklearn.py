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
_DRAWS_AT_ONCE = 2**24  # rows


class _Splitter(BaseCrossValidator):  # type: ignore[misc]
    __metadata_request__split = {"groups": True}  # noqa: RUF012 (scikit-learn reads this)
    n_splits: int
    match: Match = "distribution"  # these two are for splitters that were pickled without them
    slack: float = _SLACK

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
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
    """Equal folds are the same in any order."""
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
    """K folds that look alike in y, or in X if there is no y.

    y may hold classes, labels or numbers, or be any table that `spencer.split` takes, and `match`
    is as it is there. One column of whole numbers is read as classes if it has at most 20 values,
    or each in as many rows as there are folds. The names of classes do not change the folds. Rows
    that share a value of `groups` stay in one fold, whose size may then miss by the share `slack`.
    The folds are the same on every call, unless
    `shuffle` is true and `random_state` is not an integer.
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
        """Yields the training rows and the test rows of each fold."""
        is_fixed = isinstance(self.random_state, numbers.Integral)
        seed = self.random_state if self.shuffle or is_fixed else 0
        return self._repeated(X, y, groups, 1, seed)


class RepeatedBalancedKFold(_Folds):
    """`BalancedKFold`, `n_repeats` times over, with new folds each time."""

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
        return self.n_splits * self.n_repeats

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yields the training rows and the test rows of each fold, one repeat after another."""
        return self._repeated(X, y, groups, self.n_repeats, self.random_state)


class BalancedShuffleSplit(_Splitter):
    """Independent splits into training and test rows that look alike, as in `BalancedKFold`.

    `test_size` and `train_size` are shares or counts of samples, as in `ShuffleSplit`.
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
        """Yields the training rows and the test rows of each split, in random order."""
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
        # As proportions, since classes come before the sizes that `groups` allow.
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
    """A training part and a test part of each array, as in scikit-learn.

    The parts look alike in `stratify`, which may be any table, or else in the last array. Several
    columns of classes in `stratify` keep their combinations, unless there are `groups`. If the last
    array is no table, the split is random, with a warning. Without `shuffle`, rows stay in order.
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
