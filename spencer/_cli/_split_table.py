"""`spencer split`: balances a table's rows, and writes it back with a column of groups."""

import argparse
import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs
from spencer._cli._parts import single_output
from spencer._cli._report import is_wanted, report
from spencer._cli._rows import Rows
from spencer._files import FileTable, guarded
from spencer._reports import Content
from spencer._tables import as_table, is_missing


def split(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], single_output(arguments), arguments.plot, arguments.report)
    labels = arguments.labels
    sizes = arguments.sizes or max(len(labels or ()), 2)
    count = sizes if isinstance(sizes, int) else len(sizes)
    if labels and not len(set(labels)) == len(labels) == count:
        raise ValueError(f"--labels needs {count} different names, one for each group")
    rows = Rows(
        arguments, ["keep_together", "apart", "apart_any", "fixed", "strata", "size_by"], "group"
    )
    seed, masses, design = choose_seed(arguments), rows.sizes("size_by"), rows.design()
    rows.expect(labels or range(min(count, as_table(rows.X).rows)))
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
    more = {} if masses is None else {"totals": np.bincount(draws[0], masses, count)}
    counts, text = np.bincount(draws[0], minlength=count), ""
    if is_wanted(arguments):
        found = spencer.balance(rows.X, draws[0])
        if labels:
            found = dataclasses.replace(found, groups=tuple(labels[at] for at in found.groups))
        text = report(arguments, rows, Content(found), _notes(arguments, more.get("totals")), seed)
    rows.write(groups, counts, seed, text, **more)


def _notes(arguments: argparse.Namespace, totals: NDArray[Any] | None) -> list[str]:
    notes = []
    if totals is not None:
        name = arguments.size_by[0]
        notes += [
            f"The totals of {name} are {totals.min():.10g} to {totals.max():.10g}.",
            f"The verdict and the table count each row once, whatever its {name}.",
        ]
    rules = ("keep_together", "apart", "apart_any", "fixed", "size_by")
    if given := ["--" + rule.replace("_", "-") for rule in rules if getattr(arguments, rule)]:
        notes.append(f"The random splits ignore {' and '.join(given)}, so they may have it easier.")
    return notes


def _fixed(table: FileTable, column: int, labels: list[str] | None, count: int) -> list[int]:
    """Each row's group in that column, or -1. A spreadsheet may have turned group 1 into 1.0."""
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
