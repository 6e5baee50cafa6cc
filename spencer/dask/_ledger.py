"""The accounts that all partitions keep alike, so that their errors can be added up and undone.

Each column has some accounts: one for each of its values, or for each range between two of the
whole frame's quantiles, and the sums of its scores. A row is entered in a few of them.
"""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._shapes import Shape
from spencer._tables._columns import Classes, Numbers, identify, read_column
from spencer._tables._features import standardize
from spencer._tables._kinds import Hints, Reading, decide
from spencer.dask._survey import MOST_LEVELS, Levels

_CUTS = 32
# The weights of gaps, where that of a sum of scores is 1.
_CLASS_WEIGHT, _VALUE_WEIGHT, _CUT_WEIGHT = 4.0, 2.0, 0.25
_ODD_VALUES = (np.isnan, np.isposinf, np.isneginf)


@dataclasses.dataclass(frozen=True)
class Values:
    """An account for each level, and a last one for missing values."""

    codes: dict[Any, int]
    are_classes: bool

    @property
    def gaps(self) -> Any:
        """Accounts by the weighted gaps that are to be small."""
        weight = _CLASS_WEIGHT if self.are_classes else _VALUE_WEIGHT
        return weight * sp.identity(len(self.codes) + 1, format="csr")

    def enter(self, column: Numbers | Classes, rows: int) -> Any:
        if isinstance(column, Numbers):
            levels, codes = np.unique(column.values, return_inverse=True)
            column = Classes.of(codes, levels.tolist())
        missing = len(self.codes)
        accounts = np.array([*(self.codes.get(level, missing) for level in column.levels), missing])
        return _ones(column.rows, accounts[column.codes], (rows, missing + 1))


@dataclasses.dataclass(frozen=True)
class Ranges:
    """An account for the numbers up to each knot, for each odd value, and for each score."""

    knots: NDArray[np.float64]
    scores: NDArray[np.float64]  # at the knots, and linear between them
    gaps: Any

    @classmethod
    def of(cls, sample: NDArray[np.float64], match: str, groups: float) -> "Ranges":
        """The sample is sorted and finite, and has the whole frame's two ends."""
        count = len(sample)
        tail = 2 ** np.arange(max(count // _CUTS, 1).bit_length())
        ranks = np.concatenate([tail - 1, np.linspace(0, count - 1, _CUTS + 1), count - tail])
        knots = np.unique(sample[ranks.astype(int)])
        if match == "means" or len(knots) == 1:
            scores = standardize(sample)[0][None, np.searchsorted(sample, knots)]
        else:
            shape = Shape.of(np.arange(count), sample)
            scores = np.array(shape.bulk_and_tails(groups))[:, np.searchsorted(shape.levels, knots)]
        # Each cut counts the rows on its smaller side.
        is_low = 2 * np.searchsorted(sample, knots[:-1], side="right") <= count
        sides = np.triu(np.ones((len(knots), len(knots) - 1))) == is_low
        blocks = [
            sp.csr_array(sides * (0.0 if match == "means" else _CUT_WEIGHT)),
            _CLASS_WEIGHT * sp.identity(len(_ODD_VALUES)),
            sp.identity(len(scores)),
        ]
        return cls(knots, scores, sp.block_diag(blocks, format="csr"))

    def enter(self, column: Numbers | Classes, rows: int) -> Any:
        assert isinstance(column, Numbers)
        values, is_finite = column.values, np.isfinite(column.values)
        accounts = np.searchsorted(self.knots[:-1], values)
        for at, is_odd in enumerate(_ODD_VALUES):
            accounts[is_odd(values)] = len(self.knots) + at
        scores = np.zeros((rows, len(self.scores)), np.float32)
        for at, at_knots in enumerate(self.scores):
            scores[is_finite, at] = np.interp(values[is_finite], self.knots, at_knots)
        counts = _ones(np.arange(rows), accounts, (rows, len(self.knots) + len(_ODD_VALUES)))
        return sp.hstack([counts, sp.csr_array(scores)], format="csr")


@dataclasses.dataclass(frozen=True)
class Column:
    """How every partition reads one column, as that was decided for the whole frame."""

    key: Hashable
    weight: float
    are_numbers: bool
    books: list[Values | Ranges]

    def read(self, cells: Any) -> Numbers | Classes:
        name = f"column {self.key!r}"
        column = read_column(cells, name)
        if self.are_numbers == isinstance(column, Numbers):
            return column
        if not self.are_numbers:
            return Classes.of(*identify(cells, name))
        found = decide(column, Hints(kind="number")).column
        return found if isinstance(found, Numbers) else Numbers(np.full(len(cells), np.nan))


def plan_column(
    key: Hashable,
    weight: float,
    reading: Reading,
    levels: Levels,
    ends: NDArray[np.float64],
    match: str,
    groups: float,
) -> tuple[Column | None, str | None]:
    """From the reading of the frame's sample. None if it is left out; and perhaps a warning."""
    column, warning = reading.column, reading.guess(str(key))
    if column is None:
        if warning or not levels:
            return None, warning
        column = Classes.of(np.empty(0, np.intp), [])  # its few values are not in the sample
    if isinstance(column, Classes):
        if levels is None:
            warning = (
                f"column {str(key)!r} has more than {MOST_LEVELS:,} classes, "
                "so they are evened out only within each partition"
            )
        return Column(
            key, weight, False, [] if levels is None else [_values(levels, True)]
        ), warning
    sample = np.concatenate([column.values, np.setdiff1d(ends, column.values)])
    sample = np.sort(sample[np.isfinite(sample)])
    books: list[Values | Ranges] = [
        Ranges.of(sample if len(sample) else np.zeros(1), match, groups)
    ]
    if levels and np.isfinite(ends).all():  # else it is text that spells numbers
        wholes = sorted(levels)
        counts, nothing = np.array([levels[whole] for whole in wholes]), np.empty(0, np.intp)
        shape = Shape(nothing, nothing, np.array(wholes, np.float64), counts, 0)
        if len(levels) == 2 or (shape.repeats and match != "means"):
            books.append(_values(levels, len(levels) == 2 or shape.looks_like_classes))
    return Column(key, weight, True, books), warning


def _values(levels: Any, are_classes: bool) -> Values:
    return Values({level: code for code, level in enumerate(levels)}, are_classes)


def _ones(rows: NDArray[Any], accounts: NDArray[Any], shape: tuple[int, int]) -> Any:
    places = rows.astype(np.int32), accounts.astype(np.int32)
    return sp.csr_array((np.ones(len(rows), np.float32), places), shape=shape)
