"""Attributes of the objects, fitted to the map after the fact."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_count
from pickanystats.model.parameters import dimension_names
from pickanystats.problem.labelled import as_frame, rows_for
from pickanystats.tables.labels import match
from pickanystats.tables.responses import covariate_table


def fit_properties(fit: Fit, table: object, permutations: int, seed: int) -> pd.DataFrame:
    """Regress each attribute on the objects' coordinates, and test it by permutation."""
    check_count("permutations", permutations, 1)
    check_count("seed", seed, 0)
    if fit.spec.dim == 0:
        raise ValueError("dim=0 has no map to fit attributes to. Fit dim=1 or more.")
    frame = _complete(_attributes(fit.problem.data if table is None else table), fit.objects)
    values = rows_for(frame, fit.objects, "The table of attributes")
    if (constant := np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)).any():
        raise DataError(
            f"The attributes {listing(frame.columns[constant])} are the same for every "
            "object, so they have no direction. Leave them out."
        )
    values, points = (x - x.mean(axis=0) for x in (values, fit.shown["objects"]))
    values /= np.linalg.norm(values, axis=0)
    span, rng = linalg.orth(points, rcond=1e-4), np.random.default_rng(seed)
    r2 = ((span.T @ values) ** 2).sum(axis=0)
    as_high = sum(
        ((rng.permutation(span).T @ values) ** 2).sum(axis=0) >= r2 - 1e-12
        for _ in range(permutations)
    )
    slopes = np.linalg.lstsq(points, values, rcond=1e-4)[0]
    directions = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    correlations = (points / np.maximum(np.linalg.norm(points, axis=0), 1e-300)).T @ values
    axes = dimension_names(fit.spec.dim)
    return pd.DataFrame(
        np.vstack([directions, correlations, r2, (1 + as_high) / (1 + permutations)]).T,
        index=frame.columns.rename("attribute"),
        columns=[*axes, *(f"corr_{axis}" for axis in axes), "r2", "pvalue"],
    )


def _complete(frame: pd.DataFrame, objects: pd.Index) -> pd.DataFrame:
    """Leave out the attributes with gaps, if others remain."""
    rows = match(objects, frame.index)
    gaps = frame.iloc[rows[rows >= 0]].isna().any().to_numpy()
    if gaps.all() or not gaps.any():
        return frame
    warn(
        f"The attributes {listing(frame.columns[gaps])} are missing for some objects and were "
        "left out. Fill them in to fit them.",
        DataWarning,
    )
    return frame.loc[:, ~gaps]


def _attributes(table: object) -> pd.DataFrame:
    if isinstance(table, xr.Dataset):
        table = covariate_table(table, "object")
    frame = as_frame(table, "The table of attributes").infer_objects()
    numeric = frame.select_dtypes(["number", "bool"])
    if not numeric.shape[1]:
        raise DataError(
            "There is no numeric attribute to fit. Give a table with a row for each object "
            "and a numeric column for each attribute."
        )
    if numeric.shape[1] < frame.shape[1]:
        warn(
            f"The attributes {listing(frame.columns.difference(numeric.columns, sort=False))} are "
            "not numeric and were left out. Code them with pandas.get_dummies to fit them.",
            DataWarning,
        )
    return numeric
