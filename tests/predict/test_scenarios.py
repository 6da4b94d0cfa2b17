"""Shares at other prices, elasticities and simulations, against plain arithmetic."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("ignore:Some covariates of the:pickanystats.DataWarning")


@cache
def fitted(answers="choices", terms="price", **options):
    layout = {"dim": 1, "tasks": 4, "object_covariates": 1, "person_covariates": 1}
    data = planted.market(answers, 80, 4, **layout)[0]
    if answers == "choices":
        # The third object is missing from half of the tasks in which it lost.
        absent = (data.object == "o3") & (data.task < 2) & (data.choice == 0)
        data["choice"] = data.choice.where(~absent)
    response = {"rankings": "ranking", "ratings": "rating"}.get(answers, "choice")
    return pa.fit(f"{response} ~ {terms}", data, starts=1, **options)


def dearer(result, factor=1.1, object="o2"):
    data = result.data
    return data.assign(price=data.price * xr.where(data.object == object, factor, 1))


def logit_chances(result, data, tastes=0.0):
    eta = result.thresholds + result.coefs["price"] * data.price + tastes
    worth = np.exp(eta).where(data.choice.notnull(), 0)
    return (worth / worth.sum("object")).transpose("person", "task", "object", ...)


def test_shares_are_the_mean_chance_over_the_tasks_as_they_were_offered():
    result = fitted(penalty=0)
    data, table = result.data, result.shares(data=dearer(result))
    assert_allclose(table["before"], data.choice.sum(["person", "task"]) / 320, atol=1e-4)
    assert_allclose(table["share"], logit_chances(result, dearer(result)).mean(["person", "task"]))
    assert_allclose(result.predict(), logit_chances(result, data).where(data.choice.notnull()))
    by_person = result.shares(by="person")["share"]
    assert_allclose(by_person, logit_chances(result, data).mean("task").values.ravel())


@pytest.mark.slow
def test_the_interval_of_a_change_is_that_of_drawn_parameters():
    result = fitted(penalty=0)
    data, changed = result.data, dearer(result)
    drawn = np.random.default_rng(0).multivariate_normal(result.params, result.cov_params(), 2000)

    def shares(each):
        eta = drawn[:, None, None, :4] + drawn[:, 4, None, None, None] * each.price.values
        return special.softmax(np.where(each.choice.isnull(), -np.inf, eta), axis=3).mean((1, 2))

    table = result.shares(data=changed)
    width = table["change_upper"] - table["change_lower"]
    assert_allclose(width, 2 * 1.96 * (shares(changed) - shares(data)).std(axis=0), rtol=0.06)
    assert_allclose(result.shares(data=data).filter(like="change"), 0, atol=1e-9)


def test_shares_of_a_map_average_over_the_population():
    result = fitted(terms="vector(dim=1) + price")
    nodes, weights = (xr.DataArray(x, dims="node") for x in special.roots_hermitenorm(60))
    chances = logit_chances(result, dearer(result), result.object_coords[:, 0] * nodes)
    expected = chances.weighted(weights).mean(["person", "task", "node"])
    assert_allclose(result.shares(data=dearer(result))["share"], expected, atol=1e-4)
    by_person = result.shares(by="person")["share"].unstack()
    assert_allclose(by_person.loc[result.data.person], result.predict().sum("task") / 4, atol=1e-6)


def test_a_withdrawn_object_leaves_its_share_to_the_others():
    result = fitted()
    table = result.shares(data=result.data.drop_sel(object="o1"))
    assert table.loc["o1", "share"] == 0 and table["share"].sum() == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answers", "terms"),
    [
        ("choices", "vector(dim=1) + np.log(price)"),
        ("picks", "bs(price, df=3) + (1 | person)"),
        ("rankings", "price:z1 + price"),
        ("ratings", "price"),
    ],
)
def test_elasticities_are_the_changes_of_the_shares(answers, terms):
    result = fitted(answers, terms)
    data = dearer(result, 0.9999)
    data["price"] = data.price.clip(result.data.price.min())
    table = result.shares(data=data)
    expected = table["change"] / table["before"] / -1e-4
    assert_allclose(result.elasticities("price")["o2"], expected, rtol=0.03, atol=1e-6)


def test_the_share_of_a_priced_pair_is_that_of_its_wins():
    result = fitted("pairs", penalty=0)
    wins = (pa.dominance(result.data).sum("person") + 3 * 80) / 2
    assert_allclose(result.shares()["share"], wins / wins.sum(), atol=1e-4)
    assert (np.diag(result.elasticities("price")) < 0).all()


@pytest.mark.filterwarnings("ignore:The interval of a new object:pickanystats.DataWarning")
@pytest.mark.parametrize("answers", ["choices", "picks"])
def test_a_new_object_is_offered_at_its_own_price(answers):
    result = fitted(answers, "price + objects(x1)")
    data = result.data.assign(price=result.data.price.where(result.data.object != "o2", 5.5))
    twin = pd.DataFrame({"x1": data.x1[1].item(), "price": 5.5}, ["new"])
    table = result.shares(objects=twin, data=data)
    assert table.loc["new", "share"] == pytest.approx(table.loc["o2", "share"])
    with pytest.raises(pa.DataError, match="lacks the column 'price'"):
        result.shares(objects=twin[["x1"]])


def test_a_new_objects_threshold_means_what_the_reported_ones_do():
    result = fitted("picks", "vector(dim=1) + price")
    data = result.data.assign(price=0 * result.data.price + 5.5)
    twin = {"dim1": result.object_coords[1, 0], "threshold": result.thresholds[1], "price": 5.5}
    table = result.shares(objects=pd.DataFrame(twin, ["new"], dtype=float), data=data)
    assert table.loc["new", "share"] == pytest.approx(table.loc["o2", "share"])


@pytest.mark.slow
@pytest.mark.parametrize("answers", ["choices", "picks", "pairs", "rankings", "ratings"])
def test_simulated_answers_follow_the_prices(answers):
    result = fitted(answers)
    name = "rating" if "rating" in result.data else "choice"
    drawn = np.mean([result.simulate(seed)[name] for seed in range(100)], axis=0)
    expected, known = result.predict().values, ~np.isnan(drawn)
    assert np.polyfit(expected[known], drawn[known], 1)[0] == pytest.approx(1, abs=0.06)


def test_a_demand_curve_passes_through_the_shares_at_its_prices():
    result = fitted()
    curve = result.plot("demand", object="o2", ax=Figure().subplots()).lines[0]
    for price, share in curve.get_xydata()[::8]:
        data = result.data.assign(price=result.data.price.where(result.data.object != "o2", price))
        assert share == pytest.approx(result.shares(data=data).loc["o2", "share"])


def test_values_beyond_the_fitted_ones_get_a_warning_or_an_error():
    result = fitted(terms="vector(dim=1) + np.log(price)")
    with pytest.warns(pa.DataWarning, match="outside the fitted range: price runs from"):
        result.shares(data=dearer(result, 2))
    with pytest.raises(pa.DataError, match="object 'o2' in task number 1, with price=0"):
        result.shares(data=dearer(result, 0))


def test_what_would_ignore_the_prices_is_refused():
    result = fitted("picks", "unfold(dim=1) + price + persons(z1)")
    data, new = result.data, pd.DataFrame({"dim1": [0.0], "z1": [0.0]})
    for call, message in [
        (lambda: result.predict(objects=new), r"predict\(objects=\)"),
        (lambda: result.predict(persons=new), r"predict\(persons=\)"),
        (lambda: result.predict(data=data.drop_vars("price")), "lack the variable 'price'"),
        (lambda: result.shares("luce"), "kind='luce'"),
        (lambda: result.best_position(), r"best_position\(\)"),
        (lambda: result.shares(data=data.assign(z1=data.z1 + 1)), "other values of the person"),
        (lambda: result.shares(data=data.assign_coords(person=range(80))), "not the fit's"),
        (lambda: result.shares(data=data.to_dataframe()), "must be a Dataset"),
        (lambda: result.elasticities("prize"), "Did you mean 'price'"),
        (lambda: fitted("picks", "1").shares(data=data), "has none"),
        (lambda: fitted("picks", "1").elasticities("price"), "has none"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
