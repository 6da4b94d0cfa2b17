"""A handout as an Excel workbook."""

import os
import re
from functools import cache
from io import BytesIO
from pathlib import Path
from textwrap import wrap
from typing import Any

from pickanystats.errors import DataError
from pickanystats.io.writing import Location, write_bytes
from pickanystats.report.handout import Column, DataTable, Handout

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767
_SHEET_NAME = re.compile(r"(?!')[^\[\]:*?/\\\x00-\x1f]{1,31}(?<!')")
#: Widths in characters: the limits for a table's columns, and the first sheet's two.
_NARROWEST, _WIDEST, _WIDEST_HEADER, _LABELS, _VALUES = 9, 70, 16, 24, 62
#: The height of a line of text, in points.
_LINE = 15
_PIXELS_PER_INCH = 96
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"}


def write_workbook(handout: Handout, path: Location) -> None:
    """Write a summary sheet, and a sheet for each table."""
    import xlsxwriter

    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() != ".xlsx":
        raise ValueError(
            f"Excel opens a workbook only if its name ends in .xlsx, and {os.fspath(path)!r} does "
            "not. Change the name."
        )
    _check_sheets(handout.tables)
    with xlsxwriter.Workbook(buffer := BytesIO(), {"in_memory": True}) as book:
        writer = _Writer(book)
        writer.add_summary(handout)
        for table in handout.tables:
            writer.add_table(table)
    write_bytes(path, buffer.getvalue(), "a workbook")


def _check_sheets(tables: list[DataTable]) -> None:
    for table in tables:
        if not _SHEET_NAME.fullmatch(table.name):
            raise ValueError(
                f"Excel cannot call a sheet {table.name!r}. Give a name of 1 to 31 characters, "
                "without [ ] : * ? / \\, and with no apostrophe at either end."
            )
        rows, columns = table.frame.shape
        if rows >= _MOST_ROWS or columns + table.frame.index.nlevels > _MOST_COLUMNS:
            raise DataError(
                f"The table {table.name!r} has {rows:,} rows and {columns:,} columns, which is "
                "more than a sheet holds. Leave it out (persons=False leaves out the tables of "
                "persons), and write it with pandas' to_csv."
            )


class _Writer:
    """Adds sheets to an XlsxWriter workbook, and never lets it guess what a text means."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._style = cache(lambda **look: book.add_format({"valign": "top"} | look))

    def add_summary(self, handout: Handout) -> None:
        """Add the first sheet: warnings, facts, contents and notes, beside the picture."""
        sheet = self._book.add_worksheet("Summary")
        sheet.hide_gridlines(2)
        for column, width in enumerate((_LABELS, _VALUES, 3)):
            sheet.set_column(column, column, width)
        self._text(sheet, 0, 0, handout.title, self._style(bold=True, font_size=14))
        sheet.set_row(0, 22)
        sections = [
            ("Warnings", [("", text) for text in handout.warnings or ["None."]]),
            ("Overview", handout.facts),
            ("Sheets", [(table.name, table.note) for table in handout.tables]),
            *(
                (notes.title, [("", text) for text in [*notes.paragraphs, notes.code] if text])
                for notes in handout.notes
            ),
        ]
        row = 2
        for title, lines in (section for section in sections if section[1]):
            self._summary_line(sheet, row, "", title, _HEADER)
            alarm = {"bg_color": "#FFF3CD"} if title == "Warnings" and handout.warnings else {}
            for offset, (label, text) in enumerate(lines, 1):
                self._summary_line(sheet, row + offset, label, text, alarm)
            row += len(lines) + 2
        for picture in handout.pictures[:1]:
            # Across several columns it would stretch with their font, and distort a map.
            sheet.set_column_pixels(3, 3, round(picture.inches * _PIXELS_PER_INCH) + 10)
            image = {"image_data": BytesIO(picture.png), "description": picture.title}
            sheet.insert_image(2, 3, "picture.png", image | {"object_position": 3})
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def add_table(self, table: DataTable) -> None:
        """Add a sheet whose first row is the header, so that programs can read it too."""
        sheet, columns = self._book.add_worksheet(table.name), table.columns()
        header_lines = 1
        for at, column in enumerate(columns):
            width = _width(column)
            look: dict[str, Any] = {"align": "left" if column.is_text else "right"}
            look |= {"indent": 1} if column.is_text and at else {}
            header_lines = max(header_lines, _lines(column.header, width - 2))
            sheet.set_column(at, at, width)
            self._text(sheet, 0, at, column.header, self._style(**_HEADER, **look, text_wrap=True))
            code = column.format.excel if column.format else "0"
            style = self._style(**look, num_format=code)
            for row, cell in enumerate(column.cells, 1):
                if isinstance(cell, str):
                    self._text(sheet, row, at, cell, self._style(**look, num_format="@"))
                elif isinstance(cell, bool):
                    sheet.write_boolean(row, at, cell, self._style(**look))
                elif cell is not None:
                    sheet.write_number(row, at, cell, style)
        sheet.set_row(0, _LINE * header_lines + 2)
        sheet.freeze_panes(1, table.frame.index.nlevels)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1 + len(columns) // 16, 0)

    def _summary_line(self, sheet: Any, row: int, label: str, text: str, look: Any) -> None:
        style = self._style(text_wrap=True, align="left", **look)
        if not label:
            sheet.merge_range(row, 0, row, 1, "", style)
            self._text(sheet, row, 0, text, style)
        elif figure := re.fullmatch(r"-?\d[\d,]*(?:\.(\d+))?(%?)", text):
            decimals, percent = len(figure[1] or ""), figure[2]
            value = float(text.replace(",", "").rstrip("%")) / (100 if percent else 1)
            code = "#,##0" + ("." + "0" * decimals) * bool(decimals) + percent
            sheet.write_number(row, 1, value, self._style(align="left", num_format=code))
        else:
            self._text(sheet, row, 1, text, style)
        if label:
            self._text(sheet, row, 0, label, self._style(bold=True, text_wrap=True))
        # Excel does not fit a row to merged cells.
        lines = max(_lines(text, _VALUES + _LABELS * (not label)), _lines(label, _LABELS))
        sheet.set_row(row, _LINE * lines)

    def _text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise DataError(f"The text {text[:30]!r}... is longer than a cell holds. Shorten it.")
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take the whole for its own markup of rich text.
            sheet.write_rich_string(row, column, style, text[0], style, text[1:], style)
        elif text:
            sheet.write_string(row, column, text, style)
        else:
            sheet.write_blank(row, column, None, style)


def _width(column: Column) -> int:
    """Return room for the longest cell, and for a header that may wrap between its words."""
    header = max([min(len(column.header), _WIDEST_HEADER), *map(len, column.header.split())])
    longest = max([header + 1, *map(len, column.texts())])
    return min(max(longest + 2, 5 if column.is_text else _NARROWEST), _WIDEST)


def _lines(text: str, width: int) -> int:
    return sum(len(wrap(line, width)) or 1 for line in text.splitlines()) or 1
