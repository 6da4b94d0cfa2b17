"""The general path: each person has points of their own. A joint fit has just one each."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.family import Batch, Response
from pickanystats.integrate.integral import BLOCK, Block, complement, exponentiate
from pickanystats.integrate.nodes import Nodes
from pickanystats.integrate.rules import Rule
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters, for_persons
from pickanystats.model.predictor import Geometry, LinearPredictor


def batches(response: Response, answers: Answers, points: int) -> list[tuple[slice, Batch]]:
    """Split the persons so that a batch's arrays, at `points` points each, stay small."""
    width = max(answers.counts.nnz / answers.n_persons, answers.n_objects / 2)
    size = max(1, int(2 * BLOCK / (width * points)))
    if size >= answers.n_persons:
        return [(slice(None), response.batch(answers))]
    slices = (slice(start, start + size) for start in range(0, answers.n_persons, size))
    return [(rows, response.batch(answers.take(rows))) for rows in slices]


class PersonNodes:
    """Evaluates each answer given at each of its person's points.

    With `any_pick`, the integrand is the chance of *not* giving the answers.
    """

    def __init__(
        self,
        geometry: Geometry,
        response: Response,
        chunks: list[tuple[slice, Batch]],
        rule: Rule,
        any_pick: bool = False,
    ) -> None:
        self.geometry, self.response, self.chunks = geometry, response, chunks
        self.rule, self.any_pick = rule, any_pick

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        log_likelihood = np.empty(len(weights))
        for rows, batch in self.chunks:
            nodes, predictor = self._place(parameters, rows, batch)
            log_prob, pull = self.response.person_log_prob(predictor, batch, self.rule.rough)
            log_prob, slope = complement(log_prob) if self.any_pick else (log_prob, 1.0)
            posterior = log_prob + nodes.log_weights
            total, log_likelihood[rows] = exponentiate(posterior)
            if gradient is not None:
                posterior *= (weights[rows] / total)[:, None]
                local = for_persons(gradient, rows)
                by_points = pull(posterior * slope, local)
                nodes.pullback(by_points, posterior.sum(axis=0), local)
                if "persons" in local:
                    local["persons"] += by_points.sum(axis=1)
        return log_likelihood

    def blocks(self, parameters: Parameters) -> Iterator[Block]:
        """Yield the terms of the sum, from which the posteriors follow."""
        for rows, batch in self.chunks:
            nodes, predictor = self._place(parameters, rows, batch)
            log_prob = self.response.person_log_prob(predictor, batch, self.rule.rough)[0]
            yield Block(rows, log_prob + nodes.log_weights, predictor.points, nodes.standard)

    def _place(
        self, parameters: Parameters, rows: slice, batch: Batch
    ) -> tuple[Nodes, LinearPredictor]:
        local = for_persons(parameters, rows)
        nodes = Nodes(local, self.rule.take(rows))
        means = local.get("persons", np.zeros((batch.answers.n_persons, nodes.points.shape[2])))
        return nodes, LinearPredictor(self.geometry, local, nodes.points + means[:, None])
