"""The model with one probability for each pattern of picks."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import special

from pickanystats.errors import DataError, listing
from pickanystats.fitted.criteria import Criteria
from pickanystats.formula.options import check_options
from pickanystats.formula.parse import parse
from pickanystats.problem.problem import Problem, pose
from pickanystats.tables.responses import response_name

MOST_OBJECTS = 50


@dataclass(frozen=True, repr=False, eq=False)
class Saturated(Criteria):
    """The saturated model, with the criteria of a `Results`.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.saturated(pa.datasets.load_capital_punishment()).df_model
    255
    """

    problem: Problem
    formula = "saturated"

    @property
    def llf(self) -> float:
        """The log-likelihood, with each pattern's observed share as its probability."""
        counts = self.problem.design.weights
        return float(special.xlogy(counts, counts / counts.sum()).sum())

    @property
    def df_model(self) -> int:
        """The number of possible patterns, less one."""
        return 2**self.problem.design.n_objects - 1 - self.problem.spec.truncated

    @property
    def nobs(self) -> int:
        """The number of judgments observed."""
        return self.problem.nobs

    def __repr__(self) -> str:
        return f"<Saturated: {self.df_model} parameters, llf={self.llf:.2f}>"


def saturated(
    data: xr.Dataset,
    truncated: bool = False,
    weights: str | None = None,
    weight_type: str | None = None,
) -> Saturated:
    """Give each pattern of picks its own probability, to test a model's fit with `anova`.

    Parameters
    ----------
    data : xarray.Dataset
        Picks with no answer missing.
    truncated, weights, weight_type
        As for `fit`.

    Returns
    -------
    Saturated

    Examples
    --------
    >>> import pickanystats as pa
    >>> round(pa.saturated(pa.datasets.load_capital_punishment()).aic, 2)
    807.26
    """
    formula = replace(parse("choice ~ vector(dim=0)"), response=response_name(data))
    given = {"truncated": truncated or None, "weights": weights, "weight_type": weight_type}
    problem = pose(formula, data, check_options(given))
    response = problem.response
    if not problem.family.has_thresholds:
        raise DataError(
            f"saturated() is for picks. Compare models of {problem.family.words.answers} by BIC."
        )
    if len(response.objects) > MOST_OBJECTS:
        raise DataError(
            f"{len(response.objects)} objects have too many patterns for saturated(), which takes "
            f"{MOST_OBJECTS}. Judge the fit with cross_validate()."
        )
    missing = np.isnan(response.values)
    partial = missing.any(axis=1) & ~missing.all(axis=1)
    if partial.any():
        raise DataError(
            f"saturated() needs whole patterns, and persons {listing(response.persons[partial])} "
            "have missing answers. Fit all models to data.dropna('person')."
        )
    return Saturated(problem)
