"""The time limit and the progress report of one call, shared among its stages."""

import dataclasses
import time
from collections.abc import Callable, Iterator

Callback = Callable[[float, float], object]


@dataclasses.dataclass
class _Call:
    deadline: float
    callback: Callback | None
    stopped: bool = False


@dataclasses.dataclass(frozen=True)
class Control:
    """A stage, which runs from one fraction of the whole call to another."""

    call: _Call
    start: float = 0.0
    end: float = 1.0

    @classmethod
    def begin(cls, time_limit: float, callback: Callback | None) -> "Control":
        return cls(_Call(time.monotonic() + time_limit, callback))

    @property
    def is_running(self) -> bool:
        return not self.call.stopped and time.monotonic() < self.call.deadline

    def stage(self, start: float, end: float) -> "Control":
        return Control(self.call, self._overall(start), self._overall(end))

    def parts(self, count: int) -> Iterator["Control"]:
        """Equal stages, for as long as the call may go on."""
        for part in range(count):
            if self.is_running:
                yield self.stage(part / count, (part + 1) / count)

    def report(self, fraction: float, discrepancy: Callable[[], float]) -> bool:
        """Tells the caller how far this stage is, and returns whether to go on."""
        if self.call.callback is not None and not self.call.stopped:
            self.call.stopped = bool(self.call.callback(self._overall(fraction), discrepancy()))
        return self.is_running

    def _overall(self, fraction: float) -> float:
        return min(self.start + fraction * (self.end - self.start), self.end)
