"""Without a penalty, estimates that run off are named, and never shown as converged."""

import numpy as np
import pandas as pd
import planted
import pytest
from combinations import call, dataset, joint_picks, name
from expected import expects

import pickanystats as pa


def one_person_picks_all():
    data, truth = planted.picks(6, 40, geometry="vector", dim=1)
    data.choice.loc["p3"] = 1
    given = pd.DataFrame(truth.objects, data["object"].values)
    return "choice ~ vector(dim=1)", data, {"method": "joint", "fixed_objects": given}


def everyone_picks_one_object(dim=0):
    data = planted.picks(200, 8, geometry="vector", dim=1, spread=1.5)[0]
    data.choice.loc[:, "o2"] = 1
    return f"choice ~ vector(dim={dim})", data, {}


def a_covariate_splits_the_picks_of_one_object():
    data = planted.picks(200, 5, geometry="vector", dim=1, person_covariates=1)[0]
    data.choice.loc[:, "o4"] = data.z1 > 0
    options = {"method": "joint", "link": "probit"}
    return "choice ~ vector(dim=1, threshold='object') + persons(z1)", data, options


def one_person_picks_every_object_of_a_kind():
    rng = np.random.default_rng(0)
    data, kind = pa.pick_any(rng.random((4, 30)) < 0.5), np.arange(30) % 2
    data.choice[2, kind == 1] = 1
    given = pd.Series(kind, data["object"].values)
    data = data.assign_coords(person=list("abcd"))
    return "choice ~ vector(dim=1)", data, {"method": "joint", "fixed_objects": given}


def one_group_always_picks_one_object():
    data = planted.picks(200, 5, geometry="vector", dim=1)[0]
    data["group"] = ("person", np.arange(200) % 2)
    data.choice.loc[data.group == 1, "o4"] = 1
    return (
        "choice ~ vector(dim=1, threshold='object') + persons(group)",
        data,
        {"method": "joint", "fixed_persons": {"Intercept": 0, "group": 1}},
    )


def a_guttman_scale():
    picks = pd.DataFrame(np.repeat(np.tri(5, 4, -1), 12, axis=0), columns=list("abcd"))
    return "choice ~ vector(dim=1)", pa.pick_any(picks), {}


def one_object_always_wins():
    data = dataset("pairs", False)
    return (
        "choice ~ vector(dim=0)",
        data.assign(choice=data.choice.where(data["first"] != "o0", 1)),
        {},
    )


def one_object_always_rated_best():
    data = dataset("ratings", False)
    rating = data.rating.where(data["object"] != "o5", 5)
    return "rating ~ vector(dim=0)", data.assign(rating=rating), {}


def free_persons():
    return "choice ~ unfold(dim=2)", dataset("picks", False), {"method": "joint"}


CASES = [
    (one_person_picks_all, "answers of persons 'p3' are"),
    (everyone_picks_one_object, "answers of objects 'o2' are"),
    (lambda: everyone_picks_one_object(dim=1), "answers of objects 'o2' are"),
    (a_covariate_splits_the_picks_of_one_object, "answers of objects 'o4' are"),
    (one_person_picks_every_object_of_a_kind, "answers of persons 'c' are"),
    (one_group_always_picks_one_object, "answers of objects 'o4' are"),
    (a_guttman_scale, "objects 'a', 'b'"),
    (one_object_always_wins, "answers of objects 'o0' are"),
    (one_object_always_rated_best, "answers of objects 'o5' are"),
    (free_persons, "answers of persons 'p0', 'p1'"),
]


@pytest.mark.slow
@expects("unanimous_objects")
@pytest.mark.parametrize(("case", "who"), CASES)
def test_separation_is_named_and_leaves_no_errors(case, who):
    formula, data, options = case()
    with pytest.warns(pa.SeparationWarning, match=f"{who}.*penalty=0"):
        result = pa.fit(formula, data, penalty=0, starts=1, **options)
    assert not result.converged
    for values in (result.bse, result.pvalues, result.conf_int(), result.object_se):
        assert np.isnan(values.values).all()
    assert "no finite maximum" in " ".join(result.summary().as_text().split())


@pytest.mark.slow
@expects("unanimous_objects")
@pytest.mark.parametrize("case", [case for case, _ in CASES])
def test_the_default_penalty_keeps_the_same_fit_finite(case):
    formula, data, options = case()
    result = pa.fit(formula, data, starts=1, **options)
    assert result.converged
    assert result.params.abs().max() < 20
    assert np.isfinite(result.bse).all()


@pytest.mark.slow
@expects("collapsed_dimension", "few_covariates", "unanimous_objects")
@pytest.mark.parametrize("case", joint_picks()[::25], ids=name)
def test_the_default_penalty_keeps_generated_models_finite(case):
    formula, data, options = call(case)
    data = data.assign(
        choice=data.choice.where((data.person != "p2") & (data["object"] != "o3"), 1)
    )
    result = pa.fit(formula, data, starts=1, **options | {"penalty": None})
    assert result.converged
    assert (result.params.abs() < 30).all()


def test_the_noise_of_a_person_who_contradicts_the_map_has_no_finite_estimate():
    data, truth = planted.pairs(4, 12)
    data.choice.loc["p2"] = 1 - data.choice.loc["p2"]
    given = {
        "fixed_objects": pd.DataFrame(truth.objects, data["object"].values),
        "fixed_persons": pd.DataFrame(truth.persons, data["person"].values),
    }
    with pytest.warns(pa.SeparationWarning, match="persons 'p2' "):
        result = pa.fit("choice ~ unfold(noise='person')", data, method="joint", penalty=0, **given)
    assert not result.converged


@expects("maybe_transposed", "unanimous_objects")
def test_answers_that_are_merely_certain_are_no_separation():
    rng = np.random.default_rng(0)
    objects = np.append(rng.normal(size=60), [-40, 40])
    data = pa.pick_any(objects + rng.logistic(size=(5, 62)) > 0)
    given = pd.Series(objects, data["object"].values)
    result = pa.fit("choice ~ vector(dim=1)", data, method="joint", fixed_objects=given, penalty=0)
    assert result.converged
    assert np.isfinite(result.bse).all()


@expects("separation", "unanimous_objects")
def test_an_object_that_covariates_place_may_be_fitted_with_certainty():
    picks = pd.DataFrame(np.arange(100)[:, None] < [80, 60, 35, 15, 0])
    data = pa.pick_any(picks).assign(price=("object", [0, 1, 2, 3, 9.0]))
    result = pa.fit("choice ~ vector(dim=0) + objects(price)", data, link="probit", penalty=0)
    # The probit regression of the 500 picks on price, by statsmodels.
    assert result.converged and result.llf == pytest.approx(-224.38544, abs=1e-4)
    np.testing.assert_allclose(result.bse, [0.117, 0.065], atol=1e-3)

    data["odd"] = "object", [0, 0, 0, 0, 1]
    apart = pa.fit("choice ~ vector(dim=0) + objects(odd)", data, penalty=0)
    assert "objects '4'" in apart.checks["separation"]


def test_a_person_that_covariates_place_may_be_fitted_with_certainty():
    rng = np.random.default_rng(0)
    z = np.append(rng.normal(size=199), 12)
    picks = (z + 0.5 * rng.normal(size=200))[:, None] * 2 + rng.logistic(size=(200, 6)) > 0
    data = pa.pick_any(picks).assign(z=("person", z))
    result = pa.fit("choice ~ vector(dim=1) + persons(z)", data, penalty=0)
    assert result.predict()[-1].min() > 0.9999
    assert result.converged and np.isfinite(result.bse).all()


@expects("separation")
def test_a_kind_of_object_that_wins_every_pair_with_other_kinds_runs_off():
    rows = ["ab", "ba", "cd", "dc", "ac", "bd"] * 5
    table = pd.DataFrame([list(row) for row in rows], columns=["winner", "loser"])
    data = pa.paired(table).assign(good=("object", [1, 1, 0, 0]))
    assert "separation" in pa.fit("choice ~ vector(dim=0) + objects(good)", data, penalty=0).checks
