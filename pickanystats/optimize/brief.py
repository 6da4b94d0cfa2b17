"""A brief search, which only has to show whether a model can win a comparison.

Most of a full search's time goes into the last unit of log-likelihood: into fine rules, and along
ridges that are all but flat. This one keeps the coarse rule on which starts are compared.
"""

from collections.abc import Sequence
from dataclasses import replace

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference.identify import centred
from pickanystats.integrate.integral import keep_freed_memory
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.progress import counted_evaluations
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveSearch
from pickanystats.optimize.maximise import Maximum, maximise
from pickanystats.optimize.multistart import Multistart
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, from_probes, held_directions
from pickanystats.optimize.refine import solution_at
from pickanystats.optimize.search import search
from pickanystats.optimize.solution import Solution
from pickanystats.optimize.starts import Starts
from pickanystats.optimize.subsample import subsample
from pickanystats.optimize.variational import VariationalSearch
from pickanystats.parallel import single_threaded_blas


def brief_search(
    structure: Structure,
    controls: Controls,
    rational: bool = True,
    given: Sequence[Parameters] = (),
) -> Solution:
    """Come near the best optimum of the `given` and the first rational starts.

    The solution counts as converged unless it is separated. Its `integration_error` says how
    rough its log-likelihood is.
    """
    if quadrature.given_rule(structure) is not None:
        return search(structure, replace(controls, tol=POLICY.brief.tol), rational, given)
    keep_freed_memory()
    most = POLICY.brief.iterations
    controls = replace(controls, maxiter=min(controls.maxiter or most, most))
    with single_threaded_blas(), counted_evaluations("search", controls.progress):
        sample = subsample(structure, POLICY.subsample.persons)
        thetas = [Starts(structure, controls.seed).given(values) for values in given]
        if more := (controls.starts or 1) - len(thetas):
            thetas += map(Starts(sample, controls.seed, rational), range(more))
        if structure.integrates_met_objects:
            found = VariationalSearch(structure, structure, controls).approximate(thetas)
        else:
            found = _with_coarse_rule(
                structure, Multistart.prepare(sample, thetas[0], controls), thetas
            )
    return replace(found, converged=not found.separation, starts=len(thetas), recurred=len(thetas))


def _with_coarse_rule(
    structure: Structure, multistart: Multistart, starts: Sequence[Floats]
) -> Solution:
    """Take the best start to all persons, on nodes of their own if shared ones are too coarse."""
    sample, plan, maxiter = multistart.structure, multistart.plan, multistart.controls.maxiter
    assert plan is not None and maxiter
    tops = []
    for start in (centred(sample, each) for each in starts):
        rule = quadrature.rule_of(plan, sample, start) if plan.adaptive else None
        probed = Objective(sample, rule or quadrature.first_rule(sample))
        tops.append(_maximised(sample, plan, start, from_probes(probed, start), maxiter))
    top, rule = max(tops, key=lambda each: each[0].value)
    if sample is not structure:
        top, rule = _maximised(structure, plan, top.theta, top.preconditioner, maxiter)
    found = solution_at(structure, top, rule, plan)
    most = POLICY.screening.too_coarse_error * structure.design.weights.sum()
    if plan.adaptive or found.integration_error < most:
        return found
    plan = quadrature.coarse_adaptive_plan(structure)
    top, rule = _maximised(structure, plan, top.theta, top.preconditioner, maxiter)
    return solution_at(structure, top, rule, plan)


def _maximised(
    structure: Structure, plan: Plan, theta: Floats, preconditioner: Preconditioner, maxiter: int
) -> tuple[Maximum, Rule]:
    """Return where a loose maximisation in single precision ends, and its rule."""
    preconditioner = replace(preconditioner, held=held_directions(structure, theta))
    if plan.adaptive:
        adaptive = AdaptiveSearch(
            structure, plan, looser=POLICY.brief.tol / POLICY.screening.coarse_tol
        )
        top, rule = adaptive.approach(theta, preconditioner, None, maxiter)
    else:
        rule = replace(plan.grid.rule(), single_precision=True)
        top = maximise(Objective(structure, rule), theta, preconditioner, POLICY.brief.tol, maxiter)
    return top, replace(rule, single_precision=False)
