"""Choosing the geometry, the number of dimensions and the persons' random effects at once."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.candidates import Candidate, Candidates
from pickanystats.compare.judging import COLUMNS, Criterion, checked_dims, criteria
from pickanystats.compare.standings import advice, by_information, by_loss, usable
from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.errors import DataError, FormulaError
from pickanystats.fitting import fit
from pickanystats.formula.options import check_options
from pickanystats.parallel import run_all
from pickanystats.report.comparison import summarise_models
from pickanystats.report.document import Summary
from pickanystats.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A search that only has to show that a map is far behind. Most of the time of a map with too
#: many dimensions goes into the last unit of log-likelihood, along a ridge that is all but flat.
_BRIEFLY = {"starts": 1, "tol": 0.2}
_BRIEF = "Searched roughly and from one start only, as it is far behind."


@dataclass(frozen=True, repr=False, eq=False)
class ModelChoice:
    """The fits of several models to the same answers, and the choice among them.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each formula, best first. `behind` is its criterion less that of the choice.
        `note` says why a model could not be chosen, or fitted.
    formula : str
        The choice.
    options : dict
        What to give `fit` beside the formula, such as ``conditional=True``.
    criterion : str
        The column of `table` that decided.
    reason : str
        Why this model was chosen, in a sentence.
    fits : dict of Results
        Every fit, by formula.
    terms : str
        What was added to every formula.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.select_model(pa.datasets.load_soft_drinks(), dims=[0]).table.index.tolist()
    ['choice ~ vector(dim=0)', 'choice ~ vector(dim=0) + (1 | person)']
    """

    table: pd.DataFrame
    formula: str
    options: dict[str, Any]
    criterion: str
    reason: str
    fits: dict[str, Results]
    terms: str

    @property
    def results(self) -> Results:
        """The fit of the chosen formula."""
        return self.fits[self.formula]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw how far each model is behind the chosen one, by dimension.

        Examples
        --------
        >>> import pickanystats as pa
        >>> pa.select_model(pa.datasets.load_soft_drinks(), dims=[0]).plot().get_xlabel()
        'Dimensions'
        """
        from pickanystats.plots.criteria import plot_models

        return plot_models(self.table, self.criterion, ax)

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    def _summary(self) -> Summary:
        chosen = self.formula + ", with conditional=True" * bool(self.options.get("conditional"))
        facts = {"Chosen": chosen, "Reason": self.reason, "Advice": advice(self.table)}
        return summarise_models(self.table, self.criterion, facts, self.terms)


def select_model(
    data: xr.Dataset,
    terms: str = "",
    dims: Iterable[int] = range(4),
    *,
    response: str | None = None,
    criterion: str | None = None,
    folds: int | None = None,
    **options: Any,
) -> ModelChoice:
    """Fit the models that suit some answers, and choose one.

    It tries ``vector`` and ``unfold`` in each of `dims`, with and without ``(1 | person)`` or
    ``(1 | person:object)``, whichever the answers can reveal. The rule is that of `select_dim`,
    and a tie goes to ``vector``. A degenerate or unconverged fit is listed and never chosen.

    Parameters
    ----------
    data : xarray.Dataset
        Rankings get ``ranking ~``, and a fixed number of picks ``conditional=True``.
    terms : str
        Added to every formula, as in ``"objects(price) + (1 | object)"``. At ``dim=0``, what
        only describes a map is left out.
    dims : iterable of int
    response : str, optional
        The name left of ``~``, if it is not the usual one.
    criterion, folds
        As for `select_dim`.
    **options
        As for `fit`. `n_jobs` spreads the models over workers, and `progress` counts them.

    Returns
    -------
    ModelChoice
        Print it for the choice, the reason and the table.

    Examples
    --------
    >>> import pickanystats as pa
    >>> choice = pa.select_model(pa.datasets.load_soft_drinks(), dims=[0, 1])
    >>> choice.formula
    'choice ~ unfold(dim=1)'
    >>> choice.results.object_coords.shape
    (11, 1)
    """
    options = check_options(options)
    if not isinstance(options.get("start", ""), str):
        raise FormulaError(
            "A given start= suits one model, and select_model fits many. "
            "Use start='svd' or 'random'."
        )
    running = {name: options.pop(name, None) for name in ("n_jobs", "progress")}
    candidates = Candidates.of(data, response, terms, checked_dims(dims), options)
    problem, models = candidates.simplest, {model.formula: model for model in candidates.models}
    judge = Criterion.of(problem, criterion, folds)
    # All the models meet the same persons, also those that have no use for their covariates.
    data = problem.data.isel(person=problem.kept)

    trials = _try_all(candidates, data, judge, running)
    fits = {formula: trial.results for formula, trial in trials.items() if trial.results}
    table = _table(models, trials)
    if not usable(table).any():
        causes = "\n".join(f"{formula}: {note}" for formula, note in table["note"].items())
        raise DataError(
            f"None of the models can be chosen. Try fewer dimensions, or other options.\n{causes}"
        )
    if judge.holds_out:
        rivals = [(f, models[f].options | running) for f in table.index[usable(table)]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            losses = validate(rivals, data, judge.folds, options.get("seed", 0))
        column = losses.columns[0]
        table, reason = by_loss(table.join(losses), column)
    else:
        column = judge.name
        tolls = {formula: judge.cost_of_sides(fit_of(r).problem) for formula, r in fits.items()}
        table, reason = by_information(table, column, pd.Series(tolls))
    formula = table.index[0]
    for finding in quick_checks(fit_of(fits[formula])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    given = dict(models[formula].options)
    return ModelChoice(table, formula, given, column, reason, fits, terms.strip(" +"))


@dataclass(frozen=True)
class _Trial:
    """A model's row of the table, and its fit if it has one."""

    row: dict[str, Any]
    results: Results | None = None

    def may_win(self, criterion: str, bar: float) -> bool:
        """Whether it is a sound map whose criterion is below the `bar`."""
        return self.results is not None and not self.row["degenerate"] and self.row[criterion] < bar


def _try_all(
    candidates: Candidates, data: xr.Dataset, judge: Criterion, running: dict[str, Any]
) -> dict[str, _Trial]:
    """Fit every model, and spare the many starts of those that cannot win.

    Vector models are quick, and show how many dimensions the answers hold. Unfolding seldom needs
    more, and is slowest where it has too many. So such a map gets a brief search, and the full one
    only if it is not degenerate and trails by less than 2 for each object, which is AIC's price
    of a dimension.
    """
    trials: dict[str, _Trial] = {}

    def run(jobs: list[tuple[Candidate, bool]], label: str) -> pd.DataFrame:
        done = run_all(partial(_try, data), jobs, label=label, **running) if jobs else []
        trials.update({model.formula: trial for (model, _), trial in zip(jobs, done, strict=True)})
        table = _table({model.formula: model for model in candidates.models}, trials)
        return table[usable(table)]

    unfolding = [model for model in candidates.models if model.unfolds]
    vectors = run([(m, False) for m in candidates.models if not m.unfolds], "vector models")
    doubtful = []
    if len(vectors) and not judge.holds_out and "starts" not in candidates.models[0].options:
        enough = max(vectors["dim"].iloc[vectors[judge.name].argmin()], 1)
        doubtful = [model for model in unfolding if model.dim > enough]
    fitted = run([(model, model in doubtful) for model in unfolding], "unfolding models")
    if doubtful:
        bar = fitted[judge.name].min() + 2 * candidates.simplest.design.n_objects
        close = [model for model in doubtful if trials[model.formula].may_win(judge.name, bar)]
        run([(model, False) for model in close], "close rivals")
    return trials


def _try(data: xr.Dataset, job: tuple[Candidate, bool]) -> _Trial:
    model, briefly = job
    if model.refusal:
        return _Trial({"note": str(model.refusal)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            results = fit(model.formula, data, **(_BRIEFLY if briefly else {}) | model.options)
        except (DataError, FormulaError) as error:
            return _Trial({"note": str(error)})
        cause, row = degeneracy(fit_of(results)), criteria(results)
    note = _BRIEF * briefly
    if cause:
        note = f"Degenerate: {cause}."
    elif not results.converged:
        note = "Did not converge."
    return _Trial(row | {"degenerate": bool(cause), "note": note}, results)


def _table(models: dict[str, Candidate], trials: dict[str, _Trial]) -> pd.DataFrame:
    """Return a row for each model that was tried, the simpler first."""
    unfitted = dict.fromkeys(COLUMNS, float("nan")) | {"converged": False, "degenerate": False}
    rows = {
        formula: {"geometry": model.geometry, "dim": model.dim, "person_term": model.person_term}
        | unfitted
        | trials[formula].row
        for formula, model in models.items()
        if formula in trials
    }
    columns = ["geometry", "dim", "person_term", *unfitted, "note"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="formula"), columns)
