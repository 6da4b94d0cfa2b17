"""The search for the best optimum: many cheap ascents, then a careful one from the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pickanystats.formula.options import Controls
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.optimize.multistart import End, Multistart
from pickanystats.optimize.refine import Refiner
from pickanystats.optimize.solution import Solution
from pickanystats.optimize.starts import Starts
from pickanystats.optimize.subsample import subsample
from pickanystats.parallel import single_threaded_blas

#: Marginal fits compare their starts on about this many answer patterns, or twice as many.
SAMPLE = 600
_MOST_FINALISTS = 3
_MOST_ROUNDS = 4
#: Finalists this close in value count as one optimum. Where nodes follow the posteriors, they
#: are valued a few tenths short of their tops.
_SLACK, _ROUGH_SLACK = 0.1, 0.5
#: With no more distinct answers than this, a start takes so little time that many are tried.
_SMALL = 1500


def search(
    structure: Structure,
    controls: Controls,
    rational: bool = True,
    given: Sequence[Parameters] = (),
) -> Solution:
    """Return the best of several optima. The `given` starts come first."""
    with single_threaded_blas():
        sample = subsample(structure, _sample_size(structure))
        starts = Starts(sample, controls.seed, rational)
        known = [Starts(structure, controls.seed).given(values) for values in given]
        count = controls.starts or len(known) or default_starts(structure.spec)
        frees = known + [starts(number) for number in range(count - len(known))]
        multistart = Multistart.prepare(sample, frees[0], controls)
        ends = multistart.race(frees, [])
        by_default = not controls.starts and not known and count > 1
        while by_default and len(ends) < _MOST_ROUNDS * count and not _settled(multistart, ends):
            ends = multistart.race([starts(len(ends) + number) for number in range(count)], ends)
        return _finish(structure, multistart, ends)


def default_starts(spec: Spec) -> int:
    """Return how many starts a model needs, going by how many optima it tends to have."""
    if spec.dim == 0:
        return 1
    if spec.unfolds or spec.segments > 1:
        return 6 if spec.kind == "ratings" else 10 if spec.joint else 8
    return 2 if _has_one_optimum(spec) else 4


def _has_one_optimum(spec: Spec) -> bool:
    """Whether the model is a factor analysis, in which rival optima are rare."""
    linear = not spec.unfolds and spec.segments == 1
    return linear and spec.threshold == "object" and not spec.joint


def _sample_size(structure: Structure) -> int:
    return max(SAMPLE, 7 * structure.layout.size) * (1 if _has_one_optimum(structure.spec) else 2)


def _settled(multistart: Multistart, ends: Sequence[End]) -> bool:
    """Whether more starts are unlikely to help: the best optimum recurred.

    Small data with rival optima get every round, as they cost little and have the most.
    """
    optima, structure = multistart.optima(ends), multistart.structure
    small = structure.design.answers.counts.nnz <= _SMALL and structure.spec.kind != "ratings"
    rivals = sum(group[0].converged for group in optima[1:])
    return multistart.blurred or (len(optima[0]) > 1 and not (small and rivals > 1))


def _finalists(
    structure: Structure, multistart: Multistart, ends: Sequence[End]
) -> list[list[End]]:
    """Return the optima that could be the best on all persons and with a fine rule."""
    optima, design = multistart.optima(ends), structure.design
    margin = (
        design.n_persons / multistart.structure.design.n_persons + 0.0005 * design.weights.sum()
    )
    if multistart.blurred:
        margin = np.inf
    elif multistart.structure is structure and not multistart.on_lattice:
        margin = 0.0
    bar = optima[0][0].value - margin
    return [group for group in optima if group[0].value >= bar][:_MOST_FINALISTS]


def _finish(structure: Structure, multistart: Multistart, ends: Sequence[End]) -> Solution:
    """Refine the finalists, and count the starts that led to the winner."""
    refiner = Refiner(
        structure, Objective(multistart.structure, multistart.rule), multistart.controls
    )
    finalists = _finalists(structure, multistart, ends)
    ascents, values = [refiner.prepare(group[0].free) for group in finalists], [0.0]
    if len(finalists) > 1:
        appraised = [refiner.appraise(ascent) for ascent in ascents]
        ascents, values = [ascent for ascent, _ in appraised], [value for _, value in appraised]
    winner = int(np.argmax(values))
    best = refiner.finish(ascents[winner])
    slack = _ROUGH_SLACK if best.rule.adaptive else _SLACK
    close = max(values) - max(slack, 2 * best.integration_error)
    return replace(
        best,
        starts=len(ends),
        recurred=sum(len(g) for g, value in zip(finalists, values, strict=True) if value >= close),
        iterations=best.iterations + finalists[winner][0].iterations,
    )
