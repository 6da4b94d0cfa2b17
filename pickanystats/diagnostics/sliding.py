"""Whether an unfolding map only imitates the vector model, which is its limit.

Under the ridge, points never run far enough off for the map's shape to show it. So the vector
model is fitted too, and the two are compared.
"""

from math import log

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.diagnostics.counterparts import exact_marginal, rough_controls, with_free_objects
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.errors import Finding
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.fitted.solving import solve
from pickanystats.model.spec import OPTIONS
from pickanystats.problem.problem import Problem

#: Joint fits are judged by marginal ones, which past these sizes would cost more than the fit.
_MOST_DIMENSIONS, _MOST_OBJECTS = 3, 50
#: Joint ideal points that spread so many times wider than the objects have run off.
_RUN_OFF = 4.0
#: A smaller gain in BIC is no evidence for either model.
_CLEAR_GAIN = 2.0
_OF_DISTANCES = ("split", "approximate")


@once_per_fit
def sliding_checks(fit: Fit) -> tuple[Finding, ...]:
    """Return a finding if the answers give no sign of ideal points."""
    spec = fit.spec
    has_map = spec.unfolds and not spec.external and spec.sampling != "independent"
    if not has_map or fit.solution.separation:
        return ()
    if spec.joint and _ideals_ran_off(fit):
        cause = "The ideal points lie far outside the objects"
    elif (gain := _gain_of_vectors(fit)) > _CLEAR_GAIN:
        fits = " in marginal fits" * spec.joint + " with free objects" * spec.object_effects
        cause = f"Vectors explain the answers better than ideals (BIC is {gain:.0f} lower{fits})"
    else:
        return ()
    message = f"{cause}, so directions on this map mean more than distances."
    return (Finding("sliding_to_vector", None, message),)


def doubt_about_ideals(fit: Fit, point: Floats | None = None) -> str | None:
    """Say why a share between the objects of an unfolding map cannot be trusted, if so.

    A map can imitate vectors by putting the objects in a ring about the persons. It then fits the
    answers, and promises a huge share in the empty middle. A `point` where an object stands is not
    in doubt.
    """
    if point is not None and np.isclose(fit.shown["objects"], point).all(axis=1).any():
        return None
    if not fit.spec.unfolds or not (sliding_checks(fit) or degeneracy(fit)):
        return None
    cause = "The answers show no ideal points" if sliding_checks(fit) else "The map is degenerate"
    return f"{cause}, so do not trust a share between the objects. vector() gives a safer one."


def _ideals_ran_off(fit: Fit) -> bool:
    objects, persons = fit.shown["objects"], fit.shown["persons"]
    squares = ((persons - objects.mean(axis=0)) ** 2).sum(axis=1)
    spread = np.average(squares, weights=fit.problem.design.weights)
    return bool(spread > _RUN_OFF**2 * objects.var(axis=0).sum())


def _gain_of_vectors(fit: Fit) -> float:
    """Return by how much the vector model lowers BIC, or 0 unless it lowers AIC too."""
    if fit.spec.joint:
        if fit.spec.dim > _MOST_DIMENSIONS or len(fit.objects) > _MOST_OBJECTS:
            return 0.0
        fit = exact_marginal(fit, objects=None, persons=None)
    elif fit.spec.object_effects:
        free = with_free_objects(fit)  # Its search may have been brief.
        fit = solve(free.problem, rough_controls(fit), free)
    rival = solve(_as_vectors(fit.problem), rough_controls(fit))
    gain, more = 2 * (rival.solution.llf - fit.solution.llf), rival.df_model - fit.df_model
    return gain - more * log(fit.problem.nobs) if gain > 2 * more else 0.0


def _as_vectors(problem: Problem) -> Problem:
    return problem.variant(suits_vectors, geometry="vector")


def suits_vectors(name: str, value: object) -> bool:
    """Whether an option of an unfolding model has a meaning in a vector model too."""
    of_distances = isinstance(value, str) and value in _OF_DISTANCES
    return not (of_distances or "distances" in OPTIONS[name].needs)
