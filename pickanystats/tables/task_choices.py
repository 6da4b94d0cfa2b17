"""Best–worst tasks in a table that has a row for each task, and names the objects chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Ints
from pickanystats.errors import DataError, listing
from pickanystats.io.cells import (
    MISSING_WORDS,
    as_list,
    code_key,
    loose_key,
    missing_keys,
    number_if_plain,
)
from pickanystats.io.limits import check_cells
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.labels import encode, match
from pickanystats.tables.layout import (
    Duplicates,
    LabelledAxis,
    require_different,
    split_columns,
    varying_columns,
)
from pickanystats.tables.option_lists import split_column
from pickanystats.tables.places import padding, place_columns
from pickanystats.tables.scales import says_none_missing
from pickanystats.tables.source import Source
from pickanystats.tables.task_rows import (
    BEST,
    ENDS,
    SHOWN,
    ShownObjects,
    TaskRows,
    Tasks,
    both_error,
    task_persons,
)
from pickanystats.tables.task_values import end_named
from pickanystats.tables.varying import Stems, stacked


@dataclass(frozen=True)
class Choices:
    """Where the choices are, and how they are coded: those arguments of `best_worst`."""

    best: Any
    worst: Any
    positions: bool
    missing: Any

    def cells(
        self, source: Source, at: int, objects: pd.Index, kept: np.ndarray | slice = slice(None)
    ) -> AnswerColumn:
        """Return a column of choices, as names if the objects have names and else as numbers."""
        by_name = objects.dtype == object and not self.positions
        cells = source.cells(at, kept, as_typed=by_name)
        if by_name:
            known = match(cells.values, objects) >= 0
            pairs = zip(cells.values, known, strict=True)
            cells = replace(cells, values=[x if ok else cells.labels.get(x, x) for x, ok in pairs])
        return cells.unlabelled(missing_keys(self.missing), not by_name)

    def among(
        self,
        rows: TaskRows,
        slots: Ints,
        objects: pd.Index,
        cells: dict[str, AnswerColumn],
        shows: Callable[[int], str],
    ) -> ShownObjects:
        """Mark the choices in `cells` among the objects shown, row × position.

        `shows` says where the objects of a row are listed.
        """
        values, places = np.full(slots.shape, SHOWN), np.arange(slots.shape[1])
        for role, column in cells.items():
            found = match(column.values, places + 1 if self.positions else objects)
            # "NA" means no answer, unless an object has that name.
            given = self.are_given(column) | np.append(found >= 0, False)[column.codes]
            wanted = np.append(found, -1)[column.codes, None]
            chosen = (wanted == (places if self.positions else slots)) & (slots >= 0)
            for row in np.flatnonzero(given & ~chosen.any(axis=1))[:1]:
                typed, own = column.typed(row), objects[slots[row][slots[row] >= 0]]
                raise DataError(
                    f"{rows.name(row)} has {typed!r} as the {role}, which was not shown: "
                    f"{shows(row)} shows {listing(own, 12) or 'nothing'}. Correct it, or pass "
                    f"missing={typed!r} if it means no answer."
                    + (
                        ""
                        if self.positions
                        else " If the choices are positions, pass positions=True."
                    )
                )
            for row, slot in np.argwhere(chosen & (values == BEST))[:1]:
                raise both_error(rows, row, objects[slots[row, slot]])
            values[chosen] = ENDS[role]
        return ShownObjects.of(slots, values, objects)

    def are_given(self, column: AnswerColumn) -> np.ndarray:
        """Mark the cells that hold a choice."""
        absent = missing_keys(self.missing) | MISSING_WORDS
        return np.array([*(code_key(x) not in absent for x in column.values), False])[column.codes]


def read_row_per_task(
    source: Source,
    person: Any,
    task: Any,
    shown: Any,
    separator: str | None,
    options: Any,
    choices: Choices,
    duplicates: Duplicates,
    stems: Stems,
) -> Tasks:
    """Read a table that lists each task's objects in several columns, in one, or in its headers."""
    ids = task_persons(source, person)
    task_at = source.look_for("task") if task is None else source.find(task, "task")
    roles = choice_columns(source, choices.best, choices.worst)
    taken = {ids, task_at, *roles.values()}
    headers = [None if at in taken else name for at, name in enumerate(source.names)]
    taken |= {at for at, name in enumerate(headers) if stems.split(name)}
    columns = [] if shown is None else _shown_columns(source, shown, taken)
    listed = {f"shown[{place}]": at for place, at in enumerate(columns)}
    used = require_different(source, person=ids, task=task_at, **roles, **listed)
    rows = TaskRows.read(source, ids, task_at)
    kept = rows.unrepeated(rows.key, duplicates)
    if shown is None:
        labels = _named_by_stems(source, stems, headers)
        codes = np.tile(np.arange(len(labels)), (len(kept), 1))
    elif len(columns) == 1:
        codes, labels = _listed_in_cells(source, columns[0], separator, options, choices)
    else:
        refuse_beside("with several columns in shown=", separator=separator, options=options)
        codes, labels = source.labels(*columns)
    if codes.shape[1] < 2:
        raise DataError(
            f"shown={shown!r} finds 1 column, with one object in each cell, but a task shows two "
            f"or more. List a column for each, from {listing(source.names, 12)}, or name the "
            "separator= within the cells."
        )
    codes = np.where(kept[:, None], codes, -1)
    slots, objects, blanks = objects_shown(source, codes, labels, choices.missing)
    choices = replace(choices, missing=list(blanks))
    cells = {role: choices.cells(source, at, objects) for role, at in roles.items()}
    cells = {role: replace(x, codes=np.where(kept, x.codes, -1)) for role, x in cells.items()}
    entries = choices.among(rows, slots, objects, cells, rows.row_name)
    (row, slot), varying = np.nonzero(slots >= 0), []
    positions = range(1, slots.shape[1] + 1)
    spellings = [list(objects)] if shown is None else [positions, list(objects)]
    for name, own in stems.columns(headers, *spellings).items():
        suffixes = [part[1] for at in own if (part := stems.split(headers[at]))]
        # Numbers in the headers are positions in the task, wherever there is a list of those shown.
        by_position = shown is not None and np.array_equal(
            match(suffixes, positions), range(slots.shape[1])
        )
        values, what = list(map(source.covariate, own)), slots[row, slot]
        places = rows.places(row) | {"object": what}
        varying.append(stacked(name, values, row, slot if by_position else what, **places))
        used |= set(own)
    [covariates], rest = split_columns(source, used, person=rows.person)
    varying += varying_columns(source, rest, kept, **rows.places(kept))
    key = None if ids is None else source.names[ids]
    return Tasks.of(rows, entries, LabelledAxis(rows.persons, key, covariates, varying))


def _named_by_stems(source: Source, stems: Stems, headers: list[Any]) -> pd.Index:
    """Return the objects of a table whose every task shows all that its headers name."""
    objects = stems.suffixes(headers)
    if len(objects) < 2:
        raise DataError(
            f"varying= and available= need a column for each object, as in '{stems.names[0]}_Tea' "
            f"and '{stems.names[0]}_Milk'. The table has {listing(source.names, 12)}."
        )
    source.notes.append(f"The headers name the objects {listing(objects, 12)}.")
    return objects


def choice_columns(source: Source, best: Any, worst: Any) -> dict[str, int]:
    """Return the positions of the columns for the best and the worst, of which one may lack."""
    found = {
        role: at
        for role, name in (("best", best), ("worst", worst))
        if (at := source.look_for(role) if name is None else source.find(name, role)) is not None
    }
    if not found:
        raise DataError("With shown=, name the columns of the choices with best=, worst= or both.")
    for role in ENDS.keys() - found.keys():
        unread = (name for at, name in enumerate(source.names) if at not in found.values())
        if likely := [name for name in unread if end_named(name) == ENDS[role]]:
            source.notes.warn(
                f"No {role} choices were read. If column {likely[0]!r} holds them, pass "
                f"{role}={likely[0]!r}."
            )
    return found


def objects_shown(
    source: Source, codes: Ints, labels: pd.Index, missing: Any
) -> tuple[Ints, pd.Index, set[str]]:
    """Return each cell's position among the objects or -1, the objects, and what means a blank."""
    absent = missing_keys(missing)
    if missing is None and (words := [x for x in labels if code_key(x) in MISSING_WORDS]):
        absent = set(map(code_key, words))
        source.notes.warn(
            f"{listing(words)} among the objects shown was read as a blank. Confirm that with "
            f"missing={words[0]!r}, or pass missing=[] if it is an object."
        )
    if not says_none_missing(missing):
        absent |= padding(codes, labels, absent, source.notes)
    named = np.array([*(None if code_key(x) in absent else x for x in labels), None], dtype=object)
    slots, objects = encode(named[codes.ravel()])
    return slots.reshape(codes.shape), objects, absent


def _shown_columns(source: Source, shown: Any, used: set[int | None]) -> list[int]:
    if not isinstance(shown, str) and (names := as_list(shown)):
        return [source.find(name, "shown") for name in names]
    key = loose_key(str(shown))
    for headers in (source.names, source.wording):
        keys = {at: loose_key(x) for at, x in enumerate(headers) if at not in used}
        columns = [at for at in keys if keys[at].startswith(key)]
        exact = [at for at in columns if keys[at] == key]
        # "items" means that column alone, unless "items.1" or "items 2" follows.
        if len(exact) == 1 and not any(keys[at][len(key) :][-1:].isdigit() for at in columns):
            return exact
        if columns:
            return columns if len(exact) > 1 else place_columns(source, columns, "shown")
    raise DataError(
        f"shown={shown!r} finds no column. List a column for each object shown, from "
        f"{listing(source.names, 12)}."
    )


def _listed_in_cells(
    source: Source, at: int, separator: str | None, options: Any, choices: Choices
) -> tuple[Ints, pd.Index]:
    """Spread cells like "[12, 8, 5]" over positions, as if each position had a column."""
    column = source.text(at)
    if not choices.positions:  # Then the order does not matter, so a set will do.
        column = column.astype(object).map(
            lambda x: sorted(x, key=str) if isinstance(x, set | frozenset) else x
        )
    cells, parts = split_column(column, separator, options, [], True, source.notes)
    width = max((len(own or []) for own in parts), default=0)
    check_cells(len(cells), width, "tasks by {} objects", "Check shown= and separator=.")
    table = np.full((len(parts) + 1, width), None, dtype=object)
    for row, own in zip(table, parts, strict=False):
        row[: len(own or [])] = [number_if_plain(part) for part in own or []]
    codes, labels = encode(table.ravel())
    if options is not None and (others := labels[match(labels, as_list(options)) < 0]).size:
        raise DataError(f"{listing(others)} are shown, but are not among options=. Add them there.")
    return codes.reshape(table.shape)[cells], labels
