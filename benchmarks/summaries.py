"""Derives the short tables of the README and of docs/benchmarks.md from that page's long ones.

It measures nothing. run.py ends by calling it, and it can also be run by itself.
"""

import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pages import BENCHMARKS, README, read_table, with_table

_LEVEL_FIGURES, _LEVEL_TIMES = 1.05, 4 / 3  # ratios within which neither tool is called ahead
_FIGURE = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_OURS = re.compile(r"(auto|jss),|Default|`(split|sample|thin|order|Walk|BalancedKFold|spencer\.)")
_HEADER = ["Problem", "Measure", "spencer", "Best other tool", "Its result", "spencer is"]

Tables = Callable[[str], list[dict[str, str]]]
Rows = Iterator[list[str]]


class Run(NamedTuple):
    figure: str  # as the long table has it; lower is better, and "" means that only time counts
    milliseconds: float | None

    def rank(self) -> tuple[float, float]:
        return _value(self.figure or "0"), self.milliseconds or 0

    def __str__(self) -> str:
        if (time := self.milliseconds) is None:
            return self.figure
        amount, unit = (time, "ms") if time < 995 else (time / 1000, "s")
        return f"{self.figure} in {float(f'{amount:.2g}'):g} {unit}".removeprefix(" in ")


def _value(figure: str) -> float:
    return float(figure.replace(",", "").removesuffix("%"))


def _parsed(cell: str) -> Run:
    """Of a cell such as "52 (50–54) in 167 ms", whose range is dropped."""
    time = re.search(f"({_FIGURE}) ms$", cell)
    return Run(re.findall(f"{_FIGURE}%?", cell)[0], _value(time[1]) if time else None)


def _column(table: list[dict[str, str]], problem: str) -> dict[str, Run]:
    """Of a table with a row for each method, and a column for each problem."""
    cells = {row["Method"]: row.get(problem, "") for row in table}
    return {method: _parsed(cell) for method, cell in cells.items() if " in " in cell}


def _rows_of(table: list[dict[str, str]], problem: str) -> list[dict[str, str]]:
    return [row for row in table if next(iter(row.values())) == problem]


def _block(table: list[dict[str, str]], problem: str, measure: str) -> dict[str, Run]:
    """Of a table whose rows hold a problem, a method, its measures and its time."""
    method = next(heading for heading in table[0] if heading in ("Method", "Design", "Tool"))
    time = next(heading for heading in table[0] if heading.startswith(("ms", "Seconds")))
    unit = 1000 if time == "Seconds" else 1
    rows = _rows_of(table, problem)
    return {row[method]: Run(row[measure], unit * _value(row[time])) for row in rows}


def _judged(ours: float, theirs: float, level: float, words: tuple[str, str, str]) -> str:
    return words[0 if ours * level < theirs else 2 if theirs * level < ours else 1]


def _versus(problem: str, measure: str, runs: dict[str, Run], own: str) -> list[str]:
    """Our method `own` beside the other tool that got the lowest figure, or got it sooner."""
    if not runs:
        print(f"No long table has {problem}. Was it run without the public data?")
        return []
    others = [name for name in runs if not _OURS.match(name)]
    best = min(others, key=lambda name: runs[name].rank())
    ours, theirs, verdicts = runs[own], runs[best], []
    if ours.figure:
        figures = _value(ours.figure), _value(theirs.figure)
        verdicts.append(_judged(*figures, _LEVEL_FIGURES, ("better", "level", "**worse**")))
    if ours.milliseconds and theirs.milliseconds:
        times = ours.milliseconds, theirs.milliseconds
        verdicts.append(_judged(*times, _LEVEL_TIMES, ("faster", "as fast", "slower")))
    return [problem, measure, str(ours), best, str(theirs), ", ".join(verdicts)]


def _coloring(tables: Tables) -> Rows:
    for problem in ("Signs 512²", "Signs 4096²", "Halfplanes 512²", "Degree 16, 100,000²"):
        yield _versus(problem, "Discrepancy", _column(tables("peers"), problem), "auto, effort 1")
    (row,) = _rows_of(tables("dense"), "MNIST, pixels by pictures")
    runs = {name: _parsed(row[name]) for name in ("Default", "Cosh greedy", "Best of 100 random")}
    yield _versus(f"MNIST pictures, {row['Shape']}", "Discrepancy", runs, "Default")
    (row,) = _rows_of(tables("proofs"), "ibm01")
    runs = {name: _parsed(row[name]) for name in ("Default", "CP-SAT")}
    yield _versus(f"The circuit ibm01, {row['Shape']}", "Discrepancy", runs, "Default")
    (row,) = _rows_of(tables("partitions"), "100 × 10")
    runs = {"Default": _parsed(row["Default"]), "Published by others": _parsed(row["Their result"])}
    yield _versus("100 vectors of length 10", "Discrepancy", runs, "Default")


def _beside_scikit_learn(tables: Tables) -> Rows:
    for problem in ("Gaussian 1000 × 5", "Swiss census"):
        runs = _column(tables("distributions"), problem)
        yield _versus(f"{problem}, ten folds", "Distance", runs, '`split`, `"distribution"`')
    for problem, title in {
        "200, mixed": "200 subjects of mixed classes, five folds",
        "20, of one class each": "20 subjects of one class each, five folds",
    }.items():
        runs = _block(tables("subjects"), problem, "Distance")
        yield _versus(title, "Distance", runs, "`BalancedKFold`")
    (row,) = _rows_of(tables("split-times"), "1,000,000 × 10")
    runs = {
        "`split`": Run("", _value(row["ms"])),
        "`StratifiedKFold`, on one column": Run("", _value(row["scikit-learn's ms"])),
    }
    yield _versus(f"{row['Table']}, five folds", "Time", runs, "`split`")


def _splitting(tables: Tables) -> Rows:
    yield from _beside_scikit_learn(tables)
    runs = _column(tables("folds"), "delicious")
    yield _versus("The 983 tags of delicious, five folds", "Miscount", runs, "`split`")


def _loads(tables: Tables) -> Rows:
    for row in tables("totals"):
        runs = {name: Run(row[name], None) for name in ("Longest first", "Karmarkar–Karp")}
        runs["`split`"] = Run(row["`split`"], _value(row["ms of `split`"]))
        yield _versus(row["Loads"], "Excess", runs, "`split`")


def _trials(tables: Tables) -> Rows:
    for subjects in ("20", "200"):
        for outcome in ("Linear", "Nonlinear", "Worst"):
            runs = _block(tables("trials"), subjects, outcome)
            problem = f"{subjects} subjects, {outcome.lower()} outcome"
            yield _versus(problem, "Variance", runs, "`split`")


def _dask(tables: Tables) -> Rows:
    for column, measure in {"Class": "Miscount", "Means": "Gap of means"}.items():
        runs = _block(tables("dask"), "20,000,000", column)
        yield _versus("20,000,000 rows, 80 : 20", measure, runs, "`spencer.dask.split`")


def _sampling(tables: Tables) -> Rows:
    for problem, title in {
        "MU284; SS82": "MU284",
        "swissmunicipalities; P00BMTOT": "Swiss census",
    }.items():
        for measure in ("Worst balanced total", "Held-out total"):
            yield _versus(title, measure, _block(tables("samples"), problem, measure), "`sample`")
    runs = {
        row["Method"]: Run(row["Unevenness on a map"], _value(row["ms"]))
        for row in tables("sample-spreads")
    }
    yield _versus("50 of 1000 places", "Unevenness", runs, '`sample`, `"joint"`')


def _thinning(tables: Tables) -> Rows:
    for problem in ("Ten blobs, 4096 × 2, to 64", "Log-normal 4096 × 10, to 64"):
        for measure in ("Energy distance", "A column's KS"):
            yield _versus(problem, measure, _block(tables("thinning"), problem, measure), "`thin`")


def _ordering(tables: Tables) -> Rows:
    methods = {"Largest miscount": "`order`", "Largest running sum": '`order`, `scale="none"`'}
    for problem in ("Digits, 1797 × 64", "Log-normal 3000 × 3"):
        for measure, own in methods.items():
            yield _versus(problem, measure, _block(tables("orders"), problem, measure), own)


def _streams(tables: Tables) -> Rows:
    for problem in list(tables("streams")[0])[1:]:
        yield _versus(problem, "Largest running sum", _column(tables("streams"), problem), "`Walk`")


def _coloring_methods(tables: Tables) -> Rows:
    problems = {
        "Signs 4096²": "Random signs, 4096 × 4096",
        "Halfplanes 512²": "Halfplanes, 512 × 512",
    }
    yield ["Discrepancy, on two cores", *problems.values()]
    columns = [_column(tables("peers"), problem) for problem in problems]
    for method, title in {
        "Best of 100 random": "Best of 100 random colorings",
        "Cosh greedy": "Cosh greedy",
        "Rothvoss": "Rothvoss's projection",
        "jss, effort 1": '`method="jss"`',
        "auto, effort 1": "**Default**",
        "auto, effort 10": "`effort=10`",
    }.items():
        yield [title, *(str(runs.get(method, "not run")) for runs in columns)]


_JOBS = {
    "coloring": _coloring,
    "splitting": _splitting,
    "loads": _loads,
    "trials": _trials,
    "dask": _dask,
    "sampling": _sampling,
    "thinning": _thinning,
    "ordering": _ordering,
    "streams": _streams,
}


def fresh_pages() -> dict[Path, str]:
    """The two pages, as they should be."""
    page, readme = BENCHMARKS.read_text("utf-8"), README.read_text("utf-8")
    tables = functools.partial(read_table, page)
    for job, rows in _JOBS.items():
        page = with_table(page, f"summary-{job}", [_HEADER, *filter(None, rows(tables))])
    readme = with_table(readme, "splitting", [_HEADER, *filter(None, _beside_scikit_learn(tables))])
    readme = with_table(readme, "coloring", list(_coloring_methods(tables)))
    return {BENCHMARKS: page, README: readme}


def refresh() -> None:
    for path, text in fresh_pages().items():
        path.write_text(text, "utf-8")


if __name__ == "__main__":
    refresh()
