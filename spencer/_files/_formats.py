"""Chooses the reader for a file."""

import re
from collections.abc import Callable
from pathlib import PurePath

from spencer._files._cells import is_number
from spencer._files._hmetis import fits_header, read_hmetis
from spencer._files._matrix_market import BANNER, read_matrix_market
from spencer._files._number_lines import is_natural
from spencer._files._numpy_files import NPY_START, ZIP_START, read_npy, read_npz
from spencer._files._records import find_delimiter, sample
from spencer._files._sets import read_sets
from spencer._files._source import Named, Source
from spencer._files._table import Table
from spencer._files._table_matrix import table_matrix

TABLES = ("csv", "tsv")

_READERS: dict[str, Callable[[Source], Named]] = {
    "mtx": read_matrix_market,
    "npy": read_npy,
    "npz": read_npz,
    "hgr": read_hmetis,
    "sets": read_sets,
}
_EXTENSIONS = {name: name for name in (*_READERS, *TABLES)} | {
    "dat": "sets",
    "mm": "mtx",
    "tab": "tsv",
}


def find_format(source: Source, default: str | None = None) -> str:
    """By the user's word, else by what the file says of itself, its name, or its looks."""
    extension = PurePath(re.sub(r"\.(gz|bz2|xz)$", "", source.name.lower())).suffix[1:]
    format = source.options.format or _declared(source) or _EXTENSIONS.get(extension)
    format = format or default or _guess(source)
    if unused := source.options.unused_by(format):
        raise source.error(f"{unused[0]} does not apply to the format {format!r}")
    return format


def read_matrix(source: Source, format: str) -> Named:
    return table_matrix(Table(source, format)) if format in TABLES else _READERS[format](source)


def _declared(source: Source) -> str | None:
    if source.head.startswith(NPY_START):
        return "npy"
    if source.head.startswith(ZIP_START):
        return "npz"
    # Without NULs and a byte-order mark, the banner is the same in any encoding.
    head = source.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return "mtx" if BANNER.match(head) else None


def _guess(source: Source) -> str:
    lines = source.lines()
    delimiter = find_delimiter(source, lines, "\0")
    if delimiter == " ":
        content = [line for line in lines if line.lstrip()[:1] not in ("", "#", "%")]
        rows = [record.cells for record in sample(source, content, delimiter)]
        # Sets and hyperedges list distinct natural numbers; a matrix gives itself away by others.
        is_table = len(set(map(len, rows))) == 1 and any(
            len(set(row)) < len(row) or any(is_number(c) and not is_natural(c) for c in row)
            for row in rows
        )
        is_table = is_table and not fits_header(rows[0], len(content) - 1)
    else:
        widths = [len(record.cells) for record in sample(source, lines, delimiter)]
        is_table = len(set(widths[len(widths) // 3 :])) == 1 and widths[-1] > 1
    if is_table or source.options.header is not None:
        return "csv"
    choices = source.options.either("format", "csv", "sets", "hgr")
    raise source.error(
        f"cannot tell the format from the name or the content; choose with {choices}"
    )
