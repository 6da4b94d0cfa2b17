"""The loop that every choice among models shares: screen them, and finish those that can win."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from pickanystats.compare.effort import Effort, fit_with_effort, is_brief, is_large
from pickanystats.compare.judging import criteria
from pickanystats.errors import BREAKDOWNS, ConvergenceWarning, DataError, FormulaError, warn
from pickanystats.parallel import run_all
from pickanystats.results.results import Results, fit_of

#: What a full search may gain on a brief one, in an information criterion: so many times the brief
#: one's error of integration, and so much more.
_ERRORS, _LEAST_MARGIN = 4.0, 10.0
#: Where there are rival optima it may gain 2 for each object instead, AIC's price of a dimension,
#: within these limits. On large data it may gain this share of the gap between best and worst.
_BY_OBJECTS, _SHARE_OF_GAIN = (20.0, 100.0), 0.05


@dataclass(frozen=True)
class Attempt:
    """A model, and how hard to search. A brief search also starts from any `neighbour`."""

    formula: str
    options: dict[str, Any]
    effort: Effort = "full"
    neighbour: Results | None = None


@dataclass(frozen=True)
class Trial:
    """An attempt's `results`, their `criteria` and any `fault`, or the `error` that ended it."""

    attempt: Attempt
    results: Results | None = None
    criteria: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None
    error: BaseException | None = None

    @property
    def is_brief(self) -> bool:
        """Whether a full search may find a better fit."""
        return self.results is not None and is_brief(self.results)

    @property
    def note(self) -> str:
        """What a table should say of the search."""
        return "Searched roughly, from one start or two, as it is far behind." * self.is_brief

    @property
    def is_usable(self) -> bool:
        """Whether it may be chosen."""
        return self.results is not None and self.results.converged and not self.fault


@dataclass(frozen=True)
class Trials:
    """Fits to the same `data`, by formula. `running` goes to `run_all`.

    `fault_of` says why a fit cannot be chosen, if anything does.
    """

    data: xr.Dataset
    running: dict[str, Any]
    fault_of: Callable[[Results], str | None] | None = None
    done: dict[str, Trial] = field(default_factory=dict)

    def run(self, attempts: Iterable[Attempt], label: str) -> list[Trial]:
        """Fit some models quietly. One that fails does not stop the others."""
        if not (attempts := list(attempts)):
            return []
        task = partial(_tried, self.data, self.fault_of)
        trials = run_all(task, attempts, label=label, **self.running)
        self.done.update((trial.attempt.formula, trial) for trial in trials)
        return trials

    def finish(self, formulas: Iterable[str]) -> None:
        """Give the full search to those of the models that have had a brief one."""
        brief = [self.done[formula] for formula in formulas if self.done[formula].is_brief]
        attempts = [Attempt(t.attempt.formula, t.attempt.options, "full", t.results) for t in brief]
        self.run(attempts, "finishing")

    def finish_close_models(self, name: str, handicaps: Mapping[str, float]) -> None:
        """Finish models until no brief fit could have the lowest criterion, with its handicap."""
        while True:
            finished = [f for f, t in self.done.items() if t.is_usable and not t.is_brief]
            bar = min((self.done[f].criteria[name] + handicaps[f] for f in finished), default=inf)
            brief = [f for f in self._within_reach(name, bar) if self.done[f].is_brief]
            if not brief:
                return
            # The leader alone first, as its full fit may put the others out of reach.
            self.finish(brief[:1] if self.done[brief[0]].criteria[name] < bar else brief)

    def _within_reach(self, name: str, bar: float) -> list[str]:
        """Return the models whose criterion a full search may bring below a bar, the best first."""
        values = {f: trial.criteria[name] for f, trial in self.done.items() if trial.results}
        gain = max(values.values(), default=0) - min(values.values(), default=0)
        reach = {formula: _reach(self.done[formula], gain) for formula in values}
        return sorted((f for f in values if values[f] - reach[f] < bar), key=values.__getitem__)


def fitted_ones(trials: Mapping[int, Trial], name: str) -> dict[int, Results]:
    """Return the fits by their number. Raise any refusal, and warn of fits that broke down."""
    fits = {number: trial.results for number, trial in trials.items() if trial.results}
    for number, trial in trials.items():
        if trial.error and not (fits and isinstance(trial.error, BREAKDOWNS)):
            raise trial.error
        if trial.error:
            message = f"The fit of {name}={number} failed ({trial.error!r}), and is left out."
            warn(message, ConvergenceWarning)
    return fits


def _reach(trial: Trial, gain: float) -> float:
    """Return how far a full search may lower a trial's criterion. −∞ if it is not worth one."""
    assert trial.results is not None
    if not trial.is_brief:
        return 0.0 if trial.is_usable else -inf
    if trial.fault and trial.attempt.effort == "brief":
        return -inf
    fit, margin = fit_of(trial.results), _LEAST_MARGIN
    if fit.spec.has_rival_optima:
        share = _SHARE_OF_GAIN * is_large(fit.problem)
        margin = max(float(np.clip(2 * len(fit.objects), *_BY_OBJECTS)), share * gain)
    return margin + _ERRORS * fit.solution.integration_error


def _tried(
    data: xr.Dataset, fault_of: Callable[[Results], str | None] | None, attempt: Attempt
) -> Trial:
    formula, options, effort, neighbour = vars(attempt).values()
    # The record need not keep the neighbour, which would come back from a worker as a copy.
    record = Attempt(formula, options, effort)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            results = fit_with_effort(formula, data, options, effort, neighbour)
            return Trial(record, results, criteria(results), fault_of and fault_of(results))
        except (DataError, FormulaError, *BREAKDOWNS) as error:
            return Trial(record, error=error)
