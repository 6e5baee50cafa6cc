"""`spencer order`: orders a table's rows, and writes it back with a column of places."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer import plot
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs, image, save
from spencer._cli._parts import GROUP
from spencer._cli._rows import Rows
from spencer._files import output_format
from spencer._groups import running_gaps
from spencer._tables import Table, as_table


def order(arguments: argparse.Namespace) -> None:
    if GROUP in (arguments.output or ""):
        raise ValueError(f"an order has no groups, so -o cannot hold {GROUP}")
    check_outputs([arguments.file], arguments.output, arguments.plot)
    rows, seed = Rows(arguments, [], "place"), choose_seed(arguments)
    if arguments.sort and (not rows.table or output_format(arguments.output) in ("json", "npy")):
        raise ValueError("--sort needs a table to read, and a table to write")
    table, scale = as_table(rows.X), arguments.scale
    with rows.rewording():
        found = spencer.order(
            table, scale=scale, weights=rows.weights, **search_options(arguments, seed)
        )
    if path := arguments.plot:
        picture = image(path, lambda: plot.order(table, found, scale=scale))
        save(arguments, path, picture, "the plot")
    text = "" if arguments.quiet else f"{_summary(table, found, scale)}\nSeed: {seed}"
    places = np.argsort(found) + 1
    rows.write(places[None], None, seed, text, found if arguments.sort else None, rows=found)


def _summary(table: Table, found: NDArray[Any], scale: str) -> str:
    shuffle = np.random.default_rng(0).permutation(table.rows)  # the one that the plot shows
    lengths, gaps = running_gaps(table, [found, shuffle], scale)
    own, chance = (f"{gap:,.0f}" if 100 <= gap < 1e9 else f"{gap:.3g}" for gap in gaps.max(axis=1))
    where = "any beginning"
    if len(lengths) <= table.rows:
        where = f"{len(lengths) - 1:,} evenly spaced beginnings"
    if scale == "none":
        return f"The largest sum of a centered column in {where} is {own}; a shuffle has {chance}."
    return (
        f"In {where}, the count of a class, or of the rows up to a column's decile, is\n"
        f"at most {own} off its share; a shuffle is {chance} off."
    )
