"""Reports work to the caller's monitor, and carries its request to stop."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress

Monitor = Callable[[float], bool]


class Stopped(Exception):
    """Raised when the monitor says stop. It is caught where there is a point to return."""


@dataclasses.dataclass
class Progress:
    """Work is counted in matrix entries touched."""

    monitor: Monitor | None = None
    expected: float = 0.0
    done: float = 0.0
    reported: float = 0.0

    def watched(self, monitor: Monitor | None) -> AbstractContextManager[None]:
        """Reports to `monitor`, if there is one, and ends the block if it says so."""
        if monitor is None:
            return nullcontext()  # a stop is then for a caller to catch
        self.monitor = monitor
        return suppress(Stopped)

    def add(self, work: float) -> None:
        if self.expected:  # the passes that come before any estimate count for nothing
            self.done += work
            # The estimate is rough, and is revised, so the share is held below 1 and rising.
            self.reported = max(self.reported, min(self.done / self.expected, 0.99))
        if self.monitor is not None and self.monitor(self.reported):
            raise Stopped
