"""Numbers and missing values, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Among categories only these are missing values: "None" and "-" are often levels.
NO_LEVEL = frozenset({"na", "n/a", "n.a.", "nan", "null", "nat", "<na>", "\\n", "#n/a", "#na"})
_MISSING = (
    NO_LEVEL
    | {"none", "missing", "-nan", ".", "..", "-", "--", "–", "—", "?"}
    | {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
)
_WORDS = {"true": "1", "false": "0", "inf": "inf", "infinity": "inf", "∞": "inf"}
_CURRENCIES = "$€£¥₹ "
_SIGN = r"[$¢-¥฿₠-⃀]"
_CODES = "usd|eur|gbp|jpy|cny|rmb|inr|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|rub|brl|mxn|zar|krw"
_AMOUNT = re.compile(
    rf"(?P<limit>[<>≤≥~≈]=?)? ?(?P<sign>[-+−(]?)"
    rf"(?P<before>[a-z]{{0,3}}{_SIGN}|(?:{_CODES}|hkd|sgd|kr|rs|rp|fr)\.?)? ?"
    r"(?P<number>[-+−]?[.,]?\d(?:[\d.,'’ ]*\d)?(?:e[-+]?\d+)?\)?) ?"
    rf"(?P<after>(?:[^\W\d_]|[°%‰]|{_SIGN})(?:[^\W\d_]|[/°%.·^ ]|{_SIGN}){{0,14}}(?:(?<=m)[23])?)?",
    re.IGNORECASE,
)
MAGNITUDES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9}


class Amount(NamedTuple):
    """A number with the signs around it: "<$21K" has the currency "$" and the unit "K", and is a
    limit.
    """

    number: str
    currency: str
    unit: str
    is_limit: bool


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} '’]"
    # The second form is India's, as in 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    return re.compile(
        rf"(?=[{decimal}]?\d)({grouped}|\d*)(?:[{decimal}](\d*))?(e[-+]?\d+)?", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: str, spellings: Collection[str] | None = None) -> bool:
    """Whether a cell stands for a missing value. `spellings`, in lower case, replace the usual."""
    if not cell or cell.lower() in (_MISSING if spellings is None else spellings):
        return True
    is_code = spellings is not None and spellings is not NO_LEVEL and cell[-1] == "0"
    return is_code and bool(are_missing(np.array(number(cell, ".")), spellings))


def are_missing(
    values: NDArray[np.float64], spellings: Collection[str] | None
) -> NDArray[np.bool_]:
    """Which numbers are codes for a missing value: "-999" stands for -999.0 too."""
    return np.isin(values, [number(text, ".") for text in spellings or ()])


def amount(cell: str) -> Amount | None:
    match = _AMOUNT.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell))
    if not match:
        return Amount(cell, "", "", False) if is_number(cell) else None
    limit, sign, currency, digits, unit = match.groups("")
    if unit == "%":
        digits, unit = digits + unit, ""
    return Amount(sign + digits, currency, unit, bool(limit)) if is_number(sign + digits) else None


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
    if cell.replace(decimal, "", 1).isdecimal():
        return float(cell.replace(",", "."))
    plain = plain_number(cell, decimal)
    return math.nan if plain is None else float(plain)


def is_number(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal() or any(plain_number(cell, mark) for mark in ".,")


def numbers(cells: list[str], decimal: str) -> NDArray[np.float64]:
    return np.array([number(cell, decimal) for cell in cells], np.float64)


def evident_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            possible = [decimal for decimal in ".," if plain_number(cell, decimal)]
            if len(possible) == 1:
                return possible[0]
    return None
