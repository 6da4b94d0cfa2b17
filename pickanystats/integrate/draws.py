"""Fixed antithetic Sobol draws: a rule whose size need not grow with the dimension."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from pickanystats.arrays import Floats, Ints
from pickanystats.integrate.rules import Rule

#: A posterior has heavier tails than its Laplace approximation. So the draws lie further out, by
#: this much over the root of the dimension, and their weights make up for it.
_WIDER = 0.5
#: Under a unit covariance no draw's weight times its squared radius exceeds 1. Near that bound
#: the radii cannot be kept, so draws that are few for their dimension are widened less.
_MOST_LEVERAGE = 0.9
#: The even powers of the radius whose means are exact. Fewer leave a bias that all persons share.
_EXACT_MOMENTS = 3
#: Rotations are products of one from each of two sets. The sizes are coprime.
_ROTATIONS = 251, 241
#: Or they are one of a few, with one of many patterns of signs on its columns.
_SIGNED, _SIGNS = 31, 127


@dataclass(frozen=True)
class Draws:
    """`size` draws from the standard normal: a power of two, and at least four times `dim`."""

    size: int
    dim: int

    @classmethod
    def at_least(cls, size: float, dim: int) -> "Draws":
        """Return the fewest draws that number `size` or more, and suffice for the dimension."""
        # With fewer, a unit covariance forces the lightest draws far out, which biases integrals.
        return cls(2 ** int(np.ceil(np.log2(max(size, 4 * dim)))), dim)

    @lru_cache(maxsize=16)  # noqa: B019 (draws are two numbers)
    def rule(self) -> Rule:
        """Return the draws, with weights under which the first three moments are exact."""
        from scipy.stats import qmc

        nodes = special.ndtri(qmc.Sobol(self.dim, seed=0).random(self.size // 2))
        wider = _WIDER
        radii, weights = _radii(len(nodes), self.dim, wider)
        while (weights * radii**2).max() > _MOST_LEVERAGE and wider > _WIDER / 10:
            radii, weights = _radii(len(nodes), self.dim, wider := 0.8 * wider)
        ranks = np.linalg.norm(nodes, axis=1).argsort().argsort()
        radii, weights = radii[ranks], weights[ranks]
        # Alternate between the wanted radii and a unit covariance, until both hold.
        for _ in range(30):
            nodes *= (radii / np.linalg.norm(nodes, axis=1))[:, None]
            values, vectors = np.linalg.eigh(nodes.T * weights @ nodes)
            nodes = nodes @ (vectors / np.sqrt(values)) @ vectors.T
        return Rule(np.vstack([nodes, -nodes]), np.log(np.tile(weights / 2, 2)))


def _radii(count: int, dim: int, wider: float) -> tuple[Floats, Floats]:
    """Return quantiles of a widened chi distribution, and weights that make them a plain one's."""
    variance = (1 + wider / np.sqrt(dim)) ** 2
    squares = variance * special.chdtri(dim, 1 - (np.arange(count) + 0.5) / count)
    # These polynomials have mean zero under the chi distribution. Newton's method finds the least
    # tilt of the importance weights that gives them that mean.
    degrees = np.arange(1, min(_EXACT_MOMENTS, count // 4) + 1)[:, None]
    polynomials = special.eval_genlaguerre(degrees, dim / 2 - 1, squares / 2)
    log_weights = -squares / 2 * (1 - 1 / variance)
    for _ in range(20):
        weights = special.softmax(log_weights)
        means = polynomials @ weights
        covariance = polynomials * weights @ polynomials.T - np.outer(means, means)
        log_weights -= np.linalg.solve(covariance, means) @ polynomials
    return np.sqrt(squares), weights


def rotations(counts: sparse.csr_array, dim: int) -> Floats:
    """Return a rotation of the draws for each person (n × T × T), from their own answers alone.

    With the same draws for all, the persons' errors would add up, and not average out.
    """
    keys = person_keys(counts)
    first, second = (_random_rotations(size, dim)[keys % size] for size in _ROTATIONS)
    return first @ second


def leading_rotations(keys: Ints, rows: int, dim: int) -> Floats:
    """Return only the first `rows` of a rotation for each key, at a cost in proportion to them."""
    signs = np.sign(np.random.default_rng(0).normal(size=(_SIGNS, 1, dim)))
    return _random_rotations(_SIGNED, dim)[keys % _SIGNED, :rows] * signs[keys % _SIGNS]


def person_keys(counts: sparse.csr_array) -> Ints:
    """Return a random number for each person, which their answers alone decide."""
    marks = np.random.default_rng(0).integers(2**24, size=counts.shape[1])
    return np.rint(counts @ marks).astype(np.int64)


@lru_cache(maxsize=8)
def _random_rotations(count: int, dim: int) -> Floats:
    """Draw uniformly from the orthogonal matrices."""
    q, r = np.linalg.qr(np.random.default_rng(count).normal(size=(count, dim, dim)))
    return q * np.sign(np.einsum("ntt->nt", r))[:, None]
