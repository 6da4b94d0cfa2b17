"""Whether a map has degenerated, so that it predicts answers but is no picture of them."""

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.fitted.fit import Fit

#: Past so many standard deviations, hardly any point of one set lies among the other.
MOST_REMOTENESS = 4.0
_COLLAPSED = {
    "separation": "the estimates run off",
    "few_covariates": "the covariates cannot fill its dimensions",
    "empty_dimension": "the objects do not differ on one dimension",
}


def degeneracy(fit: Fit) -> str | None:
    """Return what makes a map degenerate, or None if nothing does.

    Any map is degenerate if its estimates run off, or if it has an empty dimension. An unfolding
    map is also degenerate if persons and objects do not mingle: along some direction, one set
    lies on average more than `MOST_REMOTENESS` of the other's standard deviations from the
    other's centre. Its distances then stand in for something else, such as the objects'
    popularity or the persons' levels, and its ideal points are no one's ideals.
    """
    failed = {finding.name for finding in (*fit.problem.findings, *quick_checks(fit))}
    for name, cause in _COLLAPSED.items():
        if name in failed:
            return cause
    spec = fit.spec
    if not spec.unfolds or spec.external or not (spec.joint or spec.has_spread):
        return None
    persons, objects = person_cloud(fit), object_cloud(fit)
    remoteness = _remoteness(persons, objects)
    # A joint fit's ridge draws its persons together, so their spread is no yardstick.
    if not spec.joint:
        remoteness = max(remoteness, _remoteness(objects, persons))
    return "persons and objects do not mingle" if remoteness > MOST_REMOTENESS else None


#: The centre and the covariance of a set of points.
_Cloud = tuple[Floats, Floats]


def person_cloud(fit: Fit) -> _Cloud:
    """Return the persons' centre and covariance. Posteriors count whole, as means are shrunk."""
    (means, covariances), weights = fit.places, fit.problem.design.weights
    centre, between = _cloud(means, weights)
    return centre, between + np.average(covariances, axis=0, weights=weights)


def object_cloud(fit: Fit) -> _Cloud:
    """Return the centre and covariance of the objects that have answers."""
    return _cloud(fit.shown["objects"], fit.problem.design.answers.asked.astype(float))


def _cloud(points: Floats, weights: Floats) -> _Cloud:
    centre = np.average(points, axis=0, weights=weights)
    return centre, (weights * (points - centre).T) @ (points - centre) / weights.sum()


def _remoteness(one: _Cloud, other: _Cloud) -> float:
    """Return the root mean square of `one`, in `other`'s standard scores, where it is largest."""
    apart = one[0] - other[0]
    squares = one[1] + np.outer(apart, apart)
    floor = 1e-9 * (1 + np.trace(squares + other[1])) * np.eye(len(apart))
    return float(np.sqrt(max(linalg.eigvalsh(squares, other[1] + floor)[-1], 0)))
