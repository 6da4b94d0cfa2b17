"""Merged cells, formulas and the formats of spreadsheets."""

import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from odf import opendocument, table
from odf.text import P

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [["id", "Tea", "Milk"], ["a", 1, 2.5], ["b", 3, 4]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def xlsx(tmp_path):
    """Write rows to a workbook, with ranges merged and its XML edited."""

    def write(rows, merged=(), edits=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain:
            parts = {name: plain.read(name).decode() for name in plain.namelist()}
        for old, new in edits:
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as edited:
            for name, text in parts.items():
                edited.writestr(name, text)
        return tmp_path / "a.xlsx"

    return write


def cells(path):
    table = pa.read_table(path)
    return [list(table), *table.values.tolist()]


def test_merged_answers_and_persons(xlsx):
    assert cells(xlsx(ROWS, ["B2:C2"]))[1] == ["a", 1, 1]
    assert cells(xlsx([["Tea", "Milk"], ["yes"], ["no", "yes"]], ["A2:B2"]))[1] == ["yes", "yes"]
    long = [["person", "drink", "score"], ["a", "Tea", 1], [None, "Milk", 2], ["b", "Tea", 3]]
    data = pa.ratings(xlsx(long, ["A2:A3"]), object="drink", value="score")
    np.testing.assert_array_equal(data.rating, [[1, 2], [3, np.nan]])
    assert "merged" in data.notes


@pytest.mark.slow
def test_merged_titles_headers_and_footnotes(xlsx):
    rows = [["Our survey"], ["id", "Liking"], [None, "Tea", "Milk"], *ROWS[1:], ["* simulated"]]
    with pytest.warns(pa.DataWarning, match="below the table"):
        data = pa.ratings(xlsx(rows, ["A1:C1", "A2:A3", "B2:C2", "A6:C6"]), columns="Liking")
    assert data.rating.to_pandas().to_dict("split") == {
        "index": ["a", "b"],
        "columns": ["Tea", "Milk"],
        "data": [[1, 2.5], [3, 4]],
    }


def test_escaped_line_ends(xlsx):
    rows = [["id", "Tea_x000D_", "Oat_x000D_\nmilk"], ["a_x000D_\nb_x000D_\n", 1, 2]]
    assert cells(xlsx(rows)) == [["id", "Tea", "Oat\nmilk"], ["a\nb", 1, 2]]


def test_formulas(xlsx):
    rows = [*ROWS[:2], ["b", "=1+2", 4]]
    empty = "<v />" if b"<v />" in zipfile.ZipFile(xlsx(rows)).read(SHEET) else "<v></v>"
    for never_computed in (empty, "", "<v>0</v>"):
        with pytest.raises(pa.DataError, match="B3 holds a formula with no saved value"):
            pa.read_table(xlsx(rows, edits=[(empty, never_computed)]))
    assert cells(xlsx(rows, edits=[(empty, "<v>3</v>")])) == ROWS
    with pytest.warns(pa.DataWarning, match="below the table"):
        assert cells(xlsx([*ROWS, ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]])) == ROWS


def test_an_error_is_no_blank(xlsx):
    with pytest.raises(pa.DataError, match="#DIV/0!"):
        pa.ratings(xlsx([*ROWS, ["c", "#DIV/0!", 1]]))


def test_a_formatted_blank_in_the_last_cell(xlsx):
    corner = '<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert cells(xlsx(ROWS, edits=[("</sheetData>", corner)])) == ROWS


def test_strict_xlsx(xlsx):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    edits = [
        (f"{usual}/spreadsheetml/2006/main", f"{strict}/spreadsheetml/main"),
        (f"{usual}/officeDocument/2006/relationships", f"{strict}/officeDocument/relationships"),
    ]
    assert cells(xlsx(ROWS, edits=edits)) == ROWS


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("answers")
    for at, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(at, column, value)
    sheet.write(3, 0, "c")
    sheet.write_merge(3, 3, 1, 2, 5)
    book.save(tmp_path / "a.xls")
    assert cells(tmp_path / "a.xls") == [*ROWS, ["c", 5, 5]]


@pytest.mark.slow
def test_ods(tmp_path):
    rows = [["person", "drink", "score"], ["a", "Tea", 1], ["a", "Milk", 2.5], ["b", "Tea", 3]]
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="answers")
    for row, values in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for column, value in enumerate(values):
            cell = table.TableCell(
                valuetype="string", numberrowsspanned=2 if (row, column) == (1, 0) else 1
            )
            cell.addElement(P(text=str(value)))
            line.addElement(table.CoveredTableCell() if (row, column) == (2, 0) else cell)
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "a.ods")
    assert cells(tmp_path / "a.ods") == rows


def test_a_workbook_packed_with_lzma(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(pa.DataError, match="packed by a method"):
        pa.read_table(tmp_path / "a.xlsx")
