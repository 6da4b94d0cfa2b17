"""Further fits to the same answers, by which a check judges the user's own."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.fitted.solving import solve, solve_from
from pickanystats.formula.options import Controls
from pickanystats.model.parameters import dimension_names
from pickanystats.model.spec import OPTIONS

_OF_ESTIMATOR = ("method", "penalty", "threshold", "likelihood", "isotropic")
#: From so many latent dimensions, refining the integral would cost several times the summary.
_BRIEFLY_FROM = 3


def rough_controls(fit: Fit, starts: int = 1) -> Controls:
    """Return a search just good enough for a check. It leaves out the fit's seed."""
    return Controls(starts=starts, tol=0.05, progress=fit.controls.progress)


def exact_marginal(fit: Fit, **terms: Any) -> Fit:
    """Fit the model with its persons integrated out exactly, and with any other `terms`."""

    def keeps(name: str, value: object) -> bool:
        # Equal variances would tie the spread of the persons to that of the objects.
        tying = name == "variance" and value == "equal"
        return not (tying or name in _OF_ESTIMATOR or "joint" in OPTIONS[name].needs)

    # The first start is the fit's own map and the second the rational one, so neither is random.
    return solve(fit.problem.variant(keeps, **terms), rough_controls(fit, starts=2), fit)


@once_per_fit
def with_free_objects(fit: Fit) -> Fit:
    """Fit the model without ``objects()`` and ``(1 | object)``.

    It starts from the answers alone. A start from the fit's own map would leave the covariates'
    imprint on the objects, which are to test those covariates. Without that imprint the test is
    valid however rough the search.
    """
    problem = fit.problem
    if fit.spec.objects_fixed:
        given = pd.DataFrame(fit.parameters["objects"], fit.objects, dimension_names(fit.spec.dim))
        problem = replace(problem, options=problem.options | {"fixed_objects": given})
    free = problem.variant(lambda name, value: True, objects=None, random=fit.spec.person_effects)
    briefly = fit.spec.integrates and fit.structure.n_latent >= _BRIEFLY_FROM
    return solve_from(free, rough_controls(fit), [], briefly=briefly)
