"""What pandas notes in a Parquet file's schema: the index, and the types that Arrow lacks."""

import json
from typing import Any

import numpy as np

_KEY = b"pandas"
_TEXT = {"pandas_type": "unicode", "numpy_type": "object", "metadata": None}
_INTEGER = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}


def index_columns(table: Any) -> list[str]:
    """The columns of an Arrow table that hold an index. A plain range of numbers has none."""
    noted = _notes(table).get("index_columns")
    if not isinstance(noted, list):  # some tools keep pandas' names and drop its notes
        noted = [name for name in table.column_names if name.startswith("__index_level_")]
    return [name for name in noted if name in table.column_names]


def with_range_stored(table: Any, even_if_plain: bool = False) -> Any:
    """The table with a column for a named index that pandas noted only as a start and a step."""
    notes = _notes(table)
    match notes.get("index_columns"), notes.get("columns"):
        case [
            {"kind": "range", "start": int(start), "stop": int(stop), "step": int(step)} as index
        ], list(columns):
            name = index.get("name")
            fits = step and max(map(abs, (start, stop, step))) < 2**62
            if not (fits and len(range(start, stop, step)) == table.num_rows):
                return table
            if name is None and not even_if_plain:
                return table
            field = (
                "__index_level_0__"
                if name is None or str(name) in table.column_names
                else str(name)
            )
            notes["index_columns"] = [field]
            columns.append({"name": name, "field_name": field, **_INTEGER})
            return _noting(
                table.append_column(field, [np.arange(start, stop, step, dtype=np.int64)]), notes
            )
    return table


def noted_types(table: Any) -> dict[str, str]:
    """By column: "categorical", or a name such as "period[M]"."""
    columns = _notes(table).get("columns")
    return {
        str(column.get("field_name")): (
            "categorical"
            if column.get("pandas_type") == "categorical"
            else str(column.get("numpy_type"))
        )
        for column in (columns if isinstance(columns, list) else ())
        if isinstance(column, dict)
    }


def with_column_described(table: Any, name: str) -> Any:
    """The table, with notes that fit its new column.

    pandas converts all names to the type that is noted, which must now be text. If the names have
    several levels, the new one needs as many.
    """
    notes = _notes(table)
    levels, columns = notes.get("column_indexes"), notes.get("columns")
    if not (isinstance(levels, list) and isinstance(columns, list)):
        return table
    for level in levels:
        if level.get("pandas_type") != "unicode":
            level.update(_TEXT)
    label = str((name, *[""] * (len(levels) - 1))) if len(levels) > 1 else name
    kind = _INTEGER if table.schema.field(name).type == "int64" else _TEXT
    columns.append({"name": label, "field_name": name, **kind})
    return _noting(table, notes)


def _noting(table: Any, notes: dict[str, Any]) -> Any:
    return table.replace_schema_metadata({**table.schema.metadata, _KEY: json.dumps(notes)})


def _notes(table: Any) -> dict[str, Any]:
    """Empty if they are absent or broken, since the data can be read without them."""
    try:
        notes = json.loads((table.schema.metadata or {}).get(_KEY, b"{}"))
    except ValueError:
        return {}
    return notes if isinstance(notes, dict) else {}
