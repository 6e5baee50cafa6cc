import csv
import html
import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import spencer

MICE = "mass,sex,cage\n" + "".join(
    f"{20 + i * 7 % 31}.5,{'fm'[i % 2]},c{i % 12}\n" for i in range(36)
)
ESCAPES = "n\x1b[2J,k\x9b1m,g\u202e\n" + "".join(
    f"{i}.5,\x1b]0;{i % 2}\x07,\x1b{i % 3}\n" for i in range(12)
)


@pytest.fixture
def run(command):
    Path("mice.csv").write_text(MICE)
    return command


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_labels_give_the_number_of_groups_and_their_order(run):
    out, err = run("split mice.csv --labels low,high,control -o out.csv")
    assert re.search(r"low +high +control +difference", out)
    assert re.search(r"rows +12 +12 +12", out)
    assert err.endswith("spencer: wrote out.csv: 36 rows, with the new column 'group'\n")
    assert run("split mice.csv -q -o out.csv --report r.html") == ("", "")
    assert "least alike" in Path("r.html").read_text(encoding="utf-8")


def test_each_group_can_get_a_file(run):
    flags = "--sizes 27,9 --labels train,test --seed 1"
    run(f"split mice.csv {flags} -o all.csv")
    _, err = run(f"split mice.csv {flags} -o part-{{group}}.csv")
    for label, count in (("train", 27), ("test", 9)):
        assert table(f"part-{label}.csv") == [r for r in table("all.csv") if r["group"] == label]
        assert f"wrote part-{label}.csv: {count} rows" in err
    run("sample mice.csv --size 5 -o drawn-{group}.csv")
    assert (len(table("drawn-0.csv")), len(table("drawn-1.csv"))) == (31, 5)


def test_balance_says_of_a_file_what_split_said(run):
    said, _ = run("split mice.csv --labels b,a -o out.csv --seed 1")
    assert run("balance out.csv --by group --labels b,a")[0] + "Seed: 1\n" == said


def test_balance_sorts_groups_as_people_do_and_leaves_out_rows_without_one(run):
    assert json.loads(run("balance mice.csv --by cage --json")[0])["labels"][-3:] == [
        "c9",
        "c10",
        "c11",
    ]
    rows = b"x,kind,group\n1.5,a,10\n2.5,b,10\n99,c,NA\n4,a,9\n8,a,9\n7,c,\n"
    found = json.loads(run("balance - --by group --json", rows)[0])
    expected = spencer.balance({"x": [1.5, 2.5, 4, 8], "kind": list("abaa")}, [10, 10, 9, 9])
    assert (found["labels"], found["sizes"], found["rows_left_out"]) == ([9, 10], [2, 2], 2)
    assert (found["grade"], found["least_alike"], found["notes"]) == ("chance", "x", [])
    assert tuple(feature["name"] for feature in found["features"]) == expected.features
    np.testing.assert_allclose([f["means"] for f in found["features"]], expected.means.T)
    assert "2 rows with no value of group" in run("balance - --by group", rows)[0]


def test_a_known_bad_split_is_called_bad(run, public_data):
    out, _ = run("balance - --by treat", (public_data / "lalonde.csv").read_bytes())
    assert "less alike than chance" in out and re.search(r"race \(black:\s20.3% to 84.3%\)", out)


@pytest.mark.parametrize("words", ["split mice.csv --labels 'a 1,b'", "sample mice.csv --size 9"])
def test_the_pages_command_repeats_the_run(run, words):
    first, _ = run(f"{words} --report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "36 rows of data, with a header" in page
    command = html.unescape(re.search("<pre>spencer (.*)</pre>", page)[1])
    assert run(command)[0] == first and Path("r.html").read_text(encoding="utf-8") == page


def test_a_sample_with_unequal_chances_is_weighted(run):
    rows = "x,p\n" + "".join(f"{i}.5,{0.1 + i / 50}\n" for i in range(40))
    out, _ = run("sample - --chances p -o out.csv --seed 1", rows.encode())
    x, p = np.array([(r["x"], r["p"]) for r in table("out.csv") if r["sampled"] == "1"], float).T
    assert re.search(rf"\nx +20.0 \(11.7\) +{np.average(x, weights=1 / p):.1f} ", out)
    assert "No row was drawn" in run("sample mice.csv --size 0 -o out.csv --report r.html")[0]


def test_the_report_says_which_rules_it_ignores(run):
    out, _ = run("split mice.csv --size-by mass --exclude cage -o out.csv")
    assert "count each row once, whatever its mass" in out and "ignore --size-by" in out


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("words", "status"),
    [
        # Windows allows no such name.
        ("split e.csv --labels \x1ba,b -o \x1bout.csv", int(os.name == "nt")),
        ("split e.csv --sizes 7 --size-by 1 -o out.csv", 0),
        ("sample e.csv --size 4 -o out.csv", 0),
        ("balance e.csv --by 3", 0),
        ("check m.csv x.txt", 0),
        ("color m.csv", 0),
        ("split \x1bnone.csv", 1),
        ("split e.csv --\x1b", 2),
    ],
)
def test_no_message_holds_an_escape(run, words, status):
    Path("e.csv").write_text(ESCAPES, encoding="utf-8")
    Path("m.csv").write_text("team,a,b,c\n\x1bred,1,1,0\n\x1bblue,0,1,1\n\x1bgold,1,0,1\n")
    Path("x.txt").write_text("1 1 1")
    text = "".join(run(words, status=status))
    assert "\\x1b" in text and not re.search("[\x1b\x07\x9b\u202e]", text)


def test_data_is_escaped_on_a_terminal_and_nowhere_else(run, monkeypatch):
    assert "\x1b]0;1\x07" in run("split - -q", ESCAPES.encode())[0]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out, _ = run("split - -q", ESCAPES.encode())
    assert "\\x1b]0;1\\x07" in out and "\x1b" not in out
