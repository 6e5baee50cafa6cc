import numpy as np
import pytest

from spencer import balance


def lines(report, **limits):
    return [" ".join(line.split()) for line in report.table(**limits).split("\n\n")[1].splitlines()]


def test_the_table_has_means_with_sample_deviations_and_counts_with_shares():
    X = {"age": [20, 30, np.nan, 40, 70, 100], "site": list("abaaab")}
    found = lines(balance(X, list("xxxyyy")))
    assert found[:2] == ["x y difference by chance", "rows 3 3"]
    assert [line.rsplit(" ", 2)[0] for line in found[2:]] == [
        "age 25.0 (7.1) 70.0 (30.0)",
        "missing 1 (33.3%) 0 (0.0%)",
        "site",
        "a 2 (66.7%) 2 (66.7%)",
        "b 1 (33.3%) 1 (33.3%)",
    ]


def test_every_column_gets_a_line_before_any_gets_two():
    rng, folds = np.random.default_rng(0), np.arange(900) % 2
    X = {f"c{j}": rng.choice([f"v{k}" for k in range(15 * j + 2)], 900) for j in range(6)}
    X |= {"age": rng.normal(size=900), "off": folds + rng.normal(size=900)}
    report = balance(X, folds)
    for limit in (8, 9, 40):
        names = [line.split()[0].rstrip(":") for line in lines(report, max_features=limit)]
        assert [name for name in names if name in X] == list(X)
    assert [line.split()[0] for line in lines(report, max_features=1)[2:]] == ["off"]
    assert "1 least alike of 8 columns" in report.table(max_features=1)
    assert len(lines(report, max_features=None)) == 2 + 6 + len(report.features)


def test_nearly_unique_text_is_left_out_but_for_its_common_values():
    pd = pytest.importorskip("pandas")
    tickets = [f"T{t}" for t in np.random.default_rng(0).integers(0, 400, 300)]
    X = {"ticket": tickets, "remark": ["none"] * 60 + tickets[60:], "age": np.arange(300.0)}
    with pytest.warns(UserWarning, match="'ticket' is left out: it has fewer than two rows"):
        assert balance(X, np.arange(300) % 2).features == ("remark = none", "age")
    report = balance(X | {"ticket": pd.Categorical(tickets)}, np.arange(300) % 2)
    assert report.features == ("remark = none", "age")
    assert "most values are unique: ticket." in str(report)


@pytest.mark.parametrize(
    ("values", "cell"),
    [
        (np.array([2007.0, 2008, 2009]), "2008.00 (1.00)"),
        (np.array([1, 2, 3]) * 1.5e-9, "3e-09 (1.5e-09)"),
        (np.array([1, 2, 3]) * 5e307, "1e+308 (5e+307)"),
        (np.datetime64("2020-01-01") + np.array([0, 50, 100]), "2020-02-20 (50.0 days)"),
        (np.array([60, 120, 180], "m8[s]"), "0:02:00 (0:01:00)"),
    ],
)
def test_cells_suit_their_column(values, cell):
    report = balance({"v": np.tile(values, 2), "w": np.arange(6.0)}, [0, 0, 0, 1, 1, 1])
    assert lines(report)[2].startswith(f"v {cell} {cell}")
    assert "nan" not in report._repr_html_() and "inf" not in report._repr_html_()


def test_wide_letters_keep_the_columns_straight():
    table = str(balance({"k": ["表表", "abcd", "e\u0301e\u0301ee"] * 2}, [0, 0, 0, 1, 1, 1]))
    rows = [line.replace("表", "xx").replace("\u0301", "") for line in table.splitlines()]
    assert len({len(row) for row in rows if "33.3%" in row}) == 1
