"""The clock and the progress report of one call."""

import math
import sys
import time
from collections.abc import Callable

Progress = bool | Callable[[float, float], object] | None

_QUIET_SECONDS = 0.3
_BAR_WIDTH = 30


class Watch:
    """Passes progress on, and remembers why the work was told to stop. Use it in a `with`."""

    def __init__(self, progress: Progress, time_limit: float | None) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False or a function; got {progress!r}")
        self._progress = progress
        self._time_limit = math.inf if time_limit is None else float(time_limit)
        self._fraction = 0.0
        self._started = time.perf_counter()
        self._drawn = -1
        self.stopped_by: str | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return max(self._time_limit - self.seconds, 0.0)

    def __call__(self, fraction: float, discrepancy: float = math.inf) -> bool:
        fraction = self._fraction = max(fraction, self._fraction)
        if callable(self._progress):
            if self._progress(fraction, discrepancy):
                self.stopped_by = self.stopped_by or "stopped"
        elif self._progress and self.seconds > _QUIET_SECONDS:
            self._draw(int(100 * fraction))
        if not self.seconds_left:
            self.stopped_by = self.stopped_by or "time_limit"
        return self.stopped_by is not None

    def _draw(self, percent: int) -> None:
        if percent > self._drawn:
            self._drawn = percent
            bar = "#" * (percent * _BAR_WIDTH // 100)
            print(f"\r[{bar:{_BAR_WIDTH}}] {percent:3}%", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Watch":
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self._drawn >= 0:
            if error is None:
                self._draw(100)
            print(file=sys.stderr)
