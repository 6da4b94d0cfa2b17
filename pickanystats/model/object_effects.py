"""``(1 | object)``: each object varies about what its covariates predict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pickanystats.arrays import Floats

#: The label of each parameter's standard deviation in `random_sd`.
LABELS = {"thresholds": "object", "objects": "object place"}


@dataclass(frozen=True, eq=False)
class ObjectEffects:
    """Independent normal random effects on one parameter, about the span of `basis`.

    The basis has orthogonal columns with mean square 1. They are `centred` where the model cannot
    tell their constant from other parameters. `sd` is the maximum-likelihood estimate, with the
    standard `error`, and `reml_sd` allows for the estimated effects. A `floor` on the variance,
    far below what the answers can reveal, lets `sd` be zero.
    """

    basis: Floats
    centred: bool
    sd: float = 1.0
    reml_sd: float = 1.0
    error: float = 0.0
    floor: float = 0.0

    @property
    def variance(self) -> float:
        """The variance of a random effect."""
        return self.sd**2 + self.floor

    @property
    def degrees_of_freedom(self) -> int:
        """J − p, with the intercept among the p."""
        return len(self.basis) - self.basis.shape[1] - self.centred

    @cached_property
    def projection(self) -> Floats:
        """The matrix that takes the objects' values to their least-squares fit."""
        return self.basis @ self.basis.T / len(self.basis)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """Return minus the log-density at the best effects, less a constant, and its derivative."""
        object_effects = values - self.basis @ (self.basis.T @ values / len(values))
        return float(np.vdot(object_effects, object_effects)) / (
            2 * self.variance
        ), object_effects / self.variance
