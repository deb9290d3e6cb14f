"""An .ods spreadsheet is read as an .xlsx workbook is."""

import datetime
import io
import zipfile

import pandas as pd
import pytest
from readings import FILES

import obop
from obop.formats.reading.context import Context
from obop.formats.reading.tables.excel import table_from_workbook

OPTIONS = {"items_in": "columns", "best": "high"}
VOTES = [[["Ash"], ["Birch"], ["Cedar"]], [["Ash"], ["Birch"], ["Cedar"]], [["Birch"], ["Cedar"], ["Ash"]]]


def votes_in(source, **options):
    return [buckets for _, buckets in obop.inspect(source, **OPTIONS, **options).first_votes]


def changed(old, new):
    with zipfile.ZipFile(FILES / "ods/hidden_row.ods") as archive, zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        assert old.encode() in archive.read("content.xml")
        for name in archive.namelist():
            copy.writestr(name, archive.read(name).replace(old.encode(), new.encode(), 1))
    file.seek(0)
    return file


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("error_cell", {}, r"line 4.*#DIV/0!"),
        ("uncomputed", {}, "line 4: a formula has no stored value"),
        ("plus_sign", {}, "reaches to row 1,000,000,004"),
        ("long_text_repeated", {}, "with its repeated cells, the sheet is larger than the limit"),
        ("many_sheets", {}, "choose one of the sheets"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(name, options, message):
    with pytest.raises(obop.InputError, match=message):
        obop.read(FILES / f"ods/{name}.ods", **OPTIONS, **options)


@pytest.mark.parametrize("name, options", [("dde_link", {}), ("hidden_row", {}), ("many_sheets", {"sheet": "S"})])
def test_only_the_chosen_sheet_counts(name, options):
    assert votes_in(FILES / f"ods/{name}.ods", **options) == VOTES


def test_hidden_rows_and_columns_get_a_notice():
    columns = '<table:table-column/><table:table-column table:visibility="collapse"/>'
    instance = obop.read(changed("<table:table-row", columns + "<table:table-row"), **OPTIONS)
    assert instance.origin.notices == (
        "hidden rows were read like the others: 4",
        "hidden columns were read like the others: B",
    )


@pytest.mark.parametrize(
    "old, new",
    [
        ("<text:p>Ash", "<office:annotation><text:p>a remark</text:p></office:annotation><text:p>Ash"),
        ("<text:p>Ash</text:p>", "<text:p>A<text:span>sh</text:span></text:p>"),
        ("<text:p>0.5</text:p>", "<text:p>1</text:p>"),
        ("</table:table>", '<table:table-row table:number-rows-repeated="1000000"/></table:table>'),
    ],
)
def test_remarks_styles_and_rounded_displays_change_nothing(old, new):
    assert votes_in(changed(old, new)) == VOTES


@pytest.mark.parametrize(
    "old, new",
    [
        ("<table:table-row ", '<table:table-row table:number-rows-repeated="-3" '),
        ('office:value="0.9"', 'office:value="much"'),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'),
        ("</table:table>", ""),
    ],
)
def test_damage_is_named(old, new):
    with pytest.raises(obop.InputError, match="the workbook is damaged"):
        obop.read(changed(old, new))


def test_cells_of_every_kind_read_as_in_xlsx():
    cells = {
        "text": ["a  b", "Ü"],
        "number": [1.234, 2],
        "truth": [True, False],
        "moment": [datetime.datetime(2024, 5, 1, 12, 30), None],
    }
    tables = []
    for engine in ("odf", "openpyxl"):
        pd.DataFrame(cells).to_excel(file := io.BytesIO(), engine=engine, index=False)
        table = table_from_workbook(file.getvalue(), Context())
        tables.append([list(table.column(at)) for at in range(table.width)])
    assert tables[0] == tables[1]
