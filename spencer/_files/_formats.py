"""Chooses the reader for a file."""

from collections.abc import Callable

from spencer._files import _harwell_boeing, _parquet, _parquet_folder
from spencer._files._foreign import refuse_counted_lists, refuse_foreign
from spencer._files._hmetis import fits_header, read_hmetis
from spencer._files._matrix_market import BANNER, read_matrix_market
from spencer._files._number_lines import is_natural
from spencer._files._numpy_files import NPY_START, ZIP_START, read_npy, read_npz
from spencer._files._records import Lines
from spencer._files._sets import read_sets
from spencer._files._source import Named, Source, extension
from spencer._files._table_matrix import table_matrix
from spencer._files._text_table import TextTable
from spencer._files._workbook import WorkbookTable
from spencer._tables import is_number

TABLES = ("csv", "tsv", "xlsx", "parquet")

_READERS: dict[str, Callable[[Source], Named]] = {
    "mtx": read_matrix_market,
    "npy": read_npy,
    "npz": read_npz,
    "hgr": read_hmetis,
    "sets": read_sets,
    "hb": _harwell_boeing.read_harwell_boeing,
}
EXTENSIONS = (
    {name: name for name in (*_READERS, *TABLES)}
    | {"dat": "sets", "mm": "mtx", "tab": "tsv", "xlsm": "xlsx", "pq": "parquet"}
    | dict.fromkeys(("rb", "rua", "rsa", "rra", "rza", "pua", "psa", "pra"), "hb")
)


def find_format(source: Source, default: str | None = None) -> str:
    """The first that tells it: the `format` option, the first bytes, the extension, or a guess."""
    declared = _declared(source)
    if declared in (None, "npz"):
        refuse_foreign(source, is_told=source.options.format is not None)
    format = source.options.format or declared or EXTENSIONS.get(extension(source.name))
    format = format or default or _guess(source)
    if format == "sets" and not source.options.format:
        refuse_counted_lists(source)
    if unused := source.options.unused_by(format):
        raise source.error(f"{unused[0]} does not apply to the format {format!r}")
    return format


def open_table(source: Source, format: str) -> TextTable | _parquet.ParquetTable:
    if format == "parquet":
        return _parquet.ParquetTable(source)
    if format == "xlsx":
        return WorkbookTable(source)
    lines = Lines(source, source.text.utf8)
    return TextTable(lines, lines.find_delimiter("\t" if format == "tsv" else ","))


def read_matrix(source: Source, format: str) -> Named:
    if format not in TABLES:
        return _READERS[format](source)
    table = open_table(source, format)
    return table_matrix(table) if isinstance(table, TextTable) else table.matrix()


def binary_table(source: Source) -> str | None:
    if source.head.startswith(_parquet_folder.START) and b"\0" in source.head:
        return "parquet"
    is_workbook = source.head.startswith(ZIP_START) and source.data.find(b"xl/workbook.xml") >= 0
    return "xlsx" if is_workbook else None


def _declared(source: Source) -> str | None:
    if source.head.startswith(NPY_START):
        return "npy"
    if table := binary_table(source):
        return table
    if source.head.startswith(ZIP_START):
        return "xlsx" if extension(source.name) == "xlsx" else "npz"
    if _harwell_boeing.START.match(source.head):
        return "hb"
    # Without NULs and a byte-order mark, the banner is the same in any encoding.
    head = source.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return "mtx" if BANNER.match(head) else None


def _guess(source: Source) -> str:
    lines = Lines(source, source.text.utf8)
    delimiter = lines.find_delimiter("\0")
    if delimiter == " ":
        starts = [line.lstrip()[:1] for line in source.lines()]
        lines.ignored |= {at for at, start in enumerate(starts, 1) if start in ("", "#", "%")}
        rows = [record.cells for record in lines.sample(delimiter)]
        # Sets and hyperedges list distinct natural numbers, so any other number means a matrix.
        is_table = len(set(map(len, rows))) == 1 and any(
            len(set(row)) < len(row) or any(is_number(c) and not is_natural(c) for c in row)
            for row in rows
        )
        is_table = is_table and not fits_header(rows[0], len(starts) - len(lines.ignored) - 1)
    else:
        widths = [len(record.cells) for record in lines.sample(delimiter)]
        is_table = len(set(widths[len(widths) // 3 :])) == 1 and widths[-1] > 1
    if is_table or source.options.header is not None:
        return "csv"
    choices = source.options.either("format", "csv", "sets", "hgr")
    raise source.error(
        f"cannot tell the format from the name or the content; choose with {choices}"
    )
