"""Where each person is, given their answers (Bock & Aitkin's posterior, as Takane uses it)."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.integral import Integral, exponentiate
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior


@dataclass(frozen=True)
class Posterior:
    """Each person's `membership` (n × S), and moments within each segment.

    `means` (n × S × T) and `covariances` (n × S × T × T) are in the units of the person's own
    prior, in which it is standard normal.
    """

    prior: Prior
    membership: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def of(cls, integral: Integral, parameters: Parameters) -> "Posterior":
        """Compute the moments with the nodes of `integral`."""
        prior = integral.population.prior(parameters)
        segments, dim = prior.centres.shape
        log_masses, means, covariances = [], [], []
        for block in integral.blocks(parameters):
            n, nodes = len(block.log_joint), block.standard
            weights = block.log_joint.reshape(n * segments, -1)
            total, log_mass = exponentiate(weights)
            if len(nodes) == 1 and nodes.shape[1] == 1:
                flat = nodes[0, 0]
                squares = (flat[:, :, None] * flat[:, None]).reshape(len(flat), dim * dim)
                first, second = weights @ flat, weights @ squares
            else:
                weighted = weights.reshape(n, segments, -1, 1) * nodes
                first, second = weighted.sum(axis=2), weighted.swapaxes(2, 3) @ nodes
            total = total.reshape(n, segments, 1)
            mean = first.reshape(n, segments, dim) / total
            second = second.reshape(n, segments, dim, dim) / total[..., None]
            covariances.append(second - mean[..., None] * mean[..., None, :])
            means.append(mean if block.shift is None else mean - block.shift)
            log_masses.append(log_mass.reshape(n, segments))
        membership = np.concatenate(log_masses)
        membership /= exponentiate(membership)[0][:, None]
        return cls(prior, membership, np.concatenate(means), np.concatenate(covariances))

    def latent(self) -> tuple[Floats, Floats]:
        """Return each person's mean and covariance on all the latent dimensions."""
        spread, means = self.prior.spread, self.prior.points(self.means[:, :, None])[:, :, 0]
        mean = np.einsum("ns,nst->nt", self.membership, means)
        apart = means - mean[:, None]
        within = spread @ self.covariances @ spread.swapaxes(1, 2)
        covariance = np.einsum(
            "ns,nstu->ntu", self.membership, within + apart[..., None] * apart[..., None, :]
        )
        return mean, covariance
