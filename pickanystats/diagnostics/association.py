"""Whether some objects go together more, or less, than the map explains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from pickanystats.arrays import Floats
from pickanystats.errors import DataError, Finding, counted
from pickanystats.fitted.fit import Fit
from pickanystats.model.prior import Prior
from pickanystats.predict.audience import Audience
from pickanystats.predict.prediction import expected_answers
from pickanystats.predict.simulation import draw_answers
from pickanystats.tables.responses import ResponseTable

_LEVEL = 0.01
_SMALLEST_CORRELATION = 0.1


def association_checks(fit: Fit) -> Iterator[Finding]:
    """Compare the residuals' products with those of a sample simulated from the fit.

    Residuals correlate even under the true model, as each person is placed by their own
    answers. The simulated sample shows by how much.
    """
    problem, rng = fit.problem, np.random.default_rng(0)
    if fit.spec.dim == 0 or fit.solution.separation or len(fit.objects) < 3:
        return
    size = int(np.clip(2 * len(fit.persons), 300, 2000))
    persons = rng.choice(len(fit.persons), size, p=problem.weights / problem.weights.sum())
    try:
        values = draw_answers(fit, persons, rng)
    except DataError:
        return
    simulated = replace(problem.response, values=values)
    tied = fit.spec.person_terms or fit.spec.persons_fixed
    means = Prior.of(fit.parameters).means if tied else None
    audience = Audience.placed(
        fit,
        pd.RangeIndex(size),
        fit.family.collect(simulated),
        None if means is None else means[problem.row[persons]],
    )
    seen = _products(_residuals(problem.response, Audience.fitted(fit)), problem.weights)
    expected = _products(_residuals(simulated, audience), np.ones(size))

    frequencies = problem.design.frequencies.sum() if fit.spec.weight_type == "frequency" else None
    count = frequencies or problem.weights.sum() ** 2 / (problem.weights**2).sum()
    excess, spread = seen[0] - expected[0], np.maximum(seen[1], expected[1])
    z = np.triu(excess / np.sqrt(spread * (1 / count + 1 / size) + 1e-300), 1)
    found, due = _correlations(seen[0]), _correlations(expected[0])
    bound = -special.ndtri(_LEVEL / (len(z) * (len(z) - 1)))
    flagged = np.argwhere((np.abs(z) > bound) & (np.abs(found - due) > _SMALLEST_CORRELATION))
    if len(flagged):
        worst = sorted(flagged.tolist(), key=lambda pair: -abs(z[*pair]))[:3]
        named = "; ".join(
            f"{str(fit.objects[j])!r} and {str(fit.objects[k])!r} "
            f"({found[j, k]:+.2f}, where {due[j, k]:+.2f} is expected)"
            for j, k in worst
        )
        yield Finding(
            "residual_association",
            None,
            f"The residuals of {counted(len(flagged), 'pair')} of objects are correlated beyond "
            f"what the map explains{', most of all' * (len(flagged) > len(worst))}: {named}. "
            + _remedy(fit, worst[0], found[*worst[0]] > due[*worst[0]]),
        )


def _remedy(fit: Fit, pair: list[int], together: bool) -> str:
    regressors = fit.problem.object_regressors
    if regressors and np.array_equal(*regressors.matrix[pair]):
        return "objects() puts the first two in one place: add a covariate that tells them apart."
    return (
        f"Try a further dimension{', or merge objects that are near copies' if together else ''}."
    )


def _residuals(response: ResponseTable, audience: Audience) -> Floats:
    """Return each person's residual on each object, summed over its pairs if need be."""
    family = audience.structure.family
    person, objects, observed = family.by_object(response, family.observed(response))
    expected = family.by_object(response, expected_answers(audience, family.questions(response)))[2]
    shape = (len(response.values), len(response.objects))
    return sparse.coo_array((observed - expected, (person, objects)), shape).toarray()


def _correlations(products: Floats) -> Floats:
    scale = np.sqrt(np.diag(products) + 1e-300)
    return products / np.outer(scale, scale)


def _products(residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the mean square of the product of each two objects' residuals."""
    weighted = residuals.T * weights / weights.sum()
    return weighted @ residuals, (weighted * residuals.T) @ residuals**2
