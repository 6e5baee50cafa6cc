"""Reads matrices and tables from files, and writes tables back.

_source turns a file into bytes and text, and _formats picks a reader. Delimited text and workbooks
go through _records, _header and _footer to a _text_table, which _table_matrix makes a matrix of.
What kind a column is, is decided in spencer._tables.
"""

from spencer._files._read import read

__all__ = ["read"]
