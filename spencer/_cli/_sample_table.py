"""`spencer sample`: draws a balanced sample, and writes the table back with a column of 0 and 1."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs
from spencer._cli._readings import read_columns
from spencer._cli._rows import Rows
from spencer._files._table import FileTable
from spencer._splitting._report import aligned
from spencer._tables._columns import Numbers
from spencer._tables._features import Labels, features
from spencer._tables._table import as_table

_MOST_LINES = 40


def sample(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, None)
    rows, seed = Rows(arguments, ["chances", "strata"], "sampled"), choose_seed(arguments)
    count = as_table(rows.X).rows
    if rows.table and rows.named["chances"]:
        chances = _chances(rows.table, rows.named["chances"][0])
    elif arguments.size > count:
        raise rows.source.error(f"--size is {arguments.size}, but there are only {count} rows")
    else:
        chances = np.full(count, arguments.size / count)
    with rows.rewording({}):
        strata = rows.identifiers("strata")
        z = spencer.sample(rows.X, chances, strata=strata, **search_options(arguments, seed))
    weights = np.divide(z, chances, out=np.zeros(count), where=z > 0)
    summary = f"Drew {z.sum()} of {count} rows. Seed: {seed}"
    report = "" if arguments.quiet else f"{_estimates(rows.X, weights)}\n\n{summary}"
    rows.write(z, np.bincount(z, minlength=2), seed, report)


def _chances(table: FileTable, column: int) -> NDArray[np.float64]:
    found = read_columns(table, [column], {column: "number"}, set())[column].column
    chances = found.values if isinstance(found, Numbers) else np.full(table.rows, np.nan)
    for row in np.flatnonzero(~((chances >= 0) & (chances <= 1)))[:1].tolist():
        raise table.error(row, column, "is not a chance from 0 to 1")
    return chances


def _estimates(X: Any, weights: NDArray[np.float64]) -> str:
    """Each total beside its Horvitz–Thompson estimate."""
    table = as_table(X)
    totals = [("rows", float(table.rows), float(weights.sum()))]
    if table.sparse is not None:
        names = map(table.name, range(len(table.keys)))
        totals += zip(
            names, np.ones(table.rows) @ table.sparse, weights @ table.sparse, strict=True
        )
    for part in features(table, range(len(table.columns))):
        if isinstance(part, Labels):
            sums = np.bincount(
                np.repeat(np.arange(len(part.counts)), part.counts),
                weights[part.rows],
                len(part.counts),
            )
            totals += zip(part.names, part.counts.tolist(), sums.tolist(), strict=True)
        elif part.unit == "number":
            values = np.where(part.present, part.values, 0)
            totals.append((part.name, float(values.sum()), float(values @ weights)))
    lines = [("", "total", "estimate", "error")]
    for name, total, estimate in totals[:_MOST_LINES]:
        error = f"{(estimate - total) / abs(total):+.2%}" if total else "-"
        lines.append((" ".join(name.split()), f"{total:.7g}", f"{estimate:.7g}", error))
    more = len(totals) - _MOST_LINES
    return "\n".join(aligned(lines) + [f"... and {more} more"] * (more > 0))
