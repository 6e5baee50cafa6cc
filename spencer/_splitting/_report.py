"""Lays out a `Balance` as plain text."""

import datetime
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from spencer._splitting._balance import Balance

_WIDEST_NAME = 36
_DAY = 86400


def render(
    report: "Balance", units: Sequence[str], means: NDArray[np.float64], max_features: int | None
) -> str:
    """`means` has a row for each group that is to be shown."""
    shown = np.arange(len(report.features))
    if max_features is not None and len(shown) > max_features:
        shown = np.argsort(-report.difference, kind="stable")[:max_features]
    sizes = report.sizes[: len(means)]
    more = ["..."] if len(sizes) < len(report.sizes) else []
    heads = [f"group {g}" if isinstance(g, int) else _name(g) for g in report.groups[: len(sizes)]]
    rows = [["", *heads, *more, "difference", "random"], ["rows", *map(str, sizes), *more, "", ""]]
    for at in shown.tolist():
        cells = _cells(means[:, at], units[at], sizes)
        gaps = [_gap(report.difference[at]), _gap(report.random_difference[at])]
        rows.append([_name(report.features[at]), *cells, *more, *gaps])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    lines.append("")
    if len(shown) < len(report.features):
        lines.append(
            f"These are the {len(shown)} least balanced of {len(report.features)} features."
        )
    if more:
        low, high = report.sizes.min(), report.sizes.max()
        each = f"{low}" if low == high else f"{low} to {high}"
        lines.append(f"Differences cover all {len(report.sizes)} groups, of {each} rows each.")
    if not report.features:
        return "\n".join([*lines, "There are no features to compare."])
    worst = int(np.argmax(report.difference))
    return "\n".join(
        [
            *lines,
            "difference: highest group mean less lowest, in standard deviations.",
            "random: the median difference of random splits with these sizes.",
            f"Largest difference: {_gap(report.difference[worst])} "
            f"({_name(report.features[worst])}). Average: {_gap(report.difference.mean())}, "
            f"against {_gap(report.random_difference.mean())} at random.",
        ]
    )


def _name(value: object) -> str:
    text = " ".join(str(value).split())
    half = _WIDEST_NAME // 2
    return text if len(text) <= _WIDEST_NAME else f"{text[: half - 3]}...{text[-half:]}"


def _gap(difference: float) -> str:
    return f"{difference:.4f}"


def _cells(means: NDArray[np.float64], unit: str, sizes: NDArray[np.int64]) -> list[str]:
    if unit == "count":
        if np.ptp(sizes) <= 1:
            return [f"{count:.0f}" for count in means * sizes]
        return [f"{mean * size:.0f} ({mean:.1%})" for mean, size in zip(means, sizes, strict=True)]
    known = means[~np.isnan(means)]
    largest = float(abs(known).max(initial=0))
    return ["-" if np.isnan(mean) else _value(mean, unit, largest) for mean in means]


def _value(mean: float, unit: str, largest: float) -> str:
    if unit == "date":
        return str(np.datetime64(round(mean), "s").astype("M8[m]")).replace("T", " ")
    if unit == "duration" and largest >= 60:
        if largest >= 2 * _DAY:
            return f"{mean / _DAY:.2f} days"
        return "-" * int(mean < 0) + str(datetime.timedelta(seconds=round(abs(mean))))
    suffix = " s" if unit == "duration" else ""
    if not 1e-3 <= largest < 1e9:
        return f"{mean:.4g}{suffix}"
    return f"{mean:.{max(0, 4 - max(math.floor(math.log10(largest)), -1))}f}{suffix}"
