"""Choosing the geometry, the number of dimensions and the persons' random effects at once."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.candidates import Candidates
from pickanystats.compare.judging import Criterion, checked_dims
from pickanystats.compare.screening import Screening, fault_of
from pickanystats.compare.standings import advice, by_information, by_loss, usable
from pickanystats.compare.trials import Trials
from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.errors import DataError, FormulaError
from pickanystats.formula.options import check_options
from pickanystats.report.comparison import summarise_models
from pickanystats.report.document import Summarised, Summary
from pickanystats.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ModelChoice(Summarised):
    """The fits of several models to the same answers, and the choice among them.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each formula, best first. `behind` is its criterion less that of the choice.
        `note` says why a model could not be chosen, or was not fitted.
    formula : str
        The choice.
    options : dict
        What to give `fit` beside the formula, such as ``conditional=True``.
    criterion : str
        The column of `table` that decided.
    reason : str
        Why this model was chosen, in a sentence.
    fits : dict of Results
        Every fit, by formula. Those with a note that says so were searched only briefly.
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
    Models that are far behind are searched briefly or skipped, unless `starts` or `tol` is given.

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

    trials = Trials(data, running, fault_of)
    screening = Screening(candidates, judge, trials)
    screening.run()
    table, column, reason = _standings(screening)
    fits = {f: trial.results for f in models if (trial := trials.done.get(f)) and trial.results}
    formula = table.index[0]
    for finding in quick_checks(fit_of(fits[formula])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    given = dict(models[formula].options)
    return ModelChoice(table, formula, given, column, reason, fits, terms.strip(" +"))


def _standings(screening: Screening) -> tuple[pd.DataFrame, str, str]:
    """Return the table in order, the column that decided, and why. The choice is fitted fully."""
    judge, trials, losses = screening.judge, screening.trials, pd.DataFrame()
    mapped = "objects and attributes" * (
        screening.candidates.simplest.spec.third_way == "attribute"
    )
    while True:
        table = screening.table()
        if not len(choosable := table.index[usable(table)]):
            causes = "".join(f"\n{formula}: {note}" for formula, note in table["note"].items())
            raise DataError(
                f"None of the models can be chosen. Try fewer dimensions, or other options.{causes}"
            )
        if judge.holds_out:
            losses = _losses(screening, choosable) if losses.empty else losses.loc[choosable]
            column = losses.columns[0]
            table, reason = by_loss(table.join(losses), column, mapped)
        else:
            column, tolls = judge.name, pd.Series({f: screening.toll(f) for f in table.index})
            table, reason = by_information(table, column, tolls, mapped)
        # The advice names the best map, where the choice has none.
        wanted = [table.index[0], *table.index[usable(table) & (table["dim"] > 0)][:1]]
        if not any(trials.done[formula].is_brief for formula in wanted):
            return table, column, reason
        trials.finish(dict.fromkeys(wanted))


def _losses(screening: Screening, formulas: Iterable[str]) -> pd.DataFrame:
    trials, effort = screening.trials, screening.effort
    rivals = [
        (formula, trials.done[formula].attempt.options | trials.running) for formula in formulas
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        seed = rivals[0][1].get("seed", 0)
        return validate(rivals, trials.data, screening.judge.folds, seed, effort)
