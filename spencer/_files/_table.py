"""What all tables in files share: named columns, their look-up, and errors that name a cell."""

import abc
import datetime
import difflib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from spencer._files._source import Source, shown, tidy
from spencer._tables import Classes, Numbers, Question, Reading, evident_decimal


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.timetz() == datetime.time():
        value = value.date()
    elif isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{'0' * (seconds < 10)}{seconds:.8g}"
    return "" if value is None else str(value)


class FileTable(abc.ABC):
    """Row i and column j count the data from 0."""

    is_written = True  # cells are text to be interpreted; False if the file types its columns
    index: Sequence[int] = ()  # the columns that the file itself calls the names of its rows

    def __init__(self, source: Source, given_names: list[str], has_header: bool) -> None:
        self.source, self.options = source, source.options
        self.given_names, self.has_header, self.width = given_names, has_header, len(given_names)
        self.names = [name or str(j) for j, name in enumerate(given_names, 1)]

    @property
    @abc.abstractmethod
    def rows(self) -> int: ...

    @abc.abstractmethod
    def line(self, i: int) -> int:
        """The number of the line, or of the sheet's row, that holds row i of the data."""

    @abc.abstractmethod
    def stored(self, columns: list[int]) -> Iterator[Numbers | Classes | Reading]:
        """Each column as the file stores it; or, for one that is unusable, a Reading of why."""

    @abc.abstractmethod
    def text(self, j: int) -> Classes:
        """Each cell as text, which is empty for an empty one."""

    @abc.abstractmethod
    def values(self, j: int) -> list[Any]:
        """Each cell as a Python object, to be written in another format."""

    def margins(self) -> tuple[list[list[Any]], list[list[Any]]]:
        """The cells above the header or the data, and below the data."""
        return [], []

    def is_padding(self, j: int) -> bool:
        return False

    def decimal(self, cells: list[str]) -> str:
        """The decimal mark of these cells of one column."""
        return self.options.decimal or evident_decimal(cells) or "."

    def cells(self, j: int) -> list[str]:
        column = self.text(j)
        return list(np.array(column.levels, object)[column.codes])

    def find(self, wanted: Sequence[str], option: str) -> list[int]:
        """Columns by name, in any letter case if that is clear, or by number from 1."""
        found = []
        for name in map(tidy, wanted):
            places = (
                [j for j, known in enumerate(self.names) if known == name]
                or [j for j, known in enumerate(self.names) if known.casefold() == name.casefold()]
                or [j for j in range(self.width) if str(j + 1) == name]
                or [j for j, known in enumerate(self.names) if known == f"'{name}"]
            )
            start = f"{self.options.spell(option)} names {shown(name)}"
            if len(places) > 1:
                choices = " or ".join(str(j + 1) for j in places)
                raise self.source.error(f"{start}, as are several columns; use {choices}")
            if not places:
                close = difflib.get_close_matches(name, self.names, 1)
                known = ", ".join(map(shown, self.names[:12])) + ", ..." * (self.width > 12)
                hint = f"did you mean {shown(close[0])}?" if close else f"there are {known}"
                raise self.source.error(f"{start}, which is not a column; {hint}")
            found += places
        return list(dict.fromkeys(found))

    def chosen(self) -> list[int]:
        """The columns that the options `columns` and `exclude` leave."""
        wanted, unwanted = self.options.columns, self.options.exclude or ()
        kept = range(self.width) if wanted is None else self.find(wanted, "columns")
        left_out = set(self.find(unwanted, "exclude"))
        return [j for j in kept if j not in left_out]

    def error(self, i: int, j: int, cause: str) -> ValueError:
        cell = self.cells(j)[i]
        what = f"{shown(cell) if cell else 'the empty cell'} in column {shown(self.names[j])}"
        return self.source.error(f"{what} {cause}", self.line(i))

    def asking(self, j: int, question: Question) -> ValueError:
        """The error for a column that can be read in two ways, with the options that choose."""
        cells = self.cells(j)
        holds = (i for i, cell in enumerate(cells) if question.cell in cell)
        i = cells.index(question.cell) if question.cell in cells else next(holds, 0)
        choices = " or ".join(
            self.options.spell(option, [self.names[j]] if value is ... else value)
            for option, value in question.choices
        )
        return self.error(i, j, f"{question.cause}; choose with {choices}")
