"""Tasks that each show some objects: who did them, which cannot be, and their array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, counted, listing
from pickanystats.io.limits import check_cells
from pickanystats.tables.layout import Duplicates, LabelledAxis, read_labels, unrepeated
from pickanystats.tables.source import Source

BEST, SHOWN, WORST = 1.0, 0.0, -1.0
ENDS = {"best": BEST, "worst": WORST}


@dataclass(frozen=True)
class TaskRows:
    """The person and the task that each row belongs to."""

    source: Source
    person: Ints
    persons: pd.Index
    task: Ints
    tasks: pd.Index
    origin: Ints | None = None
    """The row of the table that each row came from, if the table has a row for each person."""

    @classmethod
    def of_persons(
        cls, source: Source, kept: np.ndarray | slice, persons: pd.Index, tasks: pd.Index
    ) -> "TaskRows":
        """Make a row for each task of each person, from the `kept` rows of a wide table."""
        person, task = np.divmod(np.arange(len(persons) * len(tasks)), len(tasks))
        return cls(source, person, persons, task, tasks, np.arange(len(source.frame))[kept][person])

    @classmethod
    def read(cls, source: Source, ids: int | None, task_at: int | None) -> "TaskRows":
        """Without task ids, count each person's rows. Without persons, a task is a person."""
        n_rows = len(source.frame)
        if task_at is not None:
            task, tasks = read_labels(source, task_at, "task")
            if tasks.dtype.kind in "iuf":
                task, tasks = tasks.argsort().argsort()[task], tasks.sort_values()
        if ids is not None:
            person, persons = read_labels(source, ids, "person")
        elif task_at is not None:
            person, persons = task, tasks
        else:
            person, persons = np.arange(n_rows), pd.RangeIndex(1, n_rows + 1)
        if task_at is None:
            task = pd.Series(person).groupby(person).cumcount().to_numpy()
            tasks = pd.RangeIndex(1, task.max() + 2)
        return cls(source, person, persons, task, tasks)

    @property
    def key(self) -> Ints:
        """A number for each row that is the same within one task of one person."""
        return self.person * len(self.tasks) + self.task

    @cached_property
    def numbered(self) -> tuple[Ints, pd.Index]:
        """Each row's position along the Dataset's tasks, and their labels."""
        keys, of_row = np.unique(self.key, return_inverse=True)
        owner = keys // len(self.tasks)
        within = np.arange(len(keys)) - np.searchsorted(owner, owner)
        most = int(within.max()) + 1
        # Ids that persons hardly share would leave the array almost empty.
        if len(self.tasks) < 2 * most:
            return self.task, self.tasks
        return within[of_row], pd.RangeIndex(1, most + 1)

    def places(self, rows: np.ndarray) -> dict[str, Ints]:
        """Return where some rows lie along the Dataset's persons and tasks."""
        return {"person": self.person[rows], "task": self.numbered[0][rows]}

    def name(self, row: int) -> str:
        """Name a row's task for a message."""
        return f"Person '{self.persons[self.person[row]]}', task '{self.tasks[self.task[row]]}'"

    def row_name(self, row: int) -> str:
        """Name the row of the table that a row came from."""
        return self.source.row_name(row if self.origin is None else int(self.origin[row]))

    def unrepeated(self, keys: Ints, duplicates: Duplicates) -> Bools:
        """Mark the rows that stay when each key may occur once."""
        remedy = "Or name the right ids with person= and task=."
        return unrepeated(self.source, keys, duplicates, self.name, remedy)


@dataclass(frozen=True)
class ShownObjects:
    """An entry for each object shown: its row of the table, its place in `objects`, its value."""

    row: Ints
    object: Ints
    value: Floats
    objects: pd.Index

    @classmethod
    def of(cls, slots: Ints, values: Floats, objects: pd.Index) -> "ShownObjects":
        """List the cells of `slots` (row × position) that hold an object rather than -1."""
        filled = slots >= 0
        return cls(np.nonzero(filled)[0], slots[filled], values[filled], objects)


@dataclass(frozen=True)
class Tasks:
    """The long table that every layout is turned into, with the covariates that it held."""

    rows: TaskRows
    entries: ShownObjects
    persons: LabelledAxis
    objects: LabelledAxis

    @classmethod
    def of(cls, rows: TaskRows, entries: ShownObjects, persons: LabelledAxis) -> "Tasks":
        """Return the tasks of a layout that has no place for covariates of objects."""
        return cls(rows, entries, persons, LabelledAxis(entries.objects, "object"))


def task_persons(source: Source, person: Any) -> int | None:
    """Return the position of the ids in a table that has several rows for each person."""
    if person is False:
        source.notes.append("The table names no persons, so it serves only dim=0.")
        return None
    if (ids := source.person_column(person, row_numbers=False)) is None:
        raise DataError(
            "Best–worst tasks need a column of persons. Name it with person=, or pass "
            "person=False if it is not known who did which task."
        )
    return ids


def both_error(rows: TaskRows, row: int, name: Any) -> DataError:
    """Return the error for an object that is both the best and the worst of a task."""
    return DataError(
        f"{rows.name(row)} has '{name}' as both the best and the worst. Correct one of them, "
        "or remove the task."
    )


def answered_entries(rows: TaskRows, entries: ShownObjects) -> Bools:
    """Refuse tasks that cannot be, and mark the entries of those that have an answer."""
    task = pd.factorize(rows.key[entries.row])[0]
    cell = task * len(entries.objects) + entries.object
    for at in np.flatnonzero(pd.Index(cell).duplicated())[:1]:
        row, name = entries.row[at], entries.objects[entries.object[at]]
        if {BEST, WORST} <= set(entries.value[cell == cell[at]]):
            raise both_error(rows, row, name)
        raise DataError(
            f"{rows.name(row)} shows '{name}' twice; see {rows.row_name(row)}. Correct "
            "it, or name the right ids with person= and task=."
        )
    for role, value in ENDS.items():
        chosen = entries.value == value
        for at in np.flatnonzero(np.bincount(task, chosen)[task] > 1)[:1]:
            names = entries.objects[entries.object[chosen & (task == task[at])]]
            raise DataError(
                f"{rows.name(entries.row[at])} has more than one {role}: {listing(names)}. "
                "Keep one, or name the right ids with person= and task=."
            )
    answered = np.bincount(task, entries.value != SHOWN)[task] > 0
    for at in np.flatnonzero(answered & (np.bincount(task)[task] < 2))[:1]:
        raise DataError(
            f"{rows.name(entries.row[at])} shows only '{entries.objects[entries.object[at]]}'. "
            "List the objects that were not chosen too, or remove the task."
        )
    if answered.any() and not answered.all():
        rows.source.notes.warn(
            f"{counted(len(set(task[~answered])), 'task')} had neither a best nor a worst, and "
            f"will not be used. The first: {rows.name(entries.row[answered.argmin()])}."
        )
    return answered


def task_array(rows: TaskRows, entries: ShownObjects, answered: Bools) -> xr.DataArray:
    """Lay the answered tasks out as person × task × object."""
    task, tasks = rows.numbered
    if tasks is not rows.tasks:
        rows.source.notes.append(
            "The persons' task ids differ, so each person's tasks were numbered from 1."
        )
    shape = (len(rows.persons), len(tasks), len(entries.objects))
    remedy = "Check person=, task= and the objects."
    check_cells(shape[0] * shape[1], shape[2], "tasks by {} objects", remedy)
    values = np.full(shape, np.nan)
    row = entries.row[answered]
    values[rows.person[row], task[row], entries.object[answered]] = entries.value[answered]
    coords = {"task": np.asarray(tasks)}
    return xr.DataArray(values, dims=("person", "task", "object"), coords=coords, name="choice")
