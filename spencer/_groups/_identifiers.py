"""Reads the options that give each row one identifier, or several."""

import numbers
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer._tables import Table, as_table, as_vector, cells_of, identify, per_row


def _is_collection(cell: Any) -> bool:
    return isinstance(cell, set | frozenset | list) or (
        isinstance(cell, np.ndarray) and cell.ndim > 0
    )


class Sets(NamedTuple):
    """Row rows[i] belongs to the set codes[i], which is known by names[codes[i]]."""

    rows: NDArray[np.intp]
    codes: NDArray[np.intp]
    names: list[Any]


def _vectors(table: Table, given: Any, option: str, taken: list[int]) -> list[Any]:
    """One column or several, each given as it is or by its name. A list that has an entry for each
    row is always a column.
    """
    given = table.take(given, option, taken)
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if is_list and len(given) != table.rows:
        are_words = all(isinstance(item, str) for item in given) and given[0] in table.keys
        are_places = all(
            isinstance(item, numbers.Integral) and item in table.keys for item in given
        )
        if (are_words or are_places) and len(set(given)) == len(given):
            return [table.take(name, option, taken) for name in given]
        if all(hasattr(item, "__len__") and len(item) == table.rows for item in given):
            return list(given)
    if is_list and any(_is_collection(item) or isinstance(item, tuple) for item in given):
        return [np.fromiter(given, object)]
    if not isinstance(given, Mapping) and len(getattr(given, "shape", ())) != 2:
        return [given]
    several = as_table(given, keeps_columns=True)
    if several.sparse is not None or not several.columns:
        raise TypeError(f"{option} must hold identifiers, in one column or several")
    return list(several.columns)


def read_strata(table: Table, given: Any, taken: list[int]) -> Sets:
    """Rows that agree in all the columns are a stratum. Missing values agree with each other."""
    vectors = _vectors(table, given, "strata", taken)
    found = [per_row(_hashable(vector), "strata", table.rows) for vector in vectors]
    keys = found[0][0] + 1
    for codes, levels in found[1:]:
        keys = identify(keys * (len(levels) + 1) + codes + 1, "strata")[0]
    codes, distinct = identify(keys, "strata")
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(table.rows)
    parts = [np.fromiter([*levels, None], object)[own[examples]].tolist() for own, levels in found]
    return Sets(
        np.arange(table.rows),
        codes,
        parts[0] if len(parts) == 1 else list(zip(*parts, strict=True)),
    )


def _hashable(vector: Any) -> Any:
    """Makes each cell that is a list or a set hashable, so that it names one stratum."""
    cells = cells_of(as_vector(vector, "strata")) or []
    if not any(map(_is_collection, cells)):
        return vector
    return np.fromiter(
        (
            frozenset(c) if isinstance(c, Set) else tuple(c) if _is_collection(c) else c
            for c in cells
        ),
        object,
    )


def read_apart(table: Table, given: Any, taken: list[int]) -> Sets:
    """The sets of rows that share an identifier, and so are to be parted. An identifier in one
    column has nothing to do with an equal one in another.
    """
    all_rows, all_codes, names = [], [], list[Any]()
    for vector in _vectors(table, given, "apart", taken):
        rows, cells = np.arange(table.rows), cells_of(as_vector(vector, "apart"))
        if cells is not None and any(map(_is_collection, cells)):
            if len(cells) != table.rows:
                raise ValueError(f"apart has {len(cells)} entries, but X has {table.rows} rows")
            members = [dict.fromkeys(c if _is_collection(c) else [c]) for c in cells]
            rows = np.repeat(rows, [len(own) for own in members])
            codes, levels = identify(
                np.fromiter((name for own in members for name in own), object), "apart"
            )
        else:
            codes, levels = per_row(vector, "apart", table.rows)
        is_shared = np.append(np.bincount(codes + 1, minlength=len(levels) + 1)[1:] > 1, False)
        all_rows.append(rows[is_shared[codes]])
        all_codes.append(len(names) + (np.cumsum(is_shared) - 1)[codes[is_shared[codes]]])
        names += [levels[at] for at in np.flatnonzero(is_shared).tolist()]
    return Sets(np.concatenate(all_rows), np.concatenate(all_codes), names)
