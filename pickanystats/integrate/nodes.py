"""A rule's nodes, placed on the map by the population's parameters."""

from pickanystats.arrays import Floats
from pickanystats.integrate.rules import Rule
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior, pull_means, pull_population


class Nodes:
    """Points μ_s + L_s x_q with log weights log π_s + log w_q, segment after segment.

    The nodes move with Σ, so the rule stays right as a variance goes to zero. The first
    axis of `points` (n × SQ × T) and `log_weights` (n × SQ) is 1 when all persons share them.
    """

    def __init__(self, parameters: Parameters, rule: Rule) -> None:
        if "nodes" in parameters:
            rule = Rule(parameters["nodes"], parameters["log_masses"])
        self.prior = Prior.of(parameters)
        self.standard, log_weights = rule.placed()
        points = self.standard @ self.prior.spread.swapaxes(1, 2) + self.prior.centres[:, None]
        self._shape = points.shape
        n, segments, size, dim = points.shape
        self.points = points.reshape(n, segments * size, dim)
        self.log_weights = (log_weights + parameters["log_shares"][:, None]).reshape(n, -1)

    def of_persons(self) -> Floats:
        """Return the points, moved to each person's own mean if they have one."""
        return self.points if self.prior.means is None else self.points + self.prior.means[:, None]

    def pull_means(self, by_points: Floats, gradient: Parameters) -> None:
        """Add what comes through the persons' own means, if the points were `of_persons`."""
        if self.prior.means is not None:
            pull_means(by_points.sum(axis=1), gradient)

    def pullback(self, by_points: Floats, by_log_weights: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from the derivatives by points (n × SQ × T) and weights (SQ)."""
        if len(by_points) > self._shape[0]:
            by_points = by_points.sum(axis=0)
        by_points = by_points.reshape(self._shape)
        by_spread = (by_points.swapaxes(2, 3) @ self.standard).sum(axis=0)
        pull_population(by_points.sum(axis=(0, 2)), by_spread, gradient)
        gradient["log_shares"] += by_log_weights.reshape(self._shape[1], -1).sum(axis=1)
        if "nodes" in gradient:
            gradient["nodes"] += by_points[0, 0] @ self.prior.spread[0]
            gradient["log_masses"] += by_log_weights
