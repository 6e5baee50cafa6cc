"""Balanced splitters for scikit-learn, with its argument names. Needs the `sklearn` extra."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import spencer

try:
    from sklearn.model_selection import BaseCrossValidator, ShuffleSplit
    from sklearn.utils import _safe_indexing, check_random_state, indexable
except ImportError as error:
    raise ImportError("spencer.sklearn needs scikit-learn: pip install scikit-learn") from error

__all__ = ["BalancedKFold", "BalancedShuffleSplit", "train_test_split"]

_Split = tuple[NDArray[np.intp], NDArray[np.intp]]
_DECILES = 10


class _Splitter(BaseCrossValidator):  # type: ignore[misc]
    __metadata_request__split = {"groups": True}  # noqa: RUF012 (scikit-learn reads this)
    n_splits: int

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits


class BalancedKFold(_Splitter):
    """K folds that look alike in y, or in X if there is no y.

    y may hold classes, labels or numbers, or be any table that `spencer.split` takes. Rows that
    share a value of `groups` stay in one fold. The folds are the same on every call, unless
    `shuffle` is true and `random_state` is not an integer.
    """

    def __init__(self, n_splits: int = 5, *, shuffle: bool = False, random_state: Any = None):
        if not isinstance(shuffle, bool | np.bool_):
            raise TypeError(f"shuffle must be True or False; got {shuffle!r}")
        self.n_splits = _count(n_splits, least=2)
        self.shuffle = shuffle
        self.random_state = random_state

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yields the training rows and the test rows of each fold."""
        X, y, groups = indexable(X, y, groups)
        if self.n_splits > _length(X):
            raise ValueError(f"n_splits is {self.n_splits}, but there are {_length(X)} samples")
        rng = _generator(0 if self.random_state is None and not self.shuffle else self.random_state)
        folds = spencer.split(
            _with_deciles(X if y is None else y), self.n_splits, groups=groups, rng=rng
        )
        for fold in range(self.n_splits):
            yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)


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
    ):
        self.n_splits = _count(n_splits, least=1)
        self.test_size = test_size
        self.train_size = train_size
        self.random_state = random_state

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
        table, rng = _with_deciles(X if y is None else y), _generator(self.random_state)
        for _ in range(self.n_splits):
            parts = spencer.split(table, sizes, groups=groups, rng=rng)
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
        1, test_size=test_size, train_size=train_size, random_state=random_state
    )
    parts = next(splitter.split(arrays[0], arrays[-1] if stratify is None else stratify, groups))
    return [_safe_indexing(array, rows) for array in arrays for rows in parts]


def _count(n_splits: Any, least: int) -> int:
    if isinstance(n_splits, bool) or not isinstance(n_splits, numbers.Integral) or n_splits < least:
        raise ValueError(f"n_splits must be a whole number, {least} or more; got {n_splits!r}")
    return int(n_splits)


def _length(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31, size=4))


def _with_deciles(y: Any) -> Any:
    """A lone continuous target is balanced in its deciles as well as its mean."""
    is_floats = isinstance(y, list) and all(isinstance(value, float) for value in y)
    if sp.issparse(y) or not (is_floats or getattr(y, "shape", (0, 0))[1:] in ((), (1,))):
        return y
    values = np.asarray(y).ravel()
    if values.dtype.kind != "f" or len(values) <= _DECILES:
        return y
    if not np.isfinite(values).all() or not (values % 1).any():
        return y
    edges = np.quantile(values, np.arange(1, _DECILES) / _DECILES)
    return {"y": values, "decile": np.digitize(values, edges).astype(str)}
