"""Measures of fit: DeSarbo & Hoffman (1986) eq. 19–20, DeSarbo & Cho (1989) eq. 19–21."""

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_choice
from pickanystats.integrate.objective import Objective
from pickanystats.predict.newcomers import Audience
from pickanystats.predict.prediction import expected_answers, questions_of


def fit_statistics(fit: Fit, by: str | None) -> pd.DataFrame:
    """Compare the answers with their predictions, overall or by person or object."""
    check_choice("by", by, (None, "person", "object"))
    response, questions = fit.problem.response, questions_of(fit.problem.response)
    person, question = np.nonzero(~np.isnan(response.values))
    observed = response.values[person, question]
    expected = expected_answers(Audience.fitted(fit), questions)[person, question]
    weights = fit.problem.weights[person]
    if by == "person":
        group, index, weights = person, fit.persons.rename(by), np.ones(len(person))
    elif by is None:
        group, index = np.zeros(len(person), np.intp), pd.Index(["overall"])
    else:
        group, index = questions.object[question], fit.objects.rename(by)
        if questions.rival is not None:
            # A pair counts for both its objects, each time from that object's side.
            group, weights = np.concatenate([group, questions.rival[question]]), np.tile(weights, 2)
            observed, expected = (np.concatenate([x, 1 - x]) for x in (observed, expected))
    sums = _Sums(group, weights, len(index))

    table = {"nobs": sums.total(np.ones(len(group)))}
    if by != "object":
        table["llf"] = _log_likelihood(fit, by)
    elif fit.spec.kind != "ratings":
        chance = np.clip(expected, 1e-300, 1)
        rest = np.clip(1 - expected, 1e-300, 1)
        table["llf"] = sums.total(
            special.xlogy(observed, chance) + special.xlogy(1 - observed, rest)
        )
    if "llf" in table:
        table["deviance"] = -2 * table["llf"]
    table["ssq"] = sums.total((observed - expected) ** 2)
    if fit.spec.kind == "ratings":
        table["rmse"] = np.sqrt(sums.mean((observed - expected) ** 2))
        table["correlation"] = sums.correlation(observed, expected)
    else:
        predicted = (np.sign(expected - 0.5) + 1) / 2
        table["point_biserial"] = sums.correlation(observed, expected)
        table["phi"] = sums.correlation(observed, predicted)
        table["matching"] = sums.mean(observed * predicted + (1 - observed) * (1 - predicted))
    return pd.DataFrame(table, index=index)


def _log_likelihood(fit: Fit, by: str | None) -> Floats:
    if by is None:
        return np.array([fit.solution.llf])
    by_row = Objective(fit.structure, fit.solution.fine_rule).by_person(fit.parameters)
    return by_row[fit.problem.row]


class _Sums:
    """Weighted sums within groups."""

    def __init__(self, group: Ints, weights: Floats, count: int) -> None:
        self.group, self.weights, self.count = group, weights, count

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.group, self.weights * values, self.count).astype(float)

    def mean(self, values: Floats) -> Floats:
        return _ratio(self.total(values), self.total(np.ones(len(values))))

    def correlation(self, one: Floats, other: Floats) -> Floats:
        one, other = (values - self.mean(values)[self.group] for values in (one, other))
        spreads = self.mean(one**2), self.mean(other**2)
        varies = (spreads[0] > 1e-20) & (spreads[1] > 1e-20)
        return _ratio(self.mean(one * other), np.sqrt(spreads[0] * spreads[1]) * varies)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
