"""Reading and checking a table of new objects or persons."""

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.io.frames import foreign_frame
from pickanystats.model.parameters import dimension_names
from pickanystats.problem.labelled import as_frame, by_dimension
from pickanystats.problem.regressors import Regressors
from pickanystats.tables.responses import covariate_table

_PLACING = re.compile(r"dim\d+|threshold")
_EXTRAPOLATION = "Their predictions are extrapolations; treat them with care."


def as_table(given: object, role: str) -> pd.DataFrame:
    """Return a table of new objects or persons, a row for each."""
    argument = f"{role}s="
    if isinstance(given, xr.Dataset):
        given = covariate_table(given, "object" if role == "object" else "person")
    if isinstance(given, dict):
        given = _from_columns(given, argument)
    if isinstance(given, xr.DataArray) and "dim" in given.dims:
        axes = dimension_names(given.sizes["dim"])
        given = by_dimension(as_frame(given, argument)).set_axis(axes, axis=1)
    if not isinstance(given, pd.DataFrame):
        given = foreign_frame(given)
    if given is None or not len(given):
        raise DataError(f"{argument} must be a DataFrame with a row for each new {role}.")
    return as_frame(given, argument)


def _from_columns(columns: dict[Hashable, object], argument: str) -> pd.DataFrame:
    """Let a single value stand for all rows."""
    only_values = not any(map(pd.api.types.is_list_like, columns.values()))
    try:
        return pd.DataFrame(columns, index=pd.RangeIndex(1) if only_values else None)
    except ValueError:
        raise DataError(
            f"The columns of {argument} differ in length. Give each one value, or one for each row."
        ) from None


def encode_rows(regressors: Regressors, table: pd.DataFrame, role: str) -> Floats:
    """Return the design of new rows, with a warning if they leave the fitted range."""
    design = regressors.encode(table)
    if outside := regressors.covariates.outside_range(table):
        named = ", ".join(f"{variable} of {str(label)!r}" for label, variable in outside[:6])
        warn(
            f"Some covariates of the new {role}s lie outside the fitted range: {named}. "
            + _EXTRAPOLATION,
            DataWarning,
        )
    return design


def refuse_unused(table: pd.DataFrame, used: Collection[Hashable], reason: str) -> None:
    """Refuse columns that look as if they place the new objects, but would not."""
    if unused := [c for c in table.columns if _PLACING.fullmatch(str(c)) and c not in used]:
        raise DataError(
            f"The new objects' columns {listing(unused)} would have no effect, as {reason}. "
            "Give either covariates, or a column for each dimension and optionally 'threshold'."
        )


def warn_of_far_places(places: Floats, labels: pd.Index, objects: Floats) -> None:
    """Warn of positions beyond the fitted objects on some dimension."""
    room = 0.01 * np.ptp(objects, axis=0) + 1e-9
    far = (places < objects.min(axis=0) - room) | (places > objects.max(axis=0) + room)
    if far.any():
        warn(
            f"The new objects {listing(labels[far.any(axis=1)])} lie outside the fitted range of "
            f"coordinates. {_EXTRAPOLATION}",
            DataWarning,
        )
