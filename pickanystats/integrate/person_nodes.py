"""The general path: each person has points of their own. A joint fit has just one each.

J objects, n persons of a batch, S segments of Q nodes, and D latent dimensions:

    points     n × SQ × D
    eta        J × n × SQ
    posterior  n × SQ
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.cells import Batch
from pickanystats.families.family import Family
from pickanystats.integrate.integral import BLOCK, Integrand, complement, exponentiate
from pickanystats.integrate.rules import Rule
from pickanystats.model.answers import Answers
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import Population
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.prior import Nodes
from pickanystats.model.term import Term


def batches(family: Family, answers: Answers, points: int) -> list[tuple[slice, Batch]]:
    """Split the persons so that a batch's arrays, at `points` points each, stay small."""
    width = max(answers.counts.nnz / answers.n_persons, answers.n_objects / 2)
    size = max(1, int(2 * BLOCK / (width * points)))
    if size >= answers.n_persons:
        return [(slice(None), family.batch(answers))]
    slices = (slice(start, start + size) for start in range(0, answers.n_persons, size))
    return [(rows, family.batch(answers.take(rows))) for rows in slices]


@dataclass(eq=False)
class PersonNodes:
    """Evaluates each answer given at each of its person's points.

    With `any_pick`, the integrand is the chance of *not* giving the answers.
    """

    terms: Sequence[Term]
    population: Population
    family: Family
    layout: Layout
    chunks: list[tuple[slice, Batch]]
    rule: Rule
    any_pick: bool

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        log_likelihood = np.empty(len(weights))
        for rows, batch in self.chunks:
            nodes, predictor = self.place(parameters, rows, batch, self.rule)
            log_prob, pull = self.family.person_log_prob(
                predictor, batch, self.rule.single_precision
            )
            log_prob, derivative = complement(log_prob) if self.any_pick else (log_prob, 1.0)
            posterior = log_prob + nodes.log_weights
            total, log_likelihood[rows] = exponentiate(posterior)
            if gradient is not None:
                posterior *= (weights[rows] / total)[:, None]
                local = self.layout.for_persons(gradient, rows)
                by_points = pull(posterior * derivative, local)
                nodes.pullback(by_points, posterior, local)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""
        for rows, batch in self.chunks:
            nodes, predictor = self.place(parameters, rows, batch, self.rule)
            log_prob = self.family.person_log_prob(predictor, batch, self.rule.single_precision)[0]
            yield Integrand(rows, log_prob + nodes.log_weights, predictor.points, nodes.standard)

    def place(
        self, parameters: Parameters, rows: slice, batch: Batch, rule: Rule
    ) -> tuple[Nodes, LinearPredictor]:
        """Return some persons' nodes, and their linear predictor there."""
        local = self.layout.for_persons(parameters, rows)
        nodes = self.population.place(local, *rule.take(rows).placed())
        points = nodes.points + np.zeros((batch.answers.n_persons, 1, 1))
        return nodes, LinearPredictor(self.terms, local, points)
