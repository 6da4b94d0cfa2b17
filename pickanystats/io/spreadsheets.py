"""Turn a sheet of an xlsx file into CSV text, so that one parser finds the table in both."""

import csv
import io
from contextlib import closing
from typing import Any

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes


def sheet_as_csv(content: bytes, sheet: str | int | None, notes: ReadingNotes) -> str:
    """Return the cells' values, with commas between them and decimal points."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            for each in book.worksheets:
                each.reset_dimensions()  # Many programs declare a wrong size.
            rows = _rows(_choose(book.worksheets, sheet, notes))
    except DataError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise.
        raise DataError(f"The workbook is damaged ({error}). Save it again.") from error
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        row + (None,) * (width - len(row)) for row in rows
    )
    return text.getvalue()


def _choose(sheets: list[Any], wanted: str | int | None, notes: ReadingNotes) -> Any:
    by_title = {sheet.title: sheet for sheet in sheets}
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        # A sheet of remarks, with one cell to a row, is no rival to a table.
        filled = _having(visible, cells_in_a_row=2) or _having(visible, cells_in_a_row=1)
        if len(filled) > 1:
            raise DataError(f"The sheets {listing(filled)} all hold data. Choose with sheet=.")
        title = filled[0] if filled else sheets[0].title
        if len(sheets) > 1:
            notes.append(f"The sheet {title!r} was read; sheet= changes that.")
        return by_title[title]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    if wanted not in by_title:
        raise DataError(f"There is no sheet={wanted!r}. {suggestion(wanted, by_title)}")
    return by_title[wanted]


def _having(sheets: list[Any], cells_in_a_row: int) -> list[str]:
    return [
        sheet.title
        for sheet in sheets
        if any(len(row) - row.count(None) >= cells_in_a_row for row in sheet.values)
    ]


def _rows(sheet: Any) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    width = 0
    for row in sheet.values:
        rows.append(tuple(row))
        width = max(width, len(row))
        check_cells(
            len(rows), width, "rows by {} columns", "Delete stray cells far from the table."
        )
    return rows
