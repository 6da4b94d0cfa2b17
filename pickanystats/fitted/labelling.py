"""Turning arrays back into labelled ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike


def labelled(values: ArrayLike, **axes: Sequence[object] | pd.Index | None) -> xr.DataArray:
    """Return a copy of `values` with named axes. An axis without labels is numbered from 1."""
    array = np.array(values, dtype=float)
    coords = {
        name: pd.Index(
            np.arange(1, size + 1) if labels is None else labels, name=name, tupleize_cols=False
        )
        for (name, labels), size in zip(axes.items(), array.shape, strict=True)
    }
    return xr.DataArray(array, coords, dims=list(axes))
