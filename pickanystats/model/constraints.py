"""Small maps from free numbers to parameters. A model's layout is a list of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import BY_PERSON, Parameters


@dataclass(frozen=True)
class Part(ABC):
    """Makes the parameter `name` from free numbers of the given `shape`."""

    name: str
    shape: tuple[int, ...]

    @property
    def by_person(self) -> bool:
        """Whether each row of the free numbers belongs to one person."""
        return False

    @abstractmethod
    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter. Those of earlier parts may be read."""

    @abstractmethod
    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the free numbers, and add to that of what was read."""

    @abstractmethod
    def pack(self, parameters: Parameters) -> Floats:
        """Return the free numbers that come nearest to the parameter."""


@dataclass(frozen=True)
class Curve:
    """A function applied to each number, with its derivative and an inverse."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


def _decay(x: Floats) -> Floats:
    return np.exp(-x)


def _decay_slope(x: Floats) -> Floats:
    return -np.exp(-x)


def _decay_inverse(y: Floats) -> Floats:
    return -np.log(np.abs(y))


def _twice(x: Floats) -> Floats:
    return 2 * x


def _root(y: Floats) -> Floats:
    return np.sqrt(np.abs(y))


ANY = Curve(np.asarray, np.ones_like, np.asarray)
#: Zero stays an ordinary point (DeSarbo & Hoffman 1986, appendix, phase IV).
NOT_NEGATIVE = Curve(np.square, _twice, _root)
#: 1/σ from log σ.
RECIPROCAL = Curve(_decay, _decay_slope, _decay_inverse)


@dataclass(frozen=True)
class Free(Part):
    """One free number for each entry."""

    curve: Curve = ANY

    @property
    def by_person(self) -> bool:
        """Whether each row belongs to one person."""
        return self.name in BY_PERSON

    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.curve.value(free)

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the free numbers."""
        return gradient[self.name] * self.curve.slope(free)

    def pack(self, parameters: Parameters) -> Floats:
        """Return the free numbers."""
        return self.curve.inverse(parameters[self.name])


@dataclass(frozen=True)
class Linear(Part):
    """A linear function of covariates: B = Xγ, A = Zα (DeSarbo & Hoffman 1986, eq. 17–18)."""

    basis: Floats

    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.basis @ free

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the coefficients."""
        return self.basis.T @ gradient[self.name]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the least-squares coefficients."""
        return self._projection @ parameters[self.name]

    @cached_property
    def _projection(self) -> Floats:
        return np.linalg.pinv(self.basis).astype(float)


@dataclass(frozen=True)
class Intercepts(Part):
    """Unfolding's object thresholds, from each object's worth at the origin: c = d + |b|².

    The answers fix d far better than c, so the search is then many times shorter.
    """

    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = free + (parameters["objects"] ** 2).sum(axis=1)

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of d, and add to that of the objects."""
        gradient["objects"] += 2 * parameters["objects"] * gradient[self.name][:, None]
        return gradient[self.name]

    def pack(self, parameters: Parameters) -> Floats:
        """Return d."""
        return parameters[self.name] - (parameters["objects"] ** 2).sum(axis=1)


@dataclass(frozen=True)
class Centroid(Part):
    """Each point is a weighted mean of the points in `source`."""

    source: str
    shares: Floats

    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        parameters[self.name] = self.shares @ parameters[self.source]

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Hand the gradient on to the source."""
        gradient[self.source] += self.shares.T @ gradient[self.name]
        return free

    def pack(self, parameters: Parameters) -> Floats:
        """Return no free numbers."""
        return np.zeros(0)


@dataclass(frozen=True)
class Variances(Part):
    """A variance for each group of objects, from its logarithm.

    With a `mean`, the variances are scaled to it, and the first logarithm is held at zero.
    """

    groups: Floats
    columns: int
    mean: float | None

    def expand(self, free: Floats, parameters: Parameters) -> None:
        """Write the parameter."""
        logs = free if self.mean is None else np.concatenate([[0.0], free])
        variances = self.groups @ np.exp(logs).reshape(-1, self.columns)
        parameters[self.name] = variances * (self.mean / variances.mean() if self.mean else 1)

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the logarithms."""
        variances = parameters[self.name]
        by_log = gradient[self.name] * variances
        if self.mean is None:
            return (self.groups.T @ by_log).ravel()
        return (self.groups.T @ (by_log - variances * by_log.sum() / variances.sum())).ravel()[1:]

    def pack(self, parameters: Parameters) -> Floats:
        """Return the logarithms of the groups' mean variances."""
        means = self.groups.T @ parameters[self.name] / self.groups.sum(axis=0)[:, None]
        if means.shape[1] != self.columns:
            means = np.tile(means.mean(axis=1, keepdims=True), self.columns)
        logs = np.log(means).ravel()
        return logs if self.mean is None else logs[1:] - logs[0]
