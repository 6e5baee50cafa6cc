"""A table of numbers as a matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._footer import count_summaries
from spencer._files._header import could_be_labels
from spencer._files._source import Named, counted
from spencer._files._text_table import TextTable
from spencer._tables import Numbers, are_missing, heads_names, is_missing, is_number, plain_number

_EXACT = 2.0**53


def table_matrix(table: TextTable) -> Named:
    options, columns = table.options, table.chosen()
    table.refuse_units_row(columns)
    table.check_widths()
    has_names = options.row_names
    if has_names is None:
        has_names = _has_row_names(table, is_chosen=0 in columns)
        if has_names and not options.all_lines and (count := count_summaries(table)):
            lines = [table.line(i) for i in range(-count, 0)]
            raise table.source.error(
                f"this looks like a summary of the rows above; leave it out with "
                f"{options.spell('ignore_lines', lines)}, "
                f"or keep it with {options.spell('row_names', True)}",
                lines[0],
            )
    columns = [j for j in columns if (j or not has_names) and not table.is_padding(j)]
    if not columns:
        raise table.source.error("there are no columns of numbers")
    values = table.numbers(columns)
    values[are_missing(values, options.missing)] = np.nan
    if not np.isfinite(values).all():
        _fill_or_refuse(table, columns, values)
    if has_names and options.row_names is None:
        table.source.notes.append("the first column holds the names of the rows")
    names = [table.names[j] for j in columns] if table.header else None
    return Named(_as_integers(table, columns, values), table.cells(0) if has_names else None, names)


def _has_row_names(table: TextTable, is_chosen: bool) -> bool:
    if table.width < 2:
        return False
    (column,) = table.stored([0])
    is_named = table.header and heads_names(table.given_names[0])
    if isinstance(column, Numbers) and not (column.codes or is_named):
        return False
    first = table.cells(0)
    distinct = [cell for cell in dict.fromkeys(first) if not is_missing(cell)]
    if 2 * sum(map(is_number, distinct[:1000])) < len(distinct[:1000]):
        return True
    if table.options.columns is not None or not is_chosen:
        return False
    if is_named and len(distinct) == len(first):
        return True
    rest = list(zip(*(row.cells[1:20] for row in table.first_rows), strict=False))
    if could_be_labels(first, [list(cells) for cells in rest]):
        choices = table.options.either("row_names", True, False)
        raise table.source.error(
            f"the first column may number the rows or be data; choose with {choices}",
            table.first_rows[0].line,
        )
    return False


def _fill_or_refuse(table: TextTable, columns: list[int], values: NDArray[np.float64]) -> None:
    """Fills the missing cells if told to. An error names all the options that are needed."""
    options = table.options
    text_columns, stray, word, gap = [], [], [], []
    for k in np.flatnonzero(~np.isfinite(values).all(axis=0)):
        j, cells = columns[k], table.cells(columns[k])
        bad = np.flatnonzero(~np.isfinite(values[:, k])).tolist()
        words = [i for i in bad if not is_missing(cells[i], options.missing)]
        if words and 2 * len(words) > len(cells) - len(bad) + len(words):
            text_columns.append(j)
            word.append((words[0], j))
        elif words:
            stray.append((words[0], j))
        elif options.fill is None:
            gap.append((bad[0], j))
        else:
            values[bad, k] = options.fill
    if stray:
        i, j = min(stray)
        raise table.error(i, j, "is not a finite number like the others there")
    fill = options.spell("fill", 0)
    if text_columns:
        names = [*(options.exclude or ()), *(table.names[j] for j in text_columns)]
        cause = f"is not a number; leave out {counted(len(text_columns), 'column')} of text with "
        cause += options.spell("exclude", names)
        cause += f", and give the missing values one with {fill}" if gap else ""
        if options.command_line:
            cause += " (to balance the table's rows, use 'spencer split')"
        raise table.error(*min(word), cause)
    if gap:
        raise table.error(*min(gap), f"is a missing value; give such cells one with {fill}")


def _as_integers(table: TextTable, columns: list[int], values: NDArray[np.float64]) -> NDArray[Any]:
    """int64 if every number is whole and can be had exactly."""
    if (values[0] != np.floor(values[0])).any() or (values != np.floor(values)).any():
        return values
    large = (values >= _EXACT) | (values <= -_EXACT)
    integers = np.where(large, 0, values).astype(np.int64)
    for i, k in np.argwhere(large).tolist():
        row = list(map(str.strip, table.records.cells(table.body[i])))
        digits = plain_number(row[columns[k]], ".") if columns[k] < len(row) else None
        if not (digits and len(digits) < 21 and digits.lstrip("+-").isdigit()):
            return values
        if abs(int(digits)) >= 2**63:
            return values
        integers[i, k] = int(digits)
    return integers
