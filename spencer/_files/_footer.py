"""Gathers the signs that tell the notes and summaries below a table from its last rows."""

import contextlib
import functools
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spencer._files._evidence import HINT, PROOF, Signs, weigh
from spencer._files._header import pattern
from spencer._files._records import Record
from spencer._tables import is_number, numbers

if TYPE_CHECKING:
    from spencer._files._text_table import TextTable

Statistic = Callable[[Any], Any]
FOOTER_LINES, _COLUMNS_JUDGED = 30, 20
_NOTE = re.compile(r"(?i)[*†‡#©%]+\D|\(?\[?\d\W? \w+ \w+ \w|\w[\w ]*: |(note|source)s?\b")
# The labels of summary rows. One with None is never the label of a row of data. The others might be
# (SD is a state, and Max a name), so their row is compared with the statistic of the rows above.
_STATISTICS: dict[str, Statistic | None] = {
    r"(overall |grand )?(mean|average|avg|median|mittelwert|moyenne)|grand total": None,
    r"st(d|andard)?\.? ?(dev(iation)?|err(or)?)\.?": None,
    r"(sub)?total(s|e|\W.*)?|sum|summe|gesamt|totaal|all|итого|合计|合計": np.sum,
    r"s\.?d\.?|std": lambda values: np.std(values, ddof=1),
    r"s\.?e\.?m?\.?": lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
    r"min(imum)?\.?": np.min,
    r"max(imum)?\.?": np.max,
    r"n|count": len,
}


def count_notes(table: "TextTable") -> int:
    """How many of the last lines are notes. A note has text in its first cell alone."""
    rows = table.last_rows()
    start = _run_start(rows, lambda row: row.cells[0] and not any(row.cells[1:]))
    names = [row.cells[0] for row in rows[:start] if not _named(row)] or [""]
    gaps = [1] + [row.line - rows[at].last_line for at, row in enumerate(rows[1:])]
    for at in range(start, len(rows)) if start and table.width > 1 else ():
        text = rows[at].cells[0]
        is_apart = gaps[at] > gaps[start - 1] and not is_number(text)
        signs: Signs = [
            (PROOF, len(text.split()) > max(len(name.split()) for name in names) + 2),
            (PROOF, _NOTE.match(text) and not any(map(_NOTE.match, names))),
            (HINT if pattern(text) in map(pattern, names) else PROOF, is_apart),
        ]
        if weigh(table.source, [row.line for row in rows[at:]], "a note or data", signs):
            return len(rows) - at
    return 0


def count_summaries(table: "TextTable") -> int:
    """How many of the last rows are totals, means and the like.

    The candidates are the last rows that have a statistic's name or no name, and the row before.
    """
    rows = table.last_rows()
    start = _run_start(rows, lambda row: _named(row) or not row.cells[0])
    column = functools.cache(functools.partial(_numbers, table))
    for at in range(max(start - 1, 2), len(rows)) if start > 1 else ():
        signs = [(PROOF, rows[at].line in table.totals_lines), *_signs(table, rows, at, column)]
        if weigh(table.source, [row.line for row in rows[at:]], "a summary or data", signs):
            return len(rows) - at
    return 0


def _signs(table: "TextTable", rows: list[Record], at: int, column: Callable[[int], Any]) -> Signs:
    cells, below = rows[at].cells[: table.width], len(rows) - at
    numeric = [j for j, cell in enumerate(cells) if is_number(cell)][:_COLUMNS_JUDGED]
    # Whole columns take long to read, so the last rows show which numbers could be totals.
    large = [j for j in numeric if _ends_highest(rows[: at + 1], j)]

    def agreeing(statistic: Statistic, columns: list[int], slack: float = 1e-9) -> int:
        return sum(_agrees(statistic, cells[j], column(j), below, slack) for j in columns)

    if not (name := _named(rows[at])):
        is_blank, is_long = not cells[0] and all(r.cells[0] for r in rows[:at]), at > 3
        is_total = (is_long or is_blank) and agreeing(np.sum, numeric if is_blank else large)
        is_mean = is_blank and is_long and 0 < len(numeric) == agreeing(np.mean, numeric)
        return [(HINT, is_total or is_mean), (HINT, is_total and is_blank and is_long)]
    place, statistic = _label_place(rows[at]), _STATISTICS[name]
    labels = table.text(place)
    is_level = place and not statistic and 2 * len(labels.levels) < table.rows  # "poor", "average"
    if is_level or np.count_nonzero(labels.codes == labels.codes[-below]) > 1:
        return []
    agreed = agreeing(statistic, numeric, 1e-3) if statistic else 0
    return [
        (HINT if any(cells[:place]) else PROOF, not statistic),
        # A person named Max may hold a maximum, but hardly any row is the sum of all others.
        (PROOF, statistic is np.sum and agreed),
        (HINT, statistic is np.sum and 0 < len(numeric) == len(large)),
        (PROOF if agreed + below > 2 else HINT, 0 < agreed == len(numeric)),
    ]


def _run_start(rows: list[Record], belongs: Callable[[Record], object]) -> int:
    return next((at for at in range(len(rows), 0, -1) if not belongs(rows[at - 1])), 0)


def _label_place(row: Record) -> int:
    return next((j for j, cell in enumerate(row.cells) if cell and not is_number(cell)), 0)


def _named(row: Record) -> str | None:
    label = row.cells[_label_place(row)].lower().strip(":* ")
    return next((name for name in _STATISTICS if re.fullmatch(name, label)), None)


def _ends_highest(rows: list[Record], j: int) -> bool:
    cells = [cell for row in rows for cell in row.cells[j : j + 1]]
    readings = (abs(numbers(cells, mark)) for mark in ".,")
    return any(found[-1] > np.nanmax(found[:-1], initial=0) for found in readings)


def _numbers(table: "TextTable", j: int) -> Any:
    with contextlib.suppress(ValueError):  # an unclear column raises later, if it is used
        return table.numbers([j])[:, 0]
    return np.full(table.rows, np.nan)


def _agrees(statistic: Statistic, cell: str, values: Any, below: int, slack: float) -> bool:
    """Whether the cell has that statistic of the values above it, as far as its digits go."""
    above, found = values[:-below][np.isfinite(values[:-below])], float(values[-below])
    with np.errstate(all="ignore"):
        wanted = float(statistic(above)) if np.count_nonzero(above) > 1 else 0
    digits = re.search(r"[.,](\d+)\D*$", cell)
    rounding = 0.51 * 10.0 ** -(len(digits[1]) + 2 * ("%" in cell)) if digits else 0
    return 0 < abs(wanted) < np.inf and abs(found - wanted) <= rounding + slack * abs(wanted)
