"""Sends a report wherever the options ask for it: to a page, a picture or the terminal."""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import spencer
from spencer import plot
from spencer._cli._output import image, save
from spencer._cli._rows import Rows
from spencer._files import quoted
from spencer._reports import PAGE_LIMITS, TEXT_LIMITS, Content, as_page, as_text


def is_wanted(arguments: argparse.Namespace) -> bool:
    return bool(not arguments.quiet or arguments.report or getattr(arguments, "plot", None))


def report(
    arguments: argparse.Namespace,
    rows: Rows,
    content: Content,
    notes: Sequence[str],
    seed: int | None = None,
    draw: Callable[[], Any] | None = None,
) -> str:
    """Writes the web page and the plot if the options ask for them, and returns the text report.

    `notes` are added below the report's own. `draw`, if given, replaces the usual plot.
    """
    notes = [*notes, *([] if seed is None else [f"Seed: {seed}"])]
    if path := getattr(arguments, "plot", None):
        picture = image(path, draw or (lambda: plot._draw_balance(content)))
        save(arguments, path, picture, "the plot")
    if arguments.report:
        sheet = content.sheet(*PAGE_LIMITS)
        sections = {
            "How the file was read": "\n".join([rows.account(), *rows.source.notes]),
            f"To repeat this, with spencer {spencer.__version__}": _command(arguments, seed),
        }
        sheet = dataclasses.replace(sheet, notes=[*sheet.notes, *notes])
        page = as_page(sheet, f"spencer {arguments.command}: {rows.source.name}", sections)
        save(arguments, arguments.report, page, "the report")
    sheet = content.sheet(*TEXT_LIMITS)
    return as_text(dataclasses.replace(sheet, notes=[*sheet.notes, *notes]))


def _command(arguments: argparse.Namespace, seed: int | None) -> str:
    words = ["spencer", *arguments.words]
    if seed is not None and arguments.seed is None:
        end = words.index("--") if "--" in words else len(words)
        words[end:end] = ["--seed", str(seed)]
    is_timed = getattr(arguments, "time_limit", None) is not None
    remark = "\n# A search that --time-limit stops may end elsewhere." if is_timed else ""
    return " ".join(map(quoted, words)) + remark
