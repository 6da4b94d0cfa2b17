"""Pick rates under ``conditional=True``: the chance of being among a person's picks.

Persons make as many picks as the fitted ones did, so the rates add up to their mean number.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.families.choices.symmetric import symmetric
from pickanystats.families.choices.terms import centred
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.model.predictor import LinearPredictor


@dataclass(frozen=True)
class PickRates:
    """The share of the persons who made each number of picks, for the `numbers` above zero."""

    numbers: dict[int, float]

    def of_all(self, predictor: LinearPredictor) -> Floats:
        """Return the rates of objects that are all on offer together."""
        eta, rates = centred(predictor.eta), np.zeros(predictor.eta.shape)
        for number, share in self.numbers.items():
            rates += share * (symmetric(eta, number)[1] if number < len(eta) else 1.0)
        return rates

    def of_entrants(self, predictor: LinearPredictor, present: int) -> Floats:
        """Return the rate of each object past the `present` ones, if it alone joins them."""
        eta = centred(predictor.eta)
        rates = np.zeros(eta[present:].shape)
        for number, share in self.numbers.items():
            rates += share * special.expit(eta[present:] - symmetric(eta[:present], number)[2])
        return rates


@once_per_fit
def pick_rates(fit: Fit) -> PickRates:
    """Count the picks of those who answered."""
    values = fit.problem.response.values
    weights = fit.problem.weights * ~np.isnan(values).all(axis=1)
    shares = np.bincount((values == 1).sum(axis=1), weights) / weights.sum()
    return PickRates({k: float(share) for k, share in enumerate(shares) if k and share})
