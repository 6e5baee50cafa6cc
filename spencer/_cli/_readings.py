"""Reads each of a file's columns as numbers, dates or classes, and says how it was read."""

import itertools
import textwrap
from collections.abc import Collection, Mapping
from typing import Any, Literal

from spencer._files import FileTable, counted, shown
from spencer._tables import Classes, Hints, Question, Reading, decide

Kind = Literal["number", "category"]
_LONG_RUN = 20
_OVERRIDES = (
    "--header, --no-header, --numeric, --categorical, --dates, --missing, --columns, --exclude"
)


def read_columns(
    table: FileTable, columns: list[int], kinds: Mapping[int, Kind], chosen: Collection[int]
) -> dict[int, Reading]:
    """How each of these columns is read.

    `kinds` holds what --numeric and --categorical say. The `chosen` columns were named by the user,
    so they are used even if they look like identifiers.
    """
    unasked = (j for j in table.index if j in columns and j not in chosen and j not in kinds)
    readings = dict.fromkeys(unasked, Reading(None, ("it is the index that pandas saved",)))
    wanted = [j for j in columns if j not in readings]
    stored = table.stored([j for j in wanted if kinds.get(j) != "category"])
    for j in wanted:
        column = table.text(j) if kinds.get(j) == "category" else next(stored)
        if isinstance(column, Reading):
            if j in chosen or j in kinds:
                name = shown(table.names[j])
                raise table.source.error(f"column {name} cannot be used: {column.note}")
            readings[j] = column
            continue
        if kinds.get(j) == "number" and isinstance(column, Classes) and not column.is_text:
            column = table.text(j)  # the file calls it a category, and the user does not
        hints = Hints(
            name=table.given_names[j] if table.has_header else None,
            is_written=table.is_written or j in kinds,
            can_ask=True,
            is_chosen=j in chosen,
            kind=kinds.get(j),
            missing=table.options.missing,
            dates=table.options.dates,
            decimal=table.decimal,
        )
        try:
            readings[j] = decide(column, hints)
        except Question as question:
            raise table.asking(j, question) from None
    return {j: readings[j] for j in columns}


def account(table: FileTable, columns: list[dict[str, Any]]) -> str:
    """The lines that say how the table was read. `columns` is that field of the JSON output."""
    header = "a header" if table.has_header else "no header, so columns are numbered from 1"
    lines = [f"{counted(table.rows, 'row')} of data, with {header}"]
    names: dict[str, list[str]] = {}
    for (kind, note), run in itertools.groupby(columns, lambda c: (c["read_as"], c["note"])):
        listed = [" ".join(column["name"].split()) for column in run]
        if len(listed) > _LONG_RUN:
            listed = [f"the {len(listed):,} from {listed[0]} to {listed[-1]}"]
        names.setdefault(f"{kind}\n{note or ''}", []).extend(listed)
    for key in sorted(names, key=lambda key: (key.startswith("left out"), key)):
        kind, note = key.split("\n", 1)
        text = ", ".join(names[key]) + (f" ({note})" if note else "")
        lines += _wrapped(f"  {kind + ':':10}", text)
    return "\n".join(lines + _wrapped("  To read it otherwise: ", _OVERRIDES))


def _wrapped(start: str, text: str) -> list[str]:
    indent = " " * 12
    return textwrap.wrap(
        text, 100, initial_indent=start, subsequent_indent=indent, break_on_hyphens=False
    )
