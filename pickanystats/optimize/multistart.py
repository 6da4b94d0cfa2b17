"""Many cheap ascents, on a sample of the persons and with a coarse rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.formula.options import Controls
from pickanystats.inference.identify import turning_directions
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.optimize import quadrature
from pickanystats.optimize.maximise import Maximum, maximise
from pickanystats.optimize.preconditioner import from_probes
from pickanystats.optimize.refine import DEFAULT_MAXITER, ascend
from pickanystats.parallel import run_all

#: The slope, in standard errors, at which an ascent is near enough to be compared.
ROUGH = 0.02
#: The iterations that every start gets, and how far behind the best it may then be.
_HEAT, _SHORT_HEAT, _WITHIN_REACH = 70, 42, 2.0


@dataclass(frozen=True)
class End(Maximum):
    """Where a start led, with each person's log-likelihood there."""

    by_person: Floats


@dataclass(frozen=True)
class Multistart:
    """Climbs from starts by a coarse `rule`, and values the ends by the finer `judge`.

    The rule is `blurred` if it is too coarse for the ends to be near the true optima.
    """

    structure: Structure
    rule: Rule
    judge: Rule
    blurred: bool
    controls: Controls

    @classmethod
    def prepare(cls, sample: Structure, first: Floats, controls: Controls) -> "Multistart":
        """Choose the rule, after a few steps have shown how narrow the posteriors will be."""
        if (rule := quadrature.given_rule(sample)) is not None:
            return cls(sample, rule, rule, False, controls)
        objective = Objective(sample, quadrature.first_rule(sample))
        early = maximise(objective, first, from_probes(objective, first), ROUGH, 6)
        lattice, blurred = quadrature.search_lattice(sample, sample.layout.expand(early.free))
        judge = lattice.finer(0.6, 0.5).at_most(5 * lattice.size)
        return cls(sample, lattice.rule(), judge.rule(), blurred, controls)

    @property
    def on_lattice(self) -> bool:
        """Whether the rule stands in for a finer one."""
        return self.structure.spec.integrates and not self.structure.spec.nodes

    def race(self, starts: Sequence[Floats], earlier: list[End]) -> list[End]:
        """Give every start a short heat, and let only the leaders climb on."""
        maxiter = self.controls.maxiter or DEFAULT_MAXITER
        heat = min(_SHORT_HEAT if self.blurred or self.structure.spec.joint else _HEAT, maxiter)
        ends = self._run([(start, heat) for start in starts])
        ranked = sorted(end.value for end in [*earlier, *ends])
        bar = min(ranked[-max(3, len(ranked) // 4) :][0], ranked[-1] - _WITHIN_REACH)
        going = [k for k, end in enumerate(ends) if not end.converged and end.value >= bar]
        if going and maxiter > heat and not self.blurred:
            finals = self._run([(ends[k].free, maxiter - heat) for k in going])
            for k, end in zip(going, finals, strict=True):
                ends[k] = replace(end, iterations=end.iterations + ends[k].iterations)
        return [*earlier, *ends]

    def __call__(self, job: tuple[Floats, int]) -> End:
        """Climb from a start, for at most so many iterations."""
        objective, (start, maxiter) = Objective(self.structure, self.rule), job
        probed = objective
        if self.on_lattice:
            probed = Objective(self.structure, quadrature.first_rule(self.structure))
            objective = Objective(self.structure, replace(self.rule, rough=True))
        preconditioner = from_probes(probed, start)
        if self.on_lattice:
            # A lattice favours some orientations slightly, which is not worth climbing for.
            preconditioner = preconditioner.holding(turning_directions(self.structure, start))
        # A sample's optimum is some way off in any case, the more as each person stands for more.
        carried = max(objective.weights.sum() / self.structure.design.frequencies.sum(), 1)
        tol = 3 * ROUGH if self.on_lattice else ROUGH
        top = ascend(objective, start, preconditioner, tol * carried**0.75, maxiter)
        with np.errstate(all="ignore"):
            value, by_person = Objective(self.structure, self.judge).judge(top.free)
        value = value if np.isfinite(value) else -np.inf
        return End(top.free, value, top.converged, top.iterations, by_person)

    def optima(self, ends: Sequence[End]) -> list[list[End]]:
        """Group the ascents that ended at the same optimum, the best first."""
        groups: list[list[End]] = []
        for end in sorted(ends, key=lambda end: -end.value):
            home = next((group for group in groups if self._same(group[0], end)), None)
            if home is None:
                groups.append([end])
            else:
                home.append(end)
        return groups

    def _same(self, one: End, other: End) -> bool:
        """Compare two ends by their persons' likelihoods, which no choice of axes changes.

        The sum of the squared differences is about the squared distance in standard errors.
        """
        gap, frequencies = abs(one.value - other.value), self.structure.design.frequencies
        if gap < 0.01 or not np.isfinite(gap):
            return bool(gap < 0.01)
        # A coarse rule shifts an optimum a little, and in a joint fit a person may change sides.
        noisy = self.on_lattice or self.structure.layout.n_own > 0
        apart = frequencies @ (one.by_person - other.by_person) ** 2
        return bool(apart < 0.5 + 0.005 * frequencies.sum() * noisy and (noisy or gap < 0.1))

    def _run(self, jobs: list[tuple[Floats, int]]) -> list[End]:
        n_jobs, progress = self.controls.n_jobs, self.controls.progress
        return run_all(self, jobs, n_jobs=n_jobs, progress=progress, label="starts")
