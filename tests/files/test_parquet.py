"""Parquet as data frames and databases write it."""

import json
from pathlib import Path

import numpy as np
import pytest

import spencer
from spencer._files import Options, Source, open_table

pd, pa = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
X = [3.5, 1.25, 4.0, 1.5, 9.0, 2.5]


def kinds(command, words):
    found = json.loads(command(f"split {words} --json")[0])
    return {column["name"]: column["read_as"] for column in found["columns"]}


def save(path, **columns):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def test_a_folder_is_one_table_with_the_columns_of_its_folders(command):
    save("t/site=a%2Fb/year=2020/part.10.parquet", x=[3.5], n=[None])
    save("t/site=a%2Fb/year=2020/part.2.parquet", n=[7, 8], x=[1, 2])
    save("t/site=b/year=__HIVE_DEFAULT_PARTITION__/000000_0", x=[4.5], n=[9])
    save("t/_temporary/part.0.parquet", y=[0])
    Path("t/_SUCCESS").touch(), Path("t/README.md").write_text("Our data")
    expected = {"x": "number", "n": "number", "site": "category", "year": "category"}
    assert kinds(command, "t -o out.parquet") == expected
    assert pq.read_table("out.parquet").drop_columns("group").to_pydict() == {
        "n": [7, 8, None, 9],
        "x": [1, 2, 3.5, 4.5],
        "site": ["a/b"] * 3 + ["b"],
        "year": [2020] * 3 + [None],
    }
    assert spencer.read("t", columns=["x"]).ravel().tolist() == [1, 2, 3.5, 4.5]


def test_a_folder_that_is_no_table_or_would_be_changed(command):
    save("t/a.parquet", x=X)
    for name in ("a", "new"):
        assert "part of the input" in command(f"split t -o t/{name}.parquet", status=1)[1]
    save("t/b.parquet", x=X, y=X)
    assert "'b.parquet' has the column 'y'" in command("split t", status=1)[1]
    save("t/b.parquet", x=["a"])
    assert "not one table" in command("split t", status=1)[1]
    Path("t/b.parquet").write_bytes(b"PAR1")
    assert "'b.parquet' is not a whole" in command("split t", status=1)[1]


@pytest.mark.parametrize("index", [pd.RangeIndex(100, 112, 2), pd.Index([5, 3, 8, 1, 2, 7])])
def test_an_index_is_kept_and_not_balanced(command, index):
    frame = pd.DataFrame({"x": X}, index.rename("mouse"))
    frame.to_parquet("in.parquet")
    assert kinds(command, "in.parquet -o out.csv") == {"x": "number", "mouse": "left out"}
    assert pd.read_csv("out.csv", index_col=0).drop(columns="group").equals(frame)
    assert kinds(command, "in.parquet --columns mouse -o out.parquet")["mouse"] == "number"
    assert pq.read_schema("out.parquet").names == [*pq.read_schema("in.parquet").names, "group"]
    table = open_table(Source("in.parquet", Options()), "parquet")
    Path("part.parquet").write_bytes(table.with_column("g", range(6), np.array([1, 4])))
    assert pd.read_parquet("part.parquet").index.tolist() == index[[1, 4]].tolist()


def test_a_categorical_of_numbers_is_a_category(command):
    pd.DataFrame({"dose": pd.Categorical([10, 20, 50] * 2), "x": X}).to_parquet("in.parquet")
    assert kinds(command, "in.parquet")["dose"] == "category"
    assert kinds(command, "in.parquet --numeric dose")["dose"] == "number"
    assert spencer.read("in.parquet")[:, 0].tolist() == [10, 20, 50] * 2


@pytest.mark.parametrize(
    "frequency", ["M", "Q", "Q-MAR", "Y", pd.offsets.YearEnd(month=6), "W", "W-WED", "D", "h", "s"]
)
def test_periods_are_as_pandas_shows_them(tmp_path, frequency):
    periods = pd.PeriodIndex(["1965-03-04", None, "2020-11-30 17:00"], freq=frequency)
    pd.DataFrame({"p": periods}).to_parquet(tmp_path / "in.parquet")
    table = open_table(Source(tmp_path / "in.parquet", Options()), "parquet")
    assert table.values(0) == [str(periods[0]), None, str(periods[2])]
    starts = (periods.start_time - pd.Timestamp(0)).total_seconds()
    np.testing.assert_array_equal(next(table.stored([0])).values, starts)


@pytest.mark.parametrize("cell", [[0.5, 1.5], [1, 1], {"a": 1}, [[1], [2]]])
def test_cells_with_several_values_are_left_out(command, cell):
    save("in.parquet", x=X, v=[cell] * 6)
    assert kinds(command, "in.parquet") == {"x": "number", "v": "left out"}
    assert "'v' cannot be used" in command("split in.parquet --columns v", status=1)[1]


@pytest.mark.parametrize(("bits", "kind"), [(32, pa.date32()), (64, pa.timestamp("us"))])
def test_infinite_dates_are_written(command, bits, kind):
    most = 2 ** (bits - 1) - 1
    dates = pa.array([0, most, -most, None], f"int{bits}").cast(kind)
    save("in.parquet", x=pa.array([0.1, 2, 3, 4], pa.float32()), until=dates)
    command("split in.parquet -o out.csv")
    rows = [line.split(",")[:2] for line in Path("out.csv").read_text().splitlines()[1:]]
    assert rows == [["0.1", "1970-01-01"], ["2.0", "infinity"], ["3.0", "-infinity"], ["4.0", ""]]
