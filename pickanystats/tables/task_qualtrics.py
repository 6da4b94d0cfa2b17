"""Best–worst tasks in a row for each person, with a value in a column for each object or place."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, listing
from pickanystats.io.cells import (
    MISSING_WORDS,
    as_list,
    code_key,
    distinct,
    loose_key,
    number_if_plain,
)
from pickanystats.tables.labels import encode, match
from pickanystats.tables.layout import Duplicates, person_rows, require_different
from pickanystats.tables.questions import answer_columns, object_names
from pickanystats.tables.source import Source
from pickanystats.tables.task_choices import objects_shown
from pickanystats.tables.task_rows import SHOWN, ShownObjects, TaskRows, Tasks
from pickanystats.tables.task_values import Coding

# The object at position 3 of task 2 is in "2.3_MAXDIFF". R and SPSS put X or @ before that.
_FIELD = re.compile(r"[x@]?([0-9]{1,4})[._]([0-9]{1,4})_maxdiff")
_PIPED_TEXT = re.compile(r"Field[-/]")


def is_module(source: Source) -> bool:
    """Tell whether a table is an export of Qualtrics' MaxDiff module."""
    return bool(_fields(source)) and not source.has("object")


def read_module(source: Source, person: Any, coding: Coding, duplicates: Duplicates) -> Tasks:
    """Read an export in which C2_3 holds the value, and 2.3_MAXDIFF the object."""
    fields = _fields(source)
    answers = _answers_to(source, fields)
    ids = source.person_column(person)
    kept, persons = person_rows(
        source, ids, [*fields.values(), *answers.values()], duplicates, person
    )
    tasks = pd.Index(sorted({task for task, _ in fields}))
    rows = TaskRows.of_persons(source, kept, persons.labels, tasks)
    places = [[place for place in fields if place[0] == task] for task in tasks]
    values = coding.read_wide(rows, [[answers[place] for place in own] for own in places], kept)

    named, labels = source.labels(*fields.values())
    codes = np.full((len(persons.labels), len(tasks), values.shape[1]), -1)
    codes[:, np.arange(values.shape[1]) < np.c_[list(map(len, places))]] = named[kept]
    slots, objects, _ = objects_shown(source, codes.reshape(values.shape), labels, coding.missing)
    for row, position in np.argwhere((slots < 0) & (np.abs(values) == 1))[:1]:
        place = places[rows.task[row]][position]
        raise DataError(
            f"{rows.name(row)} has a choice in column {source.names[answers[place]]!r}, but "
            f"{source.names[fields[place]]!r} names no object. Fill it in, or clear the choice."
        )
    return Tasks.of(rows, ShownObjects.of(slots, np.nan_to_num(values), objects), persons)


def _fields(source: Source) -> dict[tuple[int, int], int]:
    """Return the columns that name the objects, by task and position, in that order."""
    found = [(_FIELD.fullmatch(loose_key(name)), at) for at, name in enumerate(source.names)]
    return dict(sorted(((int(x[1]), int(x[2])), at) for x, at in found if x))


def _answers_to(source: Source, fields: dict[tuple[int, int], int]) -> dict[tuple[int, int], int]:
    """Find each field's answer: the question that shows the field, or else by its usual name."""
    piped: dict[tuple[int, int], int] = {}
    for at, wording in enumerate(source.wording):
        if _PIPED_TEXT.search(wording) and (found := _FIELD.search(loose_key(wording))):
            piped.setdefault((int(found[1]), int(found[2])), at)
    answers = {}
    for (task, position), field in fields.items():
        column = piped.get((task, position))
        column = source.look_for(f"C{task}_{position}") if column is None else column
        if column is None:
            raise DataError(
                f"The table names objects in {source.names[field]!r}, but has no column "
                f"'C{task}_{position}' with the answers. Export all of the MaxDiff block."
            )
        answers[task, position] = column
    shown = {task for task, _ in fields}
    for at, name in enumerate(source.names):
        found = re.fullmatch(r"c([0-9]{1,4})_[0-9]+", loose_key(name))
        is_answer = at in piped.values() or (found and int(found[1]) in shown and not piped)
        if is_answer and at not in answers.values():
            raise DataError(
                f"Column {name!r} holds answers, but no column like '1.1_MAXDIFF' names their "
                "objects. Export the embedded data too."
            )
    return answers


def read_matrix(
    source: Source, person: Any, questions: Any, coding: Coding, duplicates: Duplicates
) -> Tasks:
    """Read a question for each task, with a column for each object that the task could show."""
    if isinstance(questions, set | frozenset) or not as_list(questions):
        raise DataError("columns= must list a question for each task, as in ['Q6', 'Q7'].")
    ids = source.person_column(person)
    tasks = [Question(source, str(name), ids) for name in as_list(questions)]
    listed = {
        f"columns[{k}][{j}]": at for k, x in enumerate(tasks) for j, at in enumerate(x.columns)
    }
    used = require_different(source, person=ids, **listed)
    used |= {at for question in tasks for at in question.display_order}
    kept, persons = person_rows(source, ids, sorted(used), duplicates, person)
    labels = pd.Index([question.name for question in tasks], dtype=object)
    rows = TaskRows.of_persons(source, kept, persons.labels, labels)
    values = coding.read_wide(rows, [question.columns for question in tasks], kept)

    names = np.full((len(tasks), values.shape[1]), None, dtype=object)
    for own, question in zip(names, tasks, strict=True):
        own[: len(question.objects)] = question.objects
    offered, objects = encode(names.ravel())
    offered = offered.reshape(names.shape)
    shown = _shown(rows, tasks, offered, values, coding)
    for row, position in np.argwhere(~shown & (np.abs(values) == 1))[:1]:
        question = tasks[rows.task[row]]
        raise DataError(
            f"{rows.name(row)} has chosen '{question.objects[position]}', which was not shown "
            f"according to {source.names[question.display_order[0]]!r}. Correct one of the two."
        )
    slots = np.where(shown, offered[rows.task], -1)
    return Tasks.of(rows, ShownObjects.of(slots, np.nan_to_num(values), objects), persons)


def _shown(
    rows: TaskRows, tasks: list["Question"], offered: Ints, values: Floats, coding: Coding
) -> Bools:
    """Mark the objects shown, row × position: by the order of display, or else by the blanks."""
    unlisted = [at for at, question in enumerate(tasks) if not question.display_order]
    if not unlisted and coding.blank is not None:
        raise DataError("blank= cannot be used where the order of display says what was shown.")
    blank = coding.blank or ("not shown" if (values == SHOWN).any() else None)
    # Tasks that all offer the same objects will each have shown a few of them.
    is_fixed = len({frozenset(own) for own in offered.tolist()}) > 1 and len(unlisted) == len(tasks)
    if unlisted and blank is None and not is_fixed:
        name = tasks[unlisted[0]].name
        raise DataError(
            f"There is no column '{name}_DO' to say which objects task {name!r} showed. Export the "
            "viewing order too, or pass blank='shown' if everyone saw all of its objects."
        )
    shown = ~np.isnan(values) if blank == "not shown" else np.ones(values.shape, dtype=bool)
    for at, question in enumerate(tasks):
        if question.display_order:
            own = np.flatnonzero(rows.task == at)
            shown[own, : len(question.columns)] = question.displayed(rows, own)
    return shown


class Question:
    """The columns of one task.

    Attributes
    ----------
    name : str
    columns : list of int
        The position of each object's column.
    objects : list
    display_order : list of int
        The position of Q6_DO, or those of Q6_DO_1, Q6_DO_2 and so on, or none.
    """

    def __init__(self, source: Source, name: str, ids: int | None) -> None:
        self.name, self._source = name, source
        start = re.compile(rf"{re.escape(name)}_(?=.)", re.IGNORECASE)
        self._suffix = {
            at: str(header)[found.end() :]
            for at, header in enumerate(source.names)
            if (found := start.match(str(header)))
        }
        self.display_order = [at for at, x in self._suffix.items() if re.match(r"(?i)DO(_|$)", x)]
        self.columns = [at for at in self._suffix if at not in self.display_order]
        self.objects: list[Any]
        if not self.columns:
            self.columns, self.objects = answer_columns(source, name, ids)
        elif all(source.wording[at] == source.names[at] for at in self.columns):
            self.objects = [number_if_plain(self._suffix[at]) for at in self.columns]
        else:
            self.objects = object_names(
                source, self.columns, name, list(map(self._suffix.get, self.columns))
            )
        self._check_objects()

    def _check_objects(self) -> None:
        objects = pd.Index(self.objects)
        if piped := [x for x in objects if _PIPED_TEXT.search(str(x))]:
            raise DataError(
                f"Question {self.name!r} shows {piped[0]!r}, which stands for other objects from "
                "person to person. For Qualtrics' MaxDiff module, leave out columns=."
            )
        if len(objects) < 2 or objects.has_duplicates:
            raise DataError(
                f"Question {self.name!r} must have one column for each of two or more objects, "
                f"but has {listing(objects, 12)}. List a question for each task in columns=."
            )

    def displayed(self, rows: TaskRows, own: Ints) -> Bools:
        """Mark the objects that the order of display lists, for this task's `own` rows."""
        assert rows.origin is not None
        kept, first = rows.origin[own], self.display_order[0]
        if self._suffix[first].upper() == "DO":
            codes, cells = distinct(self._source.text(first).iloc[kept])
            lists = [str(x).split("|") if code_key(x) not in MISSING_WORDS else [] for x in cells]
            listed = np.zeros((len(lists) + 1, len(self.columns)), dtype=bool)
            cell = np.repeat(np.arange(len(lists)), list(map(len, lists)))
            parts = [part for parts in lists for part in parts]
            positions = self._positions(parts)
            for at in np.flatnonzero(positions < 0)[:1]:
                raise DataError(
                    f"{rows.name(own[(codes == cell[at]).argmax()])} has {parts[at]!r} in "
                    f"{self._source.names[first]!r}, but the question has no column for it. "
                    "Export all of the question's columns."
                )
            listed[cell, positions] = True
            return listed[codes]
        listed = np.zeros((len(own), len(self.columns)), dtype=bool)
        positions = self._positions([self._suffix[at][len("DO_") :] for at in self.display_order])
        if sorted(positions) != list(range(len(self.columns))):
            raise DataError(
                f"The columns from {self._source.names[first]!r} on do not match the objects of "
                f"question {self.name!r}. Export all of the question's columns."
            )
        for at, position in zip(self.display_order, positions, strict=True):
            place = pd.to_numeric(self._source.column(at).astype(object), errors="coerce")
            listed[:, position] = place.to_numpy(float)[kept] > 0
        return listed

    def _positions(self, parts: list[str]) -> Ints:
        """Return the columns that are named by their suffixes, or else by their objects."""
        codes, names = distinct(np.array(parts, dtype=object))
        by_suffix = match(names, [self._suffix.get(at) for at in self.columns])
        by_object = match(names, self.objects)
        found = by_suffix if (by_suffix >= 0).sum() >= (by_object >= 0).sum() else by_object
        return np.append(found, -1)[codes]
