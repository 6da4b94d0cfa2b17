"""What ``color=`` divides the persons by."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import listing, suggestion
from pickanystats.fitted.fit import Fit
from pickanystats.plots.style import SHAPES
from pickanystats.predict.prediction import random_intercepts
from pickanystats.tables.labels import match
from pickanystats.tables.responses import covariate_table

#: A number with more distinct values than this gets a colour scale, not a colour for each.
MOST_NUMERIC_GROUPS = 6


@dataclass(frozen=True)
class Grouping:
    """Each person's `group` among `names`, or −1 if it is missing.

    A numeric variable has one group, and `values` for a colour scale that is called `title`.
    """

    group: Ints
    names: list[str]
    values: Floats | None = None
    title: str = ""
    by_segment: bool = False


def grouping(fit: Fit, color: Any) -> Grouping:
    """Read ``color=``. By default the persons are coloured by segment, if there are segments."""
    everyone = Grouping(np.zeros(len(fit.persons), np.intp), ["Persons"])
    if color is False or (color is None and fit.spec.segments == 1):
        return everyone
    variables = covariate_table(fit.problem.data, "person").iloc[fit.problem.kept]
    if color is None or (isinstance(color, str) and color == "segment" and color not in variables):
        return _segments(fit)
    is_intercept = isinstance(color, str) and color == "level" and color not in variables
    if is_intercept and (intercepts := random_intercepts(fit)) is not None:
        color = pd.Series(intercepts, fit.persons, name="random intercept")
    values = _variable(color, variables, fit.persons).infer_objects()
    title = "" if values.name is None else str(values.name)
    numeric = pd.api.types.is_numeric_dtype(values)
    if numeric and values.nunique() > MOST_NUMERIC_GROUPS:
        numbers = values.to_numpy(float, na_value=np.nan)
        return Grouping(np.where(np.isfinite(numbers), 0, -1), everyone.names, numbers, title)
    group, levels = pd.factorize(values, sort=True)
    if len(levels) > len(SHAPES):
        raise ValueError(
            f"color= has {len(levels)} levels ({listing(levels, 3)}), and a reader can tell at "
            f"most {len(SHAPES)} apart. Merge some, and give the result as a Series."
        )
    names = [f"{level:g}" if isinstance(level, float) else str(level) for level in levels]
    return Grouping(group, [f"{title}: {name}" if title else name for name in names])


def _segments(fit: Fit) -> Grouping:
    if fit.spec.segments == 1:
        raise ValueError(
            "color='segment' needs a fit with segments(2) or more. Or name a person variable."
        )
    likeliest = fit.posterior.membership.argmax(axis=1)[fit.problem.row]
    names = [f"Persons of segment {number + 1}" for number in range(fit.spec.segments)]
    return Grouping(likeliest, names, by_segment=True)


def _variable(color: Any, variables: pd.DataFrame, persons: pd.Index) -> pd.Series:
    if isinstance(color, xr.DataArray) and color.dims == ("person",):
        color = color.to_series()
    if isinstance(color, pd.Series):
        found = match(persons, color.index)
        if (found < 0).any():
            raise ValueError(
                f"color= lacks the persons {listing(persons[found < 0])}. Index it by person."
            )
        return color.iloc[found]
    if not isinstance(color, str):
        raise ValueError(
            "color= must be the name of a person variable, 'segment', a Series indexed by "
            f"person, or False, not a {type(color).__name__}."
        )
    if color not in variables:
        raise ValueError(
            f"color= must name a person variable, and there is no {color!r}. "
            + suggestion(color, [*variables.columns, "segment"])
        )
    return variables[color]
