"""Coordinates that a user gives, matched to the data by label."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, listing
from pickanystats.tables.labels import match


def as_frame(given: object, argument: str) -> pd.DataFrame:
    """Return labelled numbers as a table with a row for each label."""
    if isinstance(given, xr.DataArray) and given.ndim in (1, 2):
        given = (given.transpose(..., "dim") if "dim" in given.dims else given).to_pandas()
    if isinstance(given, Mapping):
        given = pd.DataFrame({key: np.atleast_1d(row) for key, row in given.items()}).T
    if isinstance(given, pd.Series):
        given = given.to_frame()
    if not isinstance(given, pd.DataFrame):
        raise DataError(
            f"{argument} must have labels, so that no row is matched by its position, and "
            f"this is a {type(given).__name__}. Give a DataFrame or DataArray, a row per label."
        )
    keys = [name for name in ("object", "person") if name in given.columns]
    frame = given.set_index(keys[0]) if keys and isinstance(given.index, pd.RangeIndex) else given
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()].unique()
        raise DataError(f"{argument} lists {listing(twice)} twice. Keep one row for each.")
    return frame


def rows_for(frame: pd.DataFrame, labels: Sequence[object] | pd.Index, argument: str) -> Floats:
    """Return the finite numbers in the rows with these labels, in this order."""
    position = match(labels, frame.index)
    if (position < 0).any():
        raise DataError(
            f"{argument} has no row for {listing(pd.Index(labels)[position < 0])}; its rows are "
            f"{listing(frame.index)}. Its index must hold the labels, with a row for each."
        )
    rows = frame.iloc[position]
    numbers = rows.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    for row, column in np.argwhere(~np.isfinite(numbers))[:1]:
        cell = rows.iat[row, column]
        typed = "a missing value" if pd.isna(cell) else repr(str(cell))
        raise DataError(
            f"{argument} has {typed} in row {str(rows.index[row])!r}, "
            f"column {str(rows.columns[column])!r}. Every cell must be a finite number."
        )
    return numbers


def coordinates_for(
    given: object, labels: Sequence[object] | pd.Index, dim: int, argument: str
) -> Floats:
    """Return one point in `dim` dimensions for each label."""
    frame = as_frame(given, argument)
    if frame.shape[1] != dim:
        raise DataError(
            f"{argument} has {frame.shape[1]} columns, and the formula asks for dim={dim}. "
            "Give one column for each dimension."
        )
    return rows_for(by_dimension(frame), labels, argument)


def by_dimension(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort the columns if they name the dimensions, as 1, 2... or dim1, dim2..."""
    names = [str(column).removeprefix("dim") for column in frame.columns]
    numbers = [str(axis + 1) for axis in range(len(names))]
    return frame.iloc[:, list(map(names.index, numbers))] if set(names) == set(numbers) else frame
