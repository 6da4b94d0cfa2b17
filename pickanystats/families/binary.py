"""What picks and pairs share: an answer's probability is a link applied to a contrast of η."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Cells, Questions
from pickanystats.families.family import Family
from pickanystats.families.measures import LogLoss
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters, Pullback
from pickanystats.model.predictor import LinearPredictor


class Binary(Family):
    """An answer whose probability is F(contrast)."""

    takes_single_precision, measure = True, LogLoss()

    @property
    def has_linear_odds(self) -> bool:
        """Whether the log-odds of an answer are linear in η."""
        return self.spec.link == "logit"

    @property
    def is_logistic(self) -> bool:
        """Whether the link is the logit, and no covariate or parameter adds to a contrast."""
        return self.spec.link == "logit" and not self.spec.plain_terms and not list(self.blocks())

    def most_parameters(self, answers: Answers) -> float:
        """Return the number of free probabilities among all possible patterns of answers."""
        questions = len(np.unique(answers.question))
        if questions > 40 or answers.counts.sum(axis=1).max() > questions:
            return np.inf
        return 2**questions - 1 - self.spec.truncated

    def log_prob(
        self, contrasts: Floats, cells: Cells, parameters: Parameters
    ) -> tuple[Floats, Pullback]:
        """Return the log-probability of each cell at each point, and its pullback."""
        log_prob, derivative = self.link.log_cdf(contrasts)
        return log_prob, lambda weights, gradient: weights * derivative

    def draw(
        self, predictor: LinearPredictor, questions: Questions, rng: np.random.Generator
    ) -> Floats:
        """Return random answers, question × person × point."""
        chance = self.expected(predictor, questions)
        return (rng.random(chance.shape) < chance).astype(float)
