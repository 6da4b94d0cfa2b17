"""From a formula, a Dataset and options to a specification, a design and their labels."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, DataWarning, Finding, FormulaError, listing
from pickanystats.families.family import Family
from pickanystats.families.registry import choose_family
from pickanystats.formula.covariates import Covariates
from pickanystats.formula.parse import Formula
from pickanystats.model.design import Design
from pickanystats.model.spec import Spec
from pickanystats.model.terms import terms_of
from pickanystats.problem.answer_regressors import AnswerRegressors, AnswerSample
from pickanystats.problem.labelled import as_frame, coordinates_for
from pickanystats.problem.linkage import unlinked_blocks
from pickanystats.problem.object_effects import with_object_effects
from pickanystats.problem.regressors import (
    Regressors,
    absorbs_object_shift,
    absorbs_person_shift,
)
from pickanystats.problem.sample import Sample
from pickanystats.problem.screening import screen
from pickanystats.problem.situations import Situations
from pickanystats.problem.three_way import with_third_way
from pickanystats.problem.variables import term_variables
from pickanystats.problem.weights import weight_checks
from pickanystats.tables.responses import ResponseTable, covariate_table, read_response
from pickanystats.tables.sparse import snapshot


@dataclass(frozen=True, eq=False)
class Problem:
    """A model posed on data.

    `response` and `weights` cover the persons who were kept, at the positions `kept` of
    `data`. `row` says which row of the `design` stands for each of them.
    """

    formula: Formula
    options: dict[str, Any]
    data: xr.Dataset
    family: Family
    response: ResponseTable
    kept: Ints
    weights: Floats
    design: Design
    row: Ints
    object_regressors: Regressors | None
    threshold_regressors: Regressors | None
    person_regressors: Regressors | None
    findings: tuple[Finding, ...] = ()
    #: With their intercept, which the design's basis lacks.
    membership_regressors: Regressors | None = None
    #: The formula's plain terms, and their values for the persons of the response.
    answer_regressors: AnswerRegressors | None = None
    situations: Situations | None = None

    @property
    def spec(self) -> Spec:
        """The model."""
        return self.family.spec

    @property
    def regressors(self) -> dict[str, Regressors]:
        """The covariates of each parameter that has any."""
        found = {
            "objects": self.object_regressors,
            "thresholds": self.threshold_regressors,
            "persons": self.person_regressors if self.spec.dim else None,
            "level_means": self.person_regressors if self.spec.random_intercept else None,
            "class_effects": self.threshold_regressors if self.spec.has_classes else None,
            "membership": self.membership_regressors,
        }
        return {name: regressors for name, regressors in found.items() if regressors}

    @property
    def has_separated_effects(self) -> bool:
        """Whether a covariate of the answers predicts some of them perfectly."""
        return any(finding.name == "separation" for finding in self.findings)

    @property
    def nobs(self) -> int:
        """The number of judgments, counting a frequency weight as so many persons."""
        return round(float(self.design.frequencies @ self.family.count(self.design.answers)))

    def by_row(self, by_person: np.ndarray) -> np.ndarray:
        """Return the values of the first person behind each row of the design."""
        return by_person[np.unique(self.row, return_index=True)[1]]

    def variant(
        self, keeps: Callable[[str, Any], bool], among: Ints | None = None, **terms: Any
    ) -> "Problem":
        """Pose the model with other `terms`, and only the options that it `keeps`.

        It has the persons who were kept, or those at the positions `among`.
        """
        typed, options = (
            {name: value for name, value in each.items() if keeps(name, value)}
            for each in (self.formula.options, self.options)
        )
        data = self.data.isel(person=self.kept if among is None else among)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            return pose(replace(self.formula, options=typed, **terms), data, options)

    def with_answers(self, values: Floats, persons: Ints) -> "Problem":
        """Pose the same model on other answers, from unweighted copies of some `persons`."""
        response = replace(self.response, values=values, persons=pd.RangeIndex(len(persons)))
        ones = np.ones(len(persons))
        family = self.family.for_answers(response)
        situations = self.situations and self.situations.take(persons)
        answers = situations.collect(family, response) if situations else family.collect(response)
        design = replace(
            self.design.take(self.row[persons], ones * (answers.counts.sum(axis=1) > 0)),
            answers=answers,
            frequencies=ones,
            score_weights=ones,
        )
        design, row = design.merged()
        return replace(
            self,
            family=family,
            response=response,
            weights=ones,
            design=design,
            row=row,
            findings=(),
            situations=situations,
        )


def pose(
    formula: Formula, data: xr.Dataset, options: Mapping[str, Any], trust: bool = True
) -> Problem:
    """Check the formula and the options against the data, and build the design."""
    response = read_response(data, formula.response, three_way=True)
    family_type, spec = choose_family(formula, options, response)
    if (spec.dim or spec.persons_vary or spec.has_classes) and data.attrs.get("anonymous"):
        raise DataError(
            "These data do not say who gave which answer, which a map, segments and a person's "
            "random effects need. Use plain dim=0, or name the column of persons with person=."
        )
    with _explaining_broadcasts(data):
        sample = Sample.draw(formula, data, response, options, trust)
    response, plain = sample.response, None
    if formula.plain is not None:
        kept, compares = data.isel(person=sample.kept), family_type.is_comparative
        plain = AnswerSample.draw(formula.plain, kept, response, compares, trust)
        response = plain.slots.response
    object_table = covariate_table(data, "object").reindex(response.object_of_item)
    person_table = covariate_table(data, "person").iloc[sample.kept]
    family = family_type.of(spec, response, object_table)
    answers = family.collect(response)
    weights = sample.weights * (answers.counts.sum(axis=1) > 0)

    objects = thresholds = persons = None
    if formula.objects is not None or spec.object_effects:
        with _explaining_broadcasts(data):
            covariates = Covariates(formula.objects or "1", object_table, "object", trust)
        objects, thresholds = _object_regressors(family, covariates, sample.covariates, options)
    if sample.covariates is not None:
        persons = _person_regressors(spec, sample.covariates, weights, options)
    membership, membership_basis = _membership(sample.membership, weights)

    survey = spec.weight_type == "survey"
    design = Design(
        answers,
        weights,
        frequencies=np.ones(len(weights)) if survey else sample.weights,
        score_weights=weights**2 if survey else weights,
        object_basis=objects.basis if objects and not spec.objects_fixed else None,
        threshold_basis=thresholds.basis if thresholds else None,
        person_basis=persons.basis if persons and not spec.persons_fixed else None,
        membership_basis=membership_basis,
        fixed_objects=_fixed(options, "fixed_objects", response.objects, objects, spec.dim),
        fixed_persons=_fixed(options, "fixed_persons", response.persons, persons, spec.dim),
        object_variables=term_variables(spec, object_table, "object"),
        person_variables=term_variables(spec, person_table, "person"),
    )
    if spec.object_effects:
        design = with_object_effects(family, design)
    if spec.third_way:
        design = with_third_way(spec, design, response)
    for term in terms_of(spec, design):
        term.check_identified()
    findings = (*sample.findings, *screen(family, response, design))
    regressors = situations = None
    if plain:
        design, regressors, situations, found = plain.added_to(design, family, sample.covariates)
        findings += found
    findings += tuple(weight_checks(family, response, design, options))
    findings += tuple(unlinked_blocks(family, design, response.objects))
    given = {k: as_frame(v, k).copy() if k.startswith("fixed") else v for k, v in options.items()}
    return Problem(
        formula,
        given,
        snapshot(data),
        family,
        response,
        sample.kept,
        sample.weights,
        *design.merged(),
        objects,
        thresholds,
        persons,
        findings,
        membership_regressors=membership,
        answer_regressors=regressors,
        situations=situations,
    )


@contextmanager
def _explaining_broadcasts(data: xr.Dataset) -> Iterator[None]:
    """Say so if a covariate was not found because it lies on several dimensions."""
    try:
        yield
    except FormulaError as error:
        name = error.unknown_variable
        if name not in data.variables or data[name].ndim < 2:
            raise
        raise FormulaError(
            f"{name!r} varies over {' and '.join(map(str, data[name].dims))}, and a covariate "
            "must lie on person or on object alone to stand inside objects() or persons(). A "
            f"covariate of the answers is a term of its own: add '+ {name}'. Dataset.where() "
            "spreads every variable like that: filter with data.sel(person=mask) instead."
        ) from None


def _lacks_intercept(covariates: Covariates, options: Mapping[str, Any], name: str) -> bool:
    """Whether given coefficients come from a fit that dropped the intercept."""
    return covariates.has_intercept and "Intercept" not in as_frame(options[name], name).index


def _person_regressors(
    spec: Spec, covariates: Covariates, weights: Floats, options: Mapping[str, Any]
) -> Regressors:
    centred = absorbs_person_shift(spec) and (covariates.has_intercept or not spec.joint)
    if spec.persons_fixed:
        centred = _lacks_intercept(covariates, options, "fixed_persons")
    return Regressors.build(covariates, covariates.matrix, weights if centred else None)


def _membership(
    covariates: Covariates | None, weights: Floats
) -> tuple[Regressors | None, Floats | None]:
    """Return the regressors of a person's segment, and a basis of their centred columns."""
    if covariates is None:
        return None, None
    if not covariates.has_intercept:
        raise FormulaError(
            f"membership({covariates.terms}) has no intercept, and the segments' shares need one. "
            "Leave out the '0 +' or '- 1'."
        )
    centred = Regressors.build(covariates, covariates.matrix, weights)
    return Regressors.build(covariates, covariates.matrix, None), centred.basis


def _object_regressors(
    family: Family, covariates: Covariates, persons: Covariates | None, options: Mapping[str, Any]
) -> tuple[Regressors | None, Regressors | None]:
    """Return the regressors of the objects' coordinates, and of their thresholds."""
    spec, rows, alike = family.spec, covariates.matrix, np.ones(len(covariates.matrix))
    centred = covariates.has_intercept and absorbs_object_shift(family, persons)
    centred |= spec.object_effects and spec.centres_objects
    # Random effects need no covariate, and then leave none to report if their mean is absorbed.
    bare = spec.object_effects and not spec.object_terms
    coordinates = thresholds = None
    if spec.dim and not (bare and (centred or spec.objects_fixed)):
        if spec.objects_fixed:
            centred = _lacks_intercept(covariates, options, "fixed_objects")
        coordinates = Regressors.build(covariates, rows, alike if centred else None)
    if spec.threshold == "object" and not (bare and family.is_comparative):
        centre_by = alike if family.is_comparative else None
        thresholds = Regressors.build(covariates, rows, centre_by, intercept=bool(spec.transform))
    return coordinates, thresholds


def _fixed(
    options: Mapping[str, Any], name: str, labels: pd.Index, regressors: Regressors | None, dim: int
) -> Floats | None:
    """Return the given points: coordinates, or with covariates their coefficients' product."""
    if name not in options:
        return None
    if regressors is None:
        return coordinates_for(options[name], labels, dim, name)
    place = f"{name}, which holds coefficients when the formula has {name[6:]}(...),"
    coefficients = coordinates_for(options[name], regressors.columns, dim, place)
    unused = as_frame(options[name], name).index.difference(regressors.columns)
    if len(unused):
        raise DataError(
            f"{name} has coefficients for {listing(unused)}, which the formula lacks. "
            f"Add them to {name[6:]}(...), or drop those rows."
        )
    return regressors.matrix @ coefficients
