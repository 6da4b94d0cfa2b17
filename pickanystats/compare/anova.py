"""Criteria and likelihood-ratio tests for several fits to the same data."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.compare.local_optima import warn_if_worse
from pickanystats.compare.nesting import alignment, is_nested
from pickanystats.compare.null_distribution import bootstrap_pvalue, refuse_huge_sample
from pickanystats.compare.saturated import Saturated
from pickanystats.diagnostics.features import check_tested_features, unexplained_objects
from pickanystats.diagnostics.term_tests import explained_parameters
from pickanystats.errors import ConvergenceWarning, DataWarning, FormulaError, warn
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.solving import solve
from pickanystats.formula.options import Controls, check_count
from pickanystats.problem.problem import Problem
from pickanystats.report.comparison import Comparison
from pickanystats.results.results import Results, fit_of

_CRITERIA = ("df_model", "llf", "deviance", "aic", "bic", "caic")
_BOOTSTRAP = "use bootstrap=200 for a valid test."
_OF_ATTRIBUTES = (
    "One person's picks of attributes are not independent, so the likelihood ratio has no p-value. "
    "Compare the models by cross_validate()."
)


def anova(
    *results: Results | Saturated,
    bootstrap: int = 0,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare fits to the same data, testing each against the one before it.

    Parameters
    ----------
    *results : Results or Saturated
    bootstrap : int
        Samples to draw from the smaller model of each test, for a p-value that is valid where
        χ² does not: a further dimension or segment, and joint fits.
    seed, n_jobs, progress
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its criteria, `lr`, `df_diff`, `pvalue` and a `note` on
        any test that is missing or cannot be trusted. `lr` is twice the gain in the penalised
        objective, less any ridge that (1 | person) saves by centring the objects. With `bootstrap`,
        also `boot_pvalue` and the count `boot_failed`.

    Examples
    --------
    >>> import pickanystats as pa
    >>> drinks = pa.datasets.load_soft_drinks()
    >>> tied = pa.fit("choice ~ vector(dim=1) + objects(diet)", drinks)
    >>> free = pa.fit("choice ~ vector(dim=1)", drinks)
    >>> int(pa.anova(tied, free)["df_diff"].iloc[1])
    18
    """
    check_count("bootstrap", bootstrap, 0)
    check_count("seed", seed, 0)
    if not results or not all(isinstance(model, Results | Saturated) for model in results):
        raise TypeError("anova() takes results of fit() or saturated(), as in anova(small, large).")
    _refuse_incomparable(results)
    if bootstrap and _problem(results[0]).spec.weight_type == "survey":
        raise FormulaError(
            "bootstrap= cannot simulate how survey weights arose. Use wald_test() instead."
        )
    if bootstrap:
        refuse_huge_sample(_problem(results[0]))
    if bootstrap and _problem(results[0]).spec.third_way == "attribute":
        raise FormulaError(f"bootstrap= would draw independent answers. {_OF_ATTRIBUTES}")
    controls = Controls(seed=seed, n_jobs=n_jobs, progress=progress)
    tests = [_Test(), *(_test(*pair, bootstrap, controls) for pair in pairwise(results))]
    columns = ["lr", "df_diff", "pvalue", *(["boot_pvalue", "boot_failed"] if bootstrap else [])]
    table = {name: [getattr(model, name) for model in results] for name in _CRITERIA}
    table |= {name: [getattr(test, name) for test in tests] for name in columns}
    table["note"] = [" ".join(test.notes) for test in tests]
    return Comparison(table, index=pd.Index([model.formula for model in results], name="model"))


def _problem(model: Results | Saturated) -> Problem:
    return model.problem if isinstance(model, Saturated) else fit_of(model).problem


def _refuse_incomparable(models: tuple[Results | Saturated, ...]) -> None:
    problems = [_problem(model) for model in models]
    for other in problems[1:]:
        alignment(problems[0], other)
        if (ours := problems[0].family.likelihood_name) != other.family.likelihood_name:
            raise FormulaError(
                f"One model is a likelihood of {ours}, and another of "
                f"{other.family.likelihood_name}, so neither a test nor AIC can compare them. "
                "Fit both in the way that suits how the question was asked."
            )
    fits = [fit_of(model) for model in models if isinstance(model, Results)]
    differences: dict[str, set[object]] = {
        "were fitted by different estimators (method=)": {p.spec.method for p in problems},
        "condition on different events (truncated=)": {p.spec.truncated for p in problems},
        "have unequal penalties (penalty=)": {fit.spec.penalty for fit in fits},
        "mix a density with an interval probability (likelihood= and transform=)": {
            fit.family.is_density for fit in fits
        },
    }
    for cause, values in differences.items():
        if len(values) > 1:
            raise FormulaError(
                f"The models {cause}, so their likelihoods cannot be compared. "
                "Refit them with the same option, or compare them by cross_validate()."
            )


@dataclass
class _Test:
    lr: float = np.nan
    df_diff: float = np.nan
    pvalue: float = np.nan
    boot_pvalue: float = np.nan
    boot_failed: float = np.nan
    notes: list[str] = field(default_factory=list)


def _test(
    one: Results | Saturated, other: Results | Saturated, draws: int, controls: Controls
) -> _Test:
    small, large = sorted((one, other), key=lambda m: (isinstance(m, Saturated), m.df_model))
    if isinstance(small, Saturated) or not _contains(large, fit_of(small)):
        return _Test(notes=["Not nested with the model before: compare the criteria."])
    if small.df_model >= large.df_model:
        return _Test(notes=["As many parameters as the model before: there is nothing to test."])
    test, null = _Test(df_diff=large.df_model - small.df_model), fit_of(small)
    if isinstance(large, Saturated):
        statistic = 2 * (large.llf - small.llf)
        if null.problem.weights.sum() < 5 * large.df_model:
            test.notes.append(f"Most patterns are too rare for chi-square to hold; {_BOOTSTRAP}")
    else:
        if null.spec.nests_dimensions or null.spec.dim == fit_of(large).spec.dim:
            warn_if_worse(fit_of(large), null)
        statistic = 2 * (_best_objective(fit_of(large), null, test) - null.solution.objective)
    fits = [fit_of(model) for model in (small, large) if isinstance(model, Results)]
    if not fits[-1].spec.nests_dimensions and null.spec.dim != fits[-1].spec.dim:
        test.df_diff = np.nan
        test.notes.append(
            f"Dimensions of rated distances are not nested: compare BIC, or {_BOOTSTRAP}"
        )
    else:
        test.lr = max(statistic - 2 * _ridge_on_shift(fits), 0.0)
        if _chi2_applies(fits, test):
            test.pvalue = _tail(test, on_edge=_adds_variance(fits))
            _check_tested_covariates(fits, test, draws)
    if draws and not any(fit.solution.separation for fit in fits):
        test.notes = [note.replace(_BOOTSTRAP, "read boot_pvalue.") for note in test.notes]
        alternative = fits[1] if len(fits) > 1 else None
        test.boot_pvalue, test.boot_failed = bootstrap_pvalue(
            null, alternative, statistic, draws, controls
        )
        if test.boot_failed:
            failed = f"{test.boot_failed:.0f} of {draws} bootstrap refits failed and were left out."
            test.notes.append(failed)
            warn(f"{failed} Raise maxiter= or penalty=.", ConvergenceWarning)
    return test


def _check_tested_covariates(fits: list[Fit], test: _Test, draws: int) -> None:
    """Warn of a test of the objects' covariates that overstates the evidence of a few objects."""
    small, large = fits[0], fits[-1]
    if not _object_columns(large) - _object_columns(small):
        return
    if unexplained_objects(large):
        test.notes.append("The p-value counts persons, not objects: use wald_test_terms().")
        check_tested_features(large)
    elif large.spec.object_effects and not draws:
        warn(
            f"With {len(large.objects)} objects, the chi-square p-value of a term of objects() is "
            "too small. Test the term with wald_test_terms().",
            DataWarning,
        )


def _object_columns(fit: Fit) -> set[str]:
    regressors = explained_parameters(fit).values()
    return {column for each in regressors for column in each.columns} - {"Intercept"}


def _ridge_on_shift(fits: list[Fit]) -> float:
    """Return what the objects' common shift costs the smaller model, and not the larger.

    A random intercept takes that shift over, free of the ridge. The gain is no evidence for it.
    """
    small = fits[0]
    if not fits[-1].spec.centres_objects:
        return 0.0
    objects, penalty = small.parameters["objects"], small.structure.penalty
    centred = small.parameters | {"objects": objects - objects.mean(axis=0)}
    return penalty.of_ridges(small.parameters) - penalty.of_ridges(centred)


def _adds_variance(fits: list[Fit]) -> bool:
    return fits[0].problem.formula.random != fits[-1].problem.formula.random


def _tail(test: _Test, on_edge: bool) -> float:
    """Return χ²'s p-value, or that of Self & Liang's (1987) mixture for a variance of zero."""
    tail = float(special.chdtrc(test.df_diff, test.lr))
    if not on_edge:
        return tail
    fewer = special.chdtrc(test.df_diff - 1, test.lr) if test.df_diff > 1 else test.lr < 1e-3
    return (tail + float(fewer)) / 2


def _contains(large: Results | Saturated, small: Fit) -> bool:
    if isinstance(large, Saturated):
        spec = small.spec
        covariates = spec.person_terms or spec.membership_terms or spec.plain_terms
        return not (covariates or spec.object_effects)
    return is_nested(small.problem, fit_of(large).problem)


def _best_objective(large: Fit, small: Fit, test: _Test) -> float:
    """Return the larger model's objective, after also starting it from the smaller."""
    objective = large.solution.objective
    is_plain = not (small.spec.dim or small.spec.has_classes)
    if is_plain or (large.solution.separation and objective >= small.solution.objective):
        return objective
    restarted = solve(large.problem, replace(large.controls, starts=1), small).solution
    if restarted.objective > objective + 0.01 + large.solution.integration_error:
        test.notes.append(
            f"Started from the smaller model, the larger one reaches a log-likelihood of "
            f"{restarted.llf:.2f}, which lr uses. Refit it with start= the smaller."
        )
        return restarted.objective
    return objective


def _chi2_applies(fits: list[Fit], test: _Test) -> bool:
    """Whether to give a χ² p-value. Notes say why not, or how far to trust it."""
    small, large = fits[0].spec, fits[-1].spec
    withheld = {
        _OF_ATTRIBUTES: small.third_way == "attribute",
        "A fit has no finite maximum, so there is no p-value. Leave out penalty=0.": any(
            fit.solution.separation for fit in fits
        ),
        "Survey weights allow no chi-square p-value; use wald_test().": small.weight_type
        == "survey",
        f"There is no chi-square p-value between numbers of segments; {_BOOTSTRAP}": (
            small.segments != large.segments
        ),
        "A penalty treats given points differently, so there is no p-value; use penalty=0.": (
            small.penalty > 0 and small.external and not large.external
        ),
    }
    doubts = {
        f"Chi-square is not valid for a further dimension, and rejects too often; {_BOOTSTRAP}": (
            small.dim != large.dim
        ),
        f"Chi-square is too liberal in joint fits, with parameters for each person; {_BOOTSTRAP}": (
            fits[-1].structure.layout.n_own > 0
        ),
        "The fits use different rules of integration (nodes=), which can by itself move lr.": (
            small.integrates and small.nodes != large.nodes
        ),
        "A variance of zero lies on the edge, so the p-value is of a 50:50 chi-square mixture.": (
            _adds_variance(fits)
        ),
        f"Chi-square needs many objects here; use wald_test_terms(), or {_BOOTSTRAP}": (
            small.object_effects and not _adds_variance(fits)
        ),
        "A fit did not converge, so the test is unreliable.": not all(
            fit.solution.converged or fit.solution.separation for fit in fits
        ),
    }
    reasons = [note for note, applies in withheld.items() if applies]
    test.notes += reasons or [note for note, applies in doubts.items() if applies]
    return not reasons
