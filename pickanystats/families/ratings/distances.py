"""Ratings under unfolding: the distance from the ideal to a draw of the object (MacKay 2007)."""

from collections.abc import Collection
from typing import Any

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.ratings import chebyshev, noncentral_chi
from pickanystats.families.ratings.disutility import LatentDisutility
from pickanystats.model.design import Design
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.model.terms.random_intercept import intercepts_at
from pickanystats.tables.responses import ResponseTable


class DistanceRatings(LatentDisutility):
    """Given the ideal's draw, each distance is noncentral chi (MacKay 2007, section 2.1)."""

    eta_power = 2
    lowest = 0.0
    variances_title = "Variances of the objects"

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are ratings, which report distances."""
        return response.kind == "ratings" and spec.unfolds

    @classmethod
    def defaults(
        cls, spec: Spec, response: ResponseTable, given: Collection[str]
    ) -> dict[str, Any]:
        """Add the shape of the ideals' covariance. Distances need no intercepts."""
        tied = spec.variance == "equal" and "variance" in given
        spread = "tied" if tied else "isotropic" if spec.isotropic else None
        own = {"threshold": "none", "rates_distances": True, "family_spread": spread}
        return super().defaults(spec, response, given) | own

    @property
    def cost(self) -> float:
        """About how many nanoseconds one cell at one point takes."""
        return 35.0 if self.is_density else 50.0

    @property
    def has_given_unit(self) -> bool:
        """Whether points that the user fixed set the unit of distance."""
        return self.spec.external and not self.spec.salience

    def error_size(self, design: Design) -> float:
        """Return the size of the error in the units of any given points."""
        given = design.fixed_objects if self.spec.objects_fixed else design.fixed_persons
        if given is None or self.transform_absorbs_scale:
            return 1.0
        return float(given.std(axis=0).mean()) / 1.5 or 1.0

    def log_interval(
        self, lower: Floats, upper: Floats, location: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return log P(lower < d ≤ upper) and its derivatives by the three arguments."""
        return noncentral_chi.log_interval(self.spec.dim, lower, upper, np.maximum(location, 0))

    def log_density(self, at: Floats, location: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-density and its derivatives by the two arguments."""
        return noncentral_chi.log_density(
            self.spec.dim, np.maximum(at, 1e-9), np.maximum(location, 0)
        )

    def axis(self, edges: Floats, location: Floats) -> chebyshev.Axis:
        """Return an axis that holds the locations."""
        reach2, edge = (chebyshev.round_up(values.max(initial=0)) for values in (location, edges))
        return chebyshev.RootAxis(np.sqrt(reach2), edge)

    def cdf(self, predictor: LinearPredictor, edges: Floats) -> Floats:
        """Return P(d ≤ edge), edge × object × person × point."""
        variance = predictor.parameters["variances"]
        location = np.maximum(-predictor.eta.reshape(len(variance), -1) / variance, 0)
        standard = np.outer(edges, variance**-0.5).ravel()
        below = noncentral_chi.cdf(self.spec.dim, standard, np.tile(location, (len(edges), 1)))
        return below.reshape(len(edges), *predictor.eta.shape)

    def typical(self, predictor: LinearPredictor) -> Floats:
        """Return the root of the mean squared distance."""
        variance = predictor.parameters["variances"].mean(axis=1)[:, None, None]
        return np.sqrt(np.maximum(-predictor.eta, 0) + self.spec.dim * variance)

    def draw_latent(self, predictor: LinearPredictor, rng: np.random.Generator) -> Floats:
        """Return the distances to a random draw of each object."""
        sd = np.sqrt(predictor.parameters["variances"])[:, None, None]
        return np.linalg.norm(rng.normal(self.differences(predictor), sd), axis=-1)

    def differences(self, predictor: LinearPredictor) -> Floats:
        """Return ideal minus object, object × person × point × dimension."""
        differences = (
            predictor.points[..., : self.spec.dim] - predictor.parameters["objects"][:, None, None]
        )
        if "saliences" in predictor.parameters:
            differences *= np.sqrt(predictor.parameters["saliences"])[:, None]
        if self.spec.random_intercept:
            differences *= np.exp(-intercepts_at(predictor.points, predictor.parameters))[..., None]
        return differences
