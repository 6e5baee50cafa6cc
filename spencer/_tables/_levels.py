"""The values of a column whose rows are counted, and whether whole numbers are classes."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._tables._columns import Classes, Numbers

FEW_CLASSES = 20
ODD_VALUES: dict[str, Any] = {"missing": np.isnan, "= inf": np.isposinf, "= -inf": np.isneginf}
_RUN = 0.9  # class numbers such as 0 to 9 use at least this share of the integers in their range
_SMOOTH_VALUES = 8  # with fewer distinct values, counts may look like a smooth curve by accident
_AMPLE_ROWS = 100  # with so many rows to a value, exact counts cost the other columns little


@dataclasses.dataclass(frozen=True)
class Levels:
    """Some values of the column at `place`, and the rows that have each.

    "named" levels are a category's, "values" are numbers, and "odd" ones are from `ODD_VALUES`.
    The one level of "not 0" stands for all other numbers.
    """

    place: int
    kind: Literal["named", "values", "odd", "not 0"]
    levels: Sequence[Any] | NDArray[Any]
    counts: NDArray[np.intp]
    are_classes: bool = True  # each of them should reach every group
    is_exclusive: bool = True  # no row has two

    @property
    def is_binary(self) -> bool:
        return self.kind == "values" and list(self.levels[:3]) == [0, 1]

    def label(self, column: str, at: int) -> str:
        level = self.levels[at]
        if self.kind in ("odd", "not 0"):
            return f"{column} {level}"
        return f"{column} = {level:.16g}" if self.kind == "values" else f"{column} = {level}"

    def find(self, column: Numbers | Classes) -> tuple[NDArray[np.intp] | None, NDArray[Any]]:
        """Two arrays, `rows` and `codes`: row rows[i] has the level codes[i], or none for -1.

        `rows` is None if `codes` simply has an entry for each row.
        """
        if isinstance(column, Classes):
            rows = None if column.is_exclusive else column.rows
            if self.kind == "odd":
                return rows, np.where(column.codes < 0, 0, -1)
            if column.levels is self.levels:
                return rows, column.codes
            known = {level: at for at, level in enumerate(self.levels)}
            places = [known.get(level, -1) for level in column.levels]
            return rows, np.array([*places, -1])[column.codes]
        values = column.values
        if self.kind == "not 0":
            return None, ((values != 0) & np.isfinite(values)).astype(np.int32) - 1
        if self.kind == "odd":
            codes = np.full(len(values), -1, np.int32)
            for at, name in enumerate(self.levels):
                codes[ODD_VALUES[name](values)] = at
            return None, codes
        levels = np.asarray(self.levels, np.float64)
        if len(levels) == 2:
            return None, (values == levels[0]) + 2 * (values == levels[1]).astype(np.int32) - 1
        if levels[-1] - levels[0] == len(levels) - 1:  # a run of whole numbers needs no search
            nearest = (np.fmin(np.fmax(values, levels[0]), levels[-1]) - levels[0]).astype(np.intp)
        else:
            nearest = np.searchsorted(levels[:-1], values)
        return None, np.where(levels[nearest] == values, nearest, -1)


def are_whole(values: NDArray[np.float64]) -> bool:
    return bool((values == np.rint(values)).all() and abs(values).max(initial=0) <= 2**53)


def are_classes(
    values: NDArray[np.float64], counts: NDArray[np.intp], is_alone: bool, parts: float | None
) -> bool:
    """Whether a column with these distinct, rising values and counts holds classes, not amounts.

    Two values are always classes. More must be whole numbers that repeat, and be a run from 0 or 1,
    or a few values, or scattered codes. Values that occur only once, and counts that fall off
    smoothly, speak for amounts. The test is milder for a table's only column or a long one, and
    mildest for what a model is to predict; `parts` is then the rows over the smallest group's.
    """
    if len(values) == 2:
        return True
    if len(values) < 2 or not are_whole(values):
        return False
    rows, is_few = int(counts.sum()), len(values) <= FEW_CLASSES
    if parts is not None and len(values) < rows and (is_few or counts.min() >= parts):
        return True
    is_filled = len(values) >= _RUN * (values[-1] - values[0] + 1)
    lone = np.count_nonzero(counts == 1)
    looks_so = (is_filled and values[0] in (0, 1)) or (
        lone <= 1 if is_few else not (lone or is_filled)
    )
    has_room = is_alone or _AMPLE_ROWS * len(values) <= rows
    return bool(looks_so) and 2 * len(values) <= rows and not _thins_out(values, counts, has_room)


def _thins_out(values: NDArray[np.float64], counts: NDArray[np.intp], has_room: bool) -> bool:
    """Whether the counts fall smoothly from one peak, as those of an amount do.

    Classes that are numbered from largest to smallest look like that too. So if counting them is
    cheap (`has_room`), the counts must also fall on both sides, or end in stray values.
    """
    peak = int(np.argmax(counts))
    if len(counts) < _SMOOTH_VALUES or 4 * counts[-1] > counts[peak]:
        return False
    roots = np.sqrt(counts)  # the root of a count varies by about a half, whatever its size
    rises = np.append(-np.diff(roots[: peak + 1]), np.diff(roots[peak:]))
    is_hump = 4 * counts[0] < counts[peak] < 8 * counts[peak - 1]
    strays = counts[-1] == 1 or values[-1] - values[0] >= len(counts)
    return bool(rises.max() < 1.5 and (is_hump or strays or not has_room))
