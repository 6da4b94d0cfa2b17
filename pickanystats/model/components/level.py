"""``(1 | person)``: some people say yes, or rate high, whatever the object."""

from collections.abc import Callable, Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge, turn_points
from pickanystats.model.constraints import Determined, Free, Linear
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import total_covariance
from pickanystats.model.predictor import Component, ComponentPullback

_Split = Callable[[Floats], tuple[Floats, Floats]]


class Level(Component):
    """η + level, with level = ρ·a + z·δ + e. The latent dimension after the map's holds z·δ + e.

    The deviation of e is signed, so that zero is an ordinary point.
    """

    #: The deviation that a search starts from.
    first_deviation = 0.7

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        """Return η with the level."""
        dim, slopes = self.spec.dim, np.append(parameters["level_slopes"], 1.0)
        raised, pull = self.raised(eta, levels(points, parameters))

        def pullback(slope: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            slope, by_level = pull(slope)
            gradient["level_slopes"] += np.tensordot(by_level, points[..., :dim], 2)
            by_points[..., : dim + 1] += by_level[..., None] * slopes
            return slope

        return raised, pullback

    def raised(self, eta: Floats, level: Floats) -> tuple[Floats, _Split]:
        """Return η at a level, and what splits a derivative between the two."""
        return eta + level, lambda slope: (slope, slope.sum(axis=0))

    def blocks(self) -> Iterator[Block]:
        """Declare ρ, δ and the deviation of e."""
        spec, basis = self.spec, self.design.person_basis
        slopes = Entry(
            "level_slopes", "level_slope[{dim}]", title="Level, along the persons' places"
        )
        if spec.centres_objects and spec.free_objects:
            yield Block(Determined("level_slopes", (0,)), turn=turn_points, entries=[slopes])
        else:
            yield Block(Free("level_slopes", (spec.dim,)), None, turn_points, Ridge(WEAK), [slopes])
        if basis is not None:
            entry = Entry("level_coefs", "level:{term}")
            yield Block(
                Linear("level_means", (basis.shape[1], 1), basis), "person", entries=[entry]
            )
        entry = Entry("random_sd", "random_sd[person]", _whole_deviation)
        ridge = Ridge(lengths=not spec.level_scales)
        yield Block(Free("level_sd", (1,)), ridge=ridge, entries=[entry])

    def conventions(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield the changes of ρ, which a shift of the objects may make up for."""
        for axis in np.eye(self.spec.dim):
            yield {"level_slopes": parameters["level_slopes"] + step * axis}

    def start(self) -> Parameters:
        """Return a level that goes with nothing else."""
        return {
            "level_slopes": np.zeros(self.spec.dim),
            "level_means": np.zeros((self.design.n_persons, 1)),
            "level_sd": np.full(1, self.first_deviation),
        }


class ScalingLevel(Level):
    """For rated distances: the level multiplies each distance on the map by exp(−level)."""

    first_deviation = 0.25

    def raised(self, eta: Floats, level: Floats) -> tuple[Floats, _Split]:
        """Return η at a level, and what splits a derivative between the two."""
        factor = np.exp(-2 * level)
        scaled = eta * factor
        return scaled, lambda slope: (slope * factor, -2 * np.einsum("jnq,jnq->nq", slope, scaled))


def levels(points: Floats, parameters: Parameters) -> Floats:
    """Return the level of persons at some latent points."""
    slopes = np.append(parameters["level_slopes"], 1.0)
    return points[..., : len(slopes)] @ slopes


def _whole_deviation(parameters: Parameters) -> Floats:
    slopes = parameters["level_slopes"]
    return np.sqrt(slopes @ total_covariance(parameters) @ slopes + parameters["level_sd"] ** 2)
