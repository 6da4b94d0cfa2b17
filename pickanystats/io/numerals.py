"""Decide which columns of text are numbers, and under which decimal mark."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import MISSING_WORDS, NARROW, code_key, distinct, exact_key, tidy
from pickanystats.io.notes import ReadingNotes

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
_CODE_LIST = re.compile(r"(0|[1-9]\d{0,5})(, ?[1-9]\d{0,5})*", re.ASCII)
_BOOLEANS = {"true": True, "false": False}
#: The codes of a question's options lie close together: a few of them span no more than this.
_CODE_SPAN = 12
#: A column's notation is judged from this many different values.
_EVIDENCE = 1000


def marks_that_fit(cell: str) -> str:
    """Return the decimal marks under which a cell is a number."""
    return "".join(mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(cell))


def are_plain_numbers(cells: Collection[str], mark: str) -> bool:
    """Tell whether there are cells, and all are numbers with no sign but a minus and this mark."""
    plain = re.compile(rf"-?(0|[1-9]\d{{0,14}})([{mark}]\d+([eE][-+]?\d+)?)?|-?[iI]nf", re.ASCII)
    return bool(cells) and all(map(plain.fullmatch, cells))


def spellings(values: list[Any]) -> set[str]:
    """Return the cells that `na_values` means. As in pandas, 99.0 is 99, but "Na" is not "NA"."""
    return {*map(exact_key, values), *filter(marks_that_fit, map(code_key, values))}


def _is_ambiguous(cell: str) -> bool:
    """Tell whether a cell, like 1.234, is a different number under each decimal mark."""
    return ("." in cell or "," in cell) and marks_that_fit(cell) == ".,"


def _code_lists(cells: list[str]) -> list[list[int]]:
    """Return the codes in a column like 1,2 and 2,3 and 1, or nothing if it cannot hold lists."""
    if not any("," in cell for cell in cells) or not all(map(_CODE_LIST.fullmatch, cells)):
        return []
    lists = [list(map(int, cell.split(","))) for cell in cells]
    codes = {code for own in lists for code in own}
    are_halves = all(own[1:] in ([], [5]) for own in lists)
    are_close = max(codes) - min(codes) <= max(_CODE_SPAN, 2 * len(codes))
    are_distinct = all(len(set(own)) == len(own) for own in lists)
    are_thousands = all(map(_NUMERAL["."].fullmatch, cells))
    is_likely = (are_close and 0 not in codes) or (_are_surely_lists(lists) and not are_thousands)
    return lists if is_likely and are_distinct and not are_halves else []


def _are_surely_lists(lists: list[list[int]]) -> bool:
    """Tell whether codes rise within each list, and a later one heads another list."""
    later = {code for own in lists for code in own[1:]}
    rise = all(own == sorted(own) for own in lists)
    recur = len(later) > 1 and any(own[0] in later for own in lists)
    return any(len(own) > 2 for own in lists) or (rise and recur)


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers, as far as it is stated or shows."""

    mark: str | None
    """The decimal mark."""
    plain_mark: str | None
    """The mark, or else a point if nothing casts doubt on that."""
    has_code_lists: bool
    """Whether a column like 1,2 and 2,3 holds lists of codes, and not decimals."""
    is_stated: bool

    @classmethod
    def of(cls, columns: Iterable[Iterable[str]], sep: str, stated: str | None) -> "Notation":
        """Judge from the different values of each column."""
        shown: set[str] = set()
        lists, has_points, has_decimal_comma = [], False, stated is not None or sep == ";"
        for column in columns:
            words = [value.strip() for value in islice(column, _EVIDENCE)]
            cells = [word for word in words if marks_that_fit(word) or _CODE_LIST.fullmatch(word)]
            if len(cells) < len(words) / 2:
                continue
            if own := _code_lists(cells):
                lists.append(own)
                continue
            marks = {".", ","}.intersection(*map(marks_that_fit, cells))
            shown |= marks if len(marks) == 1 else set()
            # "0,25" is a decimal, but "0,2" may list two codes that count from 0.
            has_decimal_comma |= marks == {","} and any(
                re.match(r"0,\d\d", cell) or not _CODE_LIST.fullmatch(cell) for cell in cells
            )
            has_points |= "." in marks and any("." in cell for cell in cells)
        # It takes two signs against a decimal comma to doubt it.
        signs = has_points + (sep == ",") + any(map(_are_surely_lists, lists))
        mark = stated or (next(iter(shown)) if len(shown) == 1 else None)
        has_lists = "," not in {*shown, stated} and (mark == "." or signs > 1)
        trusts_points = has_lists or not (shown or lists or sep == ";")
        plain_mark = mark or ("." if trusts_points else None)
        # Commas that might all part codes are too little to make 1512 of 1.512.
        if mark == "," and has_points and not has_decimal_comma:
            plain_mark = None
        return cls(mark, plain_mark, has_lists, stated is not None)

    def numbers(self, values: list[str], name: str, notes: ReadingNotes) -> list[float] | None:
        """Return the number for each value, or None unless they all are numbers or missing."""
        if values and values[0][0].isalpha() and values[0].lower() not in MISSING_WORDS:
            return None  # This spares a long column of names the work below.
        words = [value.translate(NARROW) for value in values]
        cells = [word for word in words if word.lower() not in MISSING_WORDS]
        marks = [mark for mark, numeral in _NUMERAL.items() if all(map(numeral.fullmatch, cells))]
        if not marks or any(map(_IDENTIFIER.fullmatch, cells)) or (values and not cells):
            return None
        sample = next((cell for cell in cells if "," in cell), None)
        may_be_lists = bool(_code_lists(cells[:_EVIDENCE]))
        if self.has_code_lists and may_be_lists:
            notes.append(
                f"Column {name!r} stays text, as {sample!r} looks like a list of codes; "
                "decimal=',' makes numbers of it."
            )
            return None
        mark: str | None = marks[0]
        if len(marks) > 1 and (sample := next(filter(_is_ambiguous, cells), None)):
            mark = self.plain_mark if "." in sample else self.mark
            if mark is None:
                raise DataError(
                    f"In column {name!r}, {sample!r} may have a decimal mark or a thousands "
                    "separator. Name the decimal mark with decimal='.' or decimal=','."
                )
        plain = _TO_PLAIN[mark or "."]
        if sample and (mark != self.mark if self.is_stated else len(marks) > 1 or may_be_lists):
            notes.append(
                f"In column {name!r}, {sample!r} was read as "
                f"{tidy(float(sample.translate(plain)))}; decimal= or text_columns= changes that."
            )
        return [
            np.nan if word.lower() in MISSING_WORDS else float(word.translate(plain))
            for word in words
        ]


@dataclass(frozen=True)
class ParsedColumn:
    """A parsed column: numbers as they are, or text as codes (-1 if blank) among its `values`."""

    cells: np.ndarray
    values: list[str] | None
    was_whole: bool = False
    """Whether every cell was written as a whole number."""

    @classmethod
    def of(cls, parsed: pd.Series, absent: list[Any]) -> "ParsedColumn":
        """Trim a column's text, and blank the `absent` values in it."""
        if parsed.dtype.kind in "bif":
            return cls(parsed.to_numpy(), None, parsed.dtype.kind == "i")
        codes, values = distinct(parsed, compact=True)
        if not absent:
            return cls(codes, values)
        gone = spellings(absent)
        keys = [code_key(x) if marks_that_fit(x) else exact_key(x) for x in values]
        return cls(codes, values).keeping(np.array([key not in gone for key in keys], dtype=bool))

    @cached_property
    def filled(self) -> np.ndarray:
        """Whether each cell holds anything."""
        return pd.notna(self.cells) if self.values is None else self.cells >= 0

    def cell(self, row: int) -> Any:
        """Return one cell, or None if it is blank."""
        if self.values is None:
            return tidy(self.cells[row])
        return self.values[self.cells[row]] if self.cells[row] >= 0 else None

    def take(self, rows: np.ndarray) -> "ParsedColumn":
        """Return these rows, which are in order, without the values that no longer occur."""
        if len(rows) == len(self.cells):
            return self
        cells = self.cells[rows]
        if self.values is None:
            # An empty row will have made floats of whole numbers.
            return ParsedColumn(_whole_if_possible(cells), None, self.was_whole)
        occurs = np.bincount(cells[cells >= 0], minlength=len(self.values)) > 0
        return ParsedColumn(cells, self.values).keeping(occurs)

    def keeping(self, kept: np.ndarray) -> "ParsedColumn":
        """Return a column of text in which the values that are not `kept` are blank."""
        codes = np.append(np.where(kept, kept.cumsum() - 1, -1), -1).astype(self.cells.dtype)
        values = [value for value, keep in zip(self.values or [], kept, strict=True) if keep]
        return ParsedColumn(codes[self.cells], values)

    def text(self) -> pd.Categorical:
        """Return a column of text."""
        return pd.Categorical.from_codes(
            self.cells, pd.Index(self.values, dtype=object), validate=False
        )

    def typed(self, name: str, notation: Notation, notes: ReadingNotes) -> Any:
        """Return numbers or truth values if that is what the column holds, and otherwise text."""
        if self.values is None:
            return self.cells
        if _are_booleans(self.values):
            truths = [_BOOLEANS.get(value.lower(), np.nan) for value in self.values]
            return pd.Series(np.array([*truths, np.nan], dtype=object)[self.cells]).infer_objects()
        numbers = notation.numbers(self.values, name, notes)
        if numbers is None:
            return self.text()
        return _whole_if_possible(np.array([*numbers, np.nan])[self.cells])


def _are_booleans(values: list[str]) -> bool:
    words = (value.lower() for value in values)
    known = all(word in _BOOLEANS or word in MISSING_WORDS for word in words)
    return known and any(value.lower() in _BOOLEANS for value in values)


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all():
        return values.astype(np.int64)
    return values
