"""The members of a result that test its parameters, under statsmodels' names."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.diagnostics.findings import check_errors
from pickanystats.fitted.parameter_table import ParameterTable, parameter_table
from pickanystats.formula.hypotheses import linear_constraints
from pickanystats.formula.options import check_level
from pickanystats.results.estimates import Estimates

MOST_DENSE_PARAMETERS = 20_000


class Inference(Estimates):
    """Parameters with errors, intervals and Wald tests."""

    @property
    def _table(self) -> ParameterTable:
        return parameter_table(self._fit)

    @property
    def params(self) -> pd.Series:
        """Every estimate, under a label such as ``dim1[Coke]`` or ``threshold:diet``."""
        return pd.Series(self._table.values, self._table.labels, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`, under the constraints that identify the map."""
        return self._tests()["std err"].rename(None)

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self._tests()["z"].rename(None)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values against zero: normal, or by t for effects under ``(1 | object)``."""
        return self._tests()["P>|z|"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return normal or t intervals: the lower ends in column 0, the upper in column 1.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks())
        >>> result.conf_int().loc["threshold[Coke]"].round(1).tolist()
        [-0.2, 1.0]
        """
        check_level(alpha)
        return self._tests(alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.cov_params().shape
        (22, 22)
        """
        labels = self._table.labels
        if len(labels) > MOST_DENSE_PARAMETERS:
            raise ValueError(
                f"A covariance matrix of {len(labels):,} parameters is past the limit of "
                f"{MOST_DENSE_PARAMETERS:,}. Use bse, t_test() or wald_test(), which need none."
            )
        check_errors(self._fit)
        return pd.DataFrame(self._table.covariance(np.arange(len(labels))), labels, labels)

    def t_test(self, r_matrix: Any) -> Any:
        """Test linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, list of str, array or (array, array)
            Equations in the labels of `params`, or R, or (R, q) for ``R @ params = q``.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks())
        >>> bool(result.t_test("threshold[Coke] = threshold[Tab]").pvalue < 0.05)
        True
        """
        from statsmodels.stats.contrast import ContrastResults

        effect, target, covariance, freedom = self._contrasts(r_matrix)
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        z = (effect - target) / np.where(errors > 0, errors, np.nan)
        if np.isfinite(freedom):
            return ContrastResults(effect=effect, t=z, sd=errors, df_denom=freedom)
        return ContrastResults(
            effect=effect, statistic=z, sd=errors, df_denom=self.df_resid, distribution="norm"
        )

    def wald_test(self, r_matrix: Any, scalar: bool = True) -> Any:
        """Test linear hypotheses together: by χ², or by F for effects under ``(1 | object)``.

        Parameters
        ----------
        r_matrix : str, list of str, array or (array, array)
            As for `t_test`.
        scalar : bool
            If false the statistic is a 1 × 1 array, as in older statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ unfold(dim=2) + objects(cola + diet)", drinks)
        >>> bool(result.wald_test("dim1:diet = 0, dim2:diet = 0").pvalue < 0.001)
        True
        """
        from statsmodels.stats.contrast import ContrastResults

        effect, target, covariance, freedom = self._contrasts(r_matrix)
        statistic, df = np.nan, len(effect)
        if np.isfinite(covariance).all():
            # Identifying constraints can make some of the hypotheses follow from the others.
            scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-300))
            values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
            real = values > 1e-9
            statistic = ((((effect - target) * scale) @ vectors[:, real]) ** 2 / values[real]).sum()
            df = int(real.sum())
        shaped = float(statistic) if scalar else np.array([[statistic]])
        if np.isfinite(freedom):
            return ContrastResults(F=shaped / df, df_denom=freedom, df_num=df)
        return ContrastResults(statistic=shaped, df_denom=df, distribution="chi2", dist_args=(df,))

    def _tests(self, alpha: float = 0.05) -> pd.DataFrame:
        check_errors(self._fit)
        return self._table.frame(alpha)

    def _contrasts(self, hypotheses: Any) -> tuple[Floats, Floats, Floats, float]:
        """Return R × params, q, the former's covariance, and its degrees of freedom."""
        weights, target = linear_constraints(hypotheses, list(self._table.labels))
        used = np.flatnonzero(weights.any(axis=0))
        check_errors(self._fit)
        covariance = weights[:, used] @ self._table.covariance(used) @ weights[:, used].T
        return (
            weights @ self._table.values,
            target,
            covariance,
            self._table.freedom[used].min(initial=np.inf),
        )
