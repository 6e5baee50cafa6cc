"""Reads and replaces the tables that stand between markers in the README and the benchmarks."""

import re
from collections.abc import Sequence

from measure import DOCS, ROOT

README, BENCHMARKS = ROOT / "README.md", DOCS / "benchmarks.md"


def _place(text: str, name: str) -> re.Match[str]:
    found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
    if not found:
        raise LookupError(f"the page has no marker <!-- {name} -->")
    return found


def line(row: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, row)) + " |"


def read_table(text: str, name: str) -> list[dict[str, str]]:
    """Each row's cells, under their columns' headings."""
    lines = _place(text, name)[1].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in own[1:-1].split("|")] for own in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def with_table(text: str, name: str, rows: Sequence[Sequence[object]]) -> str:
    """The first row is the header."""
    header, *body = map(line, rows)
    start, end = _place(text, name).span(1)
    return text[:start] + "\n".join([header, "|---" * len(rows[0]) + "|", *body, text[end:]])
