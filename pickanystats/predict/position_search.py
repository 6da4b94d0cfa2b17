"""Searches for the new object with the largest share: among blends, or among covariates."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataError
from pickanystats.fitted.fit import Fit
from pickanystats.formula.covariates import Covariates
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.solo_shares import SoloShares
from pickanystats.tables.responses import covariate_table

#: Points that stand for the persons during a search. Its results are then compared on all.
_SEARCH_POINTS = 512
#: Each search improves so many of the best starts.
_STARTS = 3
_RANDOM_BLENDS = 200
#: The share of a blend's weight that one move shifts, from coarse to fine.
_STEPS = 0.5 ** np.arange(1, 8)
#: A smaller relative gain in share is within the error of the population's points.
_LEAST_GAIN = 1e-3
#: The values tried of a continuous covariate, beside those that it has among the objects.
_GRID = 21


def best_weights(solo: SoloShares) -> Floats:
    """Return the convex combination of the present objects that wins the largest share.

    It combines their η, or their coordinates if those are all that a share depends on. A copy of
    one object is preferred, unless a blend does measurably better.
    """
    count, rng = len(solo.fit.objects), np.random.default_rng(0)
    quick = SoloShares(solo.fit, solo.kind, _SEARCH_POINTS)
    copies = np.eye(count)
    pool = np.vstack([copies, rng.dirichlet(np.full(count, 1.5 / count), _RANDOM_BLENDS)])
    starts = pool[np.argsort(-combined_shares(quick, pool), kind="stable")[:_STARTS]]
    optima = [_ascend(lambda weights: combined_shares(quick, weights), start) for start in starts]
    finalists = np.vstack([copies, optima])
    shares = combined_shares(solo, finalists)
    shares[:count] *= 1 + _LEAST_GAIN
    return finalists[shares.argmax()]


def combined_shares(solo: SoloShares, weights: Floats) -> Floats:
    """Return the share of each convex combination of the present objects."""
    if solo.has_intercepts:
        return solo.of_blends(weights)
    return solo.at(weights @ solo.fit.shown["objects"])


def _ascend(shares_of: Callable[[Floats], Floats], weights: Floats) -> Floats:
    """Take the best move toward an object, or away from one, in ever smaller steps.

    These are the moves of Frank and Wolfe's method with away steps. Trying them all at once needs
    no gradient, which the families do not give for shares.
    """
    copies, share = np.eye(len(weights)), shares_of(weights[None])[0]
    for step in _STEPS:
        while True:
            away = np.maximum(weights - step * copies[(weights > 0) & (weights < 1)], 0)
            moves = np.vstack([weights + step * (copies - weights), away])
            moves /= moves.sum(axis=1, keepdims=True)
            shares = shares_of(moves)
            if shares.max() <= share * (1 + _LEAST_GAIN / 100):
                break
            weights, share = moves[shares.argmax()], shares.max()
    return weights


def object_covariates(fit: Fit) -> Covariates:
    """Return the terms of ``objects()``."""
    regressors = fit.problem.object_regressors or fit.problem.threshold_regressors
    assert regressors is not None
    return regressors.covariates


def describing_columns(fit: Fit) -> pd.DataFrame:
    """Return the present objects' values of the variables that a new object must be given."""
    table = covariate_table(fit.problem.data, "object")
    needed = {*object_covariates(fit).variables, *fit.problem.design.object_variables}
    return table[[name for name in table.columns if name in needed or name == fit.spec.variance]]


def best_covariates(solo: SoloShares) -> pd.DataFrame:
    """Return the row of covariates, each within its observed range, with the largest share.

    From each of the best present objects, one covariate changes at a time while that gains.
    """
    fit, covariates = solo.fit, object_covariates(solo.fit)
    present = describing_columns(fit).reset_index(drop=True)
    values = {name: _values_to_try(covariates, present, name) for name in covariates.variables}
    quick = SoloShares(fit, solo.kind, _SEARCH_POINTS)

    def improved(row: pd.DataFrame) -> pd.DataFrame:
        while True:
            moves = pd.concat([row, *(_varied(row, name, each) for name, each in values.items())])
            shares = _shares(quick, moves.reset_index(drop=True))
            if shares.max() <= shares[0] * (1 + _LEAST_GAIN / 100):
                return row
            row = moves.iloc[[shares.argmax()]]

    starts = np.argsort(-_shares(quick, present), kind="stable")[:_STARTS]
    optima = [improved(present.iloc[[start]]) for start in starts]
    finalists = pd.concat([present, *optima], ignore_index=True)
    return finalists.iloc[[_shares(solo, finalists).argmax()]]


def _shares(solo: SoloShares, rows: pd.DataFrame) -> Floats:
    return solo.of(NewObjects(solo.fit, rows))


def _varied(row: pd.DataFrame, name: Hashable, values: pd.Series) -> pd.DataFrame:
    rows = row.iloc[np.zeros(len(values), int)].reset_index(drop=True)
    rows[name] = values.to_numpy()
    return rows


def _values_to_try(covariates: Covariates, present: pd.DataFrame, name: Hashable) -> pd.Series:
    """Return a grid over a covariate's range, or only its own values if none lie between them."""
    observed = present[name].drop_duplicates()
    if len(observed) <= 2 or not pd.api.types.is_numeric_dtype(observed):
        return observed
    grid = np.linspace(observed.min(), observed.max(), _GRID)
    if (observed % 1 == 0).all():
        grid = grid.round()
    values = pd.Series(np.union1d(grid, observed))
    try:
        covariates.encode(_varied(present.iloc[:1], name, values))
    except DataError:
        # The formula takes these numbers as the levels of a factor.
        return observed
    return values
