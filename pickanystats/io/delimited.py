"""Read the table in delimited text. pandas parses the cells once the layout is known."""

import io
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import loose_key, tidy
from pickanystats.io.headers import Header, count_header_rows, count_title_rows, merge_header
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.numerals import Column, is_ambiguous, is_identifier, marks_that_fit
from pickanystats.io.separators import ONE_COLUMN, SAMPLE_ROWS, find_separator, split_rows

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ ,;\t]*\n', re.IGNORECASE)
_BOOLEANS = ("true", "false")
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class TextOptions:
    """What the user has stated about a text table; None is left to be found."""

    sep: str | None
    decimal: str | None
    na_values: list[Any]
    text_columns: list[Any]
    skip_rows: int | None
    header_rows: int | None
    keep_empty_rows: bool | None

    def __post_init__(self) -> None:
        if self.sep is not None and (
            len(self.sep) != 1 or self.sep in '"\n\r' or not self.sep.isascii()
        ):
            raise DataError(f"sep={self.sep!r} must be one plain character, such as ';'.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal={self.decimal!r} must be '.' or ','.")
        for name, count in (("skip_rows", self.skip_rows), ("header_rows", self.header_rows)):
            if count is not None and not (isinstance(count, int | np.integer) and count >= 0):
                raise DataError(f"{name}={count!r} must be a whole number, 0 or more.")


@dataclass(frozen=True)
class _Body:
    """The text below the header."""

    text: str
    sep: str
    header: Header
    lines_above: int
    sample: list[list[str]]


def read_delimited(text: str, options: TextOptions, notes: ReadingNotes) -> pd.DataFrame:
    """Return the table in the text, without what surrounds it."""
    body = _find_body(text.rstrip("\n"), options, notes)
    parsed, decimal = _parse(body, options, notes)
    stay_text = body.header.positions(options.text_columns)
    names = body.header.names + [""] * parsed.shape[1]
    columns = [Column.of(parsed[at]) for at in parsed]
    filled = np.array([column.filled for column in columns])
    used = [at for at in parsed if names[at] or filled[at].any()]

    per_row = filled.sum(axis=0)
    end = _end_of_answers(columns[used[0]], per_row, notes) if len(used) > 1 else len(parsed)
    rows = np.arange(end) if options.keep_empty_rows else np.flatnonzero(per_row[:end])
    frame = pd.DataFrame(
        {at: columns[at].typed(rows, names[at], decimal, at in stay_text) for at in used},
        copy=False,
    )
    frame.columns = pd.Index([names[at] or f"Unnamed: {at}" for at in used])
    if empty := end - len(rows):
        notes.append(f"{empty} empty rows were left out.")
        frame.attrs["empty_rows"] = empty
    if body.header.questions:
        frame.attrs["questions"] = body.header.questions
    return frame


def _below(text: str, lines: int) -> str:
    parts = text.split("\n", lines)
    return parts[lines] if len(parts) > lines else ""


def _find_body(text: str, options: TextOptions, notes: ReadingNotes) -> _Body:
    hint = _EXCEL_HINT.match(text)
    above = max(options.skip_rows or 0, 1 if hint else 0)
    text = _below(text, above)
    sep = options.sep or (hint and hint.group(1)) or _separator(text, options)
    sample = list(islice(split_rows(text, sep), SAMPLE_ROWS + (options.header_rows or 0)))
    rows = [[tidy(cell) or "" for cell in cells] for _, cells in sample]
    is_stated = options.skip_rows is not None or options.header_rows == 0
    start = 0 if is_stated else count_title_rows(rows)
    if title := [" ".join(filter(None, row)) for row in rows[:start] if any(row)]:
        notes.append(f"The title {' / '.join(title)!r} was skipped; skip_rows= changes that.")
    filled = [at for at in range(start, len(rows)) if any(rows[at])]
    if not filled:
        raise DataError("The file holds no table. Check the file, and any skip_rows=.")

    count = options.header_rows
    if count is None:
        count = count_header_rows([rows[at] for at in filled])
        if count > 1:
            notes.append(f"The header has {count} rows; header_rows= changes that.")
    if count > len(filled):
        raise DataError(f"header_rows={count} is more than the file's {len(filled)} rows.")
    if count == 0:
        header, lines = Header([str(at + 1) for at in range(max(map(len, rows)))]), 0
    else:
        header, lines = (
            merge_header([rows[at] for at in filled[:count]]),
            sample[filled[count - 1]][0],
        )
    return _Body(
        _below(text, lines), sep, header, above + lines, [rows[at] for at in filled[count:]]
    )


def _separator(text: str, options: TextOptions) -> str:
    first_line = loose_key(text[:10_000].partition("\n")[0].strip('"'))
    if first_line in map(loose_key, options.text_columns):
        return ONE_COLUMN
    return find_separator(text)


def _checked_width(body: _Body, notes: ReadingNotes) -> int:
    """Return the most cells in a row, refusing values that lie beyond the header."""
    width = named = len(body.header.names)
    lines = body.text.split("\n")
    if '"' in body.text or any(line.count(body.sep) != named - 1 for line in lines if line):
        last_named = max((at for at, name in enumerate(body.header.names) if name), default=0)
        short: list[int] = []
        last_row = 0
        for line, cells in split_rows(body.text, body.sep):
            if any(map(str.strip, cells[named:])):
                raise DataError(
                    f"Line {body.lines_above + line} has {len(cells)} cells, but the header has "
                    f"{named}. Quote cells that contain {body.sep!r}, or check sep=, skip_rows= "
                    "and header_rows=."
                )
            if len(cells) <= last_named and any(map(str.strip, cells)):
                short.append(body.lines_above + line)
            if len(cells) > 1:  # Lone cells below the last row are footnotes.
                last_row = body.lines_above + line
            width = max(width, len(cells))
        if short and short[0] <= last_row:
            notes.warn(
                f"{len(short)} rows, first on line {short[0]}, have fewer cells than the header; "
                "the last columns were read as blank. Check that the file is complete."
            )
    check_cells(len(lines), width, "lines by {} columns", "Check sep=, or split the file.")
    return width


def _parse(
    body: _Body, options: TextOptions, notes: ReadingNotes
) -> tuple[pd.DataFrame, str | None]:
    """Return the cells, as text where pandas could misread them, and any known decimal mark."""
    width = _checked_width(body, notes)
    cells = {cell for row in body.sample for cell in row if cell}
    shown = {marks for marks in map(marks_that_fit, cells) if len(marks) == 1}
    decimal = options.decimal or (shown.pop() if len(shown) == 1 else None)
    # Only where commas may be decimal marks is there any doubt about 1.234.
    is_doubtful = decimal != "." and (body.sep == ";" or decimal == "," or bool(shown))
    delicate = {
        cell for cell in cells if is_identifier(cell) or (is_doubtful and is_ambiguous(cell))
    }
    words = {cell for cell in cells if not marks_that_fit(cell) and cell.lower() not in _BOOLEANS}
    as_text = body.header.positions(options.text_columns) | _holding(body.sample, delicate)
    # Categories spare pandas a string for every cell.
    dtypes = dict.fromkeys(_holding(body.sample, words), "category") | dict.fromkeys(
        as_text, "object"
    )
    try:
        parsed = pd.read_csv(
            io.BytesIO(body.text.encode(errors="replace")),
            sep=body.sep,
            names=range(width),
            dtype=dtypes,
            decimal="," if decimal == "," != body.sep else ".",
            keep_default_na=False,
            na_values=["", *map(str, options.na_values)],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise DataError(
            f"The rows below line {body.lines_above} cannot be split ({str(error).strip()}). "
            "Look for a quotation mark that is never closed, or check sep=."
        ) from error
    return parsed, decimal


def _holding(rows: list[list[str]], cells: set[str]) -> set[int]:
    return {at for row in rows for at, cell in enumerate(row) if cell in cells}


def _end_of_answers(first: Column, filled: np.ndarray, notes: ReadingNotes) -> int:
    """Return the number of rows above any totals and footnotes."""
    rows, end = np.flatnonzero(filled).tolist(), len(filled)
    ids = [str(first.cell(row)) for row in rows[:SAMPLE_ROWS]]
    is_numbered = sum(map(str.isdigit, ids)) > len(ids) / 2
    while len(rows) > 1 and isinstance(text := first.cell(rows[-1]), str):
        stands_out = is_numbered or rows[-1] - rows[-2] > 1
        is_note = filled[rows[-1]] == 1 and (not text[0].isalnum() or (" " in text and stands_out))
        if not (is_note or _TOTAL.fullmatch(text)):
            break
        notes.warn(
            f"The row {text!r} below the table was left out as a total or a footnote. "
            "If it belongs to the table, move it up or rename it."
        )
        rows.pop()
        end = rows[-1] + 1
    return end
