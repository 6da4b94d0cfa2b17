"""The points that all persons share on a map: objects, and any attributes or occasions."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.model.parameters import Parameters
from pickanystats.model.terms.map import Map


def points_of(fit: Fit, parameters: Parameters) -> Parameters:
    """Return the coordinates of each set of points, by the name of its dimension."""
    if not fit.spec.map_dim:
        return {way: np.zeros((len(x), 0)) for way, x in fit.problem.response.ways.items()}
    return next(term for term in fit.structure.terms if isinstance(term, Map)).points(parameters)


@once_per_fit
def shown_points(fit: Fit) -> Parameters:
    """Return the estimated points, on the reported axes."""
    return points_of(fit, fit.shown)


def superimposed(fit: Fit, parameters: Parameters) -> tuple[Parameters, Floats, Floats]:
    """Lay the objects of other estimates over the fit's. Also return the rotation and the shift.

    Attributes and occasions are directions or displacements, so they are not shifted.
    """
    points, rotation, shift = points_of(fit, parameters), fit.axes, np.zeros(fit.spec.dim)
    if not fit.spec.external:
        target = shown_points(fit)["object"]
        rotation, shift = fit.spec.geometry.superimpose(points["object"], target)
    points = {way: each @ rotation + shift * (way == "object") for way, each in points.items()}
    return points, rotation, shift


@once_per_fit
def point_covariances(fit: Fit) -> Parameters:
    """Return the covariance of each point of a three-way map, once that is superimposed."""
    points, dim = shown_points(fit), fit.spec.map_dim
    if fit.covariance is None or not dim:
        return {way: np.full((len(each), dim, dim), np.nan) for way, each in points.items()}
    changes = fit.covariance.changes(lambda p: np.vstack([*superimposed(fit, p)[0].values()]))
    return dict(zip(points, np.split(changes.covariance, [len(points["object"])]), strict=True))
