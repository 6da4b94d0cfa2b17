"""Choosing the number of dimensions."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.judging import (
    NAMES,
    Criterion,
    checked_dims,
    criteria,
    near_lowest,
)
from pickanystats.compare.local_optima import warn_if_worse
from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.errors import BREAKDOWNS, ConvergenceWarning, warn
from pickanystats.fitting import fit, posed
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
        As for `fit`.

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

    fits = _fits(models, data)
    if problem.family.nests_dimensions:
        # Without a map the objects have free intercepts, which a map need not contain.
        for smaller, larger in pairwise(fit_of(fits[dim]) for dim in fits if dim):
            warn_if_worse(larger, smaller)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        table = pd.DataFrame(map(criteria, fits.values()), pd.Index(fits, name="dim"))
        if judge.holds_out:
            losses = validate([models[d] for d in fits], data, judge.folds, options.get("seed", 0))
            table = table.join(losses.set_axis(table.index))
    if judge.holds_out:
        column = losses.columns[0]
        dim = near_lowest(table, column).idxmax()
        rule = f"the fewest dimensions within one standard error of the lowest held-out {column}"
    else:
        column, toll = judge.name, judge.cost_of_sides(problem) if 0 in fits else 0.0
        dim = (table[column] + toll * (table.index > 0)).idxmin()
        rule = f"the lowest {NAMES[column]}"
        if toll:
            rule += f"; a map must beat dim=0 by {toll:.1f}, for choosing each object's side"
    for finding in quick_checks(fit_of(fits[dim])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    return DimensionChoice(table, int(dim), column, rule, fits)


def _fits(models: dict[int, tuple[str, dict[str, Any]]], data: xr.Dataset) -> dict[int, Results]:
    """Fit each model quietly. Warn of those whose fit breaks down, unless all do."""
    fits, failures = {}, {}
    for dim, (formula, options) in models.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                fits[dim] = fit(formula, data, **options)
            except BREAKDOWNS as error:
                failures[dim] = error
    for dim, failure in failures.items():
        if not fits:
            raise failure
        warn(f"The fit of dim={dim} failed ({failure!r}), and is left out.", ConvergenceWarning)
    return fits
