"""Residuals that every kind of answer has, and the products that the model expects of them.

A person's residual on an object is their score by an offset to its η: for a pick under the logit
link, the answer less its posterior chance. Under the true model, the expected products of scores
are minus the expected Hessian (White 1982, theorem 3.3), so nothing need be simulated.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.family import Family
from pickanystats.inference.hessian import BlockHessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Free, Given
from pickanystats.model.design import Design
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.penalty import Penalty
from pickanystats.model.term import Term, TermPullback


@dataclass(frozen=True)
class Residuals:
    """The `scores` (row × object), and the weighted sum of products that is `expected` of them."""

    scores: Floats
    expected: Floats

    @classmethod
    def of(
        cls, structure: Structure, parameters: Parameters, rule: Rule, progress: bool | None
    ) -> "Residuals":
        """Differentiate by the offsets, at zero."""
        objective = Objective(_WithOffsets(structure.family, structure.design, parameters), rule)
        theta = objective.layout.pack(
            parameters | {"offsets": np.zeros(structure.design.n_objects)}
        )
        hessian = BlockHessian.of(objective, theta, progress=progress, label="residuals")
        # Persons' own parameters follow the offsets, as a posterior's mode would under the ridge.
        return cls(hessian.scores, hessian.without_persons().corner)


class _Offsets(Term):
    """η + δ_j."""

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["offsets"] += derivative.sum(axis=(1, 2))
            return derivative

        return eta + parameters["offsets"][:, None, None], pullback

    def blocks(self) -> Iterator[Block]:
        yield Block(Free("offsets", (self.design.n_objects,)), "object")


class _WithOffsets(Structure):
    """A model whose only shared parameters are the offsets."""

    def __init__(self, family: Family, design: Design, parameters: Parameters) -> None:
        thresholds = parameters.get("person_thresholds", np.zeros(design.n_persons))
        mean = float(np.average(thresholds, weights=design.weights))
        super().__init__(family, replace(design, mean_threshold=mean))
        offsets = _Offsets(self.spec, self.design, slice(0))
        held = [
            block
            if block.by_person
            else replace(block, constraint=Given(block.name, (0,), parameters[block.name]))
            for block in self.layout.blocks
        ]
        self.terms = [*self.terms, offsets]
        self.layout = Layout([*held, *offsets.blocks()], self.design.n_persons)
        self.penalty, self._held = Penalty(self.layout, self.spec.penalty), parameters

    def with_family(self, family: Family) -> Structure:
        return _WithOffsets(family, self.design, self._held)
