import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import obop
from obop.formats.reading import source
from obop.formats.reading.context import Context
from obop.formats.reading.questions import UnclearError
from obop.formats.reading.tables.excel import table_from_workbook

RANKS = [["voter", "a", "b"], ["u", 1, 2], ["v", 2, 1]]
CELLS = [[str(cell) for cell in row] for row in RANKS]
SHEET = "xl/worksheets/sheet1.xml"


def book(rows, *merged):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for cells in merged:
        made.active.merge_cells(cells)
    return made


def saved(made):
    content = io.BytesIO()
    made.save(content)
    return content.getvalue()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def edited(made, edit, member=SHEET):
    archive = zipfile.ZipFile(io.BytesIO(saved(made)))
    files = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped({**files, member: edit(files.get(member, ""))})


def table(made, context=None):
    return table_from_workbook(made if isinstance(made, bytes) else saved(made), context or Context("file"))


def test_merged_cells_are_filled_but_titles_and_notes_skipped():
    rows = [["Our poll"], ["voter", "Trees"], [None, "a", "b"], ["u", 1], ["v", 2, 1], ["Asked in May"]]
    found = table(book(rows, "A1:C1", "A2:A3", "B2:C2", "B4:C4", "A6:C6"))
    assert found.rows == [["voter", "Trees", "Trees"], CELLS[0], ["u", "1", "1"], CELLS[2]]
    assert (found.title, found.lines) == ("Our poll", [2, 3, 4, 5])


def test_merging_for_looks_doubles_no_column():
    rows = [[row[0], row[1], None, row[2]] for row in RANKS]
    assert table(book(rows, "B1:C1", "B2:C2", "B3:C3")).rows == CELLS


def test_times_dates_and_other_values():
    values = {
        datetime.time(0, 1, 2, 340_000): "0:01:02.340",
        datetime.timedelta(hours=26, seconds=5): "26:00:05",
        datetime.date(2030, 4, 5): "2030-04-05",
        datetime.datetime(2030, 4, 5, 6, 7): "2030-04-05 06:07:00",
        True: "True",
        "#DIV/0!": "#DIV/0!",
        1.5: "36:00:00",
    }
    made = book([["k", "v"], *([1, value] for value in values)])
    made.active["B8"].number_format = "h:mm"
    assert table(made).rows[1:] == [["1", text] for text in values.values()]


def test_errors_at_the_edge_are_not_lost():
    assert table(book([*RANKS, ["#REF!"] * 4])).rows[-1] == ["#REF!"] * 4


def test_hidden_rows_and_columns_are_read_and_named():
    made, context = book(RANKS), Context()
    made.active.row_dimensions[2].hidden = made.active.row_dimensions[9].hidden = True
    made.active.column_dimensions.group("B", "F", hidden=True)
    assert table(made, context).rows == CELLS
    assert [notice.split(": ")[1] for notice in context.notices] == ["2", "B to C"]


def test_formulas_need_a_stored_value():
    made = book([*RANKS, ["w", "=1+1", 1]])
    with pytest.raises(obop.InputError, match="line 4: a formula has no stored value"):
        table(made)
    assert table(edited(made, lambda xml: re.sub("<v ?/>|<v></v>", "<v>2</v>", xml))).rows[3][1] == "2"
    assert table(edited(made, lambda xml: xml.replace('r="B4"', 'r="B4" t="str"'))).rows[3][1] == ""


@pytest.mark.parametrize(
    "edit",
    [
        lambda xml: xml.replace("A1:C4", "A1:XFD1048576"),
        lambda xml: xml.replace("</sheetData>", '<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'),
        lambda xml: xml.replace("</sheetData>", '</sheetData><mergeCells><mergeCell ref="D1:XFD99999"/></mergeCells>'),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r'(r="\w+") (t="\w+")', r"\2 \1", xml).replace('"', "'"),
        lambda xml: re.sub("<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    ],
    ids=["stated extent", "styled extent", "merged extent", "no addresses", "other order", "prefixes"],
)
def test_sheets_as_other_programs_write_them(edit):
    assert table(edited(book([*RANKS, ["w", "#N/A", 1]]), edit)).rows == [*CELLS, ["w", "#N/A", "1"]]


def test_damage_is_named():
    made = book(RANKS)
    with pytest.raises(obop.InputError, match="damaged"):
        table(edited(made, lambda xml: xml[: xml.index('<row r="3"')]))
    with pytest.raises(obop.InputError, match="damaged"):
        table(edited(made, lambda _: '<sst uniqueCount="99999999999"></sst>', "xl/sharedStrings.xml"))
    made.active["XFD1048576"] = "x"
    with pytest.raises(obop.InputError, match="row 1,048,576 and column XFD"):
        table(made)


@examples(75)
@given(st.integers(0, 1200), st.integers(0, 12), st.sampled_from(["", "0", "9999999", "ZZ", '"', "<", "<c>", "</row>"]))
def test_a_damaged_sheet_gives_a_table_or_our_own_error(at, cut, piece):
    try:
        table(edited(book(RANKS, "B2:C2"), lambda xml: xml[:at] + piece + xml[at + cut :]))
    except obop.InputError as error:
        assert error.source


def test_several_sheets_are_a_question():
    made = book(RANKS)
    made.create_sheet("About").append(["A note"])
    assert table(made).rows == CELLS
    made.create_sheet("R&D").append(["x", "y"])
    with pytest.raises(UnclearError) as asked:
        table(made)
    assert [table(made, Context(**reading.options)).width for reading in asked.value.readings] == [3, 2]


def test_several_members_are_a_question():
    archive = zipped({"a.blt": "1", "old/a.blt": "2", "README.md": "3"})
    with pytest.raises(UnclearError) as asked:
        source.unpack(archive, Context())
    assert [source.unpack(archive, Context(**reading.options)) for reading in asked.value.readings] == [b"1", b"2"]
    assert source.unpack(zipped({"a.csv": "1", "notes.md": "2"}), Context()) == b"1"
    assert source.unpack(zipped({"a.tex": "1", "README.md": "2"}), Context()) == b"1"
