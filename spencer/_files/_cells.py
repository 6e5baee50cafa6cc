"""Numbers and missing values, as people and spreadsheets write them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nat", "<na>", "\\n", "missing"}
    | {".", "..", "-", "--", "–", "—", "?"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
)
_WORDS = {"true": "1", "false": "0", "inf": "inf", "infinity": "inf", "∞": "inf"}
_CURRENCIES = "$€£¥₹ "


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} '’]"
    grouped = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"  # or lakhs
    return re.compile(
        rf"(?=[{decimal}]?\d)({grouped}|\d*)(?:[{decimal}](\d*))?(e[-+]?\d+)?", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def plain_number(cell: str, decimal: str) -> str | None:
    """The number as Python spells it, or None if the cell holds none with this decimal mark."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = cell.lower().replace("−", "-").replace("–", "-").strip(_CURRENCIES)
    sign = ""
    if cell.startswith("(") and cell.endswith(")"):
        sign, cell = "-", cell[1:-1]
    elif cell.startswith(("-", "+")):
        sign, cell = cell[0], cell[1:]
    elif cell.endswith("-"):
        sign, cell = "-", cell[:-1]
    if cell in _WORDS:
        return sign + _WORDS[cell]
    match = _GRAMMARS[decimal].fullmatch(cell.removesuffix("%").strip(_CURRENCIES))
    if not match:
        return None
    whole, fraction, exponent = match.groups("")
    if cell.endswith("%"):
        if exponent:
            return None
        exponent = "e-2"
    return sign + re.sub(r"\D", "", whole) + f".{fraction}".rstrip(".") + exponent


def number(cell: str, decimal: str) -> float:
    """NaN if the cell holds no number."""
    plain = plain_number(cell, decimal)
    return math.nan if plain is None else float(plain)


def is_number(cell: str) -> bool:
    return any(plain_number(cell, decimal) for decimal in ".,")


def numbers(cells: list[str], decimal: str) -> NDArray[np.float64]:
    joined = "".join(cells)
    if "_" not in joined and (decimal == "." or "." not in joined):
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    known = {cell: number(cell, decimal) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))


def evident_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            possible = [decimal for decimal in ".," if plain_number(cell, decimal)]
            if len(possible) == 1:
                return possible[0]
    return None
