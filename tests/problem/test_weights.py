"""Weights that would make standard errors mean something else than they seem to."""

import numpy as np
import pytest

import pickanystats as pa

FORMULA = "choice ~ vector(dim=0)"
DRINKS = pa.datasets.load_soft_drinks()


def weighted(weights, data=DRINKS):
    return data.assign(w=("person", weights))


@pytest.mark.parametrize("objects", [2, 11])
def test_population_weights_are_not_taken_for_counts_in_silence(objects):
    data = weighted(np.random.default_rng(0).integers(500, 5000, 45)).isel(object=slice(objects))
    with pytest.warns(pa.DataWarning, match="weight_type='survey'"):
        assert "population_weights" in pa.fit(FORMULA, data, weights="w").checks
    for said in ("frequency", "survey"):
        assert not pa.fit(FORMULA, data, weights="w", weight_type=said).checks


@pytest.mark.parametrize(("objects", "times"), [(3, 1000), (11, 1)])
def test_counts_of_patterns_get_no_warning(objects, times):
    data = DRINKS.isel(object=slice(objects))
    _, first, counts = np.unique(data["choice"], axis=0, return_index=True, return_counts=True)
    assert not pa.fit(
        FORMULA, weighted(times * counts, data.isel(person=first)), weights="w"
    ).checks


@pytest.mark.parametrize("scale", [1e307, 1e-307])
def test_the_scale_of_survey_weights_is_nothing_to_the_fit(scale):
    weights, options = np.linspace(0.5, 1.5, 45), {"weights": "w", "weight_type": "survey"}
    plain, scaled = (pa.fit(FORMULA, weighted(weights * by), **options) for by in (1, scale))
    np.testing.assert_allclose(scaled.conf_int(), plain.conf_int(), atol=1e-6)


def test_frequencies_beyond_any_count_are_refused():
    with pytest.raises(pa.DataError, match="no count of persons"):
        pa.fit(FORMULA, weighted(np.full(45, 1e307)), weights="w")


@pytest.mark.filterwarnings("ignore:Of those asked")
@pytest.mark.parametrize("weights", [[2.5], [1e6] + [1.0] * 44])
def test_survey_weights_need_several_persons(weights):
    data = weighted(weights, DRINKS.isel(person=slice(len(weights))))
    with pytest.warns(pa.DataWarning, match="effective number of persons is 1\\."):
        pa.fit(FORMULA, data, weights="w", weight_type="survey")


def test_millions_of_persons_are_not_simulated_or_dealt_one_by_one():
    data = weighted(np.full(45, 200_000_000))
    options = {"weights": "w", "weight_type": "frequency"}
    small = pa.fit("choice ~ vector(dim=0, threshold='common')", data, **options)
    with pytest.raises(pa.DataError, match="Leave out bootstrap="):
        pa.anova(small, pa.fit(FORMULA, data, **options), bootstrap=2)
    with pytest.raises(pa.DataError, match="too many to deal"):
        pa.cross_validate([FORMULA], data, conditional=True, **options)
