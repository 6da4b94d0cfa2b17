"""Ratings under the vector model: η and a normal error."""

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.families.ratings import chebyshev, normal
from pickanystats.families.ratings.disutility import LatentDisutility
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable


class LinearRatings(LatentDisutility):
    """The disutility is normal about −η."""

    eta_power = 1
    lowest = -np.inf

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are ratings, which report no distances."""
        return response.kind == "ratings" and not spec.unfolds

    @property
    def cost(self) -> float:
        """About how many nanoseconds one cell at one point takes."""
        return 35.0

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
        return chebyshev.EvenAxis(chebyshev.round_up(np.abs(location).max(initial=0)))

    def cdf(self, predictor: LinearPredictor, edges: Floats) -> Floats:
        """Return P(d ≤ edge), edge × object × person × point."""
        return special.ndtr(np.add.outer(edges, predictor.eta) / self._deviation(predictor))

    def typical(self, predictor: LinearPredictor) -> Floats:
        """Return the mean disutility."""
        return -predictor.eta

    def draw_latent(self, predictor: LinearPredictor, rng: np.random.Generator) -> Floats:
        """Return random disutilities."""
        return rng.normal(-predictor.eta, self._deviation(predictor))

    def _deviation(self, predictor: LinearPredictor) -> Floats:
        return np.sqrt(predictor.parameters["variances"])[:, :, None]
