"""Shares under the covariates of answers: as fitted, after a change, and their elasticities."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import listing, suggestion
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

#: The relative change of a covariate from which an elasticity is found.
_STEP = 1e-6
#: A demand curve takes so many values, and at most so many situations for its band.
_CURVE_POINTS, _BAND_SITUATIONS = 13, 400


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


def elasticities(fit: Fit, covariate: Hashable, kind: str | None) -> pd.DataFrame:
    """Return d log(row's share) / d log(column's covariate), over all situations."""
    scenario = _varying(fit, covariate, "elasticities()")
    kind, reading = kind_and_reading(fit, kind)
    table = scenario.table()
    up, down = (
        scenario.encoded(_with(table, covariate, table[covariate] * (1 + step)))
        for step in (_STEP, -_STEP)
    )
    # A B-spline ends with the fitted range.
    raised = np.where(np.isnan(up), 2 * scenario.design - down, up)

    def log_shares(of: Scenario) -> Floats:
        shares = ScenarioPoints(of, POINTS // 4, kind == "pick").mean(fit.parameters, reading)
        return np.log(np.where(shares > 0, shares, np.nan))

    base = log_shares(scenario)
    changes = [log_shares(scenario.changed(j, raised)) - base for j in range(len(fit.objects))]
    index, columns = fit.objects.rename("share of"), fit.objects.rename(f"{covariate} of")
    return pd.DataFrame(np.transpose(changes) / _STEP, index, columns)


def demand_curves(
    fit: Fit, covariate: Hashable, kind: str | None, objects: list[int], alpha: float
) -> dict[int, pd.DataFrame]:
    """Return an object's share, with an interval, as its covariate runs over its observed range.

    It has that value in every situation, and all else is as it was.
    """
    scenario = _varying(fit, covariate, "plot('demand')")
    kind, reading = kind_and_reading(fit, kind)
    table, position = scenario.table(), np.nonzero(scenario.offered)[1]
    ends = table[covariate].astype(float).groupby(position).agg(["min", "max"])
    grid = np.linspace(*ends.reindex(range(len(fit.objects))).to_numpy().T, _CURVE_POINTS)
    few = slice(None, None, 1 + len(scenario.person) // _BAND_SITUATIONS)
    found: dict[int, list[dict[str, float]]] = {j: [] for j in objects if j in ends.index}
    for values in grid:
        design = scenario.encoded(_with(table, covariate, values[position]))
        for j, rows in found.items():
            changed = scenario.changed(j, design)
            # A covariate that is used as a factor has no effect between its levels.
            if not np.isnan(design[scenario.offered[:, j], j]).any():
                fine = ScenarioPoints(changed, ROUGH_POINTS, kind == "pick")
                coarse = ScenarioPoints(changed.take(few), 32, kind == "pick")
                columns = mean_interval(fine, coarse, reading, alpha)
                rows.append({"value": values[j]} | {name: x[j] for name, x in columns.items()})
    return {j: pd.DataFrame(rows) for j, rows in found.items()}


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


def _varying(fit: Fit, covariate: Hashable, call: str) -> Scenario:
    """Return the fitted scenario, if each object has a number of its own for the `covariate`."""
    require_plain_terms(fit, call)
    if covariate not in (names := changeable(fit)):
        raise ValueError(
            f"{call} needs a numeric covariate of the answers that differs between objects, and "
            f"{covariate!r} is none in {listing([fit.problem.formula.plain])}. "
            + suggestion(covariate, names)
        )
    return Scenario.of(fit)


def changeable(fit: Fit) -> list[Hashable]:
    """Return the numeric variables of the plain terms that differ between objects."""
    if (regressors := fit.problem.answer_regressors) is None:
        return []
    names = (name for name in regressors.terms.variables if regressors.terms.fitted_range(name))
    return [name for name in names if {"object", "side"} & set(fit.problem.data[name].dims)]


def _with(table: pd.DataFrame, name: Hashable, values: object) -> pd.DataFrame:
    table = table.copy()
    table[name] = values
    return table
