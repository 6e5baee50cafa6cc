"""Reads matrices and tables from files, and writes tables back.

_source turns a file into bytes and text, and _formats picks the reader for them.

Delimited text is cut into records and cells by _records. _header and _footer then find the lines
that are not data, and _evidence decides whether such a guess is safe or must be put to the user.
The result is a TextTable, which _table_matrix can turn into a matrix of numbers. A workbook takes
the same way, after _package has opened its zip archive and _sheet has read its XML.

Whether a column holds numbers, dates or classes is decided elsewhere, in spencer._tables.
"""

from spencer._files._formats import TABLES, binary_table, find_format, open_table, read_matrix
from spencer._files._numpy_files import NPY_START, parse_npy
from spencer._files._options import FORMATS, Options
from spencer._files._read import read
from spencer._files._source import Named, Source, counted, shown
from spencer._files._system import is_reserved, is_windows, quoted
from spencer._files._table import FileTable, cell_text
from spencer._files._text_table import TextTable
from spencer._files._write import guarded, marked_table, marked_text, new_table, output_format

__all__ = [
    "FORMATS",
    "NPY_START",
    "TABLES",
    "FileTable",
    "Named",
    "Options",
    "Source",
    "TextTable",
    "binary_table",
    "cell_text",
    "counted",
    "find_format",
    "guarded",
    "is_reserved",
    "is_windows",
    "marked_table",
    "marked_text",
    "new_table",
    "open_table",
    "output_format",
    "parse_npy",
    "quoted",
    "read",
    "read_matrix",
    "shown",
]
