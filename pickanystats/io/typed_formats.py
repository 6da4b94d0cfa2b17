"""Read formats that state each column's name and type: SPSS, Stata, Parquet and Feather."""

import codecs
import io
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import code_key, tidy
from pickanystats.io.frames import from_arrow
from pickanystats.io.headers import Header
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions
from pickanystats.io.separators import SAMPLE_ROWS


def read_labelled(
    content: bytes, program: str, options: FileOptions, notes: ReadingNotes
) -> pd.DataFrame:
    """Return the cases of an SPSS or Stata file.

    ``attrs["value_labels"]`` keeps each variable's labels by code, and ``attrs["codes"]`` the
    codes by label where the labels have taken their place.
    """
    frame, about = _cases(content, program, options.encoding)
    questions = {name: text for name, text in about.column_names_to_labels.items() if text}
    header = Header(list(frame), questions)
    as_text = header.positions(options.text_columns)
    absent = header.missing_values(options.na_values, notes)
    columns, codes, value_labels, with_missing_codes = {}, {}, {}, []
    for at, (name, column) in enumerate(frame.items()):
        labels = {
            tidy(code): tidy(label)
            for code, label in about.variable_value_labels.get(name, {}).items()
            if tidy(label) is not None
        }
        gone = _holds(column, [*absent[at], *about.missing_user_values.get(name, [])], labels)
        for span in about.missing_ranges.get(name, []):
            gone |= column.between(span["lo"], span["hi"])
        if gone.any():
            with_missing_codes.append(name)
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
        with_missing_codes=with_missing_codes,
    )
    return frame


def _cases(content: bytes, program: str, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    with suppress(LookupError):  # pyreadstat does not know Python's aliases, such as latin-1.
        encoding = encoding and codecs.lookup(encoding).name.replace("iso8859", "iso-8859")
    try:
        about = read(io.BytesIO(content), encoding=encoding, metadataonly=True)[1]
        rows, columns = about.number_rows or 0, about.number_columns or 0
        check_cells(rows, columns, "cases by {} variables", "Save fewer.")
        if encoding is None and about.file_encoding == "UTF-8":
            _check_endings(*read(io.BytesIO(content), encoding="latin1", row_limit=SAMPLE_ROWS))
        return read(io.BytesIO(content), encoding=encoding, user_missing=True)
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


def _check_endings(frame: pd.DataFrame, about: Any) -> None:
    """Catch "Café" in Latin-1, from which pyreadstat would drop the "é" as UTF-8 cut short."""
    labels = [label for own in about.variable_value_labels.values() for label in own.values()]
    cells = frame.select_dtypes(exclude="number").to_numpy().ravel()
    for text in (*about.column_labels, *labels, *cells):
        if re.fullmatch("[ -~]+[Ä-áã-ô]", str(text)):
            raise UnicodeError(text)


def read_arrow(content: bytes, options: FileOptions, notes: ReadingNotes) -> pd.DataFrame:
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
    for at, absent in enumerate(header.missing_values(options.na_values, notes)):
        if absent:
            frame.isetitem(at, frame.iloc[:, at].mask(_holds(frame.iloc[:, at], absent, {})))
    for at in header.positions(options.text_columns):
        frame.isetitem(at, _as_text(frame.iloc[:, at]))
    return frame


def _holds(column: pd.Series, wanted: list[Any], labels: dict[Any, str]) -> pd.Series:
    """Mark the cells whose value, or its label, is among those wanted."""
    keys = set(map(code_key, wanted))
    values = filter(pd.api.types.is_scalar, column.drop_duplicates() if keys else [])
    return column.isin([x for x in values if keys & {code_key(x), code_key(labels.get(x, x))}])


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype(object).map(
        lambda x: str(tidy(x)) if np.isscalar(x) else x, na_action="ignore"
    )
