"""The commands, their options and their help."""

import argparse
import csv
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

import spencer
from spencer._files import FORMATS
from spencer._groups import MATCHES
from spencer._reports import printable
from spencer._tables import ORDERS

_MOST_IGNORED_LINES = 10**7
_TABLE = "CSV, TSV, .xlsx or Parquet"
_FILE = f"Matrix Market, Harwell-Boeing, .npy, .npz, .hgr, one set a line (.dat, .sets), {_TABLE}"
_OUTPUT = "write here, in the format that the extension names"
_EXAMPLES = {
    "split": [
        "spencer split mice.csv --labels control,low,high -o out.csv --report report.html",
        'spencer split people.csv --sizes 0.8,0.2 --labels train,test -o "people-{group}.csv"',
        "spencer split visits.csv --sizes 5 --keep-together patient --exclude outcome -o out.csv",
        "spencer split enrolled.csv --labels drug,placebo --fixed arm --match joint -o out.csv",
    ],
    "balance": [
        "spencer balance trial.csv --by arm",
        "spencer balance trial.xlsx --by arm --exclude outcome --report report.html",
    ],
    "sample": [
        "spencer sample towns.csv --size 50 -o out.csv",
        "spencer sample towns.csv --chances p --strata region -o out.csv",
    ],
    "thin": [
        "spencer thin draws.csv --size 200 -o out.csv --plot chosen.png",
        'spencer thin draws.csv --size 200 --kernel gaussian -o "draws-{group}.csv"',
    ],
    "order": [
        "spencer order runs.csv --sort -o out.csv --plot gaps.png",
        "spencer order loads.csv --scale none --weights mass=2 -o out.csv",
    ],
    "color": [
        "spencer color matrix.mtx -o signs.txt",
        "spencer color teams.sets --names --plot sums.png",
        "spencer color baskets.dat --transpose --effort 10 --seed 1",
        "cat matrix.csv | spencer color - --json",
    ],
    "check": [
        "spencer check matrix.mtx signs.txt",
        "spencer color matrix.mtx | spencer check matrix.mtx -",
    ],
    "demo": ["spencer demo", "spencer demo --plot sums.png"],
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -9,-99 is no option

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"spencer: {printable(message)} (see '{self.prog} --help')\n")


def parser() -> argparse.ArgumentParser:
    main = _Parser(
        prog="spencer",
        description="Splits tables into groups that look alike; colors matrices and set systems.",
        **_style([examples[0] for examples in _EXAMPLES.values()]),
    )
    main.add_argument("--version", action="version", version=f"spencer {spencer.__version__}")
    commands = main.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, usage: str, purpose: str, plotted: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            prog=f"spencer {name}",
            usage=f"%(prog)s {usage}[options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            **_style(_EXAMPLES[name]),
        )
        if plotted:
            what = f"draw {plotted} to a .png, .svg or .pdf"
            sub.add_argument("--plot", metavar="IMAGE", help=what)
        return sub

    sums, means = "the row sums", "each group's means"
    _split(command("split", "TABLE ", "split a table's rows into groups that look alike", means))
    _balance(command("balance", "TABLE --by COLUMN ", "say how alike a table's groups are", means))
    _sample(command("sample", "TABLE ", "draw a random sample that matches the whole table"))
    best, gaps = "the chosen rows among all", "how far the first rows are from all rows"
    _thin(
        command("thin", "TABLE --size N ", "choose a few rows that best represent all rows", best)
    )
    _order(
        command("order", "TABLE ", "order rows so that the first n are like all, for any n", gaps)
    )
    _color(command("color", "FILE ", "give each column a sign, so that row sums are small", sums))
    _check(command("check", "FILE COLORING ", "recompute a coloring's discrepancy", sums))
    demo = command("demo", "", "show a split and a coloring, each beside chance", sums)
    demo.add_argument("--seed", type=_at_least(0, int), default=0, metavar="N", help="default: 0")
    return main


def _style(examples: list[str]) -> dict[str, Any]:
    return {
        "epilog": "\n  ".join(["examples:", *examples]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # or each new option could break someone's script
    }


def _color(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("file", metavar="FILE", help=f"{_FILE}; - for standard input")
    add("-o", "--output", metavar="OUT", help=_OUTPUT)
    add("--names", action="store_true", help="print CSV of each column's name and sign")
    add("--json", action="store_true", help="print one object with the signs and the summary")
    methods = f"{', '.join(spencer.METHODS)} (default: auto)"
    add("--method", choices=spencer.METHODS, default="auto", metavar="NAME", help=methods)
    _search(sub)
    _reading(sub, as_matrix=True)


def _check(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("file", metavar="FILE", help=f"{_FILE}; - for standard input")
    add("coloring", metavar="COLORING", help="any output of 'spencer color'; - for standard input")
    add(
        "--worst",
        type=_at_least(0, int),
        default=5,
        metavar="N",
        help="list the N worst rows (default: 5)",
    )
    add("--json", action="store_true", help="print one object")
    _reading(sub, as_matrix=True)


def _rows(sub: argparse.ArgumentParser, new_column: str, has_groups: bool = True) -> None:
    add = sub.add_argument
    add("file", metavar="TABLE", help=f"{_TABLE}, or any matrix; - for standard input")
    parts = f"{_OUTPUT}; with {{group}} in the name, a file for each group"
    add("-o", "--output", metavar="OUT", help=parts if has_groups else _OUTPUT)
    add(
        "--json",
        action="store_true",
        help="print one object: the result, and how columns were read",
    )
    add("--name", help=f"the name of the new column (default: {new_column})")


def _report(sub: argparse.ArgumentParser) -> None:
    page = "write the report, with drawings, as one web page"
    sub.add_argument("--report", metavar="FILE.html", help=page)


def _balance(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("file", metavar="TABLE", help=f"{_TABLE}; - for standard input")
    add("--by", **_ONE_NAME, required=True, help="the column that holds each row's group")
    add("--labels", **_NAMES, help="the groups, in the order to show them")
    add("--json", action="store_true", help="print one object in place of the report")
    _report(sub)
    _reading(sub, as_matrix=False)
    sub.set_defaults(output=None)


def _sample(sub: argparse.ArgumentParser) -> None:
    _rows(sub, "sampled")
    _report(sub)
    add = sub.add_mutually_exclusive_group(required=True).add_argument
    add("--size", type=_at_least(0, int), metavar="N", help="rows to draw, with equal chances")
    add("--chances", **_ONE_NAME, help="the column with each row's chance of being drawn, 0 to 1")
    add = sub.add_argument
    add("--proportional-to", **_ONE_NAME, help="with --size: chances follow this column's values")
    alike = (
        "what the sample must match: each column's mean (means, the default), its whole "
        "distribution (distribution), or also how the columns vary together (joint)"
    )
    add("--match", choices=MATCHES, default="means", metavar="WHAT", help=alike)
    _design(sub)
    _search(sub)
    _reading(sub, as_matrix=False)


def _split(sub: argparse.ArgumentParser) -> None:
    _rows(sub, "group")
    _report(sub)
    add = sub.add_argument
    sizes = (
        "a number of groups, shares such as 0.8,0.2, or counts (default: one for each label, or 2)"
    )
    add("--sizes", type=_sizes, help=sizes)
    add("--labels", **_NAMES, help="what to call the groups (default: 0,1,...)")
    alike = (
        "what the groups must share: each column's whole distribution (distribution, the default), "
        "only its mean (means), or also how the columns vary together (joint)"
    )
    add("--match", choices=MATCHES, metavar="WHAT", help=alike)
    _column_weights(sub)
    add("--keep-together", **_NAMES, help="rows that agree in these columns share a group")
    add("--apart", **_NAMES, help="rows that agree in these columns go to different groups")
    add("--apart-any", **_NAMES, help="like --apart, for rows that agree in any one column")
    add("--fixed", **_ONE_NAME, help="the column with the groups that some rows must keep")
    add("--size-by", **_ONE_NAME, help="measure a group's size by its total of this column")
    slack = "let sizes be off by this share, if that makes groups more alike (default: 0)"
    add("--slack", type=_share, default=0.0, metavar="SHARE", help=slack)
    add(
        "--unbiased",
        action="store_true",
        help="give all rows the same chance of each group, as a trial needs",
    )
    add("--spread", action="store_true", help="balance variances as well as means")
    _design(sub)
    _search(sub)
    _reading(sub, as_matrix=False)


def _thin(sub: argparse.ArgumentParser) -> None:
    _rows(sub, "chosen")
    _report(sub)
    add = sub.add_argument
    add("--size", type=_at_least(0, int), required=True, metavar="N", help="rows to choose")
    kernel = "how likeness is measured: energy (default) or gaussian"
    add("--kernel", choices=("energy", "gaussian"), default="energy", metavar="NAME", help=kernel)
    width = "the width of the Gaussian kernel (default: from the median distance between rows)"
    add("--bandwidth", type=_bandwidth, metavar="X", help=width)
    _scale(sub)
    _search(sub)
    _reading(sub, as_matrix=False)


def _order(sub: argparse.ArgumentParser) -> None:
    _rows(sub, "place", has_groups=False)
    sub.add_argument("--sort", action="store_true", help="write the rows in their new order")
    _column_weights(sub)
    _scale(sub)
    _search(sub)
    _reading(sub, as_matrix=False)


def _column_weights(sub: argparse.ArgumentParser) -> None:
    weights = "how much some columns matter (default: 1 each)"
    sub.add_argument("--weights", type=_weights, action="extend", metavar="A=2,B=0.5", help=weights)


def _scale(sub: argparse.ArgumentParser) -> None:
    scale = (
        "how columns are put on one scale: auto (default); standard, which weighs rare classes "
        "more; or none, for raw values"
    )
    choices = ("auto", "standard", "none")
    sub.add_argument("--scale", choices=choices, default="auto", metavar="HOW", help=scale)


def _design(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("--strata", **_NAMES, help="rows that agree in these columns are divided in proportion")
    add(
        "--randomness",
        type=_share,
        metavar="SHARE",
        help="the share of rows placed purely at random",
    )
    draws = "add N more independent results to the JSON, for a randomization test"
    add("--draws", type=_at_least(1, int), metavar="N", help=draws)


def _search(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("--seed", type=_at_least(0, int), metavar="N", help="repeats a run (default: a new one)")
    effort = "search X times as long; inf uses all of --time-limit (default: 1)"
    add("--effort", type=_effort, default=1.0, metavar="X", help=effort)
    limit = "stop the search after this long, and keep the best result so far"
    add("--time-limit", type=_at_least(0, float), metavar="SECONDS", help=limit)
    add("--threads", type=_at_least(1, int), metavar="N", help="the most threads to use")


def _reading(sub: argparse.ArgumentParser, as_matrix: bool) -> None:
    sub.add_argument(
        "-q", "--quiet", action="store_true", help="print no summary, notes or progress"
    )
    add = sub.add_argument_group("reading the file").add_argument
    yes_or_no = argparse.BooleanOptionalAction
    add("--transpose", action="store_true", help="swap rows and columns")
    add("--format", type=str.lower, choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    add("--encoding", metavar="NAME", help="such as cp1251 (default: UTF-8, then Windows-1252)")
    add("--delimiter", metavar="MARK", help="one character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--header", action=yes_or_no, help="whether the first row holds names")
    add("--sheet", metavar="NAME", help="the sheet of a workbook to read (default: the first)")
    add("--all-lines", action="store_const", const=True, help="take no line for a title or a total")
    add(
        "--ignore-lines",
        type=_lines,
        action="extend",
        metavar="LINES",
        help="skip lines, as in 1-3,40",
    )
    add("--columns", **_NAMES, help="use only these columns, by name or by number from 1")
    add("--exclude", **_NAMES, help="leave these columns out")
    missing = "the spellings of a missing value, in place of the usual ones"
    add("--missing", type=_cells, action="extend", metavar="NA,-99", help=missing)
    if as_matrix:
        add("--row-names", action=yes_or_no, help="whether the first column holds names")
        add("--fill", type=float, metavar="NUMBER", help="the number to use for missing values")
    else:
        add(
            "--numeric",
            **_NAMES,
            help="read these columns as numbers, and any text in them as missing",
        )
        add(
            "--categorical",
            **_NAMES,
            help="read these columns as classes, even if they hold numbers",
        )
        add("--dates", choices=ORDERS, help="whether the day, the month or the year comes first")


def _at_least(least: int, kind: type) -> Callable[[str], Any]:
    def convert(word: str) -> Any:
        value = _parsed(word, kind)
        if not value >= least:
            what = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"expected {what}, {least} or more, not {word!r}")
        return value

    return convert


def _parsed(word: str, kind: type) -> Any:
    try:
        return kind(word)
    except ValueError:
        return math.nan


def _effort(word: str) -> float:
    if not _parsed(word, float) > 0:
        raise argparse.ArgumentTypeError(f"expected a positive number or inf, not {word!r}")
    return float(word)


def _bandwidth(word: str) -> float:
    if not 0 < _parsed(word, float) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a positive number, not {word!r}")
    return float(word)


def _share(word: str) -> float:
    share = _parsed(word.removesuffix("%"), float) / (100 if "%" in word else 1)
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"expected a share such as 0.05 or 5%, not {word!r}")
    return float(share)


def _sizes(word: str) -> int | list[float]:
    if 1 <= _parsed(word, int) < 2**62:
        return int(word)
    parts = [part.strip() for part in word.split(",")]
    sizes = [_parsed(part.removesuffix("%"), float) / (100 if "%" in part else 1) for part in parts]
    if len(sizes) < 2 or not all(0 < size < math.inf for size in sizes):
        raise argparse.ArgumentTypeError(
            f"expected a number of groups such as 5, or sizes such as 0.8,0.2, not {word!r}"
        )
    return sizes


def _cells(word: str) -> list[str]:
    return next(csv.reader([" ".join(word.splitlines())], skipinitialspace=True), []) or [""]


def _weights(word: str) -> list[tuple[str, float]]:
    pairs = [
        (cell.rpartition("=")[0], _parsed(cell.rpartition("=")[2], float)) for cell in _cells(word)
    ]
    if not all(name and 0 <= weight < math.inf for name, weight in pairs):
        raise argparse.ArgumentTypeError(f"expected weights such as age=2,site=0.5, not {word!r}")
    return pairs


def _names(word: str) -> list[str]:
    names = _cells(word)
    if not all(names):
        raise argparse.ArgumentTypeError(f"expected names between commas, not {word!r}")
    return names


def _lines(word: str) -> list[int]:
    lines: list[int] = []
    for part in word.split(","):
        match = re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", part.strip())
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= _MOST_IGNORED_LINES or not span[0]:
            raise argparse.ArgumentTypeError(f"expected lines such as 1-3,40, not {word!r}")
        lines += span
    return lines


_NAMES: dict[str, Any] = {"type": _names, "action": "extend", "metavar": "A,B"}
_ONE_NAME: dict[str, Any] = {"nargs": 1, "metavar": "COLUMN"}
