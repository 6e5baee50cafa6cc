"""From the command line's words to matrices and colorings."""

import argparse
import csv
import dataclasses
import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._cli._output import JSON_VERSION, is_terminal, tell
from spencer._files import (
    NPY_START,
    Named,
    Options,
    Source,
    binary_table,
    cell_text,
    counted,
    find_format,
    guarded,
    is_windows,
    open_table,
    output_format,
    parse_npy,
    read_matrix,
    shown,
)

_SIGNS = {"+": 1, "-": -1}


def open_source(path: str, arguments: argparse.Namespace | None = None) -> Source:
    fields = {field.name for field in dataclasses.fields(Options)}
    given = (
        {key: value for key, value in vars(arguments).items() if key in fields} if arguments else {}
    )
    options = Options(**given, command_line=True)
    if path != "-":
        source = Source(path, options)
        _refuse_output_within(source, getattr(arguments, "output", None))
        return source
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    if is_terminal(sys.stdin):
        keys = "Ctrl-Z and Enter" if is_windows() else "Ctrl-D"
        tell(f"spencer: reading from the keyboard; end with {keys}")
    return Source(sys.stdin.buffer, options)


def _refuse_output_within(source: Source, output: str | None) -> None:
    """A folder of Parquet files is one table, so writing one into it would change the input."""
    if source.parts and output:
        path = Path(output).resolve()
        is_added = (
            output_format(output) == "parquet" and Path(source.name).resolve() in path.parents
        )
        if is_added or path in map(Path.resolve, source.parts):
            raise ValueError(f"{output}: this would be part of the input; choose another folder")


def tell_notes(source: Source, quiet: bool) -> None:
    for note in () if quiet else source.notes:
        tell(f"spencer: {source.name}: {note}")
    source.notes.clear()


def load_matrix(arguments: argparse.Namespace, source: Source | None = None) -> Named:
    source = source or open_source(arguments.file, arguments)
    format = find_format(source)
    found = read_matrix(source, format)
    if arguments.transpose:
        found = Named(found.matrix.T, found.columns, found.rows)
    elif (
        format == "sets"
        and arguments.command == "color"
        and not (arguments.names or arguments.json)
    ):
        source.notes.append(
            "the signs are for the elements in sorted order; "
            "--names shows them, and --transpose colors the lines instead"
        )
    tell_notes(source, arguments.quiet)
    return found


def load_coloring(path: str, matrix: Named) -> NDArray[np.int64]:
    """Signs in any form that `spencer color` writes."""
    source = open_source(path)
    if source.head.startswith(NPY_START):
        signs = _listed(source, parse_npy(source, source.data).ravel().tolist())
    elif format := binary_table(source):
        signs = _from_table(source, format, matrix)
    elif re.match(r'\s*(\[\s*[-\d\]]|\{\s*")', source.text.content):
        signs = _from_json(source)
    else:
        signs = _from_lines(source, matrix)
    rows, columns = matrix.matrix.shape
    if len(signs) != columns:
        hint = "; was it made with the other choice of --transpose?" if len(signs) == rows else ""
        raise source.error(
            f"{counted(len(signs), 'sign')}, but the matrix has {counted(columns, 'column')}{hint}"
        )
    return np.array(signs, np.int64)


def column_names(matrix: Named) -> list[str]:
    return list(matrix.columns or map(str, range(1, matrix.matrix.shape[1] + 1)))


def _listed(source: Source, values: Any) -> list[int]:
    if not isinstance(values, list):
        raise source.error("expected a list of signs, or an object with that list as 'x'")
    for place, value in enumerate(values, 1):
        if value not in (1, -1):
            raise source.error(f"sign {place} is {value!r:.40}, not 1 or -1")
    return [1 if value == 1 else -1 for value in values]


def _from_json(source: Source) -> list[int]:
    try:
        content = json.loads(source.text.content)
    except json.JSONDecodeError as error:
        raise source.error(f"broken JSON: {error.msg}", error.lineno) from None
    if not isinstance(content, dict):
        return _listed(source, content)
    if content.get("format_version", JSON_VERSION) != JSON_VERSION:
        raise source.error("this JSON has a format version that needs a later release of spencer")
    return _listed(source, content.get("x"))


def _from_lines(source: Source, matrix: Named) -> list[int]:
    lines = source.lines()
    first = next((line for line in lines if line.strip()), "")
    if header := re.fullmatch('"?name"?([,;\t])"?sign"?', first.strip()):
        reader = csv.reader(lines, delimiter=header[1])
        try:
            rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise source.error(str(error), reader.line_num) from None
        return _from_names(source, rows[1:], column_names(matrix))
    return [
        _sign(source, word, number)
        for number, line in enumerate(lines, 1)
        for word in re.findall(r"[^\s,;]+", line.partition("#")[0])
    ]


def _from_table(source: Source, format: str, matrix: Named) -> list[int]:
    source.options.header = source.options.all_lines = True
    table = open_table(source, format)
    if table.names not in (["sign"], ["name", "sign"]):
        raise source.error("expected the column 'sign', or the columns 'name' and 'sign'")
    cells = zip(*(map(cell_text, table.values(j)) for j in range(table.width)), strict=True)
    rows = [(table.line(i), list(row)) for i, row in enumerate(cells)]
    if table.width == 2:
        return _from_names(source, rows, column_names(matrix))
    return [_sign(source, word, line) for line, (word,) in rows]


def _from_names(source: Source, rows: list[tuple[int, list[str]]], names: list[str]) -> list[int]:
    """The signs in the order of `names`, so that it does no harm to have sorted their lines."""
    given: dict[str, list[int]] = {}
    for line, row in rows:
        if len(row) != 2:
            raise source.error("expected a name and a sign", line)
        given.setdefault(row[0], []).append(_sign(source, row[1].strip(), line))
    # A name such as =x is written to CSV as '=x, lest it become a formula. The apostrophe is absent
    # from a workbook, and from a file that a spreadsheet has saved again.
    is_guarded = given.keys() == set(map(guarded, names)) or not given.keys() <= set(names)
    signs = []
    for name in names:
        key = guarded(name) if is_guarded and guarded(name) in given else name
        if not given.get(key):
            raise source.error(f"there is no sign for {shown(name)}")
        signs.append(given[key].pop(0))
    for name, left in given.items():
        if left:
            raise source.error(f"there is a sign too many for {shown(name)}")
    return signs


def _sign(source: Source, word: str, line: int) -> int:
    plain = word.replace("−", "-")
    try:
        value = _SIGNS.get(plain) or float(plain)
    except ValueError:
        value = 0
    if abs(value) != 1:
        raise source.error(f"{shown(word)} is not a sign; expected 1 or -1", line)
    return int(value)
