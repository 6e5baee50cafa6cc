"""`spencer thin`: chooses a few rows, and writes the table back with a column of 0 and 1."""

import argparse

import numpy as np

import spencer
from spencer import plot
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs
from spencer._cli._parts import single_output
from spencer._cli._report import is_wanted, report
from spencer._cli._rows import Rows
from spencer._reports import SampleContent
from spencer._tables import as_table

_NOTE = "These rows are a best choice, and not a random sample. For that, use 'spencer sample'."


def thin(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], single_output(arguments), arguments.plot, arguments.report)
    if arguments.bandwidth and arguments.kernel != "gaussian":
        raise ValueError("--bandwidth goes with --kernel gaussian")
    rows = Rows(arguments, [], "chosen")
    rows.expect([0, 1])
    seed, count = choose_seed(arguments), as_table(rows.X).rows
    if arguments.size > count:
        raise rows.source.error(f"--size is {arguments.size}, but there are only {count} rows")
    with rows.rewording():
        chosen = spencer.thin(
            rows.X,
            arguments.size,
            kernel=arguments.kernel,
            bandwidth=arguments.bandwidth,
            scale=arguments.scale,
            **search_options(arguments, seed),
        )
    marks, text = np.bincount(chosen, minlength=count), ""
    if is_wanted(arguments):
        content = SampleContent(rows.X, marks, np.full(count, arguments.size / count))
        text = report(arguments, rows, content, [_NOTE], seed, lambda: plot.thin(rows.X, chosen))
    rows.write(marks[None], np.bincount(marks, minlength=2), seed, text, rows=chosen)
