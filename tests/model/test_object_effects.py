"""``(1 | object)``, on simulated data."""

import warnings

import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
import zoo
from expected import expects
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

pytestmark = pytest.mark.slow

TERMS = "objects(x1 + x2) + (1 | object)"
NEW = pd.DataFrame({"x1": [0.3], "x2": [-0.2]}, ["new"])


def population(
    geometry="vector", dim=2, object_effects=(0.6, 0.5), n_persons=400, n_objects=24, seed=0
):
    layout = {"geometry": geometry, "dim": dim, "object_effects": object_effects, "seed": seed}
    return planted.picks(n_persons, n_objects, spread=1.0, object_covariates=2, **layout)


def residual_sd(values, truth):
    rows = sm.add_constant(truth.object_covariates)
    return (values - rows @ np.linalg.lstsq(rows, values)[0]).std()


@pytest.mark.parametrize(("geometry", "dim"), [("vector", 2), ("unfold", 1)])
def test_planted_deviations_and_places_are_recovered(geometry, dim):
    data, truth = population(geometry, dim)
    result = pa.fit(f"choice ~ {geometry}(dim={dim}) + {TERMS}", data, starts=1)
    expected = [residual_sd(truth.thresholds, truth), residual_sd(truth.objects, truth)]
    assert_allclose(result.random_sd[["object", "object place"]], expected, rtol=0.2)
    assert planted.distance_correlation(result.object_coords, truth.objects) > 0.95
    assert np.corrcoef(result.thresholds, truth.thresholds)[0, 1] > 0.9
    assert result.converged


def test_deviations_of_zero_are_found_without_a_warning():
    data = population(object_effects=(0, 0), n_objects=14)[0]
    result = pa.fit(f"choice ~ vector(dim=2) + {TERMS}", data)
    assert (result.random_sd < 0.12).all() and np.isfinite(result.bse).all()
    assert result.converged and not result.checks
    tied = pa.fit("choice ~ vector(dim=2) + objects(x1 + x2)", data)
    assert result.df_model == tied.df_model + 2
    assert result.llf == pytest.approx(tied.llf, abs=1)


def test_a_weak_dimension_keeps_its_errors_where_only_reml_finds_a_deviation():
    data = population(object_effects=(0, 0), n_persons=200, n_objects=9, seed=7)[0]
    result = pa.fit(f"choice ~ vector(dim=2) + {TERMS}", data, starts=2)
    assert np.isfinite(result.bse).all() and not result.checks


def test_without_a_map_the_likelihood_is_that_of_quadrature_over_each_object():
    data, truth = population(dim=0, n_persons=150, n_objects=12)
    result = pa.fit(f"choice ~ vector(dim=0) + {TERMS}", data, penalty=0)
    means = sm.add_constant(truth.object_covariates) @ result.threshold_coefs.values
    scores = special.ndtri((np.arange(4000) + 0.5) / 4000)
    eta, count = means + result.random_sd["object"] * scores[:, None], data.choice.values.sum(0)
    given = count * special.log_expit(eta) + (150 - count) * special.log_expit(-eta)
    assert result.llf == pytest.approx(special.logsumexp(given, 0, 1 / 4000).sum(), abs=0.03)
    assert result.df_model == 4


def test_with_many_persons_the_effects_are_tested_as_in_a_regression_on_the_objects():
    data, truth = population(dim=0, n_persons=20_000, n_objects=9)
    result = pa.fit(f"choice ~ vector(dim=0) + {TERMS}", data, penalty=0)
    logits = special.logit(data.choice.values.mean(axis=0))
    peer = sm.OLS(logits, sm.add_constant(truth.object_covariates)).fit()
    assert_allclose(result.conf_int().iloc[:3], peer.conf_int(), atol=0.01)
    assert_allclose(result.pvalues.iloc[:3], peer.pvalues, atol=0.005)
    ours = result.wald_test("threshold:x1 = 0, threshold:x2 = 0")
    assert (ours.df_denom, ours.pvalue) == (6, pytest.approx(peer.f_pvalue, abs=0.005))
    prediction = peer.get_prediction([[1, *NEW.iloc[0]]]).conf_int(obs=True)[0]
    found = result.shares(objects=NEW).loc["new", ["lower", "upper"]]
    assert_allclose(found, special.expit(prediction), atol=0.005)


def test_the_likelihood_stays_bounded_as_the_effects_on_places_vanish():
    data, truth = population(n_persons=200, n_objects=12)
    bare = pa.fit("choice ~ vector(dim=2) + (1 | object)", data)
    # A covariate at right angles to all that was estimated has no effect at all.
    known = np.column_stack([np.ones(12), bare.object_coords, bare.thresholds])
    idle, useful = truth.object_covariates.T
    idle = idle - known @ np.linalg.lstsq(known, idle)[0]
    gains = [
        pa.fit(
            "choice ~ vector(dim=2) + objects(x) + (1 | object)",
            data.assign(x=("object", idle + size * useful)),
        ).llf
        - bare.llf
        for size in (0.1, 1e-3, 0)
    ]
    assert_allclose(gains[1:], 0, atol=0.1)
    assert -0.1 < gains[0] < 1.5


def test_order_and_units_change_nothing():
    data, rng = population(n_persons=150, n_objects=10)[0], np.random.default_rng(0)
    other = data.isel({axis: rng.permutation(size) for axis, size in data.sizes.items()})
    other["x1"] = 100 * other.x1 + 7
    one, two = (pa.fit(f"choice ~ vector(dim=2) + {TERMS}", each) for each in (data, other))
    assert one.llf == pytest.approx(two.llf, abs=0.02)
    assert_allclose(one.random_sd, two.random_sd, atol=0.005)
    assert abs(one.object_coords - two.object_coords).max() < 0.01


@expects("misfit_shares")
def test_a_share_from_covariates_alone_warns_only_where_the_data_reject_them():
    formula = "choice ~ vector(dim=1) + objects(x1 + x2)"
    exact, loose = (population(dim=1, object_effects=(sd, sd), n_objects=10)[0] for sd in (0, 0.5))
    with pytest.warns(pa.DataWarning, match=r"whole truth.*Add \(1 \| object\)"):
        narrow = pa.fit(formula, loose).shares(objects=NEW).loc["new"]
    fits = pa.fit(formula, exact), pa.fit(f"{formula} + (1 | object)", loose)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        wide = [fit.shares(objects=NEW).loc["new"] for fit in fits][1]
    assert wide.upper - wide.lower > 4 * (narrow.upper - narrow.lower)


def test_the_bootstrap_counts_the_objects_as_a_sample():
    result = zoo.fitted("picks_departures")
    drawn = result.bootstrap(30, seed=0).object_coefs.sel(term="x1").std("draw")
    assert_allclose(drawn, result.bse[["dim1:x1", "dim2:x1"]], rtol=0.5)


def test_departures_are_refused_where_the_covariates_leave_none():
    data = zoo.sample("picks")[0].isel(object=[0, 1, 2])
    with pytest.raises(pa.DataError, match="nothing is left for"):
        pa.fit(f"choice ~ vector(dim=0) + {TERMS}", data)
