"""`thin`: the few rows of a table whose distribution is nearest that of all."""

import functools
import math
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._groups._points import (
    as_points,
    draw_in_outliers,
    measure_in_bandwidths,
    median_distance,
)
from spencer._groups._search import Search
from spencer._groups._selection import Scale, check_scale, select
from spencer._inputs import Progress, check_budget
from spencer._tables import as_table


def thin(
    X: Any,
    count: int,
    *,
    kernel: Literal["energy", "gaussian"] = "energy",
    bandwidth: float | None = None,
    scale: Scale = "auto",
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Choose `count` rows of X whose joint distribution is near that of all its rows.

    This is a best choice, and not a probability sample: some rows are far likelier than others,
    whatever the seed. For unbiased estimates, use `sample`.

    Parameters
    ----------
    X
        Any table that `split` takes.
    count
        How many rows to choose, from 0 to all.
    kernel
        How nearness is measured. "energy" lowers the energy distance: twice the mean distance
        between a chosen row and any row, less the mean distances within each of the two sets.
        "gaussian" lowers the maximum mean discrepancy under exp(−‖x − y‖² / (2·bandwidth²)).
    bandwidth
        Of the Gaussian kernel, in the units of the scaled columns. The default is the median
        distance between two rows that differ, divided by √2.
    scale
        "auto" standardizes numbers, after shrinking far outliers, and sets rows of different
        classes two standard deviations apart. "standard" standardizes numbers as they are, and
        labels too. "none" takes all values as they are.
    rng, effort, time_limit, threads, progress
        As for `spencer.solve`. A search cut short still gives `count` distinct rows. The
        discrepancy that `progress` gets is always infinity.

    Returns
    -------
    An int64 array of `count` distinct row numbers, in rising order.

    Examples
    --------
    The three of fifteen values that stand for all are the middles of its thirds.

    >>> spencer.thin(np.arange(15.0), 3, rng=0).tolist()
    [2, 7, 12]
    """
    _check_kernel(kernel, bandwidth)
    check_scale(scale)
    check_budget(effort, time_limit, threads, progress)
    search = Search.of(rng, effort, time_limit, threads, progress)
    table = as_table(X)
    count = _read_count(count, table.rows)
    if count in (0, table.rows):
        return np.arange(count, dtype=np.int64)
    with search.watch:
        points, unit = as_points(table, count, scale, threads)
        if not points.shape[1]:  # all rows are alike
            return np.sort(search.rng.choice(table.rows, count, replace=False)).astype(np.int64)
        reach = draw_in_outliers(points, count)
        if kernel == "gaussian" and bandwidth is None:
            measure_in_bandwidths(points, median_distance(points) / math.sqrt(2))
        elif bandwidth is not None:
            measure_in_bandwidths(points, float(bandwidth) / float(unit) / reach)
        return select(search, functools.partial(_core.thin, points, kernel == "gaussian", count))


def _check_kernel(kernel: Any, bandwidth: Any) -> None:
    if not isinstance(kernel, str) or kernel not in ("energy", "gaussian"):
        raise ValueError(f"kernel must be 'energy' or 'gaussian', not {kernel!r}")
    if bandwidth is None:
        return
    if kernel == "energy":
        raise ValueError("the energy kernel has no bandwidth; choose the kernel 'gaussian' for one")
    if isinstance(bandwidth, bool) or not isinstance(bandwidth, numbers.Real):
        raise TypeError(f"bandwidth must be a positive number; got {bandwidth!r}")
    if not 0 < float(bandwidth) < math.inf:
        raise ValueError(f"bandwidth must be a positive, finite number; got {bandwidth!r}")


def _read_count(count: Any, rows: int) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral):
        raise TypeError(f"count must be a whole number of rows; got {count!r}")
    if not 0 <= int(count) <= rows:
        raise ValueError(f"count must be from 0 to the {rows} rows of X; got {count}")
    return int(count)
