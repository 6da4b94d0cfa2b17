"""How shares respond to each object's price, or to another numeric covariate of the answers."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Floats
from pickanystats.errors import suggestion
from pickanystats.fitted.fit import Fit
from pickanystats.predict.scenario import Scenario, ScenarioPoints
from pickanystats.predict.scenario_shares import kind_and_reading, require_plain_terms
from pickanystats.predict.shares import POINTS, ROUGH_POINTS, mean_interval

#: The relative change of a covariate from which an elasticity is found.
_STEP = 1e-6
#: A curve takes so many values, and its band is found at every so many of them.
_CURVE_POINTS, _BAND_STEP = 17, 4
#: The band takes at most so many situations, and so many points in each.
_BAND_SITUATIONS, _BAND_POINTS = 400, 32


class Demand:
    """The fitted situations, in which one `covariate` is varied. By default it is the first."""

    def __init__(self, fit: Fit, covariate: Hashable, kind: str | None, call: str) -> None:
        require_plain_terms(fit, call)
        names = changeable_covariates(fit)
        self.covariate = next(iter(names), None) if covariate is None else covariate
        if self.covariate not in names:
            raise ValueError(
                f"{call} needs a numeric covariate that differs between objects, and "
                f"{fit.problem.formula.plain!r} has none"
                + (f" called {covariate!r}. {suggestion(covariate, names)}" if names else ".")
            )
        self.fit, self.scenario = fit, Scenario.of(fit)
        self.kind, self._reading = kind_and_reading(fit, kind)
        self._table, self._object = self.scenario.table(), np.nonzero(self.scenario.offered)[1]
        self._values = self._table[self.covariate].to_numpy(float)

    def observed(self) -> pd.DataFrame:
        """Return the `min`, `mean` and `max` of each offered object's values, and its `share`."""
        table = pd.Series(self._values).groupby(self._object).agg(["min", "mean", "max"])
        return table.assign(share=self._shares(self.scenario, ROUGH_POINTS)[table.index])

    def elasticities(self) -> pd.DataFrame:
        """Return d log(row's share) / d log(column's covariate)."""
        scenario, objects = self.scenario, self.fit.objects
        up, down = (self._design(self._values * (1 + step)) for step in (_STEP, -_STEP))
        # A B-spline ends with the fitted range.
        raised = np.where(np.isnan(up), 2 * scenario.design - down, up)
        base = self._shares(scenario, POINTS // 4)
        moved = [self._shares(scenario.changed(j, raised), POINTS // 4) for j in range(len(base))]
        relative = (moved - base) / np.where(base > 0, base, np.nan)
        index, columns = objects.rename("share of"), objects.rename(f"{self.covariate} of")
        return pd.DataFrame(relative.T / _STEP, index, columns)

    def curves(self, objects: list[int], alpha: float) -> dict[int, pd.DataFrame]:
        """Return each object's share, with an interval, at values over its observed range.

        It has that `value` in every situation, and all else is as it was.
        """
        scenario, ends, if_offered = self.scenario, self.observed(), self.kind == "pick"
        found: dict[int, list[dict[str, float]]] = {j: [] for j in objects if j in ends.index}
        ends = ends.reindex(range(len(self.fit.objects)))
        few = slice(None, None, 1 + len(scenario.person) // _BAND_SITUATIONS)
        for number, values in enumerate(np.linspace(ends["min"], ends["max"], _CURVE_POINTS)):
            design = self._design(values[self._object])
            # A covariate that is used as a factor has no effect between its levels.
            for j in (j for j in found if not np.isnan(design[scenario.offered[:, j], j]).any()):
                changed = scenario.changed(j, design)
                fine = ScenarioPoints(changed, ROUGH_POINTS, if_offered)
                if number % _BAND_STEP:
                    columns = {"share": fine.mean(self.fit.parameters, self._reading)}
                else:
                    coarse = ScenarioPoints(changed.take(few), _BAND_POINTS, if_offered)
                    columns = mean_interval(fine, coarse, self._reading, alpha)
                found[j].append({"value": values[j]} | {name: x[j] for name, x in columns.items()})
        return {j: _with_whole_band(pd.DataFrame(rows)) for j, rows in found.items()}

    def _design(self, values: Floats) -> Floats:
        table = self._table.copy()
        table[self.covariate] = values
        return self.scenario.encoded(table)

    def _shares(self, scenario: Scenario, size: int) -> Floats:
        points = ScenarioPoints(scenario, size, self.kind == "pick")
        return points.mean(self.fit.parameters, self._reading)


def _with_whole_band(curve: pd.DataFrame) -> pd.DataFrame:
    """Interpolate the reach of the interval on the logit scale, where it changes slowly."""
    logits = special.logit(curve[["share", "lower", "upper"]].clip(1e-12, 1 - 1e-12))
    reach = logits.sub(logits["share"], axis=0).interpolate()
    return curve.assign(**special.expit(reach.add(logits["share"], axis=0)))


def changeable_covariates(fit: Fit) -> list[Hashable]:
    """Return the numeric variables of the plain terms that differ between objects."""
    assert fit.problem.answer_regressors is not None
    terms = fit.problem.answer_regressors.terms
    names = (name for name in terms.variables if terms.fitted_range(name))
    return [name for name in names if {"object", "side"} & set(fit.problem.data[name].dims)]
