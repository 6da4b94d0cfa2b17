"""The constructor for pick-any data."""

from os import PathLike
from typing import Any, Unpack

import xarray as xr

from pickanystats.io.cells import as_list
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.assembly import assemble, warn_of_missing_codes
from pickanystats.tables.layout import (
    Duplicates,
    LabelledAxis,
    arrange,
    person_rows,
    require_different,
)
from pickanystats.tables.multiple import read_multiple
from pickanystats.tables.pick_codes import Blank, read_picks
from pickanystats.tables.source import ReadOptions, TableLike, open_source


def pick_any(
    table: TableLike,
    *,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    answers: Any = None,
    separator: str | None = None,
    options: Any = None,
    min_count: int | None = None,
    picked: Any = None,
    not_picked: Any = None,
    missing: Any = None,
    blank: Blank | None = None,
    duplicates: Duplicates = "error",
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read which objects each person picked.

    Parameters
    ----------
    table : DataFrame, array or path
        A row for each person, or with `object` a row for each answer.
    person : str, optional
        The column of ids. By default a column with a header like ``person``, ``id`` or
        ``RespondentID``; failing that, the index, or a file's row numbers from 1.
    columns : list or str, optional
        The columns of the objects, or the question text that their headers share.
        Other columns become person covariates. By default every column is an object.
    object, value : str, optional
        The columns of a long table. Without `value`, the rows list the picks.
    answers : str, optional
        One column of cells like ``a;b;c``. An empty cell is a skipped question.
    separator : str, optional
        What stands between those answers, if it is not found by itself.
    options : list, optional
        Their labels, which may contain the separator. Other answers are left out.
    min_count : int, optional
        Leave out answers that fewer persons gave, such as write-ins.
    picked, not_picked : value or list, optional
        The codes, if they are not 1/0, yes/no, true/false, checked/unchecked, or an ``x``
        or the option's label against a blank.
    missing : value or list, optional
        Codes that mean no answer, such as 99.
    blank : {"missing", "not picked"}, optional
        What a blank means. By default it is missing if any cell says "not picked".
    duplicates : {"error", "first", "last"}
        Which row to keep of a person who is listed twice.
    person_data, object_data : DataFrame or path, optional
        Covariates, labelled by the index or by a column ``person`` or ``object``.
    **reading
        Arguments of `read_table`, if `table` is a path.

    Returns
    -------
    xarray.Dataset
        ``choice`` (person × object) is 1, 0 or NaN.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"Tea": ["Yes", "No"], "Milk": ["Yes", None]}, index=["Ann", "Bo"])
    >>> pa.pick_any(table).choice.values
    array([[ 1.,  1.],
           [ 0., nan]])
    """
    if answers is not None and isinstance(table, str | PathLike):
        # Or else the answers "1,2" would be read as a number.
        reading["text_columns"] = [*as_list(reading.get("text_columns")), answers]
    source = open_source(table, reading, long=object is not None)
    if answers is None:
        refuse_beside("without answers=", separator=separator, options=options, min_count=min_count)
        if object is not None and value is None:
            refuse_beside("without value=", picked=picked, not_picked=not_picked, missing=missing)
        grid = arrange(source, person, columns, object, value, duplicates)
        persons, objects = grid.persons, grid.objects
        values = read_picks(grid, picked, not_picked, missing, blank, source.notes)
    else:
        refuse_beside("with answers=", columns=columns, object=object, value=value)
        refuse_beside("with answers=", picked=picked, not_picked=not_picked, blank=blank)
        ids, at = source.person_column(person), source.find(answers, "answers")
        require_different(source, person=ids, answers=at)
        rows, persons = person_rows(source, ids, [at], duplicates)
        cells = source.cells(at, rows)
        values, labels = read_multiple(cells, separator, options, min_count, missing, source.notes)
        objects = LabelledAxis(labels)
    warn_of_missing_codes(persons, missing, source.notes)
    choice = xr.DataArray(values, dims=("person", "object"), name="choice")
    return assemble(choice, persons, objects, person_data, object_data, source.notes)
