"""A random slope, defined outside the package. docs/structure.md explains each step."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa
from pickanystats.model import terms
from pickanystats.model.blocks import Block, Entry, Ridge
from pickanystats.model.constraints import Free
from pickanystats.model.prior import Latent
from pickanystats.model.term import Term

PLANTED_SD = 0.9


class RandomSlope(Term):
    """η + s_i × sugar_j, where each person's slope s is normal about zero."""

    written, meaning = "0 + sugar | person", "each person's own slope on sugar"
    object_variables = ("sugar",)

    def blocks(self):
        entry = Entry("random_sd", "random_sd[sugar]", lambda p: abs(p["slope_sd"]))
        yield Block(Free("slope_sd", (1,)), ridge=Ridge(), entries=[entry])

    def latent(self):
        return Latent(1, "slope_sd")

    def apply(self, eta, points, parameters):
        sugar, own = parameters["object_sugar"], self.axes.start

        def pullback(by_eta, gradient, by_points):
            by_points[..., own] += np.tensordot(sugar, by_eta, 1)
            return by_eta

        return eta + np.multiply.outer(sugar, points[..., own]), pullback

    def start(self):
        return {"slope_sd": np.full(1, 0.5)}

    def notes(self):
        yield "Persons differ in how much they care for sugar."


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(terms, "TERMS", [*terms.TERMS, RandomSlope])


def simulated(response):
    """Return picks or rankings by persons who differ in one dimension, and in their slope."""
    rng = np.random.default_rng(0)
    sugar, loadings = np.linspace(-1.5, 1.5, 8), np.array([1, -1, -1, 1, 1, -1, -1, 1])
    slopes = rng.normal(0, PLANTED_SD, 800)
    eta = np.outer(rng.normal(size=800), loadings) + np.outer(slopes, sugar) - 0.3 * sugar
    if response == "choice":
        table = pd.DataFrame(1 * (rng.logistic(size=eta.shape) < eta))
        data = pa.pick_any(table.add_prefix("drink"))
    else:
        ranks = 1 + (-eta - rng.gumbel(size=eta.shape)).argsort(axis=1).argsort(axis=1)
        data = pa.rankings(pd.DataFrame(ranks).add_prefix("drink"))
    return data.assign(sugar=("object", sugar)).assign_attrs(simulated=True), slopes


@pytest.mark.slow
@pytest.mark.parametrize("response", ["choice", "ranking"])
def test_a_random_slope_is_recovered_and_has_every_result(response, tmp_path):
    data, slopes = simulated(response)
    result = pa.fit(f"{response} ~ vector(dim=1) + (0 + sugar | person)", data)
    sd, error = result.params["random_sd[sugar]"], result.bse["random_sd[sugar]"]
    assert result.converged
    assert 0 < error < 0.15
    assert abs(sd - PLANTED_SD) < 2.5 * error
    assert "care for sugar" in str(result.summary())

    sweet_tooth = result.preferences[:, -1] - result.preferences[:, 0]
    assert np.corrcoef(sweet_tooth, slopes)[0, 1] > 0.6
    xr.testing.assert_allclose(result.predict(data=data), result.predict(), atol=0.01)

    result.save(tmp_path / "fit.nc")
    loaded = pa.load(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(loaded.bse, result.bse, rtol=1e-4)
    xr.testing.assert_allclose(loaded.predict(), result.predict())


def test_without_a_map_it_adds_one_parameter_and_serves_new_objects():
    data, _ = simulated("choice")
    plain = pa.fit("choice ~ vector(dim=0) + objects(sugar)", data)
    sloped = pa.fit("choice ~ vector(dim=0) + objects(sugar) + (0 + sugar | person)", data)
    assert sloped.df_model == plain.df_model + 1
    twin = pd.DataFrame({"sugar": data.sugar[:1]}, ["twin"])
    np.testing.assert_allclose(sloped.predict(objects=twin)[:, 0], sloped.predict()[:, 0])


def test_its_variable_must_be_in_the_data():
    data, _ = simulated("choice")
    with pytest.raises(pa.DataError, match="needs the variable 'sugar' for each object"):
        pa.fit("choice ~ vector(dim=1) + (0 + sugar | person)", data.drop_vars("sugar"))
