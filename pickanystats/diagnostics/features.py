"""Whether the objects' covariates can be taken as the whole truth about the objects."""

import warnings

from scipy import special

from pickanystats.diagnostics.counterparts import rough_controls, with_free_objects
from pickanystats.errors import DataWarning, Finding, warn
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.fitted.solving import solve
from pickanystats.predict.new_objects import NewObjects

_LEVEL = 0.01


def check_features(fit: Fit, objects: object) -> None:
    """Warn if covariates place these new objects, and do not explain the present ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        placed = NewObjects(fit, objects).from_covariates
    if placed and unexplained_objects(fit):
        remedy = f" Add (1 | object) to the formula{' of a marginal fit' * fit.spec.joint}."
        warn(
            f"The interval of a new object's share takes objects({fit.problem.formula.objects}) as "
            "the whole truth, and the data reject that, so it is too narrow."
            + remedy
            * _takes_object_effects(fit),
            DataWarning,
        )


def check_tested_features(fit: Fit) -> None:
    """Warn of a test of the objects' covariates that counts persons as the evidence."""
    if finding := unexplained_objects(fit):
        warn(f"This p-value is too small. {finding.message}", DataWarning)


@once_per_fit
def unexplained_objects(fit: Fit) -> Finding | None:
    """Test the covariates against free objects, for a fit that lets no object differ from them."""
    if not fit.spec.ties_objects or fit.solution.separation:
        return None
    free = with_free_objects(fit)
    if free.solution.llf < fit.solution.llf:  # The larger model stopped at a local optimum.
        free = solve(free.problem, rough_controls(fit), fit)
    gain = free.solution.llf - free.solution.integration_error - fit.solution.llf
    ratio, more = 2 * gain, free.df_model - fit.df_model
    if more <= 0 or special.chdtrc(more, max(ratio, 0)) >= _LEVEL:
        return None
    random = ", and so does (1 | object)" + " in a marginal fit" * fit.spec.joint
    return Finding(
        "unexplained_objects",
        DataWarning,
        f"The objects differ in more than objects({fit.problem.formula.objects}) explains "
        f"(chi-square = {ratio:.1f} on {more} degrees of freedom), so the standard errors of its "
        "effects are too small. wald_test_terms() allows for that"
        f"{random * _takes_object_effects(fit)}.",
    )


def _takes_object_effects(fit: Fit) -> bool:
    return not (fit.spec.third_way or fit.spec.has_classes)
