"""Expected answers, given each person's own answers."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.families.cells import Questions
from pickanystats.fitted.fit import Fit
from pickanystats.integrate.integral import exponentiate
from pickanystats.model.components.level import levels
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.audience import Audience
from pickanystats.predict.new_objects import NewObjects

#: Takes a predictor, and returns any number of values for each person and point.
Reading = Callable[[LinearPredictor], Floats]


def posterior_predictors(
    audience: Audience, shown: Parameters | None = None
) -> Iterator[tuple[slice, Floats, LinearPredictor]]:
    """Yield some rows, their posterior weights (n × Q), and η at their nodes, which they may share.

    `shown` holds the objects to read, if they are not the fitted ones.
    """
    structure, predictor = audience.structure, None
    for block in structure.integral(audience.rule).blocks(audience.parameters):
        if predictor is None or block.points is not predictor.points:
            local = structure.layout.for_persons(shown or audience.parameters, block.rows)
            predictor = structure.predictor(local, block.points)
        weights = block.log_joint
        weights /= exponentiate(weights)[0][:, None]
        yield block.rows, weights, predictor


def posterior_readings(
    audience: Audience, reading: Reading, shown: Parameters | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Yield posterior weights (n × Q) with the values at their nodes (m × n or 1 × Q)."""
    last, values = None, np.zeros(0)
    for _, weights, predictor in posterior_predictors(audience, shown):
        if predictor is not last:
            last, values = predictor, reading(predictor)
        yield weights, values


def average(weights: Floats, values: Floats) -> Floats:
    """Return each person's mean (n × m) of the values at their nodes."""
    if values.shape[1] == 1:
        return weights @ values[:, 0].T
    return np.einsum("nq,mnq->nm", weights, values)


def posterior_mean(audience: Audience, reading: Reading, shown: Parameters | None = None) -> Floats:
    """Return the mean reading of each person."""
    with single_threaded_blas():
        means = [average(*block) for block in posterior_readings(audience, reading, shown)]
    return np.concatenate(means)[audience.row]


def person_levels(fit: Fit) -> Floats:
    """Return the posterior mean of each person's level."""
    return levels(fit.posterior.latent(fit.parameters)[0], fit.parameters)[fit.problem.row]


def expected_answers(
    audience: Audience, questions: Questions, shown: Parameters | None = None
) -> Floats:
    """Return the expected answers, person × question."""
    family = audience.structure.family
    if questions.values is None:
        expected = posterior_mean(audience, lambda each: family.expected(each, questions), shown)
    else:
        shown = shown and audience.structure.layout.for_persons(shown, audience.row)
        blocks = posterior_predictors(audience.one_row_each(), shown)
        with single_threaded_blas():
            expected = np.concatenate(
                [
                    family.expected_by_person(p, w, questions.of_persons(rows))
                    for rows, w, p in blocks
                ]
            )
    expected[:, questions.object < 0] = np.nan
    return expected


def predict(
    fit: Fit, objects: object, persons: object, pairs: object, data: xr.Dataset | None
) -> xr.DataArray:
    """Return labelled predictions. `Results.predict` explains the arguments."""
    if persons is not None and data is not None:
        raise ValueError("Give new persons either as persons= or as data=, not both.")
    source, response = fit.problem.data, fit.problem.response
    if data is not None:
        source, (audience, response) = data, Audience.from_answers(fit, data)
    elif persons is not None:
        audience = Audience.from_covariates(fit, persons)
        nothing = np.full((len(audience.labels), response.values.shape[1]), np.nan)
        response = replace(response, values=nothing, persons=audience.labels)
    else:
        audience = Audience.fitted(fit)
    new = None if objects is None else NewObjects(fit, objects)
    shown = new.added_to(audience.parameters) if new else None

    layout = fit.family.arrange(response, source, new and new.labels, pairs)
    expected = expected_answers(audience, layout.questions, shown)
    return xr.DataArray(
        expected.reshape(len(expected), *layout.sizes.values()),
        coords={"person": audience.labels.rename("person"), **layout.coords},
        dims=("person", *layout.sizes),
        name=fit.problem.formula.response,
    )
