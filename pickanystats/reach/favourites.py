"""From a fit to draws of each person's most preferred objects."""

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import DataError, DataWarning, FormulaError, counted, warn
from pickanystats.fitted.fit import Fit
from pickanystats.model.spec import PERSON_OBJECT_EFFECTS
from pickanystats.parallel import single_threaded_blas
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import posterior_predictors
from pickanystats.predict.scores import persons_differ
from pickanystats.reach.respondents import Respondents, label_order

#: The draws of all persons together. The standard error that they add is under a quarter point.
_DRAWS = 40_000
#: Objects with equal covariates have equal η. Noise of this size shares such ties out evenly.
_TIE_BREAK = 1e-9
#: A favourite's share may exceed the observed one by this, beyond sampling error, unremarked.
_LEAST_EXCESS = 0.05


def favourites(fit: Fit, top: int, seed: int) -> Respondents:
    """Return draws from the persons' posteriors, each reached by its `top` objects."""
    _check(fit, top)
    weights = fit.problem.weights
    kept = (weights > 0) & fit.problem.response.answered
    draws, columns = -(-_DRAWS // int(kept.sum())), label_order(fit.objects)
    ranks = _draw_ranks(fit, draws, np.random.default_rng(seed))[kept].reshape(-1, len(columns))
    weights = weights[kept].repeat(draws)
    if cause := _overstatement(fit, weights @ (ranks == 0) / weights.sum(), int(kept.sum())):
        warn(f"The reach may be too high, because {cause}", DataWarning)
    return Respondents(ranks[:, columns] < top, weights, fit.objects[columns])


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


def _overstatement(fit: Fit, firsts: Floats, persons: int) -> str | None:
    """Say why the reach may be too high, if tastes may vary more than the model lets them.

    `firsts` is the share of the persons whose favourite each object is, under the fit.
    """
    if PERSON_OBJECT_EFFECTS in fit.spec.person_effects:
        return None
    remedy = "Pass the answers themselves to pa.turf."
    if fit.family.repeats_objects:
        remedy = "Add (1 | person:object)."
    if fit.spec.has_classes:
        return f"all persons of a segment have the same favourites in this fit. {remedy}"
    if fit.family.repeats_objects:
        if fit.spec.dim >= len(fit.objects) - 1:
            return None
        return f"a map alone leaves out each person's own liking for each object. {remedy}"
    observed = fit.family.observed_first_choices(fit.problem.response, fit.problem.weights)
    # Two standard errors of a share are at most 1/√n.
    if observed is not None and (firsts - observed).max() > _LEAST_EXCESS + persons**-0.5:
        at = (firsts - observed).argmax()
        return (
            f"'{fit.objects[at]}' is the favourite of {firsts[at]:.0%} in the fit, and came first "
            f"for {observed[at]:.0%}. The fit takes what its map leaves out for error. {remedy}"
        )
    return None


def _draw_ranks(fit: Fit, draws: int, rng: np.random.Generator) -> Ints:
    """Return the objects' ranks from 0, as person × draw × object."""
    blocks = []
    with single_threaded_blas():
        for _, weights, predictor in posterior_predictors(
            PersonPosteriors.fitted(fit).one_row_each()
        ):
            by_person = np.broadcast_to(predictor.eta, (len(fit.objects), *weights.shape))
            eta = by_person[:, np.arange(len(weights))[:, None], _resample(weights, draws, rng)]
            eta = np.moveaxis(eta, 0, 2) + _TIE_BREAK * rng.random((len(weights), draws, len(eta)))
            blocks.append(np.argsort(np.argsort(-eta)).astype(np.min_scalar_type(eta.shape[2])))
    return np.concatenate(blocks)


def _resample(weights: Floats, draws: int, rng: np.random.Generator) -> Ints:
    """Draw nodes for each person by their weights, one from each of `draws` equal strata."""
    quantiles = (np.arange(draws) + rng.random((len(weights), draws))) / draws
    totals = weights.cumsum(axis=1)
    return np.array([np.searchsorted(t, q * t[-1]) for t, q in zip(totals, quantiles, strict=True)])
