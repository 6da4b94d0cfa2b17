"""From a formula, a Dataset and options to a specification, a design and their labels."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, FormulaError, listing, suggestion
from pickanystats.formula.covariates import Covariates
from pickanystats.formula.parse import Formula
from pickanystats.formula.refusals import refuse_nonsense
from pickanystats.model.answers import Answers
from pickanystats.model.design import Design
from pickanystats.model.scale import RatingScale
from pickanystats.model.spec import Spec, specify
from pickanystats.problem.labelled import as_frame, coordinates_for
from pickanystats.problem.regressors import (
    Regressors,
    absorbs_object_shift,
    absorbs_person_shift,
)
from pickanystats.problem.sample import Sample
from pickanystats.problem.screening import Finding, screen
from pickanystats.tables.responses import Response, covariate_table, read_response

MOST_ORDINAL_LEVELS = 101
#: Each constant of a transform needs a step of the scale to determine it.
_FEWEST_STEPS = {"linear": 2, "power": 3}


@dataclass(frozen=True, eq=False)
class Problem:
    """A model posed on data.

    `response` and `weights` cover the persons who were kept, at the positions `kept` of
    `data`. `row` says which row of the `design` stands for each of them.
    """

    formula: Formula
    options: dict[str, Any]
    data: xr.Dataset
    spec: Spec
    response: Response
    kept: Ints
    weights: Floats
    design: Design
    row: Ints
    object_regressors: Regressors | None
    threshold_regressors: Regressors | None
    person_regressors: Regressors | None
    variance_labels: pd.Index | None
    findings: tuple[Finding, ...] = ()

    @property
    def nobs(self) -> int:
        """The number of judgments, counting a frequency weight as so many persons."""
        return round(self.design.frequencies @ self.design.answers.counts.sum(axis=1))

    def by_row(self, by_person: np.ndarray) -> np.ndarray:
        """Return the values of the first person behind each row of the design."""
        return by_person[np.unique(self.row, return_index=True)[1]]

    def with_answers(self, values: Floats, persons: Ints) -> "Problem":
        """Pose the same model on other answers, from unweighted copies of some `persons`."""
        response = replace(self.response, values=values, persons=pd.RangeIndex(len(persons)))
        ones = np.ones(len(persons))
        answers, scale = _answers(response, self.spec)
        design = replace(
            self.design.take(self.row[persons], ones * (answers.counts.sum(axis=1) > 0)),
            answers=answers,
            scale=scale,
            frequencies=ones,
            score_weights=ones,
        )
        design, row = design.merged()
        return replace(self, response=response, weights=ones, design=design, row=row, findings=())


def pose(
    formula: Formula, data: xr.Dataset, options: Mapping[str, Any], trust: bool = True
) -> Problem:
    """Check the formula and the options against the data, and build the design."""
    response = read_response(data, formula.response)
    levels = len(pd.unique(response.values[~np.isnan(response.values)]))
    spec = specify(formula, response.kind, options, levels)
    refuse_nonsense(spec, [*formula.options, *options])
    if spec.dim and data.attrs.get("anonymous"):
        raise DataError(
            "These pairs do not say who gave which answer, and a map needs that. "
            "Use dim=0, or give pa.paired the column of persons with person=."
        )
    with _explaining_broadcasts(data):
        sample = Sample.draw(formula, data, response, options, trust)
    response = sample.response
    answers, scale = _answers(response, spec)
    weights = sample.weights * (answers.counts.sum(axis=1) > 0)

    object_table = covariate_table(data, "object").reindex(response.objects)
    objects = thresholds = persons = None
    if formula.objects is not None:
        with _explaining_broadcasts(data):
            covariates = Covariates(formula.objects, object_table, "object", trust)
        objects, thresholds = _object_regressors(spec, covariates, sample.covariates, options)
    if sample.covariates is not None:
        persons = _person_regressors(spec, sample.covariates, weights, options)
    groups, variance_labels = _variance_groups(spec, object_table)

    survey = spec.weight_type == "survey"
    design = Design(
        answers,
        weights,
        frequencies=np.ones(len(weights)) if survey else sample.weights,
        score_weights=weights**2 if survey else weights,
        object_basis=objects.basis if objects and not spec.objects_fixed else None,
        threshold_basis=thresholds.basis if thresholds else None,
        person_basis=persons.basis if persons and not spec.persons_fixed else None,
        fixed_objects=_fixed(options, "fixed_objects", response.objects, objects, spec.dim),
        fixed_persons=_fixed(options, "fixed_persons", response.persons, persons, spec.dim),
        variance_groups=groups,
        scale=scale,
    )
    findings = (*sample.findings, *screen(spec, response, design))
    given = {k: as_frame(v, k).copy() if k.startswith("fixed") else v for k, v in options.items()}
    return Problem(
        formula,
        given,
        data.copy(deep=True),
        spec,
        response,
        sample.kept,
        sample.weights,
        *design.merged(),
        objects,
        thresholds,
        persons,
        variance_labels,
        findings,
    )


@contextmanager
def _explaining_broadcasts(data: xr.Dataset) -> Iterator[None]:
    """Say so if a covariate was not found because it lies on several dimensions."""
    try:
        yield
    except FormulaError as error:
        name = error._unknown_variable
        if name not in data.variables or data[name].ndim < 2:
            raise
        raise FormulaError(
            f"{name!r} varies over {' and '.join(map(str, data[name].dims))}, and a covariate "
            "must lie on person or on object alone. Dataset.where() spreads every variable "
            "like that: filter with data.sel(person=mask) instead."
        ) from None


def collect(response: Response, scale: RatingScale | None) -> Answers:
    """Return the answers in the form that the likelihood takes."""
    if response.first is not None and response.second is not None:
        ends = (response.first, response.second)
        return Answers.from_pairs(response.values, *ends, len(response.objects))
    return Answers.from_table(scale.flip(response.values) if scale else response.values)


def _answers(response: Response, spec: Spec) -> tuple[Answers, RatingScale | None]:
    scale = RatingScale.read(response.values, response.best) if spec.kind == "ratings" else None
    if scale and spec.transform == "ordinal" and len(scale.levels) > MOST_ORDINAL_LEVELS:
        raise DataError(
            f"The ratings take {len(scale.levels):,} distinct values, and transform='ordinal' "
            f"allows {MOST_ORDINAL_LEVELS}. Use transform='linear' or 'power', or round them."
        )
    if scale and scale.step and spec.transform in _FEWEST_STEPS and not spec.approximate:
        steps = round(scale.span / scale.step)
        if steps < _FEWEST_STEPS[spec.transform]:
            raise DataError(
                f"A scale of {steps + 1} points is too short to estimate the constants of "
                f"transform={spec.transform!r}. Use transform='ordinal'."
            )
    needs_variances = spec.variance not in ("split", "equal") or spec.transform == "identity"
    if scale and len(scale.levels) == 2 and needs_variances and not spec.approximate:
        option = "transform" if spec.transform == "identity" else "variance"
        raise DataError(
            f"Ratings with two values cannot reveal the variances that {option}="
            f"{getattr(spec, option)!r} needs. Leave it out, or read them with pa.pick_any."
        )
    return collect(response, scale), scale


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


def _object_regressors(
    spec: Spec, covariates: Covariates, persons: Covariates | None, options: Mapping[str, Any]
) -> tuple[Regressors | None, Regressors | None]:
    """Return the regressors of the objects' coordinates, and of their thresholds."""
    rows, alike = covariates.matrix, np.ones(len(covariates.matrix))
    centred = covariates.has_intercept and absorbs_object_shift(spec, persons)
    if spec.objects_fixed:
        centred = _lacks_intercept(covariates, options, "fixed_objects")
    coordinates = Regressors.build(covariates, rows, alike if centred else None)
    thresholds = Regressors.build(
        covariates, rows, alike if spec.kind == "pairs" else None, intercept=spec.kind == "ratings"
    )
    return coordinates if spec.dim else None, thresholds if spec.threshold == "object" else None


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


def _variance_groups(spec: Spec, table: pd.DataFrame) -> tuple[Ints | None, pd.Index | None]:
    if spec.variance in ("split", "equal"):
        return None, None
    if spec.variance == "object":
        return np.arange(len(table)), table.index
    if spec.variance not in table.columns:
        known = ["split", "equal", "object", *table.columns]
        raise FormulaError(
            f"variance={spec.variance!r} is neither a constraint nor an object variable. "
            + suggestion(spec.variance, known)
        )
    codes, levels = pd.factorize(table[spec.variance])
    if (codes < 0).any():
        raise DataError(
            f"{spec.variance!r} is missing for {listing(table.index[codes < 0])}, and variance= "
            "needs it. Give each object a level."
        )
    return codes, pd.Index(levels)
