"""Reads matrices and tables from files.

_source turns a file into bytes and text, and _formats picks a reader. Delimited text goes through
_records and _header to a _table, which becomes a matrix (_table_matrix) or the input of a split
(_table_features).
"""

from spencer._files._read import read

__all__ = ["read"]
