"""Shares under the covariates of answers: as fitted, and after a change."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_level
from pickanystats.model.parameters import Parameters
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.new_rows import as_table
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import Reading, average, posterior_predictors
from pickanystats.predict.scenario import Scenario, ScenarioPoints
from pickanystats.predict.shares import (
    POINTS,
    ROUGH_POINTS,
    compete,
    default_kind,
    mean_interval,
    mean_variance,
    posterior_quantiles,
    share_interval,
    share_reading,
)


def scenario_shares(
    fit: Fit,
    kind: str | None,
    objects: object,
    by: str | None,
    alpha: float,
    data: xr.Dataset | None,
) -> pd.DataFrame:
    """Return the table of shares. `Results.shares` explains the arguments."""
    require_plain_terms(fit, "shares(data=)")
    check_level(alpha)
    kind, reading = kind_and_reading(fit, kind)
    fitted = Scenario.of(fit)
    scenario = fitted if data is None else Scenario.of(fit, data)
    new = None if objects is None else NewObjects(fit, objects)
    if new:
        scenario = scenario.with_new(as_table(objects, "object"))
    labels = (new.all_labels if new else fit.objects).rename("object")
    extend: Callable[[Parameters], Parameters] = new.added_to if new else dict
    if by == "person":
        if data is not None:
            raise ValueError("by='person' cannot be used with data=. Use predict(data=).")
        index = pd.MultiIndex.from_product([fit.persons, labels], names=["person", "object"])
        columns = by_person(scenario, reading, extend, alpha, kind == "pick")
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def points(of: Scenario, size: int) -> ScenarioPoints:
        return ScenarioPoints(of, size, kind == "pick", fitted.offered.size)

    fine, coarse = (points(scenario, size) for size in (POINTS, ROUGH_POINTS))
    table = pd.DataFrame(mean_interval(fine, coarse, reading, alpha, new), labels)
    if data is not None or (new and compete(fit, kind)):
        before = points(fitted, POINTS).mean(fit.parameters, reading)
        table["before"] = np.pad(before, (0, len(labels) - len(before)))
        table["change"] = table["share"] - table["before"]
    if data is not None and not (new and np.isfinite(new.degrees_of_freedom)):
        change = _Change(coarse, points(fitted, ROUGH_POINTS), extend, fit, coarse.weights)
        reach = special.ndtri(1 - alpha / 2) * np.sqrt(mean_variance(change, reading, dict))
        table["change_lower"], table["change_upper"] = (
            table["change"] + s * reach for s in (-1, 1)
        )
    observed = fit.family.observed_first_choices(fit.problem.response, fit.problem.weights)
    if data is None and kind == "first" and observed is not None:
        table["observed"] = pd.Series(observed, index=labels[: len(fit.objects)])
    return table


@dataclass(frozen=True)
class _Change:
    """The difference of two scenarios' shares, in the form that `mean_variance` takes."""

    after: ScenarioPoints
    before: ScenarioPoints
    extend: Callable[[Parameters], Parameters]
    fit: Fit
    weights: Floats

    def by_row(self, parameters: Parameters, reading: Reading) -> Floats:
        change = self.after.by_row(self.extend(parameters), reading)
        change[:, : len(self.fit.objects)] -= self.before.by_row(parameters, reading)
        return change

    def mean(self, parameters: Parameters, reading: Reading) -> Floats:
        return self.weights @ self.by_row(parameters, reading)


def by_person(
    scenario: Scenario,
    reading: Reading,
    extend: Callable[[Parameters], Parameters],
    alpha: float,
    if_offered: bool,
) -> dict[str, Floats]:
    """Return each person's mean share over their own situations, given their answers."""
    fit, count = scenario.fit, len(scenario.fit.persons)
    summing, totals = scenario.averaging(scenario.person, count, if_offered)
    if not fit.spec.persons_vary and fit.spec.segments == 1:
        if fit.spec.joint and fit.structure.layout.n_own:
            raise ValueError(
                "by='person' has no intervals for a joint fit with plain terms. Use predict(), or "
                "method='marginal'."
            )
        points = ScenarioPoints(scenario, 1, if_offered)

        def each(parameters: Parameters) -> Floats:
            return summing @ points.by_situation(extend(parameters), reading)[:, 0] / totals

        variance = np.nan if fit.covariance is None else fit.covariance.changes(each).variance
        return share_interval(each(fit.parameters), variance, alpha)
    posteriors, found = PersonPosteriors.fitted(fit).one_row_each(), []
    for rows, weights, predictor in posterior_predictors(posteriors, extend(posteriors.parameters)):
        for local, person in enumerate(range(count)[rows]):
            own = scenario.take(summing.indices[slice(*summing.indptr[person : person + 2])])
            shares = own.read(predictor, local + 0 * own.person, reading)
            shares = own.weight @ shares / totals[person, :, None]
            mass, values = weights[[local]], shares[:, None]
            found.append([average(mass, values), *posterior_quantiles(mass, values, alpha)])
    share, lower, upper = np.concatenate(found, axis=1)
    return {"share": share, "lower": np.minimum(lower, share), "upper": np.maximum(upper, share)}


def kind_and_reading(fit: Fit, kind: str | None) -> tuple[str, Reading]:
    """Return the kind of share and its function, refusing one that plain terms do not affect."""
    if kind == "luce":
        raise ValueError(
            "kind='luce' reads only distances, and would ignore the formula's "
            f"{fit.problem.formula.plain!r}. Use kind='first'."
        )
    kind = default_kind(fit, kind)
    return kind, share_reading(fit, kind)


def require_plain_terms(fit: Fit, call: str) -> None:
    """Refuse a `call` that needs covariates of the answers, if the fit has none."""
    if not fit.spec.plain_terms:
        raise ValueError(
            f"{call} changes covariates of the answers, and {str(fit.problem.formula)!r} has none. "
            "Add them as plain terms, as in 'choice ~ vector(dim=2) + price'."
        )
