"""Expected answers, given each person's own answers."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.families.cells import Questions
from pickanystats.fitted.fit import Fit
from pickanystats.integrate.integral import exponentiate
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.terms.random_intercept import intercepts_at
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.in_situations import expected_in_situations
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.person_posteriors import PersonPosteriors

#: Takes a predictor, and returns any number of values for each person and point.
Reading = Callable[[LinearPredictor], Floats]


def posterior_predictors(
    posteriors: PersonPosteriors, shown: Parameters | None = None
) -> Iterator[tuple[slice, Floats, LinearPredictor]]:
    """Yield some rows, their posterior weights (n × Q), and η at their nodes, which they may share.

    `shown` holds the objects to read, if they are not the fitted ones.
    """
    structure, predictor = posteriors.structure, None
    for block in structure.integral(posteriors.rule).blocks(posteriors.parameters):
        if predictor is None or block.points is not predictor.points:
            local = structure.layout.for_persons(shown or posteriors.parameters, block.rows)
            predictor = structure.predictor(local, block.points)
        weights = block.log_joint
        weights /= exponentiate(weights)[0][:, None]
        yield block.rows, weights, predictor


def posterior_readings(
    posteriors: PersonPosteriors, reading: Reading, shown: Parameters | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Yield posterior weights (n × Q) with the values at their nodes (m × n or 1 × Q)."""
    last, values = None, np.zeros(0)
    for _, weights, predictor in posterior_predictors(posteriors, shown):
        if predictor is not last:
            last, values = predictor, reading(predictor)
        yield weights, values


def average(weights: Floats, values: Floats) -> Floats:
    """Return each person's mean (n × m) of the values at their nodes."""
    if values.shape[1] == 1:
        return weights @ values[:, 0].T
    return np.einsum("nq,mnq->nm", weights, values)


def posterior_mean(
    posteriors: PersonPosteriors, reading: Reading, shown: Parameters | None = None
) -> Floats:
    """Return the mean reading of each person."""
    with single_threaded_blas():
        means = [average(*block) for block in posterior_readings(posteriors, reading, shown)]
    return np.concatenate(means)[posteriors.row]


def random_intercepts(fit: Fit) -> Floats | None:
    """Return the posterior mean of each person's random intercept, if the model has one."""
    if not fit.spec.random_intercept:
        return None
    return intercepts_at(fit.posterior.latent()[0], fit.parameters)[fit.problem.row]


def expected_answers(
    posteriors: PersonPosteriors, questions: Questions, shown: Parameters | None = None
) -> Floats:
    """Return the expected answers, person × question."""
    family = posteriors.structure.family
    if situations := posteriors.situations:
        blocks = posterior_predictors(posteriors.one_row_each())
        with single_threaded_blas():
            expected = expected_in_situations(family, situations, questions, blocks)
    elif questions.values is None:
        expected = posterior_mean(posteriors, lambda each: family.expected(each, questions), shown)
    else:
        shown = shown and posteriors.structure.layout.for_persons(shown, posteriors.row)
        blocks = posterior_predictors(posteriors.one_row_each(), shown)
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
    _refuse_without_covariates(fit, objects, persons, pairs)
    source, response = fit.problem.data, fit.problem.response
    if data is not None:
        source, (posteriors, response) = data, PersonPosteriors.from_answers(fit, data)
    elif persons is not None:
        posteriors = PersonPosteriors.from_covariates(fit, persons)
        nothing = np.full((len(posteriors.labels), response.values.shape[1]), np.nan)
        response = replace(response, values=nothing, persons=posteriors.labels)
    else:
        posteriors = PersonPosteriors.fitted(fit)
    new = None if objects is None else NewObjects(fit, objects)
    shown = new.added_to(posteriors.parameters) if new else None

    layout = fit.family.arrange(response, source, new and new.labels, pairs)
    expected = expected_answers(posteriors, layout.questions, shown)
    return xr.DataArray(
        expected.reshape(len(expected), *layout.sizes.values()),
        coords={"person": posteriors.labels.rename("person"), **layout.coords},
        dims=("person", *layout.sizes),
        name=fit.problem.formula.response,
    )


def _refuse_without_covariates(fit: Fit, objects: object, persons: object, pairs: object) -> None:
    """Refuse to predict answers whose covariates no argument gives."""
    if (situations := fit.problem.situations) is None:
        return
    for name, given, remedy in (
        ("objects", objects, "Use shares(objects=), with a column for each covariate."),
        ("persons", persons, "Give them in a Dataset, with data=."),
        ("pairs", pairs if situations.by_side else None, "Give them in a Dataset, with data=."),
    ):
        if given is not None:
            raise ValueError(
                f"predict({name}=) does not say what {fit.problem.formula.plain!r} would be for "
                f"those answers. {remedy}"
            )
