"""Choosing the number of dimensions."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import log
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.errors import FormulaError
from pickanystats.fitting import fit, posed
from pickanystats.formula.options import check_choice, check_count
from pickanystats.formula.parse import Formula, parse
from pickanystats.model.spec import OPTIONS
from pickanystats.problem.problem import Problem
from pickanystats.report.comparison import summarise_dimensions
from pickanystats.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("df_model", "llf", "aic", "bic", "caic", "converged")
MAP_OPTIONS = [name for name, option in OPTIONS.items() if "map" in option.needs]
_NAMES = {"bic_persons": "BIC, counting persons", "bic": "BIC", "aic": "AIC", "caic": "CAIC"}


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
    check_choice("criterion", criterion, (None, *_NAMES, "cv"))
    if not isinstance(dims, Iterable):
        raise FormulaError(
            f"dims= must list the dimensions to try, as range(4) does, not {dims!r}."
        )
    parsed, dims = parse(formula), list(dims)
    for dim in dims:
        check_count("dims", dim, 0)
    models = {int(dim): _at(parsed, int(dim), options) for dim in sorted(set(dims))}
    if not models:
        raise FormulaError("dims= is empty. Give the dimensions to try, such as range(4).")
    # The largest model is checked, and warned about, once. It also decides who can be used.
    widest, widest_options = models[max(models)]
    problem = posed(widest, data, widest_options)
    data = problem.data.isel(person=problem.kept)
    by_default = criterion is None
    criterion = criterion or (
        "cv" if problem.spec.joint or problem.spec.weight_type == "survey" else "bic_persons"
    )
    if folds is not None and criterion != "cv":
        raise FormulaError("folds= is for cross-validation. Add criterion='cv', or leave it out.")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fits = {dim: fit(text, data, **given) for dim, (text, given) in models.items()}
        rows = [[getattr(result, name) for name in _COLUMNS] for result in fits.values()]
        table = pd.DataFrame(rows, pd.Index(fits, name="dim"), list(_COLUMNS))
        # Persons are the independent units of a marginal likelihood.
        per_parameter = log(problem.design.frequencies[problem.design.weights > 0].sum())
        table.insert(4, "bic_persons", -2 * table["llf"] + per_parameter * table["df_model"])
        if criterion == "cv":
            losses = validate(
                list(models.values()), data, 5 if folds is None else folds, options.get("seed", 0)
            )
            table = table.join(losses.set_axis(table.index))
    if criterion == "cv":
        criterion = losses.columns[0]
        dim = (table[criterion] <= table[criterion].min() + table["se_diff"]).idxmax()
        rule = f"the fewest dimensions within one standard error of the lowest held-out {criterion}"
    else:
        toll = _cost_of_sides(problem) if by_default and 0 in fits else 0.0
        dim = (table[criterion] + toll * (table.index > 0)).idxmin()
        rule = f"the lowest {_NAMES[criterion]}"
        if toll:
            rule += f"; a map must beat dim=0 by {toll:.1f}, for choosing each object's side"
    for finding in quick_checks(fit_of(fits[dim])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    return DimensionChoice(table, int(dim), criterion, rule, fits)


def _cost_of_sides(problem: Problem) -> float:
    """Return what BIC overlooks when free places stand in for the intercepts of ``dim=0``.

    An object's worth then fixes its distance from the mean ideal, but not its side. Those
    J − 1 choices add no parameter, and still fit noise. Each is one bit, or 2 ln 2 of BIC.
    """
    spec = problem.spec
    if problem.family.has_thresholds or not (spec.unfolds and spec.free_objects):
        return 0.0
    return 2 * log(2) * (problem.design.n_objects - 1)


def _at(formula: Formula, dim: int, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the formula and options in `dim` dimensions."""
    formula = formula.with_dim(dim)
    if dim:
        return str(formula), options
    kept = {k: v for k, v in formula.options.items() if k not in MAP_OPTIONS and v != "split"}
    objects = formula.objects if kept.get("threshold", "object") == "object" else None
    flat = replace(
        formula, options=kept, objects=objects, persons=None, segments=None, spread="common"
    )
    return str(flat), {name: value for name, value in options.items() if name not in MAP_OPTIONS}
