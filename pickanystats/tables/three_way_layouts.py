"""The four layouts of three-way picks, each arranged as person × object × the third way."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import code_key
from pickanystats.io.limits import check_cells
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.header_patterns import HeaderPattern, matching_columns
from pickanystats.tables.labels import encode, label_index
from pickanystats.tables.layout import (
    Duplicates,
    Grid,
    LabelledAxis,
    constant_columns,
    person_rows,
    read_labels,
    require_different,
    unrepeated,
    warn_of_twins,
)
from pickanystats.tables.pick_codes import USUAL_PICK_CODES
from pickanystats.tables.questions import answer_columns
from pickanystats.tables.source import Source

#: Turns cells as they were typed into 1, 0 and NaN.
Decoder = Callable[[Grid], np.ndarray]


@dataclass(frozen=True)
class ThreeWayTable:
    """The `picks`, with their axes by name, and any `further` variables on two of the axes."""

    picks: xr.DataArray
    axes: dict[str, LabelledAxis]
    further: list[xr.DataArray] = field(default_factory=list)


@dataclass(frozen=True)
class Rows:
    """A table in which some columns say whom and what each row is about.

    By axis, `at` is the position of its column, and `codes` each row's place among its `labels`.
    """

    source: Source
    at: dict[str, int | None]
    codes: dict[str, np.ndarray]
    labels: dict[str, pd.Index]
    kept: np.ndarray

    @classmethod
    def of(cls, source: Source, person: Any, duplicates: Duplicates, **keys: Any) -> "Rows":
        """Find the columns of the persons and of the other `keys`, and refuse repeated rows."""
        ids = source.person_column(person)
        if ids is None and (person is False or (person is None and source.frame.index.is_unique)):
            raise DataError(
                "A table with several rows for each person needs a column of persons. "
                "Name it with person=."
            )
        at = {"person": ids} | {axis: source.find(name, axis) for axis, name in keys.items()}
        require_different(source, **at)
        read = {axis: read_labels(source, column, axis) for axis, column in at.items()}
        codes, labels = ({axis: each[part] for axis, each in read.items()} for part in (0, 1))
        for axis in keys:
            warn_of_twins(labels[axis], source.notes, axis)

        def row_name(row: int) -> str:
            who, *what = (f"{axis} '{labels[axis][codes[axis][row]]}'" for axis in at)
            return f"P{who[1:]} with {' and '.join(what)}"

        numbers = np.ravel_multi_index([*codes.values()], [*map(len, labels.values())])
        kept = unrepeated(
            source, numbers, duplicates, row_name, "Or name the right ids with person=."
        )
        return cls(source, at, codes, labels, kept)

    def spread(self, by_row: np.ndarray, fill: float) -> np.ndarray:
        """Return an array with an axis for each key, and `fill` where there is no row."""
        shape = (*map(len, self.labels.values()), *by_row.shape[1:])
        check_cells(shape[0], prod(shape[1:]), "persons by {} answers", "Check the columns named.")
        whole = np.full(shape, fill, by_row.dtype)
        whole[tuple(codes[self.kept] for codes in self.codes.values())] = by_row
        return whole

    def table(self, picks: np.ndarray, answers: list[int], **across: pd.Index) -> ThreeWayTable:
        """Label the picks, and put each unused column on the fewest axes that hold it."""
        source, groups, pairs = self.source, dict(self.codes), {}
        for axis in list(self.codes)[1:]:
            pair = self.codes["person"] * len(self.labels[axis]) + self.codes[axis]
            pairs[axis], groups[f"person and {axis}"] = np.unique(pair, return_inverse=True)
        used = {at for at in self.at.values() if at is not None} | set(answers)
        found = dict(zip(groups, constant_columns(source, used, **groups), strict=True))
        axes = {axis: LabelledAxis(labels) for axis, labels in across.items()}
        for axis, at in self.at.items():
            key = None if at is None else source.names[at]
            axes[axis] = LabelledAxis(self.labels[axis], key, found[axis])
        further = [
            self._on_pairs(column, present, axis).rename(str(name))
            for axis, present in pairs.items()
            for name, column in found[f"person and {axis}"]
        ]
        return ThreeWayTable(xr.DataArray(picks, dims=[*self.at, *across]), axes, further)

    def _on_pairs(self, column: pd.Series, present: np.ndarray, axis: str) -> xr.DataArray:
        shape = len(self.labels["person"]), len(self.labels[axis])
        kind = float if column.dtype.kind in "biuf" else object
        values = np.full(prod(shape), np.nan, kind)
        values[present] = column.to_numpy(kind, na_value=np.nan)
        return xr.DataArray(values.reshape(shape), dims=("person", axis))


def by_columns(
    rows: Rows, across: str, chosen: list[int], names: list[Any], decode: Decoder
) -> ThreeWayTable:
    """Arrange a table whose `chosen` columns are the attributes, or the objects."""
    source, labels = rows.source, label_index(names)
    if not labels.is_unique:
        raise DataError(
            f"More than one column stands for {listing(labels[labels.duplicated()].unique())}. "
            "Rename them, or list only one of each."
        )
    persons = LabelledAxis(rows.labels["person"][rows.codes["person"][rows.kept]])
    cells = [source.cells(at, rows.kept) for at in chosen]
    picks = rows.spread(decode(Grid(persons, LabelledAxis(labels), cells)), np.nan)
    if absent := prod(picks.shape[:2]) - len(persons.labels):
        source.notes.append(
            f"{counted(absent, 'combination')} of a person and an {list(rows.at)[1]} had no row, "
            "so those answers are missing."
        )
    return rows.table(picks, chosen, **{across: labels})


def by_answer(rows: Rows, value: Any, decode: Decoder) -> ThreeWayTable:
    """Arrange a table with a row for each answer. Without `value`, each row is a pick."""
    source, used = rows.source, []
    answers = AnswerColumn(np.zeros(len(rows.kept), np.int8), [1])
    if value is not None:
        used.append(source.find(value, "value"))
        require_different(source, **rows.at, value=used[0])
        answers = source.cells(used[0])
    origin = rows.spread(np.arange(len(answers.codes))[rows.kept], -1)
    persons = LabelledAxis(rows.labels["person"].repeat(origin[0].size))
    column = LabelledAxis(pd.Index([value]))
    picks = decode(Grid(persons, column, [answers.take(origin.ravel())]))
    return rows.table(picks.reshape(origin.shape), used)


def by_headers(
    source: Source, grid: Any, options: Any, person: Any, duplicates: Duplicates, decode: Decoder
) -> ThreeWayTable:
    """Arrange a table with a row for each person, whose headers follow the pattern `grid`."""
    pattern, ids = HeaderPattern.parse(grid), source.person_column(person)
    columns, matched = matching_columns(source, pattern, ids, options)
    headers, ways = pd.Index([source.names[at] for at in columns]), ("object", pattern.third_way)
    codes, labels = zip(
        *(encode(pd.Series([each[way] for each in columns.values()])) for way in ways), strict=True
    )
    if (twice := pd.MultiIndex.from_arrays(codes).duplicated(keep=False)).any():
        raise DataError(
            f"The columns {listing(headers[twice])} stand for the same object and {ways[1]} more "
            "than once. Rename them, or put the text that tells the questions apart in grid=."
        )
    for way, names in zip(ways, labels, strict=True):
        warn_of_twins(names, source.notes, way)
    rows, persons = person_rows(source, ids, matched, duplicates, person)
    shape = (len(persons.labels), *map(len, labels))
    check_cells(shape[0], prod(shape[1:]), "persons by {} answers", "Check grid=.")
    cells = [_with_names_as_picks(source.cells(at, rows), columns[at]) for at in columns]
    picks = np.full(shape, np.nan)
    picks[:, *codes] = decode(Grid(persons, LabelledAxis(headers), cells))
    if absent := prod(shape[1:]) - len(columns):
        source.notes.append(
            f"{counted(absent, 'combination')} of an object and an {ways[1]} had no column, so "
            "those answers are missing."
        )
    axes = {"person": persons} | dict(zip(ways, map(LabelledAxis, labels), strict=True))
    return ThreeWayTable(xr.DataArray(picks, dims=list(axes)), axes)


def _with_names_as_picks(cells: AnswerColumn, fields: dict[str, str]) -> AnswerColumn:
    """Read a cell that repeats either name in its header as a pick, as exports write it."""
    keys = {code_key(name) for name in fields.values() if not name.isdigit()}
    keys -= USUAL_PICK_CODES.keys()
    return replace(cells, values=[1 if code_key(each) in keys else each for each in cells.values])


def named_columns(rows: Rows, columns: Any, argument: str) -> tuple[list[int], list[Any]]:
    """Return the positions and the labels of the columns that an argument asks for."""
    found = zip(*answer_columns(rows.source, columns, rows.at["person"], argument), strict=True)
    chosen = {at: name for at, name in found if at not in rows.at.values()}
    if not chosen:
        raise DataError(f"The table has no columns of answers. Check {argument}=.")
    return list(chosen), list(chosen.values())


def columns_of_picks(source: Source, used: Container[int | None], codes: set[str]) -> list[int]:
    """Return the unused columns that hold only blanks, their own header, or codes for picks."""
    known = USUAL_PICK_CODES.keys() | codes
    return [
        at
        for at in range(source.levels, len(source.names))
        if at not in used
        and set(map(code_key, source.cells(at).values)) <= known | {code_key(source.names[at])}
    ]
