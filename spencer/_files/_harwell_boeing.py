"""Harwell–Boeing and Rutherford–Boeing files.

SciPy reads only unsymmetric matrices with values and without a right-hand side, so every other
file's header is first rewritten into that form.
"""

import io
import re
import warnings

import scipy  # which loads scipy.io when it is first used
import scipy.sparse as sp

from spencer._files._source import Named, Source
from spencer._inputs import canonical, refuse_non_finite

START = re.compile(rb"(?i)[^\n]*\n[ \d]+\r?\n[rcip][suhzr][ae] {8}[ \d]+\r?\n *\(\d*i\d+\)")
_FORMAT = re.compile(r"\((?:\d+p,?)?(\d*)([iedfg])(\d+)[^)]*\)", re.IGNORECASE)


def read_harwell_boeing(source: Source) -> Named:
    lines = source.text.content.splitlines()
    if not START.match(source.text.utf8[:1024]):
        raise source.error("this does not start like a Harwell–Boeing file")
    counts = [*map(int, lines[1].split()), 0, 0, 0, 0][1:5]
    kind, *sizes = lines[2].upper().split()
    rows, columns, entries = [*map(int, sizes), 0, 0][:3]
    if kind[0] == "C" or kind[2] == "E":
        what = "complex numbers" if kind[0] == "C" else "unassembled finite elements"
        raise source.error(f"the file holds {what}; only real matrices can be colored", 3)
    body = lines[4 + bool(counts[3]) :]
    if len(body) < sum(counts[:3]) or entries > len(source.data):
        raise source.error(
            f"truncated: the header promises {sum(counts[:3]):,} lines of numbers", 2
        )
    source.check_shape((rows, columns), entries, 3)
    widths = [int(width) for _, _, width in _FORMAT.findall(lines[3])] + [0, 0, 0]
    sections: list[str] = []
    for count, width, wanted in zip(counts, widths, (columns + 1, entries, entries), strict=False):
        words = _words(body[:count], width, wanted)
        if kind[0] == "P" and len(sections) == 2:
            words = ["1"] * entries
        if len(words) != wanted:
            raise source.error(f"the header promises {wanted:,} numbers, but {len(words):,} follow")
        sections.append(" ".join(words).upper().replace("D", "E"))
        body = body[count:]
    value_type, value_format = ("R", "(1E25.16)") if kind[0] == "R" else ("I", "(1I9)")
    header = [
        " " * 80 + "\n" + f"{3:14}{1:14}{1:14}{1:14}",
        f"{value_type}UA{'':11}{rows:14}{columns:14}{entries:14}{0:14}",
        f"(1I9) (1I9) {value_format}",
    ]
    with source.blaming("not a whole Harwell–Boeing file"), warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", message="(?s).*spmatrix")
        matrix = canonical(scipy.io.hb_read(io.StringIO("x" + "\n".join(header + sections)[1:])))
        refuse_non_finite(matrix, "entry ")
        if matrix.nnz != entries:
            raise ValueError(f"it has {matrix.nnz:,} distinct entries, not {entries:,}")
        if kind[1] in "SHZ":
            if sp.triu(matrix, 1).nnz and sp.tril(matrix, -1).nnz:
                raise ValueError("it is symmetric, but has entries on both sides of the diagonal")
            mirror = (sp.triu(matrix, 1) + sp.tril(matrix, -1)).T
            matrix = sp.csc_array(matrix - mirror if kind[1] == "Z" else matrix + mirror)
    return Named(matrix)


def _words(lines: list[str], width: int, wanted: int) -> list[str]:
    """Fortran lets numbers that fill their fields run together."""
    words = " ".join(lines).split()
    if len(words) == wanted or not width:
        return words
    fields = (line[at : at + width] for line in lines for at in range(0, len(line.rstrip()), width))
    return [field.strip() for field in fields]
