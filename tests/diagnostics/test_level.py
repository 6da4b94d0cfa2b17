import numpy as np
import planted
import pytest
import zoo

import pickanystats as pa
from pickanystats.diagnostics.random_intercept import random_intercept_checks
from pickanystats.results.results import fit_of


def advice(data, terms, **options):
    result = zoo.quiet_fit(f"{zoo.response_of(data)} ~ {terms}", data, **options)
    return [finding.message for finding in random_intercept_checks(fit_of(result))]


def with_level(simulate):
    """Simulate one dimension of taste, and one on which all objects are the same."""
    objects = np.column_stack([np.linspace(-1.5, 1.5, 10), np.full(10, 1.2)])
    return simulate(250, 10, geometry="vector", objects=objects)[0]


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [planted.picks, planted.ratings])
def test_a_planted_level_is_advised_until_it_is_fitted(simulate):
    data = with_level(simulate)
    result = pa.fit(f"{zoo.response_of(data)} ~ vector(dim=2)", data)
    assert "how favourably" in result.checks["level_on_map"]
    assert not advice(data, "vector(dim=1) + (1 | person)")


def test_the_advice_does_not_depend_on_order_or_seed():
    data, rng = with_level(planted.picks), np.random.default_rng(0)
    shuffled = data.isel(person=rng.permutation(250), object=rng.permutation(10))
    assert advice(data, "vector(dim=2)") == advice(shuffled, "vector(dim=2)", seed=3) != []


@pytest.mark.parametrize("options", [{"method": "joint"}, {"latent": "empirical"}])
def test_a_level_is_not_advised_where_it_would_be_refused(options):
    assert not advice(with_level(planted.picks), "vector(dim=2)", starts=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_maps_of_taste_alone_pass(geometry):
    for seed in range(4):
        data = planted.picks(200, 8, geometry=geometry, seed=seed)[0]
        assert not advice(data, f"{geometry}(dim=2)", starts=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "fires"), [(pa.datasets.load_coffee, True), (pa.datasets.load_soft_drinks, False)]
)
@pytest.mark.parametrize("geometry", ["vector", "unfold"])
def test_bundled_data(load, fires, geometry):
    assert bool(advice(load(), f"{geometry}(dim=2)", starts=1)) == fires
