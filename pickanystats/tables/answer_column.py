"""A column of answers as typed, before they are given a meaning."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pickanystats.io.cells import code_key


@dataclass(frozen=True)
class AnswerColumn:
    """Each row's code (-1 if blank) among the different values of a column."""

    codes: np.ndarray
    values: list[Any]
    numbers: dict[Any, Any] = field(default_factory=dict)
    """The number behind each value, where the values are SPSS labels."""
    labels: dict[Any, Any] = field(default_factory=dict)
    """The SPSS label of each number that has one, whichever of the two the values are."""
    hides_missing_codes: bool = False
    """Whether some blanks were declared missing in SPSS, and so are not empty boxes."""
    counts_zero: bool = False
    """Whether the column is in an SPSS multiple-response set whose counted value is 0."""
    missing_codes: Callable[[], "AnswerColumn"] | None = None
    """Finds the cells that are blank here, but held a code such as N/A in the file."""

    @classmethod
    def row_by_row(cls, columns: Sequence["AnswerColumn"]) -> "AnswerColumn":
        """Return the cells of several columns as one column: the first row, then the second."""
        position: dict[Any, int] = {}
        codes = np.empty((len(columns[0].codes), len(columns)), dtype=np.intp)
        for at, column in enumerate(columns):
            merged = [position.setdefault(value, len(position)) for value in column.values]
            codes[:, at] = np.array([*merged, -1])[column.codes]
        return cls(codes.ravel(), list(position))

    def translate(self, meaning: Callable[[Any], float], blank: float = np.nan) -> np.ndarray:
        """Return a number for each row."""
        return np.array([*map(meaning, self.values), blank], dtype=float).take(self.codes)

    def decode(self, meanings: Mapping[str, float], blank: float = np.nan) -> np.ndarray:
        """Return each row's meaning by its `code_key`, or infinity if it has none."""
        return self.translate(lambda value: meanings.get(code_key(value), np.inf), blank)

    def typed(self, row: int) -> Any:
        """Return the value in a row that is not blank."""
        return self.values[self.codes[row]]

    def with_codes(self, codes: np.ndarray) -> "AnswerColumn":
        """Return a column of other codes, without the values that no longer occur."""
        present = np.unique(codes[codes >= 0])
        codes = np.where(codes < 0, -1, np.searchsorted(present, codes)).astype(codes.dtype)
        values = [self.values[code] for code in present]
        return replace(self, codes=codes, values=values, missing_codes=None)

    def take(self, rows: np.ndarray) -> "AnswerColumn":
        """Return the cells in these rows, with a blank for each row that is -1."""
        taken = self.with_codes(np.where(rows < 0, -1, self.codes[rows]).astype(self.codes.dtype))
        if (find := self.missing_codes) is None:
            return taken
        return replace(taken, missing_codes=lambda: find().take(rows))

    def unlabelled(self, stated: Container[str], by_default: bool) -> "AnswerColumn":
        """Put SPSS numbers in place of labels, following whichever of the two the user stated."""

        def chosen(value: Any) -> Any:
            number = self.numbers.get(value, value)
            label = self.labels.get(number, value)
            if code_key(label) in stated:
                return label
            return number if by_default or code_key(number) in stated else value

        is_labelled = self.numbers or self.labels
        return replace(self, values=list(map(chosen, self.values))) if is_labelled else self
