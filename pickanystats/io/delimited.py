"""Read the table in delimited text. pandas parses the cells once the layout is known."""

import io
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, loose_key, tidy
from pickanystats.io.headers import Header, find_header
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.numerals import (
    Notation,
    ParsedColumn,
    are_plain_numbers,
    marks_that_fit,
    spellings,
)
from pickanystats.io.options import FileOptions, FileTable
from pickanystats.io.separators import (
    ONE_COLUMN,
    SAMPLE_ROWS,
    find_separator,
    lines_from,
    split_rows,
)

TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)

_EXCEL_HINT = re.compile(rb'"?sep=([\t -!#-~])"?[ ,;\t]*\n', re.IGNORECASE)
# Under this decimal mark pandas parses whole numbers only, and leaves the rest to `Notation`.
_NO_MARK = "\x1e"
_TRUTHS = ({"True", "False"}, {"TRUE", "FALSE"})
#: The most memory that text may take as bytes of a fixed width.
_FIXED_WIDTH_BYTES = 500_000_000


@dataclass(frozen=True)
class TableBody:
    """The rows of a text in UTF-8 that lie below its header."""

    content: bytes
    sep: str
    header: Header
    lines_above: int

    def open(self) -> io.BytesIO:
        """Return the rows as a file, which spares a copy of them."""
        return lines_from(self.content, self.lines_above)


def read_delimited(text: bytes, options: FileOptions, notes: ReadingNotes) -> FileTable:
    """Return the table in the text, without what surrounds it."""
    hint = _EXCEL_HINT.match(text)
    above = max(options.skip_rows or 0, 1 if hint else 0)
    sep = options.sep or (hint and hint[1].decode()) or _separator(text, above, options, notes)
    count = SAMPLE_ROWS + (options.header_rows or 0)
    top = list(islice(split_rows(lines_from(text, above), sep), count))
    rows = [[tidy(cell) or "" for cell in cells] for _, cells in top]
    header, used = find_header(rows, options, notes)
    lines = top[used - 1][0] if used else 0
    if text.endswith(b"\n\n"):
        text = text.rstrip(b"\n")
    return read_body(TableBody(text, sep, header, above + lines), options, notes)


def _separator(text: bytes, above: int, options: FileOptions, notes: ReadingNotes) -> str:
    first_line = lines_from(text, above).readline(10_000).decode(errors="replace").strip('"\n')
    if loose_key(first_line) in map(loose_key, as_list(options.text_columns)):
        return ONE_COLUMN
    sep = find_separator(text, above)
    if sep not in (",", ONE_COLUMN):
        notes.append(f"The cells were split at {sep!r}; sep= changes that.")
    return sep


def read_body(body: TableBody, options: FileOptions, notes: ReadingNotes) -> FileTable:
    """Return the rows below a header, without empty rows, totals and footnotes."""
    top = [cells for _, cells in islice(split_rows(body.open(), body.sep), SAMPLE_ROWS)]
    lines, width = _checked_shape(body, top, notes)
    names = body.header.names + [""] * (width - len(body.header.names))
    absent = Header(names, body.header.questions).missing_values(options.na_values, notes)
    stay_text = body.header.positions(options.text_columns)
    samples = [set(cells) - {""} for _, *cells in zip_longest(names, *top, fillvalue="")]
    columns = _parse(body, lines, samples, absent, stay_text, options.decimal)

    used = [at for at in range(width) if names[at] or columns[at].filled.any()]
    per_row = sum((columns[at].filled for at in used), np.zeros(len(columns[0].cells), np.int32))
    end = _end_of_answers(columns[used[0]], per_row, notes) if len(used) > 1 else len(per_row)
    rows = np.arange(end) if options.keep_empty_rows else np.flatnonzero(per_row[:end])
    columns = [columns[at].take(rows) for at in used]
    names = [names[at] or f"Unnamed: {at}" for at in used]
    evidence = [
        samples[at] if column.values is None else column.values
        for at, column in zip(used, columns, strict=True)
        if at not in stay_text
    ]
    notation = Notation.of(evidence, body.sep, options.decimal)
    if notation.mark == "," and options.decimal is None:
        notes.append("Commas in numbers were read as decimal marks; decimal= changes that.")
    if words := {x for cells in evidence for x in _missing_among_numbers(cells)}:
        notes.append(f"{listing(sorted(words))} among numbers was read as missing.")
    frame = pd.DataFrame(
        {
            at: column.text() if at in stay_text else column.typed(name, notation, notes)
            for at, name, column in zip(used, names, columns, strict=True)
        },
        copy=False,
    )
    frame.columns = pd.Index(names)
    if empty := end - len(rows):
        notes.append(f"{empty} empty rows were left out.")
        frame.attrs["empty_rows"] = empty
    frame.attrs.update(body.header.as_attrs())

    def as_typed(position: int) -> pd.Series | None:
        at, column = used[position], columns[position]
        if isinstance(frame.dtypes.iloc[position], pd.CategoricalDtype):
            return None
        if column.values is None:
            if column.was_whole and not _has_padded_numbers(body, at):
                return None
            parsed = _read_csv(body, width, usecols=[at], dtype=object, na_filter=False)
            column = ParsedColumn.of(parsed[at], absent[at]).take(rows)
        return pd.Series(column.text())

    @cache
    def with_codes() -> pd.DataFrame:
        return _read_csv(body, width, usecols=masked, dtype=object, na_filter=False).iloc[rows]

    def unmasked(position: int) -> pd.Series | None:
        return with_codes()[used[position]] if used[position] in masked else None

    masked = [
        at
        for at, column in zip(used, columns, strict=True)
        if absent[at] or any(x.lower() in MISSING_WORDS for x in column.values or samples[at])
    ]
    return FileTable(frame, as_typed, unmasked, compact_text=True)


def _missing_among_numbers(cells: Collection[str]) -> set[str]:
    words = {cell for cell in islice(cells, SAMPLE_ROWS) if not marks_that_fit(cell)}
    are_missing = all(word.lower() in MISSING_WORDS for word in words)
    return words if are_missing and len(words) < len(cells) else set()


def _checked_shape(body: TableBody, top: list[list[str]], notes: ReadingNotes) -> tuple[int, int]:
    """Return the number of lines and the most cells in a row. Refuse values beyond the header."""
    width = named = len(body.header.names)
    size = "lines by {} columns", "Check sep=, or split the file."
    others = bytes(set(range(256)) - set(body.sep.encode() + b'"\n'))
    marks = lines_from(body.content.translate(None, others), body.lines_above).read()
    marks += b"" if body.content.endswith(b"\n") else b"\n"
    lines = max(marks.count(b"\n"), 1)
    check_cells(lines, width, *size)
    # As a rule, separators and quotation marks alone show that all rows fit the header.
    unquoted = re.sub(rb'"[^"]*"', b"", marks.replace(b'""', b"")) if b'"' in marks else marks
    fits = unquoted == (body.sep.encode() * (width - 1) + b"\n") * unquoted.count(b"\n")
    # A quotation mark in the midst of a cell hides no separator, as the `top` rows may show.
    if fits and all(len(cells) <= width for cells in top):
        return lines, width
    last_named = max((at for at, name in enumerate(body.header.names) if name), default=0)
    short: list[int] = []
    last_row = 0
    for within, cells in split_rows(body.open(), body.sep):
        line = body.lines_above + within
        if any(map(str.strip, cells[named:])):
            raise DataError(
                f"Line {line} has {len(cells)} cells, but the header has "
                f"{named}. Quote cells that contain {body.sep!r}, or check sep=, skip_rows= "
                "and header_rows=."
            )
        if len(cells) <= last_named and any(map(str.strip, cells)):
            short.append(line)
        if len(cells) > 1:  # Lone cells below the last row are footnotes.
            last_row = line
        width = max(width, len(cells))
    if short and short[0] <= last_row:
        notes.warn(
            f"{len(short)} rows, first on line {short[0]}, have fewer cells than the header; "
            "the last columns were read as blank. Check that the file is complete."
        )
    check_cells(lines, width, *size)
    return lines, width


def _has_padded_numbers(body: TableBody, column: int) -> bool:
    """Tell whether a cell of a column of whole numbers may begin like 007 or +7."""
    content = np.frombuffer(body.content, dtype=np.uint8)[body.open().tell() :]
    starts = np.r_[0, np.flatnonzero(content == ord(body.sep if column else "\n")) + 1]
    for _ in ' "':  # Step over a space and a quotation mark.
        starts = starts + np.isin(content.take(starts, mode="clip"), list(b' "'))
    first, second = (content.take(starts + step, mode="clip") for step in (0, 1))
    is_digit = np.isin(second, list(b"0123456789"))
    return bool((np.isin(first, list(b"0+")) & is_digit).any())


def _parse(
    body: TableBody,
    lines: int,
    samples: list[set[str]],
    absent: list[list[Any]],
    stay_text: set[int],
    decimal: str | None,
) -> list[ParsedColumn]:
    """Return the columns: parsed where pandas cannot misread them, and otherwise as text."""
    mark = Notation.of(samples, body.sep, decimal).plain_mark
    mark = _NO_MARK if mark in (None, body.sep) else str(mark)
    blanks = {
        at: {"", *(cell for cell in cells if cell.lower() in MISSING_WORDS), *spellings(absent[at])}
        for at, cells in enumerate(samples)
    }
    plain = {
        at: list(blanks[at])
        for at, cells in enumerate(samples)
        if at not in stay_text and (are_plain_numbers(cells - blanks[at], mark) or cells in _TRUTHS)
    }
    room = _FIXED_WIDTH_BYTES // (lines * len(samples))
    dtypes = {at: _text_dtype(cells, room) for at, cells in enumerate(samples) if at not in plain}
    parsed = dict(
        _read_csv(body, len(samples), dtype=dtypes, na_values=plain, decimal=mark).items()
    )
    columns = {}
    for at in range(len(samples)):
        column = parsed.pop(at)
        if dtypes.get(at, "O") != "O":
            column = _decoded(np.ascontiguousarray(column, dtype=dtypes[at]))
        if column is not None and (at in dtypes or column.dtype.kind in "bif"):
            columns[at] = ParsedColumn.of(column, absent[at])
    if unlike_sample := [at for at in range(len(samples)) if at not in columns]:
        again = _read_csv(body, len(samples), usecols=unlike_sample, dtype=object, na_filter=False)
        columns |= {at: ParsedColumn.of(again[at], absent[at]) for at in unlike_sample}
    return [columns[at] for at in range(len(samples))]


def _text_dtype(cells: set[str], room: int) -> str:
    """Choose bytes of a fixed width for a few short words, which spares a string for each cell."""
    longest = max((len(cell.encode(errors="replace")) for cell in cells), default=0)
    width = 8 * (longest // 8 + 1)
    return f"S{width}" if len(cells) < SAMPLE_ROWS / 4 and width <= min(room, 32) else "O"


def _decoded(cells: np.ndarray) -> pd.Series | None:
    """Return bytes of a fixed width as categories, or None if one may have been cut off."""
    words = cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8)
    codes, starts = pd.factorize(words[:, 0])
    rows = np.empty(len(starts), dtype=np.intp)
    rows[codes] = np.arange(len(cells))
    values = cells[rows]
    # As a rule, the first eight bytes tell the values apart.
    if words.shape[1] > 1 and not np.array_equal(words[rows].take(codes, axis=0), words):
        values, codes = np.unique(cells, return_inverse=True)
    if any(len(value) == cells.itemsize for value in values.tolist()):
        return None
    texts = pd.Index([value.decode() for value in values.tolist()], dtype=object)
    return pd.Series(pd.Categorical.from_codes(codes, texts, validate=False))


def _read_csv(body: TableBody, width: int, **options: Any) -> pd.DataFrame:
    # pandas takes the number of columns from the first row, so a full one may have to go on top.
    is_full = len(next(split_rows(body.open(), body.sep), (0, []))[1]) == width
    top = body.sep.join(['""'] * width).encode() + b"\n"
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                body.open() if is_full else io.BytesIO(top + body.open().read()),
                sep=body.sep,
                header=None if is_full else 0,
                names=range(width),
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **options,
            )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error) or "Calling read" in str(error):
            raise MemoryError from None
        raise DataError(
            f"The rows below line {body.lines_above} cannot be split ({str(error).strip()}). "
            "Look for a quotation mark that is never closed, or check sep=."
        ) from error


def _end_of_answers(first: ParsedColumn, filled: np.ndarray, notes: ReadingNotes) -> int:
    """Return the number of rows above any totals and footnotes."""
    rows, end = np.flatnonzero(filled), len(filled)
    ids = [str(first.cell(row)) for row in rows[:SAMPLE_ROWS]]
    is_numbered = sum(map(str.isdigit, ids)) > len(ids) / 2
    while len(rows) > 1 and isinstance(text := first.cell(rows[-1]), str):
        stands_out = is_numbered or rows[-1] - rows[-2] > 1
        is_note = filled[rows[-1]] == 1 and (not text[0].isalnum() or (" " in text and stands_out))
        if not (is_note or TOTAL.fullmatch(text)):
            break
        notes.warn(
            f"The row {text!r} below the table was left out as a total or a footnote. "
            "If it belongs to the table, move it up or rename it."
        )
        rows = rows[:-1]
        end = int(rows[-1]) + 1
    return end
