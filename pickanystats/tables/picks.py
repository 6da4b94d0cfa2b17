"""The constructor for pick-any data."""

from typing import Any, Unpack

import xarray as xr

from pickanystats.tables.assembly import assemble
from pickanystats.tables.layout import Duplicates, arrange, refuse_beside
from pickanystats.tables.pick_codes import Blank, read_picks
from pickanystats.tables.source import ReadOptions, Table, open_source


def pick_any(
    table: Table,
    *,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    picked: Any = None,
    not_picked: Any = None,
    missing: Any = None,
    blank: Blank | None = None,
    duplicates: Duplicates = "error",
    person_data: Table | None = None,
    object_data: Table | None = None,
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
    source = open_source(table, reading, long=object is not None)
    if object is not None and value is None:
        refuse_beside("without value=", picked=picked, not_picked=not_picked, missing=missing)
    grid = arrange(source, person, columns, object, value, duplicates)
    values = read_picks(grid, picked, not_picked, missing, blank, source.notes)
    choice = xr.DataArray(values, dims=("person", "object"), name="choice")
    return assemble(choice, grid.persons, grid.objects, person_data, object_data, source.notes)
