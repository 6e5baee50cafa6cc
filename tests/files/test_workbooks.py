"""Workbooks are read and edited without a library, so openpyxl judges both."""

import datetime
import io
import json
import re
import zipfile
from pathlib import Path

import pytest

import spencer
from spencer._files import Options, Source, new_table, open_table

openpyxl = pytest.importorskip("openpyxl")
SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["sex", "kg"], *([["f", "m"][i % 2], 50 + i * i % 11] for i in range(6))]


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, changes):
    """Each change is a function of the part's bytes."""
    found = parts(path)
    found |= {name: change(found.get(name)) for name, change in changes.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in found.items():
            archive.writestr(name, data)


def split(command, flags=""):
    found = json.loads(command(f"split in.xlsx -o out.xlsx --json {flags}")[0])
    return found, openpyxl.load_workbook("out.xlsx", data_only=True).active


def column(sheet, letter, lines):
    return [sheet[f"{letter}{line}"].value for line in lines]


def test_all_else_in_a_workbook_keeps_its_bytes(command):
    book = book_of([[*ROWS[0], "twice"], *([*r, f"=B{i}*2"] for i, r in enumerate(ROWS[1:], 2))])
    chart = openpyxl.chart.BarChart()
    chart.add_data(openpyxl.chart.Reference(book.active, 2, 1, 2, 7))
    book.active.add_chart(chart, "G2")
    book.active["C1"].font = openpyxl.styles.Font(bold=True)
    book.create_sheet("Notes")["A1"] = "=Sheet!B2"
    book.save("in.xlsx")
    stored = {SHEET: lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>7.5</v>", xml)}
    rewrite("in.xlsx", stored | {"customXml/item1.xml": lambda _: b"<mine/>"})
    found, sheet = split(command)
    before, after = parts("in.xlsx"), parts("out.xlsx")
    assert list(before) == list(after) and "xl/charts/chart1.xml" in after
    assert [name for name in before if before[name] != after[name]] == [SHEET]
    bare = re.sub(rb'<c r="D\d".*?</c>', b"", after[SHEET])
    assert bare == before[SHEET].replace(b"A1:C7", b"A1:D7")
    assert column(sheet, "C", range(2, 8)) == [7.5] * 6 and sheet["D1"].font.b
    assert column(sheet, "D", range(1, 8)) == ["group", *found["groups"]]


def test_the_filter_and_the_printed_range_grow(command):
    book = book_of(ROWS)
    book.active.auto_filter.ref = book.active.print_area = "A1:B7"
    book.create_sheet("Other").auto_filter.ref = "A1:B7"
    book.save("in.xlsx")
    _, sheet = split(command)
    assert sheet.auto_filter.ref == "A1:C7" and sheet.print_area.endswith("$A$1:$C$7")
    names = parts("out.xlsx")["xl/workbook.xml"]
    assert names.count(b"$A$1:$C$7") == 2 and b"'Other'!$A$1:$B$7" in names


def test_a_table_grows_and_its_totals_get_no_group(command):
    book = book_of([*ROWS, ["Heaviest", 59]])
    table = openpyxl.worksheet.table.Table(displayName="T", ref="A1:B8", totalsRowCount=1)
    table.autoFilter = openpyxl.worksheet.filters.AutoFilter("A1:B7")
    book.active.add_table(table)
    book.save("in.xlsx")
    found, sheet = split(command, "--name 'a \"<&>'")
    table = sheet.tables["T"]
    assert (table.ref, table.autoFilter.ref, len(found["groups"])) == ("A1:C8", "A1:C7", 6)
    assert table.column_names == [cell.value for cell in sheet[1]] == ["sex", "kg", 'a "<&>']
    assert [entry.id for entry in table.tableColumns] == [1, 2, 3]


def test_the_new_column_is_the_first_that_is_free(command):
    book = book_of([[None] * 5 + ["Date", datetime.date(2020, 1, 1)], *ROWS])
    book.active["C4"], book.active["D5"].number_format = "=B4", "yyyy-mm-dd"
    book.active["F6"].font = openpyxl.styles.Font(bold=True)
    book.save("in.xlsx")
    found, sheet = split(command)
    assert [entry["name"] for entry in found["columns"]] == ["sex", "kg"]
    assert column(sheet, "D", range(2, 9)) == ["group", *found["groups"]]
    assert sheet["F1"].value == "Date" and sheet["F6"].font.b
    assert re.findall(rb'r="([A-Z])6"', parts("out.xlsx")[SHEET]) == [b"A", b"B", b"D", b"F"]


@pytest.mark.parametrize("value", [None, "checked by Ann"])
def test_a_stray_cell_in_the_far_corner_costs_nothing(command, value):
    book = book_of(ROWS)
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.active["XFD1048576"] = value
    book.save("in.xlsx")
    found, sheet = split(command, "--ignore-lines 1048576" if value else "")
    assert column(sheet, "C", range(1, 8)) == ["group", *found["groups"]]
    assert sheet["XFD1048576"].value == value


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb"(</?(row|c|v)\b[^>]*>)(?=<)", rb"\1\n  ", xml).replace(b'"', b"'"),
        lambda xml: xml.decode().encode("utf-16"),
        lambda xml: xml.replace(b"</row>", b"<extLst/></row>"),
    ],
    ids=["no places", "prefixes", "indented", "utf-16", "extensions"],
)
def test_other_programs_spell_a_sheet_in_other_ways(command, change):
    book_of(ROWS).save("in.xlsx")
    rewrite("in.xlsx", {SHEET: change})
    assert spencer.read("in.xlsx").ravel().tolist() == [row[1] for row in ROWS[1:]]
    found = json.loads(command("split in.xlsx -o out.xlsx --json")[0])
    table = open_table(Source("out.xlsx", Options()), "xlsx")
    assert table.names == ["sex", "kg", "group"] and table.values(2) == found["groups"]
    assert b"<extLst/><c" not in parts("out.xlsx")[SHEET]


VALUES = [
    datetime.date(2024, 2, 29),
    datetime.date(1900, 3, 1),
    datetime.datetime(2024, 2, 29, 13, 30, 5),
    datetime.time(8, 15),
    datetime.timedelta(hours=26, seconds=1),
    True,
    -1.25e-7,
    -3,
    " a & <b>\n",
    "#DIV/0!",
]


@pytest.mark.parametrize("variant", ["plain", "1904", "iso"])
def test_cells_keep_their_types(command, variant):
    values = [v for v in VALUES if variant != "1904" or getattr(v, "year", 0) != 1900]
    book = book_of([[f"c{j}" for j in range(len(values))], values, values])
    book.iso_dates = variant == "iso"
    if variant == "1904":
        book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    book.save("in.xlsx")
    table = open_table(Source("in.xlsx", Options(header=True)), "xlsx")
    assert [table.values(j)[0] for j in range(table.width)] == values


def test_shared_text_is_joined_from_its_runs_without_its_pronunciation(command):
    book_of([["x"], [0], [1]]).save("in.xlsx")
    main = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    runs = b"<r><rPr><b/></rPr><t>ea</t></r><r><t>st</t></r><rPh><t>higashi</t></rPh>"
    link = b'<Relationship Id="s" Type="a/sharedStrings" Target="/xl/Words.xml"/></R'
    cells = b'<row><c t="s"><v>1</v></c></row><row><c t="inlineStr"><is>%s</is></c></row>' % runs
    changes = {
        "xl/words.xml": lambda _: b"<sst %s><si><t/></si><si>%s</si></sst>" % (main, runs),
        "xl/_rels/workbook.xml.rels": lambda xml: re.sub(
            rb"<Relationship [^>]*sharedStrings[^>]*>", b"", xml
        ).replace(b"</R", link),
        SHEET: lambda xml: re.sub(rb"<row.*</row>", cells, xml),
    }
    rewrite("in.xlsx", changes)
    assert open_table(Source("in.xlsx", Options(header=False)), "xlsx").values(0) == ["east"] * 2


def test_a_new_workbook_keeps_types():
    data = new_table("xlsx", {f"c{j}": [value] for j, value in enumerate(VALUES)})
    row = openpyxl.load_workbook(io.BytesIO(data)).active[2]
    assert [c.value.date() if c.number_format == "yyyy-mm-dd" else c.value for c in row] == VALUES


@pytest.mark.parametrize(
    ("code", "value"),
    [("00000", "00501"), ('0 "days"', 501), ("[Red]0.0\\m", 501), ("0.00E+00", 501)],
)
def test_letters_in_a_format_make_no_date(command, code, value):
    book = book_of([["x"], [501]])
    book.active["A2"].number_format = code
    book.save("in.xlsx")
    assert open_table(Source("in.xlsx", Options()), "xlsx").values(0) == [value]


@pytest.mark.parametrize("source", ["csv", "xlsx"])
def test_characters_that_xml_forbids_are_spelled_out(command, source):
    labels = ["a\x01\ufffe", "_x0041_\uffff"]
    Path("in.csv").write_text("x,note\n1,p\x0bq\uffff\n2,r\n", encoding="utf-8")
    command("split in.csv -o in.xlsx")
    command(f"split in.{source} --labels {','.join(labels)} --name arm -o out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active["B2"].value == "p_x000B_q_xFFFF_"
    table = open_table(Source("out.xlsx", Options()), "xlsx")
    assert table.values(1)[0] == "p\x0bq\uffff" and set(table.values(table.width - 1)) == set(
        labels
    )


def test_a_workbook_with_macros_becomes_one_without(command):
    book_of(ROWS).save("in.xlsm")
    plain = b"openxmlformats-officedocument.spreadsheetml.sheet.main"
    link = b'<Relationship Id="m" Type="a/vbaProject" Target="vbaProject.bin"/></R'
    changes = {
        "[Content_Types].xml": lambda xml: xml.replace(plain, b"ms-excel.sheet.macroEnabled.main"),
        "xl/_rels/workbook.xml.rels": lambda xml: xml.replace(b"</R", link),
        "xl/vbaProject.bin": lambda _: b"code",
    }
    rewrite("in.xlsm", changes)
    assert "no macros" in command("split in.xlsm -o out.xlsx")[1]
    after = parts("out.xlsx")
    assert plain in after["[Content_Types].xml"]
    assert not any("vba" in name or b"vbaProject" in data for name, data in after.items())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml[:-40], "not a whole"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "document type"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2"'), "row 2 .* twice"),
        (lambda xml: xml.replace(b'<row r="7"', b'<row r="9999999999"'), "out of range"),
    ],
)
def test_broken_sheets(command, change, cause):
    book_of(ROWS).save("in.xlsx")
    rewrite("in.xlsx", {SHEET: change})
    assert re.search(cause, command("split in.xlsx", status=1)[1])
