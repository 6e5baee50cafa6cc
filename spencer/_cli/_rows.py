"""What `spencer split` and `spencer sample` share: rows are read, and written back with a mark."""

import argparse
import contextlib
import itertools
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._cli._input import load_matrix, open_source, tell_notes
from spencer._cli._output import is_terminal, tell, write
from spencer._files._formats import TABLES, find_format
from spencer._files._source import Source, shown, split_lines
from spencer._files._table import Table
from spencer._files._table_features import categories, table_features


class Rows:
    """A file's rows. `X` holds what is to be balanced, and `table` is None for a matrix.

    `options` are those of the command that name columns, which are then not balanced.
    """

    def __init__(self, arguments: argparse.Namespace, options: list[str], new_column: str) -> None:
        self._arguments = arguments
        self.source = source = open_source(arguments.file, arguments)
        format = find_format(source, default="csv")
        self.table = Table(source, format) if format in TABLES else None
        self.named: dict[str, list[int]] = {option: [] for option in options}
        if self.table:
            self.X: Any = self._features(self.table)
            self._name = _column_name(self.table, arguments.name, new_column)
            return
        for option in (*options, "categorical", "name"):
            if getattr(arguments, option):
                raise source.error(f"{source.options.spell(option)} applies to tables only")
        self.X = load_matrix(arguments, source).matrix

    def identifiers(self, option: str) -> NDArray[Any] | None:
        """Equal for rows that agree in the option's columns, and None where one is missing."""
        if not (self.table and self.named[option]):
            return None
        columns = [categories(self.table.column(j)) for j in self.named[option]]
        if len(columns) == 1:
            return columns[0]
        keys = zip(*columns, strict=True)
        return np.fromiter((None if None in key else key for key in keys), object)

    @contextlib.contextmanager
    def rewording(self, wording: Mapping[str, str]) -> Iterator[None]:
        """The library's messages name its own arguments, and count rows from 0."""
        try:
            yield
        except ValueError as error:
            message = str(error)
            for theirs, ours in {**wording, r"\bX\b": "the table"}.items():
                message = re.sub(theirs, ours, message)
            if self.table and (rows := re.search(r"rows (\d+) and (\d+)", message)):
                first, second = (self.table.rows[int(row)].line for row in rows.groups())
                message = message.replace(rows[0], f"lines {first} and {second}", 1)
            raise self.source.error(message) from None
        tell_notes(self.source, self._arguments.quiet)

    def write(self, marks: NDArray[Any], report: str) -> None:
        output, words = self._arguments.output, list(map(str, marks.tolist()))
        to_file = output not in (None, "-")
        if self.table is None:
            write(output, "".join(f"{word}\n" for word in words))
        elif is_terminal(sys.stdout) and not to_file:
            marked = _with_column(self.table, self.source.text.content, self._name, words)
            write(None, marked.rstrip("\r\n") + "\n")
        else:
            marked = _with_column(self.table, self.source.text.verbatim, self._name, words)
            write(output, _encoded(self.source, marked))
        if to_file and not self._arguments.quiet:
            write(None, report + "\n")
        elif not self._arguments.quiet:
            tell(report)

    def _features(self, table: Table) -> Any:
        arguments, notes = self._arguments, table.source.notes
        if arguments.transpose:
            raise table.source.error("--transpose does not apply to a table, whose rows are marked")
        if table.ends_in_totals():
            notes.append(f"line {table.rows.pop().line} holds totals, and is left as it is")
        for option in self.named:
            self.named[option] = table.find(getattr(arguments, option) or (), option)
        named = set(itertools.chain(*self.named.values()))
        columns = [j for j in table.chosen() if j not in named or table.options.columns]
        categorical = table.find(arguments.categorical or (), "categorical")
        if features := table_features(table, columns, categorical):
            return features
        notes.append(f"no column can be balanced, so the {arguments.command} is plainly random")
        return np.zeros((len(table.rows), 0))


def _column_name(table: Table, wanted: str | None, usual: str) -> str:
    taken = {name.casefold() for name in table.given_names}
    if wanted:
        if wanted.casefold() in taken:
            raise table.source.error(f"there is a column {shown(wanted)}; choose another --name")
        return wanted
    names = itertools.chain([usual], (f"{usual}_{k}" for k in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    if name != usual:
        table.source.notes.append(f"there is a column {usual!r}, so the new one is {name!r}")
    return name


def _with_column(table: Table, text: str, name: str, words: list[str]) -> str:
    """The file's own text, with one cell added to the end of each record."""
    lines, mark = split_lines(text), table.delimiter
    cells = [
        *([(table.header, name)] if table.header else []),
        *zip(table.rows, words, strict=True),
    ]
    width = max(len(record.cells) for record, _ in cells)
    for record, word in cells:
        if mark in word or re.search('["\r\n]', word):
            word = '"' + word.replace('"', '""') + '"'
        line = lines[record.last_line - 1]
        typed = line.rstrip("\r\n\x1a")
        added = mark * (1 + width - len(record.cells)) + word
        lines[record.last_line - 1] = typed + added + line[len(typed) :]
    return "".join(lines)


def _encoded(source: Source, text: str) -> bytes:
    try:
        return source.text.encode(text)
    except UnicodeEncodeError as error:
        letter = error.object[error.start]
        raise source.error(f"{letter!r} cannot be written in {source.text.encoding}") from None
