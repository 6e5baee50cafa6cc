"""What a caller wants of the compiled search, and the call itself."""

import dataclasses
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._coloring import core_seed, core_threads
from spencer._inputs import Progress, Watch
from spencer._tables import Encoded

SETTLING = 0.5  # the effort of the colorings that make a split's means exact


@dataclasses.dataclass(frozen=True)
class Request:
    """The fields of split_request, in csrc/split/draws.h."""

    sizes: NDArray[Any]
    shares: NDArray[np.float64]
    # None if `sizes` count units, and so are always met. Otherwise they are loads, which may be
    # missed, and this says what the caller gave: exact counts, totals of `size_by`, or proportions.
    measure: Literal["counts", "totals", "shares"] | None = None
    slack: float = 0
    settling: float = 0
    is_unbiased: bool = False
    chances: NDArray[np.float64] | None = None
    fixed: NDArray[Any] | None = None
    coins: int = 0
    start: NDArray[Any] | None = None
    others: NDArray[np.float64] | None = None
    with_sums: bool = False


@dataclasses.dataclass(frozen=True)
class Search:
    effort: float
    rng: np.random.Generator
    threads: int | None
    watch: Watch
    seed: int | None = None  # the caller's integer seed, which saves recovering it from `rng`

    @classmethod
    def of(
        cls,
        rng: Any,
        effort: float,
        time_limit: float | None,
        threads: int | None,
        progress: Progress,
    ) -> "Search":
        """Starts the clock for a search with the caller's options."""
        seed = rng if type(rng) is int and rng < 2**64 else None
        return cls(
            float(effort), np.random.default_rng(rng), threads, Watch(progress, time_limit), seed
        )

    def run(
        self, encoded: Encoded, request: Request, draws: int = 1
    ) -> tuple[NDArray[np.int32], Any]:
        """An array of groups with a row for each draw; and each group's sums, if they are asked
        for.
        """
        seed = core_seed(self.rng) if self.seed is None else self.seed
        threads, left = core_threads(self.threads), self.watch.seconds_left
        return _core.split(encoded, request, draws, self.effort, left, seed, threads, self.watch)


def count_draws(draws: Any) -> int:
    if draws is None:
        return 1
    if isinstance(draws, bool) or not isinstance(draws, numbers.Integral):
        raise TypeError(f"draws must be a whole number, 1 or more; got {draws!r}")
    if draws < 1:
        raise ValueError(f"draws must be a whole number, 1 or more; got {draws!r}")
    return int(draws)
