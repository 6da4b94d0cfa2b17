"""Best–worst tasks in a table that has a row for each object shown."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import missing_keys
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.layout import (
    Duplicates,
    LabelledAxis,
    read_labels,
    require_different,
    split_columns,
    varying_columns,
)
from pickanystats.tables.pick_codes import USUAL_PICK_CODES
from pickanystats.tables.source import Source
from pickanystats.tables.task_choices import choice_columns
from pickanystats.tables.task_rows import (
    ENDS,
    SHOWN,
    ShownObjects,
    TaskRows,
    Tasks,
    both_error,
    task_persons,
)
from pickanystats.tables.task_values import Blank, Coding


def read_long(
    source: Source,
    person: Any,
    task: Any,
    object: Any,
    value: Any,
    best: Any,
    worst: Any,
    coding: Coding,
    duplicates: Duplicates,
) -> Tasks:
    """Read a long table, which has one column of values or a column of 0 and 1 for each end."""
    if object is None and not source.has("object"):
        refuse_beside("without shown=, design= or object=", best=best, worst=worst)
        raise DataError(
            "The table has no column 'object'. If it has a row for each object shown, name its "
            "columns with task=, object= and value=. If it has a row for each task, use shown=, "
            "best= and worst=. If it has a row for each person, use columns= or design=. Its "
            f"columns are {listing(source.names, 12)}."
        )
    ids = task_persons(source, person)
    roles = {"task": source.find(task, "task"), "object": source.find(object, "object")}
    roles |= _answer_roles(source, value, best, worst)
    used = require_different(source, person=ids, **roles)
    rows = TaskRows.read(source, ids, roles["task"])
    what, objects = read_labels(source, roles["object"], "object")
    if "value" in roles:
        values = coding.read(rows, source.cells(roles["value"]))
    else:
        refuse_beside("with columns of 0 and 1 for the best and the worst", codes=coding.codes)
        values = _from_indicators(rows, roles, objects[what], coding.missing)
    values = _with_blanks_read(rows, values, coding.blank)

    kept = ~np.isnan(values)
    if duplicates != "error":
        kept &= rows.unrepeated(pd.factorize(rows.key)[0] * len(objects) + what, duplicates)
    (of_persons, of_objects), rest = split_columns(source, used, person=rows.person, object=what)
    varying = varying_columns(source, rest, kept, **rows.places(kept), object=what[kept])
    return Tasks(
        rows,
        ShownObjects(np.flatnonzero(kept), what[kept], values[kept], objects),
        LabelledAxis(rows.persons, None if ids is None else source.names[ids], of_persons, varying),
        LabelledAxis(objects, source.names[roles["object"]], of_objects),
    )


def _answer_roles(source: Source, value: Any, best: Any, worst: Any) -> dict[str, int]:
    if value is None and best is None and worst is None:
        value = next(filter(source.has, ("value", "choice")), None)
        if value is None and not any(map(source.has, ENDS)):
            raise DataError(
                "The table has no column 'value'. Name the column of answers with value=, or "
                f"columns of 0 and 1 with best= and worst=. It has {listing(source.names, 12)}."
            )
    if value is None:
        return choice_columns(source, best, worst)
    refuse_beside("with value=", best=best, worst=worst)
    return {"value": source.find(value, "value")}


def _from_indicators(
    rows: TaskRows, roles: dict[str, int], names: pd.Index, missing: Any
) -> Floats:
    """Return the values that the columns for the two ends give, with NaN if both are blank."""
    source, values = rows.source, np.full(len(names), np.nan)
    for role in filter(roles.__contains__, ENDS):
        meanings = USUAL_PICK_CODES | {role: 1.0, f"{ENDS[role]:g}": 1.0}
        meanings |= dict.fromkeys(missing_keys(missing), np.nan)
        cells = source.cells(roles[role]).unlabelled(meanings, True)
        marks = cells.decode(meanings)
        for row in np.flatnonzero(np.isinf(marks))[:1]:
            raise DataError(
                f"{rows.name(row)} has {cells.typed(row)!r} in column "
                f"{source.names[roles[role]]!r}, which must hold 1 for the {role} and 0 for the "
                f"others. Pass missing={cells.typed(row)!r} if it means no answer."
            )
        for row in np.flatnonzero((marks == 1) & (np.abs(values) == 1))[:1]:
            raise both_error(rows, row, names[row])
        values[(marks == 0) & np.isnan(values)] = SHOWN
        values[marks == 1] = ENDS[role]
    return values


def _with_blanks_read(rows: TaskRows, values: Floats, blank: Blank | None) -> Floats:
    """Leave NaN only for an object that was not shown."""
    is_blank = np.isnan(values)
    if blank == "shown" or (blank is None and not (values == SHOWN).any()):
        return np.where(is_blank, SHOWN, values)
    doubtful = np.flatnonzero(is_blank & np.isin(rows.key, rows.key[np.abs(values) == 1]))
    if blank is None and len(doubtful):
        rows.source.notes.warn(
            f"A blank value was read as 'not shown' in {counted(len(doubtful), 'row')}, first in "
            f"{rows.row_name(doubtful[0])}. Say which with blank='shown' or 'not shown'."
        )
    # A task that is blank throughout was skipped, and is reported as such.
    skipped = ~np.isin(rows.key, rows.key[~is_blank]) & (blank is None)
    return np.where(skipped, SHOWN, values)
