"""The linear predictor η of every object, for persons who stand at given points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block
from pickanystats.model.design import Design
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec

#: Takes the derivative by η, adds to the gradient and to the derivative by the points, and returns
#: the derivative by the η of the components before.
ComponentPullback = Callable[[Floats, Parameters, Floats], Floats]


@dataclass(frozen=True)
class Component(ABC):
    """One part of the linear predictor, with its parameters."""

    spec: Spec
    design: Design

    @abstractmethod
    def blocks(self) -> Iterable[Block]:
        """Declare the parameters."""

    @abstractmethod
    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        """Return η (J × n × Q) with this part, at `points` (n × Q × latent dimension)."""

    def conventions(self, parameters: Parameters, step: float) -> Iterable[Parameters]:
        """Yield small changes which, combined with others, may leave η as it is."""
        return ()

    def start(self) -> Parameters:
        """Return start values for the parameters that need no look at the answers."""
        return {}


class LinearPredictor:
    """The components applied in turn: `eta`, and the first one's `utility`, each J × n × Q."""

    def __init__(
        self, components: Sequence[Component], parameters: Parameters, points: Floats
    ) -> None:
        self.parameters, self.points = parameters, points
        self.utility, pull = components[0].apply(np.zeros(0), points, parameters)
        self.eta, self._pullbacks = self.utility, [pull]
        for component in components[1:]:
            self.eta, pull = component.apply(self.eta, points, parameters)
            self._pullbacks.append(pull)

    @property
    def rows(self) -> Floats:
        """The predictor with one row for each object and person."""
        return self.eta.reshape(-1, self.eta.shape[2])

    def pullback(self, slope: Floats, gradient: Parameters) -> Floats:
        """Add to `gradient` from the derivative by `rows`, and return that by the points."""
        slope, by_points = slope.reshape(self.eta.shape), np.zeros(self.points.shape)
        for pull in reversed(self._pullbacks):
            slope = pull(slope, gradient, by_points)
        return by_points
