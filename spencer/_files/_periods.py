"""pandas' periods, which a Parquet file holds as counts of months, weeks and so on since 1970."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
_UNITS = {"min": "m", "T": "m", "H": "h", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def periods(counts: NDArray[np.int64], frequency: str) -> tuple[NDArray[Any], list[str]]:
    """When each starts, and how pandas spells it. "Q-MAR" is a quarter of a year up to March."""
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    if unit in ("Y", "A", "Q"):
        months, shift = 3 if unit == "Q" else 12, _MONTHS.index(end or "DEC") - 11
        names = [
            f"{1970 + n // 4}Q{1 + n % 4}" if unit == "Q" else str(1970 + n)
            for n in counts.tolist()
        ]
        return (months * counts + shift).astype("M8[M]"), names
    if unit == "W":
        starts = (7 * counts - 10 + _DAYS.index(end or "SUN")).astype("M8[D]")
        return starts, [f"{start}/{start + np.timedelta64(6, 'D')}" for start in starts]
    if unit == "B":
        starts = np.busday_offset(np.zeros(len(counts), "M8[D]"), counts)
    else:
        starts = counts.astype(f"M8[{_UNITS.get(unit, unit)}]")
    spelled = starts.astype("M8[m]") if unit in ("h", "H") else starts
    return starts, [str(start).replace("T", " ") for start in spelled]
