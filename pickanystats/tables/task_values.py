"""Turn the marks that objects got in a task into 1 (best), -1 (worst) and 0 (neither)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.errors import DataError
from pickanystats.io.cells import MISSING_WORDS, code_key, missing_keys
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.task_rows import BEST, SHOWN, WORST, TaskRows

Blank: TypeAlias = Literal["shown", "not shown"]

_USUAL_CODES = (
    dict.fromkeys(("1", "+1", "true", "yes"), BEST)
    | dict.fromkeys(("0", "false", "no", "neither"), SHOWN)
    | dict.fromkeys(("-1", "−1"), WORST)
)
_WORDS = {"best": BEST, "most": BEST, "worst": WORST, "least": WORST}
_NEGATIONS = {"not", "neither", "nor", "second", "2nd", "next"}


def end_named(text: Any) -> float | None:
    """Return 1 for a text such as "Most important", -1 for "Like least", and else None."""
    words = set(re.findall(r"[^\W_]+", code_key(text)))
    ends = {_WORDS[word] for word in words & _WORDS.keys()}
    return ends.pop() if len(ends) == 1 and not words & _NEGATIONS else None


@dataclass(frozen=True)
class Coding:
    """What the user has stated about the values: the arguments of `best_worst` of these names."""

    codes: dict[Any, int] | None
    blank: Blank | None
    missing: Any

    def __post_init__(self) -> None:
        if self.blank not in (None, "shown", "not shown"):
            raise DataError(f"blank={self.blank!r} is unknown. Use 'shown' or 'not shown'.")
        if self.codes is not None and not (
            isinstance(self.codes, dict)
            and all(x in (BEST, SHOWN, WORST) for x in self.codes.values())
        ):
            raise DataError("codes= must be a dict that maps each code to 1, -1 or 0.")

    def read(
        self, rows: TaskRows, cells: AnswerColumn, row_of: Callable[[int], int] = int
    ) -> Floats:
        """Return the values of a column, with NaN for a blank. `row_of` gives a cell's task."""
        meanings = self._meanings(cells)
        cells = cells.unlabelled(meanings, True)
        values = cells.decode(meanings)
        for at in np.flatnonzero(np.isinf(values))[:1]:
            typed, row = cells.typed(at), row_of(at)
            raise DataError(
                f"{rows.name(row)} has the value {typed!r} in {rows.row_name(row)}, but a value is "
                "1 (best), -1 (worst) or 0. State other codes, as in codes={1: 1, 2: -1}, or pass "
                f"missing={typed!r} if it means no answer."
            )
        return values

    def read_wide(
        self, rows: TaskRows, columns: Sequence[Sequence[int]], kept: np.ndarray | slice
    ) -> Floats:
        """Return the values, row × position, of a table with several `columns` for each task."""
        values = np.full((len(rows.persons), len(columns), max(map(len, columns))), np.nan)
        has_words = False
        for task, own in enumerate(columns):
            row_of = np.flatnonzero(rows.task == task).item
            for position, at in enumerate(own):
                cells = rows.source.cells(at, kept)
                values[:, task, position] = self.read(rows, cells, row_of)
                has_words |= any(map(end_named, [*cells.values, *cells.labels.values()]))
        # Survey tools number the two ends as they stand on the screen, from 0 or from 1.
        if self.codes is None and not has_words and BEST in values and WORST not in values:
            raise DataError(
                "The answers are codes that do not say which is the best. State them, as in "
                "codes={1: 1, 0: -1}, or codes={1: 1} if only the best was asked for."
            )
        return values.reshape(len(rows.task), -1)

    def _meanings(self, cells: AnswerColumn) -> dict[str, float]:
        if self.codes is None:
            texts = [*cells.values, *cells.labels.values()]
            meanings = _USUAL_CODES | {code_key(x): end for x in texts if (end := end_named(x))}
        else:
            meanings = {"0": SHOWN} | {code_key(code): float(x) for code, x in self.codes.items()}
        return meanings | dict.fromkeys([*MISSING_WORDS, *missing_keys(self.missing)], np.nan)
