"""Choosing the number of segments."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from pickanystats.compare.candidates import usual_response
from pickanystats.compare.judging import NAMES, Criterion, criteria, near_lowest
from pickanystats.compare.trials import Attempt, Trials, fitted_ones
from pickanystats.compare.validation import validate
from pickanystats.diagnostics.checks import quick_checks
from pickanystats.diagnostics.segments import distinct_segments
from pickanystats.errors import DataError, DataWarning, FormulaError, counted
from pickanystats.fitted.growing import no_worse_than
from pickanystats.fitted.segments import entropy, sizes
from pickanystats.fitting import fit, posed
from pickanystats.formula.options import check_count, check_options
from pickanystats.formula.parse import Formula, parse
from pickanystats.problem.problem import Problem
from pickanystats.report.comparison import summarise_segments
from pickanystats.report.document import Summarised, Summary
from pickanystats.results.results import Results, fit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The most dimensions of a map that is tried against latent classes.
_MOST_DIMENSIONS = 3


@dataclass(frozen=True, repr=False, eq=False)
class SegmentChoice(Summarised):
    """The fits of one model with several numbers of segments, and the choice among them.

    Attributes
    ----------
    table : pandas.DataFrame
        By k: the criteria, the `entropy` and the `smallest_share`. `bic_persons` is BIC with
        persons as the sample size. `note` says why a fit could not be chosen.
    k : int
        The choice.
    options : dict
        What to give `fit` beside the formula, such as ``conditional=True``.
    criterion : str
        The column of `table` that decided.
    rule : str
        How it decided.
    fits : dict of Results
        Every fit, by k.
    better_map : Results or None
        A continuous map that fits better than any number of latent classes.
    note : str
        The sentence that says so, or else empty.

    Examples
    --------
    >>> import pickanystats as pa
    >>> pa.select_segments(pa.datasets.load_soft_drinks(), k=[1, 2]).formula
    'choice ~ segments(2)'
    """

    table: pd.DataFrame
    k: int
    options: dict[str, Any]
    criterion: str
    rule: str
    fits: dict[int, Results]
    better_map: Results | None
    note: str

    @property
    def results(self) -> Results:
        """The fit of the chosen number."""
        return self.fits[self.k]

    @property
    def formula(self) -> str:
        """The chosen formula."""
        return self.results.formula

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the criteria by the number of segments.

        Examples
        --------
        >>> import pickanystats as pa
        >>> pa.select_segments(pa.datasets.load_soft_drinks(), k=[1, 2]).plot().get_xlabel()
        'Segments'
        """
        from pickanystats.plots.criteria import plot_criteria

        return plot_criteria(self.table, self.k, self.criterion, ax)

    def _summary(self) -> Summary:
        chosen = self.formula + ", with conditional=True" * bool(self.options.get("conditional"))
        notes = [self.note] * bool(self.note)
        if self.k == self.table.index[-1] and len(self.table) > 1:
            notes.append("The choice is the largest number that was tried, so more may fit better.")
        facts = {"Chosen": chosen, "Rule": self.rule}
        return summarise_segments(self.table, self.criterion, facts, notes)


def select_segments(
    data: xr.Dataset,
    k: Iterable[int] = range(1, 7),
    terms: str = "",
    *,
    response: str | None = None,
    criterion: str | None = None,
    folds: int | None = None,
    **options: Any,
) -> SegmentChoice:
    """Fit several numbers of segments, and choose one.

    A fit is never worse than that with fewer segments, from which it also starts if need be.
    Latent classes are compared with vector maps too, and the result says if one fits better.

    Parameters
    ----------
    data : xarray.Dataset
        Rankings get ``ranking ~``, and a fixed number of picks ``conditional=True``.
    k : iterable of int
    terms : str
        Added to every formula, as in ``"(1 | person) + membership(age)"``. Without a geometry
        among them, the segments are latent classes.
    response : str, optional
        The name left of ``~``, if it is not the usual one.
    criterion, folds
        As for `select_dim`: by default BIC with persons as the sample size, or with survey weights
        cross-validation.
    **options
        As for `fit`. `n_jobs` spreads the fits over workers, and `progress` counts them.

    Returns
    -------
    SegmentChoice
        Print it for the choice and the table.

    Examples
    --------
    >>> import pickanystats as pa
    >>> choice = pa.select_segments(pa.datasets.load_soft_drinks(), k=[1, 2, 3])
    >>> choice.k, choice.results.segments["share"].size
    (2, 2)
    """
    options, numbers = check_options(options), _checked_numbers(k)
    if not isinstance(options.get("start", ""), str):
        raise FormulaError(
            "A given start= suits one number of segments, and select_segments fits several. "
            "Use start='svd' or 'random'."
        )
    running = {name: options.pop(name, None) for name in ("n_jobs", "progress")}
    largest = _with_terms(response or usual_response(data), terms, numbers[-1])
    problem, options = _posed(largest, data, options)
    # All the models meet the same persons, also one that has no use for their covariates.
    data, judge = problem.data.isel(person=problem.kept), Criterion.of(problem, criterion, folds)
    # A brief search has too few starts for segments, so every fit is a full one.
    attempts = [Attempt(str(_with_segments(largest, number)), options) for number in numbers]
    tried = Trials(data, running).run(attempts, "segments")
    fits = fitted_ones(dict(zip(numbers, tried, strict=True)), "k")
    for fewer, more in pairwise(numbers := list(fits)):
        fits[more] = Results(no_worse_than(fit_of(fits[fewer]), fit_of(fits[more])))
    table = pd.DataFrame(map(_row, fits.values()), pd.Index(numbers, name="k"))
    usable = table.index[table["note"] == ""]
    if not len(usable):
        causes = " ".join(f"With k={number}: {note}" for number, note in table["note"].items())
        raise DataError(f"None of the fits can be chosen. Add fewer segments to k=. {causes}")
    better_map, note = None, ""
    if judge.holds_out:
        models = [(fits[number].formula, options | running) for number in usable]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            losses = validate(models, data, judge.folds, options.get("seed", 0)).set_axis(usable)
        table, column = table.join(losses), losses.columns[0]
        chosen = near_lowest(table, column).idxmax()
        rule = f"the fewest segments within one standard error of the lowest held-out {column}"
    else:
        column, rule = judge.name, f"the lowest {NAMES[judge.name]}"
        chosen = table.loc[usable, column].idxmin()
    if not problem.spec.dim:
        name = "bic_persons" if judge.holds_out else judge.name
        lowest = table.loc[usable, name].min()
        better_map, note = _better_map(largest, data, options | running, name, lowest)
    for finding in quick_checks(fit_of(fits[chosen])):
        finding.announce()
    table.attrs["simulated"] = bool(data.attrs.get("simulated"))
    return SegmentChoice(table, int(chosen), options, column, rule, fits, better_map, note)


def _checked_numbers(numbers: Iterable[int]) -> list[int]:
    numbers = list(numbers) if isinstance(numbers, Iterable) else []
    if not numbers:
        raise FormulaError("k= must list the numbers of segments to try, as range(1, 7) does.")
    for number in numbers:
        check_count("k", number, 1)
    return sorted({int(number) for number in numbers})


def _with_terms(response: str, terms: str, number: int) -> Formula:
    if not isinstance(terms, str) or re.search(r"^\s*\w*\s*~|(^|\+)\s*segments\s*\(", terms):
        raise FormulaError(
            "terms= takes what to add to every formula, such as '(1 | person) + membership(age)', "
            f"not {terms!r}. select_segments finds the response, and k= gives the segments."
        )
    terms = terms.strip().removeprefix("+")
    formula = parse(f"{response} ~ segments({number})" + f" + {terms}" * bool(terms))
    return _with_segments(formula, number)


def _with_segments(formula: Formula, number: int) -> Formula:
    """Return the formula with so many segments. One segment has no membership to predict."""
    return replace(formula, segments=number, membership=formula.membership if number > 1 else None)


def _posed(
    formula: Formula, data: xr.Dataset, options: dict[str, Any]
) -> tuple[Problem, dict[str, Any]]:
    """Check the largest model, take a fixed number of picks as given, and warn once."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        names = {finding.name for finding in posed(str(formula), data, options).findings}
        if "fixed_number_of_picks" in names and "conditional" not in options:
            # If the user's own terms or options rule this out, the finding warns them.
            with suppress(FormulaError):
                posed(str(formula), data, options | {"conditional": True})
                options = options | {"conditional": True}
    return posed(str(formula), data, options), options


def _quiet_fit(data: xr.Dataset, options: dict[str, Any], formula: str) -> Results:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fit(formula, data, **options)


def _row(results: Results) -> dict[str, Any]:
    fitted, note = fit_of(results), ""
    if fitted.spec.has_classes and fitted.rank.undetermined:
        note = "The segments are not identified."
    elif (distinct := distinct_segments(fitted)) < fitted.spec.segments:
        note = f"It has only {counted(distinct, 'distinct segment')}."
    elif not results.converged:
        note = "Did not converge."
    described = {"entropy": entropy(fitted), "smallest_share": sizes(fitted).min(), "note": note}
    return criteria(results) | described


def _better_map(
    formula: Formula, data: xr.Dataset, options: dict[str, Any], name: str, lowest: float
) -> tuple[Results | None, str]:
    """Add dimensions to a vector map until it beats the `lowest` criterion, or stops improving."""
    plain, last = replace(formula, geometry="vector", segments=None, membership=None), float("inf")
    for dim in range(1, _MOST_DIMENSIONS + 1):
        try:
            results = _quiet_fit(data, options, str(plain.with_dim(dim)))
        except (DataError, FormulaError):
            break
        if (value := criteria(results)[name]) >= last or not results.converged:
            break
        if value < lowest:
            return results, (
                f"A continuous map fits better than any of these classes: {results.formula} has a "
                f"{NAMES[name].split(',')[0]} of {value:.2f}. Persons differ by degree, so take "
                "the segments as a summary and not as natural groups."
            )
        last = value
    return None, ""
