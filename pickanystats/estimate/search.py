"""The search for the best optimum: many cheap ascents, then a careful one from the best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.estimate import quadrature
from pickanystats.estimate.climb import Climb, climb
from pickanystats.estimate.curvature import from_probes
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
#: The iterations that every start gets, and how far behind the best it may then be.
_HEAT, _WITHIN_REACH = 70, 2.0


def default_starts(spec: Spec) -> int:
    """Return how many starts a model needs, going by how many optima it tends to have."""
    if spec.dim == 0:
        return 1
    if spec.unfolds or spec.segments > 1:
        return 8 if spec.joint or spec.kind == "ratings" else 10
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
        ends = scout.race(frees, [])
        for _ in range(2 * (not controls.starts and not known and count > 1)):
            if scout.blurred or _settled(sample, ends):
                break
            more = [starts(len(ends) + number) for number in range(count)]
            ends = scout.race(more, ends)
        return _finish(
            Refiner(structure, Objective(sample, scout.rule), controls), ends, scout.blurred
        )


def _settled(structure: Structure, ends: Sequence[Climb]) -> bool:
    """Whether more starts are unlikely to help: the best recurred, and rivals are few.

    Joint fits always have many rivals, which differ in a person or two.
    """
    groups = _cluster(structure, ends)
    finished = sum(group[0].converged for group in groups)
    return len(groups[0]) > 1 and (structure.spec.joint or finished <= 3)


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
    blurred: bool
    controls: Controls

    @classmethod
    def prepare(cls, sample: Structure, first: Floats, controls: Controls) -> "_Scout":
        if (rule := quadrature.given_rule(sample)) is not None:
            return cls(sample, rule, False, controls)
        # A few steps show how narrow the posteriors will be.
        objective = Objective(
            sample, quadrature.search_rule(sample, sample.layout.expand(first))[0]
        )
        early = climb(objective, first, from_probes(objective, first), _ROUGH, 8)
        return cls(
            sample, *quadrature.search_rule(sample, sample.layout.expand(early.free)), controls
        )

    def race(self, starts: Sequence[Floats], earlier: list[Climb]) -> list[Climb]:
        """Give every start a short heat, and let only the leaders climb on."""
        maxiter = self.controls.maxiter or DEFAULT_MAXITER
        heats = self._run([(start, min(_HEAT, maxiter)) for start in starts])
        ranked = sorted(end.value for end in [*earlier, *heats])
        bar = min(ranked[-max(3, len(ranked) // 4) :][0], ranked[-1] - _WITHIN_REACH)
        going = [k for k, end in enumerate(heats) if not end.converged and end.value >= bar]
        going = going if maxiter > _HEAT else []
        finals = self._run([(heats[k].free, maxiter - _HEAT) for k in going])
        for k, end in zip(going, finals, strict=True):
            heats[k] = replace(end, iterations=end.iterations + heats[k].iterations)
        return [*earlier, *heats]

    def _run(self, jobs: list[tuple[Floats, int]]) -> list[Climb]:
        n_jobs, progress = self.controls.n_jobs, self.controls.progress
        return run_all(self, jobs, n_jobs=n_jobs, progress=progress, label="starts") if jobs else []

    def __call__(self, job: tuple[Floats, int]) -> Climb:
        objective, (start, maxiter) = Objective(self.structure, self.rule), job
        return ascend(objective, start, from_probes(objective, start), _ROUGH, maxiter)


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
    if spec.segments > 1 or spec.external or spec.dim == 0:
        return gap < 0.1
    # A coarse rule values one map a little differently in each orientation, and in a joint
    # fit a single person may settle on another side.
    if gap > 0.3 + 0.002 * structure.design.weights.sum() * (not spec.nodes):
        return False
    first, second = (structure.layout.expand(end.free)["objects"] for end in (one, other))
    size = (first**2).sum() + (second**2).sum()
    apart = size - 2 * np.linalg.svd(first.T @ second, compute_uv=False).sum()
    return bool(apart < 0.002 * size)


def _finish(refine: Refiner, ends: Sequence[Climb], blurred: bool) -> Solution:
    """Refine the optima that could be the best, and count the starts that led to the winner."""
    structure, sample = refine.structure, refine.guide.structure
    groups = _cluster(sample, ends)
    exact = sample is structure and quadrature.given_rule(structure) is not None
    inflation = structure.design.n_persons / sample.design.n_persons
    margin = 0.0 if exact else inflation + 0.001 * structure.design.weights.sum()
    margin = np.inf if blurred else margin
    finalists = [g for g in groups if g[0].value >= groups[0][0].value - margin][:_MOST_FINALISTS]
    ascents, values = [refine.prepare(group[0].free) for group in finalists], [0.0]
    if len(finalists) > 1:
        rough = replace(refine, controls=replace(refine.controls, tol=_ROUGH / 4))
        tops = [rough.advance(ascent)[0] for ascent in ascents]
        ascents = [replace(a, free=top.free) for a, top in zip(ascents, tops, strict=True)]
        values = [top.value for top in tops]
    winner = int(np.argmax(values))
    best = refine.finish(ascents[winner])
    close = max(values) - max(0.05, 2 * best.integration_error)
    return replace(
        best,
        starts=len(ends),
        recurred=sum(len(g) for g, value in zip(finalists, values, strict=True) if value >= close),
        iterations=best.iterations + finalists[winner][0].iterations,
    )
