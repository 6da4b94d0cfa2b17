"""The constructor for best–worst tasks (MaxDiff) and other choices from sets."""

from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys
from pickanystats.io.limits import within_memory
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.assembly import assemble
from pickanystats.tables.labels import encode, match
from pickanystats.tables.layout import (
    Duplicates,
    LabelledAxis,
    constant_columns,
    read_labels,
    require_different,
    warn_of_twins,
)
from pickanystats.tables.source import ReadOptions, Source, TableLike, open_source
from pickanystats.tables.task_rows import (
    BEST,
    SHOWN,
    WORST,
    ShownObjects,
    TaskRows,
    answered_entries,
    both_error,
    task_array,
)

_USUAL_CODES = (
    dict.fromkeys(("1", "+1", "true", "yes", "best", "most"), BEST)
    | dict.fromkeys(("0", "false", "no"), SHOWN)
    | dict.fromkeys(("-1", "−1", "worst", "least"), WORST)
)


@within_memory
def best_worst(
    table: TableLike,
    *,
    person: Any = None,
    task: Any = None,
    object: Any = None,
    value: Any = None,
    codes: dict[Any, int] | None = None,
    blank: Literal["shown", "not shown"] | None = None,
    shown: Any = None,
    best: Any = None,
    worst: Any = None,
    positions: bool = False,
    missing: Any = None,
    duplicates: Duplicates = "error",
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read which of the objects shown in each task a person found best, and which worst.

    A task shows two or more objects, and has a best, a worst or both. Tasks with only a best
    are ordinary discrete choices. A task with neither is left out, with a warning.

    Parameters
    ----------
    table : DataFrame or path
        A row for each object shown, or with `shown` a row for each task.
    person : str or False, optional
        The column of ids, found as in `pick_any`. With False, each task stands alone, and the
        data serve only ``dim=0``.
    task, object, value : str, optional
        The columns of a long table, if they have other names. A value is 1 or "best", -1 or
        "worst", or 0 for neither. With a row for each task, `task` is not needed.
    codes : dict, optional
        Other codes for a value, as in ``{1: 1, 2: -1, 3: 0}``.
    blank : {"shown", "not shown"}, optional
        What a blank value means. By default it is "not shown" if any value says "neither".
    shown : list or str, optional
        The columns that name a task's objects, or the text that their headers start with.
        A smaller task leaves some of them blank.
    best, worst : str, optional
        The columns that name the objects chosen; found by themselves if they have these names.
    positions : bool
        Whether `best` and `worst` hold positions among the `shown` columns, counted from 1.
    missing : value or list, optional
        Codes that stand for a blank, such as 99.
    duplicates : {"error", "first", "last"}
        Which to keep of the rows that repeat a task, or in a long table an object of a task.
    person_data, object_data, **reading
        As in `pick_any`.

    Returns
    -------
    xarray.Dataset
        ``choice`` (person × task × object) is 1 for the best, -1 for the worst, 0 for the
        others shown, and NaN for the rest. Tasks keep their ids if the persons share them.
        Otherwise each person's tasks are numbered from 1.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame(
    ...     [["Ann", "Tea", "Milk", "Cola", "Cola", "Tea"], ["Ann", "Tea", "Rum", None, "Tea", ""]],
    ...     columns=["person", "item 1", "item 2", "item 3", "best", "worst"],
    ... )
    >>> pa.best_worst(table, shown="item").choice.sel(person="Ann").to_pandas()
    object  Tea  Milk  Cola  Rum
    task
    1      -1.0   0.0   1.0  NaN
    2       1.0   NaN   NaN  0.0
    """
    source = open_source(table, reading, long=True)
    ids = _person_column(source, person)
    if ids is None:
        refuse_beside("with person=False", person_data=person_data)

    if shown is None:
        refuse_beside("without shown=", best=best, worst=worst, positions=positions or None)
        roles = _long_roles(source, task=task, object=object, value=value)
        used = require_different(source, person=ids, **roles)
        rows = TaskRows.read(source, ids, roles["task"])
        values = _read_values(rows, roles["value"], codes, blank, missing)
        entries = _long_entries(rows, roles["object"], values, duplicates)
        what = read_labels(source, roles["object"], "object")[0]
        of_persons, of_objects = constant_columns(source, used, person=rows.person, object=what)
        objects = LabelledAxis(entries.objects, source.names[roles["object"]], of_objects)
    else:
        refuse_beside("with shown=", object=object, value=value, codes=codes, blank=blank)
        roles = _task_roles(source, task=task, best=best, worst=worst)
        columns = _shown_columns(source, shown, {ids, *roles.values()})
        listed = {f"shown[{place}]": at for place, at in enumerate(columns)}
        used = require_different(source, person=ids, **roles, **listed)
        rows = TaskRows.read(source, ids, roles.get("task"))
        entries = _task_entries(rows, columns, roles, positions, missing, duplicates)
        [of_persons] = constant_columns(source, used, person=rows.person)
        objects = LabelledAxis(entries.objects, "object")

    warn_of_twins(objects.labels, source.notes)
    persons = LabelledAxis(rows.persons, None if ids is None else source.names[ids], of_persons)
    choice = task_array(rows, entries, answered_entries(rows, entries))
    data = assemble(choice, persons, objects, person_data, object_data, source.notes, missing)
    return data.assign_attrs(anonymous=1) if ids is None else data


def _person_column(source: Source, person: Any) -> int | None:
    if person is False:
        source.notes.append("The table names no persons, so it serves only dim=0.")
        return None
    if (ids := source.person_column(person, row_numbers=False)) is None:
        raise DataError(
            "Best–worst tasks need a column of persons. Name it with person=, or pass "
            "person=False if it is not known who did which task."
        )
    return ids


def _long_roles(source: Source, **names: Any) -> dict[str, int]:
    if names["object"] is None and not source.has("object"):
        raise DataError(
            "The table has no column 'object'. If it has a row for each object shown, name its "
            "columns with task=, object= and value=. If it has a row for each task, use shown=, "
            f"best= and worst=. Its columns are {listing(source.names, 12)}."
        )
    if names["value"] is None and not source.has("value") and source.has("choice"):
        names["value"] = "choice"
    return {role: source.find(name, role) for role, name in names.items()}


def _task_roles(source: Source, **names: Any) -> dict[str, int]:
    found = {
        role: source.look_for(role) if name is None else source.find(name, role)
        for role, name in names.items()
    }
    if found["best"] is None and found["worst"] is None:
        raise DataError("With shown=, name the columns of the choices with best=, worst= or both.")
    return {role: at for role, at in found.items() if at is not None}


def _shown_columns(source: Source, shown: Any, used: set[int | None]) -> list[int]:
    if isinstance(shown, str):
        starts = [loose_key(name).startswith(loose_key(shown)) for name in source.names]
        columns = [at for at, found in enumerate(starts) if found and at not in used]
    else:
        columns = [source.find(name, "shown") for name in as_list(shown)]
    if len(columns) < 2:
        raise DataError(
            f"shown={shown!r} finds {counted(len(columns), 'column')}, but a task shows two or "
            f"more objects. List a column for each, from {listing(source.names, 12)}."
        )
    return columns


def _read_values(
    rows: TaskRows, at: int, codes: dict[Any, int] | None, blank: str | None, missing: Any
) -> Floats:
    """Return a long table's values, with NaN for an object that was not shown."""
    if blank not in (None, "shown", "not shown"):
        raise DataError(f"blank={blank!r} is unknown. Use 'shown' or 'not shown'.")
    if codes is None:
        meanings = _USUAL_CODES
    elif isinstance(codes, dict) and all(x in (BEST, SHOWN, WORST) for x in codes.values()):
        meanings = {"0": SHOWN} | {code_key(code): float(x) for code, x in codes.items()}
    else:
        raise DataError("codes= must be a dict that maps each code to 1, -1 or 0.")
    meanings = meanings | dict.fromkeys([*MISSING_WORDS, *missing_keys(missing)], np.nan)
    cells = rows.source.cells(at).unlabelled(meanings, True)
    values = cells.decode(meanings)
    for row in np.flatnonzero(np.isinf(values))[:1]:
        typed = cells.typed(row)
        raise DataError(
            f"{rows.name(row)} has the value {typed!r} in {rows.source.row_name(row)}, but a "
            "value is 1 (best), -1 (worst) or 0. State other codes, as in codes={1: 1, 2: -1}, "
            f"or pass missing={typed!r} if it means no answer."
        )
    is_blank = np.isnan(values)
    if blank == "shown" or (blank is None and not (values == SHOWN).any()):
        return np.where(is_blank, SHOWN, values)
    doubtful = np.flatnonzero(is_blank & np.isin(rows.key, rows.key[np.abs(values) == 1]))
    if blank is None and len(doubtful):
        rows.source.notes.warn(
            f"A blank value was read as 'not shown' in {counted(len(doubtful), 'row')}, first in "
            f"{rows.source.row_name(doubtful[0])}. Say which with blank='shown' or 'not shown'."
        )
    # A task that is blank throughout was skipped, and is reported as such.
    skipped = ~np.isin(rows.key, rows.key[~is_blank]) & (blank is None)
    return np.where(skipped, SHOWN, values)


def _long_entries(rows: TaskRows, at: int, values: Floats, duplicates: Duplicates) -> ShownObjects:
    what, objects = read_labels(rows.source, at, "object")
    kept = ~np.isnan(values)
    if duplicates != "error":
        kept &= rows.unrepeated(pd.factorize(rows.key)[0] * len(objects) + what, duplicates)
    return ShownObjects(np.flatnonzero(kept), what[kept], values[kept], objects)


def _task_entries(
    rows: TaskRows,
    columns: list[int],
    roles: dict[str, int],
    positions: bool,
    missing: Any,
    duplicates: Duplicates,
) -> ShownObjects:
    source, absent = rows.source, missing_keys(missing)
    kept = rows.unrepeated(rows.key, duplicates)
    codes, labels = source.labels(*columns)
    if missing is None and (words := [x for x in labels if code_key(x) in MISSING_WORDS]):
        absent = set(map(code_key, words))
        source.notes.warn(
            f"{listing(words)} among the objects shown was read as a blank. Confirm that with "
            f"missing={words[0]!r}, or pass missing=[] if it is an object."
        )
    named = np.array([*(None if code_key(x) in absent else x for x in labels), None], dtype=object)
    slots, objects = encode(named[np.where(kept[:, None], codes, -1).ravel()])
    slots = slots.reshape(codes.shape)

    values = np.full(slots.shape, SHOWN)
    for role, value in (("best", BEST), ("worst", WORST)):
        if role not in roles:
            continue
        cells = source.cells(roles[role], as_typed=objects.dtype == object and not positions)
        cells = cells.unlabelled(absent, positions)
        found = match(cells.values, range(1, len(columns) + 1) if positions else objects)
        # "NA" means no answer, unless an object has that name.
        blanks = [code_key(typed) in absent | MISSING_WORDS for typed in cells.values]
        given = kept & np.append(~np.array(blanks, dtype=bool) | (found >= 0), False)[cells.codes]
        wanted = np.append(found, -1)[cells.codes, None]
        chosen = (wanted == (np.arange(len(columns)) if positions else slots)) & (slots >= 0)
        for row in np.flatnonzero(given & ~chosen.any(axis=1))[:1]:
            typed = cells.typed(row)
            raise DataError(
                f"{rows.name(row)} has {typed!r} as the {role}, which was not shown: "
                f"{source.row_name(row)} shows {listing(objects[slots[row][slots[row] >= 0]], 12)}"
                f". Correct it, or pass missing={typed!r} if it means no answer."
                + ("" if positions else " If the choices are positions, pass positions=True.")
            )
        for row, slot in np.argwhere(chosen & (values == BEST))[:1]:
            raise both_error(rows, row, objects[slots[row, slot]])
        values[chosen] = value
    return ShownObjects(np.nonzero(slots >= 0)[0], slots[slots >= 0], values[slots >= 0], objects)
