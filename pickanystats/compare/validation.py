"""Judging models by how well they predict answers that they never saw."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Floats, Ints
from pickanystats.errors import ConvergenceWarning, DataError, FormulaError, warn
from pickanystats.families.measures import Measure
from pickanystats.fitting import fit, posed
from pickanystats.formula.options import check_count
from pickanystats.parallel import run_all
from pickanystats.problem.problem import Problem
from pickanystats.report.comparison import Comparison


def cross_validate(
    formulas: str | Iterable[str], data: xr.Dataset, folds: int = 5, seed: int = 0, **options: Any
) -> pd.DataFrame:
    """Hold out each fold of the answers in turn, refit, and predict it.

    Every formula meets the same folds, on the persons whom all of them can use. A held-out
    cell is missing to everything in the fit: starts, scale, and its person's place.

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
    models: list[tuple[str, dict[str, Any]]], data: xr.Dataset, folds: int, seed: int
) -> pd.DataFrame:
    """Cross-validate formulas that each have options of their own."""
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
    task = _Fold.prepare(problems, models, folds, seed)
    jobs = list(product(range(len(models)), range(folds)))
    running = {name: options.get(name) for name in ("n_jobs", "progress")}
    done = run_all(task, jobs, label="cross-validation", **running)
    failed = sum(not converged for _, converged in done)
    if failed:
        warn(
            f"{failed} of the {len(jobs)} fits did not converge, and their losses count as they "
            "are. Raise maxiter=, or leave out penalty=0.",
            ConvergenceWarning,
        )
    losses = np.reshape([loss for loss, _ in done], (len(models), folds, -1)).sum(axis=1)
    table = _table(losses, (task.fold >= 0).sum(axis=1), task.weights, problems[0])
    return Comparison(table.set_axis(pd.Index([text for text, _ in models], name="formula")))


@dataclass(frozen=True)
class _Fold:
    """Fits one model without one fold, and returns each person's loss on that fold."""

    models: list[tuple[str, dict[str, Any]]]
    data: xr.Dataset
    name: str
    values: Floats
    fold: Ints
    weights: Floats
    measure: Measure

    @classmethod
    def prepare(
        cls,
        problems: list[Problem],
        models: list[tuple[str, dict[str, Any]]],
        folds: int,
        seed: int,
    ) -> "_Fold":
        first, name = problems[0], problems[0].formula.response
        usable = np.flatnonzero(np.all([np.isin(first.kept, p.kept) for p in problems], axis=0))
        data = first.data.isel(person=first.kept[usable])
        data[name] = data[name].transpose("person", ...)
        values, rng = first.response.values[usable], np.random.default_rng(seed)
        if (~np.isnan(values)).sum() < folds:
            raise DataError(f"There are fewer answers than folds={folds}. Use fewer folds.")
        # Deal each person's answers out in turn, so that no fold takes them all.
        person, column = np.nonzero(~np.isnan(values))
        order = np.lexsort([rng.random(len(person)), rng.permutation(len(values))[person]])
        fold = np.full(values.shape, -1)
        fold[person[order], column[order]] = np.arange(len(order)) % folds
        seeded = [
            (f, given | {"seed": seed, "n_jobs": None, "progress": False}) for f, given in models
        ]
        return cls(seeded, data, name, values, fold, first.weights[usable], first.family.measure)

    def __call__(self, job: tuple[int, int]) -> tuple[Floats, bool]:
        (formula, options), held = self.models[job[0]], self.fold == job[1]
        known = np.where(held, np.nan, self.values)
        # Under truncation, whoever is left with no pick is placed after the fit, not in it.
        pickless = bool(options.get("truncated")) & ~(known == 1).any(axis=1, keepdims=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                result = fit(formula, self._with(np.where(pickless, np.nan, known)), **options)
            except DataError as error:
                raise DataError(f"Without fold {job[1] + 1}: {error} Or use more folds.") from error
            expected = result.predict(data=self._with(known) if pickless.any() else None).values
        loss = self.measure.loss(self.values, expected)
        return np.where(held, loss, 0).sum(axis=1), result.converged

    def _with(self, values: Floats) -> xr.Dataset:
        return self.data.assign({self.name: self.data[self.name].copy(data=values)})


def _table(losses: Floats, answers: Ints, weights: Floats, problem: Problem) -> pd.DataFrame:
    """Average the losses (model × person), with errors that treat persons as independent."""
    mean = losses @ weights / (answers @ weights)
    influence = (losses - np.outer(mean, answers)) / (answers @ weights)
    name, power = problem.family.measure.loss_name, problem.family.measure.loss_power
    mean, influence = mean**power, influence * power * mean[:, None] ** (power - 1)
    counted = weights**2 if problem.spec.weight_type == "survey" else weights
    errors = [np.sqrt(x**2 @ counted) for x in (influence, influence - influence[mean.argmin()])]
    return pd.DataFrame({name: mean, "se": errors[0], "se_diff": errors[1]})
