"""`spencer split`: balances a table's rows, and writes it back with a column of groups."""

import argparse

import numpy as np

import spencer
from spencer import plot
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs, image, write
from spencer._cli._rows import Rows
from spencer._files._table import FileTable
from spencer._files._write import guarded
from spencer._tables._cells import is_missing

_WORDING = {
    r"^sizes\b": "--sizes",
    "`groups`": "--keep-together",
    "`(apart|fixed|sizes|unbiased)`": r"--\1",
}


def split(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, arguments.plot)
    sizes, labels = arguments.sizes, arguments.labels
    count = sizes if isinstance(sizes, int) else len(sizes)
    if labels and not len(set(labels)) == len(labels) == count:
        raise ValueError(f"--labels needs {count} different names, one for each group")
    rows = Rows(arguments, ["keep_together", "apart", "fixed"], "group")
    seed = choose_seed(arguments)
    fixed = None
    if rows.table and rows.named["fixed"]:
        fixed = _fixed(rows.table, rows.named["fixed"][0], labels, count)
    with rows.rewording(_WORDING):
        folds = spencer.split(
            rows.X,
            sizes,
            match=arguments.match,
            groups=rows.identifiers("keep_together"),
            fixed=fixed,
            apart=rows.identifiers("apart"),
            unbiased=arguments.unbiased,
            weights=rows.weights,
            spread=arguments.spread,
            **search_options(arguments, seed),
        )
    groups = np.array(labels)[folds] if labels else folds
    if arguments.plot:
        write(arguments.plot, image(arguments.plot, lambda: plot.balance(rows.X, groups)))
    report = "" if arguments.quiet else f"{spencer.balance(rows.X, groups)}\nSeed: {seed}"
    rows.write(groups, np.bincount(folds, minlength=count), seed, report)


def _fixed(table: FileTable, column: int, labels: list[str] | None, count: int) -> list[int]:
    """A spreadsheet may have turned the group 1 into 1.0."""
    endings = [""] if labels else ["", ".0", ",0"]
    names = labels or list(map(str, range(count)))
    numbers = {
        spelled + end: group
        for group, name in [(-1, "-1"), *enumerate(names)]
        for spelled in (guarded(name), name)
        for end in endings
    }
    cells = table.cells(column)
    for row, cell in enumerate(cells):
        if cell not in numbers and not is_missing(cell, table.options.missing):
            known = (
                "one of --labels" if labels else f"from 0 to {count - 1}; name them with --labels"
            )
            raise table.error(row, column, f"is no group: a group is {known}")
    return [numbers.get(cell, -1) for cell in cells]
