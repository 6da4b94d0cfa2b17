"""Persons' own means as a factor on the weights of nodes that all of them share."""

from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior, pull_means, pull_population


class Tilt:
    """N(x; m, I) = N(x; 0, I) × exp(m·x − m·m/2), where the `shift` m is L⁻¹ × the means."""

    def __init__(self, prior: Prior) -> None:
        assert prior.means is not None
        root = prior.spread[0]
        self._whiten = np.linalg.inv(root + 1e-100 * np.eye(len(root)))
        self.shift = prior.means @ self._whiten.T

    @classmethod
    def of(cls, prior: Prior) -> "Tilt | None":
        """Return the tilt, or None if persons are alike."""
        return None if prior.means is None else cls(prior)

    @cached_property
    def terms(self) -> Floats:
        """The factor's logarithm, as each person's coefficients of the node and of 1."""
        return np.column_stack([self.shift, -(self.shift**2).sum(axis=1) / 2])

    def pullback(self, weighted_means: Floats, weights: Floats, gradient: Parameters) -> None:
        """Add to `gradient`, from each person's weight × posterior mean node."""
        by_means = (weighted_means - weights[:, None] * self.shift) @ self._whiten
        pull_means(by_means, gradient)
        by_spread = -(by_means.T @ self.shift)[None]
        pull_population(np.zeros(by_spread.shape[:2]), by_spread, gradient)
