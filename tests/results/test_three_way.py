"""Every member of the results of three-way picks is right, or refuses by name."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from expected import expects
from planted_three_way import Market
from scipy import special

import pickanystats as pa
from pickanystats.results.three_way import ThreeWayResults

WORDS = Market.drawn(0, 5, 7, 1, (0.8, 1.0)).attributes(150, habit_sd=0.5)
OCCASIONS = Market.drawn(1, 5, 3, 2, (1.0, 0.6), -0.3).occasions(150, "vector")
OCCASIONS["price"] = ("object", [1.0, 4, 2, 8, 5])
MODELS = {
    "attributes": (WORDS, "vector(dim=2)"),
    "attributes and intercept": (WORDS, "vector(dim=1) + (1 | person)"),
    "attributes without a map": (WORDS, "1"),
    "occasions": (OCCASIONS, "vector(dim=2) + persons(older)"),
    "ideal points": (OCCASIONS, "unfold(dim=1) + objects(price) + segments(2) + membership(older)"),
}
PUBLIC = [name for name in dir(pa.Results) if not name.startswith("_")]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::pickanystats.IdentificationWarning"),
]


@pytest.fixture(scope="module")
def fits():
    return {name: pa.fit(f"choice ~ {x}", data, starts=1) for name, (data, x) in MODELS.items()}


@pytest.fixture(params=MODELS)
def result(request, fits):
    return fits[request.param]


def third_way(result):
    return result.data.choice.dims[2]


@expects("dependent_answers")
def test_no_member_shows_items_in_place_of_objects(result):
    for name in (name for name in PUBLIC if isinstance(getattr(pa.Results, name), property)):
        try:
            value = getattr(result, name)
        except pa.FormulaError as refusal:
            assert str(refusal).startswith(f"{name} does not apply")
            continue
        if isinstance(value, xr.DataArray | xr.Dataset) and "object" in value.dims:
            assert value.get_index("object").equals(result.data.get_index("object")), name


def test_a_member_that_is_added_to_results_refuses_by_name(fits, monkeypatch):
    monkeypatch.setattr(pa.Results, "novelty", lambda self: 0, raising=False)
    later = type("Later", (ThreeWayResults,), {"_inherited": ()})
    with pytest.raises(pa.FormulaError, match=r"novelty\(\) does not apply"):
        later.novelty(fits["attributes"])


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda r: r.best_position(), r"best_position\(\)"),
        (lambda r: r.preference_map(), r"preference_map\(\)"),
        (lambda r: r.predict(pd.DataFrame({"dim1": [0]})), r"predict\(objects=\)"),
        (lambda r: r.shares(objects=pd.DataFrame({"dim1": [0]})), r"shares\(objects=\)"),
        (lambda r: r.shares("luce"), "luce"),
        (lambda r: r.plot("surface"), "surface"),
        (lambda r: r.plot("table", persons=False), "persons="),
    ],
)
def test_what_does_not_apply_is_refused(fits, call, named):
    for name in ("attributes", "occasions"):
        with pytest.raises(ValueError, match=named):
            call(fits[name])


@expects("dependent_answers")
def test_the_summary_lists_both_ways(result):
    text = result.summary().as_text()
    text.encode("cp1252")
    assert f"{third_way(result)} 2 " in text
    assert "brand 4 " in text
    assert ("they are clustered by person" in " ".join(text.split())) == (
        third_way(result) == "attribute"
    )


def test_shares_are_near_the_table_of_raw_answers(fits):
    for name in ("attributes", "attributes and intercept", "occasions"):
        shares, raw = fits[name].shares(), fits[name].data.choice.mean("person").to_series()
        assert shares.index.names == ["object", third_way(fits[name])]
        np.testing.assert_allclose(shares["observed"], raw[shares.index])
        assert (shares["share"] - raw).abs().max() < 0.08
        assert ((shares["lower"] < shares["share"]) & (shares["share"] < shares["upper"])).all()


@expects("dependent_answers")
def test_objects_compete_for_first_choice_within_each_occasion():
    result = pa.fit("choice ~ vector(dim=1)", OCCASIONS)
    moved = np.random.default_rng(0).normal(size=(20_000, 1, 1)) + result.occasion_coords.values.T
    eta = result.thresholds.values + moved * result.object_coords.values
    first = result.shares("first")["share"].unstack()
    np.testing.assert_allclose(first, special.softmax(eta, axis=1).mean(axis=0), atol=0.01)


def test_new_respondents_are_matched_by_label(result):
    third = third_way(result)
    new = result.data.isel(person=[3, 8], object=slice(None, None, -1), **{third: [2, 0, 1]})
    whole = result.data.isel(person=[3, 8]).isel({third: slice(None, None, -1)})
    assert result.predict(data=new).shape == (2, *result.data.choice.shape[1:])
    xr.testing.assert_allclose(result.predict(data=whole), result.predict()[[3, 8]], atol=2e-3)
    with pytest.raises(pa.DataError):
        result.predict(data=result.data.isel({third: 0}))


def test_simulated_answers_have_the_fitted_shares(result):
    drawn = sum(result.simulate(seed).choice.mean("person") for seed in range(10)) / 10
    assert (drawn.to_series() - result.shares()["share"]).abs().max() < 0.05


def test_a_saved_fit_opens_whole(result, tmp_path):
    result.save(tmp_path / "fit.nc")
    for again in (pa.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(result))):
        assert type(again) is type(result)
        assert again.llf == result.llf
        pd.testing.assert_series_equal(again.params, result.params)
        xr.testing.assert_equal(again.data, result.data)


@pytest.mark.parametrize("name", ["attributes and intercept", "occasions"])
def test_the_bootstrap_agrees_with_the_standard_errors(fits, name):
    result = fits[name]
    draws, coords = result.bootstrap(n=50), f"{third_way(result)}_coords"
    ratios = draws.object_coords.std("draw") / result.object_se
    assert 0.8 < ratios.mean() < 1.25
    assert abs(getattr(draws, coords).mean("draw") - getattr(result, coords)).max() < 0.15


def test_a_rotation_carries_the_occasions_along(fits):
    before, after = (
        fits["occasions"],
        fits["occasions"].rotate(target=-fits["occasions"].object_coords),
    )
    xr.testing.assert_allclose(after.object_coords, -before.object_coords)
    xr.testing.assert_allclose(after.occasion_coords, -before.occasion_coords)


def test_select_model_holds_out_persons_and_finds_the_dimension():
    choice = pa.select_model(WORDS, dims=range(3), folds=3)
    assert (choice.criterion, choice.table["dim"].iloc[0]) == ("log_loss", 1)
    assert set(choice.table["geometry"]) == {"vector"}


def test_anova_gives_a_test_for_occasions_and_none_for_attributes(fits):
    table = pa.anova(fits["attributes without a map"], fits["attributes"])
    assert np.isnan(table["pvalue"].iloc[1])
    assert "not independent" in table["note"].iloc[1]
    with pytest.raises(pa.FormulaError, match="bootstrap="):
        pa.anova(fits["attributes without a map"], fits["attributes"], bootstrap=5)
    table = pa.anova(pa.fit("choice ~ vector(dim=2)", OCCASIONS), fits["occasions"])
    assert table["df_diff"].iloc[1] == 2
    assert table["pvalue"].iloc[1] < 0.05


def test_groups_and_segments_have_shares_and_profiles(fits):
    result = fits["ideal points"]
    by_age = result.shares(by="older")
    assert by_age.index.names == ["older", "object", "occasion"]
    raw = OCCASIONS.choice.groupby(OCCASIONS.older).mean().to_series()
    np.testing.assert_allclose(by_age["observed"], raw)
    assert result.shares(by="segment").index.names == ["segment", "object", "occasion"]
    assert result.profile(["older"]).loc["older", "all"] == pytest.approx(0.5)
    again = result.classify(OCCASIONS.isel(occasion=[2, 1, 0]))["membership"]
    np.testing.assert_allclose(again, result.segments["membership"], atol=0.01)


def test_a_term_of_objects_is_tested_against_the_objects_and_not_the_items(fits):
    assert fits["ideal points"].wald_test_terms().table.loc["objects(price)", "df_denom"] == 5 - 3


def test_answers_that_repeat_across_occasions_call_for_clustered_errors():
    repeated = OCCASIONS.copy(deep=True)
    repeated.choice[:, :, 1] = repeated.choice[:, :, 0]
    repeated.choice[:, :, 2] = repeated.choice[:, :, 0]
    with pytest.warns(pa.DataWarning, match="clustered by person are 1.[45] times"):
        advice = pa.fit("choice ~ 1", repeated).advice
    assert advice.options == {"cov_type": "sandwich"}
