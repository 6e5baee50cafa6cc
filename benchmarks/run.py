"""Runs the benchmarks, and rewrites their tables, summaries and plots. Use an idle machine."""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the unit of time is a product on one thread
os.environ["OMP_NUM_THREADS"] = "2"  # spencer's, on a machine with more cores too

import clusters
import comparison
import families
import few_rows
import instructions
import loads
import paper
import proofs
import reading
import sampling
import scaling
import selections
import splitting
import summaries
import trials
from pages import BENCHMARKS, line, with_table

SECTIONS = {
    "peers": comparison.peers,
    "effort": comparison.effort,
    "families": families.synthetic,
    "dense": comparison.dense,
    "public": families.public,
    "proofs": proofs.public,
    "erdos": proofs.erdos,
    "partitions": few_rows.partitions,
    "market-split": few_rows.market_split,
    "paper-sizes": paper.sizes,
    "paper-efforts": paper.efforts,
    "paper-greedy": paper.greedy,
    "paper-departures": paper.departures,
    "scaling": scaling.sizes,
    "hardware": scaling.hardware,
    "instructions": instructions.kernels,
    "split-times": splitting.times,
    "distributions": splitting.distributions,
    "energies": splitting.energies,
    "subjects": splitting.subjects,
    "folds": splitting.folds,
    "arms": splitting.arms,
    "large": splitting.large,
    "totals": loads.totals,
    "trials": trials.designs,
    "dask": clusters.parquet,
    "samples": sampling.samples,
    "sample-spreads": sampling.spreads,
    "sample-sizes": sampling.sizes,
    "thinning": selections.thinning,
    "orders": selections.orders,
    "selection-sizes": selections.sizes,
    "streams": splitting.streams,
    "reading": reading.formats,
    "command": reading.command,
}


def publish(section, rows):
    """Puts the table between its two markers in the page. The first row is the header."""
    table = []
    for row in rows:
        table.append(row)
        print(line(row), flush=True)
    if len(table) > 1:
        BENCHMARKS.write_text(with_table(BENCHMARKS.read_text("utf-8"), section, table), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in chosen:
        print(f"\n{name}")
        publish(name, SECTIONS[name]())
    summaries.refresh()
