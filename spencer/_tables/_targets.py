"""Tables that hold what a model is to predict."""

import dataclasses
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._tables._census import Census
from spencer._tables._columns import Classes, identify, read_column
from spencer._tables._kinds import Reading
from spencer._tables._levels import FEW_CLASSES
from spencer._tables._model import ColumnModel, read_table
from spencer._tables._table import Table, as_table


def as_target(y: Any) -> Table:
    """y as a table. A single column is marked as a target, and taken as it is stored, so that class
    names such as "1.5" are not read as amounts. Text that hardly repeats is read as usual.
    """
    table = as_table(y)
    if len(table.columns) != 1:
        return table
    column = read_column(table.columns[0], "y")
    if isinstance(column, Classes) and len(column.levels) > min(
        max(FEW_CLASSES, column.known / 2), column.known - 1
    ):
        return table
    return dataclasses.replace(table, columns=[Reading(column)], is_target=True)


def class_combinations(y: Any) -> NDArray[np.intp] | None:
    """A code for each row's combination of classes, or None without several columns of classes."""
    table = as_table(y, keeps_columns=True)
    if len(table.columns) < 2:
        return None
    # The split reads these columns again, and warns then.
    with warnings.catch_warnings(action="ignore"):
        columns = read_table(table, range(len(table.columns)))
    model = ColumnModel.fit(columns, Census.of(columns, table.rows), parts=np.inf)
    classes = [levels for levels in model.levels if levels.kind in ("named", "values")]
    if len(classes) < 2 or not all(levels.is_exclusive for levels in classes):
        return None
    keys = np.zeros(table.rows, np.intp)
    for levels in classes:
        keys = identify(
            keys * (len(levels.counts) + 1) + levels.find(columns[levels.place])[1] + 1, "y"
        )[0]
    return keys
