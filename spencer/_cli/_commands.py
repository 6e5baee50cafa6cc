"""`spencer color`, `spencer check` and `spencer demo`."""

import argparse
import csv
import dataclasses
import io
import json
import math
import secrets
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer import plot
from spencer._chance import random_discrepancy
from spencer._cli._input import JSON_VERSION, column_names, load_coloring, load_matrix
from spencer._cli._output import check_outputs, image, is_terminal, tell, write
from spencer._files._source import Named, counted

_DEMO_SIZE = 1000
_NAMED_ROWS = 8


def choose_seed(arguments: argparse.Namespace) -> int:
    """A fresh seed is drawn here, and not by the search, so that it can be reported."""
    return secrets.randbelow(10**9) if arguments.seed is None else int(arguments.seed)


def search_options(arguments: argparse.Namespace, seed: int) -> dict[str, Any]:
    return {
        "rng": seed,
        "effort": arguments.effort,
        "time_limit": arguments.time_limit,
        "threads": arguments.threads,
        "progress": is_terminal(sys.stderr) and not arguments.quiet,
    }


def color(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], arguments.output, arguments.plot)
    found, seed = load_matrix(arguments), choose_seed(arguments)
    A = found.matrix
    result = spencer.solve(A, method=arguments.method, **search_options(arguments, seed))
    chance = random_discrepancy(A, seed)
    _plot(arguments.plot, A, result.x, seed)
    if arguments.json:
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
        extras = {"shape": A.shape, "random_discrepancy": chance, "seed": seed}
        names = column_names(found) if arguments.names else found.columns
        write(arguments.output, _json(fields | extras | {"names": names}))
    else:
        write(arguments.output, _signs(arguments, found, result.x))
    if not arguments.quiet:
        tell(_summary(found, result, chance, seed))


def check(arguments: argparse.Namespace) -> None:
    if arguments.file == arguments.coloring == "-":
        raise ValueError("only one of FILE and COLORING can be standard input")
    check_outputs([arguments.file, arguments.coloring], None, arguments.plot)
    found = load_matrix(arguments)
    A, x = found.matrix, load_coloring(arguments.coloring, found)
    sums = spencer.row_sums(A, x)
    order = np.argsort(-np.abs(sums), kind="stable")[: arguments.worst]
    worst = [
        {"row": i + 1, "name": found.rows[i] if found.rows else None, "sum": total}
        for i, total in zip(order.tolist(), sums[order].tolist(), strict=True)
    ]
    _plot(arguments.plot, A, x, 0)
    if arguments.json:
        write(None, _json({"discrepancy": _largest(sums), "shape": A.shape, "worst_rows": worst}))
        return
    lines = {"discrepancy": _number(_largest(sums)), "matrix": _shape(A)}
    for place, row in enumerate(worst):
        name = f" ({' '.join(row['name'].split())})" if row["name"] else ""
        lines[" " * place or "worst rows"] = f"row {row['row']}{name}: {_number(row['sum'])}"
    write(None, _aligned(lines) + "\n")


def demo(arguments: argparse.Namespace) -> None:
    check_outputs([], None, arguments.plot)
    seed = arguments.seed
    A = np.random.default_rng([seed, 0, 1]).random((_DEMO_SIZE, _DEMO_SIZE)) < 0.5
    result = spencer.solve(A, rng=seed)
    chance = random_discrepancy(A, seed)
    _plot(arguments.plot, A, result.x, seed)
    write(
        None,
        f"{_DEMO_SIZE} sets each hold a random half of {_DEMO_SIZE} elements. Every element gets a "
        "sign.\nThe discrepancy is the most by which one sign outnumbers the other in a set.\n\n"
        f"{_summary(Named(A), result, chance, seed)}\n\n"
        "For a file of your own: spencer color FILE\n",
    )


def _plot(path: str | None, A: Any, x: NDArray[np.int64], seed: int) -> None:
    if path:
        write(path, image(path, lambda: plot.row_sums(A, x, rng=seed)))


def _signs(arguments: argparse.Namespace, found: Named, x: NDArray[np.int64]) -> str | bytes:
    if arguments.names:
        text = io.StringIO()
        pairs = zip(column_names(found), x.tolist(), strict=True)
        csv.writer(text, lineterminator="\n").writerows([("name", "sign"), *pairs])
        return text.getvalue()
    if (arguments.output or "").lower().endswith(".npy"):
        stream = io.BytesIO()
        np.save(stream, x)
        return stream.getvalue()
    return (x > 0).tobytes().replace(b"\1", b"1\n").replace(b"\0", b"-1\n")


def _json(fields: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(plain, value))
        if isinstance(value, float) and not math.isfinite(value):
            return None  # JSON has no infinity
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    return json.dumps(plain({"format_version": JSON_VERSION} | fields)) + "\n"


def _summary(found: Named, result: spencer.Result, chance: float, seed: int) -> str:
    remark = {"optimal": " (optimal)", "time_limit": " (the best within the time limit)"}
    return _aligned(
        {
            "matrix": _shape(found.matrix),
            "discrepancy": _number(result.discrepancy) + remark.get(result.status, ""),
            "random coloring": _number(chance),
            "lower bound": _number(result.lower_bound) + _forced_by(found, result.bottleneck),
            "time": f"{result.seconds:.2f} s (method {result.method}, seed {seed})",
        }
    )


def _forced_by(found: Named, rows: NDArray[np.int64]) -> str:
    if len(rows) > _NAMED_ROWS and len(rows) == found.matrix.shape[0]:
        return ", forced by all rows together"
    names = [
        f"{i + 1} ({' '.join(found.rows[i].split())})" if found.rows else str(i + 1)
        for i in rows[:_NAMED_ROWS].tolist()
    ]
    more = f" and {len(rows) - _NAMED_ROWS} more" if len(rows) > _NAMED_ROWS else ""
    return f", forced by row{'s' * (len(rows) > 1)} {', '.join(names)}{more}" if names else ""


def _aligned(lines: dict[str, str]) -> str:
    return "\n".join(f"{name.strip():17}{value}" for name, value in lines.items())


def _shape(A: Any) -> str:
    return f"{counted(A.shape[0], 'row')} x {counted(A.shape[1], 'column')}"


def _largest(sums: NDArray[Any]) -> Any:
    return np.abs(sums).max(initial=0, keepdims=True).tolist()[0]


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.10g}"
