"""The values of a column whose rows are counted, and whether whole numbers are classes."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._tables._columns import Classes, Numbers

FEW_CLASSES = 20
ODD_VALUES: dict[str, Any] = {"missing": np.isnan, "= inf": np.isposinf, "= -inf": np.isneginf}
_RUN = 0.9  # the share of a range that class numbers fill
_SMOOTH_VALUES = 8  # the fewest whose counts do not look smooth by accident
_AMPLE_ROWS = 100  # for each value, with which exact counts cost the other columns little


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
    are_classes: bool = True  # which should reach every group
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
        """Rows and the numbers of their levels, -1 for none. Rows are None if each stands once."""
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
    """Whether these distinct, rising numbers are better counted as classes than only measured.

    They are if there are two. Whole numbers that repeat are, if they are a run from 0 or 1, or a
    few values, or scattered codes, without the lone values and smooth tails that amounts have. A
    table's only column, or a long one, gets some benefit of the doubt, and a model's target that is
    to be split into `parts` gets all of it.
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
    """Counts that fall smoothly from one peak. Classes may be numbered by their size, so where
    there is room to count them, they must fall on both sides, or to stray values at the top.
    """
    peak = int(np.argmax(counts))
    if len(counts) < _SMOOTH_VALUES or 4 * counts[-1] > counts[peak]:
        return False
    roots = np.sqrt(counts)  # whose noise is about a half, at any count
    rises = np.append(-np.diff(roots[: peak + 1]), np.diff(roots[peak:]))
    is_hump = 4 * counts[0] < counts[peak] < 8 * counts[peak - 1]
    strays = counts[-1] == 1 or values[-1] - values[0] >= len(counts)
    return bool(rises.max() < 1.5 and (is_hump or strays or not has_room))
