"""The search under ``(1 | person:object)`` with many objects, on simulated data."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from numpy.testing import assert_allclose

import pickanystats as pa
from pickanystats.integrate import structure
from pickanystats.integrate.met_nodes import MetRule

pytestmark = pytest.mark.slow

FORMULA = "choice ~ vector(dim=1) + (1 | person:object)"


@cache
def tasks():
    return planted.best_worst(120, 12, tasks=4, geometry="vector", dim=1, tastes=1.0)[0]


@cache
def fitted():
    return pa.fit(FORMULA, tasks())


def test_it_ends_where_the_general_search_does(monkeypatch):
    ours = fitted()
    monkeypatch.setattr(structure, "LEAST_OBJECTS", 99)
    general = pa.fit(FORMULA, tasks(), starts=1)
    assert isinstance(ours._fit.solution.rule, MetRule)
    assert not isinstance(general._fit.solution.rule, MetRule)
    assert ours.converged and ours.recurred == ours.starts == 2
    assert ours.llf == pytest.approx(general.llf, abs=0.3)
    assert (abs(ours.params - general.params) < 0.15 * general.bse).all()
    assert_allclose(ours.bse, general.bse, rtol=0.04)
    assert_allclose(ours.preferences, general.preferences, atol=0.15)


def test_the_order_of_persons_changes_nothing():
    shuffled = pa.fit(FORMULA, tasks().isel(person=np.random.default_rng(0).permutation(120)))
    assert shuffled.llf == pytest.approx(fitted().llf, abs=0.02)
    assert_allclose(shuffled.params, fitted().params, atol=0.005)


def test_new_persons_are_treated_like_the_old():
    again = fitted().predict(data=tasks().isel(person=slice(10)))
    assert_allclose(again, fitted().predict()[:10], atol=0.005)


def test_a_saved_fit_gives_the_same_numbers(tmp_path):
    fitted().save(tmp_path / "fit.nc")
    loaded = pa.load(tmp_path / "fit.nc")
    assert_allclose(loaded.preferences, fitted().preferences, atol=1e-9)
    assert_allclose(loaded.bse, fitted().bse, rtol=1e-5)


def test_the_bootstrap_refits_every_resample():
    draws = fitted().bootstrap(n=3)
    assert draws.failed == 0
    spread = float((draws.object_coords - fitted().object_coords).std())
    assert spread == pytest.approx(float(fitted().object_se.mean()), rel=0.5)


def test_too_few_iterations_are_reported():
    with pytest.warns(pa.ConvergenceWarning, match="short of an optimum"):
        assert not pa.fit(FORMULA, tasks(), maxiter=2, starts=1).converged


def test_the_default_penalty_holds_people_who_never_contradict_themselves():
    data, truth = planted.pairs(40, 8, geometry="vector", dim=0, tastes=1.0)
    first, second = np.triu_indices(8, 1)
    data.choice.values[:] = truth.tastes[:, first] > truth.tastes[:, second]
    result = pa.fit("choice ~ vector(dim=0) + (1 | person:object)", data)
    assert result.converged and 3 < result.random_sd["person:object"] < 8


def test_random_effects_of_zero_are_found():
    data = planted.pairs(150, 8, geometry="vector", dim=0)[0]
    result = pa.fit("choice ~ vector(dim=0) + (1 | person:object)", data)
    assert result.random_sd["person:object"] < 0.2 and np.isfinite(result.bse).all()
    assert result.converged and not result.checks


@pytest.mark.parametrize("terms", ["vector(dim=0)", "vector(dim=1) + persons(age)"])
def test_persons_without_answers_keep_their_prior(terms, tmp_path):
    data = tasks().isel(person=slice(40)).assign(age=("person", np.arange(40.0))).copy(deep=True)
    data.choice.values[0] = np.nan
    result = pa.fit(f"choice ~ {terms} + (1 | person:object)", data, starts=1)
    result.save(tmp_path / "fit.nc")
    assert_allclose(pa.load(tmp_path / "fit.nc").preferences, result.preferences, atol=1e-9)
    if "age" in terms:
        chances = result.predict(persons=pd.DataFrame({"age": [0.0, 30.0]}))
        assert_allclose(chances.sum("object"), 1)
    else:
        assert_allclose(result.preferences[0], result.thresholds, atol=1e-6)
