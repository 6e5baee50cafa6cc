"""Dates and times of day, in ISO form or as spreadsheets print them."""

import contextlib
import datetime
import math
import re

ORDERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}  # and what comes first in each

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: n for n, name in enumerate(_MONTHS.split(), 1) for k in (3, 4, len(name))}
_CLOCK = re.compile(
    r"(?:^|[ t]|, )(\d{1,3})(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]m$)) ?([ap]m)?"
    r" ?(?:z|utc|gmt)?$",
    re.ASCII,
)
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)", re.ASCII)
_UNORDERED = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<d>\d\d?)(\.|st|nd|rd|th)?[- /]?(?P<m>[a-z]+)\.?,?[- /]?(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]+)\.?[- /.](?P<d>\d\d?)(st|nd|rd|th)?(, ?|[- /.])(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})[- /.](?P<m>[a-z]+)\.?[- /.](?P<d>\d\d?)",
        r"(?P<y>[12]\d{3})(?:[-/m]|[- ](?=[a-z]))(?P<m>\d\d?|[a-z]+)",
        r"(?P<m>\d\d?(?=[-/])|[a-z]+)\.?[-/ ](?P<y>[12]\d{3})",
        r"(?P<y>[12]\d{3})[- ]?q(?P<q>[1-4])",
        r"q(?P<q>[1-4])[- ](?P<y>[12]\d{3})",
    )
]
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?,? ")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def seconds(cell: str, order: str) -> float:
    """Seconds since 1970, or NaN. `order` decides what 01/02/24 means. A month is its first day."""
    if _ISO.match(cell):
        with contextlib.suppress(ValueError):
            moment = datetime.datetime.fromisoformat(cell)
            return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH).total_seconds()
    cell, time = _WEEKDAY.sub("", cell.lower()), 0.0
    if clock := _CLOCK.search(cell):
        cell, time = cell[: clock.start()].rstrip(), _seconds_on(clock)
    if not (parts := _ordered(cell, order) or _unordered(cell)):
        return math.nan
    year, month, day = parts
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as in strptime
    try:
        date = datetime.datetime(century + int(year), month, day, tzinfo=datetime.UTC)
    except ValueError:
        return math.nan
    return (date - _EPOCH).total_seconds() + time


def clock_seconds(cell: str) -> float:
    """The seconds in a time of day or a duration such as 8:30, or NaN if the cell holds neither."""
    clock = _CLOCK.match(cell.lower())
    return _seconds_on(clock) if clock else math.nan


def is_date(cell: str) -> bool:
    return not all(math.isnan(seconds(cell, order)) for order in ORDERS)


def possible_orders(cells: list[str]) -> list[str]:
    """The orders of day, month and year that these dates could have; none if no date is in doubt.

    A two-digit year may come first if the dates have dashes, or if the first field has no more
    distinct values than the last, as years usually have fewer than days.
    """
    fields = [match for match in map(_NUMERIC.match, cells) if match and len(match[1]) < 4]
    if not fields:
        return []
    firsts, lasts = ({match[at] for match in fields} for at in (1, 4))
    may_lead = len(firsts) <= len(lasts) or fields[0][2] == "-"
    return ["dmy", "mdy", "ymd"] if may_lead and max(map(len, lasts)) < 4 else ["dmy", "mdy"]


def _seconds_on(clock: re.Match[str]) -> float:
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    return 3600 * hour + 60 * int(clock[2] or 0) + float((clock[3] or "0").replace(",", "."))


def _ordered(cell: str, order: str) -> tuple[str, int, int] | None:
    if not (match := _NUMERIC.fullmatch(cell)):
        return None
    day, mark, month, year = match.groups()
    if len(day) == 4 or order == "ymd":
        day, year = year, day
    elif order == "mdy" and mark != ".":
        day, month = month, day
    return (year, int(month), int(day)) if len(year) > 1 else None


def _unordered(cell: str) -> tuple[str, int, int] | None:
    for pattern in _UNORDERED:
        if match := pattern.fullmatch(cell):
            parts = match.groupdict()
            month = parts.get("m") or str(3 * int(parts["q"]) - 2)
            number = int(month) if month.isdigit() else _MONTH.get(month, 0)
            return parts["y"], number, int(parts.get("d", 1))
    return None
