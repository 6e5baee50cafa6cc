"""`spencer color`, `spencer check` and `spencer demo`."""

import argparse
import dataclasses
import secrets
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer import plot
from spencer._cli._input import column_names, load_coloring, load_matrix
from spencer._cli._output import (
    check_outputs,
    image,
    is_terminal,
    json_text,
    npy,
    save,
    tell,
    write,
)
from spencer._coloring import random_discrepancy
from spencer._files import Named, counted, new_table, output_format
from spencer._reports import short

_DEMO_SIZE, _DEMO_MICE = 1000, 60
_LONGEST_NAME = 200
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
    format = output_format(arguments.output)
    if arguments.json and format in ("xlsx", "parquet"):
        raise ValueError(
            f"--json cannot be written to {arguments.output}, whose name says {format}"
        )
    if arguments.names and format == "npy" and not arguments.json:
        raise ValueError(f"--names cannot be written to {arguments.output}, which holds numbers")
    found, seed = load_matrix(arguments), choose_seed(arguments)
    A = found.matrix
    result = spencer.solve(A, method=arguments.method, **search_options(arguments, seed))
    chance = random_discrepancy(A, seed)
    _plot(arguments, A, result.x, seed)
    if arguments.json or format == "json":
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
        extras = {"shape": A.shape, "random_discrepancy": chance, "seed": seed}
        names = column_names(found) if arguments.names else found.columns
        content: str | bytes = json_text(fields | extras | {"names": names})
    else:
        names = column_names(found) if arguments.names else None
        content = _signs(names, result.x, format)
    save(arguments, arguments.output, content, counted(len(result.x), "sign"))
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
    _plot(arguments, A, x, 0)
    if arguments.json:
        write(
            None, json_text({"discrepancy": _largest(sums), "shape": A.shape, "worst_rows": worst})
        )
        return
    lines = {"discrepancy": _number(_largest(sums)), "matrix": _shape(A)}
    for place, row in enumerate(worst):
        name = f" ({short(row['name'], _LONGEST_NAME)})" if row["name"] else ""
        lines[" " * place or "worst rows"] = f"row {row['row']}{name}: {_number(row['sum'])}"
    write(None, _aligned(lines) + "\n")


def demo(arguments: argparse.Namespace) -> None:
    check_outputs([], None, arguments.plot)
    seed = arguments.seed
    A = np.random.default_rng([seed, 0, 1]).random((_DEMO_SIZE, _DEMO_SIZE)) < 0.5
    result = spencer.solve(A, rng=seed)
    chance = random_discrepancy(A, seed)
    _plot(arguments, A, result.x, seed)
    mice = _mice(np.random.default_rng([seed, 0, 2]))
    groups = spencer.balance(mice, np.array(["control", "treated"])[spencer.split(mice, rng=seed)])
    write(
        None,
        f"A SPLIT\n{_DEMO_MICE} made-up mice go into two groups.\n\n{groups}\n\n"
        f"A COLORING\n{_DEMO_SIZE} sets each hold a random half of {_DEMO_SIZE} elements. Every "
        "element gets a sign.\n"
        "The discrepancy is the most by which one sign outnumbers the other in a set.\n\n"
        f"{_summary(Named(A), result, chance, seed)}\n\n"
        "For a table of your own:  spencer split TABLE -o out.csv --report report.html\n"
        "For a matrix of your own: spencer color FILE\n",
    )


def _mice(rng: np.random.Generator) -> dict[str, NDArray[Any]]:
    return {
        "mass": rng.normal(24, 3, _DEMO_MICE).round(1),
        "age": rng.integers(56, 85, _DEMO_MICE),
        "sex": rng.choice(["female", "male"], _DEMO_MICE),
    }


def _plot(arguments: argparse.Namespace, A: Any, x: NDArray[np.int64], seed: int) -> None:
    if path := arguments.plot:
        save(arguments, path, image(path, lambda: plot.row_sums(A, x, rng=seed)), "the plot")


def _signs(names: list[str] | None, x: NDArray[np.int64], format: str | None) -> bytes:
    if format == "npy":
        return npy(x)
    if names:
        return new_table(format or "csv", {"name": names, "sign": x.tolist()})
    if format in ("xlsx", "parquet"):
        return new_table(format, {"sign": x.tolist()})
    return (x > 0).tobytes().replace(b"\1", b"1\n").replace(b"\0", b"-1\n")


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
        f"{i + 1} ({short(found.rows[i], _LONGEST_NAME)})" if found.rows else str(i + 1)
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
