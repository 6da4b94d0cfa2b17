"""Turn the many spellings of "picked" and "not picked" into 1 and 0."""

from collections import Counter
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from pickanystats.errors import DataError, listing
from pickanystats.tables.labels import MISSING_WORDS, as_list, loose_key
from pickanystats.tables.layout import Grid
from pickanystats.tables.notes import Notes

Blank: TypeAlias = Literal["missing", "not picked"]

_YES = ("1", "true", "t", "yes", "y", "x", "checked", "selected", "✓", "✔")
_NO = ("0", "false", "f", "no", "n", "unchecked", "not checked", "unselected", "not selected")
_USUAL = dict.fromkeys(MISSING_WORDS, np.nan) | dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def code_key(value: Any) -> str:
    """Return a key under which 1, "1.0" and " 1" are one code, as are "Yes" and "yes"."""
    key = loose_key(value)
    whole, point, zeros = key.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not zeros.strip("0") else key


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
    grid: Grid, picked: Any, not_picked: Any, missing: Any, blank: Blank | None, notes: Notes
) -> np.ndarray:
    """Return the picks as 1, 0 and NaN, person × object."""
    if blank not in (None, "missing", "not picked"):
        raise DataError(f"blank={blank!r} is unknown. Use 'missing' or 'not picked'.")
    stated = stated_codes(picked=(picked, 1), not_picked=(not_picked, 0), missing=(missing, np.nan))
    keys = [set(map(code_key, cells.values)) for cells in grid.columns]
    if picked is None:
        meanings = [_USUAL | own | stated for own in _own_labels(grid, keys)]
    else:
        meanings = [_beside_picked(keys, stated, not_picked is None, notes)] * len(keys)
    _refuse_unknown(grid, meanings, picked)

    if blank is None:
        says_no = any(
            meaning[key] == 0 for own, meaning in zip(keys, meanings, strict=True) for key in own
        )
        blank = "missing" if says_no else "not picked"
        if n_blank := sum(int((cells.codes < 0).sum()) for cells in grid.columns):
            notes.append(
                f"{n_blank:,} blank cells were read as {blank}, since {'some' if says_no else 'no'} "
                "cells say 'not picked'; blank= changes that."
            )
    return np.column_stack(
        [
            cells.translate(partial(_look_up, meaning), np.nan if blank == "missing" else 0)
            for cells, meaning in zip(grid.columns, meanings, strict=True)
        ]
    )


def _look_up(meanings: dict[str, float], value: Any) -> float:
    return meanings[code_key(value)]


def _own_labels(grid: Grid, keys: list[set[str]]) -> list[dict[str, float]]:
    """Find, for each column, the option's own label, which many exports write for a pick."""
    columns_with = Counter(key for own in keys for key in own)
    private = [
        {key for key in own if columns_with[key] == 1 and not _is_number(key)} for own in keys
    ]
    # Headers like Q1_1 do not repeat the label, but then every column holds one text of its own.
    all_labelled = len(columns_with) > 1 and all(
        len(own) <= 1 and own == texts for own, texts in zip(keys, private, strict=True)
    )
    all_labelled = all_labelled and not columns_with.keys() <= _USUAL.keys()
    found = []
    for label, own, texts in zip(map(loose_key, grid.objects.labels), keys, private, strict=True):
        if all_labelled:
            found.append(dict.fromkeys(texts, 1.0))
        elif own == {label} and texts:
            found.append({label: 1.0})
        else:
            named = {
                key for key in texts - _USUAL.keys() if key == label or label.endswith(f" {key}")
            }
            found.append(dict.fromkeys(named, 1.0))
    return found


def _is_number(key: str) -> bool:
    return key.lstrip("-").replace(".", "", 1).isdigit()


def _beside_picked(
    keys: list[set[str]], stated: dict[str, float], infer: bool, notes: Notes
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
    return dict.fromkeys(_NO, 0.0) | meanings


def _refuse_unknown(grid: Grid, meanings: list[dict[str, float]], picked: Any) -> None:
    """Name the rarest unknown code of the first column that has any: it is the likeliest stray."""
    for at, (cells, meaning) in enumerate(zip(grid.columns, meanings, strict=True)):
        unknown = [
            code for code, value in enumerate(cells.values) if code_key(value) not in meaning
        ]
        if unknown:
            counts = np.bincount(cells.codes[cells.codes >= 0])
            value = cells.values[min(unknown, key=lambda code: counts[code])]
            codes = (
                "State the codes, as in picked=1, not_picked=2"
                if picked is None
                else "Add it to picked= or not_picked="
            )
            raise DataError(
                f"{grid.cell_name(at, value)}, which is no known code for a pick; that column holds "
                f"{listing(cells.values)}. {codes}, or pass missing={value!r} if it means no answer. "
                "If the column is no object, use columns= or person=; for cells like 'a;b', answers=."
            )
