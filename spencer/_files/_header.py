"""Tells a table's title, header and data apart, and says so where that cannot be done."""

import itertools
import math
import re

from spencer._files._records import Record, usual_width
from spencer._files._source import Source, counted
from spencer._tables import (
    amount,
    clock_seconds,
    heads_names,
    is_date,
    is_missing,
    is_number,
    number,
)

_COLUMNS_JUDGED = 200
_YEARS = range(1800, 2101)


def find_header(source: Source, found: list[Record]) -> tuple[Record | None, list[Record]]:
    """The header, if there is one, and the data among the first records of a file."""
    everything = found
    while not source.options.all_lines and len(found) > 1 and _is_comment(found[0], found[1:]):
        found = found[1:]
    tail = found[len(found) // 2 :]
    width, _ = usual_width(tail)
    tail = [record for record in tail if len(record.cells) == width]
    numeric = [j for j in range(min(width, _COLUMNS_JUDGED)) if _holds_values(tail, j)]
    used = max(max(j for j, cell in enumerate(record.cells) if cell) + 1 for record in tail)

    start = 0 if source.options.all_lines else _titles(found, numeric, used)
    first, rest = found[start], found[start + 1 :]
    if start:
        above = found[start - 1]
        lacks_corner = (
            len(above.cells) == len(first.cells) - 1 and above.last_line + 1 == first.line
        )
        if lacks_corner and not _is_all_names(first, numeric) and width == 2:
            _refuse_lone_column(source, above, found[start:])
    if skipped := len(everything) - len(found) + start:
        titles = counted(skipped, source.line_name)
        source.notes.append(f"skipped {titles} of titles above {source.at(first.line)}")
    if source.options.header is False:
        return None, [first, *rest]
    # R's write.table leaves out the cell above the row names.
    is_short = rest and len(first.cells) == width - 1 and _names_rows(rest)
    if is_short and (source.options.header or not any(map(_is_value, first.cells))):
        return first._replace(cells=["", *first.cells]), rest
    if source.options.header or _is_header(source, first, rest, numeric):
        names = [first.cells[0].removeprefix("# "), *first.cells[1:]]
        return first._replace(cells=names), rest
    return None, [first, *rest]


def could_be_labels(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a first row or column of numbers looks as much like names as like the `rest`."""
    if not rest or not all(cell.isdecimal() and len(cell) < 19 for cell in first):
        return False
    labels = list(map(int, first))
    steps = {b - a for a, b in itertools.pairwise(labels)}
    if min(steps, default=0) < 1:
        return False
    values = [number(cell, ".") for cells in rest for cell in cells]
    if [b - a for a, b in itertools.pairwise(values[: len(labels)])] == [
        b - a for a, b in itertools.pairwise(labels)
    ]:
        return False  # the next line counts in the same way
    known = [value for value in values if math.isfinite(value)]
    counts, is_even = steps == {1} and len(labels) >= 3, len(steps) == 1 and len(labels) >= 4
    return (
        (labels[0] >= 1900 and labels[-1] <= 2100)
        or (counts and (labels[0] == 0 or len(labels) >= 8))
        or ((counts or is_even) and not all(value.is_integer() for value in known))
        or (len(labels) >= 4 and all(abs(value) <= 1 for value in known))
    )


def _is_value(cell: str) -> bool:
    return (
        is_number(cell)
        or is_date(cell)
        or not math.isnan(clock_seconds(cell))
        or bool(amount(cell))
    )


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not _is_value(cell)


def _holds_values(found: list[Record], column: int) -> bool:
    cells = [record.cells[column] for record in found if not is_missing(record.cells[column])]
    return 2 * sum(map(_is_value, cells)) > len(cells)


def _filled(record: Record) -> int:
    return sum(map(bool, record.cells))


def _is_comment(record: Record, rest: list[Record]) -> bool:
    marked = record.cells[0].startswith(("#", "%"))
    return marked and len(record.cells) != usual_width(rest[len(rest) // 2 :])[0]


def _is_all_names(record: Record, numeric: list[int]) -> bool:
    cells = [record.cells[j] for j in numeric if j < len(record.cells) and record.cells[j]]
    return not any(map(_is_value, cells)) and (not numeric or any(map(_is_word, cells)))


def _titles(found: list[Record], numeric: list[int], used: int) -> int:
    """How many records stand above the table."""
    for at, record in enumerate(found[:-1]):
        filled = _filled(record)
        if filled >= used - (not record.cells[0] and used > 2):
            if _is_all_names(record, numeric):
                return at
            break
        # With no numbers to go by, a well-filled line is a header that lacks some names.
        if not (any(map(_is_word, record.cells)) or filled == 1) or (
            not numeric and 2 * filled > used
        ):
            break
    # Without a full header to go by, only a lone cell is taken for a title.
    for at, record in enumerate(found):
        if not (len(record.cells) == 1 < used and not _is_value(record.cells[0])):
            return at
    return 0


def _refuse_lone_column(source: Source, title: Record, rest: list[Record]) -> None:
    if all(is_number(",".join(record.cells)) for record in rest):
        raise source.error(
            "this may head one column with decimal commas, or be a title above two columns; choose "
            f"with {source.options.spell('delimiter', ';')} or "
            f"{source.options.spell('ignore_lines', [title.line])}",
            title.line,
        )


def _names_rows(found: list[Record]) -> bool:
    return len({record.cells[0] for record in found}) == len(found)


def _is_header(source: Source, first: Record, rest: list[Record], numeric: list[int]) -> bool:
    cells = first.cells
    if not rest:
        return all(_is_word(cell) for cell in cells[1:] or cells if cell)
    above = [cells[j] for j in numeric if j < len(cells)]
    words, values = sum(map(_is_word, above)), sum(map(_is_value, above))
    below = [record.cells[0] for record in rest]
    if (words and not values) or words >= max(2, values):
        return True
    if not cells[0] and len(set(cells)) == len(cells) and all(below) and _names_rows(rest):
        if 0 not in numeric or below[:2] in (["0", "1"], ["1", "2"], ["0"]):
            return True  # pandas and R leave the corner empty
        doubt = True
    elif not numeric:
        if not any(_fits_in(cell, _below(rest, j)) for j, cell in enumerate(cells) if cell):
            return True
        doubt = True
    elif not values:
        doubt = bool(cells[0]) and heads_names(cells[0])
    else:
        columns = [[r.cells[j] for j in numeric if j < len(r.cells)] for r in rest]
        is_corner = 0 not in numeric and bool(cells[0]) and heads_names(cells[0])
        if _are_years(above, columns) and (len(above) > 2 or any(map(_is_word, cells))):
            return True
        doubt = bool(words) or is_corner or could_be_labels(above, columns)
        doubt = doubt or _heads_series(cells, rest, numeric)
        doubt = doubt or all(map(is_date, above)) > any(map(is_date, columns[0]))
    if doubt:
        choices = source.options.either("header", True, False)
        raise source.error(f"this may be a header or data; choose with {choices}", first.line)
    return False


def _below(rest: list[Record], column: int) -> list[str]:
    return [record.cells[column] for record in rest if column < len(record.cells)]


def _pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _fits_in(cell: str, below: list[str]) -> bool:
    """It recurs in its column, or differs from a cell there in its digits alone."""
    return _pattern(cell) in map(_pattern, below)


def _are_years(above: list[str], rows: list[list[str]]) -> bool:
    """Years in order, over numbers that mostly could be none."""
    if not all(len(cell) == 4 and cell.isdecimal() and int(cell) in _YEARS for cell in above):
        return False
    values = [number(cell, ".") for cells in rows for cell in cells if not is_missing(cell)]
    is_ordered = sorted(set(above)) in (above, above[::-1])
    return is_ordered and 4 * sum(1000 < value < 3000 for value in values) < len(values)


def _heads_series(cells: list[str], rest: list[Record], numeric: list[int]) -> bool:
    """Rising numbers, such as doses, in a line that is spelled unlike all the others."""

    def rises(row: list[str]) -> bool:
        values = [number(row[j], ".") for j in numeric if j < len(row)]
        return all(a < b for a, b in itertools.pairwise(values))

    def stands_out(j: int) -> bool:
        below = [cell for cell in _below(rest, j) if not is_missing(cell)]
        if j in numeric:
            return "." not in cells[j] and len(below) > 2 and all("." in cell for cell in below)
        return len(set(map(_pattern, below))) == 1 < len(set(below)) and not _fits_in(
            cells[j], below
        )

    odd = [j for j in range(min(len(cells), _COLUMNS_JUDGED)) if cells[j] and stands_out(j)]
    is_telling = len(odd) > 1 or (bool(odd) and odd[0] not in numeric)
    return (
        is_telling and rises(cells) and (len(numeric) < 3 or not all(rises(r.cells) for r in rest))
    )
