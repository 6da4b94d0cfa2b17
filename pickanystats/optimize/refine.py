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
from pickanystats.optimize.maximise import Maximum, maximise
from pickanystats.optimize.preconditioner import Preconditioner, precondition
from pickanystats.optimize.quadrature import Plan
from pickanystats.optimize.solution import Solution

DEFAULT_MAXITER = 2000
_FIRST_LEG, _LEG = 14, 150
#: The most iterations with a few rough nodes for each person.
_APPROACH = 150
#: The slope, in standard errors, at which finalists are compared.
_APPRAISAL = 0.01
_MOST_RUNGS = 4
#: Persons for each free number, from whom the curvature is estimated.
_CURVATURE_SAMPLE = 25


def ascend(
    objective: Objective, free: Floats, preconditioner: Preconditioner, tol: float, maxiter: int
) -> Maximum:
    """Climb in legs, estimating the curvature anew for each, and stop if estimates run off."""
    structure, done = objective.structure, 0
    while True:
        # Persons' own curvatures change fast at first, so their legs start short and double.
        length = min(_FIRST_LEG + done, _LEG) if objective.layout.n_own else _LEG
        leg = maximise(objective, free, preconditioner, tol, min(length, maxiter - done))
        done += leg.iterations
        cut_short = leg.iterations >= length and length < _LEG
        if (leg.converged and not cut_short) or done >= maxiter:
            return replace(leg, iterations=done)
        gain, free = leg.value - objective.value(free), leg.free
        crawling = gain < 0.05 and length == _LEG
        if not gain > 1e-9 or (crawling and Separation.at(structure, objective.rule, free)):
            return replace(leg, iterations=done)
        preconditioner = replace(
            precondition(objective.in_full_precision(), free), held=preconditioner.held
        )


@dataclass(frozen=True)
class Ascent:
    """A point near an optimum, with what is needed to climb from it."""

    free: Floats
    preconditioner: Preconditioner
    plan: Plan | None
    #: Where the nodes last stood, if they follow the posteriors.
    placed: Rule | None = None


@dataclass(frozen=True)
class Refiner:
    """Finishes an ascent. `guide` is a cheap stand-in for the objective."""

    structure: Structure
    guide: Objective
    controls: Controls

    @property
    def tol(self) -> float:
        """The slope at which to stop, in standard errors. Large data make it costly to be fussy."""
        design = self.structure.design
        size = max(design.n_persons, design.answers.counts.nnz / 20) * (
            not self.structure.spec.joint
        )
        return self.controls.tol or float(np.clip(1e-6 * size, 1e-5, 5e-3))

    @property
    def maxiter(self) -> int:
        """The most iterations of an ascent."""
        return self.controls.maxiter or DEFAULT_MAXITER

    def prepare(self, free: Floats) -> Ascent:
        """Choose the rule, and estimate the curvature, for an ascent from near an optimum."""
        structure, guide = self.structure, self.guide.structure
        if quadrature.given_rule(structure) is not None:
            return Ascent(free, self._whitening(free), None)
        free = identify.oriented(structure, free)
        plan = Plan.suited_to(structure, free, guide)
        preconditioner = self._whitening(free).holding(identify.turning_directions(structure, free))
        placed = None
        if plan.adaptive:
            free, placed = self._approach(free, preconditioner)
        # A first rung seldom fails the final check if it follows the posteriors, or if many
        # persons make the tolerance wide and the vector model's posteriors are regular.
        trusted = plan.adaptive or not (guide is structure or structure.spec.unfolds)
        if plan.is_cheap(structure) or not trusted:
            plan = plan.calibrated(structure, free, guide, placed)
        return Ascent(free, preconditioner, plan, placed)

    def _approach(self, free: Floats, preconditioner: Preconditioner) -> tuple[Floats, Rule]:
        """Cover most of the way with three nodes on each axis, which suit a normal posterior."""
        structure = self.structure
        rule = replace(gauss_hermite(3, structure.spec.dim), rough=True)
        rule = adapt(structure, structure.layout.expand(free), rule, None)
        top, rule = maximise_adaptively(
            structure, rule, free, preconditioner, min(_APPROACH, self.maxiter)
        )
        return top.free, rule

    def _whitening(self, free: Floats) -> Preconditioner:
        """Estimate the curvature with the coarse rule, on enough persons to be accurate."""
        structure = self.structure
        if self.guide.structure.design.n_persons == structure.design.n_persons:
            structure = self.guide.structure
        else:
            size = max(_CURVATURE_SAMPLE * len(free), structure.design.n_persons // 10, 2000)
            structure = structure.with_design(structure.design.sample(size))
        return precondition(Objective(structure, self.guide.rule), free)

    def advance(self, ascent: Ascent) -> tuple[Maximum, Rule]:
        """Climb with the ascent's own rule."""
        if ascent.plan:
            return self.on_rung(ascent.plan, ascent.free, ascent.preconditioner, ascent.placed)
        rule = quadrature.given_rule(self.structure)
        assert rule is not None
        objective = Objective(self.structure, rule)
        return ascend(objective, ascent.free, ascent.preconditioner, self.tol, self.maxiter), rule

    def appraise(self, ascent: Ascent) -> tuple[Ascent, float]:
        """Climb far enough to compare the ascent's optimum with others, and value it."""
        structure, plan = self.structure, ascent.plan
        if plan and plan.adaptive:
            # The approach has come near enough.
            rule = plan.rule(structure, structure.layout.expand(ascent.free), ascent.placed)
            return replace(ascent, placed=rule), Objective(structure, rule).value(ascent.free)
        top = replace(self, controls=replace(self.controls, tol=_APPRAISAL)).advance(ascent)[0]
        return replace(ascent, free=top.free), top.value

    def finish(self, ascent: Ascent) -> Solution:
        """Climb to the top, on finer rules if need be, until the next finer one agrees."""
        structure, iterations = self.structure, 0
        for _ in range(_MOST_RUNGS):
            top, rule = self.advance(ascent)
            iterations += top.iterations
            found = self.solution(replace(top, iterations=iterations), rule, ascent.plan)
            if (plan := ascent.plan) is None:
                break
            if plan.confines(structure, top.free):
                plan = Plan.suited_to(structure, top.free, structure)
            elif found.integration_error <= quadrature.tolerance(structure):
                break
            plan = plan.calibrated(structure, top.free, self.guide.structure, rule)
            if plan == ascent.plan or iterations >= self.maxiter:
                break
            ascent = replace(ascent, free=top.free, plan=plan, placed=rule)
        return found

    def solution(self, top: Maximum, rule: Rule, plan: Plan | None) -> Solution:
        """Identify the map at the top of a climb, and measure its fit with the fine rule."""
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

    def on_rung(
        self, plan: Plan, free: Floats, preconditioner: Preconditioner, rule: Rule | None
    ) -> tuple[Maximum, Rule]:
        """Climb on one rung. Nodes that follow the posteriors start where those of `rule` are."""
        structure, done = self.structure, 0
        rule = plan.rule(structure, structure.layout.expand(free), rule)
        if plan.adaptive:
            near, rule = maximise_adaptively(structure, rule, free, preconditioner, self.maxiter)
            if not near.converged:
                return near, rule
            free, done = near.free, near.iterations
        top = ascend(
            Objective(structure, rule), free, preconditioner, self.tol, self.maxiter - done
        )
        return replace(top, iterations=done + top.iterations), rule
