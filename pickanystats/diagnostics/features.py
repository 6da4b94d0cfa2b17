"""Whether the objects' covariates can be taken as the whole truth about a new object."""

import warnings
from dataclasses import replace

from scipy import special

from pickanystats.errors import DataWarning, Finding
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.fitted.solving import solve
from pickanystats.predict.new_objects import NewObjects

_LEVEL = 0.01
#: In standard errors. It leaves the likelihood ratio right to about two decimals.
_TOL = 0.01


def check_features(fit: Fit, objects: object) -> None:
    """Warn if covariates place these new objects, and do not explain the present ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        placed = NewObjects(fit, objects).from_covariates
    if placed and (finding := unexplained_objects(fit)):
        finding.announce()


@once_per_fit
def unexplained_objects(fit: Fit) -> Finding | None:
    """Test the covariates against free objects, for a fit that lets no object depart from them."""
    spec = fit.spec
    if not spec.ties_objects or spec.objects_fixed or fit.solution.separation:
        return None
    problem = fit.problem.variant(lambda name, value: True, objects=None)
    free = solve(problem, replace(fit.controls, starts=1, tol=_TOL), fit)
    ratio, more = 2 * (free.solution.llf - fit.solution.llf), free.df_model - fit.df_model
    if more <= 0 or special.chdtrc(more, max(ratio, 0)) >= _LEVEL:
        return None
    remedy = "Refit with method='marginal' and add" if spec.joint else "Add"
    return Finding(
        "unexplained_objects",
        DataWarning,
        f"The interval of a new object's share takes objects({fit.problem.formula.objects}) as "
        f"the whole truth, and the data reject that (χ² = {ratio:.1f} on {more} degrees of "
        f"freedom), so it is too narrow. {remedy} (1 | object) to the formula.",
    )
