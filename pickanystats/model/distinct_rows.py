"""The distinct rows of a design matrix. A factor of 200 levels has 200, however many persons."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pickanystats.arrays import Floats, Ints


@dataclass(frozen=True)
class DistinctRows:
    """The distinct `rows` of a matrix, which is ``rows[group]``."""

    rows: Floats
    group: Ints

    @classmethod
    def of(cls, matrix: Floats) -> "DistinctRows":
        """Compare the rows by their fingerprints, as sorting them is far slower."""
        group = numbered(fingerprints(matrix))
        return cls(matrix[np.unique(group, return_index=True)[1]], group)

    @cached_property
    def counts(self) -> Floats:
        """How often each distinct row occurs."""
        return np.bincount(self.group, minlength=len(self.rows)).astype(float)

    def times(self, coefficients: Floats) -> Floats:
        """Return ``matrix @ coefficients``."""
        return (self.rows @ coefficients).take(self.group, axis=0)

    def transposed_times(self, values: Floats) -> Floats:
        """Return ``matrix.T @ values``."""
        return self.rows.T @ self.sums(values)

    def sums(self, values: Floats) -> Floats:
        """Add up the values of each group of equal rows."""
        return values if len(self.rows) == len(values) else self._summing @ values

    @cached_property
    def _summing(self) -> sparse.csr_array:
        places = (self.group, np.arange(len(self.group)))
        return sparse.csr_array((np.ones(len(self.group)), places))


def numbered(values: np.ndarray) -> Ints:
    """Give equal values one number, in the order in which they first appear."""
    return pd.factorize(values)[0]


def fingerprints(rows: Floats) -> Ints:
    """Return a 64-bit number for each row, which only equal rows share."""
    # Adding zero turns −0 into 0, whose bits differ.
    flat = rows.reshape(len(rows), math.prod(rows.shape[1:])) + 0.0
    hashes = pd.util.hash_array(flat.ravel()).reshape(flat.shape)
    marks = np.random.default_rng(0).integers(0, 2**64, flat.shape[1], dtype=np.uint64)
    return (hashes @ (marks | np.uint64(1))).view(np.int64)
