"""Recognizes formats that spencer does not read, to refuse them by name and not misread them."""

import re

from spencer._files._number_lines import natural_lists
from spencer._files._source import Source, extension

# Each format's extensions, and how its files start.
_FORMATS: dict[str, tuple[str, bytes | None]] = {
    "an Excel 97-2003 workbook (.xls), or one with a password": ("xls", b"\xd0\xcf\x11\xe0"),
    "a binary Excel workbook (.xlsb)": ("xlsb", None),
    "an OpenDocument spreadsheet (.ods)": (
        "ods",
        rb"PK\x03\x04(?s:.{26})mimetypeapplication/vnd.oasis",
    ),
    "an Apple Numbers file": ("numbers", None),
    "a Weka ARFF file": ("arff", rb"(?i)(\s*%.*\n)*+\s*@relation\s"),
    "an svmlight (LIBSVM) file": (
        "svm svmlight libsvm",
        rb"(#.*\n)*[-+\d.,]+([ \t]+(qid|0|[1-9]\d*):[-+\d.e]+){2,}[ \t]*(#|\r|\n|\d*:?$)",
    ),
    "a Feather (Arrow) file": ("feather arrow", b"ARROW1"),
    "an SPSS file": ("sav zsav", rb"\$FL[23]@"),
    "a Stata file": ("dta", b"<stata_dta>"),
    "a SAS file": ("sas7bdat xpt", None),
    "an R data file": ("rds rda rdata", rb"(RDX\d\n)?X\n\0"),
    "a MATLAB file": ("", rb"MATLAB \d\.\d"),
    "an HDF5 file": ("h5 hdf5", b"\x89HDF"),
    "an SQLite database": ("sqlite", b"SQLite format"),
    "a Python pickle": ("pkl pickle", None),
    "a JSON file": ("json jsonl ndjson", rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:'),
    "an HTML or XML file": ("html htm xml", rb"(?i)\s*<(\?xml|!doctype|html|table)"),
    "a PDF file": ("pdf", b"%PDF-"),
    "an MPS or LP model": ("mps lp", None),
    "a DIMACS file": ("cnf", rb"(c( .*)?\r?\n)*p (cnf|edge|col|sp|max) +\d+ +\d+"),
}


def named_by(ending: str) -> str | None:
    return next((name for name, (ends, _) in _FORMATS.items() if ending in ends.split()), None)


def refuse_foreign(source: Source, is_told: bool) -> None:
    """Raises an error for such a format. If the user named a format, only for a binary file."""
    head = source.head.removeprefix(b"\xef\xbb\xbf")
    names = (name for name, (_, start) in _FORMATS.items() if start and re.match(start, head))
    name = next(names, None) or named_by(extension(source.name))
    if name and (b"\0" in head or not is_told):
        raise source.error(
            f"this is {name}, which cannot be read; save the data as CSV or Matrix Market"
        )


def refuse_counted_lists(source: Source) -> None:
    """Refuses a .dat file that starts with its shape, and so does not hold one set a line."""
    if not re.match(rb"\s*\d+[ \t]+\d+[ \t]*[\r\n]", source.head):
        return
    values, offsets, other = natural_lists(source.number_text())
    if other or len(offsets) < 5:
        return
    (rows, columns), name = values[:2].tolist(), None
    lengths = set((offsets[2:] - offsets[1:-1]).tolist())
    if rows == len(offsets) - 2 and lengths in ({columns}, {columns + 1}) and columns > 2:
        name = "a matrix below a line with its shape"
    # After the shape come either all costs and then a counted list for each row, or else a cost
    # and a counted list for each column.
    for at, lists, costs in ((2 + columns, rows, 0), (2, columns, 1)):
        while lists and at + costs < len(values):
            at, lists = at + costs + 1 + int(values[at + costs]), lists - 1
        if not lists and at == len(values) and min(rows, columns) > 2:
            name = "an OR-Library set covering file"
    if name:
        raise source.error(
            f"this looks like {name}, which cannot be read; "
            f"if it has one set a line, say {source.options.spell('format', 'sets')}"
        )
