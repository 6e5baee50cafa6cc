import io
import sys

import numpy as np
import pytest

import spencer
from spencer import plot


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


@pytest.mark.parametrize("scale", [1, 1000, 0.37, 0, 1e-300, 1e300])
def test_row_sums_counts_every_row(ax, scale):
    rng = np.random.default_rng(0)
    A, x = rng.integers(-1, 2, (50, 40)) * scale, rng.choice([-1, 1], 40)
    assert plot.row_sums(A, x, ax=ax) is ax
    chance, found = (patch.get_data() for patch in ax.patches)
    assert chance.values.sum() == found.values.sum() == 50
    if scale in (1, 1000):
        assert found.values.tolist() == np.histogram(A @ x, found.edges)[0].tolist()
        assert ax.patches[1].get_label() == f"this coloring: {np.abs(A @ x).max():,}"
        assert "50 rows" in ax.get_title() and "dashed" in ax.get_legend().get_title().get_text()
    ax.figure.savefig(io.BytesIO(), format="svg")


def test_balance_shows_each_group_in_the_least_alike_columns(ax):
    rng = np.random.default_rng(0)
    X, folds = {f"$_{j}_$": rng.random(40) for j in range(9)}, np.tile(["_a", "$_$"], 20)
    plot.balance(X, folds, max_features=4, ax=ax)
    report = spencer.balance(X, folds)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == [report.features[at] for at in sorted(np.argsort(-report.difference)[:4])]
    for line, group in zip(ax.lines[1:], report.groups, strict=True):
        offsets = [(X[n][folds == group].mean() - X[n].mean()) / X[n].std() for n in names]
        np.testing.assert_allclose(line.get_xdata(), offsets)
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()][:2] == ["$_$", "_a"]
    assert ax.get_title().split() == str(report).split("\n\n")[0].split()
    ax.figure.savefig(io.BytesIO(), format="svg")


def test_the_band_holds_most_random_groups(ax):
    rng = np.random.default_rng(0)
    plot.balance(rng.normal(size=(3000, 5)), np.arange(3000) % 150, ax=ax)
    inside = abs(ax.lines[1].get_xdata()) < ax.patches[0].get_width() / 2
    assert inside.mean() == pytest.approx(0.95, abs=0.025)


def test_letters_that_no_font_has_get_one_warning(ax):
    X = {"größe": np.arange(8.0), "a\U0010fff0\U0010fff1": np.arange(8.0) % 3}
    with pytest.warns(UserWarning, match="no installed font") as caught:
        plot.balance(X, np.arange(8) % 2, ax=ax).figure.savefig(io.BytesIO(), format="png")
    assert len(caught) == 1 and "2 groups" in ax.get_title()
    assert {label.get_text() for label in ax.get_yticklabels()} == {"größe", "a<10FFF0><10FFF1>"}


def test_the_extra_is_named_when_matplotlib_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"spencer-discrepancy\[plot\]"):
        plot.row_sums([[1, 1]], [1, -1])
