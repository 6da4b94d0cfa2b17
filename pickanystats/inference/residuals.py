"""Residuals that every kind of answer has, and the products that the model expects of them.

A person's residual on an object is their score by an offset to its η: for a pick under the logit
link, the answer less its posterior chance. Under the true model, the expected products of scores
are minus the expected Hessian (White 1982, theorem 3.3), so nothing need be simulated.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference.hessian import BlockHessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Free, Given
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.penalty import Penalty
from pickanystats.model.predictor import Component, ComponentPullback


@dataclass(frozen=True)
class Residuals:
    """The `scores` (row × object), and the weighted sum of products that is `expected` of them."""

    scores: Floats
    expected: Floats

    @classmethod
    def of(
        cls, structure: Structure, parameters: Parameters, rule: Rule, progress: bool | None
    ) -> "Residuals":
        """Differentiate a marginal likelihood by the offsets, at zero."""
        objective = Objective(_WithOffsets(structure, parameters), rule)
        zeros = np.zeros(structure.design.n_objects)
        hessian = BlockHessian.of(objective, zeros, progress=progress, label="residuals")
        return cls(hessian.scores, hessian.corner)


class _Offsets(Component):
    """η + δ_j."""

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, ComponentPullback]:
        def pullback(slope: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            gradient["offsets"] += slope.sum(axis=(1, 2))
            return slope

        return eta + parameters["offsets"][:, None, None], pullback

    def blocks(self) -> Iterator[Block]:
        yield Block(Free("offsets", (self.design.n_objects,)), "object")


class _WithOffsets(Structure):
    """A model whose only free numbers are the offsets."""

    def __init__(self, structure: Structure, parameters: Parameters) -> None:
        super().__init__(structure.family, structure.design)
        offsets = _Offsets(self.spec, self.design)
        held = [Block(Given(b.name, (0,), parameters[b.name]), b.rows) for b in self.layout.blocks]
        self.components = [*self.components, offsets]
        self.layout = Layout([*held, *offsets.blocks()], self.design.n_persons)
        self.penalty = Penalty(self.layout, 0.0)
