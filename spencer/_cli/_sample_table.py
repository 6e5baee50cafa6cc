"""`spencer sample`: draws a balanced sample, and writes the table back with a column of 0 and 1."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._cli._commands import choose_seed, search_options
from spencer._cli._output import check_outputs
from spencer._cli._rows import Rows
from spencer._reports import aligned, read_features
from spencer._tables import as_table

_MOST_LINES = 40


def sample(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, None)
    rows = Rows(arguments, ["chances", "strata", "proportional_to"], "sampled")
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
    z = draws[0]
    weights = np.divide(z, chances, out=np.zeros(count), where=z > 0)
    summary = f"Drew {z.sum()} of {count} rows. Seed: {seed}"
    report = "" if arguments.quiet else f"{_estimates(rows.X, weights)}\n\n{summary}"
    more = {} if sizes is None else {"chances": chances}
    rows.write(draws, np.bincount(z, minlength=2), seed, report, **more)


def _estimates(X: Any, weights: NDArray[np.float64]) -> str:
    """Each total beside its Horvitz–Thompson estimate."""
    table = as_table(X)
    totals = [("rows", float(table.rows), float(weights.sum()))]
    features = read_features(table)
    amounts = [np.where(np.isfinite(values), values, 0) for values in features.numbers]
    sums = [
        np.append(
            [values @ factors for values in amounts], factors @ features.sparse * features.peak
        )
        for factors in (np.ones(table.rows), weights)
    ]
    shown = [at for at in features.order if features.units[at] in ("number", "count")]
    totals += [(features.names[at], sums[0][at], sums[1][at]) for at in shown]
    lines = [("", "total", "estimate", "error")]
    for name, total, estimate in totals[:_MOST_LINES]:
        error = f"{(estimate - total) / abs(total):+.2%}" if total else "-"
        lines.append((" ".join(name.split()), f"{total:.7g}", f"{estimate:.7g}", error))
    more = len(totals) - _MOST_LINES
    return "\n".join(aligned(lines) + [f"... and {more} more"] * (more > 0))
