"""What the first pass of a split settles for all partitions: sizes, columns and their accounts."""

import dataclasses
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._repair import usual_work
from spencer._splitting._sizes import apportion, group_shares
from spencer._splitting._split import Match
from spencer._tables._columns import read_column
from spencer._tables._kinds import Hints, decide
from spencer.dask._ledger import Column, Section, plan_column
from spencer.dask._survey import Survey

INNER_EFFORT = 0.2  # below the root, which mends what is left


@dataclasses.dataclass(frozen=True)
class Request:
    """The caller's options."""

    sizes: Any
    match: Match
    weights: list[float]  # per column
    is_chosen: list[bool]
    seed: int
    effort: float


@dataclasses.dataclass(frozen=True)
class Plan:
    """Account 0 counts the rows, and those of the columns follow."""

    request: Request
    sizes: NDArray[np.int64]
    columns: list[Column]

    @classmethod
    def of(cls, survey: Survey, request: Request) -> "Plan":
        shares = group_shares(request.sizes, survey.rows)
        sizes, columns = apportion(shares, np.zeros(len(shares), np.intp)), []
        groups = survey.rows / sizes.min()
        for at, (key, cells) in enumerate(survey.sample.items()):
            hints = Hints(str(key), is_chosen=request.is_chosen[at])
            reading = decide(read_column(cells, f"column {key!r}"), hints)
            known = survey.levels[at], survey.ends[at], request.match, groups
            column, warning = plan_column(key, request.weights[at], reading, *known)
            columns += [column] if column else []
            warn(warning)
        return cls(request, sizes, columns)

    def sizes_of(self, rows: int) -> NDArray[np.int64]:
        """For a part of the frame. Each is less than a row off its share."""
        total = int(self.sizes.sum())
        ends = [(2 * rows * end + total) // (2 * total) for end in np.cumsum(self.sizes).tolist()]
        return np.diff(ends, prepend=0)

    def effort_for(self, rows: int) -> float:
        """For a partition. A small table gets more passes than a large one, but not as its part."""
        total, per_row = int(self.sizes.sum()), 4 + 2 * len(self.columns)
        share = usual_work(per_row * total) * rows / total / usual_work(per_row * rows)
        return self.request.effort * share * (1 if rows == total else INNER_EFFORT)

    def sections(self, *kinds: str) -> Iterator[tuple[NDArray[np.intp], Column, Section]]:
        """Those of these kinds, each with its accounts and its column."""
        start = 1
        for column in self.columns:
            for section in (section for book in column.books for section in book.sections):
                if section.kind in kinds:
                    yield start + np.arange(len(section.weights)), column, section
                start += len(section.weights)


def warn(message: str | None) -> None:
    """From a task. A cluster's worker passes it on to the clients."""
    if message:
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(message)
