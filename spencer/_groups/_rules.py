"""Reads the rules that a caller sets on a split, and refuses those that contradict each other."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._groups._identifiers import Sets, read_apart, read_strata
from spencer._tables import Encoded, Table, per_row, read_masses


@dataclasses.dataclass(frozen=True)
class Rules:
    """None for a rule that is not set. A unit is a row, or rows that stay together."""

    rows: int
    units: NDArray[np.intp] | None  # the number of each row's unit
    fixed: NDArray[np.intp] | None  # each unit's group, or -1
    masses: NDArray[np.float64] | None  # each row's size
    strata: Sets | None
    apart: Sets | None
    columns: list[int]  # the table's columns that rules were read from, which are not matched

    @property
    def unit_count(self) -> int:
        return self.rows if self.units is None else int(self.units.max()) + 1

    def loads(self) -> NDArray[Any]:
        """What each unit adds to its group's size."""
        if self.units is None:
            return np.ones(self.rows) if self.masses is None else self.masses
        return np.bincount(self.units, self.masses)

    def add_to(self, encoded: Encoded, deals_by_class: bool) -> None:
        """Adds the rules to the encoded rows, and chooses the strata of the first random split.

        Those are the caller's strata, or else the sets of rows to keep apart, or else, with
        `deals_by_class`, the classes that the encoder chose.
        """
        encoded.units = self.units
        if not deals_by_class or self.units is not None:
            encoded.strata = None
        if self.apart and self.apart.names:
            rows, codes, names = self.apart
            encoded.add_features(rows, codes, np.ones(len(names)), _core.APART)
            if self.units is None:
                encoded.strata = np.zeros(self.rows, np.int32)
                encoded.strata[rows[::-1]] = codes[::-1] + 1
        if self.strata:
            add_strata(encoded, self.strata)


def add_strata(encoded: Encoded, strata: Sets) -> None:
    encoded.add_features(None, strata.codes, np.ones(len(strata.names)), _core.STRATUM)
    encoded.strata = strata.codes


def read_rules(table: Table, count: int, given: dict[str, Any]) -> Rules:
    """For a split into `count` groups. `given` has the options by their names."""
    taken: list[int] = []
    units = fixed = masses = strata = apart = None

    def read(option: str) -> tuple[NDArray[np.intp], list[Any]]:
        return per_row(table.take(given[option], option, taken), option, table.rows)

    if given["groups"] is not None:
        units, names = read("groups")
        alone = np.flatnonzero(units < 0)
        units[alone] = len(names) + np.arange(len(alone))
        units = units if len(names) + len(alone) < table.rows else None
    if given["fixed"] is not None:
        fixed = _group_numbers(*read("fixed"), count)
        fixed = fixed if units is None else _places_of_units(units, fixed)
    if units is not None or fixed is not None:
        _check_parts(np.full(units.max() + 1, -1) if fixed is None else fixed, count)  # type: ignore[union-attr]
    if given["size_by"] is not None:
        masses = read_masses(table.take(given["size_by"], "size_by", taken), "size_by", table.rows)
    if given["strata"] is not None:
        strata = read_strata(table, given["strata"], taken)
    if given["apart"] is not None:
        apart = read_apart(table, given["apart"], taken)
        _check_apart(apart, units, fixed, count)
    return Rules(table.rows, units, fixed, masses, strata, apart, taken)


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
    sets: Sets, units: NDArray[np.intp] | None, fixed: NDArray[np.intp] | None, count: int
) -> None:
    """Refuses rows that must be apart but are tied or fixed together. A set with more rows than
    there are groups is not checked, since some of its rows must share a group anyway.
    """
    is_small = np.bincount(sets.codes)[sets.codes] <= count
    rows, codes = sets.rows[is_small], sets.codes[is_small]
    places = fixed if units is None or fixed is None else fixed[units]
    for cause, keys in (
        ("`groups` keeps them together", units),
        ("`fixed` puts them in one group", places),
    ):
        if keys is None:
            continue
        order = np.lexsort((keys[rows], codes))
        order = order[keys[rows[order]] >= 0]
        for at in np.flatnonzero((np.diff(codes[order]) == 0) & (np.diff(keys[rows[order]]) == 0))[
            :1
        ]:
            raise ValueError(
                f"`apart` parts rows {rows[order[at]]} and {rows[order[at + 1]]}, which share "
                f"{sets.names[codes[order[at]]]!r:.60}, but {cause}"
            )
