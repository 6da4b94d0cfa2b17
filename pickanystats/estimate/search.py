"""The search for the best optimum: many cheap ascents, then a careful one from the best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.estimate import quadrature
from pickanystats.estimate.climb import Climb, climb, from_probes
from pickanystats.estimate.refine import DEFAULT_MAXITER, Refiner, ascend
from pickanystats.estimate.solution import Solution
from pickanystats.estimate.starts import Starts
from pickanystats.formula.options import Controls
from pickanystats.formula.spec import Spec
from pickanystats.likelihood.objective import Objective
from pickanystats.likelihood.parameters import Parameters
from pickanystats.likelihood.rules import Rule
from pickanystats.likelihood.structure import Structure
from pickanystats.parallel import run_all, single_threaded_blas

#: Marginal fits compare their starts on at most this many answer patterns.
SAMPLE = 1500
#: The slope, in standard errors, at which an ascent is near enough to be compared.
_ROUGH = 0.02
_MOST_FINALISTS = 3


def default_starts(spec: Spec) -> int:
    """Return how many starts a model needs, going by how many optima it tends to have."""
    if spec.dim == 0:
        return 1
    if spec.unfolds or spec.segments > 1:
        return 8
    return 2 if spec.threshold == "object" and not spec.joint else 4


def search(
    structure: Structure,
    controls: Controls,
    rational: bool = True,
    given: Sequence[Parameters] = (),
) -> Solution:
    """Return the best of several optima. The `given` starts come first."""
    with single_threaded_blas():
        sample = _sample(structure)
        starts = Starts(sample, controls.seed, rational)
        known = [Starts(structure, controls.seed).given(values) for values in given]
        count = controls.starts or len(known) or default_starts(structure.spec)
        frees = known + [starts(number) for number in range(count - len(known))]
        scout = _Scout.prepare(sample, frees[0], controls)
        ends = run_all(scout, frees, **_running(controls))
        # An optimum seen once may not be the best, so the default tries as many again.
        for _ in range(2 * (not controls.starts and not known and count > 1)):
            if len(_cluster(sample, ends)[0]) > 1:
                break
            more = [starts(len(ends) + number) for number in range(count)]
            ends += run_all(scout, more, **_running(controls))
        return _finish(Refiner(structure, Objective(sample, scout.rule), controls), ends)


def _running(controls: Controls) -> dict:
    return {"n_jobs": controls.n_jobs, "progress": controls.progress, "label": "starts"}


def _sample(structure: Structure) -> Structure:
    if structure.spec.joint:
        return structure
    size = max(SAMPLE, 10 * structure.layout.size)
    return structure.with_design(structure.design.sample(size))


@dataclass(frozen=True)
class _Scout:
    """Climbs from a start on a sample of the persons, with a coarse rule."""

    structure: Structure
    rule: Rule
    maxiter: int

    @classmethod
    def prepare(cls, sample: Structure, first: Floats, controls: Controls) -> "_Scout":
        maxiter = controls.maxiter or DEFAULT_MAXITER
        rule = quadrature.given_rule(sample)
        if rule is None:
            # A few steps show how narrow the posteriors will be.
            objective = Objective(
                sample, quadrature.search_rule(sample, sample.layout.expand(first))
            )
            early = climb(objective, first, from_probes(objective, first), _ROUGH, min(8, maxiter))
            rule = quadrature.search_rule(sample, sample.layout.expand(early.free))
        return cls(sample, rule, maxiter)

    def __call__(self, start: Floats) -> Climb:
        objective = Objective(self.structure, self.rule)
        return ascend(objective, start, from_probes(objective, start), _ROUGH, self.maxiter)


def _cluster(structure: Structure, ends: Sequence[Climb]) -> list[list[Climb]]:
    """Group the ascents that ended at the same optimum, the best first."""
    groups: list[list[Climb]] = []
    for end in sorted(ends, key=lambda end: -end.value):
        home = next((g for g in groups if _same_optimum(structure, g[0], end)), None)
        if home is None:
            groups.append([end])
        else:
            home.append(end)
    return groups


def _same_optimum(structure: Structure, one: Climb, other: Climb) -> bool:
    gap = abs(one.value - other.value)
    if gap < 0.02 or not np.isfinite(gap):
        return bool(gap < 0.02)
    spec = structure.spec
    if not spec.integrates or spec.nodes or spec.segments > 1 or spec.external:
        return gap < 0.1
    # A coarse rule values one map a little differently in each orientation.
    first, second = (structure.layout.expand(end.free)["objects"] for end in (one, other))
    size = (first**2).sum() + (second**2).sum()
    apart = size - 2 * np.linalg.svd(first.T @ second, compute_uv=False).sum()
    return bool(apart < 0.002 * size)


def _finish(refine: Refiner, ends: Sequence[Climb]) -> Solution:
    """Refine the optima that could be the best, and count the starts that led to the winner."""
    structure, sample = refine.structure, refine.guide.structure
    groups = _cluster(sample, ends)
    exact = sample is structure and quadrature.given_rule(structure) is not None
    inflation = structure.design.n_persons / sample.design.n_persons
    margin = 0.0 if exact else 1.5 * inflation + 0.002 * structure.design.weights.sum()
    finalists = [g for g in groups if g[0].value >= groups[0][0].value - margin][:_MOST_FINALISTS]
    solutions = [refine(group[0].free) for group in finalists]
    best = max(solutions, key=lambda solution: solution.objective)
    same = max(0.05, best.integration_error)
    recurred = sum(
        len(group)
        for group, solution in zip(finalists, solutions, strict=True)
        if solution.objective > best.objective - same
    )
    scouted = finalists[[s is best for s in solutions].index(True)][0].iterations
    return replace(best, starts=len(ends), recurred=recurred, iterations=best.iterations + scouted)
