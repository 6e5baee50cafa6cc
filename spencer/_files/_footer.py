"""Tells the notes and summaries below a table from its last rows."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spencer._files._records import Record
from spencer._tables import is_number, number, numbers

if TYPE_CHECKING:
    from spencer._files._text_table import TextTable

FOOTER_LINES = 30
_COLUMNS_JUDGED = 20
_NOTE = re.compile(
    r"[*†‡#©%]+\D|\(?\[?\d\W? \w+ \w+ \w|\w[\w ]*: |(note|source)s?\b", re.IGNORECASE
)
# No row of data has such a name.
_SURELY = re.compile(
    r"(overall |grand )?(mean|average|avg|median|mittelwert|moyenne)|grand total"
    r"|st(d|andard)?\.? ?(dev(iation)?|err(or)?)\.?"
)
# These may be a state, a firm or a first name, so a number must agree.
_PERHAPS: dict[str, Callable[[Any], Any]] = {
    r"(sub)?total(s|e|\W.*)?|sum|summe|gesamt|totaal|all|итого|合计|合計": np.sum,
    r"s\.?d\.?|std": lambda values: np.std(values, ddof=1),
    r"s\.?e\.?m?\.?": lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
    r"min(imum)?\.?": np.min,
    r"max(imum)?\.?": np.max,
    r"n|count": len,
}


def count_notes(table: "TextTable") -> int:
    """The last lines that have one cell, from the first that reads like prose or stands apart."""
    rows = table.last_rows()
    start = len(rows)
    while start and rows[start - 1].cells[0] and not any(rows[start - 1].cells[1:]):
        start -= 1
    if table.width < 2 or not start:
        return 0
    most_words = max(len(row.cells[0].split()) for row in rows[:start])
    usual_gap = _gap(rows, start - 1) if start > 1 else 1
    is_usual = any(_NOTE.match(row.cells[0]) for row in rows[:start] if _label(row) is None)
    for at in range(start, len(rows)):
        text = rows[at].cells[0]
        is_prose = len(text.split()) > most_words + 2 or (_NOTE.match(text) and not is_usual)
        if is_prose or (_gap(rows, at) > usual_gap and not is_number(text)):
            return len(rows) - at
    return 0


def count_summaries(table: "TextTable") -> int:
    """The last rows that are named for a statistic, from the first that is borne out."""
    rows = table.last_rows()
    start = len(rows)
    while start and _label(rows[start - 1]):
        start -= 1
    if start < 2:
        return 0
    for at in range(start, len(rows)):
        count, label = len(rows) - at, _label(rows[at]) or ""
        column = next(j for j, cell in enumerate(rows[at].cells) if cell)
        names = table.text(column)
        is_alone = np.count_nonzero(names.codes == names.codes[-count]) == 1
        if is_alone and (_SURELY.fullmatch(label) or _agrees(table, rows[at], label, count)):
            # Among levels such as "good" and "poor", "average" is one more.
            if _SURELY.fullmatch(label) and column and 2 * len(names.levels) < table.rows:
                continue
            return count
    return 0


def _gap(rows: list[Record], at: int) -> int:
    return rows[at].line - rows[at - 1].last_line


def _label(row: Record) -> str | None:
    label = next(filter(None, row.cells), "").lower().strip(":* ")
    is_statistic = _SURELY.fullmatch(label) or any(re.fullmatch(name, label) for name in _PERHAPS)
    return label if is_statistic else None


def _agrees(table: "TextTable", row: Record, label: str, below: int) -> bool:
    """Whether the row has that statistic of the rows above it."""
    statistic = next(find for name, find in _PERHAPS.items() if re.fullmatch(name, label))
    columns = [j for j, cell in enumerate(row.cells[: table.width]) if is_number(cell)]
    agreed = []
    for j in columns[:_COLUMNS_JUDGED]:
        text = table.text(j)
        found = ((numbers(text.levels, mark)[text.codes[:-below]], mark) for mark in ".,")
        agreed.append(any(_is_written(statistic, row.cells[j], *reading) for reading in found))
    # A Max may well be the oldest, but hardly any row is the sum of all others.
    return any(agreed) if statistic is np.sum else all(agreed) and len(agreed) + below > 2


def _is_written(statistic: Callable[[Any], Any], cell: str, values: Any, mark: str) -> bool:
    values = values[np.isfinite(values)]
    wanted = statistic(values) if len(values) > 1 else 0
    rounding = 0.51 * 10.0 ** -len(cell.partition(mark)[2]) if mark in cell else 0
    return bool(wanted and abs(number(cell, mark) - wanted) <= rounding + 1e-3 * abs(wanted))
