"""Read an SPSS file with its value labels and missing codes."""

import io
from typing import Any

import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import code_key, tidy
from pickanystats.io.headers import Header
from pickanystats.io.limits import check_cells


def read_spss(
    content: bytes,
    encoding: str | None,
    value_labels: bool,
    na_values: list[Any],
    text_columns: list[Any],
) -> pd.DataFrame:
    """Return the cases. ``attrs["codes"]`` keeps the numbers behind the labels."""
    import pyreadstat

    try:
        about = pyreadstat.read_sav(io.BytesIO(content), encoding=encoding, metadataonly=True)[1]
        check_cells(
            about.number_rows or 0,
            about.number_columns or 0,
            "cases by {} variables",
            "Save fewer.",
        )
        frame, about = pyreadstat.read_sav(
            io.BytesIO(content), encoding=encoding, user_missing=True
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise DataError(
            f"The SPSS file cannot be read ({error}). Save it again, or name its encoding=."
        ) from error
    questions = {name: text for name, text in about.column_names_to_labels.items() if text}
    as_text = Header(list(frame), questions).positions(text_columns)
    absent = set(map(code_key, na_values))
    columns, codes, with_missing_codes = {}, {}, []
    for at, (name, column) in enumerate(frame.items()):
        gone = column.isin([value for value in column.unique() if code_key(value) in absent])
        spans: list[Any] = about.missing_ranges.get(name, [])
        for span in spans:
            gone |= column.between(span["lo"], span["hi"])
        if gone.any():
            with_missing_codes.append(name)
        column = column.mask(gone | column.eq(""))
        labels = about.variable_value_labels.get(name, {})
        # A scale with words at its ends only is still a scale of numbers.
        if value_labels and labels and column.dropna().isin(list(labels)).all():
            if len(set(labels.values())) == len(labels):
                codes[name] = {tidy(label): tidy(code) for code, label in sorted(labels.items())}
                column = column.map(labels)
        elif at in as_text:
            column = column.map(lambda value: str(tidy(value)), na_action="ignore")
        columns[name] = column
    frame = pd.DataFrame(columns)
    frame.attrs.update(questions=questions, codes=codes, with_missing_codes=with_missing_codes)
    return frame
