"""The penalised log-likelihood of a structure under a rule, and its gradient."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.integral import Evaluable
from pickanystats.integrate.progress import count_evaluation
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters, zero_gradient


class Objective:
    """A function of the parameters θ, to be maximised."""

    def __init__(self, structure: Structure, rule: Rule, integral: Evaluable | None = None) -> None:
        """Take the rule's integral, unless another `integral` is to stand in for it."""
        self.structure, self.rule = structure, rule
        self.layout, self.weights = structure.layout, structure.design.weights
        self.integral = integral or structure.integral(rule)
        self._any_pick = None
        if structure.spec.truncated:
            self._any_pick = structure.integral(rule, any_pick=True)
            self._asked = np.diff(structure.design.answers.counts.indptr) > 0

    def in_double_precision(self) -> "Objective":
        """Return the objective in the precision that finite differences need."""
        return (
            Objective(self.structure, replace(self.rule, single_precision=False))
            if self.rule.single_precision
            else self
        )

    def by_person(self, parameters: Parameters, gradient: Parameters | None = None) -> Floats:
        """Return each person's log-likelihood, and add the derivative of their weighted sum."""
        log_likelihood = self.integral.evaluate(parameters, self.weights, gradient)
        if self._any_pick is not None:
            condition = self._any_pick.evaluate(parameters, -self.weights * self._asked, gradient)
            log_likelihood -= condition * self._asked
        count_evaluation()
        return log_likelihood

    def value(self, theta: Floats) -> float:
        """Return the penalised log-likelihood."""
        return self.judge(theta)[0]

    def judge(self, theta: Floats) -> tuple[float, Floats]:
        """Return the penalised log-likelihood, and the persons' log-likelihoods."""
        parameters = self.layout.expand(theta)
        by_person = self.by_person(parameters)
        penalty = self.structure.penalty(parameters, zero_gradient(parameters))
        return float(self.weights @ by_person) - penalty, by_person

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the penalised log-likelihood, its gradient, and the persons' log-likelihoods."""
        parameters = self.layout.expand(theta)
        gradient = zero_gradient(parameters)
        by_person = self.by_person(parameters, gradient)
        value = float(self.weights @ by_person) - self.structure.penalty(parameters, gradient)
        return value, self.layout.pull(theta, parameters, gradient), by_person
