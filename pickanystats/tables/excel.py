"""Turn a sheet of an xlsx file into CSV text, so that one parser finds the table in both."""

import csv
import io
from contextlib import closing
from typing import Any

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.tables.limits import check_cells


def sheet_as_csv(content: bytes, sheet: str | int | None) -> str:
    """Return the cells' values, with commas between them and decimal points."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            for each in book.worksheets:
                each.reset_dimensions()  # Many programs declare a wrong size.
            rows = _rows(_choose(book.worksheets, sheet))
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


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    by_title = {sheet.title: sheet for sheet in sheets}
    if wanted is None:
        filled = [
            sheet.title
            for sheet in sheets
            if sheet.sheet_state == "visible"
            and any(cell is not None for row in sheet.values for cell in row)
        ]
        if len(filled) > 1:
            raise DataError(f"The sheets {listing(filled)} all hold data. Choose with sheet=.")
        return by_title[filled[0]] if filled else sheets[0]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    if wanted not in by_title:
        raise DataError(f"There is no sheet={wanted!r}. {suggestion(wanted, by_title)}")
    return by_title[wanted]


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
