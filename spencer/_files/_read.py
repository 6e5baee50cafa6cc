"""`read`: a file as a matrix."""

import os
from collections.abc import Collection, Sequence
from typing import IO, Any

from spencer._files._formats import find_format, read_matrix
from spencer._files._options import Options
from spencer._files._source import Source


def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    ignore_lines: Collection[int] | None = None,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    fill: float | None = None,
    missing: Collection[str] | None = None,
    sheet: str | None = None,
    all_lines: bool | None = None,
    return_names: bool = False,
) -> Any:
    """Reads a matrix from a path or an open file, which may be compressed.

    Options left at None are found from the file. Where it can be read in two ways, or is broken,
    a ValueError gives its name, the line, the cause and the option that settles it.

    Parameters
    ----------
    format
        "mtx" (Matrix Market), "hb" (Harwell–Boeing), "npy", "npz", "hgr" (hMETIS), "sets" (one a
        line), or a table: "csv", "tsv", "xlsx" or "parquet". A hyperedge or set becomes a row, and
        each vertex or element a column.
    encoding
        Of text without a byte-order mark. The default is UTF-8, then Windows-1252.
    delimiter, ignore_lines
        For tables and sets: a character, "tab" or "space"; and line numbers, counted from 1.
    decimal, header, row_names
        For tables: "." or ","; and whether the first row, and the first column, hold names.
    columns, exclude, fill
        For tables: the columns to take, those to leave out, and a number for missing values.
    missing, all_lines
        For tables: the spellings of a missing value; and True if no line is a title or a summary.
    sheet
        The name of a workbook's sheet. The default is the first that has cells.
    return_names
        Whether to return (matrix, row names, column names). Each is a list of str, or None.

    Returns
    -------
    A NumPy array, or a SciPy sparse array if the format is sparse.
    """
    options = Options(
        format,
        encoding,
        delimiter,
        decimal,
        header,
        row_names,
        ignore_lines,
        columns,
        exclude,
        fill,
        missing,
        sheet,
        all_lines,
    )
    source = Source(path, options)
    found = read_matrix(source, find_format(source))
    return (found.matrix, found.rows, found.columns) if return_names else found.matrix
