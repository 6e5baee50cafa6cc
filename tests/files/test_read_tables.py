"""CSV and TSV files as matrices."""

import csv
import io

import numpy as np
import pytest

from spencer._files import read
from spencer._files._delimited import Records

MATRIX = [[1.5, -2], [3000, 4.25]]


def load(text, **options):
    return read(io.StringIO(text), format="csv", **options)


@pytest.mark.parametrize("seed", range(96))
def test_round_trip(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 7, 2)
    A = rng.standard_normal((m, n)) if seed % 2 else rng.integers(-(2**62), 2**62, (m, n))
    mark = ",;\t"[seed % 3]
    rows = [f'row, "{i}"\n;x' for i in range(m)] if rng.random() < 0.5 else None
    names = [f"c;{j}, x" for j in range(n)] if rng.random() < 0.5 else None
    cells = [[str(a).replace(".", "," if mark == ";" else ".") for a in row] for row in A.tolist()]
    cells = [[rows[i], *row] if rows else row for i, row in enumerate(cells)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=mark, quoting=int(rng.integers(2)))
    writer.writerows([[""] * bool(rows) + names, *cells] if names else cells)
    found, *labels = load(text.getvalue(), return_names=True)
    assert found.dtype == A.dtype and found.tolist() == A.tolist() and labels == [rows, names]


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2\n3e3   4.25\n",
        "# saved by NumPy\n# a b\n1.5 -2\n3000 4.25\n",
        "# a,b\n1.5,-2\n3000,4.25\n",
        "1,5;-2\n3.000;4,25\n",
        "1,5\t-2\n3 000\t4,25\n",
        '1.5,(2)\n"$3,000",425%\n',
        '"1,5",−2\n3000,"4,25"\n',
        ' 1.5 , "-2" \n,\n3000,4.25,\n',
        "a,b,\n1.5,-2,\n3000,4.25,\n",
        "sep=|\na|b\n1.5|-2\n3000|4.25\n",
        "Results, May\n\nname;a;b\nx;1,5;-2\ny;3000;4,25\n",
        "Results,,\nMade by,Ann,\n,a,b\nx,1.5,-2\ny,3000,4.25\n",
        "Results\n1.5,-2\n3000,4.25\n",
        "Results,\na,b\n1.5,-2\n3000,4.25\n",
        "land,2010,2020\nx,1.5,-2\ny,3000,4.25\n",
        ",0,1\n0,1.5,-2\n1,3000,4.25\n",
        '"","V1","V2"\n"1",1.5,-2\n"2",3000,4.25\n',
        '"V1" "V2"\n"1" 1.5 -2\n"2" 3000 4.25\n',
        "id,a,b\n17,1.5,-2\n5,3000,4.25\n",
        "```csv\n1.5,-2\n3000,4.25\n```\n",
    ],
)
def test_layouts_and_spellings(text):
    assert load(text).tolist() == MATRIX


@pytest.mark.parametrize(
    "rows",
    [
        [[1, 2, 3], [4, 5, 6]],
        [[0, 1, 2], [3, 4, 5]],
        [[0, 1], [1, 0]],
        [[1, 2, 3, 4, 5, 6, 7, 8, 9]],
        [[1], [2], [3]],
        [[7]],
    ],
)
def test_plain_numbers_are_data(rows):
    assert load("\n".join(",".join(map(str, row)) for row in rows)).tolist() == rows


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("0,1,2\n5,3,4\n", "header", True, [[5, 3, 4]]),
        ("0,1,2\n5,3,4\n", "header", False, [[0, 1, 2], [5, 3, 4]]),
        ("land,2010,2020\nA,1500,2100\n", "header", True, [[1500, 2100]]),
        ("set,10,20,30,40\nA,0,1,1,0\n", "header", True, [[0, 1, 1, 0]]),
        ("k,a\n0,5\n1,3\n2,9\n", "row_names", True, [[5], [3], [9]]),
        ("a;b\n1,500;2\n", "decimal", ",", [[1.5, 2]]),
        ("a;b\n1.500;2\n", "decimal", ",", [[1500, 2]]),
        ("x\n1,5\n2,5\n", "delimiter", ";", [[1.5], [2.5]]),
        ("a,b\n1,NA\n,2\n", "fill", 0, [[1, 0], [0, 2]]),
        (",1,1\n1,1,0\n0,,1\n", "fill", 0, [[0, 1, 1], [1, 1, 0], [0, 0, 1]]),
        ("a,b,c\n1,x,2\n3,y,4\n", "exclude", ["b"], [[1, 2], [3, 4]]),
        ("a,b\n-,-\n1,5\n3,4\n", "ignore_lines", [2], [[1, 5], [3, 4]]),
        ("a,b\nkg,m\n1,5\n3,4\n", "ignore_lines", [2], [[1, 5], [3, 4]]),
        ("a,b\n1,5\n3,4\nSource: us\n", "ignore_lines", [4], [[1, 5], [3, 4]]),
        (",a\nx,1\ny,2\nTotal,3\n", "ignore_lines", [4], [[1], [2]]),
        (",a\nx,1\ny,2\nTotal,3\n", "row_names", True, [[1], [2], [3]]),
    ],
)
def test_the_option_that_a_message_names_settles_it(text, option, value, expected):
    with pytest.raises(ValueError, match=r"line \d") as raised:
        load(text)
    assert f"{option}={value!r}" in str(raised.value)
    assert load(text, **{option: value}).tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n", "no rows"),
        ("1,2,3\n4,5,6\n7,8", "line 3: 2 cells.*truncated"),
        ("1,2\n4,5,6\n7,8,9\n", "line 2: 3 cells"),
        ("r,1\ns,5,6\nt,8,9\n", "line 2: 3 cells"),
        ("5\n4,5\n7,8\n", "line 2: 2 cells"),
        ("x,2,3\n4,5,6\n7,8,9\n", "line 1: .*header"),
        ("5,2\nx,5\n7,8\n", "line 2: 'x'"),
        ("1,2\n3,1_0\n5,6\n", "line 2: '1_0'"),
        ("1,2\n3,inf\n5,6\n", "line 2: 'inf'"),
        ("1,2\n3,1+2j\n5,6\n", "line 2: '1\\+2j'"),
        ("1;2.5\n3;2,5\n5;6\n", "line 1: '2.5'|line 2: '2,5'"),
        ('a,b\n"x,1\ny,2\n"z",3\n', "line 2: a quote"),
        ('1,2\n3,"4', "line 2: a quote"),
    ],
)
def test_broken_tables(text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text)


@pytest.mark.parametrize("last", ["1,2,3", "1", '1,"2', "1,x"])
def test_faults_far_from_the_top_are_found(last):
    with pytest.raises(ValueError, match="line 501"):
        load("5,2\n" * 500 + last)


def test_choosing_columns():
    text = "Age,b,c\n5,2,3\n4,5,6\n"
    assert load(text, columns=["3", "age"]).tolist() == [[3, 5], [6, 4]]
    with pytest.raises(ValueError, match="did you mean 'Age'"):
        load(text, columns=["Agee"])


@pytest.mark.parametrize("mark", [",", "\t", "§"])
def test_cells_are_cut_as_by_the_csv_module(mark):
    rng = np.random.default_rng(0)
    pieces = ["a", "é", "7", '"', ",", "\t", "§", "\n", "\r\n", "x y", "¢"]
    rows = [
        ["k" + "".join(rng.choice(pieces, rng.integers(4))) for _ in range(3)] for _ in range(300)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=mark).writerows(rows)
    records = Records(text.getvalue().encode(), mark, (), 1000, 10_000)
    assert [records.cells(at) for at in range(len(records))] == rows
    codes, texts = records.texts(np.arange(300, dtype=np.intp), 2)
    assert [texts[code] for code in codes] == [row[2] for row in rows]
