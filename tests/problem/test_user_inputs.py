"""Awkward inputs that users bring, through `pa.fit`, for each kind of answer and estimator."""

import warnings

import numpy as np
import pandas as pd
import pytest
from combinations import dataset
from expected import expects

import pickanystats as pa

KINDS = pytest.mark.parametrize("kind", ["picks", "pairs", "ratings"])
METHODS = pytest.mark.parametrize("method", ["marginal", "joint"])


def fit(data, terms="", geometry="vector", **options):
    response = "rating" if "rating" in data else "choice"
    formula = f"{response} ~ {geometry}(dim=1){' + ' * bool(terms)}{terms}"
    return pa.fit(formula, data, **{"starts": 1} | options)


def assert_same_fit(one, other):
    assert one.llf == pytest.approx(other.llf, abs=1e-3)
    np.testing.assert_allclose(one.object_coords, other.object_coords, atol=1e-3)


@METHODS
@pytest.mark.parametrize("dtype", ["bool", "boolean", "Int64"])
def test_picks_of_any_type(dtype, method):
    data = dataset("picks", False)
    typed = pa.pick_any(data.choice.to_pandas().astype(dtype))
    assert_same_fit(fit(typed, method=method), fit(data, method=method))


def test_a_dataset_built_by_hand_from_booleans():
    data = dataset("picks", False)
    assert_same_fit(fit(data.assign(choice=data.choice == 1)), fit(data))


@pytest.mark.slow
@KINDS
@METHODS
def test_a_person_without_a_covariate_is_left_out_and_the_rest_stay_aligned(kind, method):
    data, terms = dataset(kind, False), "persons(standardize(z1))"
    gappy = data.assign(z1=data.z1.where(data.person != "p2"))
    with pytest.warns(pa.DataWarning, match="1 person was left out.*'p2'"):
        one = fit(gappy, terms, method=method, weights="count")
    other = fit(data.drop_sel(person="p2"), terms, method=method, weights="count")
    assert_same_fit(one, other)
    assert one.nobs == other.nobs
    kept = other.predict()
    np.testing.assert_allclose(one.predict().sel(person=kept.person), kept, atol=1e-6)


@KINDS
def test_an_object_without_a_covariate_is_named(kind):
    data = dataset(kind, False)
    with pytest.raises(pa.DataError, match="'x1' is missing or not finite for object 'o2'"):
        fit(data.assign(x1=data.x1.where(data["object"] != "o2")), "objects(standardize(x1))")


@KINDS
@pytest.mark.parametrize(("side", "name"), [("objects", "x1"), ("persons", "z1")])
def test_constant_and_collinear_covariates_are_named(kind, side, name):
    data = dataset(kind, False)
    data = data.assign(flat=0 * data[name] + 3, twice=2 * data[name] + 1)
    with pytest.raises(pa.DataError, match="'flat' is constant"):
        fit(data, f"{side}({name} + flat)")
    with pytest.raises(pa.DataError, match=f"'{name}', 'twice' are collinear"):
        fit(data, f"{side}({name} + twice)")


@pytest.mark.slow
@METHODS
def test_labels_are_kept_as_typed(method):
    labels = ["Coke Zero", "7Up", "Coca-Cola", "Müller", "绿茶", "a", "b"]
    data = dataset("picks", False).assign_coords(object=labels).rename(x1="unit price")
    result = fit(data, 'objects(Q("unit price"))', method=method)
    assert result.object_coords["object"].values.tolist() == labels
    assert result.predict()["object"].values.tolist() == labels
    assert all(label in result.summary().as_text() for label in labels)
    with pytest.raises(pa.FormulaError, match=r"Q\(.unit price.\)"):
        fit(data, "objects(unit price)", method=method)


@pytest.mark.slow
@KINDS
def test_columns_named_like_patsys_functions(kind):
    data = dataset(kind, False)
    clashing = fit(data.rename(x1="C", x2="Q"), "objects(C + Q + C(family))")
    assert_same_fit(clashing, fit(data, "objects(x1 + x2 + C(family))"))


@pytest.mark.slow
@expects("collapsed_dimension")
@METHODS
@pytest.mark.parametrize("dtype", ["string", "Int64", "boolean", "category"])
def test_pandas_missing_values_and_unused_categories(dtype, method):
    table = dataset("picks", False).choice.to_pandas()
    levels = ["a", "b"] if dtype in ("string", "category") else [0, 1]
    group = pd.Series([None, *levels * 7, levels[0]], table.index, dtype, "group")
    if dtype == "category":
        group = group.cat.add_categories("unused")
    data = pa.pick_any(table, person_data=group.to_frame())
    with pytest.warns(pa.DataWarning, match="1 person was left out.*'p0'"):
        result = fit(data, "persons(C(group))", method=method)
    assert len(result.person_coefs.drop_sel(term="Intercept", errors="ignore")) == 1


@pytest.mark.slow
@KINDS
@METHODS
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_a_person_with_no_answers_changes_nothing_and_sits_at_the_mean(kind, method, geometry):
    data = dataset(kind, True)
    result = fit(data, geometry=geometry, method=method)
    without = fit(data.drop_sel(person="p15"), geometry=geometry, method=method)
    assert_same_fit(result, without)
    assert (result.df_model, result.nobs) == (without.df_model, without.nobs)
    mean = without.person_coords.mean() if method == "joint" else result.person_mean
    assert result.person_coords.sel(person="p15").item() == pytest.approx(mean.item(), abs=1e-3)
    assert np.isfinite(result.predict()).all()
    np.testing.assert_allclose(result.object_se, without.object_se, rtol=0.01)


@pytest.mark.slow
@expects("cut_short", "integration_error", "maybe_transposed")
@pytest.mark.parametrize("options", [{}, {"truncated": True}, {"method": "joint"}])
def test_1400_objects_do_not_underflow(options):
    rng = np.random.default_rng(0)
    ideals = rng.normal(size=(12, 1))
    data = pa.pick_any(ideals * rng.normal(size=1400) + rng.logistic(size=(12, 1400)) > 0)
    result = fit(data, maxiter=10, **options)
    assert 12 * 1400 * np.log(0.5) < result.llf < 12 * -745
    assert abs(np.corrcoef(result.person_coords[:, 0], ideals[:, 0])[0, 1]) > 0.95


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_unanimous_objects_and_persons_give_a_finite_fit(geometry, method):
    picks = dataset("picks", False).choice.to_pandas().copy()
    picks.loc["p4"], picks.loc["p5"] = 1.0, 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("error", pa.DataWarning)
        extreme_persons = fit(pa.pick_any(picks), geometry=geometry, method=method)
    picks["o0"], picks["o1"] = 1.0, 0.0
    with pytest.warns(pa.DataWarning, match="everyone picked 'o0' and no one picked 'o1'"):
        extreme_objects = fit(pa.pick_any(picks), geometry=geometry, method=method)
    for result in (extreme_persons, extreme_objects):
        assert result.converged
        assert result.nobs == picks.size
        assert result.params.abs().max() < 30
        assert np.isfinite(result.bse).all()


@pytest.mark.slow
@expects("collapsed_dimension")
@KINDS
@METHODS
@pytest.mark.parametrize("geometry", ["unfold", "vector"])
def test_order_of_rows_columns_and_terms_and_the_seed(kind, method, geometry):
    data, rng = dataset(kind, False), np.random.default_rng(0)
    shuffled = data.isel({axis: rng.permutation(size) for axis, size in data.sizes.items()})
    options = {"geometry": geometry, "method": method, "starts": 3}
    one = fit(data, "objects(x1 + x2) + persons(z1 + z2)", **options)
    other = fit(shuffled, "persons(z2 + z1) + objects(x2 + x1)", seed=5, **options)
    assert one.llf == pytest.approx(other.llf, abs=1e-3)
    for member in ("object_coords", "person_coords", "object_coefs", "person_coefs"):
        assert abs(getattr(one, member) - getattr(other, member)).max() < 1e-3


@METHODS
def test_everyone_picks_exactly_two(method):
    picks = np.random.default_rng(0).random((20, 6)).argsort(axis=1) < 2
    with pytest.warns(pa.DataWarning, match="exactly 2, so the picks are not independent"):
        fit(pa.pick_any(picks), method=method)


def test_the_callers_data_are_not_changed():
    data = dataset("picks", True).copy(deep=True)
    fit(data, "objects(x1) + persons(z1)", weights="count", weight_type="survey")
    assert data.identical(dataset("picks", True))


def test_numbers_spoilt_by_a_word_do_not_become_a_factor_unasked():
    ages = ["Refused", *(str(18 + k % 10) for k in range(44))]
    data = pa.datasets.load_soft_drinks().assign(age=("person", ages))
    with pytest.raises(pa.DataError, match="age is text, as it has 'Refused' among its numbers"):
        pa.fit("choice ~ vector(dim=1) + persons(age)", data)
    assert pa.fit("choice ~ vector(dim=1) + persons(C(age))", data).person_coefs.shape == (10, 1)


def test_a_covariate_that_where_has_spread_is_explained():
    data = pa.datasets.load_soft_drinks()
    kept = data.where(data["person"] > 5, drop=True)
    with pytest.raises(pa.FormulaError, match=r"'diet' varies over.*sel\(person=mask\)"):
        pa.fit("choice ~ vector(dim=1) + objects(diet)", kept)


def test_a_covariate_may_have_the_name_of_the_response_within_its_own():
    data = pa.datasets.load_soft_drinks().assign({"first choice": ("person", np.arange(45) % 3)})
    result = pa.fit('choice ~ vector(dim=1) + persons(Q("first choice"))', data)
    assert result.person_coefs.shape == (1, 1)


def test_weights_given_to_the_model_can_be_taken_back():
    data, formula = dataset("picks", False), "choice ~ vector(dim=0)"
    model = pa.Model.from_formula(formula, data, weights="count")
    plain = pa.fit(formula, data).llf
    assert model.fit(weights=None).llf == pytest.approx(plain)
    assert model.fit().llf != pytest.approx(plain)
