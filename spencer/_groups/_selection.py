"""What `thin` and `order` share: their scales, and how their searches are run."""

import math
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from spencer._coloring import core_seed, core_threads
from spencer._groups._search import Search

Scale = Literal["auto", "standard", "none"]
_LONGEST_RUN = 2.0**20  # in effort


def check_scale(scale: Any) -> None:
    if not isinstance(scale, str) or scale not in get_args(Scale):
        raise ValueError(f"scale must be 'auto', 'standard' or 'none', not {scale!r}")


def select(search: Search, call: Callable[..., NDArray[np.int32]]) -> NDArray[np.int64]:
    """Runs a compiled search. With infinite effort it runs again and again, each time with twice
    the effort, and returns the result of the last run that was not cut short.
    """
    watch, threads = search.watch, core_threads(search.threads)

    def run(effort: float, report: Callable[[float, float], object]) -> NDArray[np.int64]:
        seed = core_seed(search.rng)
        return call(effort, watch.seconds_left, seed, threads, report).astype(np.int64)

    def report_time(*_: float) -> bool:
        return watch(watch.seconds / ((watch.seconds + watch.seconds_left) or 1))

    if search.effort < math.inf:
        return run(min(search.effort, _LONGEST_RUN), watch)
    effort, rows = 1.0, run(1, report_time)
    while effort < _LONGEST_RUN and not report_time():
        effort *= 2
        longer = run(effort, report_time)
        rows = rows if report_time() else longer
    return rows
