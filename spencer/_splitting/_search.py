"""What the stages of one call share: its budget, its random numbers and its progress report."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import Watch


@dataclasses.dataclass(frozen=True)
class Found:
    """A split, and how good it is as far as that is known."""

    folds: NDArray[np.intp]
    breaches: float = math.inf  # classes that groups lack
    size_errors: float = 0
    cost: float = math.inf
    is_final: bool = False  # no further search could improve it

    @property
    def faults(self) -> tuple[float, float, float]:
        return self.breaches, self.size_errors, self.cost


@dataclasses.dataclass(frozen=True)
class Search:
    """A stage, which runs from one fraction of the whole call to another."""

    effort: float
    threads: int | None
    rng: np.random.Generator
    watch: Watch
    start: float = 0.0
    end: float = 1.0

    @property
    def is_running(self) -> bool:
        return self.watch.stopped_by is None and self.watch.seconds_left > 0

    @property
    def seconds_left(self) -> float | None:
        """This stage's share of the time, if that is limited."""
        left = self.watch.seconds_left
        return None if left == math.inf else left * (self.end - self.start) / (1 - self.start or 1)

    def stage(self, start: float, end: float) -> "Search":
        return dataclasses.replace(self, start=self._overall(start), end=self._overall(end))

    def parts(self, count: int) -> Iterator["Search"]:
        """Equal stages, for as long as the call may go on."""
        for part in range(count):
            if self.is_running:
                yield self.stage(part / count, (part + 1) / count)

    def report(self, fraction: float, discrepancy: Callable[[], float]) -> bool:
        """Tells the caller how far this stage is, and returns whether to go on."""
        if self.watch.is_heard and self.is_running:
            self.watch(self._overall(fraction), discrepancy())
        return self.is_running

    def options(self, effort: float = 1.0) -> dict[str, Any]:
        """For a coloring or rounding that is this stage. A coloring's gaps count twice."""
        return {
            "effort": self.effort * effort,
            "time_limit": self.seconds_left if self.is_running else 0,
            "rng": self.rng,
            "threads": self.threads,
            "progress": lambda fraction, best: not self.report(fraction, lambda: best / 2),
        }

    def _overall(self, fraction: float) -> float:
        return float(min(self.start + fraction * (self.end - self.start), self.end))
