"""What the user can say about a file, and how messages name it."""

import codecs
import dataclasses
import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

from spencer._files._system import quoted

FORMATS = ("mtx", "npy", "npz", "hgr", "sets", "csv", "tsv", "xlsx", "parquet", "hb")
DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

_TABLE = {"row_names", "decimal", "columns", "exclude", "fill", "dates", "missing"}
_LAYOUT = {"header", "ignore_lines", "all_lines"}
_APPLIES = {
    "csv": {*_TABLE, *_LAYOUT, "delimiter"},
    "tsv": {*_TABLE, *_LAYOUT, "delimiter"},
    "xlsx": {*_TABLE, *_LAYOUT, "sheet"},
    "parquet": _TABLE,
    "sets": {"delimiter", "ignore_lines"},
}


@dataclasses.dataclass
class Options:
    """The keywords of `spencer.read`. None leaves a question to be answered from the file."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    ignore_lines: Collection[int] | None = None
    columns: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    fill: float | None = None
    missing: Collection[str] | None = None
    sheet: str | None = None
    all_lines: bool | None = None
    dates: str | None = None
    command_line: bool = False

    def __post_init__(self) -> None:
        self._require("format", self.format in FORMATS, f"one of {', '.join(FORMATS)}")
        self._require("decimal", self.decimal in (".", ","), "'.' or ','")
        for name in ("header", "row_names", "all_lines"):
            self._require(name, isinstance(getattr(self, name), bool), "True, False or None")
        finite = isinstance(self.fill, numbers.Real) and math.isfinite(self.fill)
        self._require("fill", finite, "a finite number")
        self._require("encoding", _is_encoding(self.encoding), "a text encoding, such as cp1251")
        if isinstance(self.delimiter, str):
            self.delimiter = DELIMITERS.get(self.delimiter, self.delimiter)
        mark = self.delimiter
        single = isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n'
        self._require("delimiter", single, "one character, 'tab' or 'space'")
        lines = _holds(self.ignore_lines, numbers.Integral) and min(self.ignore_lines or [1]) > 0
        self._require("ignore_lines", lines, "a list of line numbers, counted from 1")
        for name in ("columns", "exclude"):
            self._require(name, _holds(getattr(self, name), str), "a list of column names")
        self._require("missing", _holds(self.missing, str), "a list of texts")
        if self.missing is not None:
            self.missing = {spelling.strip().lower() for spelling in self.missing}
        self._require("sheet", isinstance(self.sheet, str), "a sheet's name")

    def spell(self, name: str, value: Any = ...) -> str:
        """An option as its user would type it, in Python or in a shell, with a value if given."""
        if not self.command_line:
            return name if value is ... else f"{name}={value!r}"
        flag = name.replace("_", "-")
        if value is ... or isinstance(value, bool):
            return f"--{flag}" if value else f"--no-{flag}"
        word = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        return f"--{flag} {quoted(word)}"

    def either(self, name: str, *values: Any) -> str:
        return " or ".join(self.spell(name, value) for value in values)

    def unused_by(self, format: str) -> list[str]:
        unused = set().union(*_APPLIES.values()) - _APPLIES.get(format, set())
        return [self.spell(name) for name in sorted(unused) if getattr(self, name) is not None]

    def _require(self, name: str, valid: bool, wanted: str) -> None:
        value = getattr(self, name)
        if value is not None and not valid:
            raise ValueError(f"{self.spell(name)} must be {wanted}, not {value!r}")


def _holds(items: Any, kind: Any) -> bool:
    listed = isinstance(items, list | tuple | set | frozenset | range)
    return listed and all(isinstance(item, kind) for item in items)


def _is_encoding(name: Any) -> bool:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True
