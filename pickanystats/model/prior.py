"""A person's latent point before their answers: their place, then any level and own tastes."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters

#: The deviations of the latent dimensions that follow the map's, in their order.
_DEVIATIONS = ("level_sd", "taste_sd")
#: The persons' own means on the first latent dimensions, person × dimension.
_MEANS = ("persons", "level_means")


@dataclass(frozen=True)
class Prior:
    """In segment s, person i's point is means_i + centres_s + spread_s × a standard normal.

    `centres` is S × D and `spread` S × D × D. `means` is n × D, or None if persons are alike.
    """

    centres: Floats
    spread: Floats
    means: Floats | None

    @classmethod
    def of(cls, parameters: Parameters) -> "Prior":
        """Put the population and the persons' random effects side by side."""
        centres, spread = parameters["centres"], parameters["spread"]
        effects = [parameters[name] for name in _DEVIATIONS if name in parameters]
        if not effects:
            return cls(centres, spread, parameters.get("persons"))
        dim = centres.shape[1]
        whole = np.tile(np.diag(np.concatenate([np.zeros(dim), *effects])), (len(spread), 1, 1))
        whole[:, :dim, :dim] = spread
        means = [parameters[name] for name in _MEANS if name in parameters]
        width = whole.shape[1]
        return cls(
            widened(centres, width), whole, widened(np.hstack(means), width) if means else None
        )


def pull_population(by_centres: Floats, by_spread: Floats, gradient: Parameters) -> None:
    """Add to `gradient`, from the derivatives by a prior's centres and spread."""
    start = dim = gradient["centres"].shape[1]
    gradient["centres"] += by_centres[:, :dim]
    gradient["spread"] += by_spread[:, :dim, :dim]
    for name in _DEVIATIONS:
        if name in gradient:
            gradient[name] += np.einsum("stt->t", by_spread)[start : start + len(gradient[name])]
            start += len(gradient[name])


def pull_means(by_means: Floats, gradient: Parameters) -> None:
    """Add to `gradient`, from the derivative by a prior's means."""
    for name, part in split_means(by_means, gradient).items():
        gradient[name] += part


def split_means(means: Floats, parameters: Parameters) -> Parameters:
    """Return a prior's means under the names that they have in `parameters`."""
    dim = parameters["centres"].shape[1]
    parts = zip(_MEANS, (means[:, :dim], means[:, dim : dim + 1]), strict=True)
    return {name: part for name, part in parts if name in parameters}


def widened(points: Floats, width: int) -> Floats:
    """Return points with zeros on the latent dimensions that they lack."""
    if points.shape[-1] >= width:
        return points
    whole = np.zeros((*points.shape[:-1], width))
    whole[..., : points.shape[-1]] = points
    return whole
