"""What a report has a line for: each column of numbers, and each class."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._tables import (
    FEW_CLASSES,
    Census,
    ColumnModel,
    Levels,
    Numbers,
    Table,
    common_levels,
    read_table,
    sparse_columns,
)


@dataclasses.dataclass(frozen=True)
class Features:
    """A table's features. The dense columns of numbers are stored first, and then the sparse
    features, such as classes. `order` lists them in the order of the table's columns.
    """

    names: list[str]
    units: list[str]  # "number", "date", "duration" or "count"
    places: NDArray[np.intp]  # which of `columns` each feature comes from
    is_odd: NDArray[np.bool_]  # the feature counts missing or infinite values
    numbers: list[NDArray[np.float64]]
    sparse: Any  # a CSC array with a column for each sparse feature, divided by its `peak`
    peak: NDArray[np.float64]
    deviation: NDArray[np.float64]  # the standard deviation of each column of `sparse`
    columns: tuple[str, ...]
    left_out: tuple[str, ...] = ()  # columns of nearly unique text

    @functools.cached_property
    def order(self) -> NDArray[np.intp]:
        return np.argsort(self.places, kind="stable")


def read_features(table: Table) -> Features:
    titles = tuple(map(table.name, range(len(table.keys))))
    if table.sparse is not None:
        found = sparse_columns(table)
        is_count = found.is_label & np.isin(found.peak, (0, 1))
        units = np.where(is_count, "count", "number").tolist()
        return Features(
            list(titles),
            units,
            np.arange(len(titles)),
            np.zeros(len(titles), bool),
            [],
            found.matrix,
            found.peak,
            found.deviation,
            titles,
        )
    columns = read_table(table, range(len(table.keys)))
    census = Census.of(columns, table.rows)
    model = ColumnModel.fit(columns, census)
    is_lone = len(columns) == 1  # a report on one column has room to count each whole number
    shown = [
        found
        for found in model.levels
        if found.kind in ("named", "odd") or (found.kind == "values" and is_lone)
    ]
    shown = shown if is_lone else list(map(_without_unique_text, shown))
    left_out = tuple(titles[found.place] for found in shown if not len(found.counts))
    shown = [found for found in shown if len(found.counts) and not _is_flag(found, table.rows)]
    shown += [_ones(found) for found in model.levels if _is_flag(found, table.rows)]
    counted = {
        found.place
        for found in shown
        if found.kind == "values" and len(found.counts) <= FEW_CLASSES
    }
    is_known = (census.extents[:, 2] > 0).tolist()
    places = [
        place
        for place, known in zip(census.numbers, is_known, strict=True)
        if known and place not in counted
    ]
    numbers = [column for place in places if isinstance(column := columns[place], Numbers)]
    names, units, listed = [titles[at] for at in places], [column.unit for column in numbers], []
    is_odd = [False] * len(places)
    for levels in shown:
        name, count = titles[levels.place], len(levels.counts)
        names += (
            [name]
            if levels.kind == "values" and count == 1
            else [levels.label(name, at) for at in range(count)]
        )
        places, units = places + [levels.place] * count, units + ["count"] * count
        is_odd += [levels.kind == "odd"] * count
        rows, codes = levels.find(columns[levels.place])
        order = np.argsort(codes.astype(np.int16) if count < 2**15 else codes, kind="stable")
        order = order[len(order) - levels.counts.sum() :]
        listed.append(order if rows is None else rows[order])
    counts = np.concatenate([[0], *(levels.counts for levels in shown)])
    indices = np.concatenate([np.empty(0, np.intp), *listed])
    sparse = sp.csc_array(
        (np.ones(len(indices)), indices, np.cumsum(counts)), (table.rows, len(counts) - 1)
    )
    shares = counts[1:] / table.rows
    return Features(
        names,
        units,
        np.array(places, np.intp),
        np.array(is_odd, bool),
        [column.values for column in numbers],
        sparse,
        np.ones(len(shares)),
        np.sqrt(shares * (1 - shares)),
        titles,
        left_out,
    )


def _without_unique_text(found: Levels) -> Levels:
    """Drops classes that hardly repeat, which would fill the report with lines of one row. Unlike
    `split`, it does so even if the caller chose the column, or stored it as a category.
    """
    if found.kind != "named":
        return found
    common = common_levels(found.counts)
    levels = [found.levels[at] for at in common.tolist()]
    return dataclasses.replace(found, levels=levels, counts=found.counts[common])


def _is_flag(levels: Levels, rows: int) -> bool:
    return levels.is_binary and levels.counts.sum() == rows


def _ones(flag: Levels) -> Levels:
    """A column of zeros and ones needs only one line, which has the column's name."""
    return dataclasses.replace(flag, levels=flag.levels[1:], counts=flag.counts[1:])
