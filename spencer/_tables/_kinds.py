"""Decides what kind a column is, whether it comes from a file or from a data frame."""

import dataclasses
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._tables._cells import NO_LEVEL, are_missing, is_missing
from spencer._tables._columns import Classes, Numbers, identify
from spencer._tables._identifiers import numbers_things, why_codes
from spencer._tables._written import (
    Question,
    Values,
    read_amounts,
    read_dates,
    read_times,
    usual_unit,
)

_FEW_LEVELS = 20
_NEARLY_ALL = 0.9
_LARGEST_WHOLE = 10**9  # a longer number with a point is more likely an amount than a code
_DIGIT = re.compile(r"\d")
_PADDED = re.compile(r"0\d\d+")  # but 07 is an hour or a month
_EMPTY = "it has no values"
_KINDS = {"number": "number", "date": "date", "duration": "time"}


@dataclasses.dataclass(frozen=True)
class Hints:
    """What is known about a column besides its cells."""

    name: str | None = None
    is_written: bool = False  # in a file that has no types, where people spell as they please
    can_ask: bool = False  # the caller has options with which to answer a `Question`
    is_chosen: bool = False  # by the user, so it is used if it can be
    kind: Literal["number", "category"] | None = None
    missing: Collection[str] | None = None
    dates: str | None = None
    decimal: Callable[[list[str]], str] | None = None  # finds the decimal mark of some cells


@dataclasses.dataclass(frozen=True)
class Reading:
    """How a column was read, and notes on why. `column` is None if it is left out. `absent` then
    has the rows where it is missing, which are still shared out evenly.
    """

    column: Numbers | Classes | None
    notes: tuple[str, ...] = ()
    absent: NDArray[np.intp] | None = None

    @property
    def note(self) -> str | None:
        return "; ".join(self.notes) or None

    def guess(self, name: str) -> str | None:
        """A warning, if what the column holds is set aside, or taken for something else."""
        if self.note in (None, _EMPTY) or isinstance(self.column, Classes):
            return None
        verb = "left out" if self.column is None else f"read as a {self.kind}"
        return f"column {name!r} is {verb}: {self.note}"

    @property
    def kind(self) -> str:
        if isinstance(self.column, Numbers):
            return _KINDS[self.column.unit]
        return "left out" if self.column is None else "category"


def decide(column: Numbers | Classes, hints: Hints) -> Reading:
    """Reads a column as numbers, dates, times or classes, or leaves it out.

    Text that can be read in two ways raises a `Question` if `hints.can_ask`, and else stays text.
    """
    if isinstance(column, Numbers):
        return _of_numbers(_without_codes_for_missing(column, hints.missing), hints)
    if not column.is_text:
        return _of_classes(column, dataclasses.replace(hints, is_chosen=True))
    if hints.is_written or hints.missing is not None:
        column = without_missing(column, NO_LEVEL if hints.missing is None else hints.missing)
    if hints.kind == "category" or not column.levels or _is_meant_as_classes(column, hints):
        return _of_classes(column, hints)
    try:
        return _of_text(column, hints)
    except Question as question:
        if hints.can_ask:
            raise
        return _of_classes(column, hints, str(question))


def without_missing(column: Classes, spellings: Collection[str] | None) -> Classes:
    names = [None if is_missing(text, spellings) else text for text in column.levels]
    return column.renamed(names) if None in names else column


def _without_codes_for_missing(column: Numbers, spellings: Collection[str] | None) -> Numbers:
    if not spellings or column.unit != "number":
        return column
    is_code = are_missing(column.values, spellings)
    return dataclasses.replace(column, values=np.where(is_code, np.nan, column.values))


def _is_meant_as_classes(column: Classes, hints: Hints) -> bool:
    """Whether this text is to be classes, even if it spells numbers. In a data frame, to store
    numbers as text is the way to ask for that.
    """
    if hints.is_written or hints.kind:
        return False
    return _has_few_levels(column) or all(text.lstrip("-").isdecimal() for text in column.levels)


def _has_few_levels(column: Classes) -> bool:
    return len(column.levels) <= min(_FEW_LEVELS, column.known / 2)


def _of_numbers(column: Numbers, hints: Hints, *notes: str) -> Reading:
    if all(map(math.isnan, column.values[:1])) and np.isnan(column.values).all():
        return Reading(None, (_EMPTY,), np.arange(len(column.values)))
    if column.codes is None and hints.is_written:
        column = _with_codes_if_whole(column)
    if column.codes is None or hints.kind == "number":
        return Reading(column, notes)
    if numbers_things(hints.name) and not hints.is_chosen:
        absent = np.flatnonzero(np.isnan(column.values))
        return Reading(None, ("its name says that its numbers are identifiers",), absent)
    reason = why_codes(hints.name, column.values, hints.is_written)
    if not reason and np.fmax.reduce(abs(column.values)) <= 2**53:
        return Reading(column, notes)
    codes = column.codes().without_rows(np.isnan(column.values))
    if _hardly_repeats(codes, _NEARLY_ALL) and (hints.is_chosen or not reason):
        return Reading(column, notes)
    return _of_classes(codes, hints, reason or "its numbers are too long to be amounts")


def _with_codes_if_whole(column: Numbers) -> Numbers:
    """Lets whole numbers that are stored as floats be read as codes. pandas writes the identifier
    17 as 17.0 if another is missing.
    """
    if column.unit != "number" or (np.modf(column.values[:100])[0] > 0).any():
        return column
    whole = np.nan_to_num(column.values)
    if abs(whole).max() >= _LARGEST_WHOLE or (whole != np.floor(whole)).any():
        return column
    return Numbers(column.values, codes=lambda: Classes.of(*identify(whole.astype(np.int64), "")))


def _of_classes(column: Classes, hints: Hints, *notes: str) -> Reading:
    if not column.levels:
        return Reading(None, (_EMPTY,), column.rows)
    is_wanted = hints.is_chosen or hints.kind
    if _hardly_repeats(column, 1 if is_wanted else _NEARLY_ALL):
        rows = "no two" if len(column.levels) == column.known else "hardly any"
        why = f"{rows} rows have the same value"
    elif not is_wanted and _is_like_tickets(column):
        why = "it has fewer than two rows to a value"
    else:
        return Reading(column, notes)
    return Reading(None, (*notes, why), column.rows[column.codes < 0])


def common_levels(counts: NDArray[np.intp]) -> NDArray[np.intp]:
    """The levels worth counting. That is all of them, unless they have under two rows each, as
    ticket numbers do. Then it is only those with a tenth of the rows.
    """
    rows = counts.sum()
    if len(counts) <= _FEW_LEVELS or 2 * len(counts) <= rows:
        return np.arange(len(counts))
    return np.flatnonzero(counts >= max(rows / 10, 5))


def _is_like_tickets(column: Classes) -> bool:
    is_possible = _hardly_repeats(column, 0.5)  # saves counting
    return is_possible and not len(common_levels(np.bincount(column.codes[column.codes >= 0])))


def _hardly_repeats(column: Classes, share: float) -> bool:
    return len(column.levels) >= share * column.known and column.known > 1


def _of_text(words: Classes, hints: Hints) -> Reading:
    column = without_missing(words, hints.missing)
    texts = column.levels
    unit = usual_unit(texts) or ("number" if hints.kind else None)
    if unit is None:
        return _of_words(words, hints)
    if unit == "number":
        found = read_amounts(texts, hints.decimal)
    else:
        found = read_dates(texts, hints.dates) if unit == "date" else read_times(texts)
    unread = [texts[at] for at in np.flatnonzero(np.isnan(found.values))]
    if len(unread) == len(texts):
        return _of_words(words, hints, *found.notes)
    if not hints.kind and (note := _why_not_values(column, found, unread)):
        return _of_words(words, hints, note)
    if unread:
        count = np.isnan(found.values)[column.codes[column.codes >= 0]].sum()
        others = f" and {count - 1:,} more cells count" if count > 1 else " counts"
        found.notes.append(f"{unread[0]!r:.40}{others} as missing")
    read = [texts[at] for at in np.flatnonzero(~np.isnan(found.values))]
    are_whole = all(text.removeprefix("-").isdecimal() for text in read)
    if are_whole and not hints.kind and (padded := next(filter(_PADDED.fullmatch, read), None)):
        return _of_classes(column, hints, f"numbers such as {padded!r} are codes")
    values = Numbers(
        np.append(found.values, np.nan)[column.codes], unit, (lambda: column) if are_whole else None
    )
    return _of_numbers(_without_codes_for_missing(values, hints.missing), hints, *found.notes)


def _why_not_values(column: Classes, found: Values, unread: list[str]) -> str | None:
    """Why a column with `unread` texts is a category, or None if they are only missing values.

    Grades such as 1, 2, 3+ and codes such as 17, A5 are categories. A few cells with digits that
    cannot be read may be typing errors, and raise a `Question`.
    """
    slips = [text for text in unread if _DIGIT.search(text)]
    count = len(column.levels)
    is_mixed = slips or len(unread) > 1 or 2 * len(unread) >= count
    if (is_mixed and _has_few_levels(column)) or len(slips) > max(1, count // 10):
        return f"{(slips or unread)[0]!r:.40} is no {_KINDS[found.unit]}"
    if slips:
        options = ["numeric", "categorical", "exclude"]
        choices: list[tuple[str, Any]] = [(option, ...) for option in options]
        raise Question(slips[0], f"is not a {_KINDS[found.unit]} like the others there", *choices)
    return None


def _folded(text: str) -> str:
    """Without letter case, and without the width and composition of letters."""
    return unicodedata.normalize("NFKC", text).casefold()


def _of_words(column: Classes, hints: Hints, *notes: str) -> Reading:
    if hints.is_written:
        spelled: dict[str, str] = {}
        merged = [spelled.setdefault(_folded(text), text) for text in column.levels]
        pairs = (pair for pair in zip(merged, column.levels, strict=True) if pair[0] != pair[1])
        if len(spelled) < len(merged) and not _hardly_repeats(column, _NEARLY_ALL):
            notes = (
                *notes,
                "letter case is ignored, as in {!r:.40} and {!r:.40}".format(*next(pairs)),
            )
            column = column.renamed(merged)
    return _of_classes(column, hints, *notes)
