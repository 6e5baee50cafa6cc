"""Balanced splitters for scikit-learn, with its argument names. Needs the `sklearn` extra."""

import numbers
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._splitting._split import Match

try:
    from sklearn.model_selection import BaseCrossValidator, ShuffleSplit
    from sklearn.utils import _safe_indexing, check_random_state, indexable
except ImportError as error:
    raise ImportError("spencer.sklearn needs scikit-learn: pip install scikit-learn") from error

__all__ = ["BalancedKFold", "BalancedShuffleSplit", "RepeatedBalancedKFold", "train_test_split"]

_Split = tuple[NDArray[np.intp], NDArray[np.intp]]


class _Splitter(BaseCrossValidator):  # type: ignore[misc]
    __metadata_request__split = {"groups": True}  # noqa: RUF012 (scikit-learn reads this)
    n_splits: int
    match: Match = "distribution"  # for splitters that were pickled without one

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits


def _splits(table: Any, sizes: Any, count: int, **options: Any) -> Iterator[NDArray[np.int64]]:
    """Independent splits of one table. Only the first may warn, as the others would repeat it."""
    for number in range(count):
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning)
            if number
            else nullcontext()
        ):
            folds = spencer.split(table, sizes, **options)
        yield folds


class _Folds(_Splitter):
    def _repeated(self, X: Any, y: Any, groups: Any, repeats: int, seed: Any) -> Iterator[_Split]:
        X, y, groups = indexable(X, y, groups)
        if self.n_splits > _length(X):
            raise ValueError(f"n_splits is {self.n_splits}, but there are {_length(X)} samples")
        options = {"match": self.match, "groups": groups, "rng": _generator(seed)}
        for folds in _splits(X if y is None else y, self.n_splits, repeats, **options):
            for fold in range(self.n_splits):
                yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)


class BalancedKFold(_Folds):
    """K folds that look alike in y, or in X if there is no y.

    y may hold classes, labels or numbers, or be any table that `spencer.split` takes, and `match`
    is as it is there. Rows that share a value of `groups` stay in one fold. The folds are the same
    on every call, unless `shuffle` is true and `random_state` is not an integer.
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        shuffle: bool = False,
        random_state: Any = None,
        match: Match = "distribution",
    ):
        if not isinstance(shuffle, bool | np.bool_):
            raise TypeError(f"shuffle must be True or False; got {shuffle!r}")
        self.n_splits = _count(n_splits, "n_splits", least=2)
        self.shuffle = shuffle
        self.random_state = random_state
        self.match = match

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yields the training rows and the test rows of each fold."""
        seed = 0 if self.random_state is None and not self.shuffle else self.random_state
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
    ):
        self.n_splits = _count(n_splits, "n_splits", least=2)
        self.n_repeats = _count(n_repeats, "n_repeats", least=1)
        self.random_state = random_state
        self.match = match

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
    ):
        self.n_splits = _count(n_splits, "n_splits", least=1)
        self.test_size = test_size
        self.train_size = train_size
        self.random_state = random_state
        self.match = match

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yields the training rows and the test rows of each split, in random order."""
        X, y, groups = indexable(X, y, groups)
        # ShuffleSplit knows how to check the two sizes and round them.
        plain = ShuffleSplit(
            1, test_size=self.test_size, train_size=self.train_size, random_state=0
        )
        sizes = [len(rows) for rows in next(plain.split(np.empty((_length(X), 0))))]
        if unused := _length(X) - sum(sizes):
            sizes.append(unused)
        table, rng = X if y is None else y, _generator(self.random_state)
        for parts in _splits(table, sizes, self.n_splits, match=self.match, groups=groups, rng=rng):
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
) -> list[Any]:
    """A training part and a test part of each array, as in scikit-learn.

    The parts look alike in `stratify`, which may be any table, or else in the last array.
    """
    if not arrays:
        raise ValueError("train_test_split needs at least one array")
    if not shuffle:
        raise ValueError("a balanced split cannot keep the rows in order; leave shuffle=True")
    if test_size is None and train_size is None:
        test_size = 0.25
    arrays = indexable(*arrays)
    splitter = BalancedShuffleSplit(
        1, test_size=test_size, train_size=train_size, random_state=random_state, match=match
    )
    parts = next(splitter.split(arrays[0], arrays[-1] if stratify is None else stratify, groups))
    return [_safe_indexing(array, rows) for array in arrays for rows in parts]


def _count(count: Any, name: str, least: int) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {count!r}")
    return int(count)


def _length(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31, size=4))
