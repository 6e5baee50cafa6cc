"""Checks options that several functions share."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

_NO_CALLBACK = object()


def check_budget(effort: Any, time_limit: Any, threads: Any, progress: Any = _NO_CALLBACK) -> None:
    """Pass `progress` if a callback may end an endless search."""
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
