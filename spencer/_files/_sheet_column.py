"""Adds a column to a sheet by editing its XML, so that all else in the workbook stays as it is."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from spencer._files._new_workbook import BOOK_TYPE, cell_xml, check_size
from spencer._files._package import Range, column_letters, column_number, escaped, links_of
from spencer._files._sheet import Sheet

_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*?)?(?:/>|>.*?</(?:\w+:)?c\s*>)", re.DOTALL)
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_STYLE = re.compile(rb"""\ss\s*=\s*["'](\d+)""")
_SPANS = re.compile(rb"""\sspans\s*=\s*["'][^"']*["']""")  # an optional hint at a row's width
_REFERENCE = rb"""(<(?:\w+:)?(?:%s)\s(?:[^>]*?\s)?ref\s*=\s*["'])([^"']*)"""
_NAMED_RANGE = re.compile(rb"(<(?:\w+:)?definedName\s[^>]*>[^<]*!)([$A-Z\d:]+)(?=<)")
_OTHER_BOOK_TYPE = re.compile(rb"application/vnd\.[\w.-]*(macroEnabled|template)\.main\+xml")
_TYPES = "[Content_Types].xml"


def free_column(sheet: Sheet, lines: range, after: int) -> int:
    """The first column after that one in which these rows have nothing to overwrite."""
    taken = {j for line, cells in sheet.rows.items() if line in lines for j in cells}
    taken |= {j for line, j in sheet.bare_formulas if line in lines}
    for block in (*sheet.merged, *(Range.of(t.get("ref", "")) for t in sheet.tables.values())):
        if block.meets(lines):
            taken.update(range(block.left, block.right + 1))
    column = after + 1
    while column in taken:
        column += 1
    check_size(lines[-1], column)
    return column


def with_cells(sheet: Sheet, column: int, cells: Mapping[int, Any], header: int | None) -> bytes:
    """The workbook with these values in that column, by row. `header` is the row of its name."""
    lines, package = range(min(cells), max(cells) + 1), sheet.package
    head, *rows, tail = _pieces(sheet, column, cells, header)
    head = re.sub(_REFERENCE % b"dimension", lambda m: m[1] + _reaching(m[2], column), head)
    # A filter that is too narrow would sort the rows and leave their marks behind.
    tail = _grown(tail, b"autoFilter|sortState", column, lines)
    book = _with_names_grown(sheet, column, lines)
    changes: dict[str, bytes | None] = {sheet.name: b"".join([head, *rows, tail]), sheet.book: book}
    for name, table in sheet.tables.items():
        block = Range.of(table.get("ref", ""))
        fits = table.get("headerRowCount") == "0" or block.top == header
        # The columns of a table that a query fills are the query's to choose.
        is_plain = table.get("tableType", "worksheet") == "worksheet"
        if fits and is_plain and block.right == column - 1 and block.meets(lines):
            xml = _grown(package.xml(name), b"table|autoFilter|sortState", column, lines)
            changes[name] = _with_table_column(xml, table, cells[header] if header else "")
    return package.saved(changes | _without_macros(sheet))


def _pieces(
    sheet: Sheet, column: int, cells: Mapping[int, Any], header: int | None
) -> Iterator[bytes]:
    """The XML before the first of these rows, each row and what follows it, and the rest."""
    xml, letters, done = sheet.xml, column_letters(column), 0
    for line in sorted(cells, key=sheet.places.__getitem__):
        start, end, last_column = sheet.places[line]
        row, style = xml[start:end], ""
        cut = resume = len(row)
        if last_column >= column or line == header or b"extLst" in row:
            cut, resume, own, beside = _slot(row, column)
            number = beside if line == header else own
            # A style for dates would show the group 1 as a day.
            is_fit = number and (isinstance(cells[line], str) or number not in sheet.meanings)
            style = f' s="{number}"' if is_fit else ""
        cell = cell_xml(f"{letters}{line}", cells[line], style, sheet.prefix).encode()
        tag, _, before = row[:cut].partition(b">")
        yield xml[done:start]
        yield b"".join([_SPANS.sub(b"", tag), b">", before, cell, row[resume:]])
        done = end
    yield xml[done:]


def _slot(row: bytes, column: int) -> tuple[int, int, str, str]:
    """Where the column's cell is or would be, its style, and the style to its left."""
    at, end, beside = 0, row.index(b">") + 1, ""
    for cell in _CELL.finditer(row):
        place, styled = _PLACE.search(cell[1] or b""), _STYLE.search(cell[1] or b"")
        at = column_number(place[1].decode()) if place else at + 1
        style = styled[1].decode() if styled else ""
        if at == column:
            return cell.start(), cell.end(), style, beside
        if at > column:
            break
        end, beside = cell.end(), style
    return end, end, "", beside


def _reaching(reference: bytes, column: int) -> bytes:
    if not 0 < Range.of(reference.decode()).right < column:
        return reference
    first, _, last = reference.partition(b":")
    return first + b":" + re.sub(b"[A-Z]+", column_letters(column).encode(), last or first)


def _grown(xml: bytes, elements: bytes, column: int, lines: range) -> bytes:
    def grow(match: re.Match[bytes]) -> bytes:
        is_ours = Range.of(match[2].decode()).meets(lines)
        return match[1] + _reaching(match[2], column) if is_ours else match[0]

    return re.sub(_REFERENCE % elements, grow, xml)


def _with_names_grown(sheet: Sheet, column: int, lines: range) -> bytes:
    """Widens the filter's range and the printed range where the list of sheets repeats them."""

    def grow(match: re.Match[bytes]) -> bytes:
        block = Range.of(match[2].decode())
        is_ours = re.search(rb"""localSheetId=["']%d["']""" % sheet.index, match[1])
        is_printed = b"_xlnm.Print_Area" in match[1] and block.right == column - 1
        if is_ours and block.meets(lines) and (is_printed or b"._FilterDatabase" in match[1]):
            return match[1] + _reaching(match[2], column)
        return match[0]

    return _NAMED_RANGE.sub(grow, sheet.package.xml(sheet.book))


def _with_table_column(xml: bytes, table: Any, name: str) -> bytes:
    columns = table.findall("{*}tableColumns/{*}tableColumn")
    number = 1 + max(int(column.get("id")) for column in columns)
    added = f'tableColumn id="{number}" name="{escaped(name or f"Column{number}")}"/>'.encode()
    xml = re.sub(rb"(<(?:\w+:)?tableColumns)\b[^>]*", rb'\1 count="%d"' % (len(columns) + 1), xml)
    return re.sub(rb"</((?:\w+:)?)tableColumns", lambda end: b"<" + end[1] + added + end[0], xml)


def _without_macros(sheet: Sheet) -> dict[str, bytes | None]:
    """Excel refuses a file that is named .xlsx and says that it is a template or has macros."""
    package, links = sheet.package, links_of(sheet.book)
    types, count = _OTHER_BOOK_TYPE.subn(BOOK_TYPE.encode(), package.xml(_TYPES))
    if not count:
        return {}
    changes: dict[str, bytes | None] = {}
    for name in package.related(sheet.book, "vbaProject").values():
        changes |= {name: None, links_of(name): None}
    mention = re.compile(rb"<(?:\w+:)?(?:Override|Relationship)\s[^>]*vbaProject[^>]*/>")
    return changes | {_TYPES: mention.sub(b"", types), links: mention.sub(b"", package.xml(links))}
