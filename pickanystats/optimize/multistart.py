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

    The plan's lattice may be `too_wide` for the posteriors. At the best optimum, a finer rule finds
    it too high by `error` for each person.
    """

    structure: Structure
    plan: Plan | None
    controls: Controls
    too_wide: bool = False
    error: float = 0.0

    @classmethod
    def prepare(cls, sample: Structure, first: Floats, controls: Controls) -> "Multistart":
        """Choose the rule, after a few steps have shown how narrow the posteriors will be."""
        if quadrature.given_rule(sample) is not None:
            return cls(sample, None, controls)
        if sample.n_latent > POLICY.adaptive.most_search_dimensions:
            return cls(sample, quadrature.coarse_adaptive_plan(sample), controls)
        objective, settings = Objective(sample, quadrature.first_rule(sample)), POLICY.screening
        start = first, from_probes(objective, first)
        pilot = maximise(objective, *start, settings.coarse_tol, settings.pilot_iterations)
        lattice, too_wide = quadrature.search_lattice(sample, sample.layout.expand(pilot.theta))
        return cls(sample, Plan(lattice, adaptive=False), controls, too_wide)

    @property
    def too_coarse(self) -> bool:
        """Whether the plan errs so much that its optima may be far from the true ones."""
        return self.too_wide or abs(self.error) > POLICY.screening.too_coarse_error

    @property
    def drawn_to_nodes(self) -> bool:
        """Whether the search has gained from that error, by moving persons onto the nodes."""
        return self.error > POLICY.screening.too_coarse_error

    def run(self, starts: Sequence[Floats], earlier: list[LocalOptimum]) -> list[LocalOptimum]:
        """Give every start a few iterations, and continue only the best."""
        maxiter = self.controls.maxiter or POLICY.maximising.maxiter
        short = self.too_coarse or self.structure.layout.n_own
        first = POLICY.screening.short_iterations if short else POLICY.screening.iterations
        reached = self._run([(start, min(first, maxiter)) for start in starts])
        ranked = sorted(optimum.value for optimum in [*earlier, *reached])
        leaders = ranked[-POLICY.screening.most_candidates :]
        bar = min(leaders[0], leaders[-1] - POLICY.screening.continued_within)
        going = [
            k for k, optimum in enumerate(reached) if not optimum.converged and optimum.value >= bar
        ]
        if going and maxiter > first and not self.checked([*earlier, *reached]).too_coarse:
            finals = self._run([(reached[k].theta, maxiter - first) for k in going])
            for k, optimum in zip(going, finals, strict=True):
                reached[k] = replace(optimum, iterations=optimum.iterations + reached[k].iterations)
        return [*earlier, *reached]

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
        """The factor on the gradient at which to stop, which grows with the subsample's weights."""
        design = self.structure.design
        carried = max(design.weights.sum() / design.frequencies.sum(), 1)
        return float(np.sqrt(carried))

    def _with_shared_nodes(self, start: Floats, maxiter: int) -> tuple[Maximum, Rule, Rule]:
        """Return where a start leads, the rule that led there, and a finer one."""
        structure = self.structure
        tol = self._looser * (
            POLICY.screening.coarse_tol if self.plan else POLICY.maximising.near_tol
        )
        rule = finer = quadrature.rule_of(self.plan, structure, start)
        probing = quadrature.first_rule(structure) if self.plan else rule
        preconditioner = from_probes(Objective(structure, probing), start)
        if self.plan:
            assert isinstance(self.plan.grid, Lattice)
            rule = replace(rule, single_precision=True)
            finer = self.plan.grid.finer(*POLICY.screening.valuation).rule()
            start = centred(structure, start)
            preconditioner = replace(preconditioner, held=held_directions(structure, start))
        top = maximise_with_restarts(
            Objective(structure, rule), start, preconditioner, tol, maxiter
        )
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
        # On the same axes, starts that reach one optimum get the same draws, and so the same error.
        theta = oriented(structure, top.theta)
        finer = plan.finer().rule(structure, structure.layout.expand(theta), single_precision=True)
        return replace(top, theta=theta), plan.grid.rule().placed_as(finer), finer

    def checked(self, reached: Sequence[LocalOptimum]) -> "Multistart":
        """Note the plan's error at the best optimum."""
        if self.plan is None or self.plan.adaptive:
            return self
        weights = self.structure.design.weights
        errors = max(reached, key=lambda optimum: optimum.value).errors
        return replace(self, error=float(np.average(errors, weights=weights)))

    def optima(self, reached: Sequence[LocalOptimum]) -> list[list[LocalOptimum]]:
        """Group the starts that reached the same optimum, the best first."""
        groups: list[list[LocalOptimum]] = []
        for optimum in sorted(reached, key=lambda optimum: -optimum.value):
            home = next((group for group in groups if self._same(group[0], optimum)), None)
            if home is None:
                groups.append([optimum])
            else:
                home.append(optimum)
        return groups

    def _same(self, one: LocalOptimum, other: LocalOptimum) -> bool:
        """Compare two optima by their persons' likelihoods, which no choice of axes changes."""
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
            # Draws stop a search anywhere along a flat ridge, and cannot rank optima this close.
            if gap < self.plan.tolerance(self.structure) and not self.structure.spec.unfolds:
                return True
            near += frequencies @ np.minimum(one.errors**2 + other.errors**2, 1.0) / 2
        return bool(apart < near and (noisy or gap < POLICY.screening.same_value))

    def _run(self, jobs: list[tuple[Floats, int]]) -> list[LocalOptimum]:
        n_jobs, progress = self.controls.n_jobs, self.controls.progress
        return run_all(self, jobs, n_jobs=n_jobs, progress=progress, label="starts")
