"""Spells the numbers in a report."""

import datetime
import math

import numpy as np
from numpy.typing import NDArray

_DAY = 86400


def share(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.2%}" if 0 < value < 0.001 else f"{value:.1%}"


def gap(value: float) -> str:
    return f"{value:z.3f}"


class Spelling:
    """Writes all of a column's values with the decimals that show three significant digits of its
    standard deviation.
    """

    def __init__(
        self, unit: str, means: NDArray[np.float64], deviations: NDArray[np.float64]
    ) -> None:
        self._unit = unit
        self._largest, self._spread = (
            float(np.fmax.reduce(abs(values), initial=0)) for values in (means, deviations)
        )
        self._size = max(self._largest, self._spread)
        # If the values do not vary, five digits of the mean are shown. Never more than fifteen are,
        # since a double holds no more.
        finest = max(self._spread, self._size / 1e12) if self._spread else self._size / 100
        self._last_digit = _power(finest) - 2

    def mean(self, value: float) -> str:
        if self._unit != "date" or not abs(value) < 2.0**62:
            return self._amount(value, self._size)
        step = "D" if self._spread >= 30 * _DAY else "m" if self._spread >= 600 else "s"
        return str(np.datetime64(round(value), "s").astype(f"M8[{step}]")).replace("T", " ")

    def deviation(self, value: float) -> str:
        return self._amount(value, self._spread if self._unit == "date" else self._size)

    def _amount(self, value: float, size: float) -> str:
        if not math.isfinite(value):
            return "-"
        is_time = self._unit != "number"
        if is_time and size >= 2 * _DAY:
            return f"{value / _DAY:.{1 if size >= 30 * _DAY else 2}f} days"
        if is_time and size >= 60:
            return "-" * int(value < 0) + str(datetime.timedelta(seconds=round(abs(value))))
        if size and not 1e-4 <= size < 1e12:
            text = f"{value:.{max(_power(value) - self._last_digit + 1, 1)}g}"
        else:
            text = f"{value:z.{max(-self._last_digit, 0) if size else 0}f}"
        return text + " s" * is_time


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12) if 0 < abs(value) < math.inf else 0
