"""Ratings under the vector model: a worth and a normal error."""

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.likelihood import chebyshev, normal
from pickanystats.likelihood.ratings import Ratings
from pickanystats.likelihood.scene import Scene


class LinearRatings(Ratings):
    """The disutility is normal about minus the worth."""

    worth_power = 1
    lowest = -np.inf
    cost = 35.0

    def log_interval(
        self, lower: Floats, upper: Floats, location: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return log P(lower < d ≤ upper) and its derivatives by the three arguments."""
        log_prob, by_lower, by_upper = normal.log_interval(
            lower[:, None] - location, upper[:, None] - location
        )
        return log_prob, by_lower, by_upper, -(by_lower + by_upper)

    def log_density(self, at: Floats, location: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-density and its derivatives by the two arguments."""
        error = at[:, None] - location
        return -0.5 * (error**2 + np.log(2 * np.pi)), -error, error

    def axis(self, edges: Floats, location: Floats) -> chebyshev.Axis:
        """Return an axis that holds the locations."""
        return chebyshev.EvenAxis(chebyshev.rung(np.abs(location).max(initial=0)))

    def cdf(self, scene: Scene, edges: Floats) -> Floats:
        """Return P(d ≤ edge), edge × object × person × point."""
        return special.ndtr(np.add.outer(edges, scene.worth) / self._deviation(scene))

    def typical(self, scene: Scene) -> Floats:
        """Return the mean disutility."""
        return -scene.worth

    def draw_latent(self, scene: Scene, rng: np.random.Generator) -> Floats:
        """Return random disutilities."""
        return rng.normal(-scene.worth, self._deviation(scene))

    def _deviation(self, scene: Scene) -> Floats:
        return np.sqrt(scene.parameters["variances"])[:, :, None]
