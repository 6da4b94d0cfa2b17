"""``(1 | person:object)``, on simulated data."""

import numpy as np
import planted
import pytest
import zoo
from expected import expects
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

TASTES = "(1 | person:object)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("simulate", "geometry", "persons"),
    [(planted.pairs, "unfold", 200), (planted.best_worst, "vector", 700)],
)
def test_planted_tastes_and_map_are_recovered(simulate, geometry, persons):
    data, truth = simulate(persons, 8, geometry=geometry, dim=1, spread=1.6, tastes=1.0)
    result = pa.fit(f"choice ~ {geometry}(dim=1) + {TASTES}", data, starts=1)
    assert result.random_sd["person:object"] == pytest.approx(1.0, abs=0.15)
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.97
    own = result.preferences - result.utilities
    assert np.corrcoef((own - own.mean("person")).values.flat, truth.tastes.flat)[0, 1] > 0.5


@pytest.mark.slow
def test_the_likelihood_and_the_predictions_are_those_of_plain_monte_carlo():
    data = planted.pairs(40, 4, geometry="vector", dim=0, tastes=1.5)[0]
    result = pa.fit(f"choice ~ vector(dim=0) + {TASTES}", data)
    eta = np.random.default_rng(0).normal(
        result.thresholds.values, result.random_sd["person:object"], (100_000, 4)
    )
    first, second = np.triu_indices(4, 1)
    gaps, wins = eta[:, first] - eta[:, second], data.choice.values
    given = np.exp(wins @ special.log_expit(gaps).T + (1 - wins) @ special.log_expit(-gaps).T)
    assert result.llf == pytest.approx(np.log(given.mean(axis=1)).sum(), abs=0.2)
    posterior = given / given.sum(axis=1, keepdims=True)
    assert_allclose(result.predict(), posterior @ special.expit(gaps), atol=0.02)
    assert_allclose(result.preferences, posterior @ eta, atol=0.1)
    shares = result.shares(by="person")["share"].to_numpy().reshape(40, 4)
    assert_allclose(shares, posterior @ special.softmax(eta, axis=1), atol=0.02)


def test_tastes_of_zero_are_found_without_a_warning():
    data = planted.pairs(200, 6, geometry="vector", dim=0)[0]
    result = pa.fit(f"choice ~ vector(dim=0) + {TASTES}", data)
    assert result.random_sd["person:object"] < 0.25 and np.isfinite(result.bse).all()
    assert result.converged and not result.checks


@pytest.mark.slow
@expects("integration_error")
def test_the_default_penalty_holds_people_who_never_contradict_themselves():
    data, truth = planted.pairs(60, 5, geometry="vector", dim=0, tastes=1.0)
    first, second = np.triu_indices(5, 1)
    data.choice.values[:] = truth.tastes[:, first] > truth.tastes[:, second]
    result = pa.fit(f"choice ~ vector(dim=0) + {TASTES}", data)
    assert result.converged and 2 < result.random_sd["person:object"] < 10


@pytest.mark.parametrize("kind", ["picks", "ratings"])
def test_tastes_are_refused_where_they_are_the_error(kind):
    data = zoo.sample(kind)[0]
    with pytest.raises((pa.FormulaError, pa.DataError), match=r"\(1 \| person:object\).*error"):
        pa.fit(f"{zoo.response_of(data)} ~ vector(dim=1) + {TASTES}", data)


def test_the_best_and_the_worst_of_one_task_cannot_show_tastes():
    with pytest.raises(pa.DataError, match="met any object twice"):
        pa.fit(f"choice ~ vector(dim=0) + {TASTES}", planted.best_worst(40, 5, tasks=1)[0])


def test_tastes_are_refused_where_the_map_holds_them_all():
    with pytest.raises(pa.DataError, match="Use dim=4 or fewer"):
        pa.fit(f"choice ~ vector(dim=5) + {TASTES}", zoo.sample("pairs")[0])
