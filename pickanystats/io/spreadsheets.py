"""Read a sheet of an xlsx, xlsb, xls or ods file. One parser finds the table in it and in text."""

import csv
import io
from dataclasses import replace
from typing import Any

import numpy as np

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.cells import tidy
from pickanystats.io.decoding import as_utf8
from pickanystats.io.delimited import TOTAL, TableBody, read_body
from pickanystats.io.headers import find_header
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions, FileTable
from pickanystats.io.separators import SAMPLE_ROWS
from pickanystats.io.sheet_xml import Merge, SheetMarkup, sheet_markup

Rows = list[list[Any]]

_STRAYS = "Delete stray cells far from the table, or save the sheet as CSV."
_BYTES_PER_CELL = 48


def read_sheet(content: bytes, options: FileOptions, notes: ReadingNotes) -> FileTable:
    """Return the table on the one sheet that holds one, or on the sheet that is named."""
    rows, merges = _cells(content, options.sheet, notes)
    skipped = options.skip_rows or 0
    top = _as_text(rows[skipped : skipped + SAMPLE_ROWS + (options.header_rows or 0)])
    header, above = find_header(top, options, notes)
    above += skipped
    _fill(rows, [merge for merge in merges if merge[0][0] >= above], notes)
    text = io.StringIO()
    text.write("\n" * above)  # Messages then count lines as the sheet counts rows.
    csv.writer(text, lineterminator="\n").writerows(
        [tidy(cell) if type(cell) is float else cell for cell in row] for row in rows[above:]
    )
    plain = as_utf8(text.getvalue().replace("\0", ""), None, notes)
    return read_body(TableBody(plain, ",", header, above), replace(options, decimal="."), notes)


def _as_text(rows: Rows) -> list[list[str]]:
    return [
        ["" if cell is None else "\n".join(str(cell).splitlines()) for cell in map(tidy, row)]
        for row in rows
    ]


def _cells(
    content: bytes, wanted: str | int | None, notes: ReadingNotes
) -> tuple[Rows, list[Merge]]:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and (wanted is not None or sheet.visible == calamine.SheetVisibleEnum.Visible)
        ]
        sheets = {title: _sheet(book, content, title) for title in _candidates(titles, wanted)}
    except (DataError, MemoryError):
        raise
    except calamine.PasswordError as error:
        raise DataError("The workbook has a password. Save it again without one.") from error
    except Exception as error:  # The readers of zip and XML have errors of their own.
        if "limit" in str(error):
            raise DataError(f"The sheet is too large ({error}). {_STRAYS}") from error
        kind = "workbook" if content.startswith(b"PK") else "old .xls file"
        raise DataError(f"The {kind} is damaged ({error}). Save it again.") from error

    # A sheet of remarks, with one cell to a row, is no rival to a table.
    filled = _having(sheets, cells_in_a_row=2) or _having(sheets, cells_in_a_row=1)
    if len(filled) > 1:
        raise DataError(f"The sheets {listing(filled)} all hold data. Choose with sheet=.")
    if not sheets:
        raise DataError("The workbook has no visible sheet of cells. Name one with sheet=.")
    title = (filled or list(sheets))[0]
    if wanted is None and len(book.sheet_names) > 1:
        notes.append(f"The sheet {title!r} was read; sheet= changes that.")
    rows, markup = sheets[title]
    _refuse_unsaved(rows, markup)
    return rows, markup.merges


def _candidates(titles: list[str], wanted: str | int | None) -> list[str]:
    if wanted is None:
        return titles
    if isinstance(wanted, int) and 0 <= wanted < len(titles):
        return [titles[wanted]]
    if wanted not in titles:
        raise DataError(f"There is no sheet={wanted!r}. {suggestion(wanted, titles)}")
    return [str(wanted)]


def _sheet(book: Any, content: bytes, title: str) -> tuple[Rows, SheetMarkup]:
    markup = sheet_markup(content, title)
    check_cells(*markup.shape, "rows by {} columns", _STRAYS)
    # calamine ends the process if it cannot get this much, where NumPy raises a MemoryError.
    np.empty((*markup.shape, _BYTES_PER_CELL), dtype=np.uint8)
    sheet = book.get_sheet_by_name(title)
    try:
        rows = sheet.to_python(skip_empty_area=False)
    except BaseException as error:  # A panic in Rust is no Exception, and cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"A cell of the sheet {title!r} is formatted as a date or a time, but its number is "
            "too large for one. Format that cell as a number, or save the sheet as CSV."
        ) from None
    for (row, column), text in markup.errors.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    return rows, replace(markup, merges=sheet.merged_cell_ranges or markup.merges)


def _having(sheets: dict[str, tuple[Rows, SheetMarkup]], cells_in_a_row: int) -> list[str]:
    return [
        title
        for title, (rows, _) in sheets.items()
        if any(len(row) - row.count("") >= cells_in_a_row for row in rows)
    ]


def _refuse_unsaved(rows: Rows, markup: SheetMarkup) -> None:
    """Refuse formulas that were never computed, except in a row of totals, which is left out."""
    for (row, _), name in markup.unsaved.items():
        first = next((cell for cells in rows[row : row + 1] for cell in cells if cell != ""), "")
        if not TOTAL.fullmatch(str(first)):
            raise DataError(
                f"Cell {name} holds a formula with no saved value, as programs write them. Open "
                "the workbook in Excel or LibreOffice, let it calculate, and save it."
            )


def _fill(rows: Rows, merges: list[Merge], notes: ReadingNotes) -> None:
    """Give every cell of a merged range the value that it shows."""
    filled = 0
    for (top, left), (bottom, right) in merges:
        if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) == "":
            continue
        is_alone = rows[top].count("") == len(rows[top]) - 1
        is_text = isinstance(value, str) and right > left
        if is_alone and is_text and not any(value in row for row in rows[:top] + rows[top + 1 :]):
            continue  # A footnote that is merged across the table.
        for row in rows[top : bottom + 1]:
            row[left : right + 1] = [value] * len(row[left : right + 1])
        filled += 1
    if filled:
        notes.append(f"The value of a merged range was given to each of its cells, {filled} times.")
