"""Checks options that several functions share."""

import math
import numbers
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

_NO_CALLBACK = object()


def check_budget(effort: Any, time_limit: Any, threads: Any, progress: Any = _NO_CALLBACK) -> None:
    """Checks the options that limit a search.

    An infinite effort needs something to end it. Pass `progress` if a callback can do that.
    """
    rules: tuple[tuple[str, Any, type, Callable[[Any], bool], str], ...] = (
        ("effort", effort, numbers.Real, lambda v: v > 0, "a positive number"),
        ("time_limit", time_limit, numbers.Real, lambda v: v >= 0, "seconds, 0 or more"),
        ("threads", threads, numbers.Integral, lambda v: v >= 1, "a whole number, 1 or more"),
    )
    for name, value, kind, valid, wanted in rules:
        if value is None and name != "effort":
            continue
        if isinstance(value, bool) or not isinstance(value, kind):
            raise TypeError(f"{name} must be {wanted}; got {value!r}")
        if not valid(value):
            raise ValueError(f"{name} must be {wanted}; got {value!r}")
    if effort == math.inf and time_limit in (None, math.inf) and not callable(progress):
        ends = "a time_limit" if progress is _NO_CALLBACK else "a time_limit or a progress function"
        raise ValueError(f"effort is infinite, so the search needs {ends} to end it")


def check_flag(value: Any, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")


def check_share(value: Any, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number from 0 to 1; got {value!r}")
    if not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}")


def count_coins(randomness: Any, count: int) -> int:
    """How many of `count` rows or columns are placed at random, before the rest are balanced.

    `randomness` is their share. For None it is half of up to 64, and 4√count of more, so the share
    falls as a table grows. It is then at least 8, which gives 256 outcomes for two groups.
    """
    if randomness is None:
        return min(count, max(8, min(count // 2, math.isqrt(16 * count))))
    check_share(randomness, "randomness")
    return math.ceil(float(randomness) * count - 1e-9)


def warn(message: str | None) -> None:
    """Warns, if there is a message, at the line of the user's code that called spencer."""
    if message:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "spencer":
            frame, level = frame.f_back, level + 1
        warnings.warn(message, stacklevel=level)
