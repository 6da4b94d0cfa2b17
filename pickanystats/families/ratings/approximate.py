"""MacKay's (2007) closed form for a person's ratings."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Batch
from pickanystats.families.ratings import jensen_solomon
from pickanystats.families.ratings.distances import DistanceRatings
from pickanystats.families.ratings.transforms import with_derivatives
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.spec import Spec
from pickanystats.tables.responses import ResponseTable


@dataclass(frozen=True, eq=False)
class ApproximateRatings(DistanceRatings):
    """The Jensen–Solomon density of all of a person's distances (MacKay 2007, eq. 4).

    With `draws_ideal`, the points are the segments' centres and the density integrates
    over the ideal's draw. Without it they are draws, as a person's posterior needs.
    """

    draws_ideal: bool = True

    @classmethod
    def accepts(cls, response: ResponseTable, spec: Spec) -> bool:
        """Whether these are ratings, to be fitted by the closed form."""
        return response.kind == "ratings" and spec.approximate

    @property
    def cost(self) -> float:
        """About how many nanoseconds one cell at one point takes."""
        return 150.0

    def given_point(self) -> "ApproximateRatings":
        """Return the density given the ideal's draw."""
        return replace(self, draws_ideal=False)

    def by_cell(self, answers: Answers) -> None:
        """Return None, as the closed form is for all of a person's answers together."""

    def person_log_prob(
        self, predictor: LinearPredictor, batch: Batch, single_precision: bool = False
    ) -> tuple[Floats, Pullback]:
        """Return the log-density of each person's ratings at each of their points."""
        parameters, cells, person = predictor.parameters, batch.cells, batch.answers.person
        constants, objects = parameters["transform"], parameters["objects"]
        latent, jacobian = with_derivatives(self.transform.latent, constants, cells.value)
        log_slope, slope_jacobian = with_derivatives(
            self.transform.log_slope, constants, cells.value
        )
        distances = np.full((batch.answers.n_persons, len(objects)), np.nan)
        distances[person, cells.object] = np.maximum(latent, 1e-9)
        ideal_variance = np.zeros(predictor.points.shape[1:])
        if self.draws_ideal:
            ideal_variance = (parameters["spread"] ** 2).sum(axis=2)
        log_density, pull = jensen_solomon.log_density(
            distances,
            predictor.points,
            objects,
            ideal_variance,
            np.broadcast_to(parameters["variances"], objects.shape),
        )

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            by = pull(weights)
            gradient["objects"] += by.objects.sum(axis=0)
            gradient["transform"] += jacobian @ by.distances[person, cells.object]
            gradient["transform"] += slope_jacobian @ weights.sum(axis=1)[person]
            by_variance = by.object_variance.sum(axis=0)
            gradient["variances"] += by_variance.reshape(*gradient["variances"].shape, -1).sum(2)
            if self.draws_ideal:
                by_spread = 2 * by.ideal_variance.sum(axis=0)[:, :, None]
                gradient["spread"] += by_spread * parameters["spread"]
            return by.ideals

        return log_density + (batch.summing @ log_slope)[:, None], pullback

    def cdf(self, predictor: LinearPredictor, edges: Floats) -> Floats:
        """Return P(d ≤ edge): exactly for isotropic variances, else by the approximation."""
        variances = predictor.parameters["variances"]
        if variances.shape[1] == 1:
            return super().cdf(predictor, edges)
        below = jensen_solomon.cdf(edges, self.differences(predictor), variances[:, None, None])
        return np.moveaxis(below, -1, 0)

    def identifiable(self, predictor: LinearPredictor) -> Floats:
        """Return the squared distances, plain and weighted by each dimension's variance."""
        variances = predictor.parameters["variances"][:, None, None]
        weighted = (self.differences(predictor) ** 2 * variances / variances.mean()).sum(axis=-1)
        return np.hstack([predictor.rows, weighted.reshape(predictor.rows.shape)])
