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
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveSearch
from pickanystats.optimize.maximise import maximise
from pickanystats.optimize.multistart import Multistart
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import from_probes, held_directions
from pickanystats.optimize.refine import solution_at
from pickanystats.optimize.search import search
from pickanystats.optimize.solution import Solution
from pickanystats.optimize.starts import Starts
from pickanystats.optimize.subsample import subsample
from pickanystats.optimize.variational import VariationalSearch
from pickanystats.parallel import single_threaded_blas

#: It stops about so many standard errors from the optimum, or after so many iterations of a stage.
TOL, _ITERATIONS = 0.2, 40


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
        return search(structure, replace(controls, tol=TOL), rational, given)
    keep_freed_memory()
    controls = replace(controls, maxiter=min(controls.maxiter or _ITERATIONS, _ITERATIONS))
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
    optima = multistart.run(starts, [])
    multistart, best = multistart.checked(optima), max(optima, key=lambda each: each.value)
    plan, theta, sample = multistart.plan, centred(structure, best.theta), multistart.structure
    assert plan is not None and multistart.controls.maxiter
    probed = Objective(sample, quadrature.rule_of(plan, sample, theta))
    preconditioner = replace(from_probes(probed, theta), held=held_directions(structure, theta))
    if plan.adaptive or multistart.too_coarse:
        plan = quadrature.coarse_adaptive_plan(structure)
        adaptive = AdaptiveSearch(structure, plan, looser=4.0)
        top, rule = adaptive.approach(theta, preconditioner, None, multistart.controls.maxiter)
    else:
        rule = replace(plan.grid.rule(), single_precision=True)
        objective = Objective(structure, rule)
        top = maximise(objective, theta, preconditioner, TOL, multistart.controls.maxiter)
    top = replace(top, iterations=top.iterations + best.iterations)
    return solution_at(structure, top, replace(rule, single_precision=False), plan)
