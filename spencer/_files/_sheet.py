"""Finds a workbook's sheet and reads its cells. Time and memory go by the cells that exist."""

import bisect
import contextlib
import datetime
import re
from typing import Any, NamedTuple
from xml.parsers import expat

from spencer._files._number_formats import Meaning, meanings
from spencer._files._package import BROKEN, MOST_ROWS, Package, Range, column_number, unescaped
from spencer._files._source import Source, shown

_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?(?<!/)>(?!</)")


class RowPlace(NamedTuple):
    """Where a row's start tag and end tag begin in the XML, and the column of its last cell."""

    start: int
    end: int
    last_column: int


class Sheet:
    """One sheet of a workbook. `rows[i][j]` is a cell's value, where i and j count from 1."""

    def __init__(self, source: Source) -> None:
        self.package = package = Package(source)
        with source.blaming(BROKEN):
            self.book = next(
                iter(package.related("", "officeDocument").values()), "xl/workbook.xml"
            )
            book, parts = package.tree(self.book), package.related(self.book, "worksheet")
            tabs = book.findall("{*}sheets/{*}sheet")
            names = {tab: parts.get(_link(tab), "") for tab in tabs}
            filled = [tab for tab in tabs if names[tab] and _VALUE.search(package.xml(names[tab]))]
        tab = _choose(source, filled)
        self.name, self.index = names[tab], tabs.index(tab)
        self.rows: dict[int, dict[int, Any]] = {}
        self.places: dict[int, RowPlace] = {}
        # The row and column of each formula whose value the file does not store.
        self.bare_formulas: list[tuple[int, int]] = []
        with source.blaming(BROKEN):
            self.xml = package.xml(self.name)
            root = re.search(rb"<(\w+:)?worksheet\b", self.xml)
            self.prefix = ((root and root[1]) or b"").decode()  # of the elements' names
            self.meanings = self._meanings(book)
            self.merged: list[Range] = []
            self.hidden_columns: list[range] = []
            self._read_cells(self._strings())
            self.tables = {
                name: package.tree(name) for name in package.related(self.name, "table").values()
            }
        if not self.rows:
            raise source.error(f"sheet {shown(tab.get('name', ''))} has no values")
        self._share_merged_values()

    def totals_lines(self) -> set[int]:
        """The rows that the sheet's tables declare to be their totals."""
        tables = (t for t in self.tables.values() if t.get("totalsRowCount", "0") != "0")
        return {Range.of(table.get("ref", "")).bottom for table in tables}

    def _meanings(self, book: Any) -> dict[str, Meaning]:
        settings = book.findall("{*}workbookPr")
        is_from_1904 = any(found.get("date1904") in ("1", "true") for found in settings)
        for name in self.package.related(self.book, "styles").values():
            if name in self.package:
                return meanings(self.package.tree(name), is_from_1904)
        return {}

    def _strings(self) -> list[str]:
        """The texts that cells refer to by number, without styles and aids to pronunciation."""
        return [
            unescaped(
                "".join(
                    (child.findtext("{*}t") if child.tag.endswith("}r") else child.text) or ""
                    for child in item
                    if child.tag.endswith(("}t", "}r"))
                )
            )
            for name in self.package.related(self.book, "sharedStrings").values()
            if name in self.package
            for item in self.package.tree(name).iterfind("{*}si")
        ]

    def _read_cells(self, strings: list[str]) -> None:
        """The handlers run for every element, so they keep their state in local names."""
        names = ("c", "v", "t", "f", "row", "rPh", "mergeCell", "col")
        c, v, t, f, row, sound, merge, col = (self.prefix + name for name in names)
        parser, styles = expat.ParserCreate(), self.meanings
        pieces: list[str] = []
        cells: dict[int, Any] = {}
        cell: dict[str, str] = {}
        line = column = row_start = 0
        text = runs = ""
        is_formula = is_sound = False

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal cell, cells, column, line, row_start, text, runs, is_formula, is_sound
            if name == c:
                cell, place = attributes, attributes.get("r")
                column = column_number(place.rstrip("0123456789")) if place else column + 1
                text = runs = ""
                is_formula = is_sound = False
            elif name == row:
                line, column, cells = int(float(attributes.get("r", line + 1))), 0, {}
                row_start = parser.CurrentByteIndex
                if not 0 < line <= MOST_ROWS or line in self.rows:
                    raise ValueError(f"row {line} is out of range, or occurs twice")
            elif name == f:
                is_formula = True
            elif name == sound:
                is_sound = True
            elif name == merge:
                self.merged.append(Range.of(attributes["ref"]))
            elif name == col and attributes.get("hidden") in ("1", "true"):
                self.hidden_columns.append(
                    range(int(attributes["min"]), int(attributes["max"]) + 1)
                )
            pieces.clear()

        def end(name: str) -> None:
            nonlocal text, runs
            if name == v:
                text = "".join(pieces)
            elif name == c:
                kind = cell.get("t", "n")
                if kind == "n" and text:
                    number = int(text) if text.lstrip("-").isdigit() else float(text)
                    meaning = styles.get(cell.get("s", "0"))
                    cells[column] = meaning(number) if meaning else number
                elif text or runs:
                    value = strings[int(text)] if kind == "s" else _typed(kind, runs or text)
                    if value != "":
                        cells[column] = value
                elif is_formula and kind == "str":
                    cells[column] = None  # the empty text, which still takes up its cell
                elif is_formula:
                    self.bare_formulas.append((line, column))
            elif name == t and not is_sound:
                runs += "".join(pieces)
            elif name == row and cells:
                self.rows[line] = cells
                self.places[line] = RowPlace(row_start, parser.CurrentByteIndex, column)

        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = pieces.append
        parser.Parse(self.xml, True)

    def _share_merged_values(self) -> None:
        """Cells that are merged down a column have the value of the first."""
        lines = sorted(self.rows)
        for left, top, _, bottom in self.merged:
            if (value := self.rows.get(top, {}).get(left)) is not None:
                for line in lines[bisect.bisect(lines, top) : bisect.bisect(lines, bottom)]:
                    self.rows[line][left] = value


def _typed(kind: str, text: str) -> Any:
    if kind == "b":
        return text.strip() in ("1", "true")
    if kind == "d":
        with contextlib.suppress(ValueError):
            if text[2:3] == ":":
                return datetime.time.fromisoformat(text.removesuffix("Z"))
            moment = datetime.datetime.fromisoformat(text.removesuffix("Z"))
            return moment if "T" in text else moment.date()
    return unescaped(text)


def _link(tab: Any) -> str:
    return next((value for key, value in tab.items() if key.endswith("}id")), "")


def _choose(source: Source, filled: list[Any]) -> Any:
    if not filled:
        raise source.error("the workbook has no values")
    titles = {tab: unescaped(tab.get("name", "")) for tab in filled}
    listed, wanted = ", ".join(map(shown, titles.values())), source.options.sheet
    if wanted is None:
        tab = min(filled, key=lambda tab: tab.get("state", "visible") != "visible")
        if len(filled) > 1:
            option = source.options.spell("sheet")
            source.hint = f"read sheet {shown(titles[tab])}; {option} chooses from {listed}"
            source.notes.append(source.hint)
        return tab
    for tab, title in titles.items():
        if title.casefold() == wanted.casefold():
            return tab
    raise source.error(f"no sheet {shown(wanted)} has values; there are {listed}")
