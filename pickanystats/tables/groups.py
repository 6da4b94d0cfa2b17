"""The person variables by which answers are cut into groups."""

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, DataWarning, counted, listing, suggestion, warn
from pickanystats.tables.categories import as_column
from pickanystats.tables.labels import match

#: One for each letter of the alphabet, in both cases.
MOST_GROUPS = 52


def person_variable(table: pd.DataFrame, given: object, argument: str) -> pd.Series:
    """Return the column of the persons' `table` that is named, or values labelled by person."""
    if isinstance(given, xr.DataArray) and given.dims == ("person",):
        given = pd.Series(as_column(given.variable), given.get_index("person"), name=given.name)
    if isinstance(given, pd.Series):
        if given.index.has_duplicates or ((rows := match(table.index, given.index)) < 0).all():
            raise DataError(
                f"The index of {argument} must label each person once, as in "
                f"{listing(table.index, 3)}."
            )
        found = given.iloc[rows].set_axis(table.index).where(rows >= 0)
        return found.rename("group" if given.name is None else given.name)
    if not isinstance(given, str):
        raise DataError(
            f"{argument} takes the name of a person variable, or a Series indexed by person, "
            f"not a {type(given).__name__}."
        )
    if given not in table.columns:
        raise DataError(
            f"{argument}{given!r} is not a person variable. {suggestion(given, table.columns)}"
        )
    return table[given]


def known(values: pd.Series) -> np.ndarray:
    """Mark the persons who have a value, and warn of the others."""
    lacking = (values.isna() | values.isin([np.inf, -np.inf])).to_numpy()
    if lacking.all():
        raise DataError(f"{values.name!r} is missing for every person. Choose another variable.")
    if lacking.any():
        warn(
            f"{values.name!r} is missing for {counted(int(lacking.sum()), 'person')}, who are "
            f"left out of its groups: {listing(values.index[lacking])}.",
            DataWarning,
        )
    return ~lacking


def group_indicators(values: pd.Series) -> tuple[pd.Index, np.ndarray]:
    """Return the levels that occur, in their order, and who is in each (person × level)."""
    levels = pd.Categorical(values.where(known(values))).remove_unused_categories()
    if len(levels.categories) > MOST_GROUPS:
        raise DataError(
            f"{values.name!r} has {len(levels.categories):,} different values, and a table takes "
            f"at most {MOST_GROUPS} groups. Merge some, or band numbers with pandas.cut()."
        )
    indicators = levels.codes[:, None] == np.arange(len(levels.categories))
    return levels.categories.rename(values.name), indicators
