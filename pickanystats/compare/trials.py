"""Fitting the candidates of `select_model`, and sparing the time of those that cannot win."""

import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from pickanystats.compare.candidates import Candidate, Candidates
from pickanystats.compare.judging import COLUMNS, Criterion, criteria
from pickanystats.compare.standings import usable
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.errors import DataError, FormulaError, counted
from pickanystats.fitted.fit import Fit
from pickanystats.fitting import fit
from pickanystats.parallel import run_all
from pickanystats.results.results import Results, fit_of

#: A search that only has to show that a map is far behind. Most of the time of a map with too
#: many dimensions goes into the last unit of log-likelihood, along a ridge that is all but flat.
_BRIEFLY = {"starts": 1, "tol": 0.2}
_BRIEF = "Searched roughly and from one start only, as it is far behind."


@dataclass(frozen=True)
class Trial:
    """A model's row of the table, and its fit if it has one."""

    row: dict[str, Any]
    results: Results | None = None


@dataclass(frozen=True)
class Trials:
    """The `candidates`, and by formula those that are `done`. `running` goes to `run_all`."""

    candidates: Candidates
    data: xr.Dataset
    judge: Criterion
    running: dict[str, Any]
    done: dict[str, Trial] = field(default_factory=dict)

    def run(self) -> None:
        """Fit the vector models, which are quick, and then unfold one dimension at a time."""
        models = self.candidates.models
        self._fit([model for model in models if not model.unfolds], "vector models")
        unfolding = [model for model in models if model.unfolds]
        if self.judge.holds_out or "starts" in models[0].options or self._usable().empty:
            self._fit(unfolding, "unfolding models")
            return
        for dim in sorted({model.dim for model in unfolding}):
            self._unfold([model for model in unfolding if model.dim == dim], dim)

    def table(self) -> pd.DataFrame:
        """Return a row for each model that is done, the simpler first."""
        blank = dict.fromkeys(COLUMNS, float("nan")) | {"converged": False, "degenerate": False}
        rows = {
            model.formula: {"geometry": model.geometry, "dim": model.dim}
            | {"person_term": model.person_term, **blank, **self.done[model.formula].row}
            for model in self.candidates.models
            if model.formula in self.done
        }
        columns = ["geometry", "dim", "person_term", *blank, "note"]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="formula"), columns)

    def _unfold(self, models: list[Candidate], dim: int) -> None:
        """Fit the unfolding maps of one dimension that may still win.

        They seldom need more dimensions than the best model so far, and are slowest where they
        have too many. So with one more, a map gets a brief search, and the full one only if it
        trails by less than 2 for each object, which is AIC's price of a dimension.
        """
        for model in models:
            if not model.refusal and (reason := self._hopeless(model)):
                self.done[model.formula] = Trial({"note": reason})
        models = [model for model in models if model.formula not in self.done]
        label = f"unfolding in {counted(dim, 'dimension')}"
        if dim > max(self._usable()["dim"].iloc[0], 1):
            self._fit(models, label, briefly=True)
            values = self._usable()[self.judge.name]
            bar = values.min() + 2 * self.candidates.simplest.design.n_objects
            # A brief search that stopped short may yet be a rival, but a degenerate map is none.
            rows = self.table().query("not degenerate")[self.judge.name]
            models = [model for model in models if rows.get(model.formula, bar) < bar]
        self._fit(models, label)

    def _hopeless(self, model: Candidate) -> str:
        """Return why an unfolding map is not worth fitting, if the fits so far show that."""
        table, name = self._usable(), self.judge.name
        enough, done = table["dim"].iloc[0], self.table()
        if done["dim"].between(enough, model.dim, inclusive="neither").any():
            return "Skipped, as fewer dimensions were already too many."
        fewer = done.query("geometry == 'unfold' and person_term == @model.person_term")
        if model.dim > enough and fewer["degenerate"].iloc[-1:].any():
            return "Skipped, as it is degenerate in fewer dimensions already."
        vectors = table.query("geometry == 'vector' and dim == @model.dim").set_index("person_term")
        if model.person_term not in vectors.index:
            return ""
        twin = vectors.loc[model.person_term]
        if "" in vectors.index and twin[name] > vectors.loc["", name]:
            return f"Skipped, as {model.person_term} does not help the vector model."
        if model.within_vectors:
            # Its likelihood is no higher than its twin's, and it saves at most the intercepts.
            price = (twin[name] + 2 * twin["llf"]) / twin["df_model"]
            saved = price * (self.candidates.simplest.design.n_objects - 1)
            if twin[name] - saved > table[name].iloc[0]:
                return "Skipped, as it fits no better than a vector model that is far behind."
        return ""

    def _usable(self) -> pd.DataFrame:
        """Return the rows that may be chosen, the best first."""
        table = self.table()
        return table[usable(table)].sort_values(self.judge.name, kind="stable")

    def _fit(self, models: list[Candidate], label: str, briefly: bool = False) -> None:
        if models:
            trials = run_all(partial(_try, self.data, briefly), models, label=label, **self.running)
            self.done.update(zip((model.formula for model in models), trials, strict=True))


def _try(data: xr.Dataset, briefly: bool, model: Candidate) -> Trial:
    if model.refusal:
        return Trial({"note": str(model.refusal)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            results = fit(model.formula, data, **(_BRIEFLY if briefly else {}) | model.options)
        except (DataError, FormulaError) as error:
            return Trial({"note": str(error)})
        cause, row = _fault(fit_of(results)), criteria(results)
    note = _BRIEF * briefly
    if cause:
        note = f"Degenerate: {cause}."
    elif not results.converged:
        note = "Did not converge."
    return Trial(row | {"degenerate": bool(cause), "note": note}, results)


def _fault(fit: Fit) -> str | None:
    """Return why a fit is degenerate. Past one parameter for each pattern, BIC charges no more."""
    if not fit.spec.departures and fit.rank.identified > fit.most_parameters:
        return "it has more parameters than the answers can determine"
    return degeneracy(fit)
