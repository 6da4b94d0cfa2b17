"""The search under ``(1 | person:object)``: on a Gaussian approximation, and then with draws.

The approximation finds the optima and their curvature at little cost, but it makes variances a few
percent too small. A few steps with importance sampling remove that bias.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference import identify
from pickanystats.integrate.draws import Draws
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveSearch
from pickanystats.optimize.approximation import Approximation
from pickanystats.optimize.maximise import Maximum, maximise
from pickanystats.optimize.newton import RitzPairs, confirmed
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, from_probes, held_directions
from pickanystats.optimize.refine import solution_at
from pickanystats.optimize.solution import Solution
from pickanystats.parallel import run_all


@dataclass(frozen=True)
class VariationalSearch:
    """Maximises for a `structure`, after comparing the starts on a `sample` of its persons."""

    structure: Structure
    sample: Structure
    controls: Controls

    def run(self, first: Sequence[Floats], more: Callable[[int], Floats], most: int) -> Solution:
        """Add rounds of numbered starts, up to `most` starts, until the best optimum recurs."""
        approximation = self._approximation(self.sample, first[0])
        leader, approximation = self._approach(approximation, first[0])
        # Quadratics describe the answers more than the map, so those of one start serve the next.
        task, controls = partial(self._from_start, approximation), self.controls
        run = partial(run_all, n_jobs=controls.n_jobs, progress=controls.progress, label="starts")
        tops = [leader, *run(task, first[1:])]
        while len(tops) < most and self._recurred(tops) < 2:
            starts = [more(len(tops) + number) for number in range(len(first))]
            tops += run(task, starts)
        best = max(tops, key=lambda top: top.value)
        top = best
        if best is not leader or self.sample is not self.structure:
            approximation = self._approximation(self.structure, best.theta)
            top, approximation = self._approach(approximation, best.theta, best.preconditioner)
            top = replace(top, iterations=top.iterations + best.iterations)
        found = self._finish(top, approximation)
        return replace(found, starts=len(tops), recurred=self._recurred(tops))

    def approximate(self, starts: Sequence[Floats]) -> Solution:
        """Stop at the approximation's best optimum, and measure it with the fewest draws."""
        structure, plan = self.structure, self.plan
        first, gain = self._approximation(structure, starts[0]), POLICY.brief.least_gain
        reached = (self._approach(first, start, least_gain=gain) for start in starts)
        top, approximation = max(reached, key=lambda each: each[0].value)
        rule = approximation.placed(structure.layout.expand(top.theta), plan.grid.rule())
        objective = Objective(structure, replace(rule, single_precision=True))
        gradient = top.preconditioner.scaled(objective.evaluate(top.theta)[1])
        # The approximation's bias leaves about the gain of a Newton step.
        error = plan.tolerance(structure) + float(gradient @ gradient) / 2
        found = solution_at(structure, top, objective.rule, None)
        in_double = replace(found.rule, single_precision=False)
        return replace(found, rule=in_double, plan=plan, integration_error=error)

    @property
    def maxiter(self) -> int:
        """The most iterations from one start."""
        return self.controls.maxiter or POLICY.maximising.maxiter

    @property
    def plan(self) -> Plan:
        """The fewest draws that report an optimum."""
        return Plan(Draws.at_least(POLICY.sampling.final_draws, self.structure.n_latent), True)

    def _approximation(self, structure: Structure, theta: Floats) -> Approximation:
        parameters = structure.layout.expand(theta)
        return Approximation.at(structure, parameters, POLICY.variational.search_tol)

    def _from_start(self, approximation: Approximation, start: Floats) -> Maximum:
        return self._approach(approximation, start)[0]

    def _approach(
        self,
        approximation: Approximation,
        theta: Floats,
        preconditioner: Preconditioner | None = None,
        least_gain: float = POLICY.variational.least_gain,
    ) -> tuple[Maximum, Approximation]:
        """Alternate between maximising the linear mixed model and renewing its quadratics."""
        structure, policy, done = approximation.structure, POLICY.variational, 0
        # The optimum of a subsample is off in any case.
        looser = _carried(structure)
        if preconditioner is None:
            theta = identify.centred(structure, theta)
            preconditioner = from_probes(approximation.objective(), theta)
        falls, bound = 0, -np.inf
        while True:
            preconditioner = replace(preconditioner, held=held_directions(structure, theta))
            length = min(policy.iterations + done // policy.growth, self.maxiter - done)
            top = maximise(
                approximation.objective(), theta, preconditioner, looser * policy.tol, length
            )
            theta, preconditioner, done = top.theta, top.preconditioner, done + top.iterations
            falls, bound = falls + (top.value - top.gain < bound), top.value - top.gain
            settled = not top.gain > looser * least_gain or falls > policy.most_falls
            if settled or done >= self.maxiter:
                return replace(top, converged=settled, iterations=done), approximation
            tol = policy.search_tol / policy.tightening**falls
            approximation = approximation.renewed(structure.layout.expand(theta), tol)

    def _recurred(self, tops: Sequence[Maximum]) -> int:
        """Count the optima that are too near the best for draws, or the sample, to rank them."""
        values = np.array([top.value for top in tops])
        near = self.plan.tolerance(self.structure) * _carried(self.sample)
        return int((values >= values.max() - near).sum())

    def _finish(self, top: Maximum, approximation: Approximation) -> Solution:
        """Maximise with draws, and with more of them until four times as many agree."""
        structure, plan, done = self.structure, self.plan, top.iterations
        tol = self.controls.tol or POLICY.variational.final_tol
        rule: Rule = approximation.placed(structure.layout.expand(top.theta), plan.grid.rule())
        steps = POLICY.variational.lanczos_evaluations
        with np.errstate(all="ignore"):
            ritz = RitzPairs.at(approximation.objective(), top.theta, top.preconditioner, steps)
        top = replace(top, theta=_off_zero(structure, top.theta))
        for _ in range(POLICY.lattice.most_remaximisations):
            top, rule = AdaptiveSearch(structure, plan).maximise(
                top.theta, top.preconditioner, rule, tol, max(self.maxiter - done, 1)
            )
            if top.converged and ritz.values[0] < POLICY.confirming.clear_eigenvalue:
                top = confirmed(plan.objective(structure, rule, tol), top, tol, self.maxiter, steps)
            done += top.iterations
            found = replace(solution_at(structure, top, rule, plan), iterations=done)
            error = found.integration_error
            if done >= self.maxiter or found.separation:
                break
            if not top.converged:
                error = np.inf
            if error <= plan.tolerance(structure):
                break
            if plan == (plan := quadrature.more_draws(structure, plan, error)):
                break
        return found


def _carried(structure: Structure) -> float:
    """Return how many persons each one of a subsample stands for."""
    return max(structure.design.weights.sum() / structure.design.frequencies.sum(), 1.0)


def _off_zero(structure: Structure, theta: Floats) -> Floats:
    """Raise a small standard deviation, as the approximation may lose it and stay at zero."""
    raised, where = theta.copy(), structure.layout.position_of(structure.population.effects[0].sd)
    small = np.abs(theta[where]) < POLICY.variational.least_sd
    raised[where] = np.where(small, POLICY.variational.least_sd, theta[where])
    return raised
