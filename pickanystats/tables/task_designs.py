"""Best–worst tasks whose objects are in a design of their own, as Sawtooth exports them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Ints
from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import as_list, loose_key
from pickanystats.io.limits import check_cells
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.labels import encode, match
from pickanystats.tables.layout import Duplicates, person_rows, require_different
from pickanystats.tables.places import place_columns
from pickanystats.tables.source import Source, TableLike, open_further
from pickanystats.tables.task_choices import Choices, objects_shown
from pickanystats.tables.task_rows import TaskRows, Tasks

_VERSIONS = ("version", "block")
_SETS = ("set", "task", "question", "screen")
_SAWTOOTH_IDS = "sys_RespNum"


def read_with_design(
    source: Source,
    person: Any,
    table: TableLike,
    version: Any,
    choices: Choices,
    duplicates: Duplicates,
) -> Tasks:
    """Read a row for each person, with a column for each task's best and each task's worst."""
    design = Design(
        open_further(table, "design", source.notes, long=True), version, choices.missing
    )
    roles = {
        role: design.in_order([source.find(name, role) for name in as_list(names)], source, role)
        for role, names in (("best", choices.best), ("worst", choices.worst))
        if names is not None
    }
    if not roles:
        raise DataError("With design=, list a column for each task in best=, worst= or both.")
    ids = source.person_column(
        _SAWTOOTH_IDS if person is None and source.has(_SAWTOOTH_IDS) else person
    )
    version_at = None if version is None else source.find(version, "version")
    listed = {f"{role}[{k}]": at for role, own in roles.items() for k, at in enumerate(own)}
    require_different(source, person=ids, version=version_at, **listed)
    kept, persons = person_rows(source, ids, list(listed.values()), duplicates, person)
    rows = TaskRows.of_persons(source, kept, persons.labels, design.tasks)
    cells = {
        role: AnswerColumn.row_by_row(
            [choices.cells(source, at, design.objects, kept) for at in own]
        )
        for role, own in roles.items()
    }
    answered = np.logical_or.reduce([choices.are_given(column) for column in cells.values()])
    lines = design.lines(rows, version_at, answered)
    slots, objects = design.shown_in(lines)
    entries = choices.among(rows, slots, objects, cells, lambda row: design.name(lines[row]))
    return Tasks.of(rows, entries, persons)


class Design:
    """The objects that each task of each version shows.

    Attributes
    ----------
    versions : Index or None
        None if the design has no column for them.
    tasks, objects : Index
    """

    def __init__(self, source: Source, version: Any, missing: Any) -> None:
        self._source = source
        version_at = _first_of(source, [*_VERSIONS, *as_list(version)])
        set_at = _first_of(source, _SETS)
        codes, labels = source.labels(*_item_columns(source, {version_at, set_at}))
        self._slots, self.objects, _ = objects_shown(source, codes, labels, missing)
        of_row, self.versions = self._labels(version_at)
        task, sets = self._labels(set_at)
        if sets is not None and sets.dtype.kind in "iuf":
            task, sets = sets.argsort().argsort()[task], sets.sort_values()
        if sets is not None:
            for line in np.flatnonzero(pd.Index(of_row * len(sets) + task).duplicated())[:1]:
                raise DataError(
                    f"design: {source.row_name(line)} repeats task '{sets[task[line]]}'. A design "
                    "has one row for each task of each version, a column 'Version' if there are "
                    "several, and a column for each object shown."
                )
        most = np.bincount(of_row).max()
        if sets is None or len(sets) == len(task) > most:  # Numbered on through the versions.
            task = pd.Series(task).groupby(of_row).rank(method="first").to_numpy(int) - 1
            sets = pd.RangeIndex(1, most + 1)
        self.tasks = sets
        check_cells(of_row.max() + 1, len(sets), "versions by {} tasks", "Check the design.")
        # The last row serves an unknown version.
        self._line = np.full((of_row.max() + 2, len(sets)), -1)
        self._line[of_row, task] = np.arange(len(task))

    def _labels(self, at: int | None) -> tuple[Ints, pd.Index | None]:
        if at is None:
            return np.zeros(len(self._slots), dtype=int), None
        column = self._source.column(at)
        codes, labels = encode(column) if column.dtype.kind in "iuf" else self._source.labels(at)
        for line in np.flatnonzero(codes < 0)[:1]:
            raise DataError(
                f"design: column {self._source.names[at]!r} is blank in "
                f"{self._source.row_name(line)}. Fill it in."
            )
        return codes.ravel(), labels

    def name(self, line: int) -> str:
        """Name a row of the design for a message."""
        return f"{self._source.row_name(line)} of the design"

    def in_order(self, columns: list[int], answers: Source, role: str) -> list[int]:
        """Return the columns of the tasks: by the numbers in their headers, or else as listed."""
        if len(columns) != len(self.tasks):
            raise DataError(
                f"{role}= lists {counted(len(columns), 'column')}, but the design has "
                f"{counted(len(self.tasks), 'task')} for each person: {listing(self.tasks)}. "
                "List a column for each. A design of several versions needs a column 'Version'."
            )
        numbers = [re.findall(r"[0-9]+", str(answers.names[at])) for at in columns]
        # A list sorted as text has MD_10_b before MD_2_b.
        for own in zip(*numbers, strict=False):
            found = match(self.tasks, own)
            if (found >= 0).all():
                if (found != np.arange(len(found))).any():
                    answers.notes.append(f"{role}= was matched to the tasks by its numbers.")
                return [columns[at] for at in found]
        return columns

    def lines(self, rows: TaskRows, version_at: int | None, answered: np.ndarray) -> Ints:
        """Return the row of the design for each task, or -1 for one that was never reached."""
        if version_at is None:
            if self.versions is not None and len(self.versions) > 1:
                raise DataError(
                    f"The design has {len(self.versions):,} versions. Name the column that holds "
                    "each person's version with version=."
                )
            return self._line[0, rows.task]
        codes, seen = rows.source.labels(version_at)
        codes = codes.ravel()[rows.origin]
        versions = seen[:1] if self.versions is None else self.versions
        lines = self._line[np.append(match(seen, versions), -1)[codes], rows.task]
        for row in np.flatnonzero(answered & (lines < 0))[:1]:
            own = "no version" if codes[row] < 0 else f"version '{seen[codes[row]]}'"
            known = (
                "no column 'Version'"
                if self.versions is None
                else f"the versions {listing(versions)}"
            )
            raise DataError(
                f"{rows.name(row)} has an answer and {own}, but the design has no such task. It "
                f"has {known}. Check version=, and that the design is the one that was fielded."
            )
        return lines

    def shown_in(self, lines: Ints) -> tuple[Ints, pd.Index]:
        """Return the objects of these rows, row × position, among those that any of them shows."""
        slots = np.where(lines[:, None] < 0, -1, self._slots[lines])
        used = np.unique(slots[slots >= 0])
        if self.objects.dtype.kind in "iuf":
            used = used[self.objects[used].argsort()]
        position = np.full(len(self.objects) + 1, -1)
        position[used] = np.arange(len(used))
        return position[slots], self.objects[used]


def _first_of(source: Source, names: Any) -> int | None:
    return next((at for name in names if (at := source.look_for(name)) is not None), None)


def _item_columns(source: Source, used: set[int | None]) -> list[int]:
    """Return the columns called Item1, Item2 and so on, or else all that have no other use."""
    # R and pandas write row numbers under no header.
    free = [
        at
        for at, name in enumerate(source.names)
        if at not in used and not (at == 0 and name == "Unnamed: 0")
    ]
    items = [at for at in free if loose_key(source.names[at]).startswith("item")]
    columns = items if len(items) > 1 else free
    if len(columns) < 2:
        raise DataError(
            "design: a task shows two or more objects, so the design needs a column for each, "
            f"such as Item1 and Item2. It has {listing(source.names, 12)}."
        )
    if unused := [source.names[at] for at in free if at not in columns]:
        source.notes.append(f"The design's columns {listing(unused)} were not used.")
    return place_columns(source, columns, "design")
