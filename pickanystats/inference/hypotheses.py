"""Tests of several linear hypotheses at once."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from pickanystats.arrays import Floats


class JointTest(NamedTuple):
    """An F statistic, or a χ² statistic if `df_denom` is NaN."""

    statistic: float
    df_constraint: float
    df_denom: float
    pvalue: float


def wald(effects: Floats, covariance: Floats) -> JointTest:
    """Test by χ² that all the effects are zero."""
    if not np.isfinite(covariance).all():
        return JointTest(np.nan, len(effects), np.nan, np.nan)
    # Identifying constraints can make some of the hypotheses follow from the others.
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    real = values > 1e-9
    statistic = float((((effects * scale) @ vectors[:, real]) ** 2 / values[real]).sum())
    df = int(real.sum())
    return JointTest(statistic, df, np.nan, float(special.chdtrc(df, statistic)) if df else np.nan)


def hotelling(test: JointTest, n_units: float, n_columns: int, n_responses: int) -> JointTest:
    """Turn Wald's χ² for a regression's effects into an F, as Hotelling's T² is turned.

    That allows for a residual covariance that maximum likelihood estimated from few units.
    """
    df, df_denom = test.df_constraint, n_units - n_columns - n_responses + 1
    if df_denom <= 0 or not df:
        return JointTest(np.nan, df, np.nan, np.nan)
    statistic = test.statistic / df * df_denom / n_units
    return JointTest(statistic, df, df_denom, float(special.fdtrc(df, df_denom, statistic)))


def wilks(responses: Floats, tested: Floats, others: Floats) -> JointTest:
    """Test the columns `tested` in a multivariate regression, by Rao's F for Wilks' lambda.

    The F is exact for up to two responses, or up to two tested columns. There is no test if the
    residuals have fewer degrees of freedom than there are responses.
    """
    small, large = _span(others), _span(np.hstack([others, tested]))
    n_responses, n_tested = responses.shape[1], large.shape[1] - small.shape[1]
    df_residual, df = len(responses) - large.shape[1], n_responses * n_tested
    if df_residual < n_responses or not df:
        return JointTest(np.nan, df, np.nan, np.nan)
    left = (responses - span @ (span.T @ responses) for span in (small, large))
    before, after = (2 * np.log(np.maximum(linalg.svdvals(each), 1e-12)).sum() for each in left)
    squares = n_responses**2 + n_tested**2 - 5
    power = np.sqrt((df**2 - 4) / squares) if squares > 0 else 1.0
    df_denom = power * (df_residual - (n_responses - n_tested + 1) / 2) - df / 2 + 1
    statistic = max(float(np.expm1((before - after) / power)), 0.0) * df_denom / df
    return JointTest(statistic, df, df_denom, float(special.fdtrc(df, df_denom, statistic)))


def _span(columns: Floats) -> Floats:
    """Return an orthonormal basis, whatever the columns' units."""
    return linalg.orth(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), 1e-10)
