"""Workbooks, Parquet and Harwell–Boeing, the formats that are refused, and those written."""

import csv
import datetime
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import spencer
from spencer._files import Options, Source, marked_table, open_table

openpyxl = pytest.importorskip("openpyxl")
pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

NAMES = ["code", "day", "kg", "n", "remark"]
ROWS = [
    [f"00{i}", datetime.date(2024, 3, 1 + i), 60.5 + i * i % 5, i % 3 or None, "=1+1, no"]
    for i in range(6)
]


def save(path, rows):
    if path.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        book.save(path)
    elif path.endswith(".parquet"):
        pq.write_table(pa.table(list(map(list, zip(*rows[1:], strict=True))), names=rows[0]), path)
    else:
        with open(path, "w", newline="") as stream:
            csv.writer(stream, delimiter="," if path.endswith(".csv") else "\t").writerows(rows)


def load(path):
    if path.endswith(".xlsx"):
        rows = list(openpyxl.load_workbook(path).active)
        assert all(cell.data_type != "f" for row in rows for cell in row)
        return [[c.value.date() if c.is_date and c.value else c.value for c in r] for r in rows]
    if path.endswith(".parquet"):
        table = pq.read_table(path)
        return [table.column_names, *(list(row.values()) for row in table.to_pylist())]
    with open(path, newline="") as stream:
        return list(csv.reader(stream, delimiter="," if path.endswith(".csv") else "\t"))


FORMATS = ["csv", "tsv", "xlsx", "parquet"]


@pytest.mark.parametrize("output", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_any_table_becomes_any_other_with_its_cells_and_types(command, source, output):
    save(f"in.{source}", [NAMES, *ROWS])
    found = json.loads(command(f"split in.{source} -o out.{output} --json --seed 0")[0])
    kinds = [column["read_as"] for column in found["columns"]]
    assert kinds == ["left out", "date", "number", "number", "category"]
    expected = [[*row, mark] for row, mark in zip(ROWS, found["groups"], strict=True)]
    if output in ("csv", "tsv"):
        expected = [["" if cell is None else str(cell) for cell in row] for row in expected]
    assert load(f"out.{output}") == [[*NAMES, "group"], *expected]


@pytest.mark.parametrize("output", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_some_rows_are_written_with_the_header(tmp_path, source, output):
    path, part = str(tmp_path / f"in.{source}"), str(tmp_path / f"part.{output}")
    save(path, [NAMES, *ROWS])
    table = open_table(Source(path, Options()), source)
    Path(part).write_bytes(marked_table(table, output, "arm", list("abcdef"), np.array([1, 5])))
    expected = [[*ROWS[1], "b"], [*ROWS[5], "f"]]
    if output in ("csv", "tsv"):
        expected = [list(map(str, row)) for row in expected]
    assert load(part) == [[*NAMES, "arm"], *expected]


def test_some_rows_of_text_keep_their_bytes():
    text = b'Title\r\nn;k\r\n1;"\xe9\nb"\r\n\r\n2;c\r\n3; d'
    table = open_table(Source(io.BytesIO(text), Options()), "csv")
    part = marked_table(table, "csv", "g", [7, 8, 9], np.array([0, 2]))
    assert part == b'n;k;g\r\n1;"\xe9\nb";7\r\n3; d;9\r\n'


@pytest.mark.parametrize("output", FORMATS)
def test_labels_never_become_formulas_and_are_read_back(command, output):
    save("in.csv", [NAMES, *ROWS])
    command(f"split in.csv --labels=@a,-b --name =arm -o out.{output}")
    header, *rows = load(f"out.{output}")
    guard = "'" * (output in ("csv", "tsv"))
    assert header[-1] == f"{guard}=arm" and {row[-1] for row in rows} == {
        f"{guard}@a",
        f"{guard}-b",
    }
    again, _ = command(f"split out.{output} --labels=@a,-b --fixed =arm --json")
    assert json.loads(again)["groups"] == [row[-1].lstrip("'") for row in rows]


@pytest.mark.parametrize("output", FORMATS)
@pytest.mark.parametrize("flag", ["--names", ""])
def test_check_reads_signs_in_every_format(command, output, flag):
    Path("a.sets").write_text("=SUM(A1) +b '=SUM(A1)\n+b -c @d -3\n@d 007 =SUM(A1)\n")
    x = json.loads(command("color a.sets --json --seed 0 --method random")[0])["x"]
    command(f"color a.sets {flag} --seed 0 --method random -o x.{output}")
    report = json.loads(command(f"check a.sets x.{output} --json")[0])
    sums = {row["row"] - 1: row["sum"] for row in report["worst_rows"]}
    assert sums == dict(enumerate(spencer.read("a.sets") @ x))
    if flag and output in ("csv", "tsv"):
        assert [row[0] for row in load(f"x.{output}") if row[0][0] in "=+-@"] == ["-3"]


def test_check_reads_names_that_lack_their_guard(command):
    Path("a.sets").write_text("=a +b\n")
    assert "discrepancy      0" in command("check a.sets -", b"name,sign\n=a,1\n+b,-1\n")[0]


def test_a_workbook_keeps_its_sheets_styles_and_formulas(command):
    book = openpyxl.Workbook()
    book.active.title = "Cover"
    book.active["A1"] = "Study"
    sheet = book.create_sheet("Data")
    sheet["B1"] = "Weights by cage"
    for line, row in enumerate([["cage", "g"], *(["A", 20], [None, 23], ["B", 21], [None, 24])], 3):
        sheet.cell(line, 2, row[0]), sheet.cell(line, 3, row[1])
    sheet.merge_cells("B4:B5"), sheet.merge_cells("B6:B7")
    sheet["C4"].number_format, sheet["D4"] = "0.00", "=C4*2"
    book.save("in.xlsx")
    _, err = command("split in.xlsx --sheet data --apart cage -o out.xlsx")
    assert "4 rows of data" in err and "1 formula, from D4" in err
    saved = openpyxl.load_workbook("out.xlsx")
    sheet = saved["Data"]
    assert saved["Cover"]["A1"].value == "Study" and sheet["B1"].value == "Weights by cage"
    assert (sheet["C4"].number_format, sheet["D4"].value) == ("0.00", "=C4*2")
    name, *groups = (sheet.cell(line, 5).value for line in range(3, 8))
    assert name == "group" and sorted(groups[:2]) == sorted(groups[2:]) == [0, 1]
    assert "'Cover', 'Data'" in command("split in.xlsx --sheet none", status=1)[1]
    assert "read sheet 'Cover'; --sheet chooses" in command("split in.xlsx", status=1)[1]


def test_parquet_keeps_its_schema(command):
    columns = {"a": pa.array([2**60 + 1, None, 3, 4]), "b": pa.array([1.5, 2, 3, 4], pa.float32())}
    table = pa.table(
        columns | {"c": pa.array(list("xyxy")).dictionary_encode()}, metadata={"k": "v"}
    )
    pq.write_table(table, "in.parquet")
    command("sample in.parquet --size 2 -o out.parquet")
    assert pq.read_table("out.parquet").drop_columns("sampled").equals(table, check_metadata=True)


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        ({"patient": [4, 9, 1]}, ["4", "9", "1"]),
        ({None: [4, 9, 1]}, ["4", "9", "1"]),
        ({"a": ["x", "y", "z"]}, ["x", "y", "z"]),
        ({"site": ["x", "x", "y"], None: [1, 2, 1]}, ["x, 1", "x, 2", "y, 1"]),
    ],
)
def test_a_parquet_index_names_the_rows(tmp_path, levels, names):
    pd, path = pytest.importorskip("pandas"), tmp_path / "in.parquet"
    values = [[1, 2], [3, 4], [5, 6]]
    frame = pd.DataFrame(values, columns=["id", "a"])
    frame.set_index([pd.Index(cells, name=key) for key, cells in levels.items()]).to_parquet(path)
    for row_names, expected in ((None, names), (True, names), (False, None)):
        A, *found = spencer.read(path, row_names=row_names, return_names=True)
        assert A.tolist() == values and found == [expected, ["id", "a"]]
    if "patient" in levels:
        assert spencer.read(path, columns=["patient", "a"]).tolist() == [[4, 2], [9, 4], [1, 6]]


@pytest.mark.parametrize("options", ["", "--labels left,right"])
@pytest.mark.parametrize(
    "names",
    [[0, 1], [0.5, 1.5], ["a", "b"], [("a", 1), ("a", 2)], np.array(["2020", "2021"], "M8[ns]")],
)
def test_pandas_opens_a_parquet_file_with_its_new_column(command, names, options):
    pd = pytest.importorskip("pandas")
    values, index = np.random.default_rng(0).normal(size=(6, 2)), pd.Index(list("uvwxyz"), name="k")
    pd.DataFrame(values, index, pd.Index(names)).to_parquet("in.parquet")
    command(f"split in.parquet -o out.parquet {options}")
    found = pd.read_parquet("out.parquet")
    assert found.index.equals(index) and found.iloc[:, :2].to_numpy().tolist() == values.tolist()
    assert found["group"].tolist() == pq.read_table("out.parquet")["group"].to_pylist()


@pytest.mark.parametrize("format", ["xlsx", "parquet"])
def test_tables_as_matrices(command, format):
    large = 2**60 + 1 if format == "parquet" else 7
    save(f"a.{format}", [["team", "p", "q"], ["red", large, None], ["blue", 3, -99]])
    with pytest.raises(ValueError, match=r"row \d.*fill=0"):
        spencer.read(f"a.{format}")
    stream = io.BytesIO(Path(f"a.{format}").read_bytes())
    A, *names = spencer.read(stream, fill=0, missing=["-99"], return_names=True)
    assert A.tolist() == [[large, 0], [3, 0]] and names == [["red", "blue"], ["p", "q"]]


@pytest.mark.parametrize("format", ["xlsx", "parquet"])
def test_truncated_files(command, format):
    save(f"a.{format}", [NAMES, *ROWS])
    Path(f"cut.{format}").write_bytes(Path(f"a.{format}").read_bytes()[:-200])
    assert "not a whole" in command(f"split cut.{format}", status=1)[1]


def test_only_parquet_needs_an_extra(command, monkeypatch):
    save("a.parquet", [NAMES, *ROWS]), save("a.csv", [NAMES, *ROWS])
    for module in ("openpyxl", "pyarrow"):
        monkeypatch.setitem(sys.modules, module, None)
    command("split a.csv -o a.xlsx"), command("split a.xlsx -o b.xlsx")
    for words in ("split a.parquet", "split a.csv -o b.parquet"):
        assert "needs pyarrow: pip install" in command(words, status=1)[1]


def test_other_outputs(command):
    save("a.csv", [NAMES, *ROWS])
    command("split a.csv --seed 1 -o a.json"), command("split a.csv --seed 1 -o a.npy")
    assert json.loads(Path("a.json").read_text())["groups"] == np.load("a.npy").tolist()
    for name in ("b.xls", "b.ods", "b.mtx"):
        assert "cannot be written" in command(f"split a.csv -o {name}", status=1)[1]
        assert not Path(name).exists()


@pytest.mark.parametrize(
    ("name", "content", "format"),
    [
        ("a.txt", b"% c\n@RELATION r\n@data\n1,2\n", "ARFF"),
        ("a.txt", b"1 1:0.5 3:2\n-1 2:1 3:4\n", "svmlight"),
        ("a.csv", b'[{"a": 1, "b": 2}]', "JSON"),
        ("a.csv", b"\xd0\xcf\x11\xe0\0\0", "Excel 97"),
        ("a.sas7bdat", b"\0\0\1", "SAS"),
        ("a.txt", b"c hi\np cnf 2 1\n1 -2 0\n", "DIMACS"),
        ("a.dat", b"3 4\n1 1 2 5\n2\n1 2\n1\n3\n2\n3 4\n", "OR-Library"),
        ("a.dat", b"3 3\n5 9 2 8\n7 1 3 6\n4 2 8 7\n", "its shape"),
    ],
)
def test_other_formats_are_refused_by_name(command, name, content, format):
    Path(name).write_bytes(content)
    for words in ("color", "split"):
        assert format in command(f"{words} {name}", status=1)[1]


def boeing(kind, shape, entries, formats, *sections, extra=""):
    counts = [len(sections), *[1] * 2, len(sections) - 2 - bool(extra), int(bool(extra))]
    head = ["a matrix", "".join(f"{n:14}" for n in counts)]
    head += [f"{kind:14}" + "".join(f"{n:14}" for n in (*shape, entries, 0)), formats]
    return io.StringIO("\n".join([*head, *[extra] * bool(extra), *sections, ""]))


def test_harwell_boeing(tmp_path):
    A = sp.csc_array(sp.random(40, 40, 0.2, random_state=0))
    scipy.io.hb_write(tmp_path / "a.rua", A)
    assert (spencer.read(tmp_path / "a.rua") != A).nnz == 0
    values = "-1.500D+00-2.000D+00 3.000D+00"
    for kind, expected in (("RSA", [[-1.5, -2], [-2, 3]]), ("rua", [[-1.5, 0], [-2, 3]])):
        file = boeing(
            kind, (2, 2), 3, "(9I1) (9I1) (1P,3D10.3)", "134", "122", values, "9", extra="F 1"
        )
        assert spencer.read(file).toarray().tolist() == expected
    pattern = boeing("PRA", (1, 3), 2, "(9I2) (9I2)", " 1 2 2 3", " 1 1")
    assert spencer.read(pattern).toarray().tolist() == [[1, 0, 1]]


@pytest.mark.parametrize(
    ("kind", "sections", "cause"),
    [
        ("CUA", (" 1 2", " 1", " 1.0 2.0"), "complex"),
        ("RUA", (" 1 2", " 7", " 1.0"), "outside|corrupt|whole"),
        ("RUA", (" 1 2", " 1", " 1.0 2.0"), "promises 1"),
        ("RUA", (" 1 2", " 1", " x"), "not a whole"),
        ("RUA", (" 1 1", " 1", " 1.0"), "not a whole"),
    ],
)
def test_broken_harwell_boeing(kind, sections, cause):
    with pytest.raises(ValueError, match=cause):
        spencer.read(boeing(kind, (1, 1), 1, "(9I2) (9I2) (3E4.1)", *sections))
