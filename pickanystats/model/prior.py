"""The distribution of a person's latent point, before their answers are known.

n persons, S segments, Q nodes in each segment, and D latent dimensions: the map's, and then those
of the terms. An axis of persons has length 1 where all persons are alike.

    log_shares  S
    centres     S × D
    spread      S × D × D
    means       n × D
    membership  n × S
    points      n × SQ × D, and then S indicators of the segment if the segments are latent classes
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class Latent:
    """So many independent normal random effects of each person.

    `sd` names the parameter that holds their standard deviations, and `means` the one that holds
    each person's means, if those are not zero.
    """

    size: int
    sd: str
    means: str | None = None


@dataclass(frozen=True)
class Prior:
    """In segment s, person i's point is means_i + centres_s + spread_s × a standard normal.

    The logarithm of their chance of that segment is log_shares_s + membership_is. `means` and
    `membership` are None where they would be zero for all.
    """

    effects: tuple[Latent, ...]
    log_shares: Floats
    centres: Floats
    spread: Floats
    means: Floats | None
    membership: Floats | None
    has_classes: bool = False

    @classmethod
    def of(cls, parameters: Parameters, effects: tuple[Latent, ...]) -> "Prior":
        """Put the population on the map and the terms' random effects side by side."""
        centres, spread = parameters["centres"], parameters["spread"]
        means, dim = parameters.get("persons"), centres.shape[1]
        if effects:
            sds = np.concatenate([np.zeros(dim), *(parameters[each.sd] for each in effects)])
            spread = np.tile(np.diag(sds), (len(spread), 1, 1))
            spread[:, :dim, :dim] = parameters["spread"]
            centres, means = widened(centres, len(sds)), None
            for name, axes in _mean_axes(parameters, effects):
                means = np.zeros((len(parameters[name]), len(sds))) if means is None else means
                means[:, axes] = parameters[name]
        shares = parameters["log_shares"], centres, spread, means, parameters.get("membership")
        return cls(effects, *shares, "class_effects" in parameters)

    @property
    def differs_by_person(self) -> bool:
        """Whether persons have priors of their own."""
        return self.means is not None or self.membership is not None

    def common(self) -> "Prior":
        """Return the prior of a person whose covariates have no effect."""
        return replace(self, means=None, membership=None)

    def points(self, standard: Floats) -> Floats:
        """Return the points (n × S × Q × D) of standard nodes with those axes."""
        points = standard @ self.spread.swapaxes(1, 2) + self.centres[:, None]
        return points if self.means is None else points + self.means[:, None, None]

    def with_classes(self, points: Floats) -> Floats:
        """Follow each point (n × S × Q × D) by the indicators of its class, if there are any."""
        if not self.has_classes:
            return points
        count, dim = self.centres.shape
        whole = widened(points, dim + count)
        whole[..., dim:] = np.eye(count)[:, None]
        return whole

    @property
    def log_weights(self) -> Floats:
        """The logarithm of each person's chance of each segment, n × S."""
        return self.log_shares[None] + (0.0 if self.membership is None else self.membership)

    def pull(self, by_centres: Floats, by_spread: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from the derivatives by the centres and the spread."""
        dim = gradient["centres"].shape[1]
        gradient["centres"] += by_centres[:, :dim]
        gradient["spread"] += by_spread[:, :dim, :dim]
        for effect, axes in effect_axes(dim, self.effects):
            gradient[effect.sd] += np.einsum("stt->t", by_spread)[axes]

    def pull_means(self, by_means: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from the derivative by the means."""
        for name, part in self.split(by_means, gradient).items():
            gradient[name] += part

    def split(self, means: Floats, parameters: Parameters) -> Parameters:
        """Return means under the names that they have in `parameters`."""
        return {name: means[:, axes] for name, axes in _mean_axes(parameters, self.effects)}


class Nodes:
    """A rule's `standard` nodes, moved to their `points`, with their `log_weights` (n × SQ).

    The nodes move with Σ, so the rule stays right as a variance goes to zero.
    """

    def __init__(self, prior: Prior, standard: Floats, log_weights: Floats) -> None:
        self.prior, self.standard = prior, standard
        points = prior.with_classes(prior.points(standard))
        n, self._segments, self._size, dim = points.shape
        self.points = points.reshape(n, self._segments * self._size, dim)
        log_weights = log_weights + prior.log_weights[:, :, None]
        self.log_weights = log_weights.reshape(len(log_weights), -1)

    def pullback(self, by_points: Floats, by_log_weights: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from the derivatives by the points and by the log weights."""
        prior, by_log_weights = self.prior, np.atleast_2d(by_log_weights)
        by_points = by_points[..., : prior.centres.shape[1]]
        if prior.means is not None:
            prior.pull_means(by_points.sum(axis=1), gradient)
        if len(by_points) > len(self.standard):
            by_points = by_points.sum(axis=0, keepdims=True)
        shape = (len(by_points), self._segments, self._size, by_points.shape[2])
        by_points = by_points.reshape(shape)
        by_spread = (by_points.swapaxes(2, 3) @ self.standard).sum(axis=0)
        prior.pull(by_points.sum(axis=(0, 2)), by_spread, gradient)
        by_segment = by_log_weights.reshape(len(by_log_weights), self._segments, -1).sum(axis=2)
        gradient["log_shares"] += by_segment.sum(axis=0)
        if prior.membership is not None:
            gradient["membership"] += by_segment
        if "nodes" in gradient:
            gradient["nodes"] += by_points[0, 0] @ prior.spread[0]
            gradient["log_masses"] += by_log_weights.sum(axis=0)


def effect_axes(dim: int, effects: tuple[Latent, ...]) -> Iterator[tuple[Latent, slice]]:
    """Yield each random effect with its latent dimensions, which follow the map's `dim`."""
    for effect in effects:
        yield effect, slice(dim, dim := dim + effect.size)


def _mean_axes(parameters: Parameters, effects: tuple[Latent, ...]) -> Iterator[tuple[str, slice]]:
    dim = parameters["centres"].shape[1]
    if "persons" in parameters:
        yield "persons", slice(0, dim)
    yield from ((effect.means, axes) for effect, axes in effect_axes(dim, effects) if effect.means)


def widened(points: Floats, width: int) -> Floats:
    """Return points with zeros on the latent dimensions that they lack."""
    if points.shape[-1] >= width:
        return points
    whole = np.zeros((*points.shape[:-1], width))
    whole[..., : points.shape[-1]] = points
    return whole
