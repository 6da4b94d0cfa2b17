"""From a fit to draws of each person's most preferred objects."""

import numpy as np

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, DataWarning, FormulaError, counted, warn
from pickanystats.fitted.fit import Fit
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_predictors
from pickanystats.predict.scores import persons_differ
from pickanystats.reach.respondents import Respondents, label_order

#: The draws of all persons together. The standard error that they add is under a quarter point.
_DRAWS = 40_000
#: Objects with equal covariates have equal η. Noise of this size shares such ties out evenly.
_TIE_BREAK = 1e-9


def favourites(fit: Fit, top: int, seed: int) -> Respondents:
    """Return draws from the persons' posteriors, each reached by its `top` objects."""
    _check(fit, top)
    weights = fit.problem.weights
    kept = (weights > 0) & fit.problem.response.answered
    draws, columns = -(-_DRAWS // int(kept.sum())), label_order(fit.objects)
    reached = _draw(fit, top, draws, np.random.default_rng(seed))[kept][:, :, columns]
    person = np.arange(len(reached)).repeat(draws)
    rows = reached.reshape(len(person), -1)
    return Respondents(rows, weights[kept][person], fit.objects[columns], person)


def _check(fit: Fit, top: int) -> None:
    if way := fit.spec.third_way:
        raise FormulaError(
            f"pa.turf does not apply to a fit of three-way picks. It takes the picks of one {way}, "
            f"as from data.sel({way}=...), or a fit to those."
        )
    if top >= len(fit.objects):
        raise DataError(
            f"With top={top}, each of the {counted(len(fit.objects), 'object')} reaches everyone. "
            "Lower top=."
        )
    if not persons_differ(fit):
        raise FormulaError(
            "pa.turf needs a fit in which persons differ in what they prefer, and here all have "
            "the same favourites. Add a map, or for pairs and best-worst tasks (1 | person:object)."
        )
    if fit.spec.has_classes and not fit.spec.person_effects:
        warn(
            "In this fit all persons of a segment have the same favourites, so a few objects seem "
            "to reach everyone. For reach, fit a map, or add (1 | person:object).",
            DataWarning,
        )


def _draw(fit: Fit, top: int, draws: int, rng: np.random.Generator) -> Bools:
    """Return whether each object is among the `top`, as person × draw × object."""
    blocks = []
    with single_threaded_blas():
        for _, weights, predictor in posterior_predictors(
            PersonPosteriors.fitted(fit).one_row_each()
        ):
            by_person = np.broadcast_to(predictor.eta, (len(fit.objects), *weights.shape))
            eta = by_person[:, np.arange(len(weights))[:, None], _resample(weights, draws, rng)]
            eta = np.moveaxis(eta, 0, 2) + _TIE_BREAK * rng.random((len(weights), draws, len(eta)))
            blocks.append(eta >= np.partition(eta, -top, axis=2)[:, :, -top, None])
    return np.concatenate(blocks)


def _resample(weights: Floats, draws: int, rng: np.random.Generator) -> Ints:
    """Draw nodes for each person by their weights, one from each of `draws` equal strata."""
    quantiles = (np.arange(draws) + rng.random((len(weights), draws))) / draws
    totals = weights.cumsum(axis=1)
    return np.array([np.searchsorted(t, q * t[-1]) for t, q in zip(totals, quantiles, strict=True)])
