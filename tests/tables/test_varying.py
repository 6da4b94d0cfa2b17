"""Reading covariates of answers: further columns, `varying=` and `available=`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import pickanystats as pa

NAN = np.nan


@pytest.fixture
def long():
    cells = pd.MultiIndex.from_product([["Ann", "Bo"], [1, 2], ["Tea", "Milk", "Rum"]])
    table = cells.to_frame(index=False, name=["person", "task", "object"])
    return table.assign(value=[1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 0, 0], price=np.arange(12.0))


@pytest.fixture
def wide():
    columns = {"person": ["Ann", "Bo", "Cy"], "Tea": [1, 0, 1], "Milk": [0, 1, 0]}
    return pd.DataFrame(columns | {"price_Milk": [4, 5, 6], "price.Tea": [1, 2, 3]})


def test_further_columns_lie_on_the_fewest_dimensions(long):
    table = long.assign(
        week=[1] * 3 + [2] * 3 + [1] * 3 + [2] * 3,
        shop=list("aaabbbcccaaa"),
        seen=[1, 0, 1] * 2 + [0, 0, 1] * 2,
        shelf=[1, 2, 3, 3, 2, 1] * 2,
    )
    data = pa.best_worst(table.sample(frac=1, random_state=0)).sortby("person")
    assert {name: data[name].dims for name in ("week", "shop", "seen", "shelf", "price")} == {
        "week": ("task",),
        "shop": ("person", "task"),
        "seen": ("person", "object"),
        "shelf": ("task", "object"),
        "price": ("person", "task", "object"),
    }
    for row in table.itertuples():
        cell = data.sel(person=row.person, task=row.task, object=row.object)
        assert (cell.price, cell.shop, cell.seen, cell.shelf) == (row.price, row.shop, *row[-2:])


def test_a_blank_price_is_not_filled_in_from_another_task(long):
    data = pa.best_worst(long.assign(price=[1, 2, 3, NAN, 2, 3, 4, 5, 6, 4, 5, 6]))
    assert np.isnan(data.price.sel(person="Ann", task=2, object="Tea"))


def test_tasks_that_are_renumbered_keep_their_prices(long):
    data = pa.best_worst(long.assign(task=np.repeat([11, 12, 13, 14], 3)))
    assert_array_equal(data.price.values.ravel(), long.price)


def test_levels_keep_their_order_and_a_taken_name_is_changed(long):
    size = pd.Categorical(np.resize(["small", "large"], 6), ["small", "large"])
    table = long[long.task == 1].drop(columns="task").assign(size=size, ranking=range(6))
    with pytest.warns(pa.DataWarning, match="'answer_ranking'"):
        data = pa.pick_any(table, object="object", value="value")
    assert data["size"].attrs["levels"] == "small\nlarge"
    assert data["size"].sel(person="Bo", object="Tea") == "large"


@pytest.mark.parametrize("read", [pa.pick_any, pa.ratings])
def test_stems_are_matched_to_objects_by_name(wide, read):
    data = read(wide, varying="price")
    assert data.object.values.tolist() == ["Tea", "Milk"]
    assert data.price.values.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert len(data.data_vars) == 2


def test_stems_beside_a_question_and_a_longer_stem():
    table = pd.DataFrame({"rank_a": [1, 2], "rank_b": [2, 1], "price_sensitivity": [7, 8]})
    table = table.assign(price_a=1, price_b=2, price_sq_a=3, price_sq_b=4)
    for columns in ("rank", ["rank_a", "rank_b"]):
        data = pa.rankings(table, columns=columns, varying=["price", "price_sq"])
        assert (data.price.values.tolist(), data.price_sq[0, 1]) == ([[1, 2]] * 2, 4)
        assert data.price_sensitivity.dims == ("person",)


def test_a_row_for_each_task_gives_what_the_long_table_does(long):
    prices = long.pivot(index=["person", "task"], columns="object", values="price")
    table = prices[["Tea", "Milk", "Rum"]].add_prefix("price.").reset_index()
    table["bought"] = long.object[long.value == 1].to_numpy()
    data = pa.best_worst(table, best="bought", varying=["price"])
    xr.testing.assert_equal(data, pa.best_worst(long))


def test_suffixes_are_positions_beside_a_list_of_those_shown():
    table = pd.DataFrame({"person": 1, "item1": ["Tea", "Rum"], "item2": ["Milk", "Tea"]})
    table = table.assign(price1=[1, 2], price2=[3, 4], best="Tea")
    data = pa.best_worst(table, shown="item", varying="price")
    assert_array_equal(data.price[0], [[1, 3, NAN], [4, NAN, 2]])


@pytest.mark.parametrize("sides", [("first", "second"), ("home", "away")])
def test_prices_of_pairs_follow_their_objects_when_the_order_is_turned(sides):
    table = pd.DataFrame({"person": [1, 2, 2], "home": list("ABA"), "away": list("BAB")})
    table = table.assign(choice=1, day=[5, 6, 7])
    table[[f"price_{side}" for side in sides]] = [[1, 2], [3, 4], [5, 6]]
    data = pa.paired(table, first="home", second="away", varying="price")
    assert_array_equal(data.price.sel(side="first"), [[1, NAN], [4, 5]])
    assert_array_equal(data.price.sel(side="second"), [[2, NAN], [3, 6]])
    assert_array_equal(data.day, [[5, NAN], [6, 7]])


def test_what_is_not_on_offer_is_not_shown(long, wide):
    table = long.assign(stock=["yes", "no"] + ["yes"] * 10)
    xr.testing.assert_equal(
        pa.best_worst(table, available="stock"),
        pa.best_worst(long.drop(1)).sel(object=long.object[:3].values),
    )
    data = pa.pick_any(wide.assign(av_Tea=[1, 0, 1], av_Milk=1), varying="price", available="av")
    assert_array_equal(data.choice[1], [NAN, 1])
    assert_array_equal(data.price[1], [NAN, 5])


def test_what_is_not_on_offer_is_not_ranked_last():
    table = pd.DataFrame(
        {"a": [1, 1], "b": [NAN, 2], "c": NAN, "av_a": 1, "av_b": 1, "av_c": [0, 1]}
    )
    data = pa.rankings(table, unranked="last", available="av")
    assert data.rating.isnull().values.tolist() == [[False, False, True], [False] * 3]


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ([0] + [1] * 11, "answer for person 'Ann', task '1', object 'Tea'"),
        ([1, 2] + [1] * 10, "holds '2' for person 'Ann', task '1', object 'Milk'"),
        ([1, NAN, 0] + [1] * 9, "is blank for person 'Ann'"),
    ],
)
def test_impossible_availability_is_refused(long, stock, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(long.assign(stock=stock), available="stock")


def test_mistakes_get_their_remedy(long, wide):
    for call, message in [
        (lambda: pa.best_worst(long, varying="price"), "keeps its further columns"),
        (lambda: pa.best_worst(long, available="prise"), "Did you mean 'price'"),
        (lambda: pa.pick_any(wide, columns=["Tea", "Milk"], varying="cost"), "'cost_Tea'"),
        (lambda: pa.pick_any(wide.drop(columns="price.Tea"), varying="price"), "several for 'Tea'"),
        (lambda: pa.pick_any(wide, varying=[3]), "text that headers share"),
        (lambda: pa.best_worst(wide, best="Tea", varying="cost"), "a column for each object"),
    ]:
        with pytest.raises(pa.DataError, match=message):
            call()
