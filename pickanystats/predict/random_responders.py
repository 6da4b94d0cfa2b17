"""Persons whose answers fit their own scores no better than random answers would.

Scores are estimated from the answers that they are judged by, so even random answers fit better
than chance. The cutoff therefore comes from random answers that are scored in the same way.
"""

from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataWarning, FormulaError, warn
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_count, check_level
from pickanystats.model.answers import Answers
from pickanystats.model.predictor import LinearPredictor
from pickanystats.parallel import progress_bar
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_mean
from pickanystats.predict.scores import centred_preferences, persons_differ, require_comparisons
from pickanystats.tables.responses import covariate_table

#: However small a group of persons, about so many of its simulated persons exceed its cutoff.
_LEAST_IN_TAIL = 5
#: If a larger share is flagged, the test probably cannot tell careful answers from random ones.
_MOST_PLAUSIBLE = 1 / 3


def flag_random(fit: Fit, alpha: float, n: int, seed: int, progress: bool | None) -> pd.DataFrame:
    """Return each person's `rlh`, `cutoff` and `flagged`. `Results.flag_random` explains them."""
    require_comparisons(fit, "flag_random()")
    check_level(alpha)
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    _require_own_scores(fit)
    problem, rng = fit.problem, np.random.default_rng(seed)
    fitted = PersonPosteriors.fitted(fit).one_row_each()
    rlh = _root_likelihood(fitted, centred_preferences(fit))

    cutoff, groups = np.full(len(rlh), np.nan), _groups(fit, fitted.structure.design.answers)
    with progress_bar(len(groups), "random answers", progress) as bar:
        for members in groups:
            count = max(ceil(n * len(members) / len(rlh)), ceil(_LEAST_IN_TAIL / alpha))
            simulated = _random_persons(fit, np.resize(rng.permutation(members), count), rng)
            eta = posterior_mean(simulated, lambda predictor: predictor.eta)
            null = _root_likelihood(simulated, eta)
            # With this method a further random person exceeds the cutoff with the chance alpha.
            cutoff[members] = np.quantile(null, 1 - alpha, method="weibull")
            bar.update(1)

    # Short questionnaires have few patterns of answers, so a person can tie with the cutoff.
    flagged = rlh <= cutoff * (1 + 1e-6)
    if (share := flagged.sum() / problem.response.answered.sum()) > _MOST_PLAUSIBLE:
        warn(
            f"flag_random() flags {share:.0%} of the persons. Probably each gave too few answers "
            "to tell careful ones from random ones, or the model misses how persons differ. Do "
            "not drop them on this evidence alone.",
            DataWarning,
        )
    columns = {"rlh": rlh, "cutoff": cutoff, "flagged": flagged}
    return pd.DataFrame(columns, fit.persons.rename("person"))


def _require_own_scores(fit: Fit) -> None:
    if fit.spec.persons_fixed:
        raise FormulaError(
            "flag_random() scores simulated persons by their answers, and this fit took its "
            "persons from fixed_persons=. Refit without it."
        )
    if not persons_differ(fit):
        raise FormulaError(
            "flag_random() needs scores that differ between persons, or it would take unusual "
            "tastes for random answers. Add a map, segments() or (1 | person:object)."
        )


def _groups(fit: Fit, answers: Answers) -> list[Ints]:
    """Group the persons who made equally many choices among equally many objects."""
    choices, offered = fit.family.count(answers), answers.meetings().sum(axis=1)
    group = np.unique(np.column_stack([choices, offered]), axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(group == number) for number in np.unique(group[choices > 0])]


def _random_persons(fit: Fit, persons: Ints, rng: np.random.Generator) -> PersonPosteriors:
    """Let stand-ins for some `persons` answer their tasks at random, and place them."""
    problem, family = fit.problem, fit.family
    response = problem.response.take(persons)
    indifferent = _with_eta(
        PersonPosteriors.fitted(fit), np.zeros((len(persons), len(fit.objects)))
    )
    drawn = family.draw(indifferent, family.questions(response), rng)[:, :, 0].T
    response = replace(response, values=np.where(np.isnan(response.values), np.nan, drawn))
    situations = problem.situations and problem.situations.take(persons)
    answers = situations.collect(family, response) if situations else family.collect(response)
    table = covariate_table(problem.data, "person").iloc[problem.kept[persons]]
    return PersonPosteriors.placed(fit, table.reset_index(drop=True), answers)


def _root_likelihood(persons: PersonPosteriors, eta: Floats) -> Floats:
    """Return the geometric mean of the chances of each person's choices, given their `eta`."""
    family, answers = persons.structure.family, persons.structure.design.answers.take(persons.row)
    log_prob = family.person_log_prob(_with_eta(persons, eta), family.batch(answers))[0][:, 0]
    choices = family.count(answers)
    return np.exp(log_prob / np.where(choices > 0, choices, np.nan))


def _with_eta(persons: PersonPosteriors, eta: Floats) -> LinearPredictor:
    """Return a predictor that has the fit's parameters, and this person × object `eta`."""
    structure = persons.structure
    parameters = structure.layout.for_persons(persons.parameters, slice(1))
    predictor = structure.predictor(parameters, np.zeros((1, 1, structure.n_latent)))
    predictor.eta = np.ascontiguousarray(eta.T)[:, :, None]
    return predictor
