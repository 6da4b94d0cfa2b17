"""Arrange a wide or a long table as persons by objects, with its covariates set apart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import distinct_or_printed
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.labels import encode, label_index, near_twins
from pickanystats.tables.questions import answer_columns
from pickanystats.tables.source import Source
from pickanystats.tables.varying import NO_STEMS, Stems, Varying, short_names, stacked

Duplicates: TypeAlias = Literal["error", "first", "last"]
Covariates: TypeAlias = list[tuple[Any, pd.Series]]


@dataclass(frozen=True)
class LabelledAxis:
    """The persons or the objects, with the covariates that the table itself holds."""

    labels: pd.Index
    key: Any = None
    """The header of the column that gave the labels, if a column did."""
    covariates: Covariates = field(default_factory=list)
    varying: Sequence[Varying] = ()
    """The covariates of the persons' answers."""

    def with_stems(self, stems: Stems, objects: pd.Index) -> "LabelledAxis":
        """Turn the persons' covariates that have a column for each object into their answers'."""
        if not stems:
            return self
        headers = [name for name, _ in self.covariates]
        found = stems.columns(headers, list(objects), short_names(objects))
        who, what = np.divmod(np.arange(len(self.labels) * len(objects)), len(objects))
        varying = [
            stacked(
                name, [self.covariates[at][1] for at in own], who, what, person=who, object=what
            )
            for name, own in found.items()
        ]
        taken = {at for own in found.values() for at in own}
        rest = [each for at, each in enumerate(self.covariates) if at not in taken]
        return LabelledAxis(self.labels, self.key, rest, varying)


@dataclass(frozen=True)
class Grid:
    """Answers by object, not yet turned into numbers."""

    persons: LabelledAxis
    objects: LabelledAxis
    columns: list[AnswerColumn]

    def cell_name(self, column: int, value: Any) -> str:
        """Say where a value first occurs in a column."""
        cells = self.columns[column]
        row = (cells.codes == cells.values.index(value)).argmax()
        return (
            f"Person '{self.persons.labels[row]}' has {value!r} for '{self.objects.labels[column]}'"
        )

    def first_cell(self, marked: np.ndarray) -> tuple[str, Any]:
        """Return the place of the first marked cell, and what was typed there."""
        row, column = divmod(int(marked.argmax()), marked.shape[1])
        typed = self.columns[column].typed(row)
        return self.cell_name(column, typed), typed


def wide_grid(
    source: Source, person: Any, columns: Any, duplicates: Duplicates, stems: Stems = NO_STEMS
) -> Grid:
    """Arrange a table that has a row for each person."""
    ids = source.person_column(person)
    chosen, names = answer_columns(source, columns, ids)
    if stems and columns is None:
        plain = [name for name in names if not stems.split(name)]
        chosen, names = answer_columns(source, plain, ids)
    objects = label_index(names)
    if not objects.is_unique:
        raise DataError(
            f"More than one column stands for {listing(objects[objects.duplicated()].unique())}. "
            "Rename them, or choose among them with columns=."
        )
    if ids is None and columns is None and _counts_up(source.column(chosen[0])):
        source.notes.warn(
            f"Column {names[0]!r} counts up like ids, but was read as an object. "
            "Name it with person=, or list the objects with columns=."
        )
    rows, persons = person_rows(source, ids, chosen, duplicates, person)
    cells = [source.cells(at, rows) for at in chosen]
    return Grid(persons, LabelledAxis(objects), cells)


def _counts_up(column: pd.Series) -> bool:
    is_long = len(column) > 10  # A few ratings may rise by chance.
    return (
        is_long
        and column.dtype.kind in "iu"
        and column.is_monotonic_increasing
        and column.is_unique
    )


def person_rows(
    source: Source, ids: int | None, answers: Sequence[int], duplicates: Duplicates, person: Any
) -> tuple[np.ndarray | slice, LabelledAxis]:
    """Return the rows to use, one for each person, and those persons."""
    index = source.frame.index
    is_level = person is None and ids is not None and ids < source.levels
    if is_level and ids is not None and index.is_unique and not source.column(ids).is_unique:
        source.notes.append("As those ids repeat, the persons are labelled by the whole index.")
        ids = None
    if person is False and not index.is_unique:
        codes, labels = np.arange(len(index)), pd.RangeIndex(1, len(index) + 1)
    else:
        codes, labels = read_labels(source, ids, "person")
    where = "the index" if ids is None else f"column {source.names[ids]!r}"
    remedy = (
        f"If {where} does not hold the persons' ids, name the right column with person=, or pass "
        "person=False. A row for each answer needs object=, and one for each occasion occasion=."
    )
    kept = unrepeated(
        source, codes, duplicates, lambda row: f"Person '{labels[codes[row]]}'", remedy
    )
    rows = slice(None) if kept.all() else kept
    if ids is None and source.from_file and (empty := source.about.get("empty_rows")):
        source.notes.warn(
            f"The file has no ids, so its {empty} empty rows may have been persons who ticked "
            "nothing. If so, pass keep_empty_rows=True."
        )
    used = {ids, *answers}
    covariates = [
        (name, source.covariate(at).iloc[rows])
        for at, name in enumerate(source.names)
        if at not in used
    ]
    return rows, LabelledAxis(
        labels[codes[rows]], None if ids is None else source.names[ids], covariates
    )


def long_grid(source: Source, person: Any, object: Any, value: Any, duplicates: Duplicates) -> Grid:
    """Arrange a table that has a row for each answer. Without `value`, each row counts as 1."""
    ids, object_at = source.person_column(person), source.find(object, "object")
    value_at = None if value is None else source.find(value, "value")
    if ids is None and (person is False or (person is None and source.frame.index.is_unique)):
        raise DataError("A long table needs a column of persons. Name it with person=.")
    used = require_different(source, person=ids, object=object_at, value=value_at)
    who, persons = read_labels(source, ids, "person")
    what, objects = read_labels(source, object_at, "object")
    check_cells(len(persons), len(objects), "persons by {} objects", "Check person= and object=.")
    warn_of_twins(objects, source.notes)
    if person is None and ids is not None and len(persons) == len(who) > len(objects):
        source.notes.warn(
            f"Column {source.names[ids]!r} differs in every row, so each person has one answer. "
            "Name the column of persons with person=, or confirm this one."
        )
    kept = unrepeated(
        source,
        who * len(objects) + what,
        duplicates,
        lambda row: f"Person '{persons[who[row]]}' with object '{objects[what[row]]}'",
        "Or name the right ids with person=, or for picks a third column with attribute= or "
        "occasion=.",
    )
    if value_at is None:
        answers = AnswerColumn(np.zeros(len(who), dtype=np.int8), [1])
    else:
        answers = source.cells(value_at)
    rows = np.full((len(objects), len(persons)), -1, dtype=np.min_scalar_type(-len(who)))
    rows[what[kept], who[kept]] = np.flatnonzero(kept)
    columns = [answers.take(own) for own in rows]
    (of_persons, of_objects), rest = split_columns(source, used, person=who, object=what)
    varying = varying_columns(source, rest, kept, person=who[kept], object=what[kept])
    return Grid(
        LabelledAxis(persons, None if ids is None else source.names[ids], of_persons, varying),
        LabelledAxis(objects, source.names[object_at], of_objects),
        columns,
    )


def require_different(source: Source, **roles: int | None) -> set[int]:
    """Return the positions of the columns in use, if none has two roles."""
    taken: dict[int, str] = {}
    for role, at in roles.items():
        if at is not None and taken.setdefault(at, role) != role:
            raise DataError(
                f"Column {source.names[at]!r} cannot be both {taken[at]}= and {role}=. "
                "Name a different column for each."
            )
    return set(taken)


def read_labels(source: Source, at: int | None, role: str) -> tuple[np.ndarray, pd.Index]:
    """Return each row's position among the labels of a column (None: of the index)."""
    codes, labels = encode(source.frame.index) if at is None else source.labels(at)
    codes = codes.ravel()
    refuse_blank_labels(source, at, codes, role)
    return codes, labels


def refuse_blank_labels(source: Source, at: int | None, codes: np.ndarray, role: str) -> None:
    """Refuse a column (None: the index) that leaves a row without its label."""
    if (codes < 0).any():
        place = "The index" if at is None else f"Column {source.names[at]!r}"
        raise DataError(
            f"{place} names no {role} in {source.row_name(int(codes.argmin()))}. "
            f"Fill it in, remove the row, or choose another column with {role}=."
            + (" person=False takes none for ids." if role == "person" else "")
        )


def warn_of_twins(objects: pd.Index, notes: ReadingNotes, role: str = "object") -> None:
    """Point out labels whose names differ only in case, spacing or a full stop."""
    if len(twins := near_twins(objects)):
        notes.warn(
            f"The {role}s {listing(twins)} are spelt nearly alike, but were kept apart. "
            "If they are the same, spell them alike."
        )


def constant_columns(source: Source, used: set[int], **groups: np.ndarray) -> list[Covariates]:
    """Return the constant columns of `split_columns`, with a warning if there are others."""
    found, varying = split_columns(source, used, **groups)
    if varying:
        source.notes.warn(
            f"Columns {listing(source.names[at] for at in varying)} were left out: a covariate "
            f"must have one value for each {' or each '.join(groups)}. Drop them from the table "
            "to silence this."
        )
    return found


def varying_columns(
    source: Source, positions: list[int], rows: np.ndarray, **places: np.ndarray
) -> list[Varying]:
    """Return columns as covariates of the answers, for some `rows` that have these `places`."""
    columns = (
        Varying(source.names[at], source.covariate(at).iloc[rows], places) for at in positions
    )
    return [column.on_fewest_dimensions() for column in columns]


def split_columns(
    source: Source, used: set[int], **groups: np.ndarray
) -> tuple[list[Covariates], list[int]]:
    """Give each unused column of a long table to the first grouping within which it is constant.

    Also returns the positions of those that are constant within none.
    """
    found: list[Covariates] = [[] for _ in groups]
    varying = []
    for at, name in enumerate(source.names):
        if at in used:
            continue
        codes = distinct_or_printed(source.column(at))[0]
        for covariates, group in zip(found, groups.values(), strict=True):
            # A value may be typed only once for a person, so take it from a row that has it.
            rows = np.unique(group, return_index=True)[1]
            rows[group[codes >= 0]] = np.flatnonzero(codes >= 0)
            if ((codes < 0) | (codes == codes[rows][group])).all():
                covariates.append((name, source.covariate(at).iloc[rows]))
                break
        else:
            varying.append(at)
    return found, varying


def unrepeated(
    source: Source,
    keys: np.ndarray,
    duplicates: Duplicates,
    name: Callable[[int], str],
    remedy: str,
) -> np.ndarray:
    """Mark the rows that stay when each key may occur once."""
    if duplicates not in ("error", "first", "last"):
        raise DataError(f"duplicates={duplicates!r} is unknown. Use 'error', 'first' or 'last'.")
    repeated = pd.Index(keys).duplicated(keep="last" if duplicates == "last" else "first")
    if repeated.any():
        row = int(repeated.argmax())
        if duplicates == "error":
            earlier = int((keys == keys[row]).argmax())
            raise DataError(
                f"{name(row)} is listed twice, in {source.row_name(earlier)} and "
                f"{source.row_name(row)}. Keep one with duplicates='first' or duplicates='last'. "
                + remedy
            )
        source.notes.append(
            f"{repeated.sum()} repeated rows were left out, as duplicates={duplicates!r} asks."
        )
    return ~repeated


def arrange(
    source: Source,
    person: Any,
    columns: Any,
    object: Any,
    value: Any,
    duplicates: Duplicates,
    stems: Stems = NO_STEMS,
) -> Grid:
    """Arrange a table as long if `object` names a column, and otherwise as wide."""
    if object is None:
        refuse_beside("without object=", value=value)
        return wide_grid(source, person, columns, duplicates, stems)
    refuse_beside("with object=", columns=columns)
    return long_grid(source, person, object, value, duplicates)
