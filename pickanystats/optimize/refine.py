"""From near an optimum to the optimum itself, on all persons and with a checked rule."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference import identify
from pickanystats.inference.separation import Separation
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveSearch
from pickanystats.optimize.maximise import Maximum, maximise_with_restarts
from pickanystats.optimize.multistart import Multistart
from pickanystats.optimize.newton import confirmed
from pickanystats.optimize.plan import Plan, evaluation_work
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import (
    Preconditioner,
    from_probes,
    held_directions,
    precondition,
)
from pickanystats.optimize.solution import Solution


@dataclass(frozen=True)
class Candidate:
    """A point near an optimum, with what is needed to maximise from it."""

    theta: Floats
    preconditioner: Preconditioner
    plan: Plan | None
    #: Where the nodes last stood, under adaptive quadrature.
    placed: Rule | None = None
    #: Whether a few adaptive nodes can still bring it nearer.
    is_far: bool = False

    def maximised(self, structure: Structure, tol: float, maxiter: int) -> tuple[Maximum, Rule]:
        """Return the maximum under the plan, and the rule whose maximum it is."""
        if self.plan and self.plan.adaptive:
            search = AdaptiveSearch(structure, self.plan)
            return search.maximise(self.theta, self.preconditioner, self.placed, tol, maxiter)
        objective = Objective(
            structure, rule := quadrature.rule_of(self.plan, structure, self.theta)
        )
        return maximise_with_restarts(
            objective, self.theta, self.preconditioner, tol, maxiter
        ), rule


@dataclass(frozen=True)
class Refiner:
    """Maximises from the local optima of a `multistart`."""

    structure: Structure
    multistart: Multistart

    @property
    def maxiter(self) -> int:
        """The most iterations of a maximisation."""
        return self.multistart.controls.maxiter or POLICY.maximising.maxiter

    def tol(self, plan: Plan | None) -> float:
        """Return the gradient at which to stop, in standard errors. Work and draws widen it."""
        structure, settings = self.structure, POLICY.maximising
        tol = (
            0.0 if structure.layout.n_own else settings.tol_per_person * structure.design.n_persons
        )
        if plan:
            tol = max(tol, settings.tol_per_work * plan.work(structure), plan.sampled)
        return self.multistart.controls.tol or float(np.clip(tol, *settings.tol_range))

    def prepare(self, theta: Floats) -> Candidate:
        """Choose the rule, and estimate the curvature, at a point near an optimum."""
        structure, multistart = self.structure, self.multistart
        if multistart.plan is None:
            return Candidate(theta, self._preconditioner(theta, None, None), None)
        theta = identify.oriented(structure, theta)
        plan = quadrature.first_plan(structure, theta, multistart.structure)
        preconditioner = self._preconditioner(theta, plan, held_directions(structure, theta))
        approached = multistart.plan.adaptive and multistart.structure is structure
        is_far = (plan.adaptive or multistart.drawn_to_nodes) and not approached
        return Candidate(theta, preconditioner, plan, is_far=is_far)

    def appraise(self, candidate: Candidate) -> tuple[Candidate, float, float]:
        """Maximise far enough to compare the candidate with others. Add its value and its error."""
        structure, plan = self.structure, candidate.plan
        if candidate.is_far:
            candidate = self._approached(candidate)
        elif not (plan and plan.adaptive):
            if plan and plan.is_cheap(structure):
                candidate = self._checked(candidate)
            top = candidate.maximised(structure, POLICY.maximising.near_tol, self.maxiter)[0]
            candidate = replace(candidate, theta=top.theta, preconditioner=top.preconditioner)
        plan = candidate.plan
        rule = quadrature.rule_of(plan, structure, candidate.theta, candidate.placed)
        coarse = value = Objective(structure, rule).value(candidate.theta)
        if plan:
            value = Objective(structure, plan.checking_rule(rule)).value(candidate.theta)
        return candidate, value, abs(value - coarse)

    def finish(self, candidate: Candidate) -> Solution:
        """Maximise, on finer rules if need be, until the next finer one agrees."""
        iterations = 0
        if candidate.is_far:
            candidate = self._approached(candidate)
        candidate = self._checked(candidate)
        # Nearly normal posteriors have let the adaptive nodes come close already.
        if self.multistart.drawn_to_nodes and not self.structure.is_linear:
            candidate = self._in_single_precision(candidate)
        for _ in range(POLICY.lattice.most_remaximisations):
            top, rule = self._maximised(candidate)
            iterations += top.iterations
            found = solution_at(self.structure, top, rule, candidate.plan)
            found = replace(found, iterations=iterations)
            if candidate.plan is None or iterations >= self.maxiter:
                break
            plan = self._next_plan(candidate.plan, top, rule, found)
            if plan == candidate.plan:
                break
            candidate = Candidate(top.theta, top.preconditioner, plan, rule)
        return found

    def _next_plan(self, plan: Plan, top: Maximum, rule: Rule, found: Solution) -> Plan:
        """Return the plan with which to maximise again, or the same one if it has passed."""
        structure, finer = self.structure, plan.finer()
        if quadrature.confines(plan, structure, top.theta):
            plan = quadrature.first_plan(structure, top.theta, structure)
        elif plan.adaptive and not top.converged and not found.separation:
            return finer if finer.finer().affordable(structure) else plan
        elif found.integration_error <= plan.tolerance(structure):
            # Along a flat ridge, an error that hardly shows in the value still moves the map.
            # Without the whole Hessian, or with a loose `tol`, no ridge is known.
            known = len(top.theta) <= POLICY.curvature.most_eigenvalues and not plan.sampled
            known = known and top.converged and self.tol(plan) <= POLICY.maximising.near_tol
            flat = known and not top.preconditioner.is_clear
            if (
                flat
                and finer.work(structure) < POLICY.confirming.ridge_work
                and not found.separation
            ):
                gradient = Objective(structure, plan.checking_rule(rule)).evaluate(top.theta)[1]
                step = top.preconditioner.step(top.preconditioner.scaled(gradient))
                return finer if np.abs(step).max() > POLICY.confirming.ridge_step else plan
            return plan
        elif plan.sampled:
            return quadrature.more_draws(structure, plan, found.integration_error)
        return quadrature.checked_plan(structure, top.theta, self.multistart.structure, plan, rule)

    def _maximised(self, candidate: Candidate) -> tuple[Maximum, Rule]:
        """Maximise, and test the curvature there unless it was clear nearby."""
        structure, tol = self.structure, self.tol(candidate.plan)
        top, rule = candidate.maximised(structure, tol, self.maxiter)
        # At a cusp there is no curvature to test.
        testable = top.converged and len(top.theta) and not structure.spec.geometry.has_cusps
        if top.preconditioner.is_clear or not testable:
            return top, rule
        if Separation.at(structure, rule, top.theta):
            return top, rule
        work = evaluation_work(structure, len(rule.nodes), rule.adaptive)
        steps = int(
            np.clip(POLICY.confirming.lanczos_work / work, *POLICY.confirming.lanczos_evaluations)
        )
        plan = candidate.plan
        objective = plan.objective(structure, rule, tol) if plan else Objective(structure, rule)
        return confirmed(objective, top, tol, self.maxiter, steps), rule

    def _checked(self, candidate: Candidate) -> Candidate:
        """Refine the candidate's plan before maximising, if it may well fail the check after."""
        structure, guide, plan = self.structure, self.multistart.structure, candidate.plan
        if plan is None:
            return candidate
        # It seldom fails where many persons make the tolerance wide, and the vector model's
        # posteriors are regular. With draws, a check costs as much as several iterations.
        trusted = plan.sampled or (guide is not structure and not structure.spec.unfolds)
        if plan.is_cheap(structure) or not trusted:
            plan = quadrature.checked_plan(
                structure, candidate.theta, guide, plan, candidate.placed
            )
        return replace(candidate, plan=plan)

    def _approached(self, candidate: Candidate) -> Candidate:
        """Cover most of the way with a few adaptive nodes, and choose the rule anew."""
        structure, maxiter = self.structure, POLICY.screening.short_iterations
        top, rule = AdaptiveSearch(structure, quadrature.coarse_adaptive_plan(structure)).approach(
            candidate.theta, candidate.preconditioner, candidate.placed, min(maxiter, self.maxiter)
        )
        plan = quadrature.first_plan(structure, top.theta, self.multistart.structure, rule)
        return Candidate(top.theta, top.preconditioner, plan, rule, not top.converged)

    def _in_single_precision(self, candidate: Candidate) -> Candidate:
        """Cover a long way on shared lattices, from a coarse one to the first that passes."""
        structure, plan = self.structure, candidate.plan
        if plan is None or plan.adaptive:
            return candidate
        plan = plan.coarser()
        for _ in range(POLICY.lattice.most_remaximisations):
            objective = Objective(structure, replace(plan.grid.rule(), single_precision=True))
            probed = from_probes(objective.in_double_precision(), candidate.theta)
            start = candidate.theta, replace(probed, held=candidate.preconditioner.held)
            top = maximise_with_restarts(objective, *start, self.tol(plan), self.maxiter)
            candidate = self._checked(Candidate(top.theta, top.preconditioner, plan))
            assert candidate.plan is not None
            if plan == (plan := candidate.plan) or plan.adaptive:
                break
        return candidate

    def _preconditioner(
        self, theta: Floats, plan: Plan | None, held: Floats | None
    ) -> Preconditioner:
        """Estimate the curvature on the subsample, with the coarse rule."""
        structure = self.multistart.structure
        rule = quadrature.rule_of(self.multistart.plan, structure, theta)
        final = (
            plan.work(self.structure)
            if plan
            else evaluation_work(self.structure, len(rule.nodes), False)
        )
        # The Hessian's work is mostly that of the scores' outer products.
        work = structure.design.n_persons * len(theta) ** 2
        if work > POLICY.curvature.hessian_evaluations * final:
            return replace(from_probes(Objective(structure, rule), theta), held=held)
        return precondition(Objective(structure, rule), theta, held)


def solution_at(structure: Structure, top: Maximum, rule: Rule, plan: Plan | None) -> Solution:
    """Identify the map at a maximum, and measure its fit with the fine rule."""
    theta, rule = identify.largest_first(structure, identify.normalised(structure, top.theta), rule)
    # Beside the error of draws, single precision costs nothing.
    fine_rule = replace(plan.checking_rule(rule), single_precision=plan.sampled) if plan else rule
    value, by_person = Objective(structure, fine_rule).judge(theta)
    llf = float(structure.design.weights @ by_person)
    separation = Separation.at(structure, fine_rule, theta)
    error = abs(value - top.value) if plan else 0.0
    converged = top.converged and not separation
    return Solution(
        theta, rule, plan, llf, value, error, converged, top.iterations, 1, 1, separation
    )
