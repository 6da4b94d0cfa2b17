"""Who is in each segment, and shares by group."""

from functools import cache

import numpy as np
import planted
import pytest
from scipy import special
from zoo import quiet_fit

import pickanystats as pa

CLASSES = {"geometry": "vector", "dim": 0, "shares": (0.6, 0.4)}
pytestmark = pytest.mark.filterwarnings("ignore:The segments are indistinct")


@cache
def blurred():
    """Return a fit with an entropy near 0.5, of many persons, and its planted truth."""
    data, truth = planted.picks(20_000, 10, **CLASSES, classes=1.15, seed=2)
    rng, second = np.random.default_rng(0), truth.segment == 1
    data = data.assign(
        age=("person", rng.normal(0.4 * second)),
        gender=("person", np.where(rng.random(20_000) < 0.3 + 0.3 * second, "F", "M")),
    )
    return pa.fit("choice ~ segments(2)", data, starts=1), truth


@cache
def small(terms):
    data, _ = planted.picks(500, 10, **CLASSES, classes=1.5, person_covariates=1, membership=[0, 1])
    data = data.assign(side=("person", np.where(data["z1"] > 0, "high", "low")))
    return quiet_fit(f"choice ~ {terms}", data, starts=2)


def test_the_profile_recovers_a_difference_that_assignment_shrinks():
    result = blurred()[0]
    table, segments = result.profile(["age", "gender"]), result.segments
    assert 0.4 < segments["entropy"] < 0.6
    assert table.index.tolist() == ["age", "gender[F]", "gender[M]"]
    assert table.columns.tolist() == [1, 2, "all", "pvalue"]
    np.testing.assert_allclose(table[[1, 2]], [[0, 0.4], [0.3, 0.6], [0.7, 0.4]], atol=0.03)
    np.testing.assert_allclose(table[[1, 2]] @ segments["share"].values, table["all"], atol=1e-3)
    assert np.ptp(result.data["age"].groupby(segments["assigned"]).mean().values) < 0.3
    assert (table["pvalue"] < 1e-10).all()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"weights": "weight", "weight_type": "survey"}])
def test_the_profile_rejects_noise_one_time_in_twenty_and_its_errors_are_right(options):
    rng, data = np.random.default_rng(0), blurred()[0].data.isel(person=slice(600))
    numbers = {f"x{k}": ("person", rng.normal(size=600)) for k in range(400)}
    factors = {
        f"f{k}": ("person", rng.choice(list("abc"), 600, p=[0.6, 0.35, 0.05])) for k in range(100)
    }
    data = data[["choice"]].assign(
        **numbers | factors, weight=("person", rng.lognormal(0, 0.6, 600))
    )
    table = quiet_fit("choice ~ segments(2)", data, starts=1, **options).profile(se=True)
    assert len(table) == 400 + 3 * 100 + (not options)
    assert 0.02 < (table["pvalue"].filter(regex=r"^x|\[a\]") < 0.05).mean() < 0.09
    assert 0.85 < (table[2] / table["se_2"]).filter(like="x").std() < 1.15


def test_the_profile_is_right_for_a_covariate_of_membership():
    layout = {"classes": 0.8, "person_covariates": 1, "membership": [0, 1.5], "seed": 2}
    data, truth = planted.picks(6000, 10, **CLASSES, **layout)
    result = pa.fit("choice ~ segments(2) + membership(z1)", data, starts=1)
    means = [data["z1"].values[truth.segment == segment].mean() for segment in (0, 1)]
    np.testing.assert_allclose(result.profile("z1").loc["z1", [1, 2]], means, atol=0.06)


def test_the_profile_names_what_it_leaves_out_and_what_it_cannot_do():
    result = small("segments(2)")
    with pytest.warns(pa.DataWarning, match="'z1' is missing for 5 persons"):
        table = result.profile(result.data["z1"].to_pandas().iloc[5:])
    assert table.loc["z1", "all"] == pytest.approx(float(result.data["z1"][5:].mean()))
    with pytest.raises(pa.DataError, match="Did you mean 'side'"):
        result.profile(["sid"])
    with pytest.raises(ValueError, match="needs segments"):
        small("1").profile()
    with pytest.raises(ValueError, match="needs segments"):
        small("1").shares(by="segment")


def test_shares_by_segment_are_the_classes_chances():
    result, truth = blurred()
    table, segments = result.shares(by="segment"), result.segments
    assert table.index.names == ["segment", "object"]
    intercepts, errors = (segments[name].values.ravel() for name in ("intercept", "intercept_se"))
    np.testing.assert_allclose(table["share"], special.expit(intercepts))
    np.testing.assert_allclose(table["upper"], special.expit(intercepts + 1.96 * errors), atol=1e-4)
    np.testing.assert_allclose(table["observed"], table["share"], atol=1e-3)
    true = special.expit(truth.thresholds + truth.class_effects).ravel()
    assert ((table["lower"] < true) & (true < table["upper"])).mean() > 0.8


@pytest.mark.parametrize("geometry", ["", "vector(dim=1) + "])
def test_the_segments_and_the_groups_add_up_to_all(geometry):
    result = small(f"{geometry}segments(2) + membership(side)")
    total = result.shares()["share"]
    np.testing.assert_allclose(total, result.data["choice"].mean("person"), atol=0.01)
    sizes = {"segment": result.segments["share"].to_pandas()}
    sizes["side"] = result.data["side"].to_pandas().value_counts(normalize=True)
    for by, size in sizes.items():
        parts = result.shares(by=by)["share"].mul(size, level=0).groupby("object").sum()
        np.testing.assert_allclose(parts[total.index], total, atol=2e-3)


def test_shares_by_a_variable_stand_beside_its_answers(recwarn):
    result = small("segments(2) + membership(side)")
    table = result.shares(by="side")
    assert not recwarn
    assert table.index.names == ["side", "object"]
    plain = result.data["choice"].groupby(result.data["side"]).mean().values.ravel()
    np.testing.assert_allclose(table["observed"], plain)
    means = result.predict().groupby(result.data["side"]).mean().values.ravel()
    np.testing.assert_allclose(table["share"], means)
    assert ((table["lower"] < table["share"]) & (table["share"] < table["upper"])).all()


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [planted.picks, planted.ratings, planted.best_worst])
def test_a_warning_names_the_groups_that_the_model_misses(simulate, recwarn):
    data, truth = simulate(300, 6, **CLASSES, classes=1.0)
    data = data.assign(real=("person", truth.segment), noise=("person", np.arange(300) % 3))
    formula = f"{'rating' if 'rating' in data else 'choice'} ~ 1"
    result = quiet_fit(formula, data, cov_type="sandwich")
    result.shares(by="noise")
    assert not [each for each in recwarn if "misses how" in str(each.message)]
    with pytest.warns(pa.DataWarning, match="misses how the groups '0', '1' of 'real'"):
        result.shares(by="real")


@pytest.mark.slow
def test_groups_take_covariates_of_the_answers_and_their_changes():
    data = small("1").data
    price = np.random.default_rng(0).uniform(1, 2, data["choice"].shape)
    data = data.assign(price=(("person", "object"), price - 0.2 * data["choice"].values))
    result = quiet_fit("choice ~ segments(2) + price + membership(side)", data, starts=2)
    dearer = data.assign(price=data["price"].clip(min=1.2))
    total = result.shares(data=dearer)
    sizes = {"segment": result.segments["share"].to_pandas()}
    sizes["side"] = data["side"].to_pandas().value_counts(normalize=True)
    for by, size in sizes.items():
        table = result.shares(by=by, data=dearer)[["share", "change"]]
        parts = table.mul(size, axis=0, level=0).groupby("object").sum().loc[total.index]
        np.testing.assert_allclose(parts, total[["share", "change"]], atol=5e-3)
        assert (table["change"] < 0).all()


def test_a_unanimous_segment_gets_wilsons_interval_and_not_one_from_0_to_1():
    rng = np.random.default_rng(0)
    chances = np.repeat([[0.95] * 6 + [0.6], [0.05] * 6 + [0]], [100, 50], axis=0)
    result = pa.fit("choice ~ segments(2)", pa.pick_any(1 * (rng.random((150, 7)) < chances)))
    never = result.shares(by="segment").iloc[-1]
    assert never["upper"] == pytest.approx(1.96**2 / (50 + 1.96**2), rel=0.2)
