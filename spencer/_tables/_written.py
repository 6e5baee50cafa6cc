"""Finds the numbers, dates or times in the distinct texts of a column."""

import collections
import dataclasses
import math
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spencer._tables._cells import MAGNITUDES, Amount, amount, evident_decimal, is_number, numbers
from spencer._tables._columns import Unit
from spencer._tables._dates import ORDERS, clock_seconds, is_date, possible_orders, seconds

_PROBE = 200
_FEW_UNITS = 4
_MEASURE = re.compile(
    r"[kmcdµμun]?[gml]|[kK][gG]|[mdµμu]L|lb|oz|ft|in|mi|[mµμ]?s|sec|min|h|hr|day|week|wk|month|yr"
    r"|year|°[CF]?|mmHg|bpm|k?cal|k?Hz|kWh?|pt|pc|\w+/\w+"
)


class Question(ValueError):
    """A cell can be read in several ways. Each choice is an option and a value that settles it."""

    def __init__(self, cell: str, cause: str, *choices: tuple[str, object]) -> None:
        super().__init__(f"{cell!r} {cause}")
        self.cell, self.cause, self.choices = cell, cause, choices


@dataclasses.dataclass(frozen=True)
class Values:
    """The number, date or time in each of some texts, or NaN where there is none."""

    values: NDArray[np.float64]
    unit: Unit
    notes: list[str]


def usual_unit(texts: list[str]) -> Unit | None:
    """Whether at least half of the texts are dates, or times, or numbers; None if none of these."""
    probe = texts[:: len(texts) // _PROBE + 1]
    tests: dict[Unit, Callable[[str], object]] = {
        "date": is_date,
        "duration": lambda text: not math.isnan(clock_seconds(text)),
        "number": amount,
    }
    for unit, holds in tests.items():
        count = sum(bool(holds(text)) for text in probe)
        if count and 2 * count >= len(probe):
            return unit
    return None


def is_value(cell: str) -> bool:
    """Whether the cell holds an amount, a date or a time."""
    return is_number(cell) or is_date(cell) or clock_seconds(cell) >= 0 or bool(amount(cell))


def read_times(texts: list[str]) -> Values:
    return Values(np.array(list(map(clock_seconds, texts))), "duration", [])


def read_dates(texts: list[str], order: str | None) -> Values:
    orders = [order] if order else possible_orders(texts)
    readings = {
        order: np.array([seconds(text, order) for text in texts]) for order in orders or ["dmy"]
    }
    fewest = min(np.isnan(reading).sum() for reading in readings.values())
    best, *others = (order for order in readings if np.isnan(readings[order]).sum() == fewest)
    for other in others:
        for at in np.flatnonzero(np.abs(readings[best] - readings[other]) > 0)[:1]:
            cause = f"may have {' or '.join(ORDERS[order] for order in (best, *others))} first"
            raise Question(texts[at], cause, *(("dates", order) for order in (best, *others)))
    return Values(readings[best], "date", [f"{ORDERS[best]} comes first"] * (len(orders) > 1))


def read_amounts(texts: list[str], decimal: Callable[[list[str]], str] | None) -> Values:
    """Numbers in the column's one unit. If it has several, none is read."""
    amounts = list(map(amount, texts))
    found = [item for item in amounts if item]
    digits = [item.number if item else "" for item in amounts]
    values = numbers(digits, decimal(digits) if decimal else evident_decimal(digits) or ".")
    suffixes = {item.unit.lower() for item in found}
    if suffixes <= MAGNITUDES.keys() and ("k" in suffixes or any(a.currency for a in found)):
        values *= [MAGNITUDES[item.unit.lower()] if item else 1 for item in amounts]
        amounts = [item and item._replace(unit="") for item in amounts]
    units = [_unit(item) for item in amounts]
    counts = collections.Counter(filter(None, units))
    notes = []
    is_rare = 0 < 2 * counts.total() < len(found) and not any(item.currency for item in found)
    if is_rare and not _is_unit_of_all(amounts, values):
        values[list(map(bool, units))] = np.nan  # 12A among 10, 11 and 12 is no amount
    elif len(counts) > 1:
        named = [_spelled(amounts[units.index(unit)]) for unit in list(counts)[:2]]
        notes += [f"it mixes units, such as {named[0]} and {named[1]}"] * (
            len(counts) <= _FEW_UNITS
        )
        return Values(np.full(len(texts), np.nan), "number", notes)
    elif counts:
        notes.append(f"the unit is {_spelled(amounts[units.index(max(counts))])}")
    limits = (text for text, item in zip(texts, amounts, strict=True) if item and item.is_limit)
    if limit := next(limits, None):
        notes.append(f"cells such as {limit!r} count as the limit that they name")
    return Values(values, "number", notes)


def _is_unit_of_all(amounts: list[Amount | None], values: NDArray[np.float64]) -> bool:
    """Whether a unit that few cells have is the others' too: 33g among 29 and 46, but not 1.2kg."""
    units = [item.unit.rstrip(".") if item else "" for item in amounts]
    if not all(
        _MEASURE.fullmatch(u) or _MEASURE.fullmatch(u.removesuffix("s")) for u in units if u
    ):
        return False
    has_unit, is_known = np.array(units, object) != "", ~np.isnan(values)
    marked, bare = abs(values[has_unit & is_known]), abs(values[~has_unit & is_known])
    is_one = len({_unit(item) for item in amounts} - {""}) == 1
    return bool(
        is_one and len(bare) and ((bare.min() / 3 <= marked) & (marked <= 3 * bare.max())).all()
    )


def _unit(item: Amount | None) -> str:
    """The same for "1 Year" and "2 years"."""
    unit = (item.currency + item.unit).lower().rstrip(".") if item else ""
    return unit.removesuffix("s") if len(unit) > 2 else unit


def _spelled(item: Amount | None) -> str:
    return repr(f"{item.currency} {item.unit}".strip()) if item else ""
