"""What shares by group are computed from: the persons, or with plain terms their situations.

n persons, J objects, S segments and G groups.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.inference.covariance import Quantity
from pickanystats.model.membership import prior_chances
from pickanystats.model.parameters import Parameters
from pickanystats.predict import scenario_shares
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.new_rows import as_table
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import Reading, posterior_mean
from pickanystats.predict.scenario import Scenario, ScenarioPoints
from pickanystats.predict.shares import (
    ROUGH_POINTS,
    PopulationPoints,
    default_kind,
    mean_variance,
    points_for_errors,
    share_reading,
)


@dataclass(frozen=True)
class ShareSource:
    """One `kind` of share, with the objects to which `extend` may add new ones."""

    fit: Fit
    kind: str
    reading: Reading
    extend: Callable[[Parameters], Parameters]

    def by_segment(self, size: int) -> Quantity:
        """Return the function that gives the segments' shares (S × J), from so many points."""
        points = PopulationPoints(self.fit, size)

        def shares(parameters: Parameters) -> Floats:
            predictor, weights = points.predictor(self.extend(parameters))
            weights = weights * points.weights[:, None]
            weights = weights.reshape(len(weights), self.fit.spec.segments, -1)
            values = self.reading(predictor).reshape(-1, *weights.shape)
            return np.einsum("nsq,jnsq->sj", weights, values) / weights.sum(axis=(0, 2))[:, None]

        return shares

    def by_person(self) -> tuple[Floats, Floats]:
        """Return each person's shares given their answers, and how often each counts (n × J)."""
        shown = self.extend(self.fit.parameters)
        each = posterior_mean(PersonPosteriors.fitted(self.fit), self.reading, shown)
        return each, np.ones(each.shape)

    def variances(self, members: Floats) -> Floats:
        """Return the variances of the shares that covariates predict for each group, or for all."""
        problem = self.fit.problem
        alike = problem.design.person_key is None and not self.fit.spec.joint
        weights = [problem.weights] if alike else members.T * problem.weights
        points = (
            PopulationPoints(
                self.fit, points_for_errors(self.fit), np.bincount(problem.row, w).astype(float)
            )
            for w in weights
        )
        return np.vstack([mean_variance(each, self.reading, self.extend) for each in points])


@dataclass(frozen=True)
class _Situations(ShareSource):
    """The same as means over the situations of a `scenario`."""

    scenario: Scenario

    def by_segment(self, size: int) -> Quantity:
        scenario, if_offered = self.scenario, self.kind == "pick"
        points = ScenarioPoints(scenario, size, if_offered)
        counted = scenario.weight[:, None] * (scenario.offered | (not if_offered))

        def shares(parameters: Parameters) -> Floats:
            parts = points.by_situation(self.extend(parameters), self.reading)
            chances = prior_chances(parameters)
            chances = chances[self.fit.problem.row[scenario.person] % len(chances)]
            return np.tensordot(scenario.weight, parts, 1) / (chances.T @ counted + 1e-300)

        return shares

    def by_person(self) -> tuple[Floats, Floats]:
        scenario, if_offered = self.scenario, self.kind == "pick"
        each = scenario_shares.by_person(scenario, self.reading, self.extend, 0.05, if_offered)
        totals = scenario.averaging(scenario.person, len(self.fit.persons), if_offered)[1]
        return np.nan_to_num(each["share"]), np.nan_to_num(totals) / self.fit.problem.weights[
            :, None
        ]

    def variances(self, members: Floats) -> Floats:
        parts = (self.scenario.take(np.flatnonzero(x[self.scenario.person])) for x in members.T)
        points = (ScenarioPoints(part, ROUGH_POINTS, self.kind == "pick") for part in parts)
        return np.vstack([mean_variance(each, self.reading, self.extend) for each in points])


def share_source(
    fit: Fit, kind: str | None, objects: object = None, data: xr.Dataset | None = None
) -> tuple[ShareSource, NewObjects | None]:
    """Return the source that suits the fit and the arguments of `shares`, and any new objects."""
    new = None if objects is None else NewObjects(fit, objects)
    extend: Callable[[Parameters], Parameters] = new.added_to if new else dict
    if not fit.spec.plain_terms and data is None:
        kind = default_kind(fit, kind)
        return ShareSource(fit, kind, share_reading(fit, kind), extend), new
    scenario_shares.require_plain_terms(fit, "shares(data=)")
    scenario = Scenario.of(fit, data)
    if new:
        scenario = scenario.with_new(as_table(objects, "object"))
    return _Situations(fit, *scenario_shares.kind_and_reading(fit, kind), extend, scenario), new
