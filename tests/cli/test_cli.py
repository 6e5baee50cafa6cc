import csv
import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import spencer

PEOPLE = "name,age,city\n" + "".join(f"p{i},{20 + i * 7 % 31},{'AB'[i % 2]}\n" for i in range(20))
# As release 0.1.0 wrote it. Every later release must read it.
FROZEN_JSON = (
    '{"format_version": 1, "x": [1, -1, 1], "discrepancy": 0, "lower_bound": 0, "optimal": true, '
    '"bound": 5.146, "within_bound": true, "method": "exhaustive", "status": "optimal", '
    '"seconds": 0.001, "shape": [2, 3], "random_discrepancy": 2, "seed": 0, '
    '"names": ["a", "b", "c"]}'
)


@pytest.fixture
def A(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix = np.random.default_rng(0).integers(-9, 10, (12, 30))
    scipy.io.mmwrite("a.mtx", matrix)
    Path("people.csv").write_text(PEOPLE)
    Path("a.sets").write_text("a b\nb c\n")
    return matrix


@pytest.fixture
def run(A, command):
    return command


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_color_prints_the_librarys_signs_and_a_summary(A, run):
    out, err = run("color a.mtx --seed 3 --effort 0.5 --threads 1")
    x = list(map(int, out.splitlines()))
    assert x == spencer.color(A, rng=3, effort=0.5).tolist()
    assert f"discrepancy      {np.abs(A @ x).max()}" in err
    assert all(word in err for word in ("12 rows x 30 columns", "random", "lower bound", "time"))
    assert run("color a.mtx --seed 3 --effort 0.5 -q") == (out, "")


def test_json_and_its_seed_repeat_a_run(A, run):
    result = json.loads(run("color a.mtx --json --transpose --method random")[0])
    assert result.keys() == json.loads(FROZEN_JSON).keys() | {"bottleneck"}
    assert result["discrepancy"] == np.abs(A.T @ result["x"]).max()
    again, _ = run(f"color a.mtx --transpose --method random --seed {result['seed']}")
    assert list(map(int, again.split())) == result["x"]


@pytest.mark.parametrize("form", ["x.txt", "x.txt.gz", "x.npy", "x.csv --names", "x.json --json"])
def test_check_reads_all_that_color_writes(A, run, form):
    assert run(f"color a.mtx --seed 0 -o {form}")[0] == ""
    sums = A @ spencer.color(A, rng=0)
    report = json.loads(run(f"check a.mtx {form.split()[0]} --json --worst 12")[0])
    assert report["discrepancy"] == np.abs(sums).max() == abs(report["worst_rows"][0]["sum"])
    assert {row["row"] - 1: row["sum"] for row in report["worst_rows"]} == dict(enumerate(sums))


def test_names(run):
    assert run("color a.sets --names")[0].replace("-", "") == "name,sign\na,1\nb,1\nc,1\n"
    assert "discrepancy      0" in run("check a.sets -", b"name,sign\nb,-1\nc,1\na,+1\n")[0]
    assert "discrepancy      0" in run("check a.sets -", FROZEN_JSON.encode())[0]
    assert "row 2 (b): 2" in run("check a.sets - --transpose --worst 1", b"+ +")[0]


def test_standard_input(run):
    assert len(run("color -", gzip.compress(Path("a.mtx").read_bytes()))[0].split()) == 30
    assert len(run("color -", b"1,0,1\n0,1,1\n")[0].split()) == 3
    assert len(run("color - --format hgr", b"1 5\n1 2\n")[0].split()) == 5
    out, err = run("split -", PEOPLE.encode())
    assert out.startswith("name,age,city,group\n") and "\ncity\n  A " in err


@pytest.mark.parametrize(
    ("words", "stdin", "status", "cause"),
    [
        ("color none.mtx", b"", 1, "none.mtx: No such file"),
        ("color .", b"", 1, ".: "),
        ("color -", b"", 1, "empty"),
        ("color -", b"1 2\n2 3 4\n", 1, "--format sets"),
        ("color people.csv", b"", 1, "--exclude city"),
        ("color a.mtx -o ./a.mtx", b"", 1, "this is the input"),
        ("color a.mtx -o none/x", b"", 1, "none/x: No such file"),
        ("color a.mtx -o .", b"", 1, "directory"),
        ("color a.mtx --plot x.txt", b"", 1, ".png"),
        ("color a.mtx --method differencing", b"", 1, "at most 1"),
        ("color a.mtx --effort nan", b"", 2, "--effort"),
        ("color a.mtx --seed -1", b"", 2, "--seed"),
        ("check a.mtx -", b"1\n" * 12, 1, "--transpose"),
        ("check a.sets -", b"1\n0\n1\n", 1, "line 2: '0' is not a sign"),
        ("check a.sets -", b'{"x": [1, 2, 1]}', 1, "sign 2 is 2"),
        ("check a.sets -", b'{"x": [1, ', 1, "broken JSON"),
        ("check a.sets -", b'{"format_version": 2}', 1, "later release"),
        ("check a.sets -", b"name,sign\na,1\nb,1\nd,1\n", 1, "no sign for 'c'"),
        ("split people.csv --sizes 21", b"", 1, "--sizes asks for 21 groups"),
        ("split people.csv --sizes 0.8,0.3", b"", 1, "add up"),
        ("split people.csv --sizes 0.8", b"", 2, "0.8,0.2"),
        ("split people.csv --labels a,a", b"", 1, "2 different names"),
        ("split people.csv --labels a,b,c --sizes 2", b"", 1, "2 different names"),
        ("split people.csv --report r.txt", b"", 1, ".html"),
        ("split people.csv --report r.html -o r.html", b"", 1, "both name"),
        ("sample people.csv --size 2 --report none/r.html -o o.csv", b"", 1, "No such file"),
        ("split people.csv --labels x,people -o {group}.csv", b"", 1, "this is the input"),
        ("split people.csv --labels a,b/c -o {group}.csv", b"", 1, "'b/c' cannot be part"),
        ("split people.csv --labels a,A -o {group}.csv", b"", 1, "one file"),
        ("split people.csv -o {group}.json", b"", 1, "a table to write"),
        ("split a.mtx -o {group}.csv", b"", 1, "a table to read"),
        ("balance people.csv", b"", 2, "--by"),
        ("balance people.csv --by cty", b"", 1, "did you mean 'city'"),
        ("balance people.csv --by name", b"", 1, "20 values in 20 rows"),
        ("balance - --by g", b"x,g\n1,a\n2,a\n3,\n", 1, "only the value 'a'"),
        ("balance people.csv --by city --labels A,C", b"", 1, "the groups are 'A', 'B'"),
        ("balance a.mtx --by 1", b"", 1, "tables only"),
        ("split people.csv --match shape", b"", 2, "joint"),
        ("split people.csv --fixed city", b"", 1, "'A' in column 'city' is no group"),
        ("split - --fixed g", b"x,g\n1,0\n2,0\n3,0\n4,\n", 1, "--fixed puts 3 rows in group 0"),
        ("split - --apart a --keep-together a", b"a,x\nu,1\nv,2\nv,3\n", 1, "lines 3 and 4"),
        ("split people.csv --unbiased --apart city", b"", 1, "--unbiased cannot be combined"),
        ("color a.mtx --effort inf", b"", 2, "needs a --time-limit"),
        ("sample people.csv", b"", 2, "--size --chances"),
        ("sample people.csv --size 21", b"", 1, "only 20 rows"),
        ("sample people.csv --chances age", b"", 1, "line 2: '20' in column 'age' is not a chance"),
        ("sample - --chances p", b"x,p\n1,0.5\n2,\n", 1, "line 3"),
        ("split a.mtx --apart 1", b"", 1, "tables only"),
        ("split people.csv --name AGE", b"", 1, "another --name"),
        ("split people.csv --exclude cty", b"", 1, "did you mean 'city'"),
    ],
)
def test_failures_take_one_line_and_change_no_file(run, words, stdin, status, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    out, err = run(words, stdin, status)
    assert out == "" and cause in err and err.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "full"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_old_file(run, monkeypatch, error, status):
    def fail(_):
        raise error

    Path("x.txt").write_text("old")
    before = set(os.listdir())
    monkeypatch.setattr(os, "fsync", fail)
    run("color a.mtx -o x.txt", status=status)
    assert Path("x.txt").read_text() == "old" and set(os.listdir()) == before


def test_the_rows_that_force_the_bound_are_named(run):
    triangle = b"team,a,b,c\nred,1,1,0\nnil,0,0,0\nblue,0,1,1\ngold,1,0,1\n"
    out, err = run("color - --json", triangle)
    assert json.loads(out)["bottleneck"] == [0, 2, 3]
    assert "2, forced by rows 1 (red), 3 (blue), 4 (gold)" in err


def test_split_balances_and_labels(run):
    out, _ = run("split people.csv --sizes 80%,20% --labels train,test --name part -o out.csv")
    assert sorted(row["city"] for row in table("out.csv") if row["part"] == "test") == list("AABB")
    assert "train" in out and "age" in out


def test_split_chooses_and_ties_columns(run):
    out, _ = run("split people.csv --keep-together city -o out.csv")
    assert len({(row["city"], row["group"]) for row in table("out.csv")}) == 2
    assert "\nage" not in run("split people.csv --exclude age -o out.csv")[0]
    out, _ = run("split people.csv --columns city,AGE -o out.csv")
    assert "\ncity" in out and "\nage" in out
    run("split out.csv -o again.csv")
    assert list(table("again.csv")[0])[-2:] == ["group", "group_2"]


@pytest.mark.parametrize(("cells", "flags"), [(["1.0", "0"], ""), (["b", "a"], "--labels a,b")])
def test_split_keeps_fixed_rows_and_parts_others(run, cells, flags):
    rows = [f"{i % 7},L{i // 2},{cells[i // 2] if i in (0, 2) else ''}\n" for i in range(20)]
    run(
        f"split - --fixed arm --apart litter {flags} -o out.csv",
        f"x,litter,arm\n{''.join(rows)}".encode(),
    )
    groups = [row["group"] for row in table("out.csv")]
    assert [groups[0], groups[2]] == [cell[0] for cell in cells]
    assert all(a != b for a, b in zip(groups[::2], groups[1::2], strict=True))


@pytest.mark.filterwarnings("default")
def test_split_matches_as_told_and_warns_of_lost_classes(run):
    loads = b"load,kind\n9,a\n1,a\n1,a\n4,a\n4,a\n3,b\n"
    run("split - --match means -o out.csv", loads)
    assert sum(int(row["load"]) for row in table("out.csv") if row["group"] == "0") == 11
    _, err = run("split - --sizes 3 -o out.csv", loads.replace(b"9,a", b"9,b"))
    assert "warning: a class does not reach all 3 groups: 'kind = b'" in err


@pytest.mark.filterwarnings("default")
def test_split_has_a_flag_for_each_rule(run):
    jobs = b"job,time,file\na,0:30,x\nb,0:30,y\nc,0:20,x\nd,0:20,y\ne,0:20,z\n"
    out, err = run("split - --size-by time --exclude file --slack 0% --json", jobs)
    assert json.loads(out)["totals"] == [3600, 3600] and "are 3600 to 3600" in err
    _, err = run("split - --size-by file", jobs, status=1)
    assert "line 2" in err and "is not a size" in err
    grid = "a,b\n" + "".join(f"{a},{b}\n" for a in "pqr" for b in "xyz")
    groups = np.reshape(
        json.loads(run("split - --sizes 3 --apart-any a,b --json", grid.encode())[0])["groups"],
        (3, 3),
    )
    assert (np.sort(groups) == [0, 1, 2]).all() and (np.sort(groups.T) == [0, 1, 2]).all()
    _, err = run("split - --sizes 8,1 --apart-any a", grid.encode())
    assert re.search(r"warning: --apart could not be kept .*: lines \d+ and \d+ share", err)
    found = json.loads(
        run("split people.csv --strata city --unbiased --randomness 1 --draws 9 --json")[0]
    )
    assert np.shape(found["draws"]) == (9, 20) and found["groups"] not in found["draws"]
    assert (np.reshape(found["draws"], (9, 10, 2)).sum(1) == 5).all()
    assert "add --json" in run("split people.csv --draws 9", status=1)[1]


def test_sample_works_out_chances_from_sizes(run):
    towns = b"people,jobs\n1,2\n1,5\n2,3\n100,4\n"
    found = json.loads(
        run("sample - --size 2 --proportional-to people --match joint --json", towns)[0]
    )
    assert found["chances"] == [0.25, 0.25, 0.5, 1]
    assert sum(found["groups"]) == 2 and found["groups"][3] == 1


def test_sample_marks_rows_and_reports_its_estimates(run):
    out, _ = run("sample people.csv --size 6 --strata city -o out.csv")
    drawn = [row for row in table("out.csv") if row["sampled"] == "1"]
    assert sorted(row["city"] for row in drawn) == list("AAABBB")
    whole, _, own = next(line for line in out.splitlines() if line.startswith("age")).split()[1:4]
    for mean, rows in ((whole, table("out.csv")), (own, drawn)):
        assert float(mean) == pytest.approx(np.mean([int(row["age"]) for row in rows]), abs=0.06)
    out, _ = run("sample - --chances p --name in", b"x,p\n5,1\n6,0\n7,0.5\n8,0.5\n")
    assert out.splitlines()[:3] == ["x,p,in", "5,1,1", "6,0,0"]
    assert sorted(run("sample a.mtx --size 2")[0].split()) == ["0"] * 10 + ["1"] * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932"])
def test_split_keeps_every_byte(run, encoding):
    word = "表ソ" if encoding == "cp932" else "Zoë"
    text = (
        f'Report\r\n\r\ncode;"size" ;who@\r\n007; 1,50 ;"{word}\r\n""x"";"@\r\n'
        f"008;NA;{word}@\n;;\r\n009;1.000,0;{word}@\rTotal;1.001,5;"
    )
    Path("t.csv").write_bytes(text.replace("@", "").encode(encoding))
    run("split t.csv --sizes 1 -o out.csv")
    expected = text.replace("@", ";group", 1).replace("@", ";0")
    assert Path("out.csv").read_bytes() == expected.encode(encoding)


def test_split_takes_matrices_and_bare_tables(run):
    assert sorted(run("split a.mtx --sizes 3")[0].split()) == sorted("012" * 4)
    assert run("split - --sizes 1", b"5,1\n3,2\n")[0] == "5,1,0\n3,2,0\n"


@pytest.mark.parametrize("name", ["penguins.csv", "lalonde.csv"])
def test_public_tables_split_as_pandas_reads_them(run, public_data, name):
    pd = pytest.importorskip("pandas")
    run("split - --sizes 5 --seed 1 -o out.csv", (public_data / name).read_bytes())
    frame = pd.read_csv(public_data / name).drop(columns="rownames", errors="ignore")
    assert pd.read_csv("out.csv")["group"].tolist() == spencer.split(frame, 5, rng=1).tolist()


def test_demo_help_and_version(run):
    figures = {line[:17].strip(): line[17:] for line in run("demo")[0].splitlines()}
    assert 2 * int(figures["discrepancy"]) < int(figures["random coloring"])
    assert "more alike than chance" in run("demo")[0]
    assert run("--version")[0] == f"spencer {spencer.__version__}\n"
    for command in ("", "color", "check", "split", "balance", "sample", "demo"):
        assert f"examples:\n  spencer {command}" in run(f"{command} --help")[0]


def test_plots(run):
    pytest.importorskip("matplotlib")
    run("color a.mtx --plot a.PNG")
    run("split people.csv --plot b.svg")
    assert Path("a.PNG").read_bytes().startswith(b"\x89PNG")
    assert "city = A" in Path("b.svg").read_text(encoding="utf-8")


def test_plots_without_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "[plot]" in run("color a.mtx --plot a.png", status=1)[1]


def test_a_closed_pipe_is_quiet(A):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "spencer", "color", "a.mtx"],
        stdout=writer,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(Path(spencer.__file__).parents[1])},
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
