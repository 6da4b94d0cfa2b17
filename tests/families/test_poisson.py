"""A family for counts, defined outside the package. docs/structure.md explains each step."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import pickanystats as pa
from pickanystats.families import registry
from pickanystats.families.family import Family, Words

pytestmark = pytest.mark.slow


class Counts(Family):
    """How often a person bought each object: Poisson, with mean exp(η)."""

    words = Words("counts", "Expected count", "mean count")

    @classmethod
    def accepts(cls, response, spec):
        return response.name == "count"

    def log_prob(self, contrasts, cells, parameters):
        count, mean = cells.value[:, None], np.exp(contrasts)
        log_prob = count * contrasts - mean - special.gammaln(count + 1)
        return log_prob, lambda weights, gradient: weights * (count - mean)

    def linear_summary(self, design):
        logs = replace(design.answers, value=np.log(design.answers.value + 0.5))
        return super().linear_summary(replace(design, answers=logs))

    def expected(self, predictor, questions):
        return np.exp(predictor.eta[questions.object])

    def draw(self, predictor, questions, rng):
        return rng.poisson(self.expected(predictor, questions)).astype(float)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "FAMILIES", [*registry.FAMILIES, Counts])


def simulated(geometry):
    """Return counts by two segments of persons, and the objects' planted places."""
    rng = np.random.default_rng(0)
    angles, age = np.linspace(0, 2 * np.pi, 10, endpoint=False), rng.normal(size=200)
    places = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.5, 1, (10, 1))
    persons = 0.5 * rng.normal(size=(200, 2)) + np.outer(age, [0, 0.3])
    persons[:, 0] += np.resize([-0.9, 0.9], 200)
    eta = 0.5 + persons @ places.T
    if geometry == "unfold":
        eta = 2 - ((persons[:, None] - places) ** 2).sum(axis=2)
    variables = {
        "count": (("person", "object"), rng.poisson(np.exp(eta))),
        "sweet": ("object", places[:, 0]),
        "strong": ("object", places[:, 1]),
        "age": ("person", age),
    }
    return xr.Dataset(variables, {"object": list("abcdefghij")}, {"simulated": True}), places


@pytest.mark.parametrize("geometry", ["unfold", "vector"])
@pytest.mark.parametrize("method", ["marginal", "joint"])
def test_counts_recover_a_planted_map_and_have_every_result(geometry, method):
    data, places = simulated(geometry)
    result = pa.fit(f"count ~ {geometry}(dim=2)", data, method=method)
    assert result.converged
    assert pa.procrustes(result, pd.DataFrame(places, data["object"])).correlations.min() > 0.97
    assert "model of counts in 2 dimensions" in str(result.summary())
    np.testing.assert_allclose(result.predict().mean("person"), data["count"].mean("person"), 0.05)
    np.testing.assert_allclose(result.simulate()["count"].mean(), data["count"].mean(), 0.2)
    assert result.shares()["share"].sum() == pytest.approx(1)
    assert set("abcdefghij") <= {text.get_text() for text in result.plot().texts}
    assert result.plot("curves").get_ylabel() == "Expected count"


@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_counts_take_covariates_and_segments(geometry):
    data, _ = simulated(geometry)
    terms = "objects(sweet + strong) + persons(age) + segments(2)"
    result = pa.fit(f"count ~ {geometry}(dim=2) + {terms}", data, starts=3)
    np.testing.assert_allclose(result.segments["share"], 0.5, atol=0.1)
    assert result.wald_test("person_dim1:age = 0, person_dim2:age = 0").pvalue < 0.001
    twin = pd.DataFrame({"sweet": data.sweet[:1], "strong": data.strong[:1]}, ["twin"])
    np.testing.assert_allclose(result.predict(objects=twin)[:, 0], result.predict()[:, 0])


def test_counts_without_a_map_are_a_poisson_regression():
    data, _ = simulated("vector")
    result = pa.fit("count ~ vector(dim=0)", data, penalty=0)
    np.testing.assert_allclose(np.exp(result.thresholds), data["count"].mean("person"), rtol=1e-4)
    np.testing.assert_allclose(result.bse, data["count"].sum("person") ** -0.5, rtol=1e-3)
