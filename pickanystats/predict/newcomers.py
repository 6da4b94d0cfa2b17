"""Objects and persons that the fit never saw, placed on its map."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, DataWarning, listing, warn
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.parameter_table import coefficients, dimension_names
from pickanystats.integrate.integral import Integral
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule, single_node
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import BY_PERSON, Parameters
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.preconditioner import from_probes
from pickanystats.optimize.quadrature import Plan, posterior_rule
from pickanystats.predict.new_rows import as_table, encode_rows, refuse_unused, warn_of_far_places
from pickanystats.problem.labelled import rows_for
from pickanystats.problem.problem import collect
from pickanystats.tables.labels import match
from pickanystats.tables.responses import Response, covariate_table, read_response


class NewObjects:
    """New objects, placed by their covariates, or by columns ``dim1``, ``dim2`` and so on.

    Places beyond the fitted objects get a warning, unless they are a `grid` of our own.
    """

    def __init__(self, fit: Fit, given: object, grid: bool = False) -> None:
        self.fit, problem, spec = fit, fit.problem, fit.spec
        table = as_table(given, "object")
        self.labels = table.index
        axes = dimension_names(spec.dim)
        regressors = problem.object_regressors or problem.threshold_regressors
        bare = bool(axes) and set(axes) <= set(table.columns)
        self._places = self._design = self._threshold_design = self._thresholds = None
        if regressors and not (bare and not set(regressors.covariates.variables) <= set(table)):
            refuse_unused(table, regressors.covariates.variables, "their covariates place them")
            self._design = encode_rows(regressors, table, "object")
            if problem.threshold_regressors:
                self._threshold_design = problem.threshold_regressors.encode(table)
        elif bare:
            refuse_unused(table, [*axes, "threshold"], f"the map has dim={spec.dim}")
            places = rows_for(table[axes], table.index, "objects=")
            self._places = places @ fit.axes.T
            if not grid:
                warn_of_far_places(places, table.index, fit.shown["objects"])
            if "threshold" in table and spec.threshold != "object":
                raise DataError(
                    "objects= has a column 'threshold', and this model has no threshold for "
                    "each object. Leave the column out."
                )
            if "threshold" in table:
                self._thresholds = rows_for(table[["threshold"]], table.index, "objects=")[:, 0]
        else:
            raise DataError(
                "This fit has no objects(...) term, so covariates cannot place a new object. "
                "Refit with objects(...)" + (f", or give columns {listing(axes)}." if axes else ".")
            )
        self._like = self._variance_sources(table)

    @property
    def all_labels(self) -> pd.Index:
        """The present objects and then the new ones, which must differ from them."""
        taken = self.labels[match(self.labels, self.fit.objects) >= 0]
        if len(taken):
            raise DataError(
                f"The new objects {listing(taken)} have the labels of present ones. "
                "Give objects= an index with labels of its own."
            )
        return self.fit.objects.append(self.labels)

    def added_to(self, parameters: Parameters) -> Parameters:
        """Return the parameters with the new objects after the present ones."""
        fit, problem, count = self.fit, self.fit.problem, len(self.labels)
        new = {"objects": np.zeros((count, 0)) if self._places is None else self._places}
        if self._design is not None and problem.object_regressors:
            gamma = coefficients(fit, problem.object_regressors, parameters, "objects")
            new["objects"] = self._design @ gamma
        if self._threshold_design is not None and problem.threshold_regressors:
            effects = coefficients(fit, problem.threshold_regressors, parameters, "thresholds")
            new["thresholds"] = self._threshold_design @ effects
        elif "thresholds" in parameters:
            mean = np.full(count, parameters["thresholds"].mean())
            new["thresholds"] = mean if self._thresholds is None else self._thresholds
        if "variances" in parameters:
            variances = parameters["variances"]
            mean = np.tile(variances.mean(axis=0), (count, 1))
            new["variances"] = mean if self._like is None else variances[self._like]
        return parameters | {k: np.concatenate([parameters[k], rows]) for k, rows in new.items()}

    def _variance_sources(self, table: pd.DataFrame) -> Ints | None:
        """Return present objects that share each new one's variance, if a variable says so."""
        problem, name = self.fit.problem, self.fit.spec.variance
        groups = problem.design.variance_groups
        if groups is None or problem.variance_labels is None or name == "object":
            return None
        if name not in table and self._places is not None:
            return None
        level = match(table.get(name, [None]), problem.variance_labels)
        if (level < 0).any():
            raise DataError(
                f"variance={name!r} needs a column {name!r} for the new objects, with one of "
                f"the fitted levels {listing(problem.variance_labels)}."
            )
        return np.unique(groups, return_index=True)[1][level]


@dataclass(frozen=True)
class Audience:
    """Persons for whom to predict: their labels, their rows, and their posteriors' nodes."""

    labels: pd.Index
    row: Ints
    structure: Structure
    parameters: Parameters
    integral: Integral

    @classmethod
    def fitted(cls, fit: Fit) -> "Audience":
        """Return the persons of the fit."""
        return cls(fit.persons, fit.problem.row, fit.structure, fit.parameters, fit.integral)

    @classmethod
    def from_covariates(cls, fit: Fit, given: object) -> "Audience":
        """Return new persons of whom only the covariates are known."""
        if not fit.spec.person_terms:
            raise DataError(
                "This fit has no persons(...) term, so covariates cannot place a new person. "
                "Refit with persons(...), or give their answers with data=."
            )
        table, answers = as_table(given, "person"), fit.problem.design.answers
        nothing = type(answers.counts)((len(table), answers.counts.shape[1]))
        return cls.placed(fit, table.index, replace(answers, counts=nothing), _means(fit, table))

    @classmethod
    def from_answers(cls, fit: Fit, data: xr.Dataset) -> tuple["Audience", Response]:
        """Return new respondents, and their answers matched to the fit's objects."""
        response = _matched(fit, read_response(data, fit.problem.formula.response))
        means = _means(fit, covariate_table(data, "person")) if fit.spec.person_terms else None
        if fit.spec.persons_fixed and means is None:
            raise DataError(
                "This fit took its persons from fixed_persons=, so it cannot place new ones. "
                "Refit without it."
            )
        answers = collect(response, fit.problem.design.scale)
        return cls.placed(fit, response.persons, answers, means), response

    @classmethod
    def placed(
        cls, fit: Fit, labels: pd.Index, answers: Answers, means: Floats | None
    ) -> "Audience":
        """Place persons by their answers, holding all that the fit's persons share."""
        spec, weights = fit.spec, fit.problem.design.weights
        first, row = answers.patterns(means)
        answers, means = answers.take(first), None if means is None else means[first]
        parameters = dict(fit.parameters)
        for name in parameters.keys() & BY_PERSON:
            mean = np.average(parameters[name], axis=0, weights=weights)
            parameters[name] = np.repeat(mean[None], len(first), axis=0)
        if means is not None:
            parameters["persons"] = means
        asked = 1.0 * (answers.counts.sum(axis=1) > 0)
        design = replace(
            fit.problem.design,
            answers=answers,
            weights=asked if spec.joint else np.ones(len(first)),
            frequencies=asked,
            score_weights=asked,
            person_basis=means,
            fixed_persons=None,
            mean_threshold=float(parameters.get("person_thresholds", np.zeros(1))[0]),
        )
        centroid = spec.centroid if spec.centroid == "persons" else None
        structure = Structure(replace(spec, persons_fixed=False, centroid=centroid), design)
        free = structure.layout.pack(parameters)
        if spec.joint and structure.layout.n_own and asked.any():
            objective = Objective(structure, single_node(spec.dim))
            free = maximise(
                objective, free, from_probes(objective, free, hold_shared=True), 1e-5, 500
            ).free
        integral = structure.integral(_rule_for(fit, structure, free))
        return cls(labels, row, structure, structure.layout.expand(free), integral)


def _rule_for(fit: Fit, structure: Structure, free: Floats) -> Rule:
    """Use the fit's own rule where it reaches, so that new persons are treated like the old."""
    plan, parameters = fit.solution.plan, structure.layout.expand(free)
    if plan and not plan.adaptive and "persons" in parameters:
        reach = np.abs(fit.parameters["persons"]).max(axis=0)
        if (np.abs(parameters["persons"]) > reach + 1e-9).any():
            plan = Plan(plan.lattice, adaptive=True)
    if plan is None:
        return posterior_rule(structure, free)
    return plan.checking_rule(plan.rule(structure, parameters))


def _means(fit: Fit, table: pd.DataFrame) -> Floats:
    """Return Zα for new persons."""
    regressors = fit.problem.person_regressors
    assert regressors is not None
    alpha = coefficients(fit, regressors, fit.parameters, "persons")
    return encode_rows(regressors, table, "person") @ alpha


def _matched(fit: Fit, response: Response) -> Response:
    """Express new answers in the fit's own order of objects."""
    old = fit.problem.response
    if (response.kind, response.best) != (old.kind, old.best):
        raise DataError(
            f"data= holds {response.kind} with best={response.best!r}, and the fit was to "
            f"{old.kind} with best={old.best!r}. Read both with the same constructor."
        )
    position = match(response.objects, old.objects)
    if (position < 0).any():
        raise DataError(
            f"data= has the objects {listing(response.objects[position < 0])}, which the fit "
            f"never saw; it knows {listing(old.objects)}. Leave them out of data=."
        )
    if response.first is not None and response.second is not None:
        first, second = (
            np.where(e < 0, -1, position[e]) for e in (response.first, response.second)
        )
        return replace(response, objects=old.objects, first=first, second=second)
    low, high = np.nanmin(old.values), np.nanmax(old.values)
    if old.kind == "ratings" and ((response.values < low) | (response.values > high)).any():
        warn(
            f"data= has ratings outside the fitted range of {low:g} to {high:g}. They count as "
            "the nearest end of it. Check that both use the same scale.",
            DataWarning,
        )
        response = replace(response, values=np.clip(response.values, low, high))
    values = np.full((len(response.persons), len(old.objects)), np.nan)
    values[:, position] = response.values
    return replace(response, objects=old.objects, values=values)
