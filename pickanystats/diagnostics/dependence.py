"""Whether a person's repeated answers agree more than the model allows."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import DataWarning, Finding
from pickanystats.fitted.fit import Fit
from pickanystats.inference.covariance import Covariance
from pickanystats.predict.shares import ROUGH_POINTS, PopulationPoints, kronecker_points

#: With standard errors that should be so much larger, a 95% interval covers 91%.
_CLEARLY_LARGER = 1.15
#: That of the one-sided test that a ratio of variances exceeds 1.
_LEVEL = 0.001


def dependence_checks(fit: Fit) -> Iterator[Finding]:
    """Compare standard errors clustered by person with the reported ones, set by set."""
    covariance = fit.covariance
    if covariance is None or covariance.scores is None or fit.problem.data.attrs.get("anonymous"):
        return
    if not _repeats_objects(fit):
        return
    ratios = [_ratio_of_errors(fit, covariance.scores, moves) for moves in _moves(fit, covariance)]
    if (ratio := max(ratios, default=1.0)) > _CLEARLY_LARGER:
        allows = "cov_type='sandwich'"
        if not (fit.spec.person_effects or fit.spec.third_way):
            allows = f"(1 | person:object) or {allows}"
        cause = "A person's answers about the same object agree more than the model allows"
        if fit.spec.person_effects:
            cause = "A person's answers depend on each other beyond what (1 | person:object) allows"
        yield Finding(
            "dependent_answers",
            DataWarning,
            f"{cause}, so intervals are too narrow: standard errors clustered by person are "
            f"{ratio:.1f} times those reported. {allows} allows for that.",
        )


def _repeats_objects(fit: Fit) -> bool:
    """Whether anyone answered about an object more than once."""
    if fit.spec.third_way:
        return bool((~np.isnan(fit.problem.response.by_way)).sum(axis=2).max() > 1)
    return bool(fit.problem.design.answers.meetings().max() > 1)


def _moves(fit: Fit, covariance: Covariance) -> Iterator[Floats]:
    """Yield how each set of estimates moves along the directions of the covariance."""
    for block in fit.layout.blocks:
        if block.rows == "object" or block.name == "coefs":
            yield covariance.changes_of(block.name).moves
    # Without intercepts, no parameter stands for an object's popularity.
    if fit.spec.threshold != "object" and not fit.spec.plain_terms:
        points = PopulationPoints(fit, ROUGH_POINTS, sequence=kronecker_points)
        yield covariance.changes(lambda p: points.mean(p, fit.family.first_choice)).moves


def _ratio_of_errors(fit: Fit, scores: Floats, moves: Floats) -> float:
    """Return the root mean ratio of clustered to reported variances, or 1 if chance explains it."""
    moves = moves.reshape(len(moves), -1)
    variances, weights = (moves**2).sum(axis=0), fit.problem.design.weights
    if not variances.any():
        return 1.0
    standardised = moves[:, variances > 0] / np.sqrt(variances[variances > 0])
    by_person = ((scores @ standardised) ** 2).mean(axis=1)
    ratio = weights @ by_person
    error = np.sqrt(weights @ (by_person - ratio / weights.sum()) ** 2)
    bound = special.stdtrit(max(weights.sum() - 1, 1), 1 - _LEVEL) * error
    return float(np.sqrt(ratio)) if ratio - 1 > bound else 1.0
