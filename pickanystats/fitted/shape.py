"""The uncertainty of a map's shape: what is left once turning and moving it are taken out."""

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.inference.covariance import Quantity
from pickanystats.inference.identify import rotations
from pickanystats.model.parameters import Parameters


def superimpose(moving: Floats, target: Floats, shift: bool) -> tuple[Floats, Floats]:
    """Return R and t such that ``moving @ R + t`` is nearest to `target`, with R orthogonal."""
    from_middle, to_middle = (points.mean(axis=0) * shift for points in (moving, target))
    rotation = linalg.orthogonal_procrustes(moving - from_middle, target - to_middle)[0]
    return rotation, to_middle - from_middle @ rotation


def aligned(fit: Fit, points: Quantity) -> Quantity:
    """Return `points` on the reported axes, after the objects are laid over their estimates.

    The origin of a vector map has a meaning, so that map is only turned. Given points fix
    the frame altogether.
    """
    spec, objects = fit.spec, fit.parameters["objects"]
    if spec.external or spec.dim == 0:
        return lambda parameters: points(parameters) @ fit.axes
    turns = list(rotations(spec.dim))
    shifts = list(np.eye(spec.dim)) if spec.unfolds else []

    def motions(at: Floats) -> Floats:
        moves = [at @ turn for turn in turns] + [np.broadcast_to(s, at.shape) for s in shifts]
        return np.reshape(moves, (len(moves), at.size))

    # An object without answers could be anywhere, and would drag the others along.
    anchors = np.repeat(fit.problem.design.answers.asked | (not spec.free_objects), spec.dim)
    undo = np.linalg.pinv(motions(objects) * anchors, rtol=1e-4)
    carried = motions(points(fit.parameters))

    def quantity(parameters: Parameters) -> Floats:
        moved = points(parameters)
        motion = (parameters["objects"] - objects).ravel() @ undo
        return (moved - (motion @ carried).reshape(moved.shape)) @ fit.axes

    return quantity


@once_per_fit
def object_covariances(fit: Fit) -> Floats:
    """Return the covariance of each object's place (J × T × T)."""
    shape = (len(fit.objects), fit.spec.dim, fit.spec.dim)
    if fit.covariance is None:
        return np.full(shape, np.nan)
    return fit.covariance.changes(aligned(fit, lambda p: p["objects"])).covariance


@once_per_fit
def person_covariances(fit: Fit) -> Floats:
    """Return the covariance of each row's place: a posterior's, or a joint estimate's."""
    if not fit.spec.joint:
        return fit.places[1]
    if fit.covariance is None:
        return np.full(fit.places[1].shape, np.nan)
    places = aligned(fit, lambda parameters: parameters["persons"])
    shared = fit.covariance.changes(places).covariance
    return shared + fit.covariance.own_covariance(places) if fit.spec.free_persons else shared


def deviations(covariances: Floats) -> Floats:
    """Return the standard deviations (n × T) that go with some covariances."""
    return np.sqrt(np.maximum(np.einsum("ntt->nt", covariances), 0))
