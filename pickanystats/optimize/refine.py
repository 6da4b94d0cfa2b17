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
from pickanystats.optimize.plan import Plan, pass_work
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, from_probes, precondition, turning
from pickanystats.optimize.solution import Solution


@dataclass(frozen=True)
class Contender:
    """A point near an optimum, with what is needed to maximise from it."""

    free: Floats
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
            return search.maximise(self.free, self.preconditioner, self.placed, tol, maxiter)
        objective = Objective(
            structure, rule := quadrature.rule_of(self.plan, structure, self.free)
        )
        return maximise_with_restarts(objective, self.free, self.preconditioner, tol, maxiter), rule


@dataclass(frozen=True)
class Refiner:
    """Maximises from the ends of a `multistart`."""

    structure: Structure
    multistart: Multistart

    @property
    def maxiter(self) -> int:
        """The most iterations of a maximisation."""
        return self.multistart.controls.maxiter or POLICY.maxiter

    def tol(self, plan: Plan | None) -> float:
        """Return the slope at which to stop, in standard errors. Large data and draws widen it."""
        design = self.structure.design
        size = max(design.n_persons, design.answers.counts.nnz / POLICY.answers_per_person)
        tol = 0.0 if self.structure.spec.joint else POLICY.tol_per_person * size
        if plan:
            tol = max(tol, POLICY.tol_per_work * plan.work(self.structure), plan.sampled)
        return self.multistart.controls.tol or float(np.clip(tol, *POLICY.tol_range))

    def prepare(self, free: Floats) -> Contender:
        """Choose the rule, and estimate the curvature, at a point near an optimum."""
        structure, multistart = self.structure, self.multistart
        if multistart.plan is None:
            return Contender(free, self._preconditioner(free, None, None), None)
        free = identify.oriented(structure, free)
        plan = quadrature.first_plan(structure, free, multistart.structure)
        preconditioner = self._preconditioner(free, plan, turning(structure, free))
        approached = multistart.plan.adaptive and multistart.structure is structure
        is_far = (plan.adaptive or multistart.drawn_to_nodes) and not approached
        return Contender(free, preconditioner, plan, is_far=is_far)

    def appraise(self, contender: Contender) -> tuple[Contender, float]:
        """Maximise far enough to compare the contender's optimum with others, and value it."""
        structure, plan = self.structure, contender.plan
        if contender.is_far:
            contender = self._approached(contender, POLICY.short_screening_iterations)
        elif not (plan and plan.adaptive):
            if plan and plan.is_cheap(structure):
                contender = self._checked(contender)
            top = contender.maximised(structure, POLICY.candidate_tol, self.maxiter)[0]
            contender = replace(contender, free=top.free, preconditioner=top.preconditioner)
        plan = contender.plan
        rule = quadrature.rule_of(plan, structure, contender.free, contender.placed)
        value = Objective(structure, plan.checking_rule(rule) if plan else rule).value(
            contender.free
        )
        return contender, value

    def finish(self, contender: Contender) -> Solution:
        """Maximise, on finer rules if need be, until the next finer one agrees."""
        iterations = 0
        if contender.is_far:
            contender = self._approached(contender, POLICY.approach_iterations)
        contender = self._checked(contender)
        for _ in range(POLICY.most_remaximisations):
            top, rule = self._maximised(contender)
            iterations += top.iterations
            found = solution_at(self.structure, top, rule, contender.plan)
            found = replace(found, iterations=iterations)
            if contender.plan is None or iterations >= self.maxiter:
                break
            plan = self._next_plan(contender.plan, top, rule, found)
            if plan == contender.plan:
                break
            contender = Contender(top.free, top.preconditioner, plan, rule)
        return found

    def _next_plan(self, plan: Plan, top: Maximum, rule: Rule, found: Solution) -> Plan:
        """Return the plan with which to maximise again, or the same one if it has passed."""
        structure, finer = self.structure, plan.finer()
        if quadrature.confines(plan, structure, top.free):
            plan = quadrature.first_plan(structure, top.free, structure)
        elif plan.adaptive and not top.converged and not found.separation:
            return finer if finer.finer().affordable(structure) else plan
        elif found.integration_error <= plan.tolerance(structure):
            # Along a flat ridge, an error that hardly shows in the value still moves the map.
            # Without the whole Hessian, or with a loose `tol`, no ridge is known.
            known = len(top.free) <= POLICY.most_eigenvalues and not plan.sampled
            known = known and top.converged and self.tol(plan) <= POLICY.candidate_tol
            flat = known and not top.preconditioner.is_clear
            if flat and finer.work(structure) < POLICY.ridge_work and not found.separation:
                gradient = Objective(structure, plan.checking_rule(rule)).evaluate(top.free)[1]
                step = top.preconditioner.step(top.preconditioner.slope(gradient))
                return finer if np.abs(step).max() > POLICY.ridge_step else plan
            return plan
        elif plan.sampled:
            return quadrature.more_draws(structure, plan, found.integration_error)
        return quadrature.checked_plan(structure, top.free, self.multistart.structure, plan, rule)

    def _maximised(self, contender: Contender) -> tuple[Maximum, Rule]:
        """Maximise, and test the curvature at the end unless it was clear near there."""
        structure, tol = self.structure, self.tol(contender.plan)
        top, rule = contender.maximised(structure, tol, self.maxiter)
        # At a cusp there is no curvature to test.
        testable = top.converged and len(top.free) and not structure.spec.geometry.has_cusps
        if top.preconditioner.is_clear or not testable:
            return top, rule
        if Separation.at(structure, rule, top.free):
            return top, rule
        work = pass_work(structure, len(rule.nodes), rule.adaptive)
        steps = int(np.clip(POLICY.lanczos_work / work, *POLICY.lanczos_passes))
        plan = contender.plan
        objective = plan.objective(structure, rule, tol) if plan else Objective(structure, rule)
        return confirmed(objective, top, tol, self.maxiter, steps), rule

    def _checked(self, contender: Contender) -> Contender:
        """Refine the contender's plan before maximising, if it may well fail the check after."""
        structure, guide, plan = self.structure, self.multistart.structure, contender.plan
        if plan is None:
            return contender
        # It seldom fails where many persons make the tolerance wide, and the vector model's
        # posteriors are regular. With draws, a check costs as much as several iterations.
        trusted = plan.sampled or (guide is not structure and not structure.spec.unfolds)
        if plan.is_cheap(structure) or not trusted:
            plan = quadrature.checked_plan(structure, contender.free, guide, plan, contender.placed)
        return replace(contender, plan=plan)

    def _approached(self, contender: Contender, maxiter: int) -> Contender:
        """Cover most of the way with a few adaptive nodes, and choose the rule anew."""
        structure = self.structure
        top, rule = AdaptiveSearch(structure, quadrature.rough_adaptive_plan(structure)).approach(
            contender.free, contender.preconditioner, contender.placed, min(maxiter, self.maxiter)
        )
        plan = quadrature.first_plan(structure, top.free, self.multistart.structure, rule)
        return Contender(top.free, top.preconditioner, plan, rule, not top.converged)

    def _preconditioner(
        self, free: Floats, plan: Plan | None, held: Floats | None
    ) -> Preconditioner:
        """Estimate the curvature with the coarse rule, on enough persons to be accurate."""
        structure, guide = self.structure, self.multistart.structure
        n = structure.design.n_persons
        size = max(POLICY.subsample_per_number * len(free), int(POLICY.curvature_share * n))
        if guide.design.n_persons >= min(size, n) / POLICY.subsample_saving:
            structure = guide
        else:
            structure = structure.with_design(structure.design.sample(size))
        rule = quadrature.rule_of(self.multistart.plan, structure, free)
        final = (
            plan.work(self.structure) if plan else pass_work(self.structure, len(rule.nodes), False)
        )
        # The Hessian's work is mostly that of the scores' outer products.
        work = structure.design.n_persons * len(free) ** 2
        if work > max(POLICY.hessian_passes * final, POLICY.cheap_hessian):
            return replace(from_probes(Objective(structure, rule), free), held=held)
        return precondition(Objective(structure, rule), free, held)


def solution_at(structure: Structure, top: Maximum, rule: Rule, plan: Plan | None) -> Solution:
    """Identify the map at a maximum, and measure its fit with the fine rule."""
    free, rule = identify.largest_first(structure, identify.normalised(structure, top.free), rule)
    # Beside the error of draws, single precision costs nothing.
    fine_rule = replace(plan.checking_rule(rule), rough=plan.sampled) if plan else rule
    value, by_person = Objective(structure, fine_rule).judge(free)
    llf = float(structure.design.weights @ by_person)
    separation = Separation.at(structure, fine_rule, free)
    error = abs(value - top.value) if plan else 0.0
    converged = top.converged and not separation
    return Solution(
        free, rule, plan, llf, value, error, converged, top.iterations, 1, 1, separation
    )
