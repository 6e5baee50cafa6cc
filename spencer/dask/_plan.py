"""What the first pass of a split settles for all partitions: the sizes, and the column model."""

import dataclasses
import sys
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._groups import Match, apportion, group_shares
from spencer._tables import (
    Aim,
    Census,
    Classes,
    Column,
    ColumnModel,
    Encoded,
    Encoder,
    Hints,
    Numbers,
    decide,
    identify,
    read_column,
)
from spencer.dask._survey import MOST_LEVELS, Survey


@dataclasses.dataclass(frozen=True)
class Options:
    """The caller's options, checked."""

    sizes: Any
    match: Match
    weights: list[float]  # per column
    is_chosen: list[bool]
    seed: int
    effort: float


@dataclasses.dataclass(frozen=True)
class Plan:
    options: Options
    sizes: NDArray[np.int64]
    keys: list[Hashable]  # of the columns that are matched
    are_numbers: list[bool]
    encoder: Encoder

    @classmethod
    def of(cls, survey: Survey, options: Options) -> "Plan":
        due, keys = group_shares(options.sizes, survey.census.rows), list(survey.sample.columns)
        sizes = apportion(due, np.zeros(len(due), np.intp))
        decided = [_decided(survey, place, options) for place in range(len(keys))]
        places = [place for place, column in enumerate(decided) if column is not None]
        columns = [column for column in decided if column is not None]
        census = Census.of(columns, len(survey.sample), threads=1).widened(survey.census, places)
        weights, aim = np.take(options.weights, places), Aim(options.match, sizes)
        encoder = Encoder.of(ColumnModel.fit(columns, census), columns, weights, aim)
        are_numbers = [isinstance(column, Numbers) for column in columns]
        return cls(options, sizes, [keys[place] for place in places], are_numbers, encoder)

    def encode(self, part: Any) -> Encoded:
        kinds = zip(self.keys, self.are_numbers, strict=True)
        return self.encoder.encode(
            [_read(part[key], f"column {key!r}", kind) for key, kind in kinds], len(part)
        )

    def sizes_of(self, rows: int) -> NDArray[np.int64]:
        """The groups' sizes within so many rows. Each is less than one row off its share."""
        total = int(self.sizes.sum())
        ends = [(2 * rows * end + total) // (2 * total) for end in np.cumsum(self.sizes).tolist()]
        return np.diff(ends, prepend=0)


def _decided(survey: Survey, place: int, options: Options) -> Column | None:
    """The sample's column, or None if it is left out."""
    key, is_counted = survey.sample.columns[place], place in survey.census.tallies
    hints = Hints(str(key), is_chosen=options.is_chosen[place])
    reading = decide(read_column(survey.sample[key], f"column {key!r}"), hints)
    warn(guess := reading.guess(str(key)))
    if not options.weights[place]:
        return None
    if reading.column is None and is_counted and not guess:  # its few values are not in the sample
        return Classes.of(np.full(len(survey.sample), -1), [])
    if isinstance(reading.column, Classes) and not is_counted:
        warn(
            f"column {str(key)!r} has more than {MOST_LEVELS:,} classes, "
            "so only those in a sample of the rows are evened out"
        )
    return reading.column


def _read(cells: Any, name: str, are_numbers: bool) -> Column:
    """Reads a partition's column as the kind chosen for the whole frame, whatever it looks like."""
    column = read_column(cells, name)
    if are_numbers == isinstance(column, Numbers):
        return column
    if not are_numbers:
        return Classes.of(*identify(cells, name))
    found = decide(column, Hints(kind="number")).column
    return found if isinstance(found, Numbers) else Numbers(np.full(len(cells), np.nan))


def warn(message: str | None) -> None:
    """Warns from inside a task. On a cluster, the worker passes the warning on to the clients."""
    if message:
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(message)
