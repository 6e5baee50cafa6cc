"""`spencer split`: balances a table's rows, and writes it back with a column of groups."""

import argparse
import itertools
import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer import plot
from spencer._cli._commands import choose_seed
from spencer._cli._input import load_matrix, open_source, tell_notes
from spencer._cli._output import check_outputs, image, is_terminal, tell, write
from spencer._files._cells import is_missing
from spencer._files._formats import TABLES, find_format
from spencer._files._source import Source, shown, split_lines
from spencer._files._table import Table
from spencer._files._table_features import categories, table_features

_TABLE_ONLY = ("keep_together", "apart", "fixed", "categorical", "name")
# The library's messages name its own arguments.
_WORDING = {
    r"^sizes\b": "--sizes",
    r"\bX\b": "the table",
    "`groups`": "--keep-together",
    "`(apart|fixed|sizes)`": r"--\1",
}


def split(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, arguments.plot)
    sizes, labels = arguments.sizes, arguments.labels
    count = sizes if isinstance(sizes, int) else len(sizes)
    if labels and not len(set(labels)) == len(labels) == count:
        raise ValueError(f"--labels needs {count} different names, one for each group")
    source = open_source(arguments.file, arguments)
    format = find_format(source, default="csv")
    table = Table(source, format) if format in TABLES else None
    if table:
        X, constraints = _features(table, arguments, count)
        name = _column_name(table, arguments.name)
    else:
        for option in _TABLE_ONLY:
            if getattr(arguments, option):
                raise source.error(f"{source.options.spell(option)} applies to tables only")
        X, constraints = load_matrix(arguments, source).matrix, {}

    seed = choose_seed(arguments)
    folds = _folds(source, table, X, constraints, seed, arguments)
    tell_notes(source, arguments.quiet)
    groups = np.array(labels)[folds] if labels else folds
    words = list(map(str, groups.tolist()))
    report = f"{spencer.balance(X, groups)}\nSeed: {seed}"
    if arguments.plot:
        write(arguments.plot, image(arguments.plot, lambda: plot.balance(X, groups)))
    to_file = arguments.output not in (None, "-")
    if table is None:
        write(arguments.output, "".join(f"{word}\n" for word in words))
    elif is_terminal(sys.stdout) and not to_file:
        write(None, _with_column(table, source.text.content, name, words).rstrip("\r\n") + "\n")
    else:
        write(
            arguments.output,
            _encoded(source, _with_column(table, source.text.verbatim, name, words)),
        )
    if to_file and not arguments.quiet:
        write(None, report + "\n")
    elif not arguments.quiet:
        tell(report)


def _features(
    table: Table, arguments: argparse.Namespace, count: int
) -> tuple[Any, dict[str, Any]]:
    """The columns to balance, and the constraints that other columns hold."""
    if arguments.transpose:
        raise table.source.error("--transpose does not apply to a table, whose rows are split")
    if table.ends_in_totals():
        table.source.notes.append(f"line {table.rows.pop().line} holds totals, and gets no group")
    ties = table.find(arguments.keep_together or (), "keep_together")
    apart = table.find(arguments.apart or (), "apart")
    fixed = table.find([arguments.fixed] if arguments.fixed else (), "fixed")
    columns = [j for j in table.chosen() if j not in ties + apart + fixed or table.options.columns]
    categorical = table.find(arguments.categorical or (), "categorical")
    X: Any = table_features(table, columns, categorical)
    if not X:
        table.source.notes.append("no column can be balanced, so the split is plainly random")
        X = np.zeros((len(table.rows), 0))
    return X, {
        "groups": _identifiers(table, ties),
        "apart": _identifiers(table, apart),
        "fixed": _fixed(table, fixed[0], arguments.labels, count) if fixed else None,
    }


def _identifiers(table: Table, columns: list[int]) -> NDArray[Any] | None:
    if len(columns) < 2:
        return categories(table.column(columns[0])) if columns else None
    keys = zip(*(categories(table.column(j)) for j in columns), strict=True)
    return np.fromiter((None if None in key else key for key in keys), object)


def _fixed(table: Table, column: int, labels: list[str] | None, count: int) -> list[int]:
    """A spreadsheet may have turned the group 1 into 1.0."""
    endings = [""] if labels else ["", ".0", ",0"]
    names = labels or list(map(str, range(count)))
    numbers = {
        name + end: group for group, name in [(-1, "-1"), *enumerate(names)] for end in endings
    }
    cells = table.column(column)
    for row, cell in enumerate(cells):
        if cell not in numbers and not is_missing(cell):
            known = (
                "one of --labels" if labels else f"from 0 to {count - 1}; name them with --labels"
            )
            raise table.error(row, column, f"is no group: a group is {known}")
    return [numbers.get(cell, -1) for cell in cells]


def _folds(
    source: Source,
    table: Table | None,
    X: Any,
    constraints: dict[str, Any],
    seed: int,
    arguments: argparse.Namespace,
) -> NDArray[np.int64]:
    try:
        return spencer.split(
            X,
            arguments.sizes,
            match=arguments.match,
            **constraints,
            spread=arguments.spread,
            rng=seed,
            effort=arguments.effort,
            time_limit=arguments.time_limit,
            threads=arguments.threads,
            progress=is_terminal(sys.stderr) and not arguments.quiet,
        )
    except ValueError as error:
        message = str(error)
        for theirs, ours in _WORDING.items():
            message = re.sub(theirs, ours, message)
        if table and (rows := re.search(r"rows (\d+) and (\d+)", message)):
            first, second = (table.rows[int(row)].line for row in rows.groups())
            message = message.replace(rows[0], f"lines {first} and {second}", 1)
        raise source.error(message) from None


def _column_name(table: Table, wanted: str | None) -> str:
    taken = {name.casefold() for name in table.given_names}
    if wanted:
        if wanted.casefold() in taken:
            raise table.source.error(f"there is a column {shown(wanted)}; choose another --name")
        return wanted
    names = itertools.chain(["group"], (f"group_{k}" for k in itertools.count(2)))
    name = next(name for name in names if name not in taken)
    if name != "group":
        table.source.notes.append(f"there is a column 'group', so the new one is {name!r}")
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
