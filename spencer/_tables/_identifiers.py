"""Tells whole numbers that name things from those that measure them."""

import re

import numpy as np
from numpy.typing import NDArray

_NAMES_OF_NAMES = {"", "id", "index", "row", "rowname", "rownames", "name", "names"}
_NAMES_OF_NAMES |= {"unnamed: 0", "__index_level_0__"}  # from pandas
_IDENTIFIER = re.compile(
    r"(^| )(id|uid|uuid|idx|zip|zipcode|postcode|plz|fips|ssn|isbn|phone|telephone|fax)$"
    r"|^id |^(user|patient|subject|sample|study|case|record|customer|item|person)id$"
    r"|(zip|post|postal|phone|telephone) ?(code|number|no)$"
    r"|^(?!.*\b(of|lines?|loc|bytes)\b).+ code$|(^| )(sku|ean|upc|(part|product) (number|no))$"
)
# Things that are given a number each, unlike the "copy number" that counts them.
_NUMBERED = re.compile(
    r"(^| )(account|acct|order|invoice|receipt|ticket|serial|customer|client|member|employee"
    r"|student|patient|policy|card|reference|ref|registration|tracking) ?(number|num|nbr|no|nr|#)$"
    r"|(^| )(mrn|iban)$"
)
# These also name amounts, as in "lines of code", so the values must agree.
_PERHAPS_IDENTIFIER = re.compile(
    r"(^| )(#|no|nr|num|nbr|number|account|acct|code|key|obs"
    r"|subject|patient|participant|case|record|serial)$"
)
_LONGEST_AMOUNT, _UNIX_TIME_DIGITS = 9, (10, 13, 16, 19)


def heads_names(name: str) -> bool:
    """Whether a column of this name identifies the rows."""
    return name.lower() in _NAMES_OF_NAMES


def numbers_things(name: str | None) -> bool:
    """Whether each number in a column of this name stands for one thing, and not for a class."""
    return bool(name and _NUMBERED.search(_words(name)))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|#", name)).lower()


def why_codes(name: str | None, values: NDArray[np.float64], is_written: bool) -> str | None:
    """The reason to take these whole numbers for codes, if there is one."""
    words = "" if name is None else _words(name)
    is_sure = _IDENTIFIER.search(words) or _NUMBERED.search(words)
    is_perhaps = not is_sure and _PERHAPS_IDENTIFIER.search(words)
    may_name_rows = name is not None and heads_names(name)
    if not (is_sure or is_perhaps or may_name_rows or is_written):
        return None
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    low, high = float(known.min()), float(known.max())
    digits = len(f"{low:.0f}") if low >= 0 and len(f"{low:.0f}") == len(f"{high:.0f}") else 0
    if is_sure or (is_perhaps and digits > 2):
        return "its name says that its numbers are codes"
    is_run = high - low < 2 * len(known)
    if (may_name_rows or (is_perhaps and is_run)) and len(np.unique(known)) == len(known):
        return "it numbers the rows"
    is_time = digits in _UNIX_TIME_DIGITS and high < 2.2 * 10 ** (digits - 1)
    if is_written and digits > _LONGEST_AMOUNT and not is_time and (known % 100).any():
        return f"its numbers all have {digits} digits, as codes do"
    return None
