"""The constants c that are added to utilities: by object, one for all, or by person."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.coding import offsets_at_origin
from pickanystats.model.constraints import Free, InterceptsAtOrigin, Linear, free_or_linear
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.model.term import Term, TermPullback


class ObjectIntercepts(Term):
    """η + c_j. A common threshold is repeated for each object."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the intercepts belong to the objects, or are one for all."""
        return spec.threshold in ("object", "common")

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with the thresholds."""

        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["thresholds"] += derivative.sum(axis=(1, 2))
            return derivative

        return eta + parameters["thresholds"][:, None, None], pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the thresholds."""
        spec, basis, shape = self.spec, self.design.threshold_basis, (self.design.n_objects,)
        constraint = free_or_linear("thresholds", shape, basis)
        entry, effects = (
            Entry("thresholds", "threshold[{object}]", reported_intercepts),
            Entry("threshold_coefs", "threshold:{term}", reported_intercepts),
        )
        if spec.threshold == "common":
            constraint = Linear("thresholds", (1,), np.ones((*shape, 1)))
            entry = Entry(
                "common_threshold",
                "threshold",
                lambda p: reported_intercepts(p)[:1],
                "Common threshold",
            )
        elif basis is not None:
            entry = effects
        elif (
            spec.geometry.is_quadratic
            and spec.free_objects
            and not (spec.joint or spec.object_effects)
        ):
            constraint = InterceptsAtOrigin("thresholds", shape)
        # Latent classes report their own intercepts, of which these are the means.
        entries = [] if spec.has_classes else [entry]
        block = Block(constraint, "object", ridge=_ridge(spec, self.design, 1.0), entries=entries)
        yield block.with_object_effects(self.design.object_effects.get("thresholds"), effects)

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield the changes that make up for a shift of the points."""
        for absorbed in (1.0, *parameters["objects"].T):
            yield {"thresholds": parameters["thresholds"] + step * absorbed}


class PersonIntercepts(Term):
    """η + c_i, in a joint fit."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the intercepts belong to the persons."""
        return spec.threshold == "person"

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with the thresholds."""

        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["person_thresholds"] += derivative.sum(axis=(0, 2))
            return derivative

        return eta + parameters["person_thresholds"][:, None], pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the thresholds."""
        weights = self.design.weights
        yield Block(
            Free("person_thresholds", weights.shape),
            "person",
            ridge=_ridge(self.spec, self.design, weights),
            entries=[Entry("person_thresholds", "person_threshold", reported_intercepts)],
        )


def reported_intercepts(parameters: Parameters) -> Floats:
    """Return the intercepts of the objects, or of the persons, for covariates of zero."""
    if "person_thresholds" in parameters:
        return parameters["person_thresholds"] - np.mean(offsets_at_origin(parameters))
    return parameters["thresholds"] - offsets_at_origin(parameters)


def _ridge(spec: Spec, design: Design, weights: Floats | float) -> Ridge:
    """Draw intercepts toward their mean, and that toward zero unless a transform absorbs it."""
    return Ridge(
        spec.estimator.threshold_ridge * weights,
        design.mean_threshold or 0.0,
        about_mean=design.mean_threshold is None,
        on_mean=0.0 if spec.transform else WEAK,
        lengths=True,
    )
