"""What each object is worth to persons who stand at given points."""

from collections.abc import Callable
from typing import Protocol

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters


class Geometry(Protocol):
    """A rule that turns a person's point and an object's into a utility."""

    def utility(
        self, points: Floats, parameters: Parameters
    ) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback.

        The pullback takes the derivative by each utility, adds to the gradient of the
        parameters, and returns the derivative by the points.
        """


class LinearPredictor:
    """Utilities, and worths: gain × utility + thresholds, each object × person × point."""

    def __init__(self, geometry: Geometry, parameters: Parameters, points: Floats) -> None:
        self.parameters, self.points = parameters, points
        self.utility, self._pull_utility = geometry.utility(points, parameters)
        self.eta = self.utility
        if "gain" in parameters:
            self.eta = self.eta * parameters["gain"][:, None]
        if "thresholds" in parameters:
            self.eta = self.eta + parameters["thresholds"][:, None, None]
        if "person_thresholds" in parameters:
            self.eta = self.eta + parameters["person_thresholds"][:, None]

    @property
    def rows(self) -> Floats:
        """The worths with one row for each object and person."""
        return self.eta.reshape(-1, self.eta.shape[2])

    def pullback(self, slope: Floats, gradient: Parameters) -> Floats:
        """Add to `gradient` from the derivative by `rows`, and return that by the points."""
        slope = slope.reshape(self.eta.shape)
        if "thresholds" in gradient:
            gradient["thresholds"] += slope.sum(axis=(1, 2))
        if "person_thresholds" in gradient:
            gradient["person_thresholds"] += slope.sum(axis=(0, 2))
        if "gain" in gradient:
            gradient["gain"] += (slope * self.utility).sum(axis=(0, 2))
            slope = slope * self.parameters["gain"][:, None]
        return self._pull_utility(slope, gradient)
