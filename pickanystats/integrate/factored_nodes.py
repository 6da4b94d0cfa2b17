"""The fastest path: each person's integrand is a product of two short vectors and one kernel.

Under the logit link, an answer's log-odds is a sum of a term for each axis. If everyone answered
the same questions, then at the node (x, y), where x holds half the axes and y the others,

    prior × likelihood = f_i(x) K(x, y) g_i(y).

Only f and g depend on the person, so Q nodes take about 3√Q exponentials for each person.

n persons, F features, and M margins (the distinct x, then the distinct y):

    terms    M × F
    factors  M × n
    kernel   x × y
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


class GridMargins:
    """The distinct halves of the nodes: `n_left` values of x, then those of y."""

    def __init__(self, nodes: Floats, segments: int) -> None:
        from scipy.sparse.csgraph import connected_components

        half = nodes.shape[1] // 2
        self.left = _numbered(nodes[:, :half], segments)
        self.right = _numbered(nodes[:, half:], segments)
        self.n_left = self.left.max() + 1
        margins = np.concatenate([self.left, self.n_left + self.right])
        indices = (margins, np.tile(np.arange(len(self.left)), 2))
        self._summing = sparse.csr_array((np.ones(len(margins)), indices))
        gram = (self._summing @ self._summing.T).toarray()
        # A constant can move from f to g within each connected grid, so pin one margin of each.
        pinned = np.unique(connected_components(gram, directed=False)[1], return_index=True)[1]
        gram[pinned, pinned] += 1
        self._inverse = linalg.inv(gram)

    def split(self, table: Floats) -> Floats:
        """Return the terms (margin × row) whose sums come nearest to `table` (row × node)."""
        return self._inverse @ (self._summing @ table.T)

    def join(self, terms: Floats) -> Floats:
        """Return the sum of the two terms at each node, row × node."""
        return (terms[self.left] + terms[self.n_left + self.right]).T

    def pull_split(self, by_terms: Floats) -> Floats:
        """Return the derivative by the table, from that by the terms of `split`."""
        return self.join(self._inverse @ by_terms)


@lru_cache(maxsize=8)
def _margins_of(nodes: bytes, dim: int, segments: int) -> GridMargins:
    """Return the margins of a rule. A search builds many objectives on the same few rules."""
    return GridMargins(np.frombuffer(nodes).reshape(-1, dim), segments)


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
    def _margins(self) -> GridMargins:
        return _margins_of(self.rule.nodes.tobytes(), self.dim, self.segments)

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""
        table, margins, features = (
            AnswerTable(self, parameters),
            self._margins,
            self.incidence.features,
        )
        terms = margins.split(table.reduced)
        rest = table.reduced[0] - margins.join(terms[:, 0])
        kernel = np.zeros((margins.n_left, len(terms) - margins.n_left))
        kernel[margins.left, margins.right] = np.exp(rest - rest.max())
        node_terms = margins.split(self.node_terms) if table.reweighting else np.zeros(0)

        log_likelihood = np.empty(len(weights))
        by_reweighting = np.zeros((len(weights), node_terms.shape[-1]))
        by_terms, by_kernel = np.zeros(terms.shape), np.zeros(kernel.shape)
        size = max(BLOCK // len(terms), 64)
        for rows in (slice(start, start + size) for start in range(0, len(weights), size)):
            factors = terms @ features[rows].T
            if table.reweighting:
                factors += node_terms @ table.reweighting.terms[rows].T
            left, right = factors[: margins.n_left], factors[margins.n_left :]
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
            if table.reweighting:
                by_reweighting[rows] = factors.T @ node_terms
        if gradient is not None:
            by_table = margins.pull_split(by_terms)
            by_table[0] = (by_kernel * kernel)[margins.left, margins.right]
            table.pullback(by_table, by_table[0], gradient)
            if table.reweighting:
                table.reweighting.pullback(by_reweighting, gradient)
        return log_likelihood


def _lower(logs: Floats) -> Floats:
    """Take each column's maximum off it in place, and return the maxima."""
    top = logs.max(axis=0)
    logs -= top
    return top
