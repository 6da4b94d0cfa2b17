"""Picks and paired comparisons: each answer is the link applied to a contrast of worths."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.family import Cells, Pullback, Questions, Response
from pickanystats.families.links import Link
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor


class Choices(Response):
    """An answer whose probability is F(contrasts)."""

    takes_single_precision = True

    def __init__(self, link: Link) -> None:
        self.link = link

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""
        log_prob, slope = self.link.log_cdf(contrasts)
        return log_prob, lambda weights, gradient: weights * slope

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random answers, question × person × point."""
        chance = self.expected(predictor, questions)
        return (rng.random(chance.shape) < chance).astype(float)

    def first_choice(self, predictor: LinearPredictor) -> Floats:
        """Return the chance that each object has the highest worth plus error."""
        return self.link.first_choice(predictor.eta)

    def entrant_share(self, predictor: LinearPredictor, present: int) -> Floats:
        """Return the chance that each object past the `present` ones alone beats them all."""
        return self.link.entrant_share(predictor.eta[present:], predictor.eta[:present])


class Picks(Choices):
    """P(pick) = F(u + c): DeSarbo & Hoffman (1986) eq. 9, DeSarbo & Cho (1989) eq. 4."""

    def coefficients(self, values: Floats) -> Floats:
        """Return 1 for a pick and −1 otherwise, as 1 − F(x) = F(−x)."""
        return 2 * values - 1

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance of a pick."""
        return self.link.cdf(predictor.eta[questions.object])


class Pairs(Choices):
    """P(j over k) = F((u_j − u_k) / s): DeSarbo, De Soete & Eliashberg (1987) eq. 7."""

    def coefficients(self, values: Floats) -> Floats:
        """Return 1/s."""
        return values / self.link.pair_scale

    def expected(self, predictor: LinearPredictor, questions: Questions) -> Floats:
        """Return the chance that the object beats its rival."""
        lead = predictor.eta[questions.object] - predictor.eta[questions.rival]
        return self.link.cdf(lead / self.link.pair_scale)
