"""What is past a limit is refused by that limit's name. Most are lowered to keep files small."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pytest

import spencer
from spencer._files import _records, _source, _workbook, new_table


def npz():
    stream = io.BytesIO()
    np.savez_compressed(stream, np.zeros((500, 500)))
    return stream.getvalue()


def parquet():
    pytest.importorskip("pyarrow")
    return new_table("parquet", {"x": [0] * 200_000})


PACKED = {
    "csv.gz": lambda: gzip.compress(b"1,0\n" * 300_000),
    "csv.bz2": lambda: bz2.compress(b"1,0\n" * 300_000),
    "csv.xz": lambda: lzma.compress(b"1,0\n" * 300_000),
    "npz": npz,
    "parquet": parquet,
    "xlsx": lambda: new_table("xlsx", {"name": ["a" * 30_000] * 50, "x": [1] * 50}),
}


@pytest.mark.parametrize("ending", PACKED)
def test_expanded_size(tmp_path, monkeypatch, ending):
    path = tmp_path / f"a.{ending}"
    path.write_bytes(PACKED[ending]())
    assert spencer.read(path).size
    monkeypatch.setattr(_source, "FREE_EXPANSION", 10**6)
    with pytest.raises(ValueError, match="expands to over 1 MB and over 100 times"):
        spencer.read(path)
    monkeypatch.setattr(_source, "MOST_EXPANSION", 10**5)
    assert spencer.read(path).size


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_length(monkeypatch, end):
    monkeypatch.setattr(_records, "LONGEST_LINE", 10)
    lines = ["5,2", "12345,7890", "4,4", "12345,78901", "3,1"]
    assert spencer.read(io.StringIO(end.join(lines[:3])), format="csv").shape == (3, 2)
    with pytest.raises(ValueError, match="line 4: the line is over the limit of 10 bytes"):
        spencer.read(io.StringIO(end.join(lines)), format="csv")


@pytest.mark.parametrize("letter", "a1 ")
def test_cell_length(command, letter):
    text = f"x,note\n1,p\n2,b{letter * 10**6}c\n3,q\n4,r\n".encode()
    _, err = command("split -", text, status=1)
    assert "line 3" in err and "1,000,000 characters" in err and "--exclude note" in err
    command("split - --exclude note -o out.csv", text)
    assert "32,767" in command("split - --exclude note -o out.xlsx", text, status=1)[1]


def test_cells_of_a_sheet(monkeypatch):
    monkeypatch.setattr(_workbook, "MOST_CELLS", 5)
    with pytest.raises(ValueError, match="3 rows and 2 columns are over the limit"):
        spencer.read(io.BytesIO(new_table("xlsx", {"a": [1, 2], "b": [3, 4]})))
