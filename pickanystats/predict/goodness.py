"""Measures of fit: DeSarbo & Hoffman (1986) eq. 19–20, DeSarbo & Cho (1989) eq. 19–21."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.families.measures import GroupSums
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_choice
from pickanystats.integrate.objective import Objective
from pickanystats.predict.given_pairs import expected_in_given_pairs
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import expected_answers
from pickanystats.tables.sparse import Entries


def fit_statistics(fit: Fit, by: str | None) -> pd.DataFrame:
    """Compare the answers with their predictions, overall or by person or object."""
    check_choice("by", by, (None, "person", "object"))
    family, response = fit.family, fit.problem.response
    answers, expected = _answers_and_predictions(fit)
    person, observed = answers.row, answers.values
    if by == "person":
        index = fit.persons.rename(by)
        sums = GroupSums(person, np.ones(len(person)), len(index))
    elif by is None:
        sums, index = GroupSums(0 * person, fit.problem.weights[person], 1), pd.Index(["overall"])
    else:
        person, objects, observed = family.by_object(response, answers.dense())
        expected = family.by_object(response, replace(answers, values=expected).dense())[2]
        index = fit.objects.rename(by)
        sums = GroupSums(objects, fit.problem.weights[person], len(index))

    table = {"nobs": sums.total(np.ones(len(observed)))}
    if by != "object":
        table["llf"] = _log_likelihood(fit, by)
    elif (log_prob := family.measure.log_prob(observed, expected)) is not None:
        table["llf"] = sums.total(log_prob)
    if "llf" in table:
        table["deviance"] = -2 * table["llf"]
    table["ssq"] = sums.total((observed - expected) ** 2)
    return pd.DataFrame(table | family.measure.statistics(observed, expected, sums), index=index)


def _answers_and_predictions(fit: Fit) -> tuple[Entries, Floats]:
    """Return the answers that were given, and the prediction of each."""
    family, response, posteriors = fit.family, fit.problem.response, PersonPosteriors.fitted(fit)
    plain_pairs = response.kind == "pairs" and fit.problem.situations is None
    if plain_pairs and (answers := response.entries).is_sparse:
        return answers, expected_in_given_pairs(posteriors, response)
    answers = Entries.of(family.observed(response))
    predictions = expected_answers(posteriors, family.questions(response))
    return answers, predictions[answers.row, answers.column]


def _log_likelihood(fit: Fit, by: str | None) -> Floats:
    if by is None:
        return np.array([fit.solution.llf])
    by_row = Objective(fit.structure, fit.solution.fine_rule).by_person(fit.parameters)
    return by_row[fit.problem.row]
