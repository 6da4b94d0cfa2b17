"""Columns that each name an object are put in order, and told from strangers and from padding."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

ORDERS = [["Tea", "Milk", "Cola"], ["Milk", "Cola", "Tea"], ["Cola", "Tea", "Milk"]]
RANKS = [[1, 2, 3], [3, 1, 2], [2, 3, 1]]


def ranks(data):
    return data.rating.sel(object=ORDERS[0]).values.tolist()


def tasks(headers, orders=ORDERS):
    return pd.DataFrame(orders, columns=headers).assign(person=1, best=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "headers", [["Q5_1", "Q5_2", "Q5_10"], ["Q5a", "Q5b", "Q5c"], ["Q5r1", "Q5r02", "Q5r3"]]
)
def test_places_follow_their_numbers(headers):
    table = pd.DataFrame(ORDERS, columns=headers).iloc[:, [0, 2, 1]]
    assert ranks(pa.rankings(table, order="Q5")) == RANKS


@pytest.mark.parametrize("headers", [["item1", "item2", "item10"], ["item_a", "item_b", "item_c"]])
def test_positions_follow_their_numbers(headers):
    choice = pa.best_worst(tasks(headers).iloc[:, ::-1], shown="item", positions=True).choice
    assert choice.idxmax("object").values.tolist() == [["Tea", "Milk", "Cola"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "stranger"), [("Rank ", "Rank time"), ("Q5_", "Q5_time"), ("Q5_", "Q5_1_time")]
)
def test_a_stranger_among_the_places(text, stranger):
    table = pd.DataFrame(ORDERS, columns=[f"{text}{at}" for at in (1, 2, 3)])
    table.insert(0, stranger, [12, 30, 7])
    with pytest.warns(pa.DataWarning, match=f"also found '{stranger}'"):
        data = pa.rankings(table, order=text[:-1])
    assert (data.sizes["object"], ranks(data)) == (3, RANKS)
    assert data[stranger].values.tolist() == [12, 30, 7]


@pytest.mark.slow
@pytest.mark.parametrize(("orders", "name"), [(ORDERS, "s1"), (RANKS, 1)])
def test_a_stranger_among_the_positions(orders, name):
    table = tasks(["item1", "item2", "item3"], orders).assign(item_set=name)
    with pytest.warns(pa.DataWarning, match="also found 'item_set'"):
        assert pa.best_worst(table, shown="item", positions=True).sizes["object"] == 3


def test_a_stranger_among_columns_without_numbers():
    table = tasks(["item_left", "item_middle", "item_right"]).assign(item_set="s1")
    with pytest.warns(pa.DataWarning, match="found 'item_set'"):
        pa.best_worst(table, shown="item", positions=True)


def test_a_place_without_a_number_stays():
    with pytest.warns(pa.DataWarning, match="'Rank last', which has no number"):
        table = pd.DataFrame(ORDERS, columns=["Rank 1", "Rank 2", "Rank last"])
        assert ranks(pa.rankings(table, order="Rank")) == RANKS
    data = pa.best_worst(tasks(["item", "item.1", "item.2"]), shown="item", positions=True)
    assert data.choice.idxmax("object").values.tolist() == [["Tea", "Milk", "Cola"]]


@pytest.mark.parametrize("pad", [0, "0", "-"])
def test_padding(pad):
    table = pd.DataFrame([["Tea", "Milk", pad], *ORDERS[1:]], columns=["r1", "r2", "r3"])
    with pytest.warns(pa.DataWarning, match="was read as a blank"):
        data = pa.rankings(table, order="r")
    np.testing.assert_array_equal(data.rating, [[1, 2, np.nan], *RANKS[1:]])
    with pytest.warns(pa.DataWarning, match="was read as a blank"):
        data = pa.best_worst(table.assign(person=1, best="Tea"), shown="r")
    assert data.object.values.tolist() == ORDERS[0]
    assert pa.rankings(table, order="r", missing=pad).sizes["object"] == 3
    assert pa.rankings(table, order="r", missing=[]).sizes["object"] == 4


def test_zero_among_numbered_objects():
    assert pa.rankings([[0, 1, 2], [2, 1, 0]], order=[0, 1, 2]).sizes["object"] == 3
    with pytest.warns(pa.DataWarning, match="0 was read as an object"):
        assert pa.rankings([[3, 1, 2], [2, 1, 0]], order=[0, 1, 2]).sizes["object"] == 4
    with pytest.warns(pa.DataWarning, match="was read as a blank"):
        assert pa.rankings([[3, 1, 2], [2, 0, 0]], order=[0, 1, 2]).sizes["object"] == 3
