"""The accounts that all partitions keep alike, so that their errors can be added up and undone.

Each column has some accounts: one for each of its values, or for each range between two of the
whole frame's quantiles, and the sums of its scores. A row is entered in a few of them.
"""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._splitting._shapes import Shape
from spencer._tables._columns import Classes, Numbers, identify, read_column
from spencer._tables._features import standardize
from spencer._tables._kinds import Hints, Reading, decide
from spencer.dask._survey import MOST_LEVELS, Levels

_CUTS = 32
_ODD_VALUES: tuple[Any, ...] = (np.isnan, np.isposinf, np.isneginf)


class Section(NamedTuple):
    """Consecutive accounts of one kind. Idle ones only decide which rows are held back."""

    kind: Literal["classes", "counts", "ladder", "scores", "idle"]
    weights: NDArray[np.float64]
    levels: Sequence[Any] = ()


@dataclasses.dataclass(frozen=True)
class Values:
    """An account for each level, and a last one for missing values."""

    codes: dict[Any, int]
    are_classes: bool

    @property
    def sections(self) -> list[Section]:
        kind: Any = "classes" if self.are_classes else "counts"
        levels = Section(kind, np.ones(len(self.codes)), list(self.codes))
        return [levels, Section("counts", np.ones(1))]

    def enter(self, column: Numbers | Classes, rows: int) -> Any:
        if isinstance(column, Numbers):
            levels, codes = np.unique(column.values, return_inverse=True)
            column = Classes.of(codes, levels.tolist())
        missing = len(self.codes)
        accounts = np.array([*(self.codes.get(level, missing) for level in column.levels), missing])
        places = column.rows.astype(np.int32), accounts.astype(np.int32)[column.codes]
        return sp.csr_array((np.ones(len(column.rows), np.float32), places), (rows, missing + 1))


@dataclasses.dataclass(frozen=True)
class Ranges:
    """An account for each rung of a column's ladders, its median, each odd value and each score."""

    sections: list[Section]
    knots: NDArray[np.float64]  # the last number of each range
    accounts: NDArray[np.intp]  # of the ranges
    scores: NDArray[np.float64]  # at the knots, and linear between them

    @classmethod
    def of(cls, sample: NDArray[np.float64], match: str, groups: float) -> "Ranges":
        """The sample is finite, and has the whole frame's two ends."""
        shape = Shape.of(np.arange(len(sample)), sample)
        accounts, sections = np.zeros(len(shape.levels), np.intp), [Section("idle", np.ones(1))]
        scores = np.zeros((1, len(shape.levels)))
        scores[0, shape.codes] = standardize(sample)[0]
        if len(shape.levels) > 1:
            kind: Any = "idle" if match == "means" else "ladder"
            scores = scores if match == "means" else np.array(shape.bulk_and_tails(groups))
            for rungs, held in shape.ladders(_CUTS, groups):
                accounts[rungs >= 0] = accounts.max() + 1 + rungs[rungs >= 0]
                # Each side weighs half as much as a mean, and its small sets weigh most.
                sections.append(Section(kind, np.sqrt(held**-0.5 / (2 * np.sum(held**-0.5)))))
        scores = scores[scores.any(axis=1)]
        sections.append(Section("counts", np.ones(len(_ODD_VALUES))))
        sections.append(Section("scores", np.ones(len(scores))))
        lasts = np.union1d(np.flatnonzero(np.diff(accounts)), [0, len(accounts) - 1])
        return cls(sections, shape.levels[lasts], accounts[lasts], scores[:, lasts])

    def enter(self, column: Numbers | Classes, rows: int) -> Any:
        assert isinstance(column, Numbers)
        values, ranges = column.values, self.accounts.max() + 1
        width = ranges + len(_ODD_VALUES) + len(self.scores)
        # Each row has one entry in a range or an odd value, and one in each score.
        entries = np.ones((rows, 1 + len(self.scores)), np.float32)
        accounts = np.empty(entries.shape, np.int32)
        accounts[:, 0] = self.accounts[np.searchsorted(self.knots[:-1], values)]
        accounts[:, 1:] = np.arange(width - len(self.scores), width)
        for at, at_knots in enumerate(self.scores, 1):
            entries[:, at] = np.interp(values, self.knots, at_knots)
        for at, is_odd in enumerate(_ODD_VALUES):
            odd = np.flatnonzero(is_odd(values))
            accounts[odd, 0], entries[odd, 1:] = ranges + at, 0
        starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32)
        return sp.csr_array((entries.ravel(), accounts.ravel(), starts), shape=(rows, width))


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
    sample = sample[np.isfinite(sample)]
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
