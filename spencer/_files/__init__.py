"""Reads matrices and tables from files, and writes tables back.

_source turns a file into bytes and text, and _formats picks a reader. Delimited text and workbooks
go through _records, _header and _footer to a _text_table, which _table_matrix makes a matrix of.
_evidence weighs their guesses. A _workbook is a _package of XML, whose _sheet is read and edited
without any library. What kind a column is, is decided in spencer._tables.
"""

from spencer._files._formats import TABLES, binary_table, find_format, open_table, read_matrix
from spencer._files._numpy_files import NPY_START, parse_npy
from spencer._files._options import FORMATS, Options
from spencer._files._read import read
from spencer._files._source import Named, Source, counted, shown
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
    "marked_table",
    "marked_text",
    "new_table",
    "open_table",
    "output_format",
    "parse_npy",
    "read",
    "read_matrix",
    "shown",
]
