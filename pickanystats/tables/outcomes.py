"""Turn a column of choices between two objects into 1, 0 and 0.5."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, exact_key, loose_key
from pickanystats.tables.source import Source

_UNKNOWN = np.inf
_NO_WINNER = dict.fromkeys(MISSING_WORDS, np.nan) | dict.fromkeys(
    ("0.5", "tie", "tied", "draw", "equal", "no preference"), 0.5
)
_SIDES = dict.fromkeys(("1", "true", "yes", "y", "first"), 1.0) | dict.fromkeys(
    ("0", "false", "no", "n", "second"), 0.0
)


def read_outcomes(
    source: Source,
    at: int,
    members: np.ndarray,
    objects: pd.Index,
    codes: dict[Any, float] | None,
    missing: Any,
) -> np.ndarray:
    """Return 1 where the first of a row's two `members` won, 0 where it lost, 0.5 for a tie.

    The whole column is read either as codes or as winners' names, never as a mixture,
    because objects may be called 0 and 1.
    """
    absent = dict.fromkeys(map(code_key, as_list(missing)), np.nan)
    column = source.cells(at).unlabelled({*absent, *map(code_key, as_list(codes))}, False)
    cells, values = column.codes, column.values

    def coded(meanings: dict[str, float]) -> np.ndarray:
        found = [meanings.get(code_key(value), _UNKNOWN) for value in values]
        return np.array([*found, np.nan])[cells]

    if codes is not None:
        if not isinstance(codes, dict) or any(x not in (0, 0.5, 1) for x in codes.values()):
            raise DataError("codes= must be a dict that maps each code to 1, 0 or 0.5.")
        stated = {code_key(code): float(meaning) for code, meaning in codes.items()}
        readings = [coded(_NO_WINNER | stated | absent)]
    else:
        named = _by_name(cells, values, members, objects)
        named[np.isnan(coded(absent))] = np.nan
        by_name = np.where(np.isinf(named), coded(_NO_WINNER), named)
        readings = [coded(_NO_WINNER | _SIDES | absent), by_name]

    readings.sort(key=lambda reading: np.isinf(reading).sum())
    if (unknown := np.isinf(readings[0])).any():
        row = int(unknown.argmax())
        one, other = objects[members[row]]
        raise DataError(
            f"Column {source.names[at]!r} holds {values[cells[row]]!r} in {source.row_name(row)}, "
            f"for '{one}' against '{other}'. The choices must all be 1 (first won), 0 or 0.5, or "
            "all be winners' names. State other codes, as in codes={1: 1, 2: 0}, or pass "
            f"missing={values[cells[row]]!r} if it means no answer."
        )
    if not np.isinf(readings[-1]).any() and not np.array_equal(readings[0], readings[-1], True):
        raise DataError(
            f"Column {source.names[at]!r} could hold codes or winners' names, as the objects are "
            "named like the codes. Pass codes={1: 1, 0: 0} for codes, or rename the objects."
        )
    return readings[0]


def _by_name(
    cells: np.ndarray, values: list[Any], members: np.ndarray, objects: pd.Index
) -> np.ndarray:
    """Read each choice as the name of one of its row's two objects."""
    outcomes = np.full(len(cells), _UNKNOWN)
    for key in (loose_key, exact_key):  # An exact match overrules a loose one.
        names = np.array([*map(key, values), None], dtype=object)[cells]
        sides = np.array([*map(key, objects)], dtype=object)[members] == names[:, None]
        outcomes = np.where(sides.sum(axis=1) == 1, sides[:, 0], outcomes)
    return outcomes
