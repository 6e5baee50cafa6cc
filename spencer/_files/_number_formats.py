"""A workbook stores dates, times and codes such as 007 as numbers. Only the cell's format tells."""

import datetime
import functools
import re
from collections.abc import Callable
from typing import Any

Meaning = Callable[[float], Any]

EPOCH = datetime.datetime(1899, 12, 30)
_EPOCH_1904 = datetime.datetime(1904, 1, 1)
# The formats that a workbook does not spell out, as far as their meaning goes.
_BUILT_IN = (
    dict.fromkeys([*range(14, 18), *range(27, 32), 36, *range(50, 59)], "ymd")
    | dict.fromkeys([*range(18, 23), *range(32, 36), 45, 47], "h")
    | {46: "[h]"}
)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!(h+|m+|s+)\])[^\]]*\]')


def meanings(styles: Any, is_from_1904: bool) -> dict[str, Meaning]:
    """For each style that shows a number as something else, the function that converts it."""
    codes = _BUILT_IN | {
        int(format.get("numFmtId")): format.get("formatCode", "")
        for format in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    found: dict[str, Meaning] = {}
    for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = _LITERAL.sub("", codes.get(int(style.get("numFmtId", 0)), "").lower()).split(";")[0]
        if re.fullmatch("000+", code):
            found[str(at)] = functools.partial(_padded, len(code))
        elif re.search(r"\[[hms]", code):
            found[str(at)] = _duration
        elif re.search("[ymdhs]", code) and "standard" not in code:
            found[str(at)] = functools.partial(_moment, is_from_1904, "h" in code)
    return found


def _padded(digits: int, number: float) -> Any:
    return str(number).zfill(digits) if type(number) is int else number


def _duration(days: float) -> Any:
    return datetime.timedelta(milliseconds=round(days * 86_400_000)) if abs(days) < 1e8 else days


def _moment(is_from_1904: bool, has_hours: bool, days: float) -> Any:
    if not -600_000 < days < 2_958_466 - 1462 * is_from_1904:  # beyond the calendar
        return days
    # Excel takes 1900 for a leap year.
    moment = (
        _EPOCH_1904 + _duration(days) if is_from_1904 else EPOCH + _duration(days + (0 < days < 60))
    )
    if 0 <= days < 1:
        return moment.time()
    return moment if has_hours or moment.time() != datetime.time() else moment.date()
