"""The plain terms of a formula: x·β, for covariates of an answer such as its prices."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry
from pickanystats.model.constraints import Free, Given
from pickanystats.model.options import Rules
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.model.term import AnswerKind, Term, TermPullback


class AnswerCovariates(Term):
    """Declares β. An answer has its own x, so `Likelihood.cell_log_prob` adds x·β, and not η."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the formula has plain terms."""
        return spec.plain_terms

    @classmethod
    def refusals(cls, spec: Spec, answers: AnswerKind) -> Rules:
        """Refuse ratings that report a distance, and three-way picks."""
        yield (
            spec.third_way,
            f"Three-way picks take no covariates of the answers. Select one {spec.third_way} with "
            "data.sel(), or leave out the formula's plain terms.",
        )
        yield (
            spec.rates_distances,
            "Ratings under unfold() report a distance, to which the effect of a covariate of the "
            "answers cannot be added. Use vector() with the formula's plain terms, or leave them "
            "out. For ranks, 'ranking ~ unfold()' takes them.",
        )

    def blocks(self) -> Iterator[Block]:
        """Declare the effects, without a penalty. The answers were checked to determine them."""
        coding = self.design.coding
        assert coding is not None
        entry = Entry("coefs", list(coding.names), coding.effects)
        yield Block(Free("coefs", (len(coding.names),)), entries=[entry], is_revealed=True)
        # As constants, these give the effects and the intercepts of a saved fit their meaning.
        yield Block(Given("coef_basis", (0,), coding.basis))
        yield Block(Given("coef_origin", (0,), coding.origin))

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return η as it is."""
        return eta, lambda by_eta, gradient, by_points: by_eta

    def start(self) -> Parameters:
        """Return effects of zero."""
        assert self.design.coding is not None
        return {"coefs": np.zeros(len(self.design.coding.names))}

    def notes(self) -> Iterator[str]:
        """Say how to read the effects."""
        yield (
            "A positive effect of a covariate of the answers makes an object more preferred. "
            "result.preferences compares the objects at the covariates' means, and "
            "result.shares() at their observed values."
        )

    def left_off_map(self) -> Iterator[str]:
        """Say that the map is not all."""
        yield "the effects of the answers' covariates"
