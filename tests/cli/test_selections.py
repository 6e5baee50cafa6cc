"""`spencer thin` and `spencer order`, and their plots."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import spencer
from spencer import plot

_RNG = np.random.default_rng(0)
TABLE = {
    "mass": _RNG.normal(20, 3, 60).round(2),
    "age": _RNG.lognormal(3, 0.5, 60).round(2),
    "site": np.repeat(["north", "south", "east"], [30, 20, 10]),
}
LINES = [",".join(map(str, cells)) for cells in zip(*TABLE.values(), strict=True)]


@pytest.fixture
def run(command):
    Path("t.csv").write_text("\n".join(["mass,age,site", *LINES]))
    return command


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--kernel gaussian --bandwidth 0.3", {"kernel": "gaussian", "bandwidth": 0.3}),
        ("--scale none", {"scale": "none"}),
    ],
)
def test_thin_marks_what_the_function_chooses(run, flags, options):
    chosen = spencer.thin(TABLE, 6, rng=3, **options).tolist()
    out, err = run(f"thin t.csv --size 6 --seed 3 {flags}")
    marked = [f"{line},{int(row in chosen)}" for row, line in enumerate(LINES)]
    assert out.splitlines() == ["mass,age,site,chosen", *marked]
    assert "not a random sample" in err
    found = json.loads(run(f"thin t.csv --size 6 --seed 3 {flags} --json")[0])
    assert found["rows"] == chosen and found["sizes"] == [54, 6]


@pytest.mark.parametrize("size", [0, 6, 60])
def test_thin_writes_the_chosen_rows_apart(run, size):
    run(f"thin t.csv --size {size} -o part-{{group}}.csv --report r.html")
    assert len(Path("part-1.csv").read_text().splitlines()) == 1 + size
    assert "spencer thin" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "options"),
    [("", {}), ("--scale none --weights mass=4", {"scale": "none", "weights": {"mass": 4}})],
)
def test_order_gives_places_and_sorts(run, flags, options):
    order = spencer.order(TABLE, rng=3, **options).tolist()
    placed = [f"{line},{order.index(row) + 1}" for row, line in enumerate(LINES)]
    out, err = run(f"order t.csv --seed 3 {flags}")
    assert out.splitlines() == ["mass,age,site,place", *placed] and "a shuffle" in err
    for name in ("out.csv", "out.tsv"):
        run(f"order t.csv --seed 3 {flags} --sort -o {name}")
        lines = Path(name).read_text().replace("\t", ",").splitlines()
        assert lines[1:] == [placed[row] for row in order]
    found = json.loads(run(f"order t.csv --seed 3 {flags} --json")[0])
    assert found["rows"] == order and found["places"][order[0]] == 1 and "groups" not in found


def test_a_matrix_gets_a_number_for_each_row(command):
    X = np.random.default_rng(1).normal(size=(20, 3))
    np.save("x.npy", X)
    places = np.array(command("order x.npy --seed 0")[0].split(), int)
    assert (np.argsort(places) == spencer.order(X, rng=0)).all()
    marks = np.array(command("thin x.npy --size 4 --seed 0")[0].split(), int)
    assert (np.flatnonzero(marks) == spencer.thin(X, 4, rng=0)).all()
    assert "needs a table" in command("order x.npy --sort", status=1)[1]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("thin t.csv", 2, "--size"),
        ("thin t.csv --size 61", 1, "only 60 rows"),
        ("thin t.csv --size 5 --bandwidth 2", 1, "goes with --kernel gaussian"),
        ("thin t.csv --size 5 --kernel gaussian --bandwidth 0", 2, "positive"),
        ("order t.csv -o {group}.csv", 1, "no groups"),
        ("order t.csv --sort -o out.npy", 1, "needs a table"),
        ("order t.csv -o t.csv", 1, "this is the input"),
    ],
)
def test_errors_name_their_cause(run, words, status, cause):
    assert cause in run(words, status=status)[1]


@pytest.mark.parametrize("words", ["thin t.csv --size 6", "order t.csv"])
def test_the_commands_plot(run, words):
    pytest.importorskip("matplotlib")
    run(f"{words} -q --plot p.png")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_two_columns_are_plotted_as_they_are(ax):
    table = {"mass": TABLE["mass"], "age": TABLE["age"]}
    every, chosen = plot.thin(table, [3, 7], ax=ax).lines
    assert chosen.get_xydata().tolist() == [[table["mass"][i], table["age"][i]] for i in (3, 7)]
    assert len(every.get_xdata()) == 60 and (ax.get_xlabel(), ax.get_ylabel()) == ("mass", "age")


@pytest.mark.parametrize(
    "X", [TABLE, TABLE["site"], TABLE["age"], np.ones((60, 3)), sp.csr_array(np.eye(60))]
)
def test_any_table_is_plotted(ax, X):
    every, chosen = plot.thin(X, [1, 50], ax=ax).lines
    for place in chosen.get_xydata():
        assert np.isclose(every.get_xydata(), place).all(axis=1).any()
    assert plot.order(X, np.arange(60), ax=ax).lines[-1].get_xdata().tolist() == list(range(61))


@pytest.mark.parametrize("container", [np.array, sp.csr_array])
def test_the_plot_of_an_order_shows_its_running_sums(ax, container):
    rng = np.random.default_rng(2)
    X, order = np.c_[rng.normal(size=(80, 2)) / 3, rng.random(80) < 0.5], rng.permutation(80)
    line = plot.order(container(X), order, scale="none", ax=ax).lines[1]
    sums = abs(np.cumsum(X[order] - X.mean(axis=0), axis=0)).max(axis=1)
    assert line.get_ydata()[1:] == pytest.approx(sums, abs=1e-5)


def test_the_plot_of_a_sorted_column_peaks_at_a_quarter_of_its_rows(ax):
    line = plot.order(np.sqrt(np.arange(4000)), np.arange(4000), ax=ax).lines[1]
    assert line.get_ydata().max() == 1000


def test_the_plots_check_their_rows(ax):
    with pytest.raises(ValueError, match="holds 60, but X has 60 rows"):
        plot.thin(TABLE, [60], ax=ax)
    with pytest.raises(TypeError, match="row numbers"):
        plot.thin(TABLE, np.ones(60, bool), ax=ax)
    with pytest.raises(ValueError, match="each of the 60 rows of X once"):
        plot.order(TABLE, [0] * 60, ax=ax)
