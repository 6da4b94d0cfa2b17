"""Latent classes and membership(), on planted data and against a likelihood written by hand."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from scipy import optimize, special
from zoo import quiet_fit

import pickanystats as pa

pytestmark = pytest.mark.slow

CLASSES = {"geometry": "vector", "dim": 0, "classes": 1.5, "shares": (0.5, 0.3, 0.2)}
EFFECTS = np.array([0.0, 1.0, -0.8])
FORMULA = "choice ~ segments(3) + membership(z1)"


@cache
def sample():
    return planted.picks(1200, 14, **CLASSES, person_covariates=1, membership=EFFECTS, seed=1)


@cache
def fitted():
    return pa.fit(FORMULA, sample()[0], starts=3)


def matched(result, truth):
    """Return the planted segment of each fitted one."""
    planted_in = truth.segment[:, None] == np.arange(len(truth.class_effects))
    shared = result.segments["membership"].values.T @ planted_in
    return optimize.linear_sum_assignment(shared, maximize=True)[1]


def by_hand(result, data):
    """Return each person's prior chance of each segment, and its product with the likelihood."""
    intercept, slope = result.membership_coefs.values
    prior = special.softmax(intercept + np.outer(data["z1"], slope), axis=1)
    chance, picks = (
        special.expit(result.segments["intercept"].values),
        data["choice"].values[:, None],
    )
    return prior, prior * np.where(picks == 1, chance, np.where(picks == 0, 1 - chance, 1)).prod(2)


def test_the_reported_estimates_give_the_likelihood_and_the_posteriors():
    result, segments = fitted(), fitted().segments
    prior, joint = by_hand(result, sample()[0])
    posterior = joint / joint.sum(axis=1, keepdims=True)
    assert result.llf == pytest.approx(np.log(joint.sum(axis=1)).sum(), abs=1e-6)
    np.testing.assert_allclose(segments["membership"], posterior, atol=1e-8)
    np.testing.assert_allclose(segments["share"], prior.mean(axis=0), atol=1e-8)
    np.testing.assert_array_equal(segments["assigned"], posterior.argmax(axis=1) + 1)
    doubt = special.entr(posterior).sum(axis=1).mean() / np.log(3)
    assert float(segments["entropy"]) == pytest.approx(1 - doubt)
    assert (np.diff(segments["share"]) < 0).all()
    assert result.df_model == 3 * 14 + 2 * 2
    assert not result.checks


def test_planted_intercepts_and_effects_are_recovered():
    result, truth = fitted(), sample()[1]
    order, segments = matched(result, truth), result.segments
    z = (segments["intercept"] - truth.thresholds - truth.class_effects[order]) / segments[
        "intercept_se"
    ]
    assert 0.6 < z.std() < 1.4
    effects = result.membership_coefs
    assert effects["term"].values.tolist() == ["Intercept", "z1"]
    assert not effects.sel(segment=1).any()
    np.testing.assert_allclose(
        effects.sel(term="z1"), EFFECTS[order] - EFFECTS[order[0]], atol=0.25
    )
    assert result.params["membership:z1[2]"] == pytest.approx(float(effects[1, 1]))
    assert result.wald_test_terms().table.loc["membership(z1)", "df_constraint"] == 2


@pytest.mark.parametrize(
    ("response", "simulate"),
    [
        ("rating", planted.ratings),
        ("ranking", planted.rankings),
        ("choice", planted.pairs),
        ("choice", planted.best_worst),
    ],
)
def test_every_family_recovers_its_classes(response, simulate):
    data, truth = simulate(200, 7, **CLASSES | {"classes": 1.1})
    result = quiet_fit(f"{response} ~ segments(3)", data, starts=3)
    order = matched(result, truth)
    assert (order[result.segments["assigned"] - 1] == truth.segment).mean() > 0.8
    both = result.segments["intercept"].values, truth.thresholds + truth.class_effects[order]
    found, true = ((each - each.mean(axis=1, keepdims=True)).ravel() for each in both)
    assert np.corrcoef(found, true)[0, 1] > 0.97
    assert result.df_model == (3 * 7 + 2 + 7 if response == "rating" else 3 * 6 + 2)


def test_a_random_intercept_gives_classes_of_taste_and_not_of_generosity():
    data, truth = planted.picks(
        500, 14, **CLASSES | {"classes": 0.9, "shares": (0.5, 0.5)}, level=2
    )
    plain, tastes = (
        quiet_fit(f"choice ~ segments(2){more}", data, starts=2) for more in ("", " + (1 | person)")
    )
    for result, cause in ((plain, truth.level), (tastes, truth.segment)):
        assert abs(np.corrcoef(result.segments["membership"][:, 0], cause)[0, 1]) > 0.7
    assert tastes.random_sd["person"] == pytest.approx(2, abs=0.25)


def test_membership_is_recovered_on_a_map():
    layout = {"geometry": "vector", "dim": 1, "shares": (0.6, 0.4), "separation": 4, "spread": 1}
    data, _ = planted.picks(700, 12, **layout, person_covariates=1, membership=[0, 1.0])
    result = quiet_fit("choice ~ vector(dim=1) + segments(2) + persons(z1) + membership(z1)", data)
    assert abs(result.params["membership:z1[2]"] - 1) < 2.5 * result.bse["membership:z1[2]"] < 0.5


def test_each_class_has_its_own_effects_of_the_objects_covariates():
    data, _ = planted.best_worst(200, 8, **CLASSES | {"shares": (0.6, 0.4)})
    data = data.assign(kind=("object", list("abcdefgh")))
    free, tied = (quiet_fit(f"choice ~ segments(2){x}", data) for x in ("", " + objects(kind)"))
    assert tied.llf == pytest.approx(free.llf, abs=1e-3)
    intercepts = free.thresholds.values
    np.testing.assert_allclose(tied.threshold_coefs, intercepts[1:] - intercepts[0], atol=0.01)


def test_weights_order_and_units_change_nothing():
    data = sample()[0].isel(person=slice(300)).copy(deep=True)
    data["choice"].values[::7, :5] = np.nan
    data = data.assign(count=("person", np.resize([1, 2, 3], 300)))
    copies = data.isel(
        person=np.repeat(np.arange(300), data["count"])[::-1], object=slice(None, None, -1)
    )
    copies = copies.assign_coords(person=np.arange(600)).assign(z1=lambda d: 50 + 1000 * d["z1"])
    one, other = pa.fit(FORMULA, data, weights="count", starts=3), pa.fit(FORMULA, copies, starts=3)
    assert one.llf == pytest.approx(other.llf, abs=1e-3)
    np.testing.assert_allclose(one.segments["share_se"], other.segments["share_se"], rtol=0.01)
    np.testing.assert_allclose(one.membership_coefs[1], 1000 * other.membership_coefs[1], atol=2e-3)
    assert float(one.segments["entropy"]) == pytest.approx(float(other.segments["entropy"]), 1e-3)


def test_one_segment_is_the_model_without_classes():
    one, plain = (pa.fit(f"choice ~ {x}", sample()[0]) for x in ("segments(1)", "vector(dim=0)"))
    pd.testing.assert_series_equal(one.params, plain.params)
    assert one.segments["share"].values.tolist() == [1.0]


@pytest.mark.parametrize(("objects", "k", "rank"), [(2, 2, 3), (3, 2, 7), (4, 3, 13), (5, 3, 17)])
def test_df_model_is_the_rank_of_the_probabilities(objects, k, rank):
    result = quiet_fit(
        f"choice ~ segments({k})", planted.picks(40, objects, **CLASSES)[0], starts=1
    )
    assert result.df_model == rank
    with pytest.warns(UserWarning):
        assert ("unidentified_segments" in result.checks) == (rank < k * objects + k - 1)


def test_the_default_penalty_keeps_estimates_finite_and_moves_others_little():
    data, truth = sample()
    free = pa.fit(FORMULA, data, penalty=0, start=fitted())
    assert (np.abs(free.params - fitted().params) / fitted().bse).max() < 0.1
    data = data.assign(z1=("person", 1.0 * (truth.segment == 1))).copy(deep=True)
    data["choice"].values[:, 0] = truth.segment == 0
    kept = quiet_fit(FORMULA, data, starts=2)
    assert kept.converged
    assert np.abs(kept.params).max() < 30
    with pytest.warns(pa.SeparationWarning, match="answers on 'o1' are certain"):
        pa.fit(FORMULA, data, penalty=0, start=kept)


def test_blurred_classes_are_called_indistinct():
    data = planted.picks(2000, 8, **CLASSES | {"classes": 0.6, "shares": (0.5, 0.5)})[0]
    with pytest.warns(pa.IdentificationWarning, match="entropy is 0.[0-4]"):
        assert "indistinct_segments" in pa.fit("choice ~ segments(2)", data, starts=3).checks
    few = quiet_fit("choice ~ segments(3)", sample()[0].isel(person=slice(15)))
    with pytest.warns(pa.IdentificationWarning, match="leave their shares open"):
        assert "indistinct_segments" in few.checks
    assert few.segments["entropy"] > 0.5


def test_new_persons_are_typed_by_covariates_by_answers_or_by_both():
    result, new = fitted(), sample()[0].isel(person=slice(30)).copy(deep=True)
    new["choice"].values[:, 6:] = np.nan
    prior, joint = by_hand(result, new)
    alone = joint / prior * result.segments["share"].values
    with pytest.warns(pa.DataWarning, match="answers alone"):
        by_answers = result.classify(new.drop_vars("z1"))
    by_covariates = result.classify(persons=new["z1"].to_dataframe())
    by_both = result.classify(new.isel(object=[5, 4, 3, 2, 1, 0]))
    for found, expected in ((by_covariates, prior), (by_answers, alone), (by_both, joint)):
        np.testing.assert_allclose(found["membership"].T, expected.T / expected.sum(1), atol=1e-8)
    chances = special.expit(result.segments["intercept"].values)
    np.testing.assert_allclose(result.predict(persons=new["z1"].to_dataframe()), prior @ chances)
    np.testing.assert_allclose(result.predict(data=new), by_both["membership"].values @ chances)


def test_simulated_answers_follow_the_classes_and_the_covariate():
    result, data = fitted(), sample()[0]
    expected = by_hand(result, data)[0] @ special.expit(result.segments["intercept"].values)
    drawn = np.array([result.simulate(seed)["choice"] for seed in range(10)])
    for side in (data["z1"].values > 0, data["z1"].values < 0):
        np.testing.assert_allclose(drawn[:, side].mean((0, 1)), expected[side].mean(0), atol=0.025)
    together = np.corrcoef(np.vstack(drawn).T) - np.corrcoef(data["choice"].values.T)
    assert np.abs(together).max() < 0.1


def test_the_bootstrap_agrees_with_the_standard_errors():
    result, draws = fitted(), fitted().bootstrap(n=60)
    effects = draws.membership_coefs.sel(term="z1", segment=[2, 3])
    np.testing.assert_allclose(draws.segment_shares.std("draw"), result.segments["share_se"], 0.3)
    np.testing.assert_allclose(effects.std("draw"), result.bse.filter(like=":z1"), 0.3)
    assert draws.conf_int().index.tolist() == [1, 2, 3]


def test_equal_classes_keep_their_labels_in_the_bootstrap():
    result = pa.fit(
        "choice ~ segments(2)", planted.picks(200, 12, **CLASSES | {"shares": (0.5, 0.5)})[0]
    )
    draws, intercepts = result.bootstrap(n=30), result.segments["intercept"]
    assert 0 < (draws.segment_shares.sel(segment=1) < 0.5).mean() < 1
    assert (special.expit(draws.segment_intercepts) - special.expit(intercepts)).max() < 0.25


def test_anova_tests_membership_and_withholds_chi2_between_numbers():
    data = sample()[0]
    two, three = (pa.fit(f"choice ~ segments({k})", data, starts=2) for k in (2, 3))
    table = pa.anova(two, three, fitted())
    assert table["df_diff"].tolist()[1:] == [15, 2]
    assert np.isnan(table["pvalue"].iloc[1])
    assert table["pvalue"].iloc[2] < 1e-10
    squared = pa.fit("choice ~ segments(3) + membership(I(z1**2) + I(z1**4))", data, starts=2)
    for other in (squared, quiet_fit("choice ~ vector(dim=2) + segments(3)", data, starts=1)):
        assert "Not nested" in pa.anova(fitted(), other)["note"].iloc[1]


def test_cross_validation_prefers_the_planted_classes():
    data = planted.rankings(150, 6, **CLASSES, person_covariates=1, membership=EFFECTS)[0]
    formulas = ["ranking ~ 1", "ranking ~ segments(3)", "ranking ~ segments(3) + membership(z1)"]
    assert pa.cross_validate(formulas, data, folds=3, starts=2)["log_loss"].is_monotonic_decreasing


def test_persons_who_lack_a_covariate_of_either_term_are_left_out():
    data = sample()[0].isel(person=slice(200)).assign(age=("person", np.arange(200.0)))
    data = data.assign(
        z1=data["z1"].where(data["age"] > 1), age=data["age"].where(data["age"] < 197)
    )
    with pytest.warns(pa.DataWarning, match=r"5 persons were left out.*membership\(z1\)"):
        model = pa.Model.from_formula(f"{FORMULA} + persons(age) + (1 | person)", data)
    assert model.fit(starts=1).segments.sizes["person"] == 195


@pytest.mark.parametrize(
    ("terms", "message"),
    [("z1 - 1", "has no intercept"), ("z2", r"membership\(z2\)"), ("1", "only an intercept")],
)
def test_mistakes_in_membership_get_their_remedy(terms, message):
    with pytest.raises(pa.FormulaError, match=message):
        pa.fit(f"choice ~ segments(2) + membership({terms})", sample()[0])


def test_a_file_cannot_run_code_in_membership(tmp_path):
    formula = "choice ~ segments(2) + membership(I(z1.__class__(z1)))"
    pa.fit(formula, sample()[0], starts=1).save(path := tmp_path / "fit.nc")
    with pytest.raises(pa.FormulaError, match="trust"):
        pa.load(path)
    assert pa.load(path, trust=True).formula == formula
