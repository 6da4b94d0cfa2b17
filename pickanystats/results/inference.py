"""The members of a result that test its parameters, under statsmodels' names."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.diagnostics.features import check_tested_features
from pickanystats.diagnostics.findings import check_errors
from pickanystats.diagnostics.term_tests import term_positions, term_tests
from pickanystats.fitted.parameter_table import ParameterTable, parameter_table
from pickanystats.formula.hypotheses import linear_constraints, positions_of
from pickanystats.formula.options import check_level
from pickanystats.inference.hypotheses import wald
from pickanystats.report.term_tests import TermTests
from pickanystats.results.estimates import Estimates

MOST_DENSE_PARAMETERS = 20_000


class Inference(Estimates):
    """Parameters with standard errors, intervals and Wald tests."""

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
        """Return normal or t intervals: the lower limits in column 0, the upper in column 1.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=0)", pa.datasets.load_soft_drinks())
        >>> result.conf_int().loc["threshold[Coke]"].round(1).tolist()
        [-0.2, 1.0]
        """
        check_level(alpha)
        return self._tests(alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def cov_params(self, r_matrix: Any = None, column: Any = None) -> pd.DataFrame:
        """Return the covariance of `params`, of some of them, or of linear combinations.

        Parameters
        ----------
        r_matrix : str, list of str or array, optional
            R, for the covariance of ``R @ params``, written as for `t_test`.
        column : label, position or list of them, optional
            The parameters to keep.

        Examples
        --------
        >>> import pickanystats as pa
        >>> result = pa.fit("choice ~ vector(dim=1)", pa.datasets.load_soft_drinks())
        >>> result.cov_params().shape
        (22, 22)
        """
        if r_matrix is not None:
            if column is not None:
                raise ValueError("cov_params() takes r_matrix or column, and not both.")
            return pd.DataFrame(self._covariance_of(self._constraints(r_matrix)[0]))
        chosen = positions_of(column, self._table.labels)
        labels = self._table.labels[chosen]
        if len(labels) > MOST_DENSE_PARAMETERS:
            raise ValueError(
                f"A covariance matrix of {len(labels):,} parameters is past the limit of "
                f"{MOST_DENSE_PARAMETERS:,}. Use bse, t_test() or wald_test(), which need none."
            )
        check_errors(self._fit)
        return pd.DataFrame(self._table.covariance(chosen), labels, labels)

    def t_test(self, r_matrix: Any, use_t: bool | None = None) -> Any:
        """Test linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, list of str, array or (array, array)
            Equations in the labels of `params`, or R, or (R, q) for ``R @ params = q``.
        use_t : bool, optional
            By default a row takes t if it has an effect under ``(1 | object)``, with the degrees
            of freedom of the objects, and else the normal distribution. True gives those other
            rows t with `df_resid`, and False gives every row the normal distribution.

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
        if use_t:
            freedom = np.minimum(freedom, self.df_resid)
        if use_t is not False and np.isfinite(freedom).any():
            df_denom = freedom[0] if (freedom == freedom[0]).all() else freedom
            return ContrastResults(effect=effect, t=z, sd=errors, df_denom=df_denom)
        return ContrastResults(
            effect=effect, statistic=z, sd=errors, df_denom=self.df_resid, distribution="norm"
        )

    def wald_test(self, r_matrix: Any, scalar: bool = True, use_f: bool | None = None) -> Any:
        """Test linear hypotheses together. To test a whole term, use `wald_test_terms`.

        Parameters
        ----------
        r_matrix : str, list of str, array or (array, array)
            As for `t_test`.
        scalar : bool
            If false the statistic is a 1 × 1 array, as in older statsmodels.
        use_f : bool, optional
            By default the test is F if it has an effect under ``(1 | object)``, with the degrees
            of freedom of the objects, and else χ². True gives other tests F with `df_resid`, and
            False gives χ².

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=0)", drinks)
        >>> alike = result.wald_test("threshold[Coke] = threshold[Pepsi] = threshold[Tab]")
        >>> bool(alike.pvalue < 0.05)
        True
        """
        from statsmodels.stats.contrast import ContrastResults

        effect, target, covariance, freedom = self._contrasts(r_matrix)
        test = wald(effect - target, covariance)
        shaped, df = test.statistic if scalar else np.array([[test.statistic]]), test.df_constraint
        df_denom = freedom.min(initial=self.df_resid if use_f else np.inf)
        if use_f is not False and np.isfinite(df_denom):
            return ContrastResults(F=shaped / df, df_denom=df_denom, df_num=df)
        return ContrastResults(statistic=shaped, df_denom=df, distribution="chi2", dist_args=(df,))

    def wald_test_terms(self, scalar: bool = True) -> TermTests:
        """Test each term of the formula, on all its dimensions, levels and intercepts at once.

        A term of ``objects()`` is judged against the variation between objects, with or without
        ``(1 | object)``: by Wilks' F, in a regression of freely estimated coordinates and
        intercepts on the covariates. A term of ``persons()`` gets Hotelling's F, and any other
        Wald's χ².

        Parameters
        ----------
        scalar : bool
            It must be true. Programs written for statsmodels pass it.

        Returns
        -------
        TermTests
            Its `table` has a row for each term. Where no valid test exists the p-value is NaN,
            and its `notes` say why.

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> result = pa.fit("choice ~ vector(dim=2) + objects(cola + diet)", drinks)
        >>> result.wald_test_terms().table["pvalue"].round(2).to_dict()
        {'objects(cola)': 0.64, 'objects(diet)': 0.0}
        """
        if not scalar:
            raise ValueError("wald_test_terms() gives only plain numbers. Leave out scalar=False.")
        check_errors(self._fit)
        tested = term_tests(self._fit)
        return TermTests(
            tested.table.copy(), list(tested.notes) or ["The model has no covariates."]
        )

    def _tests(self, alpha: float = 0.05) -> pd.DataFrame:
        check_errors(self._fit)
        return self._table.frame(alpha)

    def _constraints(self, hypotheses: Any) -> tuple[Floats, Floats]:
        return linear_constraints(hypotheses, list(self._table.labels))

    def _covariance_of(self, weights: Floats) -> Floats:
        check_errors(self._fit)
        used = np.flatnonzero(weights.any(axis=0))
        return weights[:, used] @ self._table.covariance(used) @ weights[:, used].T

    def _contrasts(self, hypotheses: Any) -> tuple[Floats, Floats, Floats, Floats]:
        """Return R × params, q, the former's covariance, and each row's degrees of freedom."""
        weights, target = self._constraints(hypotheses)
        of_objects = [w for (call, _), w in term_positions(self._fit).items() if call == "objects"]
        if any(weights[:, where].any() for where in of_objects):
            check_tested_features(self._fit)
        freedom = np.where(weights != 0, self._table.freedom, np.inf).min(axis=1)
        return weights @ self._table.values, target, self._covariance_of(weights), freedom
