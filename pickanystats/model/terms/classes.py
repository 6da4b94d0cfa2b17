"""Latent classes: without a map, each segment has its own intercept for each object.

J objects and S classes:

    class_effects  J × S, with rows that sum to zero
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Constraint, Free
from pickanystats.model.estimators import WEAK
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.model.term import AnswerKind, Term, TermPullback
from pickanystats.model.terms.intercepts import reported_intercepts


class ClassEffects(Term):
    """η + d_js in class s, so that the class's intercept is c_j + d_js.

    A point says its class by S indicators after all the latent dimensions, so this term comes
    last. A point without them has the classes' mean intercepts.
    """

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether there are several segments, and no map to put them on."""
        return spec.has_classes

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Refuse what leaves the classes no intercepts of their own."""
        yield (
            spec.threshold != "object",
            "Without a map, segments differ by their intercept for each object, and "
            f"threshold={spec.threshold!r} has none. Use threshold='object'.",
        )
        yield (
            spec.object_effects,
            "Without a map, each segment has its own intercept for each object, which (1 | object) "
            "cannot draw from one distribution. Leave it out, or add a map.",
        )

    def blocks(self) -> Iterator[Block]:
        """Declare d: free, or linear in the objects' covariates as c is."""
        basis, columns = self.design.threshold_basis, self.spec.segments - 1
        constraint: Constraint = _Contrasts("class_effects", (self.design.n_objects, columns))
        entry = Entry("class_intercepts", "threshold[{object},{segment}]", class_intercepts)
        if basis is not None:
            constraint = _LinearContrasts("class_effects", (basis.shape[1], columns), basis)
            entry = Entry("class_coefs", "threshold:{term}[{segment}]", class_intercepts)
        yield Block(constraint, "object", ridge=Ridge(WEAK), entries=[entry], by_segment=True)

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η with the effects of each point's class."""
        indicators = points[..., self.axes.stop :]
        if not indicators.shape[-1]:
            return eta, lambda by_eta, gradient, by_points: by_eta
        flat = indicators.reshape(-1, indicators.shape[-1])

        def pullback(by_eta: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["class_effects"] += by_eta.reshape(len(by_eta), -1) @ flat
            return by_eta

        effects = parameters["class_effects"] @ flat.T
        return eta + effects.reshape(len(effects), *points.shape[:2]), pullback

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield a shift of all of one class's intercepts, which cancels in comparisons."""
        for shift in _contrasts(self.spec.segments):
            yield {"class_effects": parameters["class_effects"] + step * shift}

    def start(self) -> Parameters:
        """Return classes that are all alike."""
        return {"class_effects": np.zeros((self.design.n_objects, self.spec.segments))}


def class_intercepts(parameters: Parameters) -> Floats:
    """Return each object's intercept in each class, J × S."""
    return reported_intercepts(parameters)[:, None] + parameters["class_effects"]


@cache
def _contrasts(count: int) -> Floats:
    """Return orthonormal rows that each sum to zero."""
    return linalg.helmert(count)


@dataclass(frozen=True)
class _Contrasts(Free):
    """Rows that sum to zero, from one parameter fewer each."""

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        parameters[self.name] = theta @ _contrasts(self.shape[1] + 1)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        return self.pack(gradient)

    def pack(self, parameters: Parameters) -> Floats:
        return parameters[self.name] @ _contrasts(self.shape[1] + 1).T


@dataclass(frozen=True)
class _LinearContrasts(Constraint):
    """Rows that sum to zero, in columns that are linear in covariates."""

    basis: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        parameters[self.name] = self.basis @ theta @ _contrasts(self.shape[1] + 1)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        return self.basis.T @ gradient[self.name] @ _contrasts(self.shape[1] + 1).T

    def pack(self, parameters: Parameters) -> Floats:
        contrasts = parameters[self.name] @ _contrasts(self.shape[1] + 1).T
        return np.linalg.lstsq(self.basis, contrasts)[0].astype(float)
