"""Put answers and covariates together as a Dataset, matching covariates by label."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import (
    code_key,
    distinct,
    distinct_or_printed,
    exact_key,
    is_long_integer,
    missing_keys,
)
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.numerals import marks_that_fit
from pickanystats.tables.categories import as_variable
from pickanystats.tables.labels import encode, match, near_twins
from pickanystats.tables.layout import Covariates, LabelledAxis
from pickanystats.tables.source import Source, TableLike, open_further
from pickanystats.tables.varying import SIDES

_RESERVED = ("person", "object", "choice", "rating")
#: A covariate with more different texts than this holds free text, and not levels.
_MOST_LEVELS = 100


def assemble(
    response: xr.DataArray,
    persons: LabelledAxis,
    objects: LabelledAxis,
    person_data: TableLike | None,
    object_data: TableLike | None,
    notes: ReadingNotes,
    missing: Any = None,
) -> xr.Dataset:
    """Return the Dataset of a named response, its labels and all covariates."""
    _warn_of_missing_codes(persons, missing, notes)
    if np.isnan(response.to_numpy()).all():
        raise DataError("The table holds no answers at all. Check the columns that were chosen.")
    labels = {"person": persons.labels.to_numpy(), "object": objects.labels.to_numpy()}
    if any("side" in each.places for each in persons.varying):
        labels["side"] = np.array(SIDES, dtype=object)
    data = response.to_dataset().assign_coords(labels)
    found = [
        (dim, str(name), column)
        for dim, axis, table in (("person", persons, person_data), ("object", objects, object_data))
        for name, column in [*axis.covariates, *_matched(table, dim, axis, notes)]
    ]
    names = _free_names(found, {*_RESERVED, *data.variables, *data.dims}, notes)
    variables = {
        name: _covariate(dim, column) for name, (dim, _, column) in zip(names, found, strict=True)
    }
    of_answers = [("answer", str(each.name), each.values) for each in persons.varying]
    # In a formula, `ranking` stands for the ranks, unless a variable has that name.
    taken = {*_RESERVED, "ranking", *data.variables, *data.dims, *variables}
    for name, each in zip(_free_names(of_answers, taken, notes), persons.varying, strict=True):
        plain = _covariate("entry", each.values)
        values = each.laid_out(plain.to_numpy(), data.sizes)
        variables[name] = xr.Variable(tuple(each.places), values, plain.attrs)
    _note_doubtful_text({name: own.to_numpy().ravel() for name, own in variables.items()}, notes)
    return data.assign(variables).assign_attrs(notes.as_attrs())


def _warn_of_missing_codes(persons: LabelledAxis, missing: Any, notes: ReadingNotes) -> None:
    """Point out covariates that hold a code which means "no answer" among the answers."""
    if not (codes := missing_keys(missing)):
        return
    names = []
    for name, column in persons.covariates:
        values = distinct_or_printed(column)[1]
        numbers = [value for value in values if isinstance(value, int | float)]
        # A number in the midst of the others is hardly a code.
        suspects: list[Any] = [value for value in values if isinstance(value, str)]
        suspects += [min(numbers), max(numbers)] if numbers else []
        if codes & set(map(code_key, suspects)):
            names.append(name)
    if names:
        notes.warn(
            f"missing= applies to the answers alone, but the covariates {listing(names)} hold "
            "such a value too. If it means missing there, read the file with na_values=, or set "
            "those cells to NaN."
        )


def _free_names(
    found: list[tuple[str, str, pd.Series]], reserved: set[Hashable], notes: ReadingNotes
) -> list[str]:
    """Give each covariate its own name or, if that is taken, one that no other asks for."""
    taken, typed = set(reserved), {name for _, name, _ in found}
    seen: Counter[tuple[str, str]] = Counter()
    names = []
    for dim, name, _ in found:
        seen[dim, name] += 1
        is_repeat = seen[dim, name] > 1
        free = f"{name} ({seen[dim, name]})" if is_repeat else name
        while free in taken or (free != name and free in typed):
            free = f"{dim}_{free}"
        if free != name:
            # Exports repeat headers as a matter of course, so that is only recorded.
            tell = notes.append if is_repeat else notes.warn
            tell(f"The {dim} covariate {name!r} is called {free!r}, as its name is taken.")
        taken.add(free)
        names.append(free)
    return names


def _note_doubtful_text(covariates: dict[str, np.ndarray], notes: ReadingNotes) -> None:
    """Point out text that may stand for a missing value, or that spoils a column of numbers."""
    texts = {
        name: distinct(values)[1] for name, values in covariates.items() if values.dtype == object
    }
    if with_na := [name for name, values in texts.items() if "NA" in values]:
        notes.warn(
            f"'NA' was kept as text in the covariates {listing(with_na)}. "
            "If it means missing, read the file with na_values='NA'."
        )
    for name, values in texts.items():
        if len(values) <= _MOST_LEVELS and len(twins := near_twins(pd.Index(values))):
            notes.append(f"The covariate {name!r} keeps {listing(twins)} apart, as spelt.")
        words = [value for value in values if not marks_that_fit(str(value))]
        if 0 < len(words) < len(values) / 2:
            notes.append(
                f"The covariate {name!r} is text, as it has {listing(words)} among its numbers. "
                "If that means missing, read the file with na_values=, or set those cells to NaN."
            )


def _covariate(dim: str, column: pd.Series) -> xr.Variable:
    """Return a column as a plain array of its own, with NaN for what is missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return as_variable(dim, column)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufmM":
        return xr.Variable(dim, column.to_numpy(copy=True))
    codes, values = distinct_or_printed(column)
    gaps = [np.nan] if (codes < 0).any() else []
    are_numbers = all(isinstance(value, int | float) for value in values)
    # Beside NaN, long ids would become floats and merge.
    if are_numbers and not (gaps and any(map(is_long_integer, values))):
        return xr.Variable(dim, np.array([*values, *gaps])[codes])
    return xr.Variable(dim, np.array([*map(str, values), np.nan], dtype=object)[codes])


def _matched(
    table: TableLike | None, dim: str, axis: LabelledAxis, notes: ReadingNotes
) -> Covariates:
    """Return the columns of a covariate table, in the order of the axis."""
    if table is None:
        return []
    argument = f"{dim}_data"
    source = open_further(table, argument, notes)
    key = _key_column(source, dim, axis)
    codes, labels = encode(source.frame.index) if key is None else source.labels(key)
    codes = codes.ravel()
    if (codes < 0).any():
        row = source.row_name(int(codes.argmin()))
        raise DataError(f"{argument} names no {dim} in {row}. Fill it in, or remove the row.")
    if len(labels) < len(codes):
        twice = labels[np.bincount(codes) > 1]
        raise DataError(f"{argument} lists {listing(twice)} more than once. Keep one row of each.")

    rows = match(axis.labels, labels)
    if (rows < 0).all():
        raise DataError(
            f"{argument} has none of the {dim}s: its labels are {listing(labels, 3)}, theirs are "
            f"{listing(axis.labels, 3)}. Put the labels in its index, or in a column {dim!r}."
        )
    if key is not None and source.names[key] not in (dim, axis.key):
        notes.append(f"{argument} was matched by its column {source.names[key]!r}.")
    pairs = zip(axis.labels[rows >= 0], labels[rows[rows >= 0]], strict=True)
    if loose := [
        f"{own} = {other}"
        for own, other in pairs
        if own != other and exact_key(own) != exact_key(other)
    ]:
        notes.append(
            f"{argument} was matched despite case, spaces or zeros in {listing(loose, 3)}."
        )
    if (rows < 0).any():
        notes.warn(
            f"{argument} has no row for {listing(axis.labels[rows < 0])}, whose covariates are "
            "therefore missing. Check the spelling, or add the rows."
        )
    if len(unused := labels.delete(rows[rows >= 0])):
        notes.append(f"Rows {listing(unused)} of {argument} match no {dim} and were left out.")
    return [
        (name, source.covariate(at).reset_index(drop=True).reindex(rows))
        for at, name in enumerate(source.names)
        if at != key
    ]


def _key_column(source: Source, dim: str, axis: LabelledAxis) -> int | None:
    """Return the position of the column of labels, or None if the index holds them."""
    for name in (axis.key, dim):
        if name is not None and (at := source.look_for(name)) is not None:
            return at
    index = source.frame.index
    numbered = index.name is None and index.equals(pd.RangeIndex(len(index)))
    if index.name is not None or not (source.from_file or numbered):
        return None
    if dim == "person" and (at := source.person_column(None)) is not None and axis.key is not None:
        return at
    if _holds_text_labels(source.labels(0)[1], axis.labels):
        return 0
    # Row numbers are labels only if the answers are labelled by such row numbers too.
    if (
        numbered
        and axis.labels.isin(index).all()
        and (axis.key is None or len(index) == len(axis.labels))
    ):
        return None
    raise DataError(
        f"{dim}_data has no labels to match with the {dim}s {listing(axis.labels, 3)}, and rows "
        f"are never matched by position. Put the labels in its index, or in a column {dim!r}."
    )


def _holds_text_labels(found: pd.Index, labels: pd.Index) -> bool:
    words: list[Any] = [value for value in found if isinstance(value, str)]
    return bool((match(words, labels) >= 0).any())
