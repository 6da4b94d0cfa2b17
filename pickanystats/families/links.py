"""The logistic and the normal distribution, as links and as errors of utility."""

from typing import Protocol

import numpy as np
from scipy import special

from pickanystats.arrays import Floats

#: Nodes of the trapezoid rule over the highest η plus error, from the highest η.
_WINNING = np.arange(-4.5, 6.1, 0.35)


class Link(Protocol):
    """A distribution function F, and the error of utility that leads to it."""

    #: The scale of the difference of two errors, in the units of F.
    pair_scale: float
    #: About how many units of the logit one unit of this link is.
    logits: float

    def cdf(self, x: Floats) -> Floats:
        """Return F(x)."""

    def log_cdf(self, x: Floats) -> tuple[Floats, Floats]:
        """Return log F(x) and its derivative."""

    def first_choice(self, eta: Floats) -> Floats:
        """Return the chance that each row has the highest η plus error."""

    def entrant_share(self, entrants: Floats, field: Floats) -> Floats:
        """Return the chance that each of `entrants` alone beats all rows of `field`."""


class Logit:
    """The logistic distribution, which is that of the difference of two Gumbel errors."""

    pair_scale = 1.0
    logits = 1.0

    def cdf(self, x: Floats) -> Floats:
        """Return F(x)."""
        return special.expit(x)

    def log_cdf(self, x: Floats) -> tuple[Floats, Floats]:
        """Return log F(x) and its derivative."""
        # One exp and one log, in place, are several times faster than log_expit or log1p.
        tail = np.abs(x)
        np.exp(np.negative(tail, out=tail), out=tail)
        total = 1 + tail
        derivative = np.maximum(tail, x <= 0)
        derivative /= total
        # What the sum rounded away keeps the logarithm exact as F nears 1.
        tail -= total - 1
        tail += np.log(total, out=total)
        log_cdf = np.minimum(x, 0, out=total)
        log_cdf -= tail
        return log_cdf, derivative

    def first_choice(self, eta: Floats) -> Floats:
        """Return the chance that each row has the highest η plus error."""
        return special.softmax(eta, axis=0)

    def entrant_share(self, entrants: Floats, field: Floats) -> Floats:
        """Return the chance that each of `entrants` alone beats all rows of `field`."""
        return special.expit(entrants - special.logsumexp(field, axis=0))


class Probit:
    """The standard normal distribution."""

    pair_scale = float(np.sqrt(2))
    logits = 1.7

    def cdf(self, x: Floats) -> Floats:
        """Return F(x)."""
        return special.ndtr(x)

    def log_cdf(self, x: Floats) -> tuple[Floats, Floats]:
        """Return log F(x) and its derivative."""
        log_cdf = special.log_ndtr(x)
        # Far in the lower tail the ratio of density to F cancels, and tends to −x.
        near = np.maximum(x, -1e3)
        ratio = np.exp(-0.5 * near**2 - np.where(x > -1e3, log_cdf, 0)) / np.sqrt(2 * np.pi)
        return log_cdf, np.where(x > -1e3, ratio, -x)

    def first_choice(self, eta: Floats) -> Floats:
        """Return the chance that each row has the highest η plus error."""
        behind = np.maximum(eta - eta.max(axis=0), -30)
        chance = np.zeros(eta.shape)
        for winning in _WINNING:
            log_below, ratio = self.log_cdf(winning - behind)
            chance += ratio * np.exp(log_below.sum(axis=0))
        return chance / chance.sum(axis=0)

    def entrant_share(self, entrants: Floats, field: Floats) -> Floats:
        """Return the chance that each of `entrants` alone beats all rows of `field`."""
        top = field.max(axis=0)
        chance, total = np.zeros(entrants.shape), np.zeros(top.shape)
        for winning in _WINNING:
            log_below, ratio = self.log_cdf(winning + top - field)
            density = ratio.sum(axis=0) * np.exp(log_below.sum(axis=0))
            chance += density * self.cdf(entrants - top - winning)
            total += density
        return chance / total


LINKS: dict[str, Link] = {"logit": Logit(), "probit": Probit()}
