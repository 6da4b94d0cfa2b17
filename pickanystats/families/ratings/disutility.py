"""A rating as an increasing function of a latent disutility, seen exactly or within an interval."""

from abc import abstractmethod
from collections.abc import Iterator
from copy import copy

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Cells, Questions
from pickanystats.families.ratings import chebyshev
from pickanystats.families.ratings.ratings import Ratings
from pickanystats.families.ratings.transforms import midpoints, with_derivatives
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor

#: First choices and continuous means are summed over bins of disutility, so many to a σ.
_BINS_PER_DEVIATION, _MOST_BINS = 4, 500
_CURVE_POINTS = 400
#: The most values of the distribution function to hold at a time.
_CHUNK = 200_000


class LatentDisutility(Ratings):
    """The probabilities of ratings. A subclass gives the latent disutility's distribution.

    That distribution is stated in standard units: a disutility over its standard deviation σ,
    given a `location` that is −η over σ raised to `eta_power`.
    """

    #: 1 if η is in the units of the disutility, 2 if in those of its square.
    eta_power: int
    #: The least disutility.
    lowest: float

    @abstractmethod
    def log_interval(
        self, lower: Floats, upper: Floats, location: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return log P(lower < d ≤ upper) and its derivatives by the three arguments."""

    @abstractmethod
    def log_density(self, at: Floats, location: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-density and its derivatives by the two arguments."""

    @abstractmethod
    def axis(self, edges: Floats, location: Floats) -> chebyshev.Axis:
        """Return an axis that holds the locations."""

    @abstractmethod
    def cdf(self, predictor: LinearPredictor, edges: Floats) -> Floats:
        """Return P(d ≤ edge) in the model's units, edge × object × person × point."""

    @abstractmethod
    def typical(self, predictor: LinearPredictor) -> Floats:
        """Return about the mean disutility, shaped like η."""

    @abstractmethod
    def draw_latent(self, predictor: LinearPredictor, rng: np.random.Generator) -> Floats:
        """Return random disutilities, shaped like η."""

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""
        constants, variance = parameters["transform"], parameters["variances"][cells.object, 0]
        sd = np.sqrt(variance)
        per_eta = -(sd ** -float(self.eta_power))[:, None]
        location = contrasts * per_eta
        if self.is_density:
            edges = [with_derivatives(self.transform.latent, constants, cells.value)]
            log_prob, derivatives = chebyshev.exactly(self.log_density, edges[0][0] / sd, location)
            log_slope, slope_jacobian = with_derivatives(
                self.transform.log_slope, constants, cells.value
            )
            log_prob += (log_slope - np.log(sd))[:, None]
        else:
            edges = self._intervals(constants, cells.value)
            ends = np.array([edge for edge, _ in edges]) / sd
            axis = self.axis(ends[np.isfinite(ends)], location)
            log_prob, derivatives = chebyshev.evaluate(self.log_interval, ends, location, axis)

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            *by_edge, by_location = derivatives()
            weighted = weights * by_location
            by_log_deviation = -self.eta_power * np.einsum("mq,mq->m", weighted, location)
            for (edge, jacobian), slope in zip(edges, by_edge, strict=True):
                total = np.einsum("mq,mq->m", weights, slope) / sd
                gradient["transform"] += jacobian @ total
                by_log_deviation -= total * np.where(np.isinf(edge), 0, edge)
            if self.is_density:
                gradient["transform"] += slope_jacobian @ weights.sum(axis=1)
                by_log_deviation -= weights.sum(axis=1)
            gradient["variances"][:, 0] += np.bincount(
                cells.object, by_log_deviation / (2 * variance), len(gradient["variances"])
            )
            return weighted * per_eta

        return log_prob, pullback

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the mean rating on the user's scale."""
        eta = predictor.eta
        if eta[0].size <= _CURVE_POINTS or predictor.parameters["variances"].shape[1] > 1:
            return self.transform.scale.flip(self._mean(predictor)[questions.object])
        # An object's mean rating is a smooth function of its η alone, so interpolate it.
        roots = -np.sqrt(np.abs(eta)) if self.eta_power == 2 else eta
        knots = np.linspace(roots.min(axis=(1, 2)), roots.max(axis=(1, 2)), _CURVE_POINTS).T
        curve = copy(predictor)
        curve.eta = (knots * np.abs(knots) ** (self.eta_power - 1))[:, None]
        means = self._mean(curve)[:, 0]
        return self.transform.scale.flip(
            np.array([np.interp(roots[j], knots[j], means[j]) for j in questions.object])
        )

    def _mean(self, predictor: LinearPredictor) -> Floats:
        constants, transform = predictor.parameters["transform"], self.transform
        if transform.stepped:
            grid = transform.grid
            cuts = transform.latent(constants, midpoints(grid))
        else:
            low, high = self._reach(predictor)
            edges = self._edges(predictor, low.min(), high.max())
            grid, cuts = transform.answer(constants, midpoints(edges)), edges[1:-1]
        mean = np.full(predictor.eta.shape, grid[-1])
        for step, below in zip(np.diff(grid), self._cdfs(predictor, cuts), strict=True):
            mean -= step * below
        return mean

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random ratings on the user's scale."""
        constants = predictor.parameters["transform"]
        latent = self.draw_latent(predictor, rng)[questions.object]
        return self.transform.scale.flip(self.transform.answer(constants, latent))

    def first_choice(self, predictor: LinearPredictor) -> Floats:
        """Return the chance that each object has the least disutility."""
        chance = np.zeros(predictor.eta.shape)
        for before, after in self._bins(predictor, len(chance)):
            chance += _least_in_bin(before - after, before.sum(axis=0), after.sum(axis=0))
        return chance / chance.sum(axis=0)

    def entrant_share(self, predictor: LinearPredictor, present: int) -> Floats:
        """Return the chance that each object past the `present` ones alone beats them all."""
        chance = np.zeros(predictor.eta[present:].shape)
        for before, after in self._bins(predictor, present):
            start, stop = (x[:present].sum(axis=0) + x[present:] for x in (before, after))
            chance += _least_in_bin((before - after)[present:], start, stop)
        return chance

    def _bins(self, predictor: LinearPredictor, field: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield log P(d > edge) at both edges of bins that cover the least of the first objects."""
        low, high = (end[:field] for end in self._reach(predictor))
        before = np.zeros(predictor.eta.shape)
        for below in self._cdfs(
            predictor, self._edges(predictor, low.min(), high.min(axis=0).max())[1:]
        ):
            after = np.minimum(np.log(np.maximum(1 - below, 1e-30)), before)
            yield before, after
            before = after

    def _reach(self, predictor: LinearPredictor) -> tuple[Floats, Floats]:
        """Return the limits of all but a negligible share of the disutilities."""
        reach = 5 * np.sqrt(predictor.parameters["variances"].max(axis=1))[:, None, None]
        typical = self.typical(predictor)
        return np.maximum(typical - reach, self.lowest), typical + reach

    def _edges(self, predictor: LinearPredictor, low: float, high: float) -> Floats:
        """Return the edges of bins from `low` to just past `high`."""
        sd = np.sqrt(predictor.parameters["variances"].min())
        width = max(sd / _BINS_PER_DEVIATION, (high - low) / _MOST_BINS)
        return np.arange(low, high + width, width)

    def _cdfs(self, predictor: LinearPredictor, edges: Floats) -> Iterator[Floats]:
        """Yield P(d ≤ edge) for each edge in turn, shaped like η."""
        count = max(_CHUNK // max(predictor.eta.size, 1), 1)
        for start in range(0, len(edges), count):
            yield from self.cdf(predictor, edges[start : start + count])

    def _intervals(self, constants: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
        """Return each answer's lower and upper edge, with their Jacobians."""
        between = midpoints(self.transform.grid)
        cuts, by_cut = with_derivatives(self.transform.latent, constants, between)
        edges = np.concatenate([[self.lowest], cuts, [np.inf]])
        jacobian = np.zeros((len(constants), len(edges)))
        jacobian[:, 1:-1] = by_cut
        level = np.searchsorted(between, values)
        return [(edges[side], jacobian[:, side]) for side in (level, level + 1)]


def _least_in_bin(hazard: Floats, before: Floats, after: Floats) -> Floats:
    """Share out by `hazard` the chance that the least of some rivals falls in a bin.

    `before` and `after` are the log-probabilities that all of them lie beyond its two edges.
    """
    return hazard * ((np.exp(before) - np.exp(after)) / np.maximum(before - after, 1e-300))
