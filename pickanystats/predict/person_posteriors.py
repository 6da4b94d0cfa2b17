"""The persons for whom to predict: those of the fit, or new ones placed on its map."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients
from pickanystats.fitted.segments import membership_coefs, sizes
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.preconditioner import from_probes
from pickanystats.optimize.quadrature import posterior_rule
from pickanystats.predict.new_rows import as_table, encode_rows
from pickanystats.problem.situations import Situations
from pickanystats.problem.variables import term_variables
from pickanystats.tables.labels import match
from pickanystats.tables.responses import ResponseTable, covariate_table, read_response


@dataclass(frozen=True)
class PersonPosteriors:
    """Persons for whom to predict: their labels, their rows, and their posteriors' nodes."""

    labels: pd.Index
    row: Ints
    structure: Structure
    parameters: Parameters
    rule: Rule
    #: Each person's covariates of the answers, if the formula has plain terms.
    situations: Situations | None = None

    @classmethod
    def fitted(cls, fit: Fit) -> "PersonPosteriors":
        """Return the persons of the fit."""
        placed = fit.structure, fit.parameters, fit.posterior_rule
        return cls(fit.persons, fit.problem.row, *placed, fit.problem.situations)

    def one_row_each(self) -> "PersonPosteriors":
        """Return the same persons, with none sharing a row."""
        structure, row = self.structure, self.row
        if np.array_equal(row, np.arange(structure.design.n_persons)):
            return self
        apart = structure.with_design(structure.design.take(row))
        parameters = structure.layout.for_persons(self.parameters, row)
        return PersonPosteriors(
            self.labels,
            np.arange(len(row)),
            apart,
            parameters,
            self.rule.take(row),
            self.situations,
        )

    @classmethod
    def from_covariates(cls, fit: Fit, given: object) -> "PersonPosteriors":
        """Return new persons of whom only the covariates are known."""
        if not (fit.spec.person_terms or fit.spec.membership_terms):
            raise DataError(
                "This fit has no persons(...) term or membership(...) term, so covariates cannot "
                "place a new person. Refit with one, or give their answers with data=."
            )
        table, answers = as_table(given, "person"), fit.problem.design.answers
        nothing = type(answers.counts)((len(table), answers.counts.shape[1]))
        return cls.placed(fit, table, replace(answers, counts=nothing))

    @classmethod
    def from_answers(cls, fit: Fit, data: xr.Dataset) -> tuple["PersonPosteriors", ResponseTable]:
        """Return new respondents, and their answers matched to the fit's objects."""
        response, situations = matched_answers(fit, data)
        if fit.spec.persons_fixed and not fit.spec.person_terms:
            raise DataError(
                "This fit took its persons from fixed_persons=, so it cannot place new ones. "
                "Refit without it."
            )
        table = covariate_table(data, "person").set_axis(response.persons)
        family = fit.family
        answers = situations.collect(family, response) if situations else family.collect(response)
        return replace(cls.placed(fit, table, answers), situations=situations), response

    @classmethod
    def placed(cls, fit: Fit, table: pd.DataFrame, answers: Answers) -> "PersonPosteriors":
        """Place persons by their covariates and answers, holding all that persons share."""
        spec, weights = fit.spec, fit.problem.design.weights
        means = _means(fit, table) if spec.person_terms else None
        variables = term_variables(spec, table, "person")
        odds = _segment_odds(fit, table, answers) if spec.membership_terms else None
        first, row = answers.patterns(means, odds, *variables.values())
        answers, means = answers.take(first), None if means is None else means[first]
        parameters = dict(fit.parameters)
        for name in fit.layout.named("person"):
            mean = np.average(parameters[name], axis=0, weights=weights)
            parameters[name] = np.repeat(mean[None], len(first), axis=0)
        if means is not None:
            parameters |= fit.structure.population.prior(fit.parameters).split(means, parameters)
        if odds is not None:
            parameters["membership"] = odds = odds[first]
        asked = 1.0 * (answers.counts.sum(axis=1) > 0)
        design = replace(
            fit.problem.design,
            answers=answers,
            weights=asked if spec.joint else np.ones(len(first)),
            frequencies=asked,
            score_weights=asked,
            person_basis=means,
            membership_basis=odds,
            fixed_persons=None,
            person_variables={name: values[first] for name, values in variables.items()},
            mean_threshold=float(parameters.get("person_thresholds", np.zeros(1))[0]),
        )
        centroid = spec.centroid if spec.centroid == "persons" else None
        structure = fit.structure.with_spec(design, persons_fixed=False, centroid=centroid)
        theta = structure.layout.pack(parameters)
        if structure.layout.n_own and asked.any():
            objective = Objective(structure, single_node(spec.dim))
            theta = maximise(
                objective, theta, from_probes(objective, theta, hold_shared=True), 1e-5, 500
            ).theta
        rule = _rule_for(fit, structure, theta)
        return cls(table.index, row, structure, structure.layout.expand(theta), rule)


def _rule_for(fit: Fit, structure: Structure, theta: Floats) -> Rule:
    """Use the fit's own rule where it reaches, so that new persons are treated like the old."""
    plan, parameters = fit.solution.plan, structure.layout.expand(theta)
    means, fitted = (structure.population.prior(p).means for p in (parameters, fit.parameters))
    if plan and means is not None and fitted is not None:
        beyond = bool((np.abs(means) > np.abs(fitted).max(axis=0) + 1e-9).any())
        plan = replace(plan, adaptive=plan.adaptive or beyond)
    if plan is None:
        return posterior_rule(structure, theta)
    return plan.checking_rule(plan.rule(structure, parameters))


def _means(fit: Fit, table: pd.DataFrame) -> Floats:
    """Return the means of new persons' priors: Zα, and Zδ for a random intercept."""
    regressors = fit.problem.person_regressors
    assert regressors is not None
    names = [name for name, each in fit.problem.regressors.items() if each is regressors]
    effects = np.hstack([coefficients(fit, fit.parameters, name) for name in names])
    return encode_rows(regressors, table, "person") @ effects


def _segment_odds(fit: Fit, table: pd.DataFrame, answers: Answers) -> Floats:
    """Return what new persons' covariates add to their log odds of each segment against the first.

    Those who answered, but lack a covariate, start from the segments' shares of all persons.
    """
    regressors = fit.problem.membership_regressors
    assert regressors is not None
    covariates, answered = regressors.covariates, answers.counts.sum(axis=1) > 0
    lacking = table.reindex(columns=covariates.variables).isna().any(axis=1).to_numpy() & answered
    odds = np.tile(np.log(sizes(fit)), (len(table), 1))
    if lacking.any():
        warn(
            f"membership({covariates.terms}) is missing for the new persons "
            f"{listing(table.index[lacking])}, so their segments follow from their answers alone.",
            DataWarning,
        )
    if not lacking.all():
        odds[~lacking] = encode_rows(regressors, table[~lacking], "person") @ membership_coefs(fit)
    odds -= fit.parameters["log_shares"]
    return odds - odds[:, :1]


def matched_answers(fit: Fit, data: xr.Dataset) -> tuple[ResponseTable, Situations | None]:
    """Return the answers of `data=` in the fit's order of objects, and any covariates of theirs."""
    name, three_way = fit.problem.formula.response, bool(fit.spec.third_way)
    response = _matched(fit, read_response(data, name, three_way))
    if (regressors := fit.problem.answer_regressors) is None:
        return response, None
    return regressors.for_new(data, response, fit.family.is_comparative)


def _matched(fit: Fit, response: ResponseTable) -> ResponseTable:
    """Express new answers in the fit's own order of objects."""
    old = fit.problem.response
    if (response.kind, response.best) != (old.kind, old.best):
        raise DataError(
            f"data= holds {response.kind} with best={response.best!r}, and the fit was to "
            f"{old.kind} with best={old.best!r}. Read both with the same constructor."
        )
    if response.third_way != old.third_way:
        raise DataError(f"data= must hold {fit.family.words.answers}, as the fit's own data do.")
    position = match(response.objects, old.objects)
    if (position < 0).any():
        raise DataError(
            f"data= has the objects {listing(response.objects[position < 0])}, which the fit "
            f"never saw; it knows {listing(old.objects)}. Leave them out of data=."
        )
    return fit.family.within_fit(response.among(old.objects, position), old)
