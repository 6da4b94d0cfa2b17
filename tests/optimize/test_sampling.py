"""Maps of many dimensions, whose integral is by importance sampling."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from scipy import linalg, stats

import pickanystats as pa
from pickanystats.formula.options import Controls
from pickanystats.integrate.structure import Structure
from pickanystats.optimize.multistart import LocalOptimum, Multistart

DIM, FORMULA = 6, "choice ~ vector(dim=6)"


@cache
def planted_picks():
    rng = np.random.default_rng(0)
    slopes = rng.normal(size=(30, DIM))
    eta = rng.normal(size=(300, DIM)) @ slopes.T + rng.normal(size=30)
    return pd.DataFrame(rng.logistic(size=eta.shape) < eta).astype(int), slopes


@cache
def fitted():
    return pa.fit(FORMULA, pa.pick_any(planted_picks()[0]))


@pytest.mark.slow
def test_a_planted_map_is_recovered():
    result, slopes = fitted(), planted_picks()[1]
    found = result.object_coords.values
    found = found @ linalg.orthogonal_procrustes(found, slopes)[0]
    assert result._fit.solution.plan.sampled
    assert result.converged and result.recurred == result.starts
    assert np.corrcoef(found.ravel(), slopes.ravel())[0, 1] > 0.93


@pytest.mark.slow
def test_the_order_of_persons_changes_nothing():
    shuffled = pa.fit(FORMULA, pa.pick_any(planted_picks()[0].sample(frac=1, random_state=0)))
    assert shuffled.llf == pytest.approx(fitted().llf, abs=0.01)
    np.testing.assert_allclose(shuffled.object_coords, fitted().object_coords, atol=0.003)


@pytest.mark.slow
def test_new_persons_are_treated_like_the_old():
    again = fitted().predict(data=pa.pick_any(planted_picks()[0].iloc[:20]))
    np.testing.assert_allclose(again, fitted().predict()[:20], atol=0.005)


@pytest.mark.slow
def test_the_bootstrap_refits_every_resample():
    draws = fitted().bootstrap(n=2)
    assert draws.failed == 0
    assert 0.05 < float((draws.object_coords - fitted().object_coords).std()) < 0.8


def test_continuous_ratings_have_the_likelihood_of_factor_analysis():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(100, DIM)) @ rng.normal(size=(DIM, 12)) + rng.normal(size=(100, 12))
    data = pa.ratings(pd.DataFrame(table))
    result = pa.fit(f"rating ~ vector(dim={DIM})", data, penalty=0, starts=1)
    # Tipping & Bishop's closed form, for errors of one variance.
    values, vectors = np.linalg.eigh(np.cov(table.T, bias=True))
    values[:-DIM] = values[:-DIM].mean()
    best = stats.multivariate_normal(table.mean(axis=0), vectors * values @ vectors.T)
    assert result.llf == pytest.approx(best.logpdf(table).sum(), abs=0.01)


def test_ends_that_draws_cannot_rank_count_as_one_optimum():
    data = planted.best_worst(100, 6, geometry="vector")[0]
    problem = pa.Model.from_formula("choice ~ vector(dim=2) + (1 | person:object)", data)._problem
    structure, zeros = Structure(problem.family, problem.design), np.zeros(100)
    multistart = Multistart.prepare(structure, np.zeros(structure.layout.size), Controls())
    ends = [LocalOptimum(zeros, -gap, True, 1, zeros + gap, zeros) for gap in (0.0, 0.5, 5.0)]
    assert [len(group) for group in multistart.optima(ends)] == [2, 1]
