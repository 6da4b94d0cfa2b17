"""The constructors for ratings and rankings."""

from typing import Any, Literal, Unpack

import numpy as np
import xarray as xr

from pickanystats.errors import DataError
from pickanystats.io import limits
from pickanystats.io.ballots import BallotKind
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.tables.assembly import assemble
from pickanystats.tables.availability import only_available
from pickanystats.tables.ballots import read_ballots
from pickanystats.tables.layout import Duplicates, Grid, LabelledAxis, arrange
from pickanystats.tables.option_lists import open_with_lists, read_lists
from pickanystats.tables.orderings import ranks_from_columns, ranks_from_lists, refuse_places
from pickanystats.tables.scales import (
    Levels,
    read_scores,
    refuse_missing_codes,
    refuse_mixed_scales,
    says_none_missing,
    warn_of_stray_columns,
)
from pickanystats.tables.source import ReadOptions, Source, TableLike, open_source
from pickanystats.tables.varying import Stems


@limits.within_memory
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
    varying: Any = None,
    available: Any = None,
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read how each person rated each object.

    Parameters
    ----------
    table : data frame, array, path or open file
        A row for each person, or with `object` and `value` a row for each answer.
    best : {"high", "low"}
        The preferred end of the scale.
    levels : list or dict, optional
        For answers in words: the words in order, which score 1, 2, ..., or a score for each.
    missing : value or list, optional
        Codes that mean no answer, such as 99 or "Don't know". A code that looks like
        one is refused unless it is named here; ``missing=[]`` says that it is a rating.
    person, columns, object, value, duplicates, varying, available
        As in `pick_any`.
    person_data, object_data, **reading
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
    source = _open_scores(table, reading, object, value)
    stems = Stems.of(varying, available, object is not None)
    grid, notes = arrange(source, person, columns, object, value, duplicates, stems), source.notes
    if reading.get("value_labels") is not False:
        refuse_mixed_scales(grid, levels, missing)
    values = read_scores(grid, levels, missing, notes)
    if levels is None and not says_none_missing(missing):
        refuse_missing_codes(grid, values)
    if columns is None and object is None:
        warn_of_stray_columns(grid, values, notes)
    rating = xr.DataArray(values, dims=("person", "object"), name="rating", attrs={"best": best})
    persons = grid.persons.with_stems(stems, grid.objects.labels)
    data = assemble(rating, persons, grid.objects, person_data, object_data, notes, missing)
    return only_available(data, available)


@limits.within_memory
def rankings(
    table: TableLike,
    *,
    unranked: Literal["missing", "last"] | None = None,
    order: Any = None,
    answers: Any = None,
    separator: str | None = None,
    options: Any = None,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    levels: Levels | None = None,
    missing: Any = None,
    duplicates: Duplicates = "error",
    varying: Any = None,
    available: Any = None,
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
    table : data frame, array, path or open file
        A row for each person, or with `object` and `value` a row for each answer. Or a
        PrefLib or Pabulib file of rankings, in which tied objects share the mean of their places.
    unranked : {"missing", "last"}, optional
        What an object without a rank means. "missing", the default, is that it was not offered.
        "last" is for top-k lists: all that a person left unranked tie below the ranked, at the
        middle of the places left. A person who ranked nothing stays missing.
    order : list or str, optional
        Columns that name the first, second, ... choice, or the text that their headers share.
        False says that columns with headers like "Rank 1" are objects all the same.
    answers : str, optional
        One column of cells like ``Tea;Milk;Coffee;``, or of lists, best first.
    separator : str, optional
        What stands between those answers, if it is not found by itself.
    options : list, optional
        With `order` or `answers`, the objects that were offered.
    levels, missing
        As in `ratings`.
    person, columns, object, value, duplicates, varying, available
        As in `pick_any`.
    person_data, object_data, **reading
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
    >>> pa.rankings({"Drinks": ["Tea;Milk;", "Milk;Tea;"]}, answers="Drinks").rating.values
    array([[1., 2.],
           [2., 1.]])
    """
    if unranked not in (None, "missing", "last"):
        raise DataError(f"unranked={unranked!r} is unknown. Use 'missing' or 'last'.")
    of_ranks = {"columns": columns, "object": object, "value": value, "levels": levels}
    stems = Stems.of(varying, available, object is not None)
    if answers is not None:
        refuse_beside("with answers=", order=order, **of_ranks)
        source = open_with_lists(table, reading, answers)
        found = read_lists(
            source, answers, person, duplicates, separator, options, missing, in_order=True
        )
        persons, objects = found.persons, LabelledAxis(found.options)
        values = ranks_from_lists(found)
    elif order is not None and order is not False:
        refuse_beside("with order=", separator=separator, **of_ranks)
        source = open_source(table, reading, unstored=np.nan)
        values, persons, objects = ranks_from_columns(
            source, order, person, options, missing, duplicates
        )
    else:
        refuse_beside("without answers= or order=", separator=separator, options=options)
        source = _open_scores(table, reading, object, value, ballots="rankings")
        if source.ballots is not None:
            refuse_beside(
                "with a file of ballots", person=person, missing=missing, order=order, **of_ranks
            )
            values, persons, objects = read_ballots(source, duplicates)
        else:
            grid = arrange(source, person, columns, object, value, duplicates, stems)
            if order is None and object is None:
                refuse_places(grid.objects.labels, columns)
            persons, objects = grid.persons, grid.objects
            values = _read_ranks(grid, levels, missing, source.notes)
    notes, given = source.notes, ~np.isnan(values)
    if unranked == "last":
        values = _with_unranked_last(values, notes)
    attrs = {"best": "low", "ranks": 1} | ({} if unranked is None else {"unranked": unranked})
    rating = xr.DataArray(values, dims=("person", "object"), name="rating", attrs=attrs)
    persons = persons.with_stems(stems, objects.labels)
    data = assemble(rating, persons, objects, person_data, object_data, notes, missing)
    return only_available(data, available, given)


def _read_ranks(grid: Grid, levels: Levels | None, missing: Any, notes: ReadingNotes) -> np.ndarray:
    values = read_scores(grid, levels, missing, notes)
    last = values.shape[1] if missing is None else np.inf
    if (wrong := (values < 1) | (values > last)).any():
        place, typed = grid.first_cell(wrong)
        raise DataError(
            f"{place}, but ranks run from 1 to {values.shape[1]}. Pass missing={typed!r} if it "
            "means unranked, or missing=[] if more objects were ranked than the table holds. "
            "Cells that number the objects, best first, need order=. For other scales use "
            "pa.ratings."
        )
    if not says_none_missing(missing):
        refuse_missing_codes(grid, values)
    return values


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


def _open_scores(
    table: TableLike,
    reading: ReadOptions,
    object: Any,
    value: Any,
    ballots: BallotKind | None = None,
) -> Source:
    if object is not None and value is None:
        raise DataError("A long table needs value=, the column that holds the answers.")
    return open_source(table, reading, long=object is not None, unstored=np.nan, ballots=ballots)
