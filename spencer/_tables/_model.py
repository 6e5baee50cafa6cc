"""The column model: what each column of a table is. It is fitted once, and holds for any rows."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spencer._inputs import warn
from spencer._tables._census import Census
from spencer._tables._columns import Classes, Numbers, read_column
from spencer._tables._kinds import Hints, Reading, decide
from spencer._tables._levels import ODD_VALUES, Levels, are_classes
from spencer._tables._table import Table

Column = Numbers | Classes


def read_table(table: Table, places: Iterable[int]) -> list[Column]:
    """Reads some columns of a table that is not sparse. Of a column that is left out, such as one
    of names, only the rows where it is missing are kept.
    """
    return [_read(table, place) for place in places]


def _read(table: Table, place: int) -> Column:
    reading = table.columns[place]
    if type(reading) is np.ndarray and reading.dtype == np.float64 and reading.flags.aligned:
        return Numbers(reading)
    # A file's reader has already decided the kind, and said so.
    if not isinstance(reading, Reading):
        name, is_chosen = table.name(place), place in table.chosen or len(table.keys) == 1
        hints = Hints(name if table.has_names else None, is_chosen=is_chosen)
        reading = decide(read_column(reading, f"column {name!r}"), hints)
        warn(reading.guess(name))
    if reading.column is not None:
        return reading.column
    absent = np.empty(0, np.intp) if reading.absent is None else reading.absent
    return Classes(absent, np.full(len(absent), -1), [])


@dataclasses.dataclass(frozen=True)
class ColumnModel:
    """A census, and the levels to count. A column may have several `Levels`, such as its classes
    and its missing values. Places are positions among the columns that it was fitted to.
    """

    census: Census
    levels: list[Levels]

    @classmethod
    def fit(
        cls, columns: Sequence[Column], census: Census, parts: float | None = None
    ) -> "ColumnModel":
        """The columns are the table's, or a sample of the rows that the census covers. `parts` says
        that the one column is a model's target; see `are_classes`.
        """
        places = sorted({*census.tallies, *census.odd, *_mostly_zero(census)})
        return cls(
            census, [found for at in places for found in _levels(columns, at, census, parts)]
        )


def _mostly_zero(census: Census) -> Iterator[int]:
    if census.samples.shape[1]:
        middles = census.samples[:, census.samples.shape[1] // 2]
        yield from (census.numbers[at] for at in np.flatnonzero(middles == 0))


def _levels(
    columns: Sequence[Column], place: int, census: Census, parts: float | None
) -> Iterator[Levels]:
    column, tally = columns[place], census.tallies.get(place)
    is_exclusive = isinstance(column, Numbers) or column.is_exclusive
    if isinstance(column, Classes):
        if tally and len(tally.counts):
            yield Levels(place, "named", *tally, is_exclusive=is_exclusive)
    elif (
        tally
        and (column.unit == "number" or len(tally.counts) == 2)
        and are_classes(*tally, len(columns) == 1, parts)
    ):
        yield Levels(place, "values", *tally)
    if (
        isinstance(column, Numbers)
        and column.unit == "number"
        and len(columns) > 1
        and not (tally and len(tally.counts) < 3)
    ):
        at = census.numbers.index(place)
        sample, finite = census.samples[at], census.extents[at, 2]
        zeros = (
            tally.counts[tally.levels == 0].sum() if tally else np.mean(sample == 0) * census.rows
        )
        if finite / 2 < zeros and census.extents[at, 0] < census.extents[at, 1]:
            others = np.array([max(round(finite - zeros), 2 - bool(tally))])
            yield Levels(place, "not 0", ["not 0"], others, are_classes=bool(tally))
    if place in census.odd:
        counts = census.odd[place]
        names = [name for name, count in zip(ODD_VALUES, counts, strict=True) if count]
        yield Levels(place, "odd", names, counts[counts > 0], False, is_exclusive)
