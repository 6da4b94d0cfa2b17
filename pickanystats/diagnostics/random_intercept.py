"""Whether a map spends one of its directions on how favourably persons answer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import Finding, FormulaError
from pickanystats.families.registry import choose_family
from pickanystats.fitted.fit import Fit
from pickanystats.model.spec import RANDOM_INTERCEPT

#: The least share of a direction's effect that is common to all objects, and the least share of
#: the variance in persons' mean answers that their coordinates explain.
_COMMON, _EXPLAINED = 2 / 3, 1 / 2
#: How seldom objects scattered about the mean person may line up as well by chance.
_CHANCE = 0.001


def random_intercept_checks(fit: Fit) -> Iterator[Finding]:
    """Yield a finding if, along some direction, persons favour all the objects alike."""
    spec = fit.spec
    if not spec.dim or spec.random_intercept or spec.external or fit.solution.separation:
        return
    if not (_takes_random_intercept(fit) and _objects_lie_to_one_side(fit)):
        return
    if (explained := _explained_by_coordinates(fit)) > _EXPLAINED:
        yield Finding(
            "level_on_map",
            None,
            "One direction of the map mostly records how favourably a person answers, whatever "
            f"the object: the persons' coordinates explain {explained:.0%} of the variance in "
            "their mean answers.",
        )


def _takes_random_intercept(fit: Fit) -> bool:
    formula, problem = fit.problem.formula, fit.problem
    try:
        with_intercept = replace(formula, random=(RANDOM_INTERCEPT, *formula.random))
        choose_family(with_intercept, problem.options, problem.response)
    except FormulaError:
        return False
    return True


def _objects_lie_to_one_side(fit: Fit) -> bool:
    """Test whether some direction raises the utilities of all objects by about as much.

    A utility's gradient by a person's coordinates points to the object, from the origin of vectors
    or from the mean ideal. An intercept has one gradient for all, so regress a constant on them.
    For J objects scattered normally about that point in T dimensions, R² is Beta(T/2, (J − T)/2).
    """
    design, dim = fit.problem.design, fit.spec.dim
    middle = fit.spec.geometry.middle(fit.places[0], design.weights)
    gradients = (fit.shown["objects"] - middle)[design.answers.asked]
    if len(gradients) <= dim:
        return False
    common = _r_squared(gradients, np.ones(len(gradients)))
    return (
        common > _COMMON
        and special.betainc((len(gradients) - dim) / 2, dim / 2, 1 - common) < _CHANCE
    )


def _explained_by_coordinates(fit: Fit) -> float:
    """Return the R² of persons' mean answers, net of the objects' means, on their coordinates."""
    answers, weights = fit.problem.design.answers, fit.problem.design.weights
    count, by_column = answers.counts.sum(axis=1), weights @ answers.counts
    totals = [np.bincount(answers.object, by_column * each) for each in (answers.value, 1)]
    usual = totals[0][answers.object] / totals[1][answers.object]
    means = answers.counts @ (answers.value - usual) / np.maximum(count, 1)
    table = np.column_stack([fit.places[0], means])
    table = (table - np.average(table, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
    return _r_squared(table[:, :-1], table[:, -1])


def _r_squared(regressors: Floats, target: Floats) -> float:
    """Return the share of the sum of squares that a regression through the origin explains."""
    fitted = regressors @ np.linalg.lstsq(regressors, target, rcond=1e-4)[0]
    return float(min(fitted @ fitted / (target @ target + 1e-12), 1))
