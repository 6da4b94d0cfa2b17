"""What the tests and the shares say of real answers is what a plain table says."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("ignore:A person's answers about the same object")


@pytest.fixture(scope="module")
def yogurt(outside):
    return pa.best_worst(outside / "yogurt.csv")


def test_a_brands_mean_price_is_tested_on_four_brands(yogurt):
    data = yogurt.assign(usual=yogurt["price"].mean(["person", "task"]))
    row = pa.fit("choice ~ objects(usual)", data).wald_test_terms().table.loc["objects(usual)"]
    bought = (data["choice"] == 1).sum(["person", "task"]).values
    plain = sm.OLS(np.log(bought), sm.add_constant(data["usual"].values)).fit()
    assert row["df_denom"] == 2 and row["pvalue"] == pytest.approx(plain.f_pvalue, abs=0.005)


def test_a_households_purchases_are_dependent(yogurt):
    result = pa.fit("choice ~ price + feat", yogurt)
    assert "dependent_answers" in result.checks
    table = result.wald_test_terms().table
    np.testing.assert_allclose(table["statistic"], result.tvalues[["price", "feat"]] ** 2)


def test_pairs_are_dependent_under_a_map_without_intercepts(outside):
    parties = pa.paired(outside / "germanparties2009.csv", person="person")
    assert "dependent_answers" in pa.fit("choice ~ unfold(dim=2)", parties, starts=1).checks


@pytest.mark.slow
def test_a_weakly_determined_map_does_not_widen_the_intervals_of_pick_rates(outside):
    ratings = pa.pick_any(outside / "carcinoma.csv", person="person")
    table = pa.fit("choice ~ unfold(dim=2)", ratings, starts=1).shares()
    plain = 2 * 1.96 * np.sqrt(table["share"] * (1 - table["share"]) / ratings.sizes["person"])
    np.testing.assert_allclose(table["upper"] - table["lower"], plain, rtol=0.15)


def test_parties_have_their_observed_pick_rates(outside):
    table = pd.read_csv(outside / "eurpar2.csv", index_col="person")
    shares = pa.fit("choice ~ vector(dim=1)", pa.pick_any(table), conditional=True).shares()
    np.testing.assert_allclose(shares["share"], table.mean(), atol=0.01)
    assert shares["share"].sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "read", "options", "fitting"),
    [
        ("apa_topk_rankings", pa.rankings, {"unranked": "last"}, {}),
        ("weesp_pick3", pa.pick_any, {}, {"conditional": True}),
    ],
)
def test_counts_of_patterns_are_no_population_weights(outside, name, read, options, fitting):
    table = pd.read_csv(outside / f"{name}.csv")
    data = read(table.drop(columns="count"), person=False, **options)
    data = data.assign(count=("person", table["count"].to_numpy()))
    formula = f"{'choice' if 'choice' in data else 'ranking'} ~ vector(dim=0)"
    assert "population_weights" not in pa.fit(formula, data, weights="count", **fitting).checks
