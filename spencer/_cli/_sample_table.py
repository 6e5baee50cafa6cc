"""`spencer sample`: draws a balanced sample, and writes the table back with a column of 0 and 1."""

import argparse

import numpy as np

import spencer
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs
from spencer._cli._parts import single_output
from spencer._cli._report import is_wanted, report
from spencer._cli._rows import Rows
from spencer._reports import SampleContent
from spencer._tables import as_table


def sample(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], single_output(arguments), None, arguments.report)
    rows = Rows(arguments, ["chances", "strata", "proportional_to"], "sampled")
    rows.expect([0, 1])
    seed, design, count = choose_seed(arguments), rows.design(), as_table(rows.X).rows
    chances, sizes = (
        rows.amounts("chances", 1, "a chance from 0 to 1"),
        rows.sizes("proportional_to"),
    )
    if chances is not None and sizes is not None:
        raise ValueError("--proportional-to works out the chances, so it goes with --size")
    if chances is None and arguments.size > count:
        raise rows.source.error(f"--size is {arguments.size}, but there are only {count} rows")
    with rows.rewording():
        if sizes is not None:
            chances = spencer.chances_by_size(sizes, arguments.size)
        elif chances is None:
            chances = np.full(count, arguments.size / count)
        draws = spencer.sample(
            rows.X, chances, match=arguments.match, **design, **search_options(arguments, seed)
        )
    z, text = draws[0], ""
    if is_wanted(arguments):
        text = report(arguments, rows, SampleContent(rows.X, z, chances), [], seed)
    more = {} if sizes is None else {"chances": chances}
    rows.write(draws, np.bincount(z, minlength=2), seed, text, **more)
