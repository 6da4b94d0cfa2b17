"""Reading three-way picks: person × object × attribute, or person × object × occasion."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import as_list, code_key
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.tables import three_way_layouts as layouts
from pickanystats.tables.assembly import assemble
from pickanystats.tables.layout import Duplicates, Grid
from pickanystats.tables.pick_codes import USUAL_PICK_CODES, read_picks
from pickanystats.tables.source import Source, TableLike
from pickanystats.tables.three_way_layouts import Rows, ThreeWayTable

#: So many further columns of picks suggest attributes, without a column of values and beside one.
#: Fewer are likelier to be covariates, such as a promotion.
_LIKE_ATTRIBUTES = (2, 5)
#: A column with a larger share of picks is an attribute with a stray code, and no covariate.
_MOSTLY = 0.9


def arrange_three_way(
    source: Source,
    codes: Mapping[str, Any],
    person: Any,
    duplicates: Duplicates,
    *,
    columns: Any,
    object: Any,
    value: Any,
    options: Any,
    attributes: Any,
    attribute: Any,
    occasion: Any,
    grid: Any,
) -> ThreeWayTable:
    """Arrange a table in the layout that the arguments of `pick_any` describe."""
    decode = partial(read_picks, **codes, notes=source.notes)
    if grid is not None:
        refuse_beside("with grid=", columns=columns, object=object, value=value)
        refuse_beside("with grid=", attributes=attributes, attribute=attribute, occasion=occasion)
        return layouts.by_headers(source, grid, options, person, duplicates, decode)
    refuse_beside("without answers= or grid=", options=options)
    if occasion is not None:
        refuse_beside("with occasion=", attributes=attributes, attribute=attribute)
    if object is None:
        if occasion is None:
            raise DataError(
                "Attributes describe objects. Name the column of the objects with object=, or "
                "give the pattern of headers that name both, as in grid='{attribute} - {object}'."
            )
        refuse_beside("without object=", value=value)
        rows = Rows.of(source, person, duplicates, occasion=occasion)
        chosen, names = layouts.named_columns(rows, columns, "columns")
        return layouts.by_columns(rows, "object", chosen, names, decode)
    refuse_beside("with object=", columns=columns)
    if attributes is not None:
        refuse_beside("with attributes=", value=value, attribute=attribute)
        rows = Rows.of(source, person, duplicates, object=object)
        chosen, names = _attribute_columns(rows, attributes, codes)
        return layouts.by_columns(rows, "attribute", chosen, names, decode)
    if value is None:
        refuse_beside("without value=", **{k: code for k, code in codes.items() if k != "blank"})
    third = {"attribute": attribute} if occasion is None else {"occasion": occasion}
    rows = Rows.of(source, person, duplicates, object=object, **third)
    return layouts.by_answer(rows, value, decode)


def _attribute_columns(
    rows: Rows, attributes: Any, codes: Mapping[str, Any]
) -> tuple[list[int], list[Any]]:
    if attributes is not True:
        return layouts.named_columns(rows, attributes, "attributes")
    source = rows.source
    stated = {code_key(code) for k in codes if k != "blank" for code in as_list(codes[k])}
    chosen = layouts.columns_of_picks(source, rows.at.values(), stated)
    if not chosen:
        raise DataError(
            f"attributes=True found no column that holds only picks among {listing(source.names)}. "
            "List the columns with attributes=, or state the codes with picked= and not_picked=."
        )
    names = [source.names[at] for at in chosen]
    source.notes.append(f"attributes=True found {counted(len(names), 'column')}: {listing(names)}.")
    if doubtful := [source.names[at] for at in chosen if _describes_persons(rows, at)]:
        source.notes.warn(
            f"The columns {listing(doubtful)} were read as attributes, but never differ between "
            "a person's rows. If they are covariates, list the attributes with attributes=."
        )
    if strays := [
        name
        for at, name in enumerate(source.names)
        if at not in (*chosen, *rows.at.values()) and _holds_mostly_picks(source, at)
    ]:
        source.notes.warn(
            f"The columns {listing(strays)} were not read as attributes, as a few of their cells "
            "hold something other than picks. If that means no answer, name it with missing=."
        )
    return chosen, names


def _describes_persons(rows: Rows, at: int) -> bool:
    """Whether a column differs between persons, and never between the several rows of one."""
    cells, who = rows.source.cells(at).codes, rows.codes["person"]
    first = cells[np.unique(who, return_index=True)[1]]
    return len(who) >= 2 * len(first) and bool((cells == first[who]).all() and np.ptp(first) > 0)


def _holds_mostly_picks(source: Source, at: int) -> bool:
    cells = source.cells(at)
    usual = cells.translate(lambda value: code_key(value) in USUAL_PICK_CODES)
    return bool(np.nanmean(usual) > _MOSTLY)


def assemble_three_way(
    table: ThreeWayTable,
    person_data: TableLike | None,
    object_data: TableLike | None,
    notes: ReadingNotes,
    missing: Any,
) -> xr.Dataset:
    """Return the Dataset of the picks, their labels and all covariates."""
    axes = dict(table.axes)
    persons, objects = axes.pop("person"), axes.pop("object")
    ((name, third),) = axes.items()
    choice = table.picks.transpose("person", "object", name).rename("choice")
    choice = choice.assign_coords({name: third.labels.to_numpy()})
    data = assemble(choice, persons, objects, person_data, object_data, notes, missing)
    of_third = [xr.DataArray(x.to_numpy(), dims=name, name=str(k)) for k, x in third.covariates]
    for variable in (*table.further, *of_third):
        free = str(variable.name)
        while free in data.variables:
            free = f"{variable.dims[-1]}_{free}"
        if free != variable.name:
            notes.warn(f"The column {variable.name!r} is called {free!r}, as its name is taken.")
        data[free] = variable
    return data.assign_attrs(notes.as_attrs())


def hint_at_attributes(source: Source, grid: Grid, value: Any) -> None:
    """Warn if further columns of a long table hold picks that differ by person and by object."""
    covariates = [name for name, _ in (*grid.persons.covariates, *grid.objects.covariates)]
    taken = [grid.persons.key, grid.objects.key, *covariates]
    used = {at for at, name in enumerate(source.names) if name in taken}
    used |= set() if value is None else {source.find(value, "value")}
    found = [source.names[at] for at in layouts.columns_of_picks(source, used, set())]
    if len(found) >= _LIKE_ATTRIBUTES[value is not None]:
        source.notes.warn(
            f"The columns {listing(found, 3)} hold picks, as attributes of the objects would. "
            + "Without value=, every row was read as a pick of its object. " * (value is None)
            + "To read which attributes each person picked for each object, use attributes=True."
        )
