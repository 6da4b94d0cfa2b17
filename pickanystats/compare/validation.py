"""Judging models by how well they predict answers that they never saw."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.compare.effort import Effort, fit_with_effort
from pickanystats.errors import BREAKDOWNS, ConvergenceWarning, DataError, FormulaError, warn
from pickanystats.families.measures import LogLoss
from pickanystats.fitted.fit import Fit
from pickanystats.fitting import posed
from pickanystats.formula.options import check_count
from pickanystats.integrate.objective import Objective
from pickanystats.parallel import run_all
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import expected_answers
from pickanystats.problem.problem import Problem
from pickanystats.report.comparison import Comparison
from pickanystats.results.results import fit_of
from pickanystats.tables.responses import ResponseTable, in_order

#: NumPy's limit on a hypergeometric draw.
_MOST_DEALT = 10**9


def cross_validate(
    formulas: str | Iterable[str], data: xr.Dataset, folds: int = 5, seed: int = 0, **options: Any
) -> pd.DataFrame:
    """Hold out each fold of the answers in turn, refit, and predict it.

    Every formula gets the same folds, of the persons whom all the formulas can use. No part of a
    fit sees a held-out answer, not even its start values or the person's position. Best–worst
    tasks are held out whole, and scored by the chance of the object chosen as best. For rankings
    and conditional picks, whole persons are held out, and scored by their log-likelihood per
    choice. The persons whom a frequency weight counts may fall in different folds.

    Parameters
    ----------
    formulas : str or list of str
    data : xarray.Dataset
    folds : int
    seed : int
        For the folds and the fits.
    **options
        As for `fit`. `n_jobs` spreads the folds over workers.

    Returns
    -------
    pandas.DataFrame
        A row for each formula: `log_loss`, or for ratings `rmse`, and its standard error `se`
        over persons. `se_diff` is that of its difference from the best row.

    Examples
    --------
    >>> import pickanystats as pa
    >>> formulas = ["choice ~ vector(dim=0)", "choice ~ vector(dim=1)"]
    >>> pa.cross_validate(formulas, pa.datasets.load_soft_drinks())["log_loss"].idxmin()
    'choice ~ vector(dim=1)'
    """
    formulas = [formulas] if isinstance(formulas, str) else list(formulas)
    return validate([(formula, options) for formula in formulas], data, folds, seed)


def validate(
    models: list[tuple[str, dict[str, Any]]],
    data: xr.Dataset,
    folds: int,
    seed: int,
    effort: Effort = "full",
) -> pd.DataFrame:
    """Cross-validate formulas that each have options of their own, with this `effort` in a fit."""
    check_count("folds", folds, 2)
    check_count("seed", seed, 0)
    if not models:
        raise FormulaError("cross_validate() needs at least one formula.")
    options = models[0][1]
    if not isinstance(options.get("start"), str | None):
        raise FormulaError(
            "A given start= has seen the held-out answers, and would leak them into the fits. "
            "Use start='svd' or 'random'."
        )
    problems = [posed(formula, data, given) for formula, given in models]
    if len({problem.formula.response for problem in problems}) > 1:
        raise FormulaError("The formulas explain different responses. Give them the same one.")
    task = replace(_Fold.prepare(problems, models, folds, seed), effort=effort)
    jobs = list(product(range(len(models)), range(folds)))
    running = {name: options.get(name) for name in ("n_jobs", "progress")}
    done = run_all(task, jobs, label="cross-validation", **running)
    failed = sum(not converged for _, converged in done)
    if failed:
        warn(
            f"{failed} of the {len(jobs)} fits did not converge, and their losses count as they "
            "are, or as NaN where a fit broke down. Raise maxiter=, or leave out penalty=0.",
            ConvergenceWarning,
        )
    losses = np.reshape([loss for loss, _ in done], (len(models), folds, -1)).sum(axis=1)
    table = _table(losses, task.judged, task.weights, problems[0])
    return Comparison(table.set_axis(pd.Index([text for text, _ in models], name="formula")))


@dataclass(frozen=True)
class _Fold:
    """Fits one model without one fold, and returns each person's loss on that fold.

    `fold` has the shape of the response. `judged` counts what each person's losses sum over.
    """

    models: list[tuple[str, dict[str, Any]]]
    data: xr.Dataset
    response: ResponseTable
    fold: Ints
    judged: Floats
    weights: Floats
    effort: Effort = "full"

    @classmethod
    def prepare(
        cls,
        problems: list[Problem],
        models: list[tuple[str, dict[str, Any]]],
        folds: int,
        seed: int,
    ) -> "_Fold":
        first, name = problems[0], problems[0].response.name
        family, holdout = first.family, first.family.holdout
        if holdout.takes_persons and any(p.spec.joint and p.spec.dim for p in problems):
            raise FormulaError(
                f"Cross-validation of {family.likelihood_name} holds out whole persons, and "
                "method='joint' has no population from which to predict them. "
                "Use method='marginal'."
            )
        usable = np.flatnonzero(np.all([np.isin(first.kept, p.kept) for p in problems], axis=0))
        data = first.data.isel(person=first.kept[usable])
        data[name] = in_order(data[name])
        # An answer that one formula leaves out for want of a covariate is left out of all.
        lost = [np.isnan(p.response.values[np.isin(p.kept, first.kept[usable])]) for p in problems]
        response = replace(
            first.response,
            values=np.where(np.any(lost, axis=0), np.nan, first.response.values[usable]),
            persons=first.response.persons[usable],
        )
        given = holdout.given(response, ~np.isnan(family.observed(response)))
        if given.sum() < folds:
            raise DataError(f"There are fewer {holdout.units} than folds={folds}. Use fewer folds.")
        rng = np.random.default_rng(seed)
        fold = _dealt(given, folds, rng)[:, holdout.unit(response)]
        judged = family.count(family.collect(response)) if holdout.takes_persons else given.sum(1)
        seeded = [
            (f, given | {"seed": seed, "n_jobs": None, "progress": False}) for f, given in models
        ]
        task = cls(seeded, data, response, fold, judged, first.weights[usable])
        counts = first.spec.weight_type != "survey" and task.weights.max() > 1
        if holdout.takes_persons and counts:
            return task._with_counts_dealt(first.options["weights"], folds, rng)
        return task

    def _with_counts_dealt(self, name: str, folds: int, rng: np.random.Generator) -> "_Fold":
        """Deal out the persons whom each row counts, or no fit would see a held-out pattern."""
        if self.weights.sum() >= _MOST_DEALT:
            raise DataError(
                f"The weights {name!r} count {self.weights.sum():,.0f} persons, too many to deal "
                "into folds. If they are sampling weights, add weight_type='survey'."
            )
        left, shares = self.weights.astype(int), []
        for remaining in range(folds, 0, -1):
            shares.append(rng.multivariate_hypergeometric(left, left.sum() // remaining))
            left = left - shares[-1]
        fold, row = np.nonzero(shares)
        weights, labels = np.array(shares, float)[fold, row], pd.RangeIndex(len(row))
        data = self.data.isel(person=row).assign_coords(person=labels)
        return replace(
            self,
            data=data.assign({name: ("person", weights)}),
            response=replace(self.response, values=self.response.values[row], persons=labels),
            fold=np.where(self.fold[row] < 0, -1, fold[:, None]),
            judged=self.judged[row],
            weights=weights,
        )

    def __call__(self, job: tuple[int, int]) -> tuple[Floats, bool]:
        (formula, options), held = self.models[job[0]], self.fold == job[1]
        known = np.where(held, np.nan, self.response.values)
        # Under truncation, whoever is left with no pick is placed after the fit, not in it.
        pickless = bool(options.get("truncated")) & ~(known == 1).any(axis=1, keepdims=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                rest = self._with(np.where(pickless, np.nan, known))
                result = fit_with_effort(formula, rest, options, self.effort)
            except DataError as error:
                raise DataError(f"Without fold {job[1] + 1}: {error} Or use more folds.") from error
            except BREAKDOWNS:
                return np.full(len(self.weights), np.nan), False
            fitted = fit_of(result)
            if fitted.family.holdout.takes_persons:
                return self._loss_of_persons(fitted, held.any(axis=1)), result.converged
            posteriors = PersonPosteriors.fitted(fitted)
            if pickless.any():
                posteriors = PersonPosteriors.from_answers(fitted, self._with(known))[0]
            family = fitted.family
            expected = expected_answers(posteriors, family.questions(self.response))
        observed = family.observed(self.response)
        loss = family.measure.loss(observed, expected)
        return np.where(held & ~np.isnan(observed), loss, 0).sum(axis=1), result.converged

    def _loss_of_persons(self, fitted: Fit, held: Bools) -> Floats:
        """Return minus the log-likelihood of the `held` persons, as new draws of the population."""
        data = self._with(self.response.values).isel(person=held)
        posteriors = PersonPosteriors.from_answers(fitted, data)[0]
        by_row = Objective(posteriors.structure, posteriors.rule).by_person(posteriors.parameters)
        loss = np.zeros(len(held))
        loss[held] = -by_row[posteriors.row]
        return loss

    def _with(self, values: Floats) -> xr.Dataset:
        old = self.data[self.response.name]
        return self.data.assign({self.response.name: old.copy(data=values.reshape(old.shape))})


def _dealt(given: Bools, folds: int, rng: np.random.Generator) -> Ints:
    """Deal each person's `given` units out in turn, so that no fold takes them all."""
    person, unit = np.nonzero(given)
    order = np.lexsort([rng.random(len(person)), rng.permutation(len(given))[person]])
    fold = np.full(given.shape, -1)
    fold[person[order], unit[order]] = np.arange(len(order)) % folds
    return fold


def _table(losses: Floats, answers: Floats, weights: Floats, problem: Problem) -> pd.DataFrame:
    """Average the losses (model × person), with standard errors clustered by person."""
    mean = losses @ weights / (answers @ weights)
    influence = (losses - np.outer(mean, answers)) / (answers @ weights)
    measure = LogLoss() if problem.family.holdout.takes_persons else problem.family.measure
    name, power = measure.loss_name, measure.loss_power
    mean, influence = mean**power, influence * power * mean[:, None] ** (power - 1)
    counted = weights**2 if problem.spec.weight_type == "survey" else weights
    best = np.nan_to_num(mean, nan=np.inf).argmin()
    errors = [np.sqrt(x**2 @ counted) for x in (influence, influence - influence[best])]
    return pd.DataFrame({name: mean, "se": errors[0], "se_diff": errors[1]})
