"""Who is in each segment: the means of person variables, corrected for misclassification.

With posterior chances P (n × S), a variable's means μ solve Q′W(x − Pμ) = 0, where Q holds the
chances that the answers alone give, and W the weights. This is the correction of Bolck, Croon &
Hagenaars (2004) for proportional assignment: Q′WP is their table of classification errors.
Standard errors are the sandwich of Vermunt (2010).
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.segments import sizes
from pickanystats.model.membership import prior_chances
from pickanystats.tables.groups import MOST_GROUPS, group_indicators, known, person_variable
from pickanystats.tables.responses import covariate_table

#: Below this, an eigenvalue of the chances of misclassification leaves nothing to invert.
_LEAST_SEPARATION = 1e-3


def profile(fit: Fit, variables: object, se: bool) -> pd.DataFrame:
    """Return the table. `Results.profile` explains the arguments."""
    table = covariate_table(fit.problem.data, "person").iloc[fit.problem.kept]
    if variables is None:
        variables = _usable(table.drop(columns=fit.spec.weights or []))
    elif not isinstance(variables, list | tuple | pd.Index):
        variables = [variables]
    assert isinstance(variables, Iterable)
    parts = [_rows(fit, person_variable(table, each, "variables="), se) for each in variables]
    if not parts:
        raise DataError(
            "There is no person variable to describe the segments by. Name one, or add one with "
            "data.assign(age=('person', ages))."
        )
    return pd.concat(parts).rename_axis(index="variable", columns="segment")


def _usable(table: pd.DataFrame) -> list[str]:
    """Return the variables that are numbers or factors, and warn of the others."""
    usable = [
        name
        for name, values in table.items()
        if values.notna().any() and (_is_number(values) or values.nunique() <= MOST_GROUPS)
    ]
    if len(others := table.columns.difference(usable)):
        warn(
            f"The profile leaves out {listing(others)}: they have no values, or more than "
            f"{MOST_GROUPS} levels.",
            DataWarning,
        )
    return [str(name) for name in usable]


def _is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values)


def _rows(fit: Fit, values: pd.Series, se: bool) -> pd.DataFrame:
    """Return a row for a number, or one for each level of a factor."""
    if _is_number(values):
        labels, present = [str(values.name)], known(values)
        columns = values.to_numpy(float, na_value=np.nan)[:, None]
    else:
        levels, columns = group_indicators(values)
        labels, present = [f"{values.name}[{level}]" for level in levels], columns.sum(axis=1) > 0
    persons, columns = _Persons.of(fit, present), columns[present].astype(float)
    means, errors = persons.means(columns)
    if not _is_number(values):
        # The correction can take a rare level's share below zero.
        means = np.maximum(means, 0) / np.maximum(means, 0).sum(axis=1, keepdims=True)
    segments = range(1, fit.spec.segments + 1)
    rows = pd.DataFrame(means.T, labels, pd.Index(segments, dtype=object))
    rows["all"], rows["pvalue"] = persons.overall(columns), persons.pvalue(columns)
    return rows.assign(**{f"se_{s}": errors[s - 1] for s in segments}) if se else rows


@dataclass(frozen=True)
class _Persons:
    """Some persons' P and Q, their weights, and their weights in the middle of the sandwich."""

    posterior: Floats
    assignment: Floats
    weights: Floats
    score_weights: Floats

    @classmethod
    def of(cls, fit: Fit, present: np.ndarray) -> "_Persons":
        posterior, rows = fit.posterior.membership, fit.problem.row[present]
        # Assigning by covariates too would tie the errors to whatever correlates with those.
        assignment = posterior / np.maximum(prior_chances(fit.parameters), 1e-300) * sizes(fit)
        assignment /= assignment.sum(axis=1, keepdims=True)
        weights = fit.problem.weights[present]
        score_weights = weights**2 if fit.spec.weight_type == "survey" else weights
        return cls(posterior[rows], assignment[rows], weights, score_weights)

    def overall(self, columns: Floats) -> Floats:
        return np.average(columns, axis=0, weights=self.weights)

    def means(self, columns: Floats) -> tuple[Floats, Floats]:
        """Return each segment's mean of each column, and its standard error."""
        table = self.assignment.T * self.weights @ self.posterior
        rates = np.linalg.eigvals(table / np.maximum(table.sum(axis=0), 1e-300))
        if np.abs(rates).min() < _LEAST_SEPARATION:
            raise DataError(
                "The answers do not tell some of the segments apart, so no one can say who is in "
                "them. Fit fewer segments."
            )
        corrected = np.linalg.solve(table, self.assignment.T)
        means = corrected * self.weights @ columns
        residuals = columns - self.posterior @ means
        return means, np.sqrt(corrected**2 * self.score_weights @ residuals**2)

    def pvalue(self, columns: Floats) -> float:
        """Test that all the means are the same in every segment.

        The sandwich takes residuals under that hypothesis, as in a score test, which keeps its
        size where a factor has rare levels.
        """
        left, right = (x - self.overall(x) for x in (self.assignment[:, 1:], columns))
        right = right[:, : max(right.shape[1] - 1, 1)] * (np.ptp(columns) > 0)
        scores = (left[:, :, None] * right[:, None]).reshape(len(left), -1)
        scores /= np.maximum(np.abs(scores).max(axis=0), 1e-300)
        inverse, rank = linalg.pinvh(scores.T * self.score_weights @ scores, return_rank=True)
        total = self.weights @ scores
        return float(special.chdtrc(rank, total @ inverse @ total)) if rank else np.nan
