"""Reads `groups`, `fixed` and `apart`, and refuses those that contradict each other."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._tables._columns import per_row
from spencer._tables._table import Table


@dataclasses.dataclass(frozen=True)
class Constraints:
    """Each array has an entry for every row."""

    units: NDArray[np.intp] | None  # equal for rows that stay together
    fixed: NDArray[np.intp]  # the group, or -1
    apart: NDArray[np.intp]  # equal for rows that are to be parted, or -1
    columns: list[int]  # of the table: those that the constraints were taken from

    def held(self, count: int) -> NDArray[np.intp]:
        """The number of fixed rows in each group."""
        return np.bincount(self.fixed[self.fixed >= 0], minlength=count)

    def check_sizes(self, sizes: NDArray[np.int64]) -> None:
        """Sizes give way to tied rows, but otherwise they are exact."""
        held = self.held(len(sizes))
        if self.units is None and (held > sizes).any():
            group = np.argmax(held > sizes)
            raise ValueError(
                f"`fixed` puts {held[group]} rows in group {group}, "
                f"but `sizes` gives that group only {sizes[group]}"
            )


def read_constraints(table: Table, count: int, groups: Any, fixed: Any, apart: Any) -> Constraints:
    """For a split into `count` groups."""
    columns: list[int] = []

    def read(given: Any, option: str) -> tuple[NDArray[np.intp], list[Any]]:
        if given is None:
            return np.full(table.rows, -1), []
        return per_row(table.take(given, option, columns), option, table.rows)

    units, _ = read(groups, "groups")
    alone = np.flatnonzero(units < 0)
    units[alone] = units.max() + 1 + np.arange(len(alone))
    places = _group_numbers(*read(fixed, "fixed"), count)
    sets, set_names = read(apart, "apart")
    unit_places = _places_of_units(units, places)
    _check_parts(unit_places, count)
    _check_apart(sets, set_names, units, unit_places[units], count)
    return Constraints(units if len(unit_places) < table.rows else None, places, sets, columns)


def _group_numbers(codes: NDArray[np.intp], values: list[Any], count: int) -> NDArray[np.intp]:
    for code, value in enumerate(values):
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and -1 <= value < count and value == int(value)):
            raise ValueError(
                f"fixed[{np.argmax(codes == code)}] is {value!r:.60}; it must be a group's number, "
                f"from 0 to {count - 1}, or -1 or missing for a row that is free"
            )
    return np.array([*map(int, values), -1])[codes]


def _places_of_units(units: NDArray[np.intp], fixed: NDArray[np.intp]) -> NDArray[np.intp]:
    places, rows = np.full(units.max() + 1, -1), np.flatnonzero(fixed >= 0)
    places[units[rows]] = fixed[rows]
    for row in rows[places[units[rows]] != fixed[rows]][:1]:
        other = rows[units[rows] == units[row]][-1]
        raise ValueError(
            f"`groups` keeps rows {row} and {other} together, "
            f"but `fixed` puts them in groups {fixed[row]} and {fixed[other]}"
        )
    return places


def _check_parts(unit_places: NDArray[np.intp], count: int) -> None:
    if count > len(unit_places):
        raise ValueError(
            f"sizes asks for {count} groups, but `groups` ties the rows into only "
            f"{len(unit_places)} that can be parted"
        )
    filled = len(np.unique(unit_places[unit_places >= 0]))
    if count > filled + np.count_nonzero(unit_places < 0):
        raise ValueError(
            f"sizes asks for {count} groups, but `fixed` fills only {filled} of them, "
            "and leaves too few rows free for the rest"
        )


def _check_apart(
    sets: NDArray[np.intp],
    names: list[Any],
    units: NDArray[np.intp],
    places: NDArray[np.intp],
    count: int,
) -> None:
    """A set with more rows than there are groups must share some anyway, and so is let be."""
    rows = np.flatnonzero(sets >= 0)
    rows = rows[np.bincount(sets[rows])[sets[rows]] <= count]
    fixed = rows[places[rows] >= 0]
    for cause, keys, among in (
        ("`groups` keeps them together", units, rows),
        ("`fixed` puts them in one group", places, fixed),
    ):
        order = among[np.lexsort((keys[among], sets[among]))]
        for at in np.flatnonzero((np.diff(sets[order]) == 0) & (np.diff(keys[order]) == 0))[:1]:
            raise ValueError(
                f"`apart` parts rows {order[at]} and {order[at + 1]}, which share "
                f"{names[sets[order[at]]]!r:.60}, but {cause}"
            )
