"""Each person's own prior, as a factor on the weights of nodes that all persons share.

n persons, S segments, Q nodes in each segment, and D latent dimensions:

    shift       n × S × D
    terms       n × S(D + 1)
    node_terms  S(D + 1) × SQ
"""

from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior


def node_terms(nodes: Floats, segments: int) -> Floats:
    """Return each node and a 1, in the rows of its segment."""
    return np.kron(np.eye(segments), np.vstack([nodes.T, np.ones(len(nodes))]))


class Reweighting:
    """The logarithm of the factor is ``terms @ node_terms``.

    It holds the person's membership, and N(x; m, I) / N(x; 0, I) = exp(m·x − m·m/2), where the
    `shift` m is L⁻¹ × the person's means.
    """

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        if prior.means is None:
            self.shift = np.zeros((len(prior.log_weights), *prior.centres.shape))
        else:
            self.shift = np.einsum("stu,nu->nst", self._whiten, prior.means)

    @classmethod
    def of(cls, prior: Prior) -> "Reweighting | None":
        """Return the reweighting, or None if persons are alike."""
        return cls(prior) if prior.differs_by_person else None

    @cached_property
    def terms(self) -> Floats:
        """Each person's coefficients of the node and of 1, in each segment."""
        constant = -(self.shift**2).sum(axis=2) / 2
        if self.prior.membership is not None:
            constant += self.prior.membership
        return np.dstack([self.shift, constant]).reshape(len(constant), -1)

    def pullback(self, by_terms: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from each person's weight × posterior mean of the node terms."""
        prior, by_terms = self.prior, by_terms.reshape(*self.shift.shape[:2], -1)
        if prior.membership is not None:
            gradient["membership"] += by_terms[:, :, -1]
        if prior.means is not None:
            by_shift = by_terms[:, :, :-1] - by_terms[:, :, -1:] * self.shift
            by_means = by_shift.swapaxes(0, 1) @ self._whiten
            prior.pull_means(by_means.sum(axis=0), gradient)
            by_spread = -by_means.swapaxes(1, 2) @ self.shift.swapaxes(0, 1)
            prior.pull(np.zeros(prior.centres.shape), by_spread, gradient)

    @cached_property
    def _whiten(self) -> Floats:
        spread = self.prior.spread
        return np.linalg.inv(spread + 1e-100 * np.eye(spread.shape[1])).astype(float)
