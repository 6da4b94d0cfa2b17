"""Fitting covariates of answers: against statsmodels, planted effects, invariances and refusals."""

import pickle
from dataclasses import replace

import combinations
import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pickanystats as pa
from pickanystats.inference.hessian import BlockHessian
from pickanystats.integrate.draws import person_keys
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import gauss_hermite
from pickanystats.integrate.structure import Structure
from pickanystats.storage.archive import read_archive, write_archive

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:Only 1 of:pickanystats.ConvergenceWarning"),
]

RESPONSES = {"choices": "choice", "picks": "choice", "pairs": "choice"}
RESPONSES |= {"rankings": "ranking", "ratings": "rating"}


def market(answers="choices", n_persons=60, n_objects=4, **layout):
    layout = {"dim": 0, "tasks": 3, "person_covariates": 1, "object_covariates": 1} | layout
    return planted.market(answers, n_persons, n_objects, **layout)[0]


def as_long(data):
    table = data.to_dataframe().reset_index()
    return table, pd.get_dummies(table["object"], dtype=float).assign(price=table["price"])


def test_picks_are_a_logistic_regression_with_its_intercepts():
    data = market("picks")
    table, design = as_long(data)
    theirs = sm.Logit(table["choice"], design).fit(disp=0)
    ours = pa.fit("choice ~ price", data, penalty=0)
    assert ours.llf == pytest.approx(theirs.llf) and ours.df_model == 5
    assert_allclose(ours.params, theirs.params, atol=1e-3)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-3)
    assert_allclose(ours.thresholds, theirs.params[:4], atol=1e-3)
    assert ours.coefs["price"] == ours.params["price"]
    predicted = ours.predict().to_series()[zip(table["person"], table["object"], strict=True)]
    assert_allclose(predicted, theirs.predict(), atol=1e-4)
    assert f"{theirs.params.iloc[0]:.3f}" in ours.summary().as_text()


def test_choices_are_a_conditional_logit_and_the_first_object_is_the_reference():
    data = market()
    table, design = as_long(data)
    slopes = design.iloc[:, 1:4].mul(table["z1"], axis=0).add_prefix("z1 ")
    task = table.groupby(["person", "task"]).ngroup()
    theirs = ConditionalLogit(table["choice"], design.iloc[:, 1:].join(slopes), groups=task)
    theirs = theirs.fit(method="newton", disp=0)
    ours = pa.fit("choice ~ price + z1:object", data, penalty=0)
    assert ours.coefs.index.tolist() == ["price", *(f"z1:object[o{j}]" for j in (2, 3, 4))]
    assert_allclose(ours.coefs, theirs.params[3:], atol=1e-3)
    assert_allclose(ours.bse[ours.coefs.index], theirs.bse[3:], rtol=1e-3)
    assert_allclose(ours.thresholds[1:] - ours.thresholds[0], theirs.params[:3], atol=1e-3)
    tests = ours.wald_test_terms().table
    assert tests["df_constraint"].to_dict() == {"price": 1, "z1:object": 3}
    assert tests.loc["price", "statistic"] == pytest.approx(theirs.tvalues["price"] ** 2, rel=1e-3)


@pytest.mark.parametrize("best", ["high", "low"])
def test_ratings_are_an_ordered_probit_whichever_end_is_best(best):
    data = market("ratings")
    table, design = as_long(data)
    theirs = OrderedModel(table["rating"], design.iloc[:, 1:]).fit(method="bfgs", disp=0)
    if best == "low":
        data["rating"] = (6 - data.rating).assign_attrs(best="low")
    ours = pa.fit("rating ~ price", data, penalty=0)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-4)
    assert ours.coefs["price"] == pytest.approx(theirs.params["price"], abs=1e-3)


@pytest.mark.parametrize("answers", RESPONSES)
def test_a_planted_effect_is_found_beside_a_map_where_price_goes_with_popularity(answers):
    data, truth = planted.market(answers, 300, 6, dim=1, tasks=4, premium=2, spread=1, seed=2)
    result = pa.fit(f"{RESPONSES[answers]} ~ vector(dim=1) + price", data, starts=1)
    assert abs(result.coefs["price"] + 1) < 3 * result.bse["price"] < 0.35
    assert abs(np.corrcoef(result.object_coords[:, 0], truth.objects[:, 0])[0, 1]) > 0.95


@pytest.mark.parametrize("answers", RESPONSES)
def test_neither_the_unit_of_a_price_nor_the_order_of_the_rows_changes_a_prediction(answers):
    data = market(answers, dim=1, seed=1)
    rng = np.random.default_rng(0)
    order = {dim: rng.permutation(size) for dim, size in data.sizes.items()}
    other = data.isel(order)
    other = other.assign(price=1e6 * (other.price + 100))
    formula = f"{RESPONSES[answers]} ~ vector(dim=1) + price"
    one, two = (pa.fit(formula, each, starts=1) for each in (data, other))
    assert two.llf == pytest.approx(one.llf, abs=2e-3)
    assert 1e6 * two.coefs["price"] == pytest.approx(one.coefs["price"], abs=1e-3)
    assert 1e6 * two.bse["price"] == pytest.approx(one.bse["price"], rel=2e-3)
    assert_allclose(two.shares().loc[data.object.values], one.shares(), atol=1e-3)
    predicted = one.predict()
    assert_allclose(two.predict(), predicted.isel(order, missing_dims="ignore"), atol=2e-3)


def test_a_persons_key_to_the_importance_draws_does_not_depend_on_the_order_of_the_rows():
    def keys(data):
        problem = pa.Model.from_formula("choice ~ price + (1 | person:object)", data)._problem
        return person_keys(problem.design.answers.counts_without_covariates)[problem.row]

    data, backwards = market(n_persons=30), slice(None, None, -1)
    assert (keys(data.isel(person=backwards, task=backwards))[backwards] == keys(data)).all()


def test_persons_with_equal_answers_are_merged_only_at_equal_prices():
    data = (
        market(n_persons=12).isel(person=[0, 0, 0, *range(1, 12)]).assign_coords(person=range(14))
    )
    data["price"][2, 0, 0] += 1e-9
    row = pa.Model.from_formula("choice ~ price", data)._problem.row
    assert row[0] == row[1] != row[2]


@pytest.mark.parametrize("answers", ["choices", "picks"])
def test_a_frequency_weight_counts_as_so_many_persons(answers):
    data = market(answers).assign(count=("person", np.resize([1, 3, 2], 60)))
    copies = data.isel(person=np.repeat(np.arange(60), data["count"])).assign_coords(
        person=range(120)
    )
    weighted, copied = (
        pa.fit("choice ~ price", data, weights="count"),
        pa.fit("choice ~ price", copies),
    )
    assert_allclose(weighted.params, copied.params, atol=1e-4)
    assert_allclose(weighted.shares(), copied.shares(), atol=1e-5)


@pytest.mark.parametrize("case", combinations.with_plain_terms()[::2], ids=combinations.name)
def test_every_integral_and_both_hessians_see_the_covariates(case):
    structure, rng = (
        combinations.structure(case | {"dim": min(case["dim"], 1)}),
        np.random.default_rng(0),
    )
    if structure.n_latent > 2 or structure.spec.geometry.has_cusps:
        return
    layout, dim = structure.layout, structure.n_latent
    parameters = layout.expand(rng.uniform(0.2, 0.6, layout.size))
    theta = layout.pack(parameters | structure.family.start(structure.design))
    rule = gauss_hermite((structure.spec.nodes or 7) if structure.spec.integrates else 1, dim)
    objective = Objective(structure, rule)
    assert objective.evaluate(theta)[1][layout.position_of("coefs")].all()
    if structure.spec.integrates and not (structure.spec.nodes or structure.spec.person_terms):
        shape = (structure.design.n_persons, structure.spec.segments, dim)
        own = replace(rule, centres=np.zeros(shape), factors=np.zeros((*shape, dim)) + np.eye(dim))
        assert Objective(structure, own).value(theta) == pytest.approx(objective.value(theta))
    if structure.spec.centroid != "objects":
        louis, numerical = (BlockHessian.of(objective, theta, each) for each in (False, True))
        assert_allclose(louis.corner, numerical.corner, atol=1e-3 * np.abs(louis.corner).max())


def test_the_short_cuts_for_many_picks_do_not_lose_a_covariate():
    data = market("picks", 40, 45, dim=2)
    data["price"] = data.price.round()
    problem = pa.Model.from_formula("choice ~ vector(dim=2) + price", data)._problem
    structure, rule = Structure(problem.family, problem.design), gauss_hermite(40, 2)
    theta = np.random.default_rng(0).normal(0, 0.3, structure.layout.size)
    p = structure.layout.expand(theta)
    offsets = problem.design.coding.effects(p) * (data.price - data.price.mean()).values
    eta = (offsets + p["thresholds"])[:, None] + rule.nodes @ p["objects"].T
    log_prob = -np.logaddexp(0, (1 - 2 * data.choice.values[:, None]) * eta).sum(axis=2)
    expected = np.log(np.exp(log_prob + rule.log_weights).sum(axis=1))
    assert_allclose(Objective(structure, rule).by_person(p)[problem.row], expected)


@pytest.mark.parametrize(
    ("answers", "blanked", "unit"),
    [
        ("choices", (3, 1), "1 task was"),
        ("picks", (3, 1), "1 answer was"),
        ("pairs", (3, 1), "1 pair was"),
        ("rankings", (3,), "1 ranking was"),
    ],
)
def test_an_answer_that_lacks_a_covariate_is_left_out(answers, blanked, unit):
    data, formula = market(answers), f"{RESPONSES[answers]} ~ price"
    lacking, without = data.copy(deep=True), data.copy(deep=True)
    lacking.price.values[(3, 1, 0)[: data.price.ndim]] = np.nan
    without["rating" if "rating" in data else "choice"].values[blanked] = np.nan
    with pytest.warns(pa.DataWarning, match=f"{unit} left out.*person 'p4'"):
        result = pa.fit(formula, lacking)
    assert result.llf == pytest.approx(pa.fit(formula, without).llf)
    assert "incomplete_answers" in result.checks
    assert np.isnan(result.predict().values[blanked]).all()


@pytest.mark.parametrize(
    ("answers", "terms", "options", "message"),
    [
        ("choices", "price + x1", {}, r"absorb it. Write objects\(x1\)"),
        ("picks", "price + object", {}, "absorb it"),
        ("choices", "price + z1", {}, "z1 is the same .* cancels.* z1:object"),
        ("choices", "price + I(2 * price + x1)", {}, "'price', .* are collinear"),
        ("choices", "prise", {}, "Did you mean 'price'"),
        ("choices", "vectr + price", {}, r"Did you mean vector\(\)"),
        ("picks", "I(0 * price + 2)", {}, "is constant"),
        ("choices", "price - 1", {}, "removes the intercept"),
        ("choices", "choice", {}, "both sides"),
        ("choices", "I(price - price.mean())", {}, "depends on the other rows"),
        ("choices", "objects(price)", {}, r"add '\+ price'"),
        ("ratings", "unfold(dim=1) + price", {}, "report a distance"),
        ("picks", "vector(dim=1) + z1", {"method": "joint"}, "persons' thresholds absorb"),
        ("picks", "vector(dim=1) + z1:object", {"method": "joint"}, "own coordinates"),
        ("picks", "z1 + persons(z1) + (1 | person)", {}, r"as persons\(...\) already does"),
        ("picks", "vector(dim=1) + z1:x1 + persons(z1)", {}, "cannot be told apart"),
        ("picks", "vector(dim=1, threshold='common') + threshold", {}, "already uses the label"),
        ("picks", "price + elsewhere", {}, "'elsewhere' varies over 'week'"),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_its_remedy(answers, terms, options, message):
    data = market(answers)
    data = data.assign(threshold=data.price, elsewhere=("week", [1.0, 2.0]))
    with pytest.raises((pa.DataError, pa.FormulaError), match=message):
        pa.fit(f"{RESPONSES[answers]} ~ {terms}", data, **options)


def test_interactions_with_the_objects_leave_their_intercepts_to_the_model():
    data = market().assign(region=("person", np.resize(["north", "south"], 60)))
    crossed, nested = (pa.fit(f"choice ~ {x}", data) for x in ("price*object", "price:object"))
    assert len(crossed.coefs) == 4 and crossed.llf == pytest.approx(nested.llf, abs=0.02)
    names = pa.fit("choice ~ region:object", data).coefs.index.tolist()
    assert names == [f"region[T.south]:object[o{j}]" for j in (2, 3, 4)]


@pytest.mark.parametrize("answers", ["choices", "picks", "ratings"])
def test_a_covariate_that_predicts_some_answers_perfectly_is_named(answers):
    data = market(answers)
    given = data["rating" if "rating" in data else "choice"]
    data["gone"] = 1.0 * ((given == given.min()) & (data.price > 5.7))
    with pytest.warns(pa.SeparationWarning, match=": 'gone' predicts"):
        result = pa.fit(f"{RESPONSES[answers]} ~ price + gone", data)
    assert not result.converged and result.bse.isna().all()
    data["gone"].values[*np.argwhere(given.values == given.values.max())[0]] = 1
    assert pa.fit(f"{RESPONSES[answers]} ~ price + gone", data).converged


def test_fits_are_compared_and_start_each_other():
    data = market(dim=1, tasks=5)
    flat, priced, curved, other = (
        pa.fit(f"choice ~ vector(dim=1) + {terms}", data, starts=1)
        for terms in ("objects(x1)", "price", "price + I(price**2)", "z1:object")
    )
    table = pa.anova(priced, curved)
    assert table["df_model"].diff().iloc[1] == 1 and 0 < table["pvalue"].iloc[1] < 1
    assert pa.anova(flat, priced)["pvalue"].iloc[1] < 1e-6
    assert "Not nested" in str(pa.anova(priced, other))
    again = pa.fit(curved.formula, data, start=priced)
    assert again.llf == pytest.approx(curved.llf, abs=1e-3)


@pytest.mark.parametrize("answers", ["choices", "pairs", "rankings"])
def test_held_out_answers_are_predicted_at_their_own_prices(answers):
    data = market(answers, effect=-2)
    data.price.values[0] = np.nan
    formulas = [f"{RESPONSES[answers]} ~ {terms}" for terms in ("1", "price")]
    with pytest.warns(pa.DataWarning, match="left out"):
        loss = pa.cross_validate(formulas, data, folds=2)["log_loss"]
    assert loss.iloc[1] < 0.85 * loss.iloc[0]


def test_select_model_keeps_the_terms():
    chosen = pa.select_model(market("rankings", dim=1, spread=2), terms="price", dims=[0, 1])
    assert chosen.formula.endswith("(dim=1) + price")


def test_a_fit_is_saved_with_its_levels_and_its_terms_are_checked(tmp_path):
    data = market("pairs", dim=1)
    data["shelf"] = xr.where(data.price > 5, "top", "low").astype(object)
    result = pa.fit("choice ~ vector(dim=1) + np.log(price) + shelf", data, starts=1)
    result.save(path := tmp_path / "fit.nc")
    for again in (pa.load(path), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_series_equal(again.params, result.params)
        xr.testing.assert_allclose(again.predict(), result.predict())
    archive = read_archive(path)
    record = archive.record | {"formula": "choice ~ vector(dim=1) + np.cumsum(price) + shelf"}
    write_archive(path, archive.data, record, archive.arrays)
    with pytest.raises(pa.FormulaError, match=r"np.cumsum\(price\).*trust=True"):
        pa.load(path)


def test_the_saturated_model_of_the_patterns_knows_no_prices():
    data = market("picks")
    assert "Not nested" in str(pa.anova(pa.fit("choice ~ price", data), pa.saturated(data)))


def test_the_beers_liking_is_the_mixed_model_of_rs_ordinal():
    beer = pa.datasets.load_beer()
    words = beer.choice.sel(attribute=["Refreshing", "Sour"]).to_dataset("attribute")
    result = pa.fit(
        "rating ~ Refreshing + Sour + (1 | person)", words.assign(rating=beer.liking), penalty=0
    )
    assert result.llf == pytest.approx(-1623.2579, abs=1e-3)
    assert_allclose([*result.coefs, *result.random_sd], [0.9369, -0.6079, 0.4211], rtol=1e-3)
    assert_allclose(result.bse[["Refreshing", "Sour"]], [0.0840, 0.1003], rtol=1e-3)
