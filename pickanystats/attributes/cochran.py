"""Cochran's Q: whether the objects differ in how often an attribute is picked for them."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.tables.responses import read_response, response_name


def cochran_q(data: xr.Dataset, response: str | None = None) -> pd.DataFrame:
    """Test, for each attribute, whether it is picked equally often for all the objects.

    The test compares the objects within each person. With missing answers it is the
    Cochran–Mantel–Haenszel test with persons as strata, of which Q is the complete case.

    Parameters
    ----------
    data : xarray.Dataset
        Picks. With occasions there is a test for each occasion, and two-way picks have one test.
    response : str, optional
        The variable that holds the picks, if the Dataset has several.

    Returns
    -------
    pandas.DataFrame
        By attribute: the chi-square `statistic`, its `df`, the `pvalue`, and `pvalue_holm`, which
        is adjusted for the number of attributes by Holm's method.

    Examples
    --------
    >>> import pickanystats as pa
    >>> tests = pa.cochran_q(pa.datasets.load_beer())
    >>> tests.loc[["Sour", "Foamy"], "statistic"].round(2).tolist()
    [20.27, 6.36]
    """
    answers = read_response(data, response or response_name(data), three_way=True)
    if answers.kind != "picks":
        raise DataError(f"cochran_q() is for picks, and these data hold {answers.kind}.")
    labels, picks = pd.Index([answers.name]), answers.values[:, :, None]
    if answers.third_way:
        labels, picks = answers.ways[answers.third_way], answers.by_way
    tests = [_general_association(each) for each in np.moveaxis(picks, 2, 0)]
    table = pd.DataFrame(tests, labels, ["statistic", "df"])
    if (untested := table["df"] == 0).any():
        warn(
            f"There is no test of {listing(labels[untested])}, as no person answered differently "
            "for two objects.",
            DataWarning,
        )
    table["pvalue"] = special.chdtrc(table["df"], table["statistic"])
    return table.assign(pvalue_holm=_holm(table["pvalue"]))


def _general_association(picks: Floats) -> tuple[float, int]:
    """Compare each object's picks with those expected were each person's answers shuffled."""
    asked = 1.0 * ~np.isnan(picks)
    count = np.maximum(asked.sum(axis=1), 1)
    share = np.nansum(picks, axis=1) / count
    variance = share * (1 - share) * count / np.maximum(count - 1, 1)
    excess = np.nansum(picks, axis=0) - share @ asked
    covariance = np.diag(variance @ asked) - asked.T * (variance / count) @ asked
    values, vectors = np.linalg.eigh(covariance)
    real = values > 1e-9 * max(values.max(), 1)
    statistic = ((excess @ vectors[:, real]) ** 2 / values[real]).sum()
    return float(statistic) if real.any() else np.nan, int(real.sum())


def _holm(pvalues: pd.Series) -> pd.Series:
    rising = pvalues.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1)
