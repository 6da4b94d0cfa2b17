"""What the ways of integrating over a person's point have in common."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import Population

#: Arrays of about this many numbers stay in the processor's cache.
BLOCK = 48_000
#: The logarithm of a share of the largest term that no sum can show.
_NEGLIGIBLE = -50.0


@cache
def keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps smaller ones for reuse.

    Otherwise each evaluation maps its arrays anew, which costs a first fit of many objects a
    quarter of its time.
    """
    np.empty(30_000_000, np.uint8)


@dataclass(frozen=True)
class Integrand:
    """The log of prior weight × likelihood, for some persons (n) at their nodes (SQ).

    `points` are on the map. `standard` (n × S × Q × T) less `shift` are the same nodes in the
    units of the person's own prior. The first axis is 1 where the persons share an array.
    """

    rows: slice
    log_joint: Floats
    points: Floats
    standard: Floats
    shift: Floats | None = None


class Evaluable(Protocol):
    """Each person's likelihood."""

    def evaluate(
        self, parameters: Parameters, weights: Floats, gradient: Parameters | None
    ) -> Floats:
        """Return the log-likelihoods, and add the derivative of their weighted sum."""


class Integral(Evaluable, Protocol):
    """Each person's likelihood, summed over nodes (Takane 1998, eq. 7)."""

    population: Population

    def blocks(self, parameters: Parameters) -> Iterator[Integrand]:
        """Yield the terms of the sum, from which the posteriors follow."""


def exponentiate(log_joint: Floats) -> tuple[Floats, Floats]:
    """Turn each row into a multiple of its posterior, in place.

    Returns the rows' sums, and the log-likelihoods. Rows are first shifted so that they cannot
    underflow.
    """
    top = log_joint.max(axis=1, keepdims=True)
    log_joint -= top
    # Tiny terms are slow to compute, and subnormal ones to multiply.
    if log_joint.dtype == np.float32:
        np.exp(np.maximum(log_joint, _NEGLIGIBLE, out=log_joint), out=log_joint)
    else:
        np.exp(log_joint, out=log_joint, where=log_joint > _NEGLIGIBLE)
        np.maximum(log_joint, 0, out=log_joint)
    total = log_joint @ np.ones(log_joint.shape[1], log_joint.dtype)
    return total, np.log(total) + top[:, 0]


def complement(log_prob: Floats) -> tuple[Floats, Floats]:
    """Return log(1 − P) and its derivative by log P, exactly even as P nears 1."""
    log_prob = np.minimum(log_prob, -1e-250)
    rest = -np.expm1(log_prob)
    return np.log(rest), -np.exp(log_prob) / rest
