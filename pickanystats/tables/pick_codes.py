"""Turn the many spellings of "picked" and "not picked" into 1 and 0."""

from collections import Counter
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.numerals import marks_that_fit
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.layout import Grid

Blank: TypeAlias = Literal["missing", "not picked"]

_YES = ("1", "true", "t", "yes", "y", "x", "checked", "selected", "✓", "✔")
_NO = ("0", "false", "f", "no", "n", "unchecked", "not checked", "unselected", "not selected")
USUAL_PICK_CODES = (
    dict.fromkeys(MISSING_WORDS, np.nan) | dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
)


def stated_codes(**arguments: tuple[Any, float]) -> dict[str, float]:
    """Return the meaning of each code that the arguments state, if they do not disagree."""
    meanings: dict[str, float] = {}
    stated_by: dict[str, str] = {}
    for argument, (codes, meaning) in arguments.items():
        for key in map(code_key, as_list(codes)):
            if stated_by.setdefault(key, argument) != argument:
                raise DataError(
                    f"{key!r} is in both {stated_by[key]}= and {argument}=. Choose one."
                )
            meanings[key] = meaning
    return meanings


def read_picks(
    grid: Grid, picked: Any, not_picked: Any, missing: Any, blank: Blank | None, notes: ReadingNotes
) -> np.ndarray:
    """Return the picks as 1, 0 and NaN, person × object."""
    if blank not in (None, "missing", "not picked"):
        raise DataError(f"blank={blank!r} is unknown. Use 'missing' or 'not picked'.")
    stated = stated_codes(
        picked=(picked, 1), not_picked=(not_picked, 0), missing=(missing_keys(missing), np.nan)
    )
    columns = [cells.unlabelled(stated, _is_dummy(cells, stated)) for cells in grid.columns]
    grid = replace(grid, columns=columns)
    keys = [set(map(code_key, cells.values)) for cells in grid.columns]
    if picked is None:
        meanings = [USUAL_PICK_CODES | own | stated for own in _own_labels(grid, keys)]
    else:
        meanings = [_beside_picked(keys, stated, not_picked is None, notes)] * len(keys)
    _refuse_unknown(grid, meanings, picked)
    said = set().union(*keys) - USUAL_PICK_CODES.keys() - stated.keys()
    if picked is None and said:
        notes.append(
            f"An option's own label, as in {listing(sorted(said), 2)}, was read as a pick."
        )

    if blank is None:
        says_no = any(
            meaning[key] == 0 for own, meaning in zip(keys, meanings, strict=True) for key in own
        )
        blank = "missing" if says_no or not any(keys) else "not picked"
        if not says_no and any(cells.hides_missing_codes for cells in columns):
            raise DataError(
                "The columns have missing codes but no code for 'not picked', so a blank could "
                "be either. Choose with blank='missing' or blank='not picked'."
            )
        if n_blank := sum(int((cells.codes < 0).sum()) for cells in columns):
            notes.append(
                f"{counted(n_blank, 'blank cell')} {'was' if n_blank == 1 else 'were'} read as "
                f"{blank}, since "
                f"{'some' if says_no else 'no'} cells say 'not picked'; blank= changes that."
            )
    empty = np.nan if blank == "missing" else 0
    values = np.empty((len(columns), len(grid.persons.labels)), dtype=np.float32)
    for row, cells, meaning in zip(values, columns, meanings, strict=True):
        row[:] = cells.decode(meaning, blank=empty)
    return values.T.astype(float, order="C")


def _is_dummy(cells: AnswerColumn, stated: dict[str, float]) -> bool:
    """Tell whether SPSS labels stand for 0 and 1, and say nothing clearer themselves."""
    labels = [
        value
        for value in cells.values
        if not {code_key(value), code_key(cells.numbers.get(value))} & stated.keys()
    ]
    numbers = {cells.numbers.get(label) for label in labels}
    is_stated = any(meaning == 1 for meaning in stated.values())
    is_clear = set(map(code_key, labels)) <= {*_YES, *_NO}
    return numbers <= {0, 1} and not is_clear and not is_stated


def _own_labels(grid: Grid, keys: list[set[str]]) -> list[dict[str, float]]:
    """Find, for each column, the option's own label, which many exports write for a pick."""
    columns_with = Counter(key for own in keys for key in own)
    # Headers like Q1_1 do not repeat the label, but then every column holds one text of its own.
    all_labelled = (
        max(map(len, keys)) == max(columns_with.values(), default=0) == 1
        and len(columns_with.keys() - USUAL_PICK_CODES.keys()) > 1
        and not any(map(marks_that_fit, columns_with))
    )
    labels = list(map(loose_key, grid.objects.labels))
    found = []
    for label, own in zip(labels, keys, strict=True):
        named = {key for key in own if not marks_that_fit(key) and f" {label}".endswith(f" {key}")}
        # An option may be called "No" or "NA", if that word is used for nothing else.
        if own != {label} or columns_with[label] > 1:
            named -= USUAL_PICK_CODES.keys()
        found.append(dict.fromkeys(own if all_labelled else named, 1.0))
    return found


def _beside_picked(
    keys: list[set[str]], stated: dict[str, float], infer: bool, notes: ReadingNotes
) -> dict[str, float]:
    """Complete the user's codes: if just one other code occurs, it means "not picked"."""
    meanings = dict.fromkeys(MISSING_WORDS, np.nan) | stated
    present = set().union(*keys)
    if not any(stated.get(key) == 1 for key in present):
        raise DataError(f"No cell holds what picked= names. They hold {listing(sorted(present))}.")
    others = present - meanings.keys()
    if infer and len(others) == 1:
        notes.append(f"{listing(others)} was read as not picked, being the only other code.")
        return meanings | dict.fromkeys(others, 0.0)
    return meanings


def _refuse_unknown(grid: Grid, meanings: list[dict[str, float]], picked: Any) -> None:
    """Refuse codes without a meaning, naming the rarest: it is the likeliest stray."""
    counts: Counter[Any] = Counter()
    first_column: dict[Any, int] = {}
    for at, (cells, meaning) in enumerate(zip(grid.columns, meanings, strict=True)):
        if unknown := [value for value in cells.values if code_key(value) not in meaning]:
            times = dict(zip(cells.values, np.bincount(cells.codes[cells.codes >= 0]), strict=True))
            for value in unknown:
                counts[value] += times[value]
                first_column.setdefault(value, at)
    if not counts:
        return
    value = min(counts, key=counts.__getitem__)
    at = first_column[value]
    codes = (
        "State the codes, as in picked=1, not_picked=2"
        if picked is None
        else "Add it to picked= or not_picked="
    )
    raise DataError(
        f"{grid.cell_name(at, value)}, which is no known code for a pick; that column holds "
        f"{listing(grid.columns[at].values)}. {codes}, or pass missing={value!r} if it means no "
        "answer. If the column is no object, use columns= or person=; for cells like 'a;b', "
        "use answers=."
    )
