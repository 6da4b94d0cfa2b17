"""Decide which columns of text are numbers, and under which decimal mark."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import MISSING_WORDS, NARROW, distinct, tidy

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " \u00a0\u202f'’"
_NUMERAL = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PLAIN = {
    mark: str.maketrans(f"{mark}−", ".-", other + _SPACERS) for mark, other in _OTHER_MARK.items()
}
# Ids like 007, or too long for a float, would not survive as numbers.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")


def is_identifier(cell: str) -> bool:
    """Tell whether digits would lose something by becoming a number."""
    return _IDENTIFIER.fullmatch(cell) is not None


def marks_that_fit(cell: str) -> str:
    """Return the decimal marks under which a cell is a number."""
    return "".join(mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(cell))


def is_ambiguous(cell: str) -> bool:
    """Tell whether a cell, like 1.234, is a different number under each decimal mark."""
    return ("." in cell or "," in cell) and marks_that_fit(cell) == ".,"


@dataclass(frozen=True)
class Column:
    """A parsed column: numbers as they are, or text as codes (-1 if blank) among its `values`."""

    cells: np.ndarray
    values: list[Any] | None

    @classmethod
    def of(cls, parsed: pd.Series) -> "Column":
        """Trim a column's text."""
        return (
            cls(parsed.to_numpy(), None) if parsed.dtype.kind in "biuf" else cls(*distinct(parsed))
        )

    @property
    def filled(self) -> np.ndarray:
        """Whether each cell holds anything."""
        return pd.notna(self.cells) if self.values is None else self.cells >= 0

    def cell(self, row: int) -> Any:
        """Return one cell, or None if it is blank."""
        if self.values is None:
            return tidy(self.cells[row])
        return self.values[self.cells[row]] if self.cells[row] >= 0 else None

    def typed(self, rows: np.ndarray, name: str, decimal: str | None, stays_text: bool) -> Any:
        """Return these rows as numbers if that is what they hold, and otherwise as text."""
        cells = self.cells[rows]
        if self.values is None:
            # An empty row will have made floats of whole numbers.
            return cells if len(rows) == len(self.cells) else _whole_if_possible(cells)
        occurs = np.bincount(cells + 1, minlength=len(self.values) + 1)[1:] > 0
        values = [value if kept else None for value, kept in zip(self.values, occurs, strict=True)]
        numbers = None if stays_text else _numbers(values, name, decimal)
        if numbers is None:
            return pd.Series([*values, None]).array.take(cells)
        return _whole_if_possible(np.array([*numbers, np.nan])[cells])


def _numbers(values: list[Any], name: str, decimal: str | None) -> list[float] | None:
    """Return the number for each value, or None unless they all are numbers or missing."""
    words = ["." if value is None else str(value).translate(NARROW) for value in values]
    cells = [word for word in words if word.lower() not in MISSING_WORDS]
    marks = [mark for mark, numeral in _NUMERAL.items() if all(map(numeral.fullmatch, cells))]
    if not marks or any(map(is_identifier, cells)) or (not cells and any(values)):
        return None
    if len(marks) == 1:
        decimal = marks[0]
    elif decimal is None and (doubtful := next(filter(is_ambiguous, cells), None)):
        raise DataError(
            f"In column {name!r}, {doubtful!r} may have a decimal mark or a thousands "
            "separator. Name the decimal mark with decimal='.' or decimal=','."
        )
    plain = _TO_PLAIN[decimal or "."]
    return [
        np.nan if word.lower() in MISSING_WORDS else float(word.translate(plain)) for word in words
    ]


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all():
        return values.astype(np.int64)
    return values
