"""`order`: an order of a table's rows in which every beginning looks like the whole."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._groups._matching import match_table, read_weights
from spencer._groups._search import Search
from spencer._groups._selection import Scale, check_scale, select
from spencer._inputs import Progress, check_budget
from spencer._tables import Aim, as_table

# Rows; extreme values are capped as for a group this small, so that a few neighbors can make up for
# one.
_SHORT_STRETCH = 32


def order(
    X: Any,
    *,
    scale: Scale = "auto",
    weights: Any = None,
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Order the rows of X so that every beginning, and so every stretch, looks like all of X.

    A beginning is the first k rows, for any k. So the new table can be cut off anywhere, or cut
    into batches, and each part stands for the whole.

    Parameters
    ----------
    X
        Any table that `split` takes.
    scale
        "auto" matches each column's distribution and each class's count. "standard" weighs rare
        classes more. "none" takes all values as they are, and keeps the largest running sum of the
        centered rows small, which is Steinitz's problem.
    weights
        How much each column matters, as for `split`.
    rng, effort, time_limit, threads, progress
        As for `spencer.solve`. A search cut short still gives every row once. The discrepancy that
        `progress` gets is always infinity.

    Returns
    -------
    An int64 array with each row's number once: `X[order(X)]` is the new table.

    Examples
    --------
    A third of the rows are from the south, and so is one in each three of the new order.

    >>> sites = np.array(["north"] * 4 + ["south"] * 2)
    >>> sites[spencer.order(sites, rng=0)].tolist()
    ['north', 'south', 'north', 'north', 'south', 'north']
    """
    check_scale(scale)
    check_budget(effort, time_limit, threads, progress)
    search = Search.of(rng, effort, time_limit, threads, progress)
    table = as_table(X)
    column_weights, chosen = read_weights(weights, table)
    table = dataclasses.replace(table, chosen=chosen) if chosen else table
    if table.rows < 2:
        return np.arange(table.rows, dtype=np.int64)
    # A table's only column is prepared as for two halves. In groups that large, whole numbers that
    # are classes need only be counted, and classes alone have an exact method.
    is_alone = np.count_nonzero(column_weights) == 1
    short = table.rows // 2 if is_alone else min(table.rows // 2, _SHORT_STRETCH)
    match = "means" if scale == "none" else "distribution"
    aim = Aim(match, np.array([table.rows - short, short]), scale, keeps_classes=False)
    with search.watch:
        encoded = match_table(table, column_weights, aim, threads).encoded
        if scale == "none":
            encoded.traits[:] = 0  # a class's count then weighs no more than any other sum
        return select(search, functools.partial(_core.order, encoded))
