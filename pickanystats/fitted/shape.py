"""The uncertainty of a map's shape: what is left once rotating and shifting it are taken out."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.inference.covariance import Changes, Covariance
from pickanystats.inference.identify import rotations
from pickanystats.model.parameters import Parameters


class Alignment:
    """Takes out of a change of some `points` the motion that lays the objects over their estimates.

    The origin of a vector map has a meaning, so that map is only rotated. Given points fix
    the frame altogether.
    """

    def __init__(self, fit: Fit, points: Floats) -> None:
        spec, self.fit = fit.spec, fit
        free = 0 if spec.external else spec.dim
        planes, shifts = list(rotations(free)), spec.geometry.shifts(free)

        def motions(at: Floats) -> Floats:
            moves = [at @ rotation for rotation in planes] + [
                np.broadcast_to(s, at.shape) for s in shifts
            ]
            return np.reshape(moves, (len(moves), at.size))

        # An object without answers could be anywhere, and would drag the others along.
        anchors = np.repeat(fit.problem.design.answers.asked | (not spec.free_objects), spec.dim)
        self.undo = np.linalg.pinv(motions(fit.parameters["objects"]) * anchors, rtol=1e-4)
        self.carried = motions(points)

    def covariances(self, covariance: Covariance, points: Changes) -> Floats:
        """Return the part of the points' covariances that persons share, on the reported axes."""
        objects = covariance.changes_of("objects")
        moves = self.aligned(points.moves, objects.moves)
        unknown = self.aligned(points.unknown, objects.unknown)
        return Changes(moves, points.signs, unknown).covariance

    def aligned(self, points: Floats, objects: Floats) -> Floats:
        """Return some changes of the points, given those of the objects that go with them."""
        motion = objects.reshape(len(objects), len(self.undo)) @ self.undo
        return (points - (motion @ self.carried).reshape(points.shape)) @ self.fit.axes


@once_per_fit
def object_covariances(fit: Fit) -> Floats:
    """Return the covariance of each object's position (J × T × T)."""
    shape = (len(fit.objects), fit.spec.dim, fit.spec.dim)
    if fit.covariance is None:
        return np.full(shape, np.nan)
    alignment = Alignment(fit, fit.parameters["objects"])
    return alignment.covariances(fit.covariance, fit.covariance.changes_of("objects"))


@once_per_fit
def person_covariances(fit: Fit) -> Floats:
    """Return the covariance of each row's position: a posterior's, or a joint estimate's."""
    if not fit.spec.joint:
        return fit.places[1]
    if fit.covariance is None:
        return np.full(fit.places[1].shape, np.nan)
    alignment = Alignment(fit, fit.parameters["persons"])
    shared = alignment.covariances(fit.covariance, fit.covariance.changes_of("persons"))
    if not fit.spec.free_persons:
        return shared

    def places(parameters: Parameters) -> Floats:
        change = parameters["objects"] - fit.parameters["objects"]
        return alignment.aligned(parameters["persons"][None], change[None])[0]

    return shared + fit.covariance.own_covariance(places)


def standard_deviations(covariances: Floats) -> Floats:
    """Return the standard deviations (n × T) that go with some covariances."""
    return np.sqrt(np.maximum(np.einsum("ntt->nt", covariances), 0))
