"""The manual's examples run and print what it shows, its links hold, and its summaries are fresh.

A seed's result may differ between releases and platforms. So where an output is not the one shown,
the page runs again with other seeds, and the shown output must be one that a seed could give. What
no seed changes must agree exactly.
"""

import re
import runpy
import shutil
import sys

import manual
import pytest

MOST_RUNS = 30
NEEDS = {
    "sklearn": "sklearn",
    "as_frame": "pandas",
    "plot.": "matplotlib",
    "--plot": "matplotlib",
    "dask": "dask.dataframe",
}
FIGURE = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
# A time with the engine that won, and a choice among columns that are all but equally alike.
UNSTEADY = re.compile(r"[\d.]+ s \(method \w+|least\s+alike\s+column\s+is\s.*?\)\.", re.DOTALL)


def tokens(output):
    """Figures, words, marks and line ends. Blanks are left out, since figures set the widths."""
    return re.findall(rf"{FIGURE}|\w+|[^ ]", UNSTEADY.sub("", output))


def is_plausible(shown, seen):
    """A word must have been seen. A figure may lie outside those seen by twice their range.

    But it may not be under half of the least. Small figures are what the pages claim, and a search
    that got worse would also vary more, and so widen its own margin.
    """
    figures = [float(token.replace(",", "")) for token in seen if re.fullmatch(FIGURE, token)]
    if shown in seen or not figures or not re.fullmatch(FIGURE, shown):
        return shown in seen
    decimals = re.fullmatch(r".*\.(\d+)", shown)
    rounding = 1.5 * 10.0 ** -len(decimals[1]) if decimals else 0
    low, high = min(figures), max(figures)
    margin = 2 * (high - low)
    least = max(low - margin, low / 2) if low > 0 else low - margin
    return least - rounding <= float(shown.replace(",", "")) <= high + margin + rounding


def could_print(shown, outputs):
    wanted = tokens(shown)
    runs = [found for found in map(tokens, outputs) if len(found) == len(wanted)]
    return bool(runs) and all(map(is_plausible, wanted, zip(*runs, strict=True)))


def faults(text, tmp_path, most_runs=MOST_RUNS):
    """The outputs that a page should not show, each with the one that its own seeds give."""
    chosen, runs = list(manual.examples(text)), []
    if sys.platform == "win32":  # the commands are written for a Unix shell
        chosen = [example for example in chosen if example.language != "console"]
    doubted = {at: text[example.shown] for at, example in enumerate(chosen) if example.shown}
    while not runs or (doubted and len(runs) < most_runs):
        (folder := tmp_path / str(len(runs))).mkdir()
        runs.append(manual.run(chosen, folder, seed_shift=100 * len(runs)))
        doubted = {
            at: shown
            for at, shown in doubted.items()
            if not could_print(shown, [outputs[at] for outputs in runs])
        }
    return [(shown, runs[0][at]) for at, shown in doubted.items()]


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_examples_print_what_is_shown(page, tmp_path):
    text = page.read_text("utf-8")
    code = "\n".join(example.code for example in manual.examples(text))
    for word, package in NEEDS.items():
        if word in code:
            pytest.importorskip(package)
    if "\ncc " in code and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    for shown, printed in faults(text, tmp_path):
        assert shown == printed, "if the new output is right, run `python tests/manual.py`"


def page_that_shows(output):
    code = 'print("mean of", 400, "is", np.random.default_rng(0).normal(5, 1, 400).mean().round(2))'
    return f"```python\nimport numpy as np\n{code}\n```\n\n```text\n{output}\n```\n"


@pytest.mark.parametrize(
    ("output", "is_right"),
    [
        ("mean of 400 is 5.08", True),  # the standard error is 0.05
        ("mean of 400 is 6.00", False),
        ("mean of 401 is 5.00", False),
        ("sum of 400 is 5.00", False),
        ("mean of 400\nis 5.00", False),
    ],
)
def test_only_what_a_seed_changes_may_differ(output, is_right, tmp_path):
    assert (not faults(page_that_shows(output), tmp_path)) == is_right


def test_a_result_that_got_worse_is_noticed():
    assert could_print("discrepancy 24", ["discrepancy 26", "discrepancy 28"])
    assert not could_print("discrepancy 24", ["discrepancy 66", "discrepancy 104"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix shell")
def test_rewriting_changes_only_the_outputs(tmp_path):
    form = "A\n\n```python\nprint(6 * 7)\n```\n\n```text\n{}```\n\n"
    form += "```console\n$ echo a \\\n  b\n{}$ true\n{}```\n\n```text\nkept\n```\n"
    (page := tmp_path / "page.md").write_text(form.format("old\n", "", "old\n"))
    manual.rewrite(page)
    assert page.read_text() == form.format("42\n", "a b\n", "")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in manual.PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_short_tables_follow_from_the_long_ones(monkeypatch):
    monkeypatch.syspath_prepend(manual.ROOT / "benchmarks")
    summaries = runpy.run_path(str(manual.ROOT / "benchmarks" / "summaries.py"))
    for page, text in summaries["fresh_pages"]().items():
        assert page.read_text("utf-8") == text, "run `python benchmarks/summaries.py`"
