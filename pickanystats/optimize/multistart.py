"""Many cheap maximisations, on a subsample of the persons and with a coarse rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference.identify import centred, oriented
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Lattice, Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.adaptive import AdaptiveSearch
from pickanystats.optimize.maximise import Maximum, maximise, maximise_with_restarts
from pickanystats.optimize.plan import Plan
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.preconditioner import from_probes, held_directions
from pickanystats.parallel import run_all


@dataclass(frozen=True)
class LocalOptimum:
    """Where a start led, with each person's log-likelihood there by a finer rule.

    The rule that was maximised errs by `errors`, person by person.
    """

    theta: Floats
    value: float
    converged: bool
    iterations: int
    by_person: Floats
    errors: Floats


@dataclass(frozen=True)
class Multistart:
    """Maximises from starts under a coarse `plan`, or the model's own rule if there is none.

    The plan is `too_coarse` if the ends are not near the true optima.
    """

    structure: Structure
    plan: Plan | None
    too_coarse: bool
    controls: Controls
    drawn_to_nodes: bool = False

    @classmethod
    def prepare(cls, sample: Structure, first: Floats, controls: Controls) -> "Multistart":
        """Choose the rule, after a few steps have shown how narrow the posteriors will be."""
        if quadrature.given_rule(sample) is not None:
            return cls(sample, None, False, controls)
        if sample.n_latent > POLICY.adaptive.most_search_dimensions:
            return cls(sample, quadrature.coarse_adaptive_plan(sample), False, controls)
        objective = Objective(sample, quadrature.first_rule(sample))
        preconditioner = from_probes(objective, first)
        pilot = maximise(
            objective,
            first,
            preconditioner,
            POLICY.screening.tol,
            POLICY.screening.pilot_iterations,
        )
        lattice, too_coarse = quadrature.search_lattice(sample, sample.layout.expand(pilot.theta))
        return cls(sample, Plan(lattice, adaptive=False), too_coarse, controls)

    def run(self, starts: Sequence[Floats], earlier: list[LocalOptimum]) -> list[LocalOptimum]:
        """Give every start a few iterations, and continue only the best."""
        maxiter = self.controls.maxiter or POLICY.maximising.maxiter
        short = self.too_coarse or self.structure.spec.joint
        first = POLICY.screening.short_iterations if short else POLICY.screening.iterations
        ends = self._run([(start, min(first, maxiter)) for start in starts])
        ranked = sorted(end.value for end in [*earlier, *ends])
        continued = max(
            POLICY.screening.least_continued, int(POLICY.screening.continued_share * len(ranked))
        )
        bar = min(ranked[-continued:][0], ranked[-1] - POLICY.screening.continued_within)
        going = [k for k, end in enumerate(ends) if not end.converged and end.value >= bar]
        if going and maxiter > first and not self.too_coarse:
            finals = self._run([(ends[k].theta, maxiter - first) for k in going])
            for k, end in zip(going, finals, strict=True):
                ends[k] = replace(end, iterations=end.iterations + ends[k].iterations)
        return [*earlier, *ends]

    def __call__(self, job: tuple[Floats, int]) -> LocalOptimum:
        """Maximise from a start, for at most so many iterations."""
        structure, plan = self.structure, self.plan
        maximiser = self._sampled if plan and plan.adaptive else self._with_shared_nodes
        top, rule, finer = maximiser(*job)
        with np.errstate(all="ignore"):
            value, by_person = Objective(structure, finer).judge(top.theta)
            errors = Objective(structure, rule).judge(top.theta)[1] - by_person
        value = value if np.isfinite(value) else -np.inf
        return LocalOptimum(top.theta, value, top.converged, top.iterations, by_person, errors)

    @property
    def _looser(self) -> float:
        """The factor on the slope at which to stop, which grows with the subsample's weights."""
        design = self.structure.design
        carried = max(design.weights.sum() / design.frequencies.sum(), 1)
        return float(carried**POLICY.screening.subsample_tol_power)

    def _with_shared_nodes(self, start: Floats, maxiter: int) -> tuple[Maximum, Rule, Rule]:
        """Return where a start leads, the rule that led there, and a finer one."""
        structure = self.structure
        if self.plan is None:
            rule = finer = quadrature.rule_of(None, structure, start)
            preconditioner, tol = (
                from_probes(Objective(structure, rule), start),
                POLICY.screening.tol,
            )
        else:
            lattice, tol = self.plan.grid, POLICY.screening.coarse_tol
            assert isinstance(lattice, Lattice)
            rule, most = (
                replace(lattice.rule(), single_precision=True),
                POLICY.screening.valuation_growth * lattice.size,
            )
            finer = lattice.finer(*POLICY.screening.valuation_refinement).at_most(most).rule()
            preconditioner = from_probes(
                Objective(structure, quadrature.first_rule(structure)), start
            )
            start = centred(structure, start)
            preconditioner = replace(preconditioner, held=held_directions(structure, start))
        objective = Objective(structure, rule)
        top = maximise_with_restarts(objective, start, preconditioner, tol * self._looser, maxiter)
        return top, rule, finer

    def _sampled(self, start: Floats, maxiter: int) -> tuple[Maximum, Rule, Rule]:
        """Return where a start leads by importance sampling, its draws there, and more draws."""
        structure, plan = self.structure, self.plan
        assert plan is not None
        rule = plan.rule(structure, structure.layout.expand(start), single_precision=True)
        preconditioner = from_probes(Objective(structure, rule).in_double_precision(), start)
        top = AdaptiveSearch(structure, plan, self._looser).approach(
            start, preconditioner, rule, maxiter
        )[0]
        # On the same axes, ends at one optimum get the same draws, and so the same error.
        theta = oriented(structure, top.theta)
        finer = plan.finer().rule(structure, structure.layout.expand(theta), single_precision=True)
        return replace(top, theta=theta), plan.grid.rule().placed_as(finer), finer

    def checked(self, ends: Sequence[LocalOptimum]) -> "Multistart":
        """Note if the best end has gained so much from the rule's error that it may be far off."""
        if self.plan is None or self.plan.adaptive:
            return self
        weights = self.structure.design.weights
        error, persons = weights @ max(ends, key=lambda end: end.value).errors, weights.sum()
        too_coarse = self.too_coarse or abs(error) > POLICY.lattice.too_coarse_error * persons
        drawn = error > POLICY.lattice.drawn_error * persons
        return replace(self, too_coarse=bool(too_coarse), drawn_to_nodes=bool(drawn))

    def optima(self, ends: Sequence[LocalOptimum]) -> list[list[LocalOptimum]]:
        """Group the ends that are at the same optimum, the best first."""
        groups: list[list[LocalOptimum]] = []
        for end in sorted(ends, key=lambda end: -end.value):
            home = next((group for group in groups if self._same(group[0], end)), None)
            if home is None:
                groups.append([end])
            else:
                home.append(end)
        return groups

    def _same(self, one: LocalOptimum, other: LocalOptimum) -> bool:
        """Compare two ends by their persons' likelihoods, which no choice of axes changes."""
        gap, frequencies = abs(one.value - other.value), self.structure.design.frequencies
        if gap < POLICY.screening.equal_values or not np.isfinite(gap):
            return bool(gap < POLICY.screening.equal_values)
        noisy = self.plan is not None or self.structure.layout.n_own > 0
        apart = frequencies @ (one.by_person - other.by_person) ** 2
        near = (
            POLICY.screening.same_distance
            + POLICY.screening.same_distance_per_person * frequencies.sum() * noisy
        )
        if self.plan and self.plan.sampled:
            # Draws stop a search anywhere along a flat ridge, and cannot rank ends this close.
            if gap < self.plan.tolerance(self.structure) and not self.structure.spec.unfolds:
                return True
            near += frequencies @ np.minimum(one.errors**2 + other.errors**2, 1.0) / 2
        return bool(apart < near and (noisy or gap < POLICY.screening.same_value))

    def _run(self, jobs: list[tuple[Floats, int]]) -> list[LocalOptimum]:
        n_jobs, progress = self.controls.n_jobs, self.controls.progress
        return run_all(self, jobs, n_jobs=n_jobs, progress=progress, label="starts")
