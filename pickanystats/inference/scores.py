"""Each person's gradient on the fast path, with one pass over the persons in all.

The likelihood sees the parameters only through a small table of answers by nodes. So only the
table need be differenced.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.shared_nodes import AnswerTable, SharedNodes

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

    def _moves(self) -> Iterator[tuple[Floats, float]]:
        for index, step in enumerate(self.steps):
            moved = self.free.copy()
            moved[index] += step
            yield moved, step

    def _table(self, free: Floats) -> AnswerTable:
        return AnswerTable(self.integral, self.objective.layout.expand(free))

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
