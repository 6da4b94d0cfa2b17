"""From a fit with fewer segments to one with more, which is then never the worse."""

from dataclasses import replace

import numpy as np

from pickanystats.arrays import Ints
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.solving import solve_from
from pickanystats.model.membership import segment_shares
from pickanystats.model.parameters import Parameters
from pickanystats.optimize.quadrature import rule_of
from pickanystats.optimize.segment_moves import split

#: The starts that split the smaller fit's segments, and the gain for which their result is kept.
_STARTS, _LEAST_GAIN = 6, 0.01


def no_worse_than(smaller: Fit, larger: Fit) -> Fit:
    """Return the larger fit, after starting it from the smaller if its optimum is in doubt.

    Both are fits to the same persons. If no further segment raises the likelihood, the result is
    the smaller fit with a segment cut in two.
    """
    if larger.solution.llf >= smaller.solution.llf and larger.solution.recurred > 1:
        return larger
    rng = np.random.default_rng(larger.controls.seed)
    starts = [_grown(smaller, larger, rng, reach=1.0) for _ in range(_STARTS)]
    again = solve_from(larger.problem, replace(larger.controls, starts=None), starts)
    if again.solution.objective > larger.solution.objective + _LEAST_GAIN:
        tried = again.solution.starts + larger.solution.starts
        larger = replace(again, solution=replace(again.solution, starts=tried))
    if larger.solution.llf >= smaller.solution.llf:
        return larger
    return _with_equal_segments(smaller, larger, rng)


def _grown(smaller: Fit, larger: Fit, rng: np.random.Generator, reach: float) -> Parameters:
    """Split the smaller fit's segments until there are as many as the larger has."""
    layout, count = larger.layout, smaller.spec.segments
    parameters = layout.with_segments(layout.expand(np.zeros(layout.size)), np.arange(count))
    parameters |= smaller.layout.for_persons(smaller.parameters, _rows(smaller, larger))
    for kept in range(count, larger.spec.segments):
        parameters = split(layout, parameters, np.arange(kept), rng, reach)
    return parameters


def _with_equal_segments(smaller: Fit, larger: Fit, rng: np.random.Generator) -> Fit:
    """Express the smaller fit in the larger model, where it has the same likelihood."""
    design = replace(larger.problem.design, object_effects=smaller.problem.design.object_effects)
    structure, layout, old = larger.structure.with_design(design), larger.layout, smaller.solution
    parameters = _grown(smaller, larger, rng, reach=0.0)
    order = np.argsort(-segment_shares(parameters, design), kind="stable")
    theta = layout.pack(layout.with_segments(parameters, order))
    penalties = (
        smaller.structure.penalty.of_ridges(smaller.parameters),
        structure.penalty.of_ridges(layout.expand(theta)),
    )
    solution = replace(
        old,
        theta=theta,
        rule=rule_of(old.plan, structure, theta),
        objective=old.objective + penalties[0] - penalties[1],
        separation=replace(old.separation, persons=old.separation.persons[_rows(smaller, larger)]),
    )
    problem = replace(larger.problem, design=design)
    return replace(larger, problem=problem, structure=structure, solution=solution)


def _rows(smaller: Fit, larger: Fit) -> Ints:
    """Return the smaller fit's row for each of the larger's, which covariates may have divided."""
    return larger.problem.by_row(smaller.problem.row)
