"""A factor on all of a person's utilities: their stretch τ, or 1/σ for their noise."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import ANY, RECIPROCAL, Free
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.model.term import Term, TermPullback
from pickanystats.model.terms.map import POINTS


class Gain(Term):
    """η = gain × u."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the model has a stretch or a noise for each person."""
        return spec.stretch or spec.noise

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return the rescaled utilities."""
        gain = parameters["gain"][:, None]

        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["gain"] += (derivative * eta).sum(axis=(0, 2))
            return derivative * gain

        return eta * gain, pullback

    def blocks(self) -> Iterator[Block]:
        """Declare a gain for each person, drawn toward 1."""
        weights, noise = self.design.weights, self.spec.noise
        entry = Entry("noise", "noise", lambda p: 1 / p["gain"])
        yield Block(
            Free("gain", weights.shape, RECIPROCAL if noise else ANY),
            "person",
            ridge=Ridge(weights, logs=True) if noise else Ridge(weights, target=1.0),
            entries=[entry if noise else Entry("stretch", "stretch")],
        )

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield a change in the scale of each set of points."""
        return ({name: parameters[name] * (1 + step)} for name in POINTS if name in parameters)

    def start(self) -> Parameters:
        """Return equal gains."""
        return {"gain": np.ones(self.design.n_persons)}
