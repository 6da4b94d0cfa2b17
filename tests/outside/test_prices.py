"""Covariates of answers on real purchases, against R's survival and ordinal and PyPI's xlogit."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pickanystats as pa


@pytest.fixture(scope="module")
def yogurt(outside):
    return pa.best_worst(outside / "yogurt.csv")


def test_yogurt_as_a_conditional_logit(yogurt):
    result = pa.fit("choice ~ price + feat", yogurt, penalty=0)
    assert result.llf == pytest.approx(-2656.8879, abs=1e-3)
    assert_allclose(result.coefs, [-0.36658, 0.49143], rtol=1e-3)
    clustered = pa.fit("choice ~ price + feat", yogurt, penalty=0, cov_type="sandwich")
    assert_allclose(clustered.bse[["price", "feat"]], [0.05395, 0.19292], rtol=1e-3)
    dearer = yogurt.assign(price=yogurt.price * xr.where(yogurt.object == "yoplait", 1.1, 1))
    with pytest.warns(pa.DataWarning) as caught:
        errors, table = result.bse, result.shares(data=dearer)
    assert any("outside the fitted range" in str(each.message) for each in caught)
    assert "dependent_answers" in result.checks
    assert_allclose(errors[["price", "feat"]], [0.02437, 0.12006], rtol=1e-3)
    assert_allclose(table["before"], [0.40216, 0.02944, 0.22927, 0.33914], atol=5e-5)
    assert_allclose(table["share"], [0.44546, 0.03280, 0.25505, 0.26669], atol=5e-5)


def test_fishing_from_its_wide_table(outside):
    trips = pa.best_worst(outside / "fishing.csv", best="mode", varying=["price", "catch"])
    result = pa.fit("choice ~ price + catch", trips, penalty=0)
    assert result.llf == pytest.approx(-1230.7838, abs=1e-3)
    assert_allclose(result.coefs, [-0.024790, 0.37717], rtol=1e-3)
    result = pa.fit("choice ~ price + catch + income:object", trips, penalty=0)
    assert result.llf == pytest.approx(-1215.1376, abs=1e-3)
    assert_allclose(result.coefs[:2], [-0.025117, 0.35778], rtol=1e-3)
    slopes = result.coefs[[f"income:object[{mode}]" for mode in ("boat", "charter", "pier")]]
    assert_allclose(1000 * slopes, [0.08944, -0.03329, -0.12758], rtol=1e-3)
