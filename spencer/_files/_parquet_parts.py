"""Loads a Parquet file, or those of a folder, as one Arrow table."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from spencer._files._pandas_metadata import with_range_stored
from spencer._files._parquet_folder import keys_of
from spencer._files._source import Source, extra, shown

_BROKEN = "not a whole Parquet file"
_WHOLE = re.compile("0|-?[1-9][0-9]{0,17}")


def load(source: Source) -> Any:
    parquet, arrow = extra("pyarrow.parquet", "parquet"), extra("pyarrow", "parquet")
    if not source.parts:
        with source.blaming(_BROKEN):
            file = parquet.ParquetFile(arrow.BufferReader(source.data))
            size = _expanded_size(file)
        source.check_expansion(size)
        with source.blaming(_BROKEN):
            return file.read()
    tables, size = {}, 0
    for path in source.parts:
        with (
            source.blaming(f"{_name(source, path)} is {_BROKEN}"),
            parquet.ParquetFile(path) as file,
        ):
            size += _expanded_size(file)
    source.check_expansion(size)
    for path in source.parts:
        with (
            source.blaming(f"{_name(source, path)} is {_BROKEN}"),
            parquet.ParquetFile(path) as file,
        ):
            tables[path] = with_range_stored(file.read())
    source.notes.append(f"read {len(tables):,} Parquet file{'s' * (len(tables) > 1)} as one table")
    return _joined(source, tables)


def _name(source: Source, path: Path) -> str:
    return repr(path.relative_to(source.name).as_posix())


def _expanded_size(file: Any) -> int:
    """The size in memory. Equal values take hardly any room in a file, so this counts rows too."""
    size = 0
    for group in map(file.metadata.row_group, range(file.metadata.num_row_groups)):
        for column in map(group.column, range(group.num_columns)):
            width = {"BOOLEAN": 1, "INT64": 8, "DOUBLE": 8}.get(column.physical_type, 4)
            size += max(column.total_uncompressed_size, width * column.num_values)
    return size


def _joined(source: Source, tables: dict[Path, Any]) -> Any:
    arrow = extra("pyarrow", "parquet")
    # An empty part may not know its columns' types.
    tables = {path: table for path, table in tables.items() if table.num_rows} or tables
    keys = {path: keys_of(path, source.name) for path in tables}
    names = {path: {*table.column_names, *keys[path]} for path, table in tables.items()}
    first = next(iter(tables))
    for path in tables:
        for name in sorted(names[path] ^ names[first])[:1]:
            has, lacks = (path, first) if name in names[path] else (first, path)
            raise source.error(
                f"the files are not one table: {_name(source, has)} has the column {shown(name)}, "
                f"and {_name(source, lacks)} has not"
            )
    with source.blaming("the files are not one table"):
        whole = arrow.concat_tables(tables.values(), promote_options="permissive")
    part_of_row = np.repeat(np.arange(len(tables)), [table.num_rows for table in tables.values()])
    for key in keys[first]:
        if key not in whole.column_names:
            values: list[Any] = [found[key] for found in keys.values()]
            if all(_WHOLE.fullmatch(value) for value in values if value is not None):
                values = [value and int(value) for value in values]
            column = arrow.array(values, None if any(v is not None for v in values) else "string")
            whole = whole.append_column(key, column.dictionary_encode().take(part_of_row))
    return whole
