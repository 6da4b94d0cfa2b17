"""Read a file into a DataFrame, telling its format from its content."""

import io
import zipfile
import zlib
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io import limits
from pickanystats.io.cells import as_list
from pickanystats.io.decoding import decode
from pickanystats.io.delimited import TextOptions, read_delimited
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.io.spreadsheets import sheet_as_csv
from pickanystats.io.spss import read_spss

_ZIP, _SPSS, _OLD_EXCEL = (b"PK\x03\x04", b"PK\x05\x06"), (b"$FL2", b"$FL3"), b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".sav")
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


def read_table(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    header_rows: int | None = None,
    na_values: Any = None,
    text_columns: Any = None,
    keep_empty_rows: bool | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    value_labels: bool | None = None,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, xlsx or SPSS file, or a zip that holds one, as people really save it.

    The layout is found from the file. Where it is in doubt, an error or a warning names the
    argument that settles it. Words like ``None`` and ``NA`` stay text, except among numbers.

    Parameters
    ----------
    path : str or path
    encoding : str, optional
        For example "cp1251". Unicode and Western Windows files need none.
    sep : str, optional
        The character between cells.
    decimal : {".", ","}, optional
        The decimal mark.
    skip_rows : int, optional
        The number of lines above the header.
    header_rows : int, optional
        The number of header rows; 0 numbers the columns from 1.
    na_values : value or list, optional
        What else means missing, in every column.
    text_columns : str or list, optional
        Columns that stay text even if they look like numbers.
    keep_empty_rows : bool, optional
        Keep rows in which every cell is blank.
    sheet : str or int, optional
        The name of an Excel sheet, or its position from 0.
    member : str, optional
        The file to read from a zip.
    value_labels : bool, optional
        False gives SPSS codes in place of their labels.

    Returns
    -------
    pandas.DataFrame
        Two header rows become "question - option". ``attrs["notes"]`` lists what was decided,
        and ``attrs["questions"]`` has the wording that Qualtrics and SPSS keep beside a name.

    Examples
    --------
    >>> import pathlib, tempfile, pickanystats as pa
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Prices\n\nobject;price\nTea;1,5\nMilk;0,9", encoding="utf-16")
    ...     pa.read_table(path)
      object  price
    0    Tea    1.5
    1   Milk    0.9
    """
    if not isinstance(path, str | PathLike):
        raise DataError(f"pa.read_table needs a path, not a {type(path).__name__}.")
    content = Path(path).expanduser().read_bytes()
    notes = ReadingNotes()
    try:
        if content.startswith(_ZIP) and not _is_workbook(content):
            content = _unzip(content, member)
        else:
            refuse_beside("unless the file is a zip", member=member)
        layout: dict[str, Any] = {
            "skip_rows": skip_rows,
            "header_rows": header_rows,
            "keep_empty_rows": keep_empty_rows,
        }
        if content.startswith(_SPSS):
            refuse_beside("with an SPSS file", sep=sep, decimal=decimal, sheet=sheet, **layout)
            cells = as_list(na_values), as_list(text_columns)
            frame = read_spss(content, encoding, value_labels is not False, *cells)
        else:
            refuse_beside("unless the file is from SPSS", value_labels=value_labels)
            if content.startswith(_ZIP) and _is_workbook(content):
                refuse_beside("with an Excel file", encoding=encoding, sep=sep, decimal=decimal)
                text, sep, decimal = sheet_as_csv(content, sheet, notes), ",", "."
            else:
                refuse_beside("unless the file is from Excel", sheet=sheet)
                text = _text(content, encoding, notes)
            options = TextOptions(sep, decimal, as_list(na_values), as_list(text_columns), **layout)
            frame = read_delimited(text, options, notes)
    except DataError as error:
        raise DataError(f"{Path(path).name}: {error}") from error.__cause__
    frame.attrs.update(notes.as_attrs())
    return frame


def _text(content: bytes, encoding: str | None, notes: ReadingNotes) -> str:
    if content.startswith(_OLD_EXCEL):
        raise DataError("This is an old .xls file, or has a password. Save it as a plain .xlsx.")
    if content.startswith((*_ZIP, b"\x1f\x8b")):
        raise DataError("This archive cannot be read as it is. Unpack it first.")
    return decode(content, encoding, notes)


def _entries(content: bytes) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(io.BytesIO(content)).infolist()
    except _DAMAGED as error:
        raise DataError(f"The file is damaged ({error}). Export or download it again.") from error


def _is_workbook(content: bytes) -> bool:
    """Tell an xlsx file from other zips, and refuse one that is too large to unpack."""
    entries = _entries(content)
    names = {entry.filename for entry in entries}
    if not names & {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
        return False
    _check_size(sum(entry.file_size for entry in entries))
    return True


def _check_size(size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise DataError(
            f"It would unpack to {size:,} bytes; the limit is {limits.MAX_UNPACKED_BYTES:,}. "
            "If that size is right, unpack it yourself and read it as CSV."
        )


def _unzip(content: bytes, member: str | None) -> bytes:
    # macOS adds a hidden twin of every file.
    files = {
        entry.filename: entry
        for entry in _entries(content)
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    }
    if member is None:
        tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)] or list(files)
        if len(tables) != 1:
            found = listing(tables) or "no files"
            raise DataError(f"The zip holds {found}. Name the table to read with member=.")
        member = tables[0]
    if member not in files:
        raise DataError(f"The zip has no member={member!r}. {suggestion(member, files)}")
    _check_size(files[member].file_size)
    try:
        with zipfile.ZipFile(io.BytesIO(content)).open(member) as stream:
            return stream.read(files[member].file_size + 1)
    except _DAMAGED as error:
        raise DataError(f"{member!r} cannot be unpacked ({error}). Unpack it first.") from error
