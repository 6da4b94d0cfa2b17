"""Read formats that state each column's name and type: SPSS, Stata, Parquet and Feather."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import as_decimals, code_key, distinct, is_narrow_float, tidy
from pickanystats.io.frames import from_arrow
from pickanystats.io.headers import Header
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions, FileTable
from pickanystats.io.separators import SAMPLE_ROWS

_DATE_FORMAT = re.compile(r"DATE|TIME|YMDHMS|^%-?[td]")
_IMPOSSIBLE_DATE = (OverflowError, pd.errors.OutOfBoundsDatetime)


def read_labelled(
    content: bytes, program: str, options: FileOptions, notes: ReadingNotes
) -> FileTable:
    """Return the cases of an SPSS or Stata file.

    ``attrs["value_labels"]`` keeps each variable's labels by code, and ``attrs["codes"]`` the
    codes by label where the labels have taken their place.
    """
    frame, about = _cases(content, program, options.encoding, notes)
    questions = {name: text for name, text in about.column_names_to_labels.items() if text}
    header = Header(list(frame), questions)
    as_text = header.positions(options.text_columns)
    absent = header.missing_values(options.na_values, notes)
    columns, codes, value_labels, unmasked, declaring = {}, {}, {}, {}, []
    for at, (name, column) in enumerate(frame.items()):
        if about.readstat_variable_types[name] == "float":
            column = _single_precision(column)
        labels = {
            tidy(code): tidy(label)
            for code, label in about.variable_value_labels.get(name, {}).items()
            if tidy(label) is not None
        }
        gone = _holds(column, about.missing_user_values.get(name, []), labels)
        for span in about.missing_ranges.get(name, []):
            gone |= column.between(span["lo"], span["hi"])
        if gone.any():
            declaring.append(name)
        gone |= _holds(column, absent[at], labels)
        if gone.any():
            unmasked[at] = column
        column = column.mask(gone | column.eq("")).infer_objects()
        if labels:
            value_labels[name] = labels
        # A scale with words at its ends only is still a scale of numbers.
        is_complete = bool(labels) and column.dropna().isin(list(labels)).all()
        is_distinct = len(set(labels.values())) == len(labels)
        if options.value_labels is not False and is_complete and is_distinct:
            codes[name] = {label: code for code, label in labels.items()}
            column = column.map(labels)
        elif at in as_text:
            column = _as_text(column)
        columns[name] = column
    frame = pd.DataFrame(columns)
    frame.attrs.update(
        questions=questions,
        codes=codes,
        value_labels=value_labels,
        with_missing_codes=[frame.columns[at] for at in unmasked],
        with_declared_missing_codes=declaring,
        response_sets={
            name.removeprefix("$"): {
                "label": own["label"],
                "columns": own["variable_list"],
                "dichotomy": own["is_dichotomy"],
                "counted": own["counted_value"],
            }
            for name, own in (about.mr_sets or {}).items()
        },
    )
    return FileTable(frame, unmasked=unmasked.get)


def _single_precision(column: pd.Series) -> pd.Series:
    """Return the decimals behind a variable that Stata stores as `float`, beside any letters."""
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(np.float32)
    return column.mask(~np.isnan(numbers), as_decimals(numbers))


def _cases(
    content: bytes, program: str, encoding: str | None, notes: ReadingNotes
) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    with suppress(LookupError):  # pyreadstat does not know Python's aliases, such as latin-1.
        encoding = encoding and codecs.lookup(encoding).name.replace("iso8859", "iso-8859")
    try:
        about = read(io.BytesIO(content), encoding=encoding, metadataonly=True)[1]
        rows, columns = about.number_rows or 0, about.number_columns or 0
        check_cells(rows, columns, "cases by {} variables", "Save fewer.")
        if encoding is None and about.file_encoding == "UTF-8":
            sample = {"row_limit": SAMPLE_ROWS, "disable_datetime_conversion": True}
            _check_endings(*read(io.BytesIO(content), encoding="latin1", **sample))

        def cases(**settings: Any) -> tuple[pd.DataFrame, Any]:
            return read(io.BytesIO(content), encoding=encoding, user_missing=True, **settings)

        try:
            return cases()
        except _IMPOSSIBLE_DATE:
            return _with_impossible_dates(cases, notes)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        if "allocate" in str(error):
            raise MemoryError from None
        if isinstance(error, UnicodeError) or "encoding" in str(error):
            raise DataError(
                f"The text in the {program} file is not in the encoding that "
                f"{'was named' if encoding else 'it declares'}. Name the right one, as in "
                "encoding='latin1' or 'cp1251'."
            ) from error
        raise DataError(
            f"The {program} file cannot be read ({error}). Save it again, or name its encoding=."
        ) from error


def _with_impossible_dates(
    cases: Callable[..., tuple[pd.DataFrame, Any]], notes: ReadingNotes
) -> tuple[pd.DataFrame, Any]:
    """Read the dates variable by variable, and leave as numbers those that cannot be dates."""
    frame, about = cases(disable_datetime_conversion=True)
    for name, shown_as in about.original_variable_types.items():
        if _DATE_FORMAT.search(shown_as or ""):
            try:
                frame[name] = cases(usecols=[name])[0][name]
            except _IMPOSSIBLE_DATE:
                notes.warn(
                    f"The variable {name!r} holds an impossible date, so it was read as the "
                    "numbers that the file stores. Correct that date to get dates."
                )
    return frame, about


def _check_endings(frame: pd.DataFrame, about: Any) -> None:
    """Catch "Café" in Latin-1, from which pyreadstat would drop the "é" as UTF-8 cut short."""
    labels = [label for own in about.variable_value_labels.values() for label in own.values()]
    cells = frame.select_dtypes(exclude="number").to_numpy().ravel()
    for text in (*about.column_labels, *labels, *cells):
        if re.fullmatch("[ -~]+[Ä-áã-ô]", str(text)):
            raise UnicodeError(text)


def read_arrow(content: bytes, options: FileOptions, notes: ReadingNotes) -> FileTable:
    """Return the table in a Parquet or Feather file."""
    try:
        import pyarrow
        from pyarrow import feather, parquet
    except ImportError as error:
        raise DataError(
            "Parquet and Feather files need the library pyarrow. Run: pip install pyarrow"
        ) from error
    try:
        if content.startswith(b"PAR1"):
            file = parquet.ParquetFile(pyarrow.BufferReader(content))
            rows, columns = file.metadata.num_rows, file.metadata.num_columns
            check_cells(rows, columns, "rows by {} columns", "Save fewer.")
            frame = from_arrow(file.read(use_threads=False))
        else:
            frame = from_arrow(feather.read_table(io.BytesIO(content), use_threads=False))
    except (DataError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise DataError(f"The file is damaged ({error}). Export or download it again.") from error
    header = Header([str(name) for name in frame])
    unmasked = {}
    for at, absent in enumerate(header.missing_values(options.na_values, notes)):
        if absent:
            column = unmasked[at] = frame.iloc[:, at].copy()
            frame.isetitem(at, column.mask(_holds(column, absent, {})))
    for at in header.positions(options.text_columns):
        frame.isetitem(at, _as_text(frame.iloc[:, at]))
    return FileTable(frame, unmasked=unmasked.get)


def _holds(column: pd.Series, wanted: list[Any], labels: dict[Any, str]) -> pd.Series:
    """Mark the cells whose value, or its label, is among those wanted."""
    keys = set(map(code_key, wanted))
    if keys and is_narrow_float(column.dtype):
        codes, decimals = distinct(column)
        return pd.Series(
            np.append([code_key(x) in keys for x in decimals], False)[codes] > 0, column.index
        )
    values = filter(pd.api.types.is_scalar, column.drop_duplicates() if keys else [])
    return column.isin([x for x in values if keys & {code_key(x), code_key(labels.get(x, x))}])


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype(object).map(
        lambda x: str(tidy(x)) if np.isscalar(x) else x, na_action="ignore"
    )
