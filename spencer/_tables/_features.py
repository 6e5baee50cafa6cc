"""The features of a table: what `split` evens out and `balance` reports."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._tables._columns import Classes, Numbers, Unit, read_column
from spencer._tables._kinds import Hints, Reading, decide
from spencer._tables._table import Table


@dataclasses.dataclass(frozen=True)
class Quantity:
    """One feature. Its values are center + deviation * scores; its scores are 0 where missing."""

    name: str
    column: int
    unit: Unit
    values: NDArray[np.float64]
    scores: NDArray[np.float64]
    present: NDArray[np.bool_]
    center: float
    deviation: float


@dataclasses.dataclass(frozen=True)
class Labels:
    """Features that each row has or lacks: the next counts[f] of `rows` are those that have f."""

    names: list[str]
    column: int
    rows: NDArray[np.intp]
    counts: NDArray[np.intp]
    are_classes: bool = True
    is_exclusive: bool = True  # no row has two
    other_side: str | None = None  # for a lone label: the name of the class that lacks it


Feature = Quantity | Labels


def features(table: Table, columns: Iterable[int]) -> list[Feature]:
    """The features of some columns of a table that is not sparse."""
    found: list[Feature] = []
    for index in columns:
        name = table.name(index)
        reading = table.columns[index]
        if not isinstance(reading, Reading):  # a file's columns come decided, and reported
            is_chosen = index in table.chosen or len(table.keys) == 1
            hints = Hints(name if table.has_names else None, is_chosen=is_chosen)
            reading = decide(read_column(reading, f"column {name!r}"), hints)
            if message := reading.guess(name):
                warnings.warn(message, stacklevel=4)
        if isinstance(reading.column, Numbers):
            found += _from_numbers(reading.column, name, index)
        elif reading.column is not None:
            found += from_classes(reading.column, name, index)
        elif reading.absent is not None:
            found += _flag(f"{name} missing", index, reading.absent)
    return found


def label_matrix(labels: list[Labels], rows: int) -> Any:
    """A CSC array of ones, rows by labels."""
    counts = np.concatenate([[0], *(part.counts for part in labels)])
    indices = np.concatenate([np.empty(0, np.intp), *(part.rows for part in labels)])
    ones = np.ones(len(indices), np.float32)
    return sp.csc_array((ones, indices, np.cumsum(counts)), shape=(rows, len(counts) - 1))


@dataclasses.dataclass(frozen=True)
class SparseFeatures:
    """Column f of the caller's matrix is peak[f] times that of `matrix`, a CSC array."""

    matrix: Any
    values: NDArray[np.float64]  # the caller's, in the order of matrix.data
    peak: NDArray[np.float64]
    deviation: NDArray[np.float64]  # of `matrix`
    is_label: NDArray[np.bool_]  # `matrix` holds only ones there


def sparse_features(table: Table) -> SparseFeatures:
    matrix = table.sparse.tocsc().astype(np.float64)
    matrix.eliminate_zeros()
    counts = np.diff(matrix.indptr)
    filled = counts > 0

    def per_column(reduction: np.ufunc, values: NDArray[np.float64]) -> NDArray[np.float64]:
        result = np.zeros(len(counts))
        result[filled] = reduction.reduceat(values, matrix.indptr[:-1][filled])
        return result

    low, high = per_column(np.minimum, matrix.data), per_column(np.maximum, matrix.data)
    peak = np.where(high >= -low, high, low)
    values, matrix.data = matrix.data, matrix.data / np.repeat(peak, counts)
    mean = per_column(np.add, matrix.data) / table.rows
    squares = per_column(np.add, (matrix.data - np.repeat(mean, counts)) ** 2)
    deviation = np.sqrt((squares + (table.rows - counts) * mean**2) / table.rows)
    return SparseFeatures(matrix, values, peak, deviation, low == high)


def standardize(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], float, float]:
    """Scores, mean and standard deviation of finite values, safe from overflow and underflow."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return np.zeros(len(values)), low, 0.0
    exponent = np.frexp(max(-low, high))[1]
    scores = np.ldexp(values, -exponent)
    mean = 0.0
    for _ in range(2):  # the second pass removes the rounding error of a large offset
        shift = scores.mean()
        scores -= shift
        mean += shift
    deviation = np.sqrt(np.square(scores).mean())
    scores /= deviation
    return scores, float(np.ldexp(mean, exponent)), float(np.ldexp(deviation, exponent))


def _flag(name: str, column: int, rows: NDArray[np.intp]) -> Iterator[Labels]:
    if len(rows):
        yield Labels([name], column, rows, np.array([len(rows)]), are_classes=False)


def from_classes(classes: Classes, name: str, column: int) -> Iterator[Labels]:
    known = classes.codes >= 0
    codes = classes.codes[known]
    if len(codes):
        names = [f"{name} = {level}" for level in classes.levels]
        rows = classes.rows[known][np.argsort(codes, kind="stable")]
        counts = np.bincount(codes, minlength=len(names))
        yield Labels(names, column, rows, counts, is_exclusive=bool(np.diff(classes.rows).all()))
    yield from _flag(f"{name} missing", column, classes.rows[~known])


def _from_numbers(numbers: Numbers, name: str, column: int) -> Iterator[Feature]:
    values = numbers.values
    ones = values == 1
    if numbers.unit == "number" and (ones | (values == 0)).all():
        rows = np.flatnonzero(ones)
        yield Labels([name], column, rows, np.array([len(rows)]), other_side=f"{name} = 0")
        return
    present = np.isfinite(values)
    known = values[present]
    if len(known):
        scores = np.zeros(len(values))
        scores[present], center, deviation = standardize(known)
        yield Quantity(name, column, numbers.unit, values, scores, present, center, deviation)
    if len(known) < len(values):
        yield from _flag(f"{name} missing", column, np.flatnonzero(np.isnan(values)))
        yield from _flag(f"{name} = inf", column, np.flatnonzero(values == np.inf))
        yield from _flag(f"{name} = -inf", column, np.flatnonzero(values == -np.inf))
