"""``(1 | person:object)``: a person likes an object more, or less, than the map says."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Linear
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import Component, ComponentPullback


class OwnTastes(Component):
    """η + t_ij, with independent normal t of variance ψ. They are the last latent dimensions."""

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        """Return η with the tastes. New objects, which no answer concerns, get draws."""
        count = len(parameters["taste_sd"])
        raised = eta.copy()
        raised[:count] += np.moveaxis(points[..., -count:], 2, 0)
        if len(eta) > count:
            draws = _even_draws(parameters["new_draws"], eta[0].size).reshape(-1, *eta.shape[1:])
            raised[count:] += parameters["taste_sd"][0] * draws

        def pullback(slope: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            by_points[..., -count:] += np.moveaxis(slope, 0, 2)
            return slope

        return raised, pullback

    def blocks(self) -> Iterator[Block]:
        """Declare √ψ, signed and repeated for each object.

        It is one more loading of each object, and has the same ridge. That holds it where people
        never contradict themselves.
        """
        yield Block(
            Linear("taste_sd", (1,), np.ones((self.design.n_objects, 1))),
            ridge=Ridge(),
            entries=[
                Entry("random_sd", "random_sd[person:object]", lambda p: abs(p["taste_sd"][:1]))
            ],
            is_revealed=True,
        )

    def start(self) -> Parameters:
        """Return tastes that matter about as much as the error."""
        return {"taste_sd": np.full(self.design.n_objects, 1.2)}


def _even_draws(streams: Floats, size: int) -> Floats:
    """Return evenly spread normal scores, in an order of its own for each stream."""
    scores = special.ndtri((np.arange(size) + 0.5) / size)
    return np.array([np.random.default_rng(int(each)).permutation(scores) for each in streams])
