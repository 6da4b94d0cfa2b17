"""The constants c that are added to utilities: by object, one for all, or by person."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Free, Intercepts, Linear, free_or_linear
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import Component, ComponentPullback
from pickanystats.model.spec import Spec


class ObjectThresholds(Component):
    """η + c_j. A common threshold is repeated for each object."""

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        """Return η with the thresholds."""

        def pullback(slope: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["thresholds"] += slope.sum(axis=(1, 2))
            return slope

        return eta + parameters["thresholds"][:, None, None], pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the thresholds."""
        spec, basis, shape = self.spec, self.design.threshold_basis, (self.design.n_objects,)
        constraint = free_or_linear("thresholds", shape, basis)
        entry, effects = (
            Entry("thresholds", "threshold[{object}]"),
            Entry("threshold_coefs", "threshold:{term}"),
        )
        if spec.threshold == "common":
            constraint = Linear("thresholds", (1,), np.ones((*shape, 1)))
            entry = Entry(
                "common_threshold", "threshold", lambda p: p["thresholds"][:1], "Common threshold"
            )
        elif basis is not None:
            entry = effects
        elif (
            spec.geometry.is_quadratic and spec.free_objects and not (spec.joint or spec.departures)
        ):
            constraint = Intercepts("thresholds", shape)
        block = Block(constraint, "object", ridge=_ridge(spec, self.design, 1.0), entries=[entry])
        yield block.departing(self.design.departures.get("thresholds"), effects)

    def conventions(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield the changes that make up for a shift of the points."""
        for absorbed in (1.0, *parameters["objects"].T):
            yield {"thresholds": parameters["thresholds"] + step * absorbed}


class PersonThresholds(Component):
    """η + c_i, in a joint fit."""

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        """Return η with the thresholds."""

        def pullback(slope: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["person_thresholds"] += slope.sum(axis=(0, 2))
            return slope

        return eta + parameters["person_thresholds"][:, None], pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the thresholds."""
        weights = self.design.weights
        yield Block(
            Free("person_thresholds", weights.shape),
            "person",
            ridge=_ridge(self.spec, self.design, weights),
            entries=[Entry("person_thresholds", "person_threshold")],
        )


def _ridge(spec: Spec, design: Design, weights: Floats | float) -> Ridge:
    """Draw thresholds toward their mean, and that toward zero unless a transform sets its level."""
    return Ridge(
        spec.estimator.threshold_ridge * weights,
        design.mean_threshold or 0.0,
        about_mean=design.mean_threshold is None,
        on_mean=0.0 if spec.transform else WEAK,
        lengths=True,
    )
