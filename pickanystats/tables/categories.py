"""How a categorical covariate keeps the order of its levels in a Dataset.

Its values are a plain array, and ``attrs["levels"]`` lists the levels in order, a line for each.
xarray can hold a pandas Categorical too, but then fails in ``to_netcdf`` and ``item``.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.io.cells import as_list, distinct, exact_key, tidy


def as_variable(dim: str, column: pd.Series) -> xr.Variable:
    """Return a categorical column as a variable that records the order of its levels."""
    levels = [_plain(tidy(level)) for level in column.cat.categories]
    values = np.array([*levels, np.nan], dtype=object)[column.cat.codes.to_numpy()]
    lines = filter(None, dict.fromkeys(map(_line, levels)))
    return xr.Variable(dim, values, {"levels": "\n".join(lines)})


def as_column(variable: xr.Variable) -> Any:
    """Return the values of a covariate: a Categorical if its levels have an order."""
    if isinstance(variable.dtype, pd.CategoricalDtype):
        return variable.data
    values, stated = variable.to_numpy(), variable.attrs.get("levels")
    # Attributes outlive `astype(float)`, by which a user asks for numbers.
    if stated is None or values.dtype.kind not in "OUT":
        return values
    lines = stated.split("\n") if isinstance(stated, str) else map(_line, as_list(stated))
    place = {line: at for at, line in enumerate(lines)}
    codes, found = distinct(values)
    # patsy would name a band "Interval(20, 40, closed='right')".
    found = [str(level) if isinstance(level, pd.Interval) else level for level in found]
    # A value that was filled in after reading comes last.
    levels = sorted(dict.fromkeys(found), key=lambda x: (place.get(_line(x), len(place)), str(x)))
    categories = pd.Index(levels, dtype=object)
    codes = np.append(categories.get_indexer(pd.Index(found, dtype=object)), -1)[codes]
    return pd.Categorical.from_codes(codes, categories, ordered=True)


def _plain(level: Any) -> Any:
    if level is None:
        return np.nan
    return level if isinstance(level, int | float | pd.Interval) else str(level)


def _line(level: Any) -> str:
    return exact_key(level).replace("\n", " ")
