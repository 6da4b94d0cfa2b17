"""The constraints on a population of persons: shares, centres, spreads and masses."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.constraints import Constraint, Determined
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class LogShares(Constraint):
    """Log-probabilities that sum to one, from their differences to the first."""

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        logs = np.concatenate([[0.0], theta])
        parameters[self.name] = logs - np.logaddexp.reduce(logs)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the differences."""
        derivative = gradient[self.name]
        return (derivative - np.exp(parameters[self.name]) * derivative.sum())[1:]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the differences."""
        return parameters[self.name][1:] - parameters[self.name][0]


@dataclass(frozen=True)
class Centres(Constraint):
    """Segment centres whose mean, weighted by share, is the origin."""

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        from_first = np.vstack([np.zeros(theta.shape[1]), theta])
        parameters[self.name] = from_first - np.exp(parameters["log_shares"]) @ from_first

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the centres' distances from the first."""
        shares, total = np.exp(parameters["log_shares"]), gradient[self.name].sum(axis=0)
        gradient["log_shares"][1:] -= shares[1:] * (theta @ total)
        return (gradient[self.name] - np.outer(shares, total))[1:]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the centres' distances from the first."""
        return parameters[self.name][1:] - parameters[self.name][0]


@dataclass(frozen=True)
class Spread(Constraint):
    """L = Σ_k free_k × patterns_k, or the identity if there are none; one copy per segment.

    L is signed, so that a dimension without variance is an ordinary point, not a limit.
    """

    patterns: Floats
    segments: int

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        root = self.patterns @ theta if len(theta) else np.eye(len(self.patterns))
        parameters[self.name] = np.repeat(root[None], self.segments, axis=0)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the free entries."""
        return np.einsum("stu,tuk->k", gradient[self.name], self.patterns)

    def pack(self, parameters: Parameters) -> Floats:
        """Return the free entries of the root of the segments' typical covariance."""
        if not self.patterns.size:
            return np.zeros(0)
        roots = parameters[self.name]
        typical = roots[0] * np.exp(-_log_scales(roots)[0])
        sizes = self.patterns.sum(axis=(0, 1))
        theta = np.einsum("tu,tuk->k", typical, self.patterns) / sizes
        if np.allclose(self.patterns @ theta, typical, rtol=0, atol=1e-14):
            return theta
        covariance = typical @ typical.T
        if self.patterns.shape[2] <= len(covariance):
            return np.sqrt(np.einsum("tu,tuk->k", covariance, self.patterns) / sizes)
        lower = np.linalg.cholesky(covariance + 1e-14 * np.eye(len(covariance)))
        return np.einsum("tu,tuk->k", lower, self.patterns)


def spread_patterns(shape: str, dim: int) -> Floats:
    """Return the entries of L that each element of θ fills, in the last axis."""
    units = np.eye(dim * dim).reshape(dim, dim, dim * dim)
    return {
        "identity": np.zeros((dim, dim, 0)),
        "isotropic": np.eye(dim)[:, :, None],
        "diagonal": units[:, :, :: dim + 1],
        "full": units[:, :, np.flatnonzero(np.tri(dim))],
    }[shape]


@dataclass(frozen=True)
class SegmentScales(Constraint):
    """A factor on each segment's spread. The factors' product is one."""

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Rescale the spread."""
        parameters[self.name] = parameters[self.name] * self._factors(theta)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the log factors, and leave that of the common spread."""
        by_log = (gradient[self.name] * parameters[self.name]).sum(axis=(1, 2))
        gradient[self.name] *= self._factors(theta)
        return by_log[1:] - by_log[0]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the log factors but the first."""
        return _log_scales(parameters[self.name])[1:]

    def _factors(self, theta: Floats) -> Floats:
        return np.exp(np.concatenate([[-theta.sum()], theta]))[:, None, None]


def _log_scales(roots: Floats) -> Floats:
    logs = np.log(np.linalg.norm(roots, axis=(1, 2)) + 1e-150)
    return logs - logs.mean()


@dataclass(frozen=True)
class TiedSpread(Determined):
    """Thurstone's Case V: the ideal varies as much as every object."""

    segments: int
    dim: int

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        root = np.eye(self.dim) * np.sqrt(parameters["variances"][0])
        parameters[self.name] = np.repeat(root[None], self.segments, axis=0)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Hand the gradient on to the variance."""
        variance = parameters["variances"][0]
        by_root = np.einsum("stt->t", gradient[self.name]).reshape(len(variance), -1).sum(axis=1)
        gradient["variances"][0] += by_root / (2 * np.sqrt(variance))
        return theta


@dataclass(frozen=True)
class StandardNodes(Determined):
    """A grid, shifted and scaled to mean 0 and variance 1 under the estimated masses.

    The origin then stays the mean person, and the spread keeps its meaning.
    """

    grid: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        masses = np.exp(parameters["log_masses"])
        centred = self.grid - masses @ self.grid
        parameters[self.name] = centred / np.sqrt(masses @ centred**2 + 1e-300)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Hand the gradient on to the masses."""
        nodes, derivative = parameters[self.name], gradient[self.name]
        by_mass = nodes @ derivative.sum(axis=0) + nodes**2 @ (derivative * nodes).sum(axis=0) / 2
        gradient["log_masses"] -= np.exp(parameters["log_masses"]) * by_mass
        return theta
