"""Gathers the signs that tell a table's titles and header from its data."""

import math
import re
from itertools import pairwise, takewhile

from spencer._files._evidence import HINT, PROOF, Signs, weigh
from spencer._files._records import Record, usual_width
from spencer._files._source import Source, counted
from spencer._tables import heads_names, is_date, is_missing, is_number, is_value, number

Rows = list[list[str]]
_COLUMNS_JUDGED, _MOST_DOUBTFUL_TITLES = 200, 5


def find_header(source: Source, found: list[Record]) -> tuple[Record | None, list[Record]]:
    """The header, if there is one, and the data among the first records of a file."""
    width, _ = usual_width(found[len(found) // 2 :])
    tail = [record.cells for record in found[len(found) // 2 :] if len(record.cells) == width]
    columns = (_column(tail, j) for j in range(min(width, _COLUMNS_JUDGED)))
    numeric = [j for j, (words, values) in enumerate(map(_census, columns)) if values > words]
    used = max((j + 1 for row in tail for j, cell in enumerate(row) if cell), default=1)
    start = 0 if source.options.all_lines else _titles(source, found, numeric, width, used)
    first, *rest = found[start:]
    if start:
        titles = counted(start, source.line_name)
        source.notes.append(f"skipped {titles} of titles above {source.at(first.line)}")
    cells, rows, header = first.cells, [record.cells for record in rest], source.options.header
    # R's write.table leaves out the cell above the row names.
    is_short = used - 1 == len(cells) and rows and _are_distinct(_column(rows, 0))
    if is_short and (not any(map(is_value, cells)) if header is None else header):
        source.notes.append("the header is one cell short, so its names start at the second column")
        return first._replace(cells=["", *cells]), rest
    if header is None:
        signs, answers = _signs(cells, rows, numeric), source.options.either("header", True, False)
        header = weigh(source, [first.line], "a header or data", signs, answers)
    names = first._replace(cells=[cells[0].removeprefix("# "), *cells[1:]])
    return (names, rest) if header else (None, [first, *rest])


def _titles(source: Source, found: list[Record], numeric: list[int], width: int, used: int) -> int:
    """How many of the first records are titles.

    They are those above the first full line of names. If there is no such line, they are the first
    lines that hold one cell. `used` counts the columns that hold anything.
    """
    rows, are_sparse = [record.cells for record in found[:-1]], True
    top = len(list(takewhile(lambda row: row[0][:1] in ("#", "%") and len(row) != width, rows)))
    for at, row in enumerate(rows[top:], top):
        filled = sum(map(bool, row[:used]))  # what lies beside the table does not count
        is_full = filled >= used - (not row[0] and used > 2)
        words, values = _census(over := _pick(row, numeric))
        if is_full and not values and (words or not numeric):
            lines = [title.line for title in found[top:at]]
            is_near = len(lines) <= _MOST_DOUBTFUL_TITLES and source.options.header is None
            is_better = 1 < len(set(over)) == words and not _census(_pick(rows[top], numeric))[0]
            signs: Signs = [(PROOF, are_sparse), (HINT, is_near and is_better)]
            if not lines or weigh(source, lines, "a title or data", signs):
                return at
            break
        # With no numbers to go by, a well-filled line is a header that lacks some names.
        is_sparse = not is_full and (bool(numeric) or 2 * filled <= used)
        are_sparse &= is_sparse and (filled <= 1 or _census(row)[0] > 0)
    at = top + len(list(takewhile(lambda r: len(r) == 1 < used and not is_value(r[0]), rows[top:])))
    if at > top and width == 2 and (line := found[at - 1].last_line) + 1 == found[at].line:
        spell, are_decimals = source.options.spell, all(is_number(",".join(r)) for r in rows[at:])
        answers = f"{spell('delimiter', ';')} or {spell('ignore_lines', [line])}"
        what = "the name of one column with decimal commas, or a title above two"
        weigh(source, [line], what, [(HINT, are_decimals)], answers)
    return at


def _signs(cells: list[str], rows: Rows, numeric: list[int]) -> Signs:
    """The signs that `cells` are a header. `numeric` lists the columns with values in `rows`."""
    if not rows:
        return [(PROOF, _census(cells[1:] or cells)[0] == sum(map(bool, cells[1:] or cells)))]
    over, names = _pick(cells, numeric), _column(rows, 0)
    (words, values), below = _census(over), [_pick(row, numeric) for row in rows]
    columns = {j: _column(rows, j) for j, cell in enumerate(cells[:_COLUMNS_JUDGED]) if cell}
    recurs = any(cells[j] in columns[j] for j in columns if _census([cells[j]])[0])
    resembles = not numeric and any(pattern(cells[j]) in map(pattern, columns[j]) for j in columns)
    # pandas and R leave the corner above the row names empty.
    has_corner = not cells[0] and _are_distinct(cells) and all(names) and _are_distinct(names)
    are_years = _are_years(over, below)
    # Numbers can be names too: rising ones such as doses, or pandas' 0, 1, 2. They count as such
    # only if they are written unlike the cells below, say without decimals.
    odd = [j for j in columns if _stands_out(cells[j], columns[j], j in numeric)]
    rises = _rises(over) and (len(numeric) < 3 or not all(map(_rises, below)))
    are_doses = rises and (len(odd) > 1 or not set(odd) <= set(numeric))
    are_places = odd and cells == list(map(str, range(len(cells))))
    are_dates = all(map(is_date, over)) and not any(map(is_date, below[0]))
    are_labels = are_years or are_doses or are_places or are_dates or could_be_labels(over, below)
    return [
        (PROOF, words or not numeric),
        (HINT if words > 1 and words >= values else -HINT, words and words + values > 1),
        (-HINT, resembles or (words and recurs)),
        (HINT, has_corner),
        (HINT, has_corner and (0 not in numeric or names[:2] in (["0", "1"], ["1", "2"], ["0"]))),
        (HINT, cells[0] and heads_names(cells[0]) and not recurs),
        (HINT, values and are_labels),
        (HINT, are_years and (len(over) > 2 or _census(cells)[0])),
    ]


def _stands_out(cell: str, column: list[str], is_numeric: bool) -> bool:
    below = [text for text in column if not is_missing(text)]
    if is_numeric:
        return "." not in cell and len(below) > 2 and all("." in text for text in below)
    patterns = set(map(pattern, below))
    return (len(patterns) == 1 < len(set(below)) or cell == "0") and pattern(cell) not in patterns


def could_be_labels(first: list[str], rest: Rows) -> bool:
    """Whether a first row or column of numbers looks as much like names as like the `rest`."""
    if not rest or not all(cell.isdecimal() and len(cell) < 19 for cell in first):
        return False
    labels, values = list(map(int, first)), [number(cell, ".") for row in rest for cell in row]
    steps = [b - a for a, b in pairwise(labels)]
    if min(steps, default=0) < 1 or steps == [b - a for a, b in pairwise(values[: len(first)])]:
        return False
    known = [value for value in values if math.isfinite(value)]
    counts, is_long = set(steps) == {1} and len(labels) >= 3, len(labels) >= 4
    return (
        (labels[0] >= 1900 and labels[-1] <= 2100)
        or (counts and (labels[0] == 0 or len(labels) >= 8))
        or ((counts or (is_long and len(set(steps)) == 1)) and any(value % 1 for value in known))
        or (is_long and all(abs(value) <= 1 for value in known))
    )


def _are_years(over: list[str], rows: Rows) -> bool:
    """Whether the cells are years in order, above numbers of which few could be years."""
    if not all(re.fullmatch(r"(18|19|20)\d\d|2100", cell) for cell in over):
        return False
    values = [number(cell, ".") for cells in rows for cell in cells if not is_missing(cell)]
    is_ordered = sorted(set(over)) in (over, over[::-1])
    return is_ordered and 4 * sum(1000 < value < 3000 for value in values) < len(values)


def pattern(cell: str) -> str:
    """The cell with each run of digits made 0, so that "id7" and "id12" have one pattern."""
    return re.sub(r"\d+", "0", cell)


def _census(cells: list[str]) -> tuple[int, int]:
    """How many of the cells are words, and how many are values such as numbers and dates."""
    are_values = [is_value(cell) for cell in cells if not is_missing(cell)]
    return are_values.count(False), are_values.count(True)


def _rises(cells: list[str]) -> bool:
    return all(a < b for a, b in pairwise(number(cell, ".") for cell in cells))


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def _column(rows: Rows, j: int) -> list[str]:
    return [row[j] for row in rows if j < len(row)]


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[j] for j in columns if j < len(cells)]
