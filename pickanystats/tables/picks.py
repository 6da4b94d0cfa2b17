"""The constructor for pick-any data."""

from typing import Any, Unpack

import xarray as xr
from pandas.api.types import is_list_like

from pickanystats.io import limits
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.assembly import assemble
from pickanystats.tables.availability import only_available
from pickanystats.tables.ballots import read_ballots
from pickanystats.tables.layout import Duplicates, LabelledAxis, arrange
from pickanystats.tables.mentions import read_mentions
from pickanystats.tables.option_lists import as_column_of_lists, open_with_lists, read_lists
from pickanystats.tables.pick_codes import Blank, read_picks
from pickanystats.tables.response_sets import response_set
from pickanystats.tables.source import ReadOptions, Source, TableLike, open_source
from pickanystats.tables.three_way import arrange_three_way, assemble_three_way, hint_at_attributes
from pickanystats.tables.varying import Stems


@limits.within_memory
def pick_any(
    table: TableLike,
    *,
    person: Any = None,
    columns: Any = None,
    object: Any = None,
    value: Any = None,
    attributes: Any = None,
    attribute: Any = None,
    occasion: Any = None,
    grid: str | None = None,
    answers: Any = None,
    separator: str | None = None,
    options: Any = None,
    min_count: int | None = None,
    picked: Any = None,
    not_picked: Any = None,
    missing: Any = None,
    blank: Blank | None = None,
    duplicates: Duplicates = "error",
    varying: Any = None,
    available: Any = None,
    person_data: TableLike | None = None,
    object_data: TableLike | None = None,
    **reading: Unpack[ReadOptions],
) -> xr.Dataset:
    """Read which objects each person picked.

    Parameters
    ----------
    table : data frame, array, path or open file
        A row for each person, or with `object` a row for each answer. A list of sets holds
        each person's picks. A Pabulib file of approvals needs no other argument.
    person : str or False, optional
        The column of ids. By default a column with a header like ``person``, ``id`` or
        ``RespondentID``; failing that, or with False, the index or a file's row numbers from 1.
    columns : list or str, optional
        The columns of the objects, the question text that their headers share, or the name or
        label of an SPSS multiple-response set. Other columns become person covariates. By default
        every column is an object.
    object, value : str, optional
        The columns of a long table. Without `value`, the rows list the picks.
    attributes : list, str or True, optional
        With `object`: the columns that say which attributes describe it, or the text that their
        headers share. True takes every column that holds only picks.
    attribute : str, optional
        With `object`: the column that names each row's attribute.
    occasion : str, optional
        The column that names each row's occasion, in a wide or a long table.
    grid : str, optional
        For a row for each person: a pattern for the headers, such as ``"{attribute} - {object}"``
        or ``"Q5 {occasion}: {object}"``. Other columns become person covariates.
    answers : str or list, optional
        One column of cells like ``a;b;c``, or of lists; or a list of columns that each name one
        pick. A person with nothing there skipped the question.
    separator : str, optional
        What stands between those answers, if it is not found by itself.
    options : list, optional
        Their labels, which may contain the separator. Other answers are left out.
        With `grid`, the objects to keep.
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
    varying : list or str, optional
        Covariates of the answers in a wide table: "price" reads a column for each object, such as
        ``price.Tea`` or ``price_Tea``. A long table keeps its further columns by itself.
    available : str, optional
        The column, or in a wide table the stem, that says whether an object was on offer.
    person_data, object_data : DataFrame or path, optional
        Covariates, labelled by the index or by a column ``person`` or ``object``.
    **reading
        Arguments of `read_table`, if `table` is a file.

    Returns
    -------
    xarray.Dataset
        ``choice`` (person × object) is 1, 0 or NaN. Three-way picks have ``attribute`` or
        ``occasion`` as a third dimension.

    Examples
    --------
    >>> import pandas as pd, pickanystats as pa
    >>> table = pd.DataFrame({"Tea": ["Yes", "No"], "Milk": ["Yes", None]}, index=["Ann", "Bo"])
    >>> pa.pick_any(table).choice.values
    array([[ 1.,  1.],
           [ 0., nan]])
    """
    third = {"attributes": attributes, "attribute": attribute, "occasion": occasion, "grid": grid}
    if any(argument is not None for argument in third.values()):
        refuse_beside(
            "for three-way picks", answers=answers, separator=separator, min_count=min_count
        )
        refuse_beside("for three-way picks", varying=varying, available=available)
        source = open_source(table, reading, long=grid is None)
        codes = {"picked": picked, "not_picked": not_picked, "missing": missing, "blank": blank}
        layout = {"columns": columns, "object": object, "value": value, "options": options}
        arranged = arrange_three_way(source, codes, person, duplicates, **layout, **third)
        return assemble_three_way(arranged, person_data, object_data, source.notes, missing)
    stems = Stems.of(varying, available, object is not None)
    if answers is None and (lists := as_column_of_lists(table)) is not None:
        table, answers = lists, "answers"
    source = _open(table, reading, answers, long=object is not None)
    group, notes = response_set(source, columns), source.notes
    if answers is None and group is not None and group.are_mentions:
        answers, columns = group.columns, None
    of_columns = {"columns": columns, "object": object, "value": value}
    of_columns |= {"picked": picked, "not_picked": not_picked, "blank": blank}
    if answers is None:
        refuse_beside("without answers=", separator=separator, options=options, min_count=min_count)
    if answers is not None:
        refuse_beside("with answers=", **of_columns)
        read = read_mentions if is_list_like(answers) else read_lists
        found = read(
            source, answers, person, duplicates, separator, options, missing, min_count=min_count
        )
        values, persons, objects = found.picks(), found.persons, LabelledAxis(found.options)
    elif source.ballots is not None:
        refuse_beside("with a file of ballots", person=person, missing=missing, **of_columns)
        values, persons, objects = read_ballots(source, duplicates)
    else:
        if object is not None and value is None:
            refuse_beside("without value=", picked=picked, not_picked=not_picked, missing=missing)
        cells = arrange(source, person, columns, object, value, duplicates, stems)
        if object is not None:
            hint_at_attributes(source, cells, value)
        persons, objects, counted = cells.persons, cells.objects, group and group.counted
        values = read_picks(cells, picked, not_picked, missing, blank, notes, counted)
    choice = xr.DataArray(values, dims=("person", "object"), name="choice")
    persons = persons.with_stems(stems, objects.labels)
    data = assemble(choice, persons, objects, person_data, object_data, notes, missing)
    return only_available(data, available)


def _open(table: TableLike, reading: ReadOptions, answers: Any, long: bool) -> Source:
    if answers is None:
        return open_source(table, reading, long=long, ballots="approvals")
    if is_list_like(answers):
        return open_source(table, reading)
    return open_with_lists(table, reading, answers)
