"""Constraints: small maps from elements of θ to a block of parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.distinct_rows import DistinctRows
from pickanystats.model.parameters import Parameters


@dataclass(frozen=True)
class Constraint(ABC):
    """Makes the parameter `name` from a part of θ of the given `shape`."""

    name: str
    shape: tuple[int, ...]

    @abstractmethod
    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter. Those of earlier blocks may be read."""

    @abstractmethod
    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient by θ, and add to that of what was read."""

    @abstractmethod
    def pack(self, parameters: Parameters) -> Floats:
        """Return the θ that comes nearest to the parameter."""


@dataclass(frozen=True)
class Curve:
    """A function applied to each number, with its derivative and an inverse."""

    value: Callable[[Floats], Floats]
    derivative: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


ANY = Curve(np.asarray, np.ones_like, np.asarray)
#: Zero stays an ordinary point (DeSarbo & Hoffman 1986, appendix, phase IV).
NOT_NEGATIVE = Curve(np.square, lambda x: 2 * x, lambda y: np.sqrt(np.abs(y)))
#: 1/σ from log σ.
RECIPROCAL = Curve(lambda x: np.exp(-x), lambda x: -np.exp(-x), lambda y: -np.log(np.abs(y)))


@dataclass(frozen=True)
class Determined(Constraint):
    """A parameter with no part of θ to itself."""

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Leave the parameter as an earlier block wrote it."""

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return no gradient."""
        return theta

    def pack(self, parameters: Parameters) -> Floats:
        """Return an empty part of θ."""
        return np.zeros(0)


@dataclass(frozen=True)
class Given(Determined):
    """A constant."""

    value: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.value


@dataclass(frozen=True)
class Free(Constraint):
    """One element of θ for each entry."""

    curve: Curve = ANY

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.curve.value(theta)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient by θ."""
        return gradient[self.name] * self.curve.derivative(theta)

    def pack(self, parameters: Parameters) -> Floats:
        """Return its part of θ."""
        return self.curve.inverse(parameters[self.name])


@dataclass(frozen=True)
class Linear(Constraint):
    """A linear function of covariates: B = Xγ, A = Zα (DeSarbo & Hoffman 1986, eq. 17–18)."""

    basis: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.distinct.times(theta)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the coefficients."""
        return self.distinct.transposed_times(gradient[self.name])

    def pack(self, parameters: Parameters) -> Floats:
        """Return the least-squares coefficients."""
        return self._projection @ self.distinct.sums(parameters[self.name])

    @cached_property
    def distinct(self) -> DistinctRows:
        """The distinct rows of the basis."""
        return DistinctRows.of(self.basis)

    @cached_property
    def _projection(self) -> Floats:
        roots = np.sqrt(self.distinct.counts)
        return np.linalg.pinv(self.distinct.rows * roots[:, None]) / roots


@dataclass(frozen=True)
class CentredObjects(Free):
    """Objects about the origin. Their shift s becomes the random intercept's ρ = `rate` × s."""

    rate: float = 1.0

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the objects and the slopes."""
        shift = theta.mean(axis=0)
        parameters[self.name], parameters["level_slopes"] = theta - shift, self.rate * shift

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the shifted objects."""
        by_shift = self.rate * gradient["level_slopes"] - gradient[self.name].sum(axis=0)
        return gradient[self.name] + by_shift / len(theta)

    def pack(self, parameters: Parameters) -> Floats:
        """Return the shifted objects."""
        return parameters[self.name] + parameters["level_slopes"] / self.rate


@dataclass(frozen=True)
class InterceptsAtOrigin(Constraint):
    """Unfolding's object thresholds, from each object's η at the origin: c = d + |b|².

    The answers fix d far better than c, so the search is then many times shorter.
    """

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = theta + (parameters["objects"] ** 2).sum(axis=1)

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of d, and add to that of the objects."""
        gradient["objects"] += 2 * parameters["objects"] * gradient[self.name][:, None]
        return gradient[self.name]

    def pack(self, parameters: Parameters) -> Floats:
        """Return d."""
        return parameters[self.name] - (parameters["objects"] ** 2).sum(axis=1)


@dataclass(frozen=True)
class Centroid(Determined):
    """Each point is a weighted mean of the points in `source`."""

    source: str
    shares: Floats

    def expand(self, theta: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.shares @ parameters[self.source]

    def pull(self, theta: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Hand the gradient on to the source."""
        gradient[self.source] += self.shares.T @ gradient[self.name]
        return theta


def free_or_linear(name: str, shape: tuple[int, ...], basis: Floats | None) -> Constraint:
    """Return free rows, or rows that are linear in covariates."""
    return Free(name, shape) if basis is None else Linear(name, (basis.shape[1], *shape[1:]), basis)
