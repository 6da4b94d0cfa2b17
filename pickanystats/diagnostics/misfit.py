"""Whether the fitted shares are those that the answers show."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import DataWarning, Finding, counted
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.predict.scenario import Scenario, ScenarioPoints
from pickanystats.predict.shares import (
    POINTS,
    ROUGH_POINTS,
    PopulationPoints,
    kronecker_points,
    share_reading,
    sobol_points,
)

_LEVEL = 0.01
#: In standard deviations of one answer: 2.5 points at a share of 50%, and 1.5 at 10%.
_SMALLEST_GAP = 0.05
#: Objects that compete are compared only if so many of the tasks show them all.
_LEAST_COMPLETE = 0.9
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Observed:
    """How often each person chose each object, out of the `tasks` that count (all n × J).

    Where the best answers are tied, the true count lies between the `least` and the `most`.
    """

    kind: str
    tasks: Floats
    least: Floats
    most: Floats


@once_per_fit
def misfit_shares(fit: Fit) -> Finding | None:
    """Test each object's observed share of picks, or of first choices, against the fitted one."""
    if (observed := _observed(fit)) is None:
        return None
    for points in (ROUGH_POINTS, POINTS):
        fitted = _fitted(fit, observed.kind, points)
        nearest, z = _compared(fit, observed, fitted)
        missed = np.abs(nearest - fitted) > _SMALLEST_GAP * np.sqrt(fitted * (1 - fitted))
        missed &= z > -special.ndtri(_LEVEL / 2 / len(z))
        if not missed.any():
            return None
    tied = np.abs(observed.most - observed.least).sum(axis=0) > 0
    bounds = np.where(tied, np.where(nearest < fitted, "at most ", "at least "), "")
    worst = np.flatnonzero(missed)[np.argsort(-z[missed])][:_MOST_NAMED]
    named = "; ".join(
        f"{str(fit.objects[j])!r} has {fitted[j]:.1%}, and {bounds[j]}{nearest[j]:.1%} was observed"
        for j in worst
    )
    return Finding(
        "misfit_shares",
        DataWarning,
        f"The fitted share of {'picks' if observed.kind == 'pick' else 'first choices'} is far "
        f"from the observed one for {counted(int(missed.sum()), 'object')}: {named}. The "
        "intervals of shares() take the model as true, and do not allow for that.",
    )


def _observed(fit: Fit) -> _Observed | None:
    """Return what the answers show of the default kind of share, if they show it."""
    response = fit.problem.response
    if response.kind == "pairs" or response.ways or fit.spec.truncated or fit.solution.separation:
        return None
    tasks = response.by_task
    shown = ~np.isnan(tasks)
    if response.kind == "picks" and not fit.spec.conditional:
        # Those who were asked stand for all, unless covariates could set them apart.
        alike = fit.problem.design.person_key is None
        counted = shown & (alike | (shown.mean(axis=(0, 1)) >= _LEAST_COMPLETE))
    else:
        counted = shown & shown.all(axis=2, keepdims=True)
        if counted.any(axis=2).sum() < _LEAST_COMPLETE * shown.any(axis=2).sum():
            return None
    if response.kind == "picks":
        kind, marks = "pick", [tasks == 1] * 2
    else:
        liking = -tasks if response.best == "low" else tasks
        first = liking == liking.max(axis=2, keepdims=True)
        kind, marks = "first", [first & (first.sum(axis=2, keepdims=True) == 1), first]
    return _Observed(kind, *((counted & each).sum(axis=1, dtype=float) for each in (shown, *marks)))


def _fitted(fit: Fit, kind: str, size: int) -> Floats:
    reading = share_reading(fit, kind)
    if fit.spec.plain_terms:
        return ScenarioPoints(Scenario.of(fit), size, kind == "pick").mean(fit.parameters, reading)
    sequence = kronecker_points if size == ROUGH_POINTS else sobol_points
    return PopulationPoints(fit, size, sequence=sequence).mean(fit.parameters, reading)


def _compared(fit: Fit, observed: _Observed, fitted: Floats) -> tuple[Floats, Floats]:
    """Return the observed shares that come nearest to the fitted ones, and the gaps' z values."""
    weights = fit.problem.weights
    repeats = weights**2 if fit.spec.weight_type == "survey" else weights
    total = np.maximum(weights @ observed.tasks, 1e-300)
    least, most = (weights @ counts / total for counts in (observed.least, observed.most))
    nearest = np.where(observed.tasks.any(axis=0), np.clip(fitted, least, most), fitted)
    counts = np.where(fitted < least, observed.least, observed.most)
    clustered = repeats @ (counts - observed.tasks * nearest) ** 2
    binomial = repeats @ observed.tasks * fitted * (1 - fitted)
    errors = np.sqrt(np.maximum(clustered, binomial)) / total
    return nearest, np.abs(nearest - fitted) / np.maximum(errors, 1e-300)
