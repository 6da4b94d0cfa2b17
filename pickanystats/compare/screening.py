"""In which order `select_model` tries its candidates, and which of them it skips."""

from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import pandas as pd

from pickanystats.compare.candidates import Candidate, Candidates
from pickanystats.compare.effort import Effort, first_effort, is_large
from pickanystats.compare.judging import COLUMNS, Criterion
from pickanystats.compare.standings import TIE, usable
from pickanystats.compare.trials import Attempt, Trial, Trials
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.errors import BREAKDOWNS, counted
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.integrate.objective import Objective
from pickanystats.model.spec import PERSON_OBJECT_EFFECTS
from pickanystats.results.results import Results, fit_of

_PERSON_OBJECT_TERM = f"({PERSON_OBJECT_EFFECTS})"
#: A bound from a brief search may be too high by this much.
_BRIEF_SLACK = 30.0
#: A standard deviation so many standard errors from zero gains more than any criterion charges.
#: The standard error holds the other parameters still, which this number allows for.
#: It comes from a step of this share of the standard deviation.
_CLEAR_Z, _STEP = 15.0, 0.05


@dataclass(frozen=True)
class Screening:
    """The `trials` of some `candidates`, and by formula why others were `skipped`."""

    candidates: Candidates
    judge: Criterion
    trials: Trials
    skipped: dict[str, str] = field(default_factory=dict)

    def run(self) -> None:
        """Screen the vector models, unfold one dimension at a time, and finish the close ones."""
        models = self.candidates.models
        if self.effort == "full":
            self._fit(models, "models", "full")
            return
        dims = sorted({model.dim for model in models})
        # The first three dimensions are never too many, so workers can share them.
        for some in (dims[:3], *([dim] for dim in dims[3:])):
            vectors = [model for model in models if not model.unfolds and model.dim in some]
            # With many answers these cost less than the others, and can rule them out.
            first = [model for model in vectors if model.person_term == _PERSON_OBJECT_TERM]
            for each in (first, [model for model in vectors if model not in first]):
                self._fit(self._worth_fitting(each), "vector models", "screen")
        if not is_large(self.candidates.simplest):
            # Small data leave models close together, and brief fits could misjudge what to skip.
            self._finish_close_models()
        for dim in dims:
            self._unfold(dim)
        self._finish_close_models()

    def toll(self, formula: str) -> float:
        """Return by how much a model must beat those without a map."""
        trial = self.trials.done.get(formula)
        return (
            self.judge.cost_of_sides(fit_of(trial.results).problem)
            if trial and trial.results
            else 0.0
        )

    def table(self) -> pd.DataFrame:
        """Return a row for each model that is done or skipped, the simpler first."""
        blank = dict.fromkeys(COLUMNS, nan) | {"converged": False, "degenerate": False}
        found = {formula: _row(trial) for formula, trial in self.trials.done.items()}
        found |= {formula: {"note": note} for formula, note in self.skipped.items()}
        rows = {
            model.formula: {"geometry": model.geometry, "dim": model.dim}
            | {"person_term": model.person_term, **blank, **found[model.formula]}
            for model in self.candidates.models
            if model.formula in found
        }
        columns = ["geometry", "dim", "person_term", *blank, "note"]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="formula"), columns)

    @property
    def effort(self) -> Effort:
        """The effort of the first fits. Of held-out losses, likelihoods tell only on large data."""
        problem = self.candidates.simplest
        telling = is_large(problem) and not (problem.spec.joint or problem.spec.third_way)
        if self.judge.holds_out and not telling:
            return "full"
        return first_effort(self.candidates.models[0].options)

    @property
    def _name(self) -> str:
        """The criterion that screens. AIC is the one nearest to cross-validation."""
        return "aic" if self.judge.holds_out else self.judge.name

    def _finish_close_models(self) -> None:
        if not self.judge.holds_out:
            handicaps = {m.formula: TIE + self.toll(m.formula) for m in self.candidates.models}
            self.trials.finish_close_models(self.judge.name, handicaps)

    def _unfold(self, dim: int) -> None:
        """Fit unfolding maps of one dimension.

        The search is brief on any data if the map has more dimensions than the best model so far,
        or has ``(1 | person:object)``, which makes every start slow.
        """
        label, best = f"unfolding in {counted(dim, 'dimension')}", self._usable()["dim"]
        surplus = len(best) > 0 and dim > max(best.iloc[0], 1)
        models = [model for model in self.candidates.models if model.unfolds and model.dim == dim]
        models = self._worth_fitting(models)
        doubtful = [model for model in models if surplus or model.has_person_object_effects]
        self._fit(doubtful, label, "brief")
        self._fit([model for model in models if model not in doubtful], label, "screen")

    def _worth_fitting(self, models: list[Candidate]) -> list[Candidate]:
        """Return the models that may win, and note the others."""
        for model in models:
            if not model.refusal and (reason := self._hopeless(model)):
                self.skipped[model.formula] = f"Skipped, as {reason}."
        return [model for model in models if model.formula not in self.skipped]

    def _hopeless(self, model: Candidate) -> str:
        """Return why a model is not worth fitting, if the fits so far show that."""
        table, name = self._usable(), self._name
        if table.empty:
            return ""
        enough, done = table["dim"].iloc[0], self.table()
        in_vain = {dim for dim in done["dim"] if enough < dim < model.dim}
        if len(in_vain) >= (1 if model.unfolds else 2):
            return "fewer dimensions were already too many"
        fewer = done.query("geometry == 'unfold' and person_term == @model.person_term")
        if model.dim > enough and fewer["degenerate"].iloc[-1:].any():
            return "it is degenerate in fewer dimensions already"
        vectors = table.query("geometry == 'vector' and dim == @model.dim")
        vectors = vectors.reset_index().set_index("person_term")
        with_term, without = (vectors[name].get(term, nan) for term in (model.person_term, ""))
        if model.unfolds and with_term > without:
            return f"{model.person_term} does not help the vector model"
        if model.within_vectors and model.person_term in vectors.index:
            # Its likelihood is no higher than its twin's, and it saves at most the intercepts.
            twin = vectors.loc[model.person_term]
            price = (twin[name] + 2 * twin["llf"]) / twin["df_model"]
            saved = price * (self.candidates.simplest.design.n_objects - 1)
            slack = _BRIEF_SLACK * self.trials.done[twin["formula"]].is_brief
            if twin[name] - saved - slack > table[name].iloc[0]:
                return "it fits no better than a vector model that is far behind"
        if model.dim and not model.person_term and _PERSON_OBJECT_TERM in vectors.index:
            larger = self.trials.done[vectors.at[_PERSON_OBJECT_TERM, "formula"]].results
            if larger and is_large(self.candidates.simplest) and _needs_its_effects(fit_of(larger)):
                return f"the vector model of its dimension clearly needs {_PERSON_OBJECT_TERM}"
        return ""

    def _usable(self) -> pd.DataFrame:
        """Return the rows that may be chosen, the best first."""
        table = self.table()
        return table[usable(table)].sort_values(self._name, kind="stable")

    def _fit(self, models: list[Candidate], label: str, effort: Effort) -> None:
        self.skipped.update((m.formula, str(m.refusal)) for m in models if m.refusal)
        attempts = (
            Attempt(
                m.formula, m.options, effort, self._neighbour(m) if effort == "screen" else None
            )
            for m in models
            if not m.refusal
        )
        self.trials.run(attempts, label)

    def _neighbour(self, model: Candidate) -> Results | None:
        """Return an unfolding map's fit in fewer dimensions. Vectors start better from an SVD."""
        fewer = (
            self.trials.done.get(other.formula)
            for other in reversed(self.candidates.models)
            if model.unfolds and other.unfolds
            if other.dim < model.dim and other.person_term == model.person_term
        )
        return next((trial.results for trial in fewer if trial and trial.is_usable), None)


def fault_of(results: Results) -> str | None:
    """Return why a fit is degenerate. Past one parameter for each pattern, BIC charges no more."""
    fit = fit_of(results)
    if not fit.spec.object_effects and fit.rank.identified > fit.most_parameters:
        return "it has more parameters than the answers can determine"
    return degeneracy(fit)


@once_per_fit
def _needs_its_effects(fit: Fit) -> bool:
    """Whether the person-by-object standard deviation is many standard errors from zero."""
    structure, theta = fit.structure, fit.solution.theta
    where = structure.layout.position_of(structure.population.effects[-1].sd)
    objective = Objective(structure, replace(fit.solution.rule, single_precision=True))
    smaller = theta.copy()
    smaller[where] *= 1 - _STEP
    fall = objective.evaluate(smaller)[1][where] - objective.evaluate(theta)[1][where]
    return bool(fall @ theta[where] / _STEP > _CLEAR_Z**2)


def _row(trial: Trial) -> dict[str, Any]:
    if isinstance(trial.error, BREAKDOWNS):
        return {"note": f"The fit failed ({type(trial.error).__name__}: {trial.error})."}
    if trial.results is None:
        return {"note": str(trial.error)}
    note = trial.note
    if trial.fault:
        note = f"Degenerate{' after a brief search' * trial.is_brief}: {trial.fault}."
    elif not trial.results.converged:
        note = "Did not converge."
    return trial.criteria | {"degenerate": bool(trial.fault), "note": note}
