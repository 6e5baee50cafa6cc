"""Dates and times of day, in ISO form or as spreadsheets print them."""

import contextlib
import datetime
import math
import re

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: n for n, name in enumerate(_MONTHS.split(), 1) for k in (3, 4, len(name))}
_CLOCK = re.compile(
    r"(?:^|[ t]|, )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?$", re.ASCII
)
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)", re.ASCII)
_DAY_FIRST = re.compile(r"(?P<d>\d\d?)\.?[- /]?(?P<m>[a-z]+)\.?,?[- /]?(?P<y>\d{4}|\d\d)", re.ASCII)
_MONTH_FIRST = re.compile(r"(?P<m>[a-z]+)\.? (?P<d>\d\d?)(st|nd|rd|th)?,? (?P<y>\d{4})", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def seconds(cell: str, order: str) -> float:
    """Seconds since 1970, or NaN. `order`, "dmy" or "mdy", decides what 01/02/2024 means."""
    if _ISO.match(cell):
        with contextlib.suppress(ValueError):
            moment = datetime.datetime.fromisoformat(cell)
            return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH).total_seconds()
    cell, time = cell.lower(), 0.0
    if clock := _CLOCK.search(cell):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
        cell = cell[: clock.start()].rstrip()
    if match := _NUMERIC.fullmatch(cell):
        day, mark, month, year = match.groups()
        if len(day) == 4:
            day, year = year, day
        elif len(year) == 1:
            return math.nan
        elif order == "mdy" and mark != ".":
            day, month = month, day
    elif match := _DAY_FIRST.fullmatch(cell) or _MONTH_FIRST.fullmatch(cell):
        day, month, year = match["d"], str(_MONTH.get(match["m"], 0)), match["y"]
    else:
        return math.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as in strptime
    try:
        date = datetime.datetime(century + int(year), int(month), int(day), tzinfo=datetime.UTC)
    except ValueError:
        return math.nan
    return (date - _EPOCH).total_seconds() + time


def is_date(cell: str) -> bool:
    return not (math.isnan(seconds(cell, "dmy")) and math.isnan(seconds(cell, "mdy")))
