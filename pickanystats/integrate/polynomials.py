"""A polynomial's values at many nodes, from its values at a few points of support."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.integrate.rules import Rule


@dataclass(frozen=True)
class Polynomials:
    """All polynomials up to some degree. Values at the `support` @ `fitting` are the coefficients.

    Each row of `factors` is a monomial: the axes that it multiplies, from one, padded with zeros.
    """

    factors: Ints
    support: Rule
    fitting: Floats

    def monomials(self, nodes: Floats) -> Floats:
        """Return each monomial at each node."""
        return _monomials(self.factors, nodes)


@lru_cache(maxsize=16)
def polynomials(dim: int, degree: int) -> Polynomials:
    """Return the polynomials in so many variables. The monomials' exponents are the support."""
    factors = np.array(list(combinations_with_replacement(range(dim + 1), degree)))
    support = np.eye(dim + 1)[factors].sum(axis=1)[:, 1:]
    fitting = np.linalg.inv(_monomials(factors, support)).astype(float)
    return Polynomials(factors, Rule(support, np.zeros(len(support))), fitting)


def _monomials(factors: Ints, nodes: Floats) -> Floats:
    return np.vstack([np.ones(len(nodes)), nodes.T])[factors].prod(axis=1)
