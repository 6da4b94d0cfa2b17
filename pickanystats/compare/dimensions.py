"""Choosing the number of dimensions."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.effort import first_effort, is_brief
from pickanystats.compare.judging import (
    NAMES,
    Criterion,
    checked_dims,
    near_lowest,
)
from pickanystats.compare.local_optima import warn_if_worse
from pickanystats.compare.trials import Attempt, Trials, fitted_ones
from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.fitting import posed
from pickanystats.formula.dimensions import in_dimensions
from pickanystats.formula.parse import parse
from pickanystats.report.comparison import summarise_dimensions
from pickanystats.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class DimensionChoice:
    """The fits of one model in several dimensions, and the choice among them.

    Attributes
    ----------
    table : pandas.DataFrame
        Criteria by dimension.
    dim : int
        The choice.
    criterion : str
        The column of `table` that decided.
    rule : str
        How it decided.
    fits : dict of Results
        Every fit, by dimension.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.select_dim("choice ~ vector()", pa.datasets.load_soft_drinks(), dims=[0, 1]).rule
    'the lowest BIC, counting persons'
    """

    table: pd.DataFrame
    dim: int
    criterion: str
    rule: str
    fits: dict[int, Results]

    @property
    def results(self) -> Results:
        """The fit of the chosen dimension."""
        return self.fits[self.dim]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the criteria by dimension.

        Examples
        --------
        >>> import pickanystats as pa
        >>> drinks = pa.datasets.load_soft_drinks()
        >>> pa.select_dim("choice ~ vector()", drinks, dims=[0, 1]).plot().get_xlabel()
        'Dimensions'
        """
        from pickanystats.plots.criteria import plot_criteria

        return plot_criteria(self.table, self.dim, self.criterion, ax)

    def __repr__(self) -> str:
        return summarise_dimensions(self.table, self.dim, self.rule).as_text()

    def _repr_html_(self) -> str:
        return summarise_dimensions(self.table, self.dim, self.rule).as_html()


def select_dim(
    formula: str,
    data: xr.Dataset,
    dims: Iterable[int] = range(4),
    criterion: str | None = None,
    folds: int | None = None,
    **options: Any,
) -> DimensionChoice:
    """Fit a model in several dimensions, and choose one.

    Parameters
    ----------
    formula : str
        Its ``dim=`` is replaced by each of `dims`. At 0, what only describes a map is left out.
    data : xarray.Dataset
    dims : iterable of int
    criterion : {"bic_persons", "bic", "aic", "caic", "cv"}, optional
        By default BIC with persons as the sample size; "bic" counts answers, and more often
        misses a weak dimension. Where parameters grow with persons, or weights come from a
        survey, BIC does not hold and the default is cross-validation: the fewest dimensions
        whose loss is within one standard error of the lowest. Under the default BIC, an
        unfolding map of pairs or ratings must beat ``dim=0`` by 2 ln 2 for each object but one.
    folds : int, optional
        For cross-validation; 5 by default.
    **options
        As for `fit`. On large data, dimensions that are far behind are searched only briefly,
        unless `starts` or `tol` is given. The table then has a `note`.

    Returns
    -------
    DimensionChoice

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.select_dim("choice ~ vector()", pa.datasets.load_soft_drinks(), dims=[0, 1]).dim
    1
    """
    parsed = parse(formula)
    variants = {dim: in_dimensions(parsed, dim, options) for dim in checked_dims(dims)}
    models = {dim: (str(variant), given) for dim, (variant, given) in variants.items()}
    # The largest model is checked, and warned about, once. It also decides who can be used.
    widest, widest_options = models[max(models)]
    problem = posed(widest, data, widest_options)
    data = problem.data.isel(person=problem.kept)
    judge = Criterion.of(problem, criterion, folds)

    running = {name: options.get(name) for name in ("n_jobs", "progress")}
    trials, effort = Trials(data, running), first_effort(options)
    serial = dict.fromkeys(running)
    trials.run(
        (Attempt(text, given | serial, effort) for text, given in models.values()), "dimensions"
    )
    fitted = fitted_ones({dim: trials.done[text] for dim, (text, _) in models.items()}, "dim")
    formulas = {dim: models[dim][0] for dim in fitted}
    if judge.holds_out:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            seed, rivals = options.get("seed", 0), [models[dim] for dim in formulas]
            losses = validate(rivals, data, judge.folds, seed, effort).set_axis(list(formulas))
        column = losses.columns[0]
        trials.finish([formulas[dim := near_lowest(losses, column).idxmax()]])
        table = _table(trials, formulas).join(losses)
        rule = f"the fewest dimensions within one standard error of the lowest held-out {column}"
    else:
        column, toll = judge.name, judge.cost_of_sides(problem) if 0 in formulas else 0.0
        trials.finish_close_models(column, dict.fromkeys(formulas.values(), toll))
        table = _table(trials, formulas)
        dim = (table[column] + toll * (table.index > 0)).idxmin()
        rule = f"the lowest {NAMES[column]}"
        if toll:
            rule += f"; a map must beat dim=0 by {toll:.1f}, for choosing each object's side"
    fits = {each: trials.done[formulas[each]].results or fitted[each] for each in formulas}
    if problem.spec.nests_dimensions:
        # Without a map the objects have free intercepts, which a map need not contain.
        maps = (fit_of(fit) for each, fit in fits.items() if each and not is_brief(fit))
        for smaller, larger in pairwise(maps):
            warn_if_worse(larger, smaller)
    for finding in quick_checks(fit_of(fits[dim])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    return DimensionChoice(table, int(dim), column, rule, fits)


def _table(trials: Trials, formulas: dict[int, str]) -> pd.DataFrame:
    """Return the criteria by dimension, and notes if some fits are brief."""
    done, index = [trials.done[each] for each in formulas.values()], pd.Index(formulas, name="dim")
    table, notes = pd.DataFrame([t.criteria for t in done], index), [t.note for t in done]
    return table.assign(note=notes) if any(notes) else table
