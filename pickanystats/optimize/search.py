"""The search for the best optimum: many cheap maximisations, then a careful one from the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pickanystats.formula.options import Controls
from pickanystats.integrate.integral import keep_freed_memory
from pickanystats.integrate.progress import counted_evaluations
from pickanystats.integrate.structure import Structure
from pickanystats.integrate.twins import Twins
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.optimize.multistart import LocalOptimum, Multistart
from pickanystats.optimize.policy import POLICY
from pickanystats.optimize.refine import Refiner
from pickanystats.optimize.segment_moves import with_segments_moved
from pickanystats.optimize.solution import Solution
from pickanystats.optimize.starts import Starts
from pickanystats.optimize.subsample import subsample
from pickanystats.optimize.variational import VariationalSearch
from pickanystats.parallel import single_threaded_blas


def search(
    structure: Structure,
    controls: Controls,
    rational: bool = True,
    given: Sequence[Parameters] = (),
) -> Solution:
    """Return the best of several optima. The `given` starts come first."""
    if twins := Twins.of(structure):
        found = search(twins.merged, controls, rational, [*map(twins.first_rows, given)])
        separation = replace(found.separation, objects=found.separation.objects[twins.group])
        return replace(found, theta=found.theta[twins.source], separation=separation)
    keep_freed_memory()
    with single_threaded_blas(), counted_evaluations("search", controls.progress):
        sample = subsample(structure, _sample_size(structure))
        starts = Starts(sample, controls.seed, rational)
        known = [Starts(structure, controls.seed).given(values) for values in given]
        count = controls.starts or len(known) or default_starts(structure)
        thetas = known + [starts(number) for number in range(count - len(known))]
        by_default = not controls.starts and not known and count > 1
        if structure.integrates_met_objects:
            most = count * (POLICY.starts.rounds[0] if by_default else 1)
            return VariationalSearch(structure, sample, controls).run(thetas, starts, most)
        multistart = Multistart.prepare(sample, thetas[0], controls)
        reached = multistart.run(thetas, [])
        multistart = multistart.checked(reached)
        most = count * _rounds(multistart, reached) if by_default else count
        while len(reached) < most and not _settled(multistart, reached):
            reached = multistart.run(
                [starts(len(reached) + number) for number in range(count)], reached
            )
        if count > 1:
            reached = with_segments_moved(multistart, reached)
        return _finish(structure, multistart, reached)


def default_starts(structure: Structure) -> int:
    """Return how many starts a model needs, going by how many optima it tends to have."""
    spec = structure.spec
    if spec.dim == 0:
        return POLICY.starts.for_classes if spec.has_classes else 1
    if not spec.has_rival_optima:
        return POLICY.starts.if_unimodal if _is_factor_analysis(spec) else POLICY.starts.for_vectors
    if structure.family.is_costly:
        return POLICY.starts.for_ratings
    return POLICY.starts.if_joint if spec.joint else POLICY.starts.if_multimodal


def _is_factor_analysis(spec: Spec) -> bool:
    """Whether objects have intercepts and loadings in one population. A second optimum is rare."""
    return not (spec.has_rival_optima or spec.joint) and spec.threshold == "object"


def _sample_size(structure: Structure) -> int:
    sampled = structure.n_latent > POLICY.adaptive.most_search_dimensions
    each = POLICY.subsample.per_parameter_if_sampled if sampled else POLICY.subsample.per_parameter
    least = POLICY.subsample.persons
    if structure.integrates_met_objects:
        answers = structure.design.answers.counts.nnz / structure.design.n_persons
        least = int(POLICY.variational.subsample_answers / answers)
    size = max(least, each * structure.layout.size)
    return size * (1 if _is_factor_analysis(structure.spec) else 2)


def _rounds(multistart: Multistart, first: Sequence[LocalOptimum]) -> int:
    """Return how often the default starts may be run, going by the work of the `first` round."""
    each = multistart.plan.work(multistart.structure) if multistart.plan else 0.0
    work = each * sum(optimum.iterations for optimum in first)
    return int(np.clip(POLICY.starts.work / (work + 1), *POLICY.starts.rounds))


def _settled(multistart: Multistart, reached: Sequence[LocalOptimum]) -> bool:
    """Whether more starts are unlikely to help: the best optimum recurred.

    Small data with rival optima get every round, as they cost little and have the most.
    """
    optima, structure = multistart.optima(reached), multistart.structure
    small = structure.design.answers.counts.nnz <= POLICY.starts.few_answers
    small = small and not structure.family.is_costly
    rivals = sum(group[0].converged for group in optima[1:])
    return multistart.too_coarse or (len(optima[0]) > 1 and not (small and rivals > 1))


def _leading_optima(
    structure: Structure, multistart: Multistart, reached: Sequence[LocalOptimum]
) -> list[list[LocalOptimum]]:
    """Return the optima that could be the best on all persons and with a fine rule."""
    optima, design = multistart.optima(reached), structure.design
    margin = design.n_persons / multistart.structure.design.n_persons
    margin += abs(multistart.error) * design.weights.sum()
    if multistart.too_coarse:
        margin = np.inf
    elif multistart.structure is structure and multistart.plan is None:
        margin = 0.0
    bar = optima[0][0].value - margin
    return [group for group in optima if group[0].value >= bar][: POLICY.screening.most_candidates]


def _finish(
    structure: Structure, multistart: Multistart, reached: Sequence[LocalOptimum]
) -> Solution:
    """Refine the best optima, and count the starts that led to the best of them."""
    refiner = Refiner(structure, multistart)
    groups = _leading_optima(structure, multistart, reached)
    candidates = tuple(refiner.prepare(group[0].theta) for group in groups)
    values: tuple[float, ...] = (0.0,)
    errors = values
    if len(groups) > 1:
        candidates, values, errors = zip(*map(refiner.appraise, candidates), strict=True)
    chosen = int(np.argmax(values))
    best = refiner.finish(candidates[chosen])
    settings = POLICY.screening
    slack = settings.same_adaptive_value if best.rule.adaptive else settings.same_value
    # Values that differ by less than their rules err cannot be told apart.
    slack = max(slack, 2 * best.integration_error)
    close = max(values) - np.maximum(slack, np.add(errors, errors[chosen]))
    return replace(
        best,
        starts=len(reached),
        recurred=sum(len(groups[k]) for k in np.flatnonzero(values >= close)),
        iterations=best.iterations + groups[chosen][0].iterations,
    )
