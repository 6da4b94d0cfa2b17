"""Read a file into a DataFrame, telling its format from its content."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io import limits
from pickanystats.io.archives import is_zipped_workbook, unpack
from pickanystats.io.cells import expanded
from pickanystats.io.decoding import as_utf8
from pickanystats.io.delimited import read_delimited
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.io.options import FileOptions, FileTable
from pickanystats.io.pabulib import is_pabulib, read_pabulib
from pickanystats.io.preflib import is_preflib, read_preflib
from pickanystats.io.spreadsheets import read_sheet
from pickanystats.io.typed_formats import read_arrow, read_labelled

FileLike: TypeAlias = str | PathLike[str] | IO[str] | IO[bytes]

_LAYOUT = ("skip_rows", "header_rows", "keep_empty_rows")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SPSS = (b"$FL2", b"$FL3")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_ARROW = re.compile(rb"PAR1[\x00-\x08\x0e-\x1f]|ARROW1\x00")
_UNREAD = {
    rb"PK\x03\x04|\x1f\x8b": "an archive within an archive. Unpack it first",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a zstd, 7z or rar archive. Unpack it first",
    rb"(?s).{257}ustar[ \x00]": "a tar archive. Unpack it first",
    rb"RD[XA]\d\n|X\n\x00\x00": "a file of R's own. Save the table with write.csv()",
    rb"(?s).{0,200}SPSS PORT FILE": "a portable SPSS file. Save it as .sav",
    rb"%PDF-": "a PDF. Export the table as CSV",
}
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table[ >])", re.IGNORECASE)


@limits.within_memory
def read_table(
    path: FileLike,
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
    r"""Read delimited text, a spreadsheet, or an SPSS, Stata or Parquet file, as people save it.

    The layout is found from the file. Where it is in doubt, an error or a warning names the
    argument that settles it. Words like ``None`` and ``NA`` stay text, except among numbers.
    A PrefLib or Pabulib file gives a row for each voter, and a column for each object.

    Parameters
    ----------
    path : str, path or open file
        It may be packed as zip, gzip, bzip2 or xz.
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
    na_values : value, list or dict, optional
        What else means missing: in every column, or by column as in ``{"age": [99]}``.
    text_columns : str or list, optional
        Columns that stay text even if they look like numbers.
    keep_empty_rows : bool, optional
        Keep rows in which every cell is blank.
    sheet : str or int, optional
        The name of a sheet, or its position from 0.
    member : str, optional
        The file to read from a zip.
    value_labels : bool, optional
        False gives SPSS and Stata codes in place of their labels.

    Returns
    -------
    pandas.DataFrame
        Two header rows become "question - option". ``attrs["notes"]`` lists what was decided,
        and ``attrs["questions"]`` has the wording that Qualtrics and SPSS keep beside a name.

    Examples
    --------
    >>> import io, pickanystats as pa
    >>> pa.read_table(io.StringIO("Prices\n\nobject;price\nTea;1,5\nMilk;0,9"))
      object  price
    0    Tea    1.5
    1   Milk    0.9
    """
    if not is_file(path):
        raise DataError(f"pa.read_table needs a path or an open file, not a {type(path).__name__}.")
    options = FileOptions(
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        skip_rows=skip_rows,
        header_rows=header_rows,
        na_values=na_values,
        text_columns=text_columns,
        keep_empty_rows=keep_empty_rows,
        sheet=sheet,
        member=member,
        value_labels=value_labels,
    )
    table = read_file(path, options)
    for at, dtype in enumerate(table.frame.dtypes):
        if table.compact_text and isinstance(dtype, pd.CategoricalDtype):
            table.frame.isetitem(at, expanded(table.frame.iloc[:, at]).array)
    return table.frame


def is_file(table: Any) -> bool:
    """Tell a path or an open file from a table in memory."""
    return isinstance(table, str | PathLike) or (
        callable(getattr(table, "read", None)) and not hasattr(table, "columns")
    )


def read_file(file: Any, options: FileOptions) -> FileTable:
    """Read a path or an open file."""
    is_path = isinstance(file, str | PathLike)
    name = file if is_path else getattr(file, "name", None)
    notes = ReadingNotes()
    try:
        options.check()
        content = _bytes_at(Path(file).expanduser()) if is_path else _rest_of(file)
        if isinstance(content, str):
            refuse_beside("with a file that is open as text", encoding=options.encoding)
            refuse_beside("unless the file is a zip", member=options.member)
        else:
            content = unpack(content, options.member, notes)
        limits.record_bytes(len(content))
        table = _read_content(content, options, notes)
    except DataError as error:
        if not isinstance(name, str | PathLike):
            raise
        raise DataError(f"{Path(name).name}: {error}") from error.__cause__
    table.frame.attrs.update(notes.as_attrs())
    return table


def _bytes_at(path: Path) -> bytes:
    limits.record_bytes(path.stat().st_size)
    return path.read_bytes()


def _rest_of(file: IO[Any]) -> str | bytes:
    try:
        content = file.read()
    except UnicodeError as error:
        raise DataError(
            f"The file is open as text, but cannot be decoded ({error}). Open it with 'rb'."
        ) from error
    if not content:
        raise DataError("The open file is empty, or was read to its end. Rewind it with .seek(0).")
    return content


def _read_content(content: str | bytes, options: FileOptions, notes: ReadingNotes) -> FileTable:
    if isinstance(content, bytes):
        if content.startswith(_OLD_EXCEL) or is_zipped_workbook(content):
            options.allow_only("a spreadsheet", "sheet", *_LAYOUT)
            return read_sheet(content, options, notes)
        if content.startswith(_SPSS) or _STATA.match(content):
            program = "SPSS" if content.startswith(_SPSS) else "Stata"
            options.allow_only(f"a file from {program}", "encoding", "value_labels")
            return read_labelled(content, program, options, notes)
        if _ARROW.match(content):
            options.allow_only("a Parquet or Feather file")
            return read_arrow(content, options, notes)
        for magic, kind in _UNREAD.items():
            if re.match(magic, content):
                raise DataError(f"This is {kind}.")
    options.allow_only("a text file", "encoding", "sep", "decimal", *_LAYOUT)
    text = as_utf8(content, options.encoding, notes)
    _refuse_nested_text(text)
    # Whoever states the lines to skip wants one part of a file of ballots as a plain table.
    if options.skip_rows is None and is_preflib(text):
        options.allow_only("a PrefLib file", "encoding")
        refuse_beside(
            "with a PrefLib file", na_values=options.na_values, text_columns=options.text_columns
        )
        return read_preflib(text, notes)
    if options.skip_rows is None and is_pabulib(text):
        options.allow_only("a Pabulib file", "encoding", "decimal")
        return read_pabulib(text, options, notes)
    return read_delimited(text, options, notes)


def _refuse_nested_text(text: bytes) -> None:
    """Refuse JSON and markup, in which a parser of CSV would find a table of nonsense."""
    if _MARKUP.match(text):
        raise DataError(
            "This is HTML or XML, whatever its name. Save it as CSV or xlsx, or load it with "
            "pandas.read_html and pass the DataFrame."
        )
    if _is_json(text):
        raise DataError(
            "This is JSON, which can hold a table in many ways. Load it with pandas.read_json or "
            "pandas.json_normalize, and pass the DataFrame."
        )


def _is_json(text: bytes) -> bool:
    if re.match(rb'\s*(\[\s*)*\{\s*"[^"\n]*"\s*:', text):
        return True
    try:
        return re.match(rb"\s*[\[{]", text) is not None and json.loads(text) is not None
    except (ValueError, RecursionError):
        return False
