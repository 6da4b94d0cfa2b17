"""From near an optimum to the optimum itself, on all persons and with a checked rule."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference import identify
from pickanystats.inference.separation import Separation
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule, gauss_hermite
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import adapt, maximise_adaptively
from pickanystats.optimize.maximise import Maximum, maximise_with_restarts
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import Preconditioner, precondition
from pickanystats.optimize.quadrature import Plan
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
    """Maximises from candidates. `guide` is the objective on a subsample, with a coarse rule."""

    structure: Structure
    guide: Objective
    controls: Controls

    @property
    def tol(self) -> float:
        """The slope at which to stop, in standard errors. Large data make it costly to be fussy."""
        design = self.structure.design
        size = max(design.n_persons, design.answers.counts.nnz / POLICY.answers_per_person)
        tol = 0.0 if self.structure.spec.joint else POLICY.tol_per_person * size
        return self.controls.tol or float(np.clip(tol, *POLICY.tol_range))

    @property
    def maxiter(self) -> int:
        """The most iterations of a maximisation."""
        return self.controls.maxiter or POLICY.maxiter

    def prepare(self, free: Floats) -> Candidate:
        """Choose the rule, and estimate the curvature, at a point near an optimum."""
        structure, guide = self.structure, self.guide.structure
        if quadrature.given_rule(structure) is not None:
            return Candidate(free, self._preconditioner(free), None)
        free = identify.oriented(structure, free)
        plan = Plan.suited_to(structure, free, guide)
        preconditioner = self._preconditioner(free).holding(
            identify.turning_directions(structure, free)
        )
        placed = None
        if plan.adaptive:
            free, placed = self._approach(free, preconditioner)
        # A first rule seldom fails the final check if it is adaptive, or if many
        # persons make the tolerance wide and the vector model's posteriors are regular.
        trusted = plan.adaptive or not (guide is structure or structure.spec.unfolds)
        if plan.is_cheap(structure) or not trusted:
            plan = plan.calibrated(structure, free, guide, placed)
        return Candidate(free, preconditioner, plan, placed)

    def _approach(self, free: Floats, preconditioner: Preconditioner) -> tuple[Floats, Rule]:
        """Cover most of the way with three nodes on each axis, which suit a normal posterior."""
        structure = self.structure
        rule = replace(gauss_hermite(3, structure.n_latent), rough=True)
        rule = adapt(structure, structure.layout.expand(free), rule, None)
        top, rule = maximise_adaptively(
            structure, rule, free, preconditioner, min(POLICY.approach_iterations, self.maxiter)
        )
        return top.free, rule

    def _preconditioner(self, free: Floats) -> Preconditioner:
        """Estimate the curvature with the coarse rule, on enough persons to be accurate."""
        structure = self.structure
        if self.guide.structure.design.n_persons == structure.design.n_persons:
            structure = self.guide.structure
        else:
            share = int(POLICY.curvature_share * structure.design.n_persons)
            size = max(POLICY.curvature_per_number * len(free), share, POLICY.curvature_persons)
            structure = structure.with_design(structure.design.sample(size))
        return precondition(Objective(structure, self.guide.rule), free)

    def advance(self, candidate: Candidate) -> tuple[Maximum, Rule]:
        """Maximise with the candidate's own rule."""
        if candidate.plan:
            return self.under_plan(
                candidate.plan, candidate.free, candidate.preconditioner, candidate.placed
            )
        rule = quadrature.given_rule(self.structure)
        assert rule is not None
        objective = Objective(self.structure, rule)
        return maximise_with_restarts(
            objective, candidate.free, candidate.preconditioner, self.tol, self.maxiter
        ), rule

    def appraise(self, candidate: Candidate) -> tuple[Candidate, float]:
        """Maximise far enough to compare the candidate's optimum with others, and value it."""
        structure, plan = self.structure, candidate.plan
        if plan and plan.adaptive:
            # The approach has come near enough.
            rule = plan.rule(structure, structure.layout.expand(candidate.free), candidate.placed)
            return replace(candidate, placed=rule), Objective(structure, rule).value(candidate.free)
        top = replace(self, controls=replace(self.controls, tol=POLICY.candidate_tol)).advance(
            candidate
        )[0]
        return replace(candidate, free=top.free), top.value

    def finish(self, candidate: Candidate) -> Solution:
        """Maximise, on finer rules if need be, until the next finer one agrees."""
        structure, iterations = self.structure, 0
        for _ in range(POLICY.most_remaximisations):
            top, rule = self.advance(candidate)
            iterations += top.iterations
            found = self.solution(replace(top, iterations=iterations), rule, candidate.plan)
            if (plan := candidate.plan) is None:
                break
            if plan.confines(structure, top.free):
                plan = Plan.suited_to(structure, top.free, structure)
            elif found.integration_error <= quadrature.tolerance(structure):
                break
            plan = plan.calibrated(structure, top.free, self.guide.structure, rule)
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

    def under_plan(
        self, plan: Plan, free: Floats, preconditioner: Preconditioner, rule: Rule | None
    ) -> tuple[Maximum, Rule]:
        """Maximise under one plan. Adaptive nodes start where those of `rule` are."""
        structure, done = self.structure, 0
        rule = plan.rule(structure, structure.layout.expand(free), rule)
        if plan.adaptive:
            near, rule = maximise_adaptively(structure, rule, free, preconditioner, self.maxiter)
            if not near.converged:
                return near, rule
            free, done = near.free, near.iterations
        top = maximise_with_restarts(
            Objective(structure, rule), free, preconditioner, self.tol, self.maxiter - done
        )
        return replace(top, iterations=done + top.iterations), rule
