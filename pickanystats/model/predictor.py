"""The linear predictor η of every object, for persons who stand at given points.

J objects, n persons, Q points for each person, and D latent dimensions:

    points  n × Q × D
    eta     J × n × Q
    rows    Jn × Q
"""

from collections.abc import Sequence

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters
from pickanystats.model.term import Term


class LinearPredictor:
    """The terms applied in turn: `eta`, and the first one's `utility`, each J × n × Q."""

    def __init__(self, terms: Sequence[Term], parameters: Parameters, points: Floats) -> None:
        self.parameters, self.points = parameters, points
        self.utility, pull = terms[0].apply(np.zeros(0), points, parameters)
        self.eta, self._pullbacks = self.utility, [pull]
        for term in terms[1:]:
            self.eta, pull = term.apply(self.eta, points, parameters)
            self._pullbacks.append(pull)

    @property
    def rows(self) -> Floats:
        """The predictor with one row for each object and person."""
        return self.eta.reshape(-1, self.eta.shape[2])

    def pullback(self, derivative: Floats, gradient: Parameters) -> Floats:
        """Add to `gradient` from the derivative by `rows`, and return that by the points."""
        derivative, by_points = derivative.reshape(self.eta.shape), np.zeros(self.points.shape)
        for pull in reversed(self._pullbacks):
            derivative = pull(derivative, gradient, by_points)
        return by_points
