"""The constructor for best–worst tasks (MaxDiff) and other choices from sets."""

from typing import Any, Unpack

import xarray as xr

from pickanystats.io.limits import within_memory
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.assembly import assemble
from pickanystats.tables.availability import only_available
from pickanystats.tables.layout import Duplicates, warn_of_twins
from pickanystats.tables.source import ReadOptions, TableLike, open_source
from pickanystats.tables.task_choices import Choices, read_row_per_task
from pickanystats.tables.task_designs import read_with_design
from pickanystats.tables.task_long import read_long
from pickanystats.tables.task_qualtrics import is_module, read_matrix, read_module
from pickanystats.tables.task_rows import answered_entries, task_array
from pickanystats.tables.task_values import Blank, Coding
from pickanystats.tables.varying import Stems


@within_memory
def best_worst(
    table: TableLike,
    *,
    person: Any = None,
    task: Any = None,
    object: Any = None,
    value: Any = None,
    codes: dict[Any, int] | None = None,
    blank: Blank | None = None,
    shown: Any = None,
    separator: str | None = None,
    options: Any = None,
    best: Any = None,
    worst: Any = None,
    positions: bool = False,
    design: TableLike | None = None,
    version: Any = None,
    columns: Any = None,
    missing: Any = None,
    duplicates: Duplicates = "error",
    varying: Any = None,
    available: Any = None,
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
        A row for each object shown; with `shown`, a row for each task; or with `design` or
        `columns`, a row for each person. An export of Qualtrics' MaxDiff module is recognised.
    person : str or False, optional
        The column of ids, found as in `pick_any`. False says that there is none. Unless the
        table has a row for each person, each task then stands alone, and the data serve only
        ``dim=0``.
    task, object, value : str, optional
        The columns of a long table, if they have other names. A value is 1 for the best, -1 for
        the worst and 0 for neither, or words such as "Most important" and "Least important".
        With a row for each task, `task` is not needed.
    codes : dict, optional
        Other codes for a value, as in ``{1: 1, 2: -1, 3: 0}``.
    blank : {"shown", "not shown"}, optional
        What a blank value means. By default it is "not shown" if any value says "neither".
    shown : list or str, optional
        The columns that name a task's objects, or the text that their headers start with.
        A smaller task leaves some of them blank. Or one column of cells like ``[12, 8, 5]``.
    separator, options : optional
        As in `pick_any`, if `shown` is one column.
    best, worst : str or list, optional
        With `shown`, the columns that name the objects chosen. In a long table, the columns of
        0 and 1 that take the place of `value`. Both are found by themselves if they have these
        names. With `design`, a list with a column for each task.
    positions : bool
        Whether `best` and `worst` hold positions among the objects shown, counted from 1.
    design : DataFrame or path, optional
        The objects that each task showed, as Sawtooth exports them: a row for each task, with
        the columns ``Version``, ``Set``, ``Item1``, ``Item2`` and so on. A design of one version
        needs only the items' columns.
    version : str, optional
        The column of `table` that says which version of the design a person saw.
    columns : list, optional
        One question for each task, such as ``["Q6", "Q7"]``, where each question has a column of
        values for each object. Qualtrics' ``Q6_DO`` says which of them were shown.
    missing : value or list, optional
        Codes that stand for a blank, such as 99.
    duplicates : {"error", "first", "last"}
        Which to keep of the rows that repeat a task, or in a long table an object of a task.
    varying : list or str, optional
        Covariates such as prices, in a table with a row for each task: "price" reads
        ``price.beach`` or ``price_beach`` and so on. Without `shown`, these suffixes are the
        objects. With it, they may be positions. A long table keeps its further columns by itself.
    available : str, optional
        The column, or with a row for each task the stem, that says whether an object was on offer.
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
    of_layouts = {"task": task, "object": object, "value": value, "codes": codes, "blank": blank}
    of_layouts |= {"shown": shown, "separator": separator, "options": options, "columns": columns}
    of_layouts |= {"best": best, "worst": worst, "positions": positions or None}
    of_layouts |= {"design": design, "version": version, "varying": varying, "available": available}
    is_long = shown is None and (object is not None or source.has("object"))
    stems = Stems.of(varying, available, is_long)

    def allow_only(layout: str, *names: str) -> None:
        refuse_beside(layout, **{k: given for k, given in of_layouts.items() if k not in names})

    coding, choices = Coding(codes, blank, missing), Choices(best, worst, positions, missing)
    if design is not None:
        allow_only("with design=", "design", "version", "best", "worst", "positions")
        tasks = read_with_design(source, person, design, version, choices, duplicates)
    elif shown is not None or (stems and columns is None):
        of_rows = ("task", "best", "worst", "positions", "varying", "available")
        if shown is None:
            allow_only("with a column of each covariate for each object", *of_rows)
        allow_only("with shown=", "shown", "separator", "options", *of_rows)
        tasks = read_row_per_task(
            source, person, task, shown, separator, options, choices, duplicates, stems
        )
    elif columns is not None:
        allow_only("with columns=", "columns", "codes", "blank")
        tasks = read_matrix(source, person, columns, coding, duplicates)
    elif object is None and is_module(source):
        allow_only("with an export of Qualtrics' MaxDiff module", "codes")
        tasks = read_module(source, person, coding, duplicates)
    else:
        allow_only(
            "without shown= or design=",
            "task",
            "object",
            "value",
            "codes",
            "blank",
            "best",
            "worst",
            "available",
        )
        tasks = read_long(source, person, task, object, value, best, worst, coding, duplicates)

    is_anonymous = person is False and tasks.rows.origin is None
    if is_anonymous:
        refuse_beside("with person=False", person_data=person_data)
    warn_of_twins(tasks.objects.labels, source.notes)
    choice = task_array(tasks.rows, tasks.entries, answered_entries(tasks.rows, tasks.entries))
    data = assemble(
        choice, tasks.persons, tasks.objects, person_data, object_data, source.notes, missing
    )
    data = only_available(data, available)
    return data.assign_attrs(anonymous=1) if is_anonymous else data
