"""Turn a column of choices between two objects into 1, 0 and 0.5."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, code_key, exact_key, loose_key, missing_keys
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.source import Source

_TIE = re.compile(
    r"0\.5|(tie|tied|draw)([ _]?\(.*\))?|equal|same|no preference|(tie[ _])?both[ _]?(bad|good)"
)
_SIDES = dict.fromkeys(("1", "true", "yes", "y", "first"), 1.0) | dict.fromkeys(
    ("0", "false", "no", "n", "second"), 0.0
)


def read_outcomes(
    source: Source,
    roles: dict[str, int],
    members: np.ndarray,
    objects: pd.Index,
    codes: dict[Any, float] | None,
    missing: Any,
) -> np.ndarray:
    """Return 1 where the first of a row's two `members` won, 0 where it lost, 0.5 for a tie.

    The whole column is read as codes, as names of the two columns, or as winners' names, and
    never as a mixture, because objects may be called 0 and 1.
    """
    at = roles["choice"]
    absent = dict.fromkeys(missing_keys(missing), np.nan)
    if codes is not None and not (
        isinstance(codes, dict) and all(x in (0, 0.5, 1) for x in codes.values())
    ):
        raise DataError("codes= must be a dict that maps each code to 1, 0 or 0.5.")
    stated = {code_key(code): float(meaning) for code, meaning in (codes or {}).items()}
    column = source.cells(at).unlabelled({*absent, *stated}, False)
    values = column.values
    no_winner = dict.fromkeys(MISSING_WORDS, np.nan)
    no_winner |= dict.fromkeys(filter(_TIE.fullmatch, map(code_key, values)), 0.5)

    if codes is not None:
        readings = [column.decode(no_winner | stated | absent)]
    else:
        named = _by_name(source.cells(at, as_typed=True), members, objects)
        named[column.decode(dict.fromkeys(absent, 0.0)) == 0] = np.nan
        named = np.where(np.isinf(named), column.decode(no_winner), named)
        # Objects called A and B in columns "option A" and "option B" are meant by their names.
        headers = source.names[roles["first"]], source.names[roles["second"]]
        sides = _column_words(*headers) if np.isinf(named).any() else {}
        readings = [column.decode(no_winner | _SIDES | sides | absent), named]
        if not np.isinf(readings[0]).any() and (used := sides.keys() & map(code_key, values)):
            meanings = ", ".join(f"{key!r} as {sides[key]:g}" for key in sorted(used))
            source.notes.append(f"The choices were read with {meanings}; codes= changes that.")

    readings.sort(key=lambda reading: np.isinf(reading).sum())
    if (unknown := np.isinf(readings[0])).any():
        row = int(unknown.argmax())
        one, other = objects[members[row]]
        raise DataError(
            f"Column {source.names[at]!r} holds {column.typed(row)!r} in {source.row_name(row)}, "
            f"for '{one}' against '{other}'. The choices must all be 1 (first won), 0 or 0.5, or "
            "all be winners' names. State other codes, as in codes={1: 1, 2: 0}, or pass "
            f"missing={column.typed(row)!r} if it means no answer."
        )
    if not np.isinf(readings[-1]).any() and not np.array_equal(readings[0], readings[-1], True):
        raise DataError(
            f"Column {source.names[at]!r} could hold codes or winners' names, as the objects are "
            "named like the codes. Pass codes={1: 1, 0: 0} for codes, or rename the objects."
        )
    ties = [x for x in values if no_winner.get(code_key(x)) == 0.5 and x != 0.5]
    if ties and codes is None and (readings[0] == 0.5).any():
        source.notes.append(f"{listing(ties)} was read as a tie.")
    return readings[0]


def _column_words(first: Any, second: Any) -> dict[str, float]:
    """Return the choices that name a column: its header, or a word that only it has."""
    headers = loose_key(first), loose_key(second)
    one, other = ({header, *re.findall(r"[^\W_]+", header)} for header in headers)
    words = {"left": 1.0, "right": 0.0}
    words |= dict.fromkeys(one - other, 1.0) | dict.fromkeys(other - one, 0.0)
    return {word: side for word, side in words.items() if not word.isdigit()}


def _by_name(column: AnswerColumn, members: np.ndarray, objects: pd.Index) -> np.ndarray:
    """Read each choice as the name of one of its row's two objects."""
    outcomes = np.full(len(column.codes), np.inf)
    for key in (code_key, exact_key):  # An exact match overrules a loose one.
        names = np.array([*map(key, column.values), None], dtype=object)[column.codes]
        sides = np.array([*map(key, objects)], dtype=object)[members] == names[:, None]
        outcomes = np.where(sides.sum(axis=1) == 1, sides[:, 0], outcomes)
    return outcomes
