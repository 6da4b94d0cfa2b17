"""The fastest path: each person's integrand is a product of two short vectors and one kernel.

Under the logit link, an answer's log-odds is a sum of a term for each axis. If everyone answered
the same questions, then at the node (x, y), where x holds half the axes and y the others,

    prior × likelihood = f_i(x) K(x, y) g_i(y).

Only f and g depend on the person, so Q nodes take about 3√Q exponentials for each person.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.integrate.integral import BLOCK
from pickanystats.integrate.shared_nodes import AnswerTable, SharedNodes
from pickanystats.model.parameters import Parameters

#: With fewer persons × nodes, factoring costs more than it saves.
WORTH_FACTORING = 40_000
#: A sum of products this small may have lost terms to underflow.
_LEAST_TOTAL = 1e-250


class Ticks:
    """The distinct halves of the nodes: `n_left` values of x, then those of y."""

    def __init__(self, nodes: Floats, segments: int) -> None:
        from scipy.sparse.csgraph import connected_components

        half = nodes.shape[1] // 2
        self.left = _numbered(nodes[:, :half], segments)
        self.right = _numbered(nodes[:, half:], segments)
        self.n_left = self.left.max() + 1
        ticks = np.concatenate([self.left, self.n_left + self.right])
        places = (ticks, np.tile(np.arange(len(self.left)), 2))
        self._summing = sparse.csr_array((np.ones(len(ticks)), places))
        gram = (self._summing @ self._summing.T).toarray()
        # A constant can move from f to g within each connected grid, so pin one tick of each.
        pinned = np.unique(connected_components(gram, directed=False)[1], return_index=True)[1]
        gram[pinned, pinned] += 1
        self._inverse = linalg.inv(gram)

    def split(self, table: Floats) -> Floats:
        """Return the terms (tick × row) whose sums come nearest to `table` (row × node)."""
        return self._inverse @ (self._summing @ table.T)

    def join(self, terms: Floats) -> Floats:
        """Return the sum of the two terms at each node, row × node."""
        return (terms[self.left] + terms[self.n_left + self.right]).T

    def pull_split(self, by_terms: Floats) -> Floats:
        """Return the derivative by the table, from that by the terms of `split`."""
        return self.join(self._inverse @ by_terms)


@lru_cache(maxsize=8)
def _ticks_of(nodes: bytes, dim: int, segments: int) -> Ticks:
    """Return the ticks of a rule. A search builds many objectives on the same few rules."""
    return Ticks(np.frombuffer(nodes).reshape(-1, dim), segments)


def _numbered(halves: Floats, segments: int) -> Ints:
    """Give equal rows one number, and each segment numbers of its own."""
    numbers = np.zeros(len(halves), np.intp)
    for axis in halves.T:
        along = np.unique(axis, return_inverse=True)[1]
        numbers = np.unique(numbers * len(axis) + along, return_inverse=True)[1]
    return (numbers + (numbers.max() + 1) * np.arange(segments)[:, None]).ravel()


class FactoredNodes(SharedNodes):
    """Shared nodes, where every feature but the first adds over the axes."""

    @cached_property
    def _ticks(self) -> Ticks:
        return _ticks_of(self.rule.nodes.tobytes(), self.dim, self.segments)

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        table, ticks, features = AnswerTable(self, parameters), self._ticks, self.incidence.features
        terms = ticks.split(table.reduced)
        rest = table.reduced[0] - ticks.join(terms[:, 0])
        kernel = np.zeros((ticks.n_left, len(terms) - ticks.n_left))
        kernel[ticks.left, ticks.right] = np.exp(rest - rest.max())
        tilts = ticks.split(self.nodes_and_ones) if table.tilt else np.zeros(0)

        log_likelihood, by_shift = np.empty(len(weights)), np.zeros((len(weights), self.dim))
        by_terms, by_kernel = np.zeros(terms.shape), np.zeros(kernel.shape)
        size = max(BLOCK // len(terms), 64)
        for rows in (slice(start, start + size) for start in range(0, len(weights), size)):
            factors = terms @ features[rows].T
            if table.tilt:
                factors += tilts @ table.tilt.terms[rows].T
            left, right = factors[: ticks.n_left], factors[ticks.n_left :]
            top = _lower(left) + _lower(right) + rest.max()
            np.exp(factors, out=factors)
            across = kernel @ right
            total = np.einsum("tn,tn->n", left, across)
            if not total.min() > _LEAST_TOTAL:
                return super().evaluate(parameters, weights, gradient)
            log_likelihood[rows] = np.log(total) + top
            if gradient is None:
                continue
            left *= weights[rows] / total
            by_kernel += left @ right.T
            # The factors become each person's weight × their posterior's two margins.
            right *= kernel.T @ left
            left *= across
            by_terms += factors @ features[rows]
            if table.tilt:
                by_shift[rows] = factors.T @ tilts[:, :-1]
        if gradient is not None:
            by_table = ticks.pull_split(by_terms)
            by_table[0] = (by_kernel * kernel)[ticks.left, ticks.right]
            table.pullback(by_table, by_table[0], gradient)
            if table.tilt:
                table.tilt.pullback(by_shift, weights, gradient)
        return log_likelihood


def _lower(logs: Floats) -> Floats:
    """Take each column's maximum off it in place, and return the maxima."""
    top = logs.max(axis=0)
    logs -= top
    return top
