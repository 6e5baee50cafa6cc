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
    """Reads a matrix from a file.

    An option that is left at None is worked out from the file. "Tables" below are the formats
    "csv", "tsv", "xlsx" and "parquet".

    Parameters
    ----------
    path
        The name of a file, a folder of Parquet files, or an open file. A file may be compressed
        with gzip, bzip2 or xz.
    format
        "mtx" (Matrix Market), "hb" (Harwell–Boeing), "npy", "npz", "hgr" (hMETIS), "sets" (one set
        on each line), or that of a table. A set or hyperedge becomes a row, and each element or
        vertex a column.
    encoding
        The encoding of text that has no byte-order mark. The default is UTF-8, and Windows-1252
        for text that is not valid UTF-8.
    delimiter
        What separates the cells of a table or the elements of a set: one character, "tab", or
        "space" for any run of blanks.
    decimal
        The decimal mark in a table: "." or ",".
    header
        Whether a table's first row holds the names of its columns.
    row_names
        Whether a table's first column holds the names of its rows.
    ignore_lines
        The lines of a table or of sets to leave out, counted from 1.
    columns
        The names of the columns to take from a table. The default is all of them.
    exclude
        The names of the columns to leave out.
    fill
        The number that stands in for a table's missing values. Without it, one is an error.
    missing
        The texts that mean a missing value, in place of the usual ones such as "NA".
    sheet
        The name of the sheet to read from a workbook. The default is the first that has cells.
    all_lines
        True to take no line of a table for a title or a total.
    return_names
        Whether to return the names of the rows and columns too.

    Returns
    -------
    matrix : numpy.ndarray or scipy.sparse array
        It is sparse if the format is. With `return_names`, the result is the tuple
        `(matrix, row_names, column_names)`, where names are lists of str, or None if the file has
        none.

    Raises
    ------
    ValueError
        If the file is broken, or can be read in two ways. The message gives the file's name, the
        line, the cause, and the option that settles it.

    Examples
    --------
    >>> import spencer
    >>> from pathlib import Path
    >>> _ = Path("stock.csv").write_text("shop,apples,pears\\nnorth,3,5\\nsouth,4,NA\\n")
    >>> matrix, rows, columns = spencer.read("stock.csv", fill=0, return_names=True)
    >>> matrix.tolist()
    [[3, 5], [4, 0]]
    >>> rows, columns
    (['north', 'south'], ['apples', 'pears'])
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
