"""Scores and the Hessian on the fast path, with one pass over the persons in all.

The likelihood sees the parameters only through a small table of answers by nodes. So only the
table need be differenced. By Louis (1982), the Hessian is the derivative of the gradient at
fixed posteriors, plus each person's posterior covariance of their score.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.shared_nodes import AnswerTable, SharedNodes
from pickanystats.model.parameters import zero_gradient

_MOST_NUMBERS = 3e7
_ROWS = 512


@dataclass(frozen=True)
class Tabulated:
    """An objective on the fast path, at the point `free`, with a step for each number."""

    objective: Objective
    integral: SharedNodes
    free: Floats
    steps: Floats

    @classmethod
    def of(cls, objective: Objective, free: Floats, steps: Floats) -> "Tabulated | None":
        """Return None unless the whole likelihood is one dense table of modest size."""
        integral, spec = objective.integral, objective.structure.spec
        if not isinstance(integral, SharedNodes) or spec.truncated or spec.person_terms:
            return None
        features = integral.incidence.features.shape[1]
        table = features * len(integral.rule.nodes) * spec.segments
        if not integral.incidence.dense or table * max(features, len(free)) > _MOST_NUMBERS:
            return None
        return cls(objective, integral, free, steps) if len(free) else None

    def scores(self) -> Floats:
        """Return each person's gradient."""
        base = self._table(self.free).reduced
        slopes = [(self._table(moved).reduced - base) / step for moved, step in self._moves()]
        return self._scores(base, np.array(slopes))

    def hessian(self) -> tuple[Floats, Floats]:
        """Return the Hessian of the penalised objective, and each person's gradient."""
        table, weights = self._table(self.free), self.objective.weights
        width, nodes = table.reduced.shape
        left, right = np.triu_indices(width)
        products = np.zeros((len(left), nodes))
        for rows, features, posterior in self._posteriors(table.reduced):
            features = np.ascontiguousarray(features.T)
            products += (features[left] * features[right]) @ (posterior * weights[rows, None])
        moments = np.empty((nodes, width, width))
        moments[:, left, right] = moments[:, right, left] = products.T
        # The first feature is always 1, so its products are the expected counts.
        counts = np.ascontiguousarray(moments[:, 0].T)

        base, slopes, hessian = self._gradient(self.free, table, counts), [], []
        for moved, step in self._moves():
            ahead = self._table(moved)
            slopes.append((ahead.reduced - table.reduced) / step)
            hessian.append((self._gradient(moved, ahead, counts) - base) / step)
        scores = self._scores(table.reduced, np.array(slopes))
        by_node = np.ascontiguousarray(np.transpose(slopes, (2, 1, 0)))
        squares = np.tensordot(by_node, moments @ by_node, ([0, 1], [0, 1]))
        total = np.array(hessian) + squares - scores.T * weights @ scores
        return (total + total.T) / 2, scores

    def _moves(self) -> Iterator[tuple[Floats, float]]:
        for index, step in enumerate(self.steps):
            moved = self.free.copy()
            moved[index] += step
            yield moved, step

    def _table(self, free: Floats) -> AnswerTable:
        return AnswerTable(self.integral, self.objective.layout.expand(free))

    def _gradient(self, free: Floats, table: AnswerTable, counts: Floats) -> Floats:
        parameters = table.predictor.parameters
        gradient = zero_gradient(parameters)
        table.pullback(counts, counts[0], gradient)
        self.objective.structure.penalty(parameters, gradient)
        return self.objective.layout.pull(free, parameters, gradient)

    def _posteriors(self, table: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        everyone = self.integral.incidence.features
        for start in range(0, len(everyone), _ROWS):
            rows = slice(start, start + _ROWS)
            posterior = everyone[rows] @ table
            posterior /= exponentiate(posterior)[0][:, None]
            yield rows, everyone[rows], posterior

    def _scores(self, table: Floats, slopes: Floats) -> Floats:
        """Average the table's `slopes` (number × feature × node) over each person's posterior."""
        # Most numbers touch the features of one object only.
        number, feature = np.nonzero(np.abs(slopes).max(axis=2) > 1e-8)
        touched, summing = slopes[number, feature], np.eye(len(slopes))[number]
        return np.concatenate(
            [
                (posterior @ touched.T * features[:, feature]) @ summing
                for _, features, posterior in self._posteriors(table)
            ]
        )
