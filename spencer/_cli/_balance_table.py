"""`spencer balance`: reports on the groups that a table already has."""

import argparse
import dataclasses
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._cli._output import check_outputs, json_text, write
from spencer._cli._report import report
from spencer._cli._rows import Rows
from spencer._files import counted, shown
from spencer._reports import Content
from spencer._tables import FEW_CLASSES, Classes, Numbers, Reading, Table, identify


def balance(arguments: argparse.Namespace) -> None:
    check_outputs([arguments.file], None, arguments.plot, arguments.report)
    rows = Rows(arguments, ["by"], None)
    codes, groups = _groups(rows, arguments.by[0], arguments.labels)
    X, is_placed, notes = rows.X, codes >= 0, []
    if left := int(np.count_nonzero(~is_placed)):
        X = _some_rows(X, is_placed)
        notes.append(f"Left out: {counted(left, 'row')} with no value of {arguments.by[0]}.")
    found = dataclasses.replace(spencer.balance(X, codes[is_placed]), groups=tuple(groups))
    content = Content(found)
    text = report(arguments, rows, content, notes)
    if not arguments.quiet:
        rows.tell_account()
    fields = {"rows_left_out": left, **rows.reading()}
    write(None, json_text(_fields(content) | fields) if arguments.json else text + "\n")


def _groups(rows: Rows, name: str, labels: list[str] | None) -> tuple[NDArray[np.intp], list[Any]]:
    """Each row's place among the groups, or -1; and the groups in the order to show them."""
    codes, found = identify(rows.identifiers("by")[0], "--by")
    start, placed = f"--by names {shown(name)}, which has", int(np.count_nonzero(codes >= 0))
    if len(found) < 2:
        what = f"only the value {shown(found[0])}" if found else "no values"
        raise rows.source.error(f"{start} {what}; there must be two groups or more")
    if len(found) > max(0.75 * placed, 2):
        raise rows.source.error(
            f"{start} {len(found):,} values in {placed:,} rows; it must hold each row's group"
        )
    if labels and sorted(labels) != sorted(found):
        known = ", ".join(map(shown, found[:FEW_CLASSES])) + ", ..." * (len(found) > FEW_CLASSES)
        raise rows.source.error(f"--labels must name each group once; the groups are {known}")
    groups = labels or sorted(found, key=_natural)
    places = {group: at for at, group in enumerate(groups)}
    codes = np.array([*map(places.__getitem__, found), -1])[codes]
    are_numbers = all(re.fullmatch("0|[1-9][0-9]{0,14}", group) for group in groups)
    return codes, list(map(int, groups)) if are_numbers else groups


def _natural(text: str) -> list[Any]:
    """Puts "fold 2" before "fold 10", and 0.25 before 0.5."""
    parts = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text.casefold())
    return [float(part) if at % 2 else part for at, part in enumerate(parts)]


def _some_rows(table: Table, is_kept: NDArray[np.bool_]) -> Table:
    readings, numbers = [], np.cumsum(is_kept) - 1
    for column in (reading.column for reading in table.columns):
        if isinstance(column, Numbers):
            readings.append(Reading(Numbers(column.values[is_kept], column.unit)))
            continue
        kept = is_kept[column.rows]
        part: Classes = dataclasses.replace(
            column, rows=numbers[column.rows[kept]], codes=column.codes[kept]
        )
        readings.append(Reading(part.without_rows(part.codes < 0)))  # drops the unused levels
    return dataclasses.replace(table, rows=int(is_kept.sum()), columns=readings)


def _fields(content: Content) -> dict[str, Any]:
    found, details, at = content.report, content.details, content.verdict.least_alike
    gaps = ("difference", "random_difference", "distance", "random_distance")
    features = [
        {
            "name": name,
            "column": details.columns[details.places[j]],
            "means": found.means[:, j].tolist(),
            "deviations": found.deviations[:, j].tolist(),
            **{gap: float(getattr(found, gap)[j]) for gap in gaps},
        }
        for j, name in enumerate(found.features)
    ]
    return {
        "verdict": content.sentence(),
        "grade": content.verdict.grade,
        "least_alike": None if at is None else features[at]["column"],
        "labels": list(found.groups),
        "sizes": found.sizes,
        "features": features,
    }
