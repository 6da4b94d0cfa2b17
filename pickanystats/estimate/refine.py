"""From near an optimum to the optimum itself, on all persons and with a checked rule."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.estimate import identify, quadrature
from pickanystats.estimate.climb import Climb, Whitening, climb, from_probes, from_scores
from pickanystats.estimate.quadrature import Plan
from pickanystats.estimate.separation import Separation
from pickanystats.estimate.solution import Solution
from pickanystats.formula.options import Controls
from pickanystats.likelihood.objective import Objective
from pickanystats.likelihood.parameters import zero_gradient
from pickanystats.likelihood.rules import Rule
from pickanystats.likelihood.structure import Structure

DEFAULT_MAXITER = 2000
#: Scores take one pass for each free number, which only pays while there are few.
_MOST_SCORES = 300
_LEG = 250
_FOLLOWING_LEG = 30
_MOST_RUNGS = 5


def whiten(objective: Objective, free: Floats) -> Whitening:
    """Estimate the curvature in the way that suits the number of parameters."""
    if objective.layout.n_own or not 0 < len(free) <= _MOST_SCORES:
        return from_probes(objective, free)
    return from_scores(objective, free)


def ascend(
    objective: Objective, free: Floats, whitening: Whitening, tol: float, maxiter: int
) -> Climb:
    """Climb in legs, estimating the curvature anew for each, and stop if estimates run off."""
    structure, done = objective.structure, 0
    while True:
        leg = climb(objective, free, whitening, tol, min(_LEG, maxiter - done))
        gain, free, done = leg.value - objective.value(free), leg.free, done + leg.iterations
        if leg.converged or done >= maxiter or not gain > 1e-9:
            return replace(leg, iterations=done)
        if gain < 0.02 and Separation.at(structure, objective.rule, free):
            return replace(leg, iterations=done)
        whitening = replace(whiten(objective, free), held=whitening.held)


@dataclass(frozen=True)
class Refiner:
    """Finishes an ascent. `guide` is a cheap stand-in for the objective."""

    structure: Structure
    guide: Objective
    controls: Controls

    @property
    def tol(self) -> float:
        """The slope at which to stop, in standard errors: about 1e-5 in the parameters."""
        persons = min(self.structure.design.weights.sum(), 1e5)
        return self.controls.tol or 4e-6 * np.sqrt(1 if self.structure.spec.joint else persons)

    @property
    def maxiter(self) -> int:
        """The most iterations of an ascent."""
        return self.controls.maxiter or DEFAULT_MAXITER

    def __call__(self, free: Floats) -> Solution:
        """Return the optimum near `free`."""
        structure = self.structure
        rule = quadrature.given_rule(structure)
        if rule is not None:
            objective = Objective(structure, rule)
            top = ascend(objective, free, whiten(self.guide, free), self.tol, self.maxiter)
            return self.solution(top, rule, None)
        free = identify.oriented(structure, free)
        plan = Plan.suited_to(structure, free, self.guide.structure)
        whitening = whiten(self.guide, free)
        whitening = whitening.holding(identify.turning_directions(structure, free))
        return self.on_ladder(plan, free, whitening)

    def on_ladder(self, plan: Plan, free: Floats, whitening: Whitening) -> Solution:
        """Climb on ever finer rules, until the next finer one agrees."""
        structure, rule, iterations = self.structure, None, 0
        for _ in range(_MOST_RUNGS):
            top, rule = self.on_rung(plan, free, whitening, rule)
            free, iterations = top.free, iterations + top.iterations
            found = self.solution(replace(top, iterations=iterations), rule, plan)
            if found.integration_error <= quadrature.tolerance(structure):
                break
            plan = plan.after_failing(structure, free, self.guide.structure)
            if not plan.finer().affordable(structure) or iterations >= self.maxiter:
                break
        return found

    def solution(self, top: Climb, rule: Rule, plan: Plan | None) -> Solution:
        """Identify the map at the top of a climb, and measure its fit with the fine rule."""
        structure = self.structure
        free, rule = identify.largest_first(
            structure, identify.normalised(structure, top.free), rule
        )
        fine_rule = plan.checking_rule(rule) if plan else rule
        parameters = structure.layout.expand(free)
        by_person = Objective(structure, fine_rule).by_person(parameters)
        llf = float(structure.design.weights @ by_person)
        value = llf - structure.penalty(parameters, zero_gradient(parameters))
        separation = Separation.at(structure, fine_rule, free)
        error = abs(value - top.value) if plan else 0.0
        converged = top.converged and not separation
        return Solution(
            free, rule, plan, llf, value, error, converged, top.iterations, 1, 1, separation
        )

    def on_rung(
        self, plan: Plan, free: Floats, whitening: Whitening, rule: Rule | None
    ) -> tuple[Climb, Rule]:
        """Climb on one rung. Nodes that follow the posteriors are moved between short legs."""
        structure, done = self.structure, 0
        while True:
            rule = plan.rule(structure, structure.layout.expand(free), rule)
            objective = Objective(structure, rule)
            if not plan.follows:
                return ascend(objective, free, whitening, self.tol, self.maxiter), rule
            before = objective.value(free)
            leg = climb(objective, free, whitening, self.tol, _FOLLOWING_LEG)
            free, done = leg.free, done + leg.iterations
            if done >= self.maxiter:
                return replace(leg, iterations=done, converged=False), rule
            if not leg.value - before > 0.02:
                top = ascend(objective, free, whitening, self.tol, self.maxiter - done)
                return replace(top, iterations=done + top.iterations), rule
