"""Whether a map has degenerated, so that it predicts answers but is no picture of them."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from pickanystats.arrays import Floats
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.errors import Finding
from pickanystats.fitted.fit import Fit

#: Past so many standard deviations, hardly any point of one set lies among the other.
MOST_REMOTENESS = 4.0
#: A map repeats the mean preference if that explains this share of the differences between
#: persons, and if this share of persons order the objects that way round.
_REPEATED, _AGREEING = 0.95, 0.9
_POPULARITY = "it only orders the objects by their mean preference"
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
    popularity or the persons' random intercepts, and its ideal points are no one's ideals. The same
    holds for a map that only repeats the objects' mean preference.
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
    if remoteness > MOST_REMOTENESS:
        return "persons and objects do not mingle"
    if spec.threshold != "object" and _repeats_mean_preference(fit):
        return _POPULARITY
    return None


def popularity_checks(fit: Fit) -> Iterator[Finding]:
    """Yield a finding if an unfolding map shows little but what all persons agree on."""
    if fit.spec.unfolds and degeneracy(fit) == _POPULARITY:
        yield Finding(
            "popularity_on_map",
            None,
            "The map only orders the objects by their mean preference. Nearly all persons lie to "
            "one side of them, so it shows no differences of taste.",
        )


def _repeats_mean_preference(fit: Fit) -> bool:
    """Whether nearly all persons lie to one side, and differ only in how far.

    Without intercepts, distance from the mean ideal is an object's mean preference. Persons
    disagree about the objects through the products of their coordinates, so regress those on it.
    """
    centre, covariance = person_cloud(fit)
    objects = fit.shown["objects"][fit.problem.design.answers.asked]
    preference = -((objects - centre) ** 2).sum(axis=1)
    preference, objects = preference - preference.mean(), objects - objects.mean(axis=0)
    # A person who moves by `a` multiplies the mean preference's spread by 1 + 2 a·gradient.
    gradient = preference @ objects / (preference @ preference + 1e-300)
    variance = gradient @ covariance @ gradient
    total = np.trace(objects @ covariance @ objects.T)
    repeated = variance * (preference @ preference) > _REPEATED * total
    return bool(repeated and special.ndtr(1 / np.sqrt(4 * variance + 1e-300)) > _AGREEING)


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
