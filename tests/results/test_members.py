import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
import zoo
from expected import expects
from numpy.testing import assert_allclose

import pickanystats as pa

MEMBERS = [name for name in dir(pa.Results) if isinstance(getattr(pa.Results, name), property)]
RIGID = [name for name in zoo.MODELS if "flat" not in name and "salience" not in name]


@pytest.mark.slow
@pytest.mark.parametrize("name", zoo.MODELS)
@expects("dependent_answers", "undetermined")
def test_members_are_labelled_and_are_copies(name):
    result, data = zoo.fitted(name), zoo.call(name)[1]
    before = result.predict(), result.params.copy()
    for member in MEMBERS:
        value = getattr(result, member)
        if isinstance(value, xr.DataArray):
            for role in {"person", "object"} & set(value.dims):
                assert value[role].values.tolist() == data[role].values.tolist(), member
            kept = value.copy()
            value.values[...] = 99
            xr.testing.assert_identical(getattr(result, member), kept)
    params = result.params
    params[:] = 99
    result.data[zoo.response_of(data)].values[...] = 99
    xr.testing.assert_identical(result.predict(), before[0])
    pd.testing.assert_series_equal(result.params, before[1])
    xr.testing.assert_identical(result.data, data)
    xr.testing.assert_identical(data, zoo.sample.__wrapped__(zoo.MODELS[name][0])[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", zoo.MODELS)
def test_errors_agree_with_the_covariance(name):
    result = zoo.fitted(name)
    assert result.params.index.is_unique
    assert_allclose(np.diag(result.cov_params()), result.bse**2, atol=1e-9)
    assert result.bse.isna().all() == (name == "picks_separated")


@expects("unexplained_objects")
def test_without_a_map_picks_are_a_logistic_regression():
    data = zoo.sample("picks")[0]
    result = pa.fit("choice ~ vector(dim=0) + objects(x1 + x2)", data, penalty=0, weights="count")
    long = data[["choice", "x1", "x2", "count"]].to_dataframe().dropna()
    long = long.loc[long.index.repeat(long["count"])]
    peer = sm.Logit(long["choice"].to_numpy(), sm.add_constant(long[["x1", "x2"]].to_numpy()))
    peer = peer.fit(disp=0)
    for member in ("llf", "aic", "bic", "nobs", "df_resid", "params", "bse", "tvalues", "pvalues"):
        assert_allclose(getattr(result, member), getattr(peer, member), rtol=1e-3, err_msg=member)
    assert_allclose(result.conf_int(0.1), peer.conf_int(0.1), atol=1e-4)
    ours, theirs = result.t_test("threshold:x1 - threshold:x2 = 1"), peer.t_test("x1 - x2 = 1")
    assert_allclose(ours.summary_frame(), theirs.summary_frame(), atol=1e-3)
    ours, theirs = (fit.wald_test(np.eye(3)[1:], scalar=True) for fit in (result, peer))
    assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue], rtol=5e-3)


def test_a_hypothesis_that_follows_from_the_others_adds_no_degree_of_freedom():
    result = zoo.fitted("pairs_flat")
    assert result.wald_test(np.eye(6)).df_denom == 5
    with pytest.raises(pa.FormulaError, match=r"threshold\[o1\]"):
        result.t_test("nothing = 0")


def test_fit_statistics():
    result = zoo.fitted("picks_vector")
    answers, chances = result.data.choice.values, result.predict().values
    seen = ~np.isnan(answers)
    y, p = answers[seen], chances[seen]
    overall = result.fit_statistics().iloc[0]
    assert overall["ssq"] == pytest.approx(((y - p) ** 2).sum())
    assert overall["matching"] == pytest.approx((y == (p > 0.5)).mean())
    assert overall["point_biserial"] == pytest.approx(np.corrcoef(y, p)[0, 1])
    assert overall["phi"] == pytest.approx(np.corrcoef(y, p > 0.5)[0, 1])
    assert result.fit_statistics("person")["llf"].sum() == pytest.approx(result.llf)
    assert result.fit_statistics("object")["nobs"].tolist() == seen.sum(axis=0).tolist()
    rated, paired = zoo.fitted("ratings_vector"), zoo.fitted("pairs_joint")
    errors = ((rated.data.rating - rated.predict()) ** 2).mean("person") ** 0.5
    assert_allclose(rated.fit_statistics("object")["rmse"], errors)
    assert paired.fit_statistics("object")["llf"].sum() == pytest.approx(2 * paired.llf)


def test_an_estimated_distribution_is_shown_on_the_reported_axes():
    result = zoo.fitted("picks_empirical")
    mirrored = result.rotate(target=-result.object_coords)
    assert_allclose(mirrored.latent.mass, result.latent.mass[::-1])
    assert_allclose(mirrored.params.filter(like="mass"), mirrored.latent.mass)
    place, mass = result.latent.place[:, 0].values, result.latent.mass.values
    assert mass @ place**2 == pytest.approx(result.person_cov.item())


@pytest.mark.slow
@expects("dependent_answers", "undetermined")
@pytest.mark.parametrize("name", RIGID)
def test_a_rotation_turns_every_member_and_no_prediction(name):
    result = zoo.fitted(name)
    dim = result.object_coords.sizes["dim"]
    turn = np.array([[0.6, -0.8], [0.8, 0.6]]) if dim == 2 else -np.eye(1)
    rotated = result.rotate(target=result.object_coords.to_pandas() @ turn)
    assert_allclose(rotated.predict(), result.predict(), atol=1e-10)
    for member in ("object_coords", "person_coords", "object_coefs", "person_coefs"):
        if (before := getattr(result, member)) is not None:
            assert_allclose(getattr(rotated, member), before.values @ turn, atol=1e-6)
    for member in ("object_cov", "posterior_cov", "person_cov"):
        if (before := getattr(result, member)) is not None:
            assert_allclose(getattr(rotated, member), turn.T @ before.values @ turn, atol=1e-6)
    if "dim2:x1" in result.params:
        pair = (["dim1:x1", "dim2:x1"],) * 2
        expected = turn.T @ result.cov_params().loc[pair].to_numpy() @ turn
        assert_allclose(rotated.cov_params().loc[pair], expected, atol=1e-6)


def test_varimax_and_principal_axes():
    result = zoo.fitted("picks_vector")
    points = result.object_coords.values
    angles = np.linspace(0, np.pi / 2, 2000)
    turns = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]).T
    best = ((points @ turns) ** 2).var(axis=1).sum(axis=1).max()
    found = (result.rotate("varimax").object_coords.values ** 2).var(axis=0).sum()
    assert found == pytest.approx(best, rel=1e-5)
    spread = np.cov(zoo.fitted("picks_unfold").rotate(which="persons").person_coords.T)
    assert abs(spread[0, 1]) < 1e-10 and spread[0, 0] > spread[1, 1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("picks_joint_salience", {}, "salience="),
        ("picks_flat", {}, "no map"),
        ("picks_vector", {"method": "promax"}, "'varimax'"),
        ("picks_vector", {"method": "varimax", "target": {"o1": [0, 1]}}, "not both"),
        ("picks_vector", {"target": {"other": [0, 1]}}, "shares 0 labels"),
    ],
)
def test_rotations_that_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        zoo.fitted(name).rotate(**options)


def test_properties_are_regressions_on_the_map():
    result = zoo.fitted("picks_vector")
    points = result.object_coords.to_pandas()
    noise = pd.Series(np.random.default_rng(0).normal(size=7), points.index)
    table = pd.DataFrame({"exact": points @ [3, -4], "noise": noise}).iloc[::-1]
    found, peer = result.fit_properties(table), sm.OLS(noise, sm.add_constant(points)).fit()
    assert_allclose(found.loc["exact", ["dim1", "dim2", "r2"]], [0.6, -0.8, 1])
    assert found.loc["exact", "pvalue"] < 0.005
    assert found.loc["noise", "r2"] == pytest.approx(peer.rsquared)
    assert found.loc["noise", "corr_dim2"] == pytest.approx(noise.corr(points[2]))
    assert found.loc["noise", "pvalue"] == pytest.approx(peer.f_pvalue, abs=0.15)
    with pytest.raises(pa.DataError, match="'o7'"):
        result.fit_properties(table.iloc[1:])
    with pytest.warns(pa.DataWarning, match="'kind'"):
        result.fit_properties()
