"""Shares in each segment, or in each group of persons, beside those that were observed.

n persons, J objects, and G groups or segments.
"""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, special

from pickanystats.arrays import Floats
from pickanystats.errors import DataWarning, listing, warn
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_level
from pickanystats.predict.person_posteriors import PersonPosteriors
from pickanystats.predict.prediction import expected_answers
from pickanystats.predict.share_sources import ShareSource, share_source
from pickanystats.predict.shares import POINTS, compete, points_for_errors, share_interval
from pickanystats.tables.groups import group_indicators, person_variable
from pickanystats.tables.responses import covariate_table

#: The chance of a warning that a group is missed, where the model is right.
_FALSE_ALARMS = 0.01


def group_shares(
    fit: Fit, kind: str | None, objects: object, by: object, alpha: float, data: xr.Dataset | None
) -> pd.DataFrame:
    """Return the table of shares by group. `Results.shares` explains the arguments."""
    check_level(alpha)
    source, new = share_source(fit, kind, objects, data)
    if new and np.isfinite(new.degrees_of_freedom):
        raise ValueError(
            "Under (1 | object), the intervals of new objects are for all persons together. "
            "Leave out by=, or objects=."
        )
    table = covariate_table(fit.problem.data, "person").iloc[fit.problem.kept]
    if isinstance(by, str) and by == "segment" and (fit.spec.segments > 1 or by not in table):
        if fit.spec.segments == 1:
            raise ValueError("by='segment' needs segments. Add segments(2) or more to the formula.")
        groups = pd.RangeIndex(1, fit.spec.segments + 1, name="segment")
        members, estimate = fit.posterior.membership[fit.problem.row], _in_segments
    else:
        groups, members = group_indicators(person_variable(table, by, "by="))
        estimate = partial(_in_groups, members)
        _warn_of_missed_groups(fit, groups, members)
    # A segment is often unanimous, which a whole population seldom is.
    columns = share_interval(*estimate(source), alpha, wilson=estimate is _in_segments)
    more = [(0, 0), (0, len(new.labels) if new else 0)]
    if data is not None or (new and compete(fit, source.kind)):
        columns["before"] = np.pad(estimate(share_source(fit, kind)[0])[0], more)
        columns["change"] = columns["share"] - columns["before"]
    if data is None and (observed := _observed(fit, source.kind, members)) is not None:
        columns["observed"] = np.pad(observed, more, constant_values=np.nan)
    ways = fit.problem.response.ways or {"object": new.all_labels if new else fit.objects}
    index = pd.MultiIndex.from_product([groups, *ways.values()], names=[groups.name, *ways])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


def _in_segments(source: ShareSource) -> tuple[Floats, Floats]:
    """Return the shares in the segments, and their variances."""
    fit, shares = source.fit, source.by_segment(POINTS)(source.fit.parameters)
    if fit.covariance is None:
        return shares, np.full(shares.shape, np.nan)
    return shares, fit.covariance.changes(source.by_segment(points_for_errors(fit))).variance


def _in_groups(members: Floats, source: ShareSource) -> tuple[Floats, Floats]:
    """Return the means of the members' posterior shares, and their variances.

    A variance is that of the share which the group's covariates predict, plus that of sampling the
    group's members as far as the covariates do not mark them out.
    """
    fit, (each, counts) = source.fit, source.by_person()
    weights, key = fit.problem.weights, fit.problem.design.person_key
    totals = members.T * weights @ counts
    totals = np.where(totals > 0, totals, np.nan)
    shares = members.T * weights @ (counts * each) / totals
    variance = source.variances(members) + np.zeros(shares.shape)
    if not fit.spec.joint:
        known = np.column_stack(
            [np.ones(len(each)), *([] if key is None else [key[fit.problem.row]])]
        )
        root = np.sqrt(weights)[:, None]
        unexplained = members - known @ np.linalg.lstsq(known * root, members * root)[0]
        own = np.where(members.sum(axis=1, keepdims=True), members @ np.nan_to_num(shares), each)
        variance += (
            unexplained.T**2 * _score_weights(fit) @ (counts * (each - own)) ** 2 / totals**2
        )
    return shares, variance


def _score_weights(fit: Fit) -> Floats:
    return fit.problem.weights ** (2 if fit.spec.weight_type == "survey" else 1)


def _observed(fit: Fit, kind: str, members: Floats) -> Floats | None:
    """Return the members' own shares (G × J), if their answers show that kind."""
    response, weights = fit.problem.response, members.T * fit.problem.weights
    if kind == "pick":
        with np.errstate(invalid="ignore"):
            return weights @ (response.values == 1) / (weights @ ~np.isnan(response.values))
    firsts = [fit.family.observed_first_choices(response, each) for each in weights]
    if kind != "first" or all(each is None for each in firsts):
        return None
    return np.array([np.full(len(fit.objects), np.nan) if x is None else x for x in firsts])


def _warn_of_missed_groups(fit: Fit, groups: pd.Index, members: Floats) -> None:
    """Test each group's residuals on each object against the others', with persons as the units."""
    family, response, weights = fit.family, fit.problem.response, fit.problem.weights
    expected = expected_answers(PersonPosteriors.fitted(fit), family.questions(response))
    person, column, answers = family.by_object(response, family.observed(response))
    gaps = answers - family.by_object(response, expected)[2]
    residuals, counts = (
        sparse.coo_array((each, (person, column)), (len(weights), len(fit.objects))).toarray()
        for each in (gaps, np.ones(len(gaps)))
    )
    residuals -= counts * (weights @ residuals) / np.maximum(weights @ counts, 1e-300)
    contrasts = (members - np.average(members, axis=0, weights=weights)).T
    # The larger of the group's own variance and the pooled one keeps small groups from alarms.
    squares = contrasts**2 * _score_weights(fit)
    pooled = weights @ residuals**2 / np.maximum(weights @ counts, 1e-300)
    variance = np.maximum(squares @ residuals**2, squares @ counts * pooled)
    z = np.abs(contrasts * weights @ residuals) / np.sqrt(variance + 1e-300)
    missed = z > -special.ndtri(_FALSE_ALARMS / 2 / z.size)
    if missed.any():
        worst = np.argsort(-z.max(axis=0))[: missed.any(axis=0).sum()]
        warn(
            f"The model misses how the groups {listing(groups[missed.any(axis=1)])} of "
            f"{groups.name!r} answer on {listing(fit.objects[worst], 3)}, so its shares "
            "understate their differences. pa.crosstab() has the answers themselves.",
            DataWarning,
        )
