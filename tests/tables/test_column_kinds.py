"""What kind a column is taken for, in files and in data frames."""

import datetime
import io
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import spencer
from spencer._cli._readings import read_columns
from spencer._files._formats import open_table
from spencer._files._options import Options
from spencer._files._source import Source

AMOUNTS = [(i * 37) % 101 + 3 for i in range(30)]


def reading(*cells, name="x", **options):
    text = f"{name};y\n" + "".join(f"{cell};1\n" for cell in cells)
    table = open_table(Source(io.StringIO(text), Options(header=True, **options)), "csv")
    return read_columns(table, [0], {}, ())[0]


def answer(command, text, flags=""):
    found = json.loads(command(f"split - --json {flags}", text.encode())[0])
    return found | {"kinds": {column["name"]: column["read_as"] for column in found["columns"]}}


def as_csv(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        (["21.4 g", "3g", "7"], [21.4, 3, 7], "the unit is 'g'"),
        (["33g", 29, 46, 36, 35], [33, 29, 46, 36, 35], "the unit is 'g'"),
        (["1 Year", "2 years"], [1, 2], "the unit is 'Year'"),
        (["22,5 kg/m²", "30 kg/m²"], [22.5, 30], "unit"),
        (["EUR 27", "-EUR 1.250,50"], [27, -1250.5], "the unit is 'EUR'"),
        (["R$ 28", "(R$ 5)"], [28, -5], "the unit is 'R$'"),
        (["$21K", "$1.2M", "$900"], [21000, 1.2e6, 900], "the unit is '$'"),
        (["12 kr", "1 200 kr"], [12, 1200], "the unit is 'kr'"),
        (["-3 °C", "4 °C"], [-3, 4], "unit"),
        (["5%", "12.5 %"], [0.05, 0.125], None),
        (["<0.5", "4.25", "≥ 100"], [0.5, 4.25, 100], "limit"),
        ([1, "Unknown", 3, "Unknown"], [1, np.nan, 3, np.nan], "'Unknown' and 1 more"),
        ([1.5, "Inf", "-inf"], [1.5, np.inf, -np.inf], None),
        ([1, "", "NULL", "#N/A", "-", "None", 2], [1, *[np.nan] * 5, 2], None),
        (["TRUE", "false", "True"], [1, 0, 1], None),
        (["08:30", "1:15 PM", "26:00:01.5"], [30600, 47700, 93601.5], None),
    ],
)
def test_values(cells, values, note):
    found = reading(*cells)
    np.testing.assert_allclose(found.column.values, values, rtol=1e-12)
    assert found.note is None if note is None else note in found.note


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (("2024-01-31", "2024-02-01T13:30:00+01:00"), None),
        (("31/01/2024", "01/02/2024 12:30"), None),
        (("31/01/24", "01/02/24 12:30"), None),
        (("1/31/24", "2/1/24 12:30 PM"), None),
        (("31.01.2024", "1.2.2024 12:30:00"), None),
        (("2024/01/31", "2024/2/1 12:30"), None),
        (("31-Jan-24", "February 1, 2024 12:30"), None),
        (("Jan-31-2024", "Feb/1/24 12:30"), None),
        (("2024-Jan-31", "Thursday, 1st Feb 2024 12:30"), None),
        (("24-01-31", "24-02-01 12:30"), "ymd"),
    ],
)
def test_dates(cells, dates):
    moments = np.array(["2024-01-31", "2024-02-01T12:30"], "M8[s]").astype(float)
    found = reading(*cells, "n/a", dates=dates)
    np.testing.assert_array_equal(found.column.values, [*moments, np.nan])
    assert found.kind == "date"


@pytest.mark.parametrize("cell", ["2021-04", "2021/4", "04/2021", "Apr 2021", "2021M04", "2021-Q2"])
def test_a_month_is_its_first_day(cell):
    first = datetime.datetime(2021, 4, 1, tzinfo=datetime.UTC)
    assert reading(cell, cell).column.values[0] == first.timestamp()


@pytest.mark.parametrize(
    ("cells", "question"),
    [
        (["01/02/2024", "03/04/2024"], "line 2: '01/02/2024'.*dates='dmy' or dates='mdy'$"),
        (["19-05-02", "19-05-17"], "line 2: '19-05-02'.*dates='dmy' or dates='ymd'$"),
        ([1, 2, "about 7", 4, 5], r"line 4: 'about 7'.*numeric=\['x'\] or categorical"),
        ([800, 950, "1.2kg", 700, 990], "line 4: '1.2kg'.*numeric"),
        ([10, 11, "12A", 13, 14], "line 4: '12A'.*numeric"),
        (["1,500 g", "2 g"], "line 2: '1,500 g'.*1500 or 1.5"),
    ],
)
def test_what_reads_in_two_ways_is_asked(cells, question):
    with pytest.raises(ValueError, match=question):
        reading(*cells)


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["é", " e\u0301 ", "NA"], ["é", "é", None]),
        ([1, 2, "3+"] * 2, ["1", "2", "3+"] * 2),
        (["None", "", "drug", "None"], ["None", None, "drug", "None"]),
        (["+", "-", "-", "+"], ["+", "-", "-", "+"]),
        (["F", "f", "M", "M"], ["F", "F", "M", "M"]),
        (["5 g", "5 kg"] * 2, ["5 g", "5 kg"] * 2),
        (["$5", "€5"] * 2, ["$5", "€5"] * 2),
        (["00501", "10001"] * 2, ["00501", "10001"] * 2),
        (["A1", "A2"] * 2, ["A1", "A2"] * 2),
    ],
)
def test_categories(cells, levels):
    column = reading(*cells).column
    assert [[*column.levels, None][code] for code in column.codes] == levels


COLUMNS = {
    "volume": (AMOUNTS, "number"),
    "year": (list(range(1990, 2020)), "number"),
    "body mass index": (AMOUNTS, "number"),
    "lines_of_code": ([a**3 for a in AMOUNTS], "number"),
    "paid": (AMOUNTS, "number"),
    "stamp": ([1_700_000_000 + 977 * a for a in AMOUNTS], "number"),
    "PatientID": ([5000 + a for a in AMOUNTS], "left out"),
    "Obs": (list(range(1, 31)), "left out"),
    "phone number": ([5550000 + a for a in AMOUNTS], "left out"),
    "postal_code": ([10115, 80331, 20095] * 10, "category"),
    "Region Code": ([2, 19, 142] * 10, "category"),
    "Account_Num": ([a**3 for a in AMOUNTS], "left out"),
    "invoice no": ([14406, 680916, 530925] * 10, "left out"),
    "copy number": ([2, 19, 142] * 10, "number"),
    "site_id": ([3, 40, 500] * 10, "category"),
    "hash": ([2**60, 2**60 + 1] * 15, "category"),
    "donor": ([f"Donor {chr(65 + i % 29)}x" for i in range(30)], "left out"),
    "mass": ([f"{a / 4} g" for a in AMOUNTS], "number"),
    "age": ([*AMOUNTS[:-1], "Unknown"], "number"),
    "visit": ([f"2023-{1 + a % 12:02}-{1 + a % 28:02}" for a in AMOUNTS], "date"),
    "arrival": ([f"{a % 24:02}:{a % 60:02}" for a in AMOUNTS], "time"),
}


@pytest.mark.parametrize("holder", ["csv", "pandas", "polars", "pyarrow"])
def test_files_and_frames_agree(command, holder):
    text = as_csv({name: cells for name, (cells, _) in COLUMNS.items()})
    found = answer(command, text, "--seed 1")
    if holder == "csv":
        assert found["kinds"] == {name: kind for name, (_, kind) in COLUMNS.items()}
        return
    frame = pytest.importorskip("pandas").read_csv(io.StringIO(text))
    library = pytest.importorskip(holder)
    if holder != "pandas":
        frame = getattr(library, "DataFrame", None) or library.table
        mixed = {"age": list(map(str, COLUMNS["age"][0]))}
        frame = frame({name: cells for name, (cells, _) in COLUMNS.items()} | mixed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert spencer.split(frame, rng=1).tolist() == found["groups"]
    left_out = {str(w.message).split("'")[1] for w in caught if "left out" in str(w.message)}
    assert left_out == {name for name, (_, kind) in COLUMNS.items() if kind == "left out"}


def test_a_frame_asks_for_classes_with_text_and_for_identifiers_with_weights():
    X = {"dose": ["5 mg", "10 mg"] * 15, "code": list(map(str, range(15))) * 2}
    assert {"dose = 5 mg", "code = 7"} < set(spencer.balance(X, np.arange(30) % 2).features)
    X = {"id": np.arange(40), "x": np.arange(40) % 2}
    folds = spencer.split(X, weights={"id": 2}, rng=0)
    assert abs(X["id"] @ (2 * folds - 1)) <= 2


def test_a_lone_column_of_whole_numbers_is_a_number():
    X = {"volume": [*AMOUNTS[:19], AMOUNTS[0]]}
    report = spencer.balance(X, spencer.split(X, rng=0))
    assert report.features == ("volume",) and report.difference[0] < 0.05


@pytest.mark.parametrize(
    ("cells", "flags", "kind", "note"),
    [
        ([*AMOUNTS[:9], "about 7"], "--numeric a", "number", "'about 7' counts as missing"),
        ([f"{a:04}" for a in AMOUNTS], "--numeric a", "number", None),
        ([4400123000 + 7 * a for a in AMOUNTS], "--numeric a", "number", None),
        ([4400123000 + 7 * a for a in AMOUNTS], "", "left out", "10 digits"),
        (["F", "f"] * 4, "--categorical a", "category", None),
        ([1, 2] * 4, "--categorical a", "category", None),
        ([-99, "-99.0", "lost"] * 2, "--missing -99,lost", "left out", "no values"),
        (["NA"] * 4, "--missing ''", "category", None),
        (AMOUNTS, "--weights a=0", "left out", "weight"),
        (AMOUNTS, "--exclude a", "left out", "chose"),
        ([1, 2] * 4, "--keep-together a", "left out", "--keep-together"),
    ],
)
def test_options_override_each_guess(command, cells, flags, kind, note):
    text = as_csv({"a": cells, "b": [i / 2 for i in range(len(cells))]})
    column = answer(command, text, flags)["columns"][0]
    assert column["read_as"] == kind
    assert column["note"] is None if note is None else note in column["note"]


def test_weights_reach_the_search(command):
    X = dict(zip("abc", np.random.default_rng(0).random((3, 20)).round(4).tolist(), strict=True))
    groups = answer(command, as_csv(X), "--weights c=50,a=0.5 --seed 2")["groups"]
    assert groups == spencer.split(X, weights=[0.5, 1, 50], rng=2).tolist()
    assert groups != spencer.split(X, rng=2).tolist()


@pytest.mark.parametrize("words", ["split - --labels a,b", "sample - --size 2"])
def test_the_commands_say_how_they_read(command, words):
    text = b"who,kg,site\nann,5 kg,x\nbo,7 kg,y\ncy,9 kg,x\ndi,4 kg,y\n"
    out, err = command(f"{words} --json --seed 4 -o out.csv", text)
    found = json.loads(out)
    with open("out.csv") as written:
        assert [line.split(",")[-1].strip() for line in written][1:] == list(
            map(str, found["groups"])
        )
    assert (found["sizes"], found["header"], found["seed"]) == ([2, 2], True, 4)
    assert found["format_version"] == 1 and found["columns"] == [
        {"name": "who", "read_as": "left out", "note": "no two rows have the same value"},
        {"name": "kg", "read_as": "number", "note": "the unit is 'kg'"},
        {"name": "site", "read_as": "category", "note": None},
    ]
    for line in (
        "4 rows of data, with a header",
        "category: site",
        "kg (the unit",
        "left out: who",
    ):
        assert line in err
    assert "no header" in command(words, b"1,5\n3,2\n4,4\n8,1\n")[1]


BODY = "".join(f"m{i},{20 + i * i % 7}.5,{9 + i % 3}\n" for i in range(6))


@pytest.mark.parametrize(
    ("footer", "rows"),
    [
        ("Mean,22.7,10\nSD,1.5,0.9\n", 6),
        ("Total:,136,60\n", 6),
        ("Min,20.5,9\nMax,24.5,11\n", 6),
        (",,\n* weighed on the second day,,\nsee above,,\n", 6),
        ("Source: the lab\n", 6),
        ("Average,22.7,\n\nDraft\n", 6),
        (",136,60\n", 6),
        (",136,\nMean,22.7,10\n", 6),
        (",21.5,10\n", 7),
        ("Max,24.5,10\n", 7),
        ("SD,21.5,9\n", 7),
        ("Total,23.5,9\n", 7),
        ("m7,,\n", 7),
    ],
)
def test_summaries_and_notes_get_no_group(command, footer, rows):
    text = f"mouse,mass,age\n{BODY}{footer}"
    found = answer(command, text, "-o out.csv")
    assert len(found["groups"]) == rows and bool(found["notes"]) == (rows == 6)
    with open("out.csv") as written:
        assert written.read().endswith("\n" + footer) == (rows == 6)


@pytest.mark.parametrize(
    "footer", ["Razem,136,60\n", "Total,150,70\n", "Max,24.5,\n", ",22.7,10\n", "\nm7,,\n"]
)
def test_a_close_call_below_the_table_is_asked(command, footer):
    text, line = f"mouse,mass,age\n{BODY}{footer}", 7 + footer.count("\n")
    _, err = command("split -", text.encode(), status=1)
    assert f"--ignore-lines {line}, or keep it with --all-lines" in err
    for flag, rows in ((f"--ignore-lines {line}", 6), ("--all-lines", 7)):
        assert len(answer(command, text, flag)["groups"]) == rows


def test_a_summary_that_is_named_in_a_later_column_is_asked(command):
    rows = (line.split(",")[::-1] for line in f"mouse,mass,age\n{BODY}Mean,22.7,10".splitlines())
    text = "\n".join(map(",".join, rows))
    assert "--ignore-lines 8," in command("split -", text.encode(), status=1)[1]


def test_identifiers_may_be_written_with_a_point():
    cells = ["17.0", "", "4.0", "9.0"]
    assert [reading(*cells, name=name).kind for name in ("id", "kg")] == ["left out", "number"]
    assert reading(*cells, "2.5", name="id").kind == "number"


def test_a_full_line_above_a_clear_header_is_asked(command):
    text = f"Week,12,2024\nmouse,mass,age\n{BODY}"
    assert "--ignore-lines 1," in command("split -", text.encode(), status=1)[1]
    assert list(answer(command, text, "--ignore-lines 1")["kinds"]) == ["mouse", "mass", "age"]


def test_a_short_header_is_noted_unless_the_rows_only_end_in_a_delimiter(command):
    found = answer(command, f"mass,age\n{BODY}")
    assert list(found["kinds"]) == ["1", "mass", "age"] and "one cell short" in found["notes"][0]
    found = answer(command, "mouse,mass,age\n" + BODY.replace("\n", ",\n"))
    assert list(found["kinds"]) == ["mouse", "mass", "age"] and not found["notes"]


def test_all_lines_are_data_on_request(command):
    assert len(answer(command, f"a,b,c\n{BODY}Mean,22.7,10\n", "--all-lines")["groups"]) == 7


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("state,2019\nOhio,4.5\nIowa,3.25\n", True),
        ("2021,2020,2019\n5,6,7\n1,2,3\n", True),
        ("fruit,size\napple,big\npear,big\n", True),
        ("Ann,8:30\nBob,9:15\nCy,7:00\n", False),
        ("Ann,5 kg\nBob,7 kg\nCy,6 kg\n", False),
        ("p1,1,2\np2,7.5,3.5\np3,2,4\np4,3,3\n", False),
        ("drug,0.5,5,50\nd1,2.2,1.4,0.3\nd2,2.1,1.9,0.6\nd3,2.4,1.1,0.2\n", None),
        ("400,450,500,550\n0.2,1.4,0.3,2.5\n0.1,1.9,0.6,2.2\n", None),
        ("0\n4.7\n5.25\n6.5\n", None),
        ("0,1\nann,4\nbo,7\ncy,5\n", None),
        ("f,Unknown\nm,40\nf,33\nm,51\n", None),
        ("oak,tall,z1\nelm,low,z2\nelm,low,z3\n", None),
        ("oak,tall,wet\nelm,low,wet\nash,low,dry\n", None),
    ],
)
def test_headers_are_found_or_asked_for(command, text, header):
    if header is None:
        assert "--header or --no-header" in command("split -", text.encode(), status=1)[1]
    else:
        assert answer(command, text, "--sizes 1")["header"] is header


def test_arrow_tables_keep_names_nulls_and_types():
    pa = pytest.importorskip("pyarrow")
    hours = [datetime.datetime(2020, 1, 1, h) for h in range(7)] + [None]
    X = pa.table(
        {
            "n": pa.array([1, None, 5, 9] * 2),
            "ok": pa.array([True, None, False, True] * 2),
            "at": pa.array(hours, pa.timestamp("ns", "UTC")),
            "k": pa.array(["a", None, "b", "b"] * 2).dictionary_encode(),
            "tags": pa.array([["u"], ["u", "v"], None, []] * 2),
        }
    )
    for holder in (X, X.to_batches()[0]):
        report = spencer.balance(holder, [0] * 4 + [1] * 4)
        means = dict(zip(report.features, report.means[0], strict=True))
        assert means["n"] == 5 and means["k = b"] == means["tags = u"] == 0.5
        assert means["at"] == hours[0].replace(tzinfo=datetime.UTC).timestamp() + 5400
        assert {f"{name} missing" for name in X.column_names} < means.keys()


@pytest.mark.parametrize("holder", ["pandas", "arrow in pandas", "polars", "pyarrow"])
def test_large_integers_beside_nulls_stay_distinct(holder):
    ids, library = [None] + [2**60 + i // 2 for i in range(23)], holder.split()[-1]
    library = pytest.importorskip(library)
    if holder == "arrow in pandas":
        ids = library.array(ids, library.ArrowDtype(pytest.importorskip("pyarrow").int64()))
    else:
        ids = library.Series(ids) if holder == "polars" else library.array(ids)
    folds = spencer.split(np.arange(24.0), 3, groups=ids, rng=0)
    assert np.ptp(np.bincount(folds)) <= 2 and (folds[1:-1:2] == folds[2::2]).all()
    assert f"k = {2**60 + 1}" in spencer.balance({"k": ids, "x": folds}, folds).features


@pytest.mark.parametrize("name", [1, ("visit", "who")])
def test_columns_named_by_numbers_or_tuples(name):
    who = np.arange(24) // 3
    folds = spencer.split({"x": np.arange(24.0), name: who}, groups=name, rng=0)
    assert (folds == folds[3 * who]).all()
    drawn = spencer.sample({"x": np.arange(24.0), name: who}, 8, strata=name, rng=0)
    assert np.bincount(who, drawn).tolist() == [1] * 8


@pytest.mark.parametrize("holder", [np.array, sp.csr_array])
def test_an_arrays_columns_are_named_by_their_places(holder):
    who = np.arange(24) // 3
    folds = spencer.split(holder(np.column_stack([np.arange(24), who])), groups=1, rng=0)
    assert (folds == folds[3 * who]).all()


def test_a_name_that_two_columns_share():
    X = np.random.default_rng(0).random((20, 3))
    frame = pytest.importorskip("pandas").DataFrame(X, columns=["a", "b", "a"])
    with pytest.raises(ValueError, match="several columns"):
        spencer.split(frame, groups="a")
    expected = spencer.split(frame, weights=[0, 1, 0], rng=0)
    assert spencer.split(frame, weights={"a": 0}, rng=0).tolist() == expected.tolist()


def test_the_width_of_letters_makes_no_new_class(command):
    Path("a.csv").write_text("site,x\neast,1\nｅａｓｔ,2\nwest,3\nwest,4\n", encoding="utf-8")
    out, err = command("split a.csv --json")
    groups = json.loads(out)["groups"]
    assert "does not reach" not in err and "do not reach" not in err and groups[0] != groups[1]
