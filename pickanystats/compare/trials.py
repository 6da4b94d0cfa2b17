"""Fitting the candidates of `select_model`, and sparing the time of those that cannot win."""

import warnings
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Any

import pandas as pd
import xarray as xr

from pickanystats.compare.candidates import Candidate, Candidates
from pickanystats.compare.judging import COLUMNS, Criterion, criteria
from pickanystats.compare.standings import usable
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.errors import BREAKDOWNS, DataError, FormulaError, counted
from pickanystats.fitted.fit import Fit
from pickanystats.fitting import fit
from pickanystats.parallel import run_all
from pickanystats.results.results import Results, fit_of

#: A search that only has to show that a map cannot win. Most of the time of a map with too
#: many dimensions goes into the last unit of log-likelihood, along a ridge that is all but flat.
_BRIEFLY = {"starts": 1, "tol": 0.2}
_BRIEF = "Searched roughly and from one start only, as it is far behind."
#: With hundreds of objects a full search takes minutes, too long for a map this far behind.
_MOST_MARGIN = 100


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
        """Fit the vector models, which are quicker, and then unfold one dimension at a time."""
        models = self.candidates.models
        if self.judge.holds_out or "starts" in models[0].options:
            self._fit(models, "models")
            return
        dims = sorted({model.dim for model in models})
        # The first three dimensions are never skipped, so workers can share them.
        self._fit([m for m in models if not m.unfolds and m.dim in dims[:3]], "vector models")
        for dim in dims[3:]:
            self._fit(self._worth_fitting("vector", dim), f"vectors in {counted(dim, 'dimension')}")
        for dim in dims:
            self._unfold(self._worth_fitting("unfold", dim), dim)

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
        """Fit unfolding maps of one dimension, at first briefly where a search may be wasted.

        With more dimensions than the best model so far, a map gets the full search only if it
        trails by less than 2 for each object, which is AIC's price of a dimension, and by less than
        `_MOST_MARGIN`. With own tastes every start is slow, and the full search is for maps that
        are not degenerate.
        """
        label, name = f"unfolding in {counted(dim, 'dimension')}", self.judge.name
        best = self._usable()["dim"]
        surplus = len(best) > 0 and dim > max(best.iloc[0], 1)
        doubtful = [model for model in models if surplus or model.has_person_object_effects]
        self._fit(doubtful, label, briefly=True)
        rows, price = self.table(), 2 * self.candidates.simplest.design.n_objects
        bar = self._usable()[name].min() + min(price, _MOST_MARGIN) if surplus else inf
        rivals = rows.index[~rows["degenerate"].astype(bool) & (rows[name] < bar)]
        self._fit([m for m in models if m not in doubtful or m.formula in rivals], label)

    def _worth_fitting(self, geometry: str, dim: int) -> list[Candidate]:
        """Return the models of a geometry and dimension that may win, and note the others."""
        models = [m for m in self.candidates.models if (m.geometry, m.dim) == (geometry, dim)]
        for model in models:
            if not model.refusal and (reason := self._hopeless(model)):
                self.done[model.formula] = Trial({"note": f"Skipped, as {reason}."})
        return [model for model in models if model.formula not in self.done]

    def _hopeless(self, model: Candidate) -> str:
        """Return why a model is not worth fitting, if the fits so far show that."""
        table, name = self._usable(), self.judge.name
        if table.empty:
            return ""
        enough, done = table["dim"].iloc[0], self.table()
        in_vain = {dim for dim in done["dim"] if enough < dim < model.dim}
        if len(in_vain) >= (1 if model.unfolds else 2):
            return "fewer dimensions were already too many"
        fewer = done.query("geometry == 'unfold' and person_term == @model.person_term")
        if model.dim > enough and fewer["degenerate"].iloc[-1:].any():
            return "it is degenerate in fewer dimensions already"
        vectors = table.query("geometry == 'vector' and dim == @model.dim").set_index("person_term")
        if not model.unfolds or model.person_term not in vectors.index:
            return ""
        twin = vectors.loc[model.person_term]
        if "" in vectors.index and twin[name] > vectors.loc["", name]:
            return f"{model.person_term} does not help the vector model"
        if model.within_vectors:
            # Its likelihood is no higher than its twin's, and it saves at most the intercepts.
            price = (twin[name] + 2 * twin["llf"]) / twin["df_model"]
            saved = price * (self.candidates.simplest.design.n_objects - 1)
            if twin[name] - saved > table[name].iloc[0]:
                return "it fits no better than a vector model that is far behind"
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
            cause, row = _fault(fit_of(results)), criteria(results)
        except (DataError, FormulaError) as error:
            return Trial({"note": str(error)})
        except BREAKDOWNS as error:
            return Trial({"note": f"The fit failed ({type(error).__name__}: {error})."})
    note = _BRIEF * briefly
    if cause:
        note = f"Degenerate{' after a brief search' * briefly}: {cause}."
    elif not results.converged:
        note = "Did not converge."
    return Trial(row | {"degenerate": bool(cause), "note": note}, results)


def _fault(fit: Fit) -> str | None:
    """Return why a fit is degenerate. Past one parameter for each pattern, BIC charges no more."""
    if not fit.spec.object_effects and fit.rank.identified > fit.most_parameters:
        return "it has more parameters than the answers can determine"
    return degeneracy(fit)
