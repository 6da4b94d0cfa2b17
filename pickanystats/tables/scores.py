"""The constructors for ratings and rankings."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key
from pickanystats.io.notes import ReadingNotes
from pickanystats.tables.assembly import assemble, warn_of_missing_codes
from pickanystats.tables.layout import Duplicates, Grid, arrange
from pickanystats.tables.source import ReadOptions, TableLike, open_source

Levels: TypeAlias = Sequence[Any] | Mapping[Any, float]

#: Fewer rows than this do not show a column's scale.
_ENOUGH_ROWS = 10
_USUAL_MISSING_CODES = (-9999, -999, -99, -98, -9, -8, 77, 88, 97, 98, 99, 997, 998, 999, 9999)


def ratings(
    table: TableLike,
    best: Literal["high", "low"] = "high",
    *,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    levels: Levels | None = None,
    missing: Any = None,
    duplicates: Duplicates = "error",
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read how each person rated each object.

    Parameters
    ----------
    table : DataFrame, array or path
        A row for each person, or with `object` and `value` a row for each answer.
    best : {"high", "low"}
        The preferred end of the scale.
    levels : list or dict, optional
        For answers in words: the words in order, which score 1, 2, ..., or a score for each.
    missing : value or list, optional
        Codes that mean no answer, such as 99 or "Don't know". A usual code far off the
        scale is refused unless it is named here; ``missing=[]`` says that it is a rating.
    person, columns, object, value, duplicates, person_data, object_data, **reading
        As in `pick_any`.

    Returns
    -------
    xarray.Dataset
        ``rating`` (person × object), with the direction in ``rating.attrs["best"]``.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"Tea": ["good", "poor"], "Milk": ["fair", "no idea"]})
    >>> pa.ratings(table, levels=["poor", "fair", "good"], missing="no idea").rating.values
    array([[ 3.,  2.],
           [ 1., nan]])
    """
    if best not in ("high", "low"):
        raise DataError(f"best={best!r} is unknown. Use 'high' or 'low'.")
    grid, notes = _arranged(table, reading, person, columns, object, value, duplicates)
    values = _read_scores(grid, levels, missing, notes)
    if levels is None and not _says_none_missing(missing):
        _refuse_missing_codes(grid, values)
    if columns is None and object is None:
        _warn_of_stray_columns(grid, values, notes)
    rating = xr.DataArray(values, dims=("person", "object"), name="rating", attrs={"best": best})
    return assemble(rating, grid.persons, grid.objects, person_data, object_data, notes)


def rankings(
    table: TableLike,
    *,
    unranked: Literal["missing", "last"] | None = None,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    levels: Levels | None = None,
    missing: Any = None,
    duplicates: Duplicates = "error",
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read the rank that each person gave each object, 1 being the best.

    Ties and unranked objects are allowed, and ranks are kept as given. A rank below 1 is
    refused. So is one above the number of objects, unless `missing` is given: ranks of a
    few objects out of many need ``missing=[]``.

    Parameters
    ----------
    table : DataFrame, array or path
        A row for each person, or with `object` and `value` a row for each answer.
    unranked : {"missing", "last"}, optional
        What an object without a rank means. "missing", the default, is that it was not offered.
        "last" is for top-k lists: all that a person left unranked tie below the ranked, at the
        middle of the places left. A person who ranked nothing stays missing.
    levels, missing
        As in `ratings`.
    person, columns, object, value, duplicates, person_data, object_data, **reading
        As in `pick_any`.

    Returns
    -------
    xarray.Dataset
        ``rating`` (person × object), marked as ranks with ``best="low"``. Its
        ``attrs["unranked"]`` repeats that argument, if it was given.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"Tea": [1, 2], "Milk": [2, 1], "Juice": [2, None]})
    >>> pa.rankings(table).rating.attrs
    {'best': 'low', 'ranks': 1}
    >>> pa.rankings([[1, None, None]], unranked="last").rating.values
    array([[1. , 2.5, 2.5]])
    """
    if unranked not in (None, "missing", "last"):
        raise DataError(f"unranked={unranked!r} is unknown. Use 'missing' or 'last'.")
    grid, notes = _arranged(table, reading, person, columns, object, value, duplicates)
    values = _read_scores(grid, levels, missing, notes)
    last = values.shape[1] if missing is None else np.inf
    if (wrong := (values < 1) | (values > last)).any():
        place, typed = _first_cell(grid, wrong)
        raise DataError(
            f"{place}, but ranks run from 1 to {values.shape[1]}. Pass missing={typed!r} if it "
            "means unranked, or missing=[] if more objects were ranked than the table holds. "
            "For other scales use pa.ratings."
        )
    if not _says_none_missing(missing):
        _refuse_missing_codes(grid, values)
    if unranked == "last":
        values = _with_unranked_last(values, notes)
    attrs = {"best": "low", "ranks": 1} | ({} if unranked is None else {"unranked": unranked})
    rating = xr.DataArray(values, dims=("person", "object"), name="rating", attrs=attrs)
    return assemble(rating, grid.persons, grid.objects, person_data, object_data, notes)


def _with_unranked_last(ranks: np.ndarray, notes: ReadingNotes) -> np.ndarray:
    """Give all that a person left unranked the mid-rank of the places left."""
    ranked = ~np.isnan(ranks)
    # Ties may leave the worst rank below the count of ranks, and gaps above it.
    taken = np.maximum(ranked.sum(axis=1), np.where(ranked, ranks, 0).max(axis=1))
    middle = (taken + 1 + np.maximum(ranks.shape[1], taken + 1)) / 2
    left = ~ranked & ranked.any(axis=1, keepdims=True)
    if left.any():
        notes.append(f"{left.sum():,} blank ranks were tied for last, as unranked='last' asks.")
    return np.where(left, middle[:, None], ranks)


def _arranged(
    table: TableLike,
    reading: ReadOptions,
    person: Any,
    columns: Any,
    object: Any,
    value: Any,
    duplicates: Duplicates,
) -> tuple[Grid, ReadingNotes]:
    if object is not None and value is None:
        raise DataError("A long table needs value=, the column that holds the answers.")
    source = open_source(table, reading, long=object is not None)
    return arrange(source, person, columns, object, value, duplicates), source.notes


def _read_scores(
    grid: Grid, levels: Levels | None, missing: Any, notes: ReadingNotes
) -> np.ndarray:
    """Return the answers as numbers, person × object."""
    stated = _level_scores(levels) | dict.fromkeys(map(code_key, as_list(missing)), np.nan)
    # Among ordered words, a bare number has no certain place.
    takes_numbers = levels is None or isinstance(levels, Mapping)

    @cache
    def score(value: Any) -> float:
        key = code_key(value)
        if key in stated or key in MISSING_WORDS:
            return stated.get(key, np.nan)
        return _number(value) if takes_numbers else math.inf

    columns = [cells.unlabelled(stated, levels is None) for cells in grid.columns]
    values = np.column_stack([cells.translate(score) for cells in columns])
    if levels is None and (labels := grid.columns[0].numbers):
        scale = listing((f"{number} = {label}" for label, number in labels.items()), 12)
        notes.append(f"The numbers behind the labels {scale} were used; see levels= and missing=.")
    if (unread := np.isinf(values)).any():
        place, typed = _first_cell(grid, unread)
        cause = "not a finite number" if levels is None else "not among levels="
        raise DataError(
            f"{place}, which is {cause}. Give the scale's words in order with levels=[...], or "
            f"pass missing={typed!r} if it means no answer. If that column is no object, use "
            "columns= or person=."
        )
    warn_of_missing_codes(grid.persons, missing, notes)
    return values


def _number(value: Any) -> float:
    """Return a cell's number, or infinity if it has none."""
    try:
        return math.inf if "_" in str(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.inf


def _level_scores(levels: Levels | None) -> dict[str, float]:
    if isinstance(levels, str | set | frozenset):
        raise DataError("levels= needs an order. Give a list of the words, or a dict of scores.")
    if isinstance(levels, Mapping):
        scores = [(code_key(word), _number(score)) for word, score in levels.items()]
    else:
        scores = [(code_key(word), at + 1.0) for at, word in enumerate(as_list(levels))]
    if len(dict(scores)) < len(scores) or any(math.isinf(score) for _, score in scores):
        raise DataError("levels= must name each word once, and any score must be a number.")
    return dict(scores)


def _says_none_missing(missing: Any) -> bool:
    return missing is not None and not as_list(missing)


def _refuse_missing_codes(grid: Grid, values: np.ndarray) -> None:
    """Refuse a usual missing code that is off the scale by its whole length, or by its sign."""
    suspect = np.isin(values, _USUAL_MISSING_CODES)
    scale = values[~suspect & ~np.isnan(values)]
    if not suspect.any() or not scale.size or scale.min() == scale.max():
        return
    low, high = float(scale.min()), float(scale.max())
    floor = 0 if low >= 0 else 2 * low - high
    if (far := suspect & ((values > 2 * high - low) | (values < floor))).any():
        place, typed = _first_cell(grid, far)
        raise DataError(
            f"{place}, while the other ratings run from {low:g} to {high:g}. Pass "
            f"missing={typed!r} if it means no answer, or missing=[] if it is a rating."
        )


def _warn_of_stray_columns(grid: Grid, values: np.ndarray, notes: ReadingNotes) -> None:
    """Point out a column, such as age, that lies mostly far off the scale of the typical one."""
    table = pd.DataFrame(values)
    low, high = table.min().median(), table.max().median()
    if len(table) < _ENOUGH_ROWS or not high > low:
        return
    far = (table - (low + high) / 2).abs() > high - low
    if (stray := (far.sum() > table.count() / 2).to_numpy()).any():
        notes.warn(
            f"The columns {listing(grid.objects.labels[stray])} were read as objects, but lie far "
            f"off the others' scale of about {low:g} to {high:g}. List the objects with columns=."
        )


def _first_cell(grid: Grid, marked: np.ndarray) -> tuple[str, Any]:
    """Return the place of the first marked cell, and what was typed there."""
    row, column = divmod(int(marked.argmax()), marked.shape[1])
    typed = grid.columns[column].values[grid.columns[column].codes[row]]
    return grid.cell_name(column, typed), typed
