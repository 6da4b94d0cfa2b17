"""How the shares of three-way picks differ from those of a model without interaction.

n persons, J objects, and K attributes or occasions. The tables are J × K.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pickanystats.arrays import Bools, Floats
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.predict.shares import POINTS, PopulationPoints, share_reading

_NEWTON_STEPS = 30
#: Keeps the log-odds of an attribute that no one picked finite.
_RIDGE = 1e-4


@dataclass(frozen=True)
class Interaction:
    """The `observed` shares of so many `answers`, and those `expected` from c_j + t_k alone.

    `error` is the standard error of their difference, clustered by person.
    """

    answers: Floats
    observed: Floats
    expected: Floats
    error: Floats

    @property
    def difference(self) -> Floats:
        """The observed shares less the expected ones."""
        return self.observed - self.expected

    def is_clear(self, alpha: float) -> Bools:
        """Mark the differences that are significant, each by its own two-sided test."""
        return np.abs(self.difference) > -special.ndtri(alpha / 2) * self.error

    def deviance(self, shares: Floats) -> float:
        """Return the binomial deviance of the observed shares from others."""
        sides = special.rel_entr([self.observed, 1 - self.observed], [shares, 1 - shares])
        return 2 * float(np.nansum(self.answers * sides))


@once_per_fit
def interaction(fit: Fit) -> Interaction:
    """Fit the logit model without interaction to the table of shares, and compare the two."""
    response, weights = fit.problem.response, fit.problem.weights
    asked, picked = ~np.isnan(response.values), response.values == 1
    answers, picks, ways = weights @ asked, weights @ picked, fit.problem.design.ways
    terms = np.hstack(
        [np.repeat(np.eye(ways[0]), ways[1], axis=0), np.tile(np.eye(ways[1]), (ways[0], 1))]
    )
    effects, ridge = np.zeros(sum(ways)), _RIDGE * np.eye(sum(ways))
    for _ in range(_NEWTON_STEPS):
        expected = special.expit(terms @ effects)
        variance = answers * expected * (1 - expected)
        inverse = np.linalg.inv(terms.T * variance @ terms + ridge)
        effects += inverse @ (terms.T @ (picks - answers * expected) - _RIDGE * effects)
    # A person's influence is their residual, less the part that the effects take up.
    residuals = picked - asked * expected
    influence = residuals - residuals @ terms @ inverse @ (terms.T * variance)
    counted = weights**2 if fit.spec.weight_type == "survey" else weights
    # Where no one picked an item the residuals hardly vary, and it is no more certain for that.
    if_independent = variance * (1 - variance * ((terms @ inverse) * terms).sum(axis=1))
    floor = np.where(picks, 0, if_independent) * counted.sum() / weights.sum()
    error = np.sqrt(np.maximum(counted @ influence**2, floor))
    base = np.where(answers, answers, np.nan)
    return Interaction(*(x.reshape(ways) for x in (answers, picks / base, expected, error / base)))


@once_per_fit
def explained(fit: Fit) -> float:
    """Return the part of the deviance from the expected shares that the fit accounts for."""
    table = interaction(fit)
    fitted = PopulationPoints(fit, POINTS).mean(fit.parameters, share_reading(fit, "pick"))
    left, whole = (
        table.deviance(x.reshape(table.observed.shape)) for x in (fitted, table.expected)
    )
    return float(np.clip(1 - left / whole, 0, 1)) if whole > 1e-6 else np.nan
