"""From near an optimum to the optimum itself, on all persons and with a checked rule."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference import identify
from pickanystats.inference.separation import Separation
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveObjective, approach, maximise_adaptively
from pickanystats.optimize.maximise import Maximum, maximise_with_restarts
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, precondition
from pickanystats.optimize.solution import Solution


@dataclass(frozen=True)
class Candidate:
    """A point near an optimum, with what is needed to maximise from it."""

    free: Floats
    preconditioner: Preconditioner
    plan: Plan | None
    #: Where the nodes last stood, under adaptive quadrature.
    placed: Rule | None = None


@dataclass(frozen=True)
class Refiner:
    """Maximises from candidates. `guide` is the subsample, and `coarse` the starts' plan."""

    structure: Structure
    guide: Structure
    coarse: Plan | None
    controls: Controls

    @property
    def tol(self) -> float:
        """The slope at which to stop, in standard errors. Large data and draws make it wider."""
        design = self.structure.design
        if self.coarse and self.coarse.sampled:
            return self.controls.tol or POLICY.tol_range[1]
        size = max(design.n_persons, design.answers.counts.nnz / POLICY.answers_per_person)
        tol = 0.0 if self.structure.spec.joint else POLICY.tol_per_person * size
        return self.controls.tol or float(np.clip(tol, *POLICY.tol_range))

    @property
    def maxiter(self) -> int:
        """The most iterations of a maximisation."""
        return self.controls.maxiter or POLICY.maxiter

    def prepare(self, free: Floats) -> Candidate:
        """Choose the rule, and estimate the curvature, at a point near an optimum."""
        structure, guide = self.structure, self.guide
        if self.coarse is None:
            return Candidate(free, self._preconditioner(free), None)
        free = identify.oriented(structure, free)
        plan = quadrature.first_plan(structure, free, guide)
        turning = identify.turning_directions(structure, free)
        candidate = Candidate(free, self._preconditioner(free).holding(turning), plan)
        return self._approached(candidate) if plan.adaptive else candidate

    def _checked(self, candidate: Candidate) -> Candidate:
        """Refine the candidate's plan before maximising, if it may well fail the check after."""
        structure, guide, plan = self.structure, self.guide, candidate.plan
        if plan is None:
            return candidate
        # It seldom fails where many persons make the tolerance wide, and the vector model's
        # posteriors are regular. With draws, a check costs as much as several iterations.
        trusted = (plan.sampled or guide is not structure) and not structure.spec.unfolds
        if plan.is_cheap(structure) or not trusted:
            plan = quadrature.checked_plan(structure, candidate.free, guide, plan, candidate.placed)
        return replace(candidate, plan=plan)

    def _approached(self, candidate: Candidate) -> Candidate:
        """Cover most of the way with a few adaptive nodes."""
        structure, free = self.structure, candidate.free
        plan = quadrature.rough_adaptive_plan(structure)
        if plan == self.coarse and self.guide is structure:
            return candidate
        objective = AdaptiveObjective(structure, plan, None)
        maxiter = min(POLICY.restart_iterations, self.maxiter)
        top = approach(objective, free, candidate.preconditioner, maxiter)
        return replace(candidate, free=top.free, placed=objective.rule)

    def _preconditioner(self, free: Floats) -> Preconditioner:
        """Estimate the curvature with the coarse rule, on enough persons to be accurate."""
        structure = self.structure
        if self.guide.design.n_persons == structure.design.n_persons:
            structure = self.guide
        else:
            share = int(POLICY.curvature_share * structure.design.n_persons)
            size = max(POLICY.curvature_per_number * len(free), share, POLICY.curvature_persons)
            structure = structure.with_design(structure.design.sample(size))
        rule = quadrature.rule_of(self.coarse, structure, free)
        return precondition(Objective(structure, rule), free)

    def advance(self, candidate: Candidate) -> tuple[Maximum, Rule]:
        """Maximise with the candidate's own plan. The maximum is that of the rule returned."""
        structure, plan, preconditioner = self.structure, candidate.plan, candidate.preconditioner
        if plan and plan.adaptive:
            moving = AdaptiveObjective(structure, plan, candidate.placed)
            return maximise_adaptively(
                moving, candidate.free, preconditioner, self.tol, self.maxiter
            )
        rule = quadrature.rule_of(plan, structure, candidate.free)
        objective = Objective(structure, rule)
        top = maximise_with_restarts(
            objective, candidate.free, preconditioner, self.tol, self.maxiter
        )
        return top, rule

    def appraise(self, candidate: Candidate) -> tuple[Candidate, float]:
        """Maximise far enough to compare the candidate's optimum with others, and value it."""
        structure, plan, free = self.structure, candidate.plan, candidate.free
        # An adaptive plan has come near enough already.
        if not (plan and plan.adaptive):
            rough = replace(self, controls=replace(self.controls, tol=POLICY.candidate_tol))
            free = rough.advance(candidate)[0].free
        rule = quadrature.rule_of(plan, structure, free, candidate.placed)
        value = Objective(structure, plan.checking_rule(rule) if plan else rule).value(free)
        return replace(candidate, free=free, placed=rule), value

    def finish(self, candidate: Candidate) -> Solution:
        """Maximise, on finer rules if need be, until the next finer one agrees."""
        structure, iterations, candidate = self.structure, 0, self._checked(candidate)
        for _ in range(POLICY.most_remaximisations):
            top, rule = self.advance(candidate)
            iterations += top.iterations
            found = self.solution(replace(top, iterations=iterations), rule, candidate.plan)
            if (plan := candidate.plan) is None:
                break
            if quadrature.confines(plan, structure, top.free):
                plan = quadrature.first_plan(structure, top.free, structure)
            elif plan.adaptive and not top.converged and not found.separation:
                plan = plan.finer() if plan.finer().finer().affordable(structure) else plan
            elif found.integration_error <= plan.tolerance(structure):
                break
            plan = quadrature.checked_plan(structure, top.free, self.guide, plan, rule)
            if plan == candidate.plan or iterations >= self.maxiter:
                break
            candidate = replace(candidate, free=top.free, plan=plan, placed=rule)
        return found

    def solution(self, top: Maximum, rule: Rule, plan: Plan | None) -> Solution:
        """Identify the map at a maximum, and measure its fit with the fine rule."""
        structure = self.structure
        free, rule = identify.largest_first(
            structure, identify.normalised(structure, top.free), rule
        )
        fine_rule = plan.checking_rule(rule) if plan else rule
        value, by_person = Objective(structure, fine_rule).judge(free)
        llf = float(structure.design.weights @ by_person)
        separation = Separation.at(structure, fine_rule, free)
        error = abs(value - top.value) if plan else 0.0
        converged = top.converged and not separation
        return Solution(
            free, rule, plan, llf, value, error, converged, top.iterations, 1, 1, separation
        )
