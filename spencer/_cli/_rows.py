"""What the commands on tables share: a file's rows are read, and written back with a new column.

A row's cell in that column is called its mark: its group, its place in an order, or 0 or 1.
"""

import argparse
import collections
import contextlib
import itertools
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._cli._input import load_matrix, open_source
from spencer._cli._output import is_terminal, json_text, npy, save, tell, write
from spencer._cli._parts import GROUP, part_paths
from spencer._cli._readings import Kind, account, read_columns
from spencer._files import (
    TABLES,
    FileTable,
    TextTable,
    counted,
    find_format,
    guarded,
    marked_table,
    marked_text,
    new_table,
    open_table,
    output_format,
    shown,
)
from spencer._tables import Numbers, Reading, Table, without_missing

_KINDS: dict[str, Kind] = {"numeric": "number", "categorical": "category"}
_WORDING = {
    r"^sizes\b": "--sizes",
    "`groups`": "--keep-together",
    "`size_by`|^size_by": "--size-by",
    "`(apart|fixed|sizes|unbiased|strata|randomness)`": r"--\1",
    r"\bX\b": "the table",
}


class Rows:
    """A file's rows. `X` holds the columns to balance, and `table` is None if the file is a matrix.

    `options` lists the command's options that name columns, such as "strata". Those columns are not
    balanced. `new_column` is the default name of the column to add, or None if none is added.
    """

    def __init__(
        self, arguments: argparse.Namespace, options: list[str], new_column: str | None
    ) -> None:
        self._arguments, self._output = arguments, output_format(arguments.output)
        self.source = source = open_source(arguments.file, arguments)
        self._format = format = find_format(source, default="csv")
        self.table = open_table(source, format) if format in TABLES else None
        self.named: dict[str, list[int]] = {option: [] for option in options}
        self.weights: list[float] | None = None
        self._name, self._readings = new_column or "", dict[int, Reading]()
        self._parts: dict[Any, str] = {}
        if self.table:
            self.X: Any = self._features(self.table)
            if new_column:
                self._name = _column_name(self.table, arguments.name, new_column)
            return
        for option in (*options, *_KINDS, "weights", "name"):
            if getattr(arguments, option, None):
                raise source.error(f"{source.options.spell(option)} applies to tables only")
        self.X = load_matrix(arguments, source).matrix

    def identifiers(self, option: str) -> list[NDArray[Any]]:
        """The cells of each column that the option names, as text, with None for a missing one."""
        texts = (self.table.text(j) for j in self.named[option]) if self.table else ()
        known = (without_missing(text, self.source.options.missing) for text in texts)
        return [np.array([*column.levels, None], object)[column.codes] for column in known]

    def combined(self, option: str) -> NDArray[Any] | None:
        """A key for each row, made of its cells in the option's columns; None if one is missing."""
        columns = self.identifiers(option)
        if len(columns) < 2:
            return columns[0] if columns else None
        keys = zip(*columns, strict=True)
        return np.fromiter((None if None in key else key for key in keys), object)

    def amounts(self, option: str, most: float, what: str) -> NDArray[np.float64] | None:
        """The numbers in the option's column, each from 0 to `most`."""
        if not (self.table and self.named[option]):
            return None
        column = self.named[option][0]
        found = read_columns(self.table, [column], {column: "number"}, set())[column].column
        is_amount = isinstance(found, Numbers) and found.unit != "date"
        values = (
            found.values
            if isinstance(found, Numbers) and is_amount
            else np.full(self.table.rows, np.nan)
        )
        for row in np.flatnonzero(~((values >= 0) & (values <= most)))[:1].tolist():
            raise self.table.error(row, column, f"is not {what}")
        return values

    def sizes(self, option: str) -> NDArray[np.float64] | None:
        return self.amounts(option, sys.float_info.max, "a size of 0 or more")

    def design(self) -> dict[str, Any]:
        """The keywords that `split` and `sample` share. One draw is added, to be the result."""
        arguments, strata = self._arguments, self.identifiers("strata")
        if arguments.draws and not (arguments.json or self._output == "json"):
            raise ValueError("--draws are written as JSON; add --json, or -o FILE.json")
        return {
            "strata": dict(enumerate(strata)) or None,
            "randomness": arguments.randomness,
            "draws": 1 + (arguments.draws or 0),
        }

    def expect(self, groups: Sequence[Any]) -> None:
        """Names the file of each group, if -o asks for that, and checks it before the work."""
        if GROUP in (self._arguments.output or ""):
            if self.table is None or self._output in ("json", "npy"):
                raise ValueError(f"{GROUP} in -o needs a table to read, and a table to write")
            self._parts = part_paths(self._arguments, groups)

    @contextlib.contextmanager
    def rewording(self) -> Iterator[None]:
        """Rewrites the library's messages to name the command's options and the file's lines."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        except ValueError as error:
            raise self.source.error(self._reworded(str(error))) from None
        for warning in caught:
            warnings.showwarning(self._reworded(str(warning.message)), warning.category, "", 0)

    def _reworded(self, message: str) -> str:
        for theirs, ours in _WORDING.items():
            message = re.sub(theirs, ours, message)
        if self.table and (rows := re.search(r"rows (\d+) and (\d+)", message)):
            first, second = (self.table.line(int(row)) for row in rows.groups())
            message = message.replace(rows[0], f"{self.source.line_name}s {first} and {second}", 1)
        return message

    def write(
        self,
        draws: NDArray[Any],
        sizes: NDArray[Any] | None,
        seed: int,
        report: str,
        sequence: NDArray[Any] | None = None,
        **more: Any,
    ) -> None:
        """Writes the result, and then the `report` on it.

        `draws[0]` holds each row's mark, and further draws go only into the JSON, as `more` does.
        `sizes` are those of the groups, or None if the marks are places in an order. `sequence`, if
        given, is the order in which to write the rows.
        """
        marks, more = draws[0], more | ({"draws": draws[1:]} if len(draws) > 1 else {})
        arguments, path = self._arguments, self._arguments.output
        to_file = path not in (None, "-")
        if self.table and self._parts:
            self._write_parts(self.table, marks)
        elif self._output == "json":
            save(arguments, path, self._json(marks, sizes, seed, more), "the result as JSON")
        elif to_file or not arguments.json:
            marked = self._marked(marks, sequence, is_terminal(sys.stdout) and not to_file)
            is_whole = self.table and self._output != "npy"
            what = f"with the new column {shown(self._name)}" if is_whole else "one mark for each"
            save(arguments, path, marked, f"{counted(len(marks), 'row')}, {what}")
        if arguments.json and self._output != "json":
            write(None, self._json(marks, sizes, seed, more))
        if not arguments.quiet:
            self.tell_account()
            if to_file and not arguments.json:
                write(None, report + "\n")
            else:
                tell(report)

    def _write_parts(self, table: FileTable, marks: NDArray[Any]) -> None:
        cells = marks.tolist()
        for group, path in self._parts.items():
            rows = np.flatnonzero(marks == group)
            part = marked_table(table, self._output, self._name, cells, rows)
            save(self._arguments, path, part, counted(len(rows), "row"))
        self.source.notes[:] = dict.fromkeys(self.source.notes)  # each part adds the same ones

    def tell_account(self) -> None:
        for note in (self.account(), *self.source.notes):
            tell(f"spencer: {self.source.name}: {note}")

    def reading(self) -> dict[str, Any]:
        """How the file was read, as fields of the JSON."""
        header = bool(self.table and self.table.has_header)
        return {"header": header, "columns": self._columns(), "notes": self.source.notes}

    def _marked(
        self, marks: NDArray[Any], sequence: NDArray[Any] | None, to_terminal: bool
    ) -> str | bytes:
        table, format, cells = self.table, self._output, marks.tolist()
        if format == "npy":
            return npy(marks)
        if table is None and format in ("xlsx", "parquet"):
            return new_table(format, {self._name: cells})
        if table is None:
            return "".join(f"{guarded(str(cell))}\n" for cell in cells)
        if to_terminal and isinstance(table, TextTable) and self._format != "xlsx":
            marked = marked_text(table, self.source.text.utf8, self._name, cells, sequence)
            return marked.decode("utf-8", "replace").rstrip("\r\n") + "\n"
        return marked_table(table, format, self._name, cells, sequence)

    def _columns(self) -> list[dict[str, Any]]:
        if self.table is None:
            names = (f"x{j}" for j in range(self.X.shape[1]))
            return [{"name": name, "read_as": "number", "note": None} for name in names]
        return [
            {"name": self.table.names[j], "read_as": reading.kind, "note": reading.note}
            for j, reading in sorted(self._readings.items())
        ]

    def account(self) -> str:
        if self.table:
            return account(self.table, self._columns())
        rows, columns = self.X.shape
        shape = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
        return f"a matrix of numbers in the format {self._format!r}, with {shape} and no header"

    def _json(
        self, marks: NDArray[Any], sizes: NDArray[Any] | None, seed: int, more: dict[str, Any]
    ) -> str:
        result = {"places": marks} if sizes is None else {"groups": marks, "sizes": sizes}
        return json_text({**result, "seed": seed, **self.reading(), **more})

    def _features(self, table: FileTable) -> Table:
        arguments = self._arguments
        if arguments.transpose:
            raise table.source.error("--transpose does not apply to a table, whose rows are marked")
        kinds = _given_kinds(table, arguments)
        pairs = getattr(arguments, "weights", None) or ()
        weights = {table.find([name], "weights")[0]: weight for name, weight in pairs}
        unused = self._unused(table, weights)
        columns = [j for j in table.chosen() if j not in unused]
        if isinstance(table, TextTable):
            table.refuse_units_row([j for j in columns if j not in kinds])
            table.cut_footer()
            table.check_widths()
        chosen = columns if table.options.columns else weights
        self._readings = read_columns(table, columns, kinds, chosen)
        used = {j: found for j, found in self._readings.items() if found.column is not None}
        self._readings |= {j: Reading(None, (note,)) for j, note in unused.items()}
        if table.is_padding(table.width - 1):
            del self._readings[table.width - 1]
        if not used and arguments.command != "balance":
            result = "choice" if arguments.command == "thin" else arguments.command
            note = f"no column can be balanced, so the {result} is plainly random"
            table.source.notes.append(note)
        self.weights = [weights.get(j, 1.0) for j in used] if weights else None
        return Table(table.rows, _feature_names(table, list(used)), list(used.values()))

    def _unused(self, table: FileTable, weights: Mapping[int, float]) -> dict[int, str]:
        """The columns that the options take out of the balance, each with the reason."""
        unused = dict.fromkeys(set(range(table.width)) - set(table.chosen()), "as you chose")
        unused |= {j: "its weight is 0" for j, weight in weights.items() if not weight}
        for option in self.named:
            self.named[option] = table.find(getattr(self._arguments, option) or (), option)
            for j in self.named[option]:
                if j in unused or not table.options.columns:
                    unused[j] = f"it is used for {table.options.spell(option)}"
        return unused


def _given_kinds(table: FileTable, arguments: argparse.Namespace) -> dict[int, Kind]:
    kinds: dict[int, Kind] = {}
    for option, kind in _KINDS.items():
        for j in table.find(getattr(arguments, option) or (), option):
            if kinds.setdefault(j, kind) != kind:
                name = shown(table.names[j])
                raise table.source.error(f"--numeric and --categorical both name {name}")
    return kinds


def _feature_names(table: FileTable, columns: list[int]) -> list[str]:
    counts = collections.Counter(table.names)
    if not table.has_header:
        return [f"column {j + 1}" for j in columns]
    return [table.names[j] + f" (column {j + 1})" * (counts[table.names[j]] > 1) for j in columns]


def _column_name(table: FileTable, wanted: str | None, usual: str) -> str:
    taken = {name.casefold() for name in table.given_names}
    if wanted:
        if {wanted.casefold(), guarded(wanted).casefold()} & taken:
            raise table.source.error(f"there is a column {shown(wanted)}; choose another --name")
        return wanted
    names = itertools.chain([usual], (f"{usual}_{k}" for k in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    if name != usual:
        table.source.notes.append(f"there is a column {usual!r}, so the new one is {name!r}")
    return name
