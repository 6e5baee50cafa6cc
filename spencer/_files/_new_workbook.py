"""Writes values as a workbook's cells, and rows of them as a workbook of one sheet."""

import datetime
import decimal
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from spencer._files._number_formats import EPOCH
from spencer._files._package import MOST_COLUMNS, MOST_ROWS, column_letters, escaped, zipped
from spencer._files._table import cell_text

_EXACT = 10**15
_DAY = datetime.timedelta(1)
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINK = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
BOOK_TYPE = f"{_TYPE}.sheet.main+xml"
# The formats of the cell styles 1 to 4. Style 0 is the plain one.
_TIME_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd h:mm:ss", "h:mm:ss", "[h]:mm:ss")


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise ValueError(
            f"a workbook holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns, "
            f"but the output has {rows:,} and {columns:,}; write CSV or Parquet"
        )


def cell_xml(place: str, value: Any, style: str = "", prefix: str = "") -> str:
    """What a workbook cannot hold exactly becomes text, and no text becomes a formula."""
    start, p = f'<{prefix}c r="{place}"{style}', prefix
    if isinstance(value, bool):
        return f'{start} t="b"><{p}v>{value:d}</{p}v></{p}c>'
    if isinstance(value, int | float | decimal.Decimal) and (
        abs(value) < _EXACT if isinstance(value, int) else math.isfinite(value)
    ):
        return f"{start}><{p}v>{value}</{p}v></{p}c>"
    if not (text := escaped(cell_text(value))):
        return f"{start}/>" if style else ""
    inline = f'<{p}is><{p}t xml:space="preserve">{text}</{p}t></{p}is>'
    return f'{start} t="inlineStr">{inline}</{p}c>'


def new_workbook(rows: Iterable[Sequence[Any]]) -> bytes:
    rows = list(rows)
    check_size(len(rows), width := max(map(len, rows)))
    letters = [column_letters(j) for j in range(1, width + 1)]
    # In a column that is too narrow, a date shows as ####.
    columns = itertools.zip_longest(*rows[:100])
    sizes = (min(40, max(8, *(len(cell_text(v)) for v in cells)) + 2) for cells in columns)
    sheet = [f'<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{len(rows)}"/><cols>']
    sheet += (
        f'<col min="{j}" max="{j}" width="{size}" customWidth="1"/>'
        for j, size in enumerate(sizes, 1)
    )
    sheet.append("</cols><sheetData>")
    for line, row in enumerate(rows, 1):
        cells = (_cell(f"{letter}{line}", v) for letter, v in zip(letters, row, strict=False))
        sheet.append(f'<row r="{line}">{"".join(cells)}</row>')
    sheet.append("</sheetData></worksheet>")
    parts = _fixed_parts() | {"xl/worksheets/sheet1.xml": "".join(sheet)}
    declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return zipped({name: (declaration + xml).encode() for name, xml in parts.items()})


def _cell(place: str, value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return cell_xml(place, value / _DAY, ' s="4"')
    if not isinstance(value, datetime.date | datetime.time) or getattr(value, "tzinfo", None):
        return cell_xml(place, value)
    if isinstance(value, datetime.time):
        return cell_xml(place, (datetime.datetime.combine(EPOCH, value) - EPOCH) / _DAY, ' s="3"')
    has_time = isinstance(value, datetime.datetime)
    days = (value - EPOCH) / _DAY if has_time else (value - EPOCH.date()).days
    # Spreadsheets disagree about the days before March 1900.
    return cell_xml(place, days, f' s="{1 + has_time}"') if days >= 61 else cell_xml(place, value)


def _fixed_parts() -> dict[str, str]:
    def links(**targets: str) -> str:
        listed = "".join(
            f'<Relationship Id="{kind}" Type="{_LINK}/{kind}" Target="{target}"/>'
            for kind, target in targets.items()
        )
        return (
            f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'
        )

    formats = list(enumerate(_TIME_FORMATS, 164))  # the first number that is not built in
    plain = 'fontId="0" fillId="0" borderId="0"'
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{BOOK_TYPE}"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
        "_rels/.rels": links(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": links(worksheet="worksheets/sheet1.xml", styles="styles.xml"),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINK}"><sheets>'
        '<sheet name="Sheet1" sheetId="1" r:id="worksheet"/></sheets></workbook>',
        "xl/styles.xml": f'<styleSheet {_MAIN}><numFmts count="4">'
        + "".join(f'<numFmt numFmtId="{n}" formatCode="{code}"/>' for n, code in formats)
        + '</numFmts><fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        f'<cellStyleXfs count="1"><xf numFmtId="0" {plain}/></cellStyleXfs>'
        f'<cellXfs count="5"><xf numFmtId="0" {plain} xfId="0"/>'
        + "".join(
            f'<xf numFmtId="{n}" {plain} xfId="0" applyNumberFormat="1"/>' for n, _ in formats
        )
        + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>",
    }
