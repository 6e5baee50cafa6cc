"""`spencer split`: balances a table's rows, and writes it back with a column of groups."""

import argparse

import numpy as np

import spencer
from spencer import plot
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs, image, write
from spencer._cli._rows import Rows
from spencer._files import FileTable, guarded
from spencer._tables import is_missing


def split(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, arguments.plot)
    sizes, labels = arguments.sizes, arguments.labels
    count = sizes if isinstance(sizes, int) else len(sizes)
    if labels and not len(set(labels)) == len(labels) == count:
        raise ValueError(f"--labels needs {count} different names, one for each group")
    rows = Rows(
        arguments, ["keep_together", "apart", "apart_any", "fixed", "strata", "size_by"], "group"
    )
    seed, masses, design = choose_seed(arguments), rows.sizes("size_by"), rows.design()
    fixed = None
    if rows.table and rows.named["fixed"]:
        fixed = _fixed(rows.table, rows.named["fixed"][0], labels, count)
    apart = [
        own for own in (rows.combined("apart"), *rows.identifiers("apart_any")) if own is not None
    ]
    with rows.rewording():
        draws = spencer.split(
            rows.X,
            sizes,
            match=arguments.match,
            groups=rows.combined("keep_together"),
            fixed=fixed,
            apart=dict(enumerate(apart)) or None,
            size_by=masses,
            slack=arguments.slack,
            unbiased=arguments.unbiased,
            weights=rows.weights,
            spread=arguments.spread,
            **design,
            **search_options(arguments, seed),
        )
    groups = np.array(labels)[draws] if labels else draws
    if arguments.plot:
        write(arguments.plot, image(arguments.plot, lambda: plot.balance(rows.X, groups[0])))
    lines = [] if arguments.quiet else [str(spencer.balance(rows.X, groups[0]))]
    more = {} if masses is None else {"totals": np.bincount(draws[0], masses, count)}
    for totals in more.values():
        lines.append(
            f"The totals of {arguments.size_by[0]} are {totals.min():.10g} to {totals.max():.10g}."
        )
    rows.write(
        groups,
        np.bincount(draws[0], minlength=count),
        seed,
        "\n".join([*lines, f"Seed: {seed}"]),
        **more,
    )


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
