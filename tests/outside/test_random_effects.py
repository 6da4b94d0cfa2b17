"""Random effects without a map, against `glmer` of R's lme4 1.1.31."""

import pytest
from numpy.testing import assert_allclose

import pickanystats as pa


def glmer(terms, data):
    return pa.fit(f"choice ~ vector(dim=0) + {terms}", data, penalty=0)


@pytest.mark.parametrize(
    ("name", "llf", "sd", "df_model"),
    [("lsat6", -2466.938, 0.755, 6), ("vacmot", -10314.055, 0.904, 21)],
)
def test_a_level(outside, name, llf, sd, df_model):
    result = glmer("(1 | person)", pa.pick_any(outside / f"{name}.csv", person="person"))
    assert (result.llf, result.df_model) == (pytest.approx(llf, abs=0.01), df_model)
    assert result.random_sd["person"] == pytest.approx(sd, abs=0.002)


def test_departures():
    result = glmer("objects(cola + diet) + (1 | object)", pa.datasets.load_soft_drinks())
    assert result.llf == pytest.approx(-317.50, abs=0.1)
    assert result.random_sd["object"] == pytest.approx(0.559, abs=0.01)
    assert_allclose(result.threshold_coefs, [-0.476, 0.245, -0.445], atol=0.01)


def test_both_crossed(outside):
    data = pa.pick_any(outside / "cars_attractive.csv", person="person")
    result = glmer("(1 | person) + (1 | object)", data)
    # lme4 takes Laplace's approximation for the persons too, which lowers its likelihood.
    assert result.llf == pytest.approx(-608.66, abs=1.5)
    assert_allclose(result.random_sd[["person", "object"]], [0.98, 1.07], atol=0.03)
    assert result.params["threshold:Intercept"] == pytest.approx(-0.844, abs=0.01)
