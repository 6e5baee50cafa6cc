"""Lays out a `Balance` as plain text."""

import datetime
import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from spencer._reports._balance import Balance

_WIDEST_NAME = 36
_MOST_LOST = 5
_DAY = 86400
_MEANINGS = {
    "difference": "highest group mean less lowest, in standard deviations.",
    "distance": "the most that a group and the rest differ in their share of rows up to a value.",
    "random": "the median of random splits with these sizes.",
}


def render(
    report: "Balance",
    units: Sequence[str],
    means: NDArray[np.float64],
    deviations: NDArray[np.float64],
    shown: NDArray[np.intp],
    is_lost: NDArray[np.bool_],
) -> str:
    """`means` and `deviations` have a row for each group that is to be shown."""
    sizes = report.sizes[: len(means)]
    more = ["..."] if len(sizes) < len(report.sizes) else []
    heads = [f"group {g}" if isinstance(g, int) else _name(g) for g in report.groups[: len(sizes)]]
    measures = {"difference": (report.difference, report.random_difference)}
    if not np.isnan(report.distance).all():
        measures["distance"] = (report.distance, report.random_distance)
    rows = [
        ["", *heads, *more, *(word for name in measures for word in (name, "random"))],
        ["rows", *map(str, sizes), *more],
    ]
    for at in shown.tolist():
        gaps = [_gap(gap[at]) for pair in measures.values() for gap in pair]
        rows.append(
            [_name(report.features[at]), *_cells(means[:, at], units[at], sizes), *more, *gaps]
        )
        if units[at] != "count" and not np.isnan(deviations[:, at]).all():
            unit = "duration" if units[at] == "date" else units[at]
            rows.append(["  deviation", *_cells(deviations[:, at], unit, sizes), *more])
    lines = [*aligned(rows), ""]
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
    lines += [f"{name}: {_MEANINGS[name]}" for name in (*measures, "random")]
    for name, (found, chance) in measures.items():
        worst = int(np.argmax(found))
        lines.append(
            f"Largest {name}: {_gap(found[worst])} ({_name(report.features[worst])}). "
            f"Average: {_gap(found.mean())}, against {_gap(chance.mean())} at random."
        )
    if lost := [_name(report.features[at]) for at in np.flatnonzero(is_lost)]:
        others = f", and {len(lost) - _MOST_LOST} more" if len(lost) > _MOST_LOST else ""
        lines.append(f"Absent from some group: {', '.join(lost[:_MOST_LOST])}{others}.")
    return "\n".join(lines)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names on the left, and the other cells flush right."""
    widths = [max(map(len, column)) for column in itertools.zip_longest(*rows, fillvalue="")]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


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
