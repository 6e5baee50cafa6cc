"""A table's columns as numbers, dates and categories, for `spencer.split`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files._cells import is_missing, is_number
from spencer._files._dates import is_date, seconds
from spencer._files._header import heads_names
from spencer._files._source import shown
from spencer._files._table import Table

_FEW_LEVELS = 12
_PROBE = 200


def table_features(
    table: Table, columns: list[int], categorical: list[int]
) -> dict[str, NDArray[Any]]:
    table.refuse_units_row([j for j in columns if j not in categorical])
    features: dict[str, NDArray[Any]] = {}
    for j in columns:
        cells, name = table.column(j), table.names[j]
        levels = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
        if not levels:
            continue
        is_unique = len(levels) == len(cells) > 1
        if (
            is_unique
            and table.header
            and table.options.columns is None
            and heads_names(table.given_names[j])
        ):
            table.source.notes.append(f"column {shown(name)} is left out: it names the rows")
            continue
        values = None if j in categorical else _measurements(table, j, cells, levels)
        if values is None and len(levels) == sum(not is_missing(cell) for cell in cells) > 1:
            note = f"column {shown(name)} is left out: no two rows have the same value"
            table.source.notes.append(note)
            continue
        key = f"{name} (column {j + 1})" if table.names.count(name) > 1 else name
        features[key if table.header else f"column {key}"] = (
            categories(cells) if values is None else values
        )
    return features


def categories(cells: list[str]) -> NDArray[Any]:
    return np.array([None if is_missing(cell) else cell for cell in cells], dtype=object)


def _measurements(table: Table, j: int, cells: list[str], levels: list[str]) -> NDArray[Any] | None:
    """Numbers or dates, or None for a column of categories."""
    probe = levels[:: len(levels) // _PROBE + 1]
    if 2 * sum(map(is_number, probe)) >= len(probe):
        kind, values = "finite number", table.numbers(j, cells)
    elif 2 * sum(map(is_date, probe)) >= len(probe):
        kind, values = "date", _dates(table, j, cells, levels)
    else:
        return None
    unread = np.flatnonzero(~np.isfinite(values)).tolist()
    stray = [i for i in unread if not is_missing(cells[i])]
    if not stray:
        return values
    # Grades such as 1, 2, 3+ and codes such as 17, A5 are categories. A few slips are not.
    repeats = len(levels) <= _FEW_LEVELS and 2 * len(levels) <= len(cells)
    is_slip = len({cells[i] for i in stray}) <= max(1, len(levels) // 10)
    if (is_slip and not repeats) or any(is_number(cells[i]) for i in stray[:_PROBE]):
        name = [table.names[j]]
        raise table.error(
            stray[0],
            j,
            f"is not a {kind} like the others there; mend it, or use "
            f"{table.options.spell('categorical', name)} or {table.options.spell('exclude', name)}",
        )
    table.source.notes.append(
        f"column {shown(table.names[j])} is read as categories, "
        f"since line {table.rows[stray[0]].line} has {shown(cells[stray[0]])}"
    )
    return None


def _dates(table: Table, j: int, cells: list[str], levels: list[str]) -> NDArray[Any]:
    orders = [table.options.dates] if table.options.dates else ["dmy", "mdy"]
    readings = [np.array([seconds(cell, order) for cell in levels]) for order in orders]
    readings.sort(key=lambda reading: int(np.isnan(reading).sum()))
    best, other = readings[0], readings[-1]
    differ = np.flatnonzero(np.abs(best - other) > 0)
    if len(differ) and np.isnan(best).sum() == np.isnan(other).sum():
        choices = table.options.either("dates", "dmy", "mdy")
        cause = f"may have the day or the month first; choose with {choices}"
        raise table.error(cells.index(levels[differ[0]]), j, cause)
    known = dict(zip(levels, best.tolist(), strict=True))
    milliseconds = np.array([known.get(cell, np.nan) for cell in cells]) * 1000
    return milliseconds.round().astype("datetime64[ms]")
