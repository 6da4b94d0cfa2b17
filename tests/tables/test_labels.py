"""Labels stay as typed, and ids are found or declined."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels",
    [["1.1", "1.10", "1E3"], ["2", "2.0", "+2"], ["2.50", "3", "4"], ["true", "FALSE", "1e3"]],
)
def test_labels_that_look_like_numbers(saved, labels):
    rows = "".join(f"{who},{what},{at}\n" for who in labels for at, what in enumerate(labels))
    prices = saved("object,price\n{2},3\n{0},1\n{1},2\n".format(*labels), "prices.csv")
    path = saved(f"person,o,v\n{rows}")
    data = pa.ratings(path, object="o", value="v", object_data=prices)
    assert data.person.values.tolist() == data.object.values.tolist() == labels
    assert data.price.values.tolist() == [1, 2, 3]
    duels = "first,second,winner\n{0},{1},{1}\n{2},{0},{2}\n{1},{2},{1}\n".format(*labels)
    data = pa.paired(saved(duels))
    assert data.object.values.tolist() == labels
    assert data.choice.values.tolist() == [[0, 1, 1]]


def test_labels_that_lose_nothing_are_numbers(saved):
    data = pa.paired(saved("winner,loser\n1,2.0\n2,3.0\n"))
    assert data.object.values.tolist() == [1, 2, 3]


def test_one_id_written_in_two_ways(saved):
    path = saved("person,thing\n1,a\n１,b\n1.0,c\n")
    with pytest.warns(pa.DataWarning, match="1 and 1.0"):
        assert pa.pick_any(path, object="thing").person.values.tolist() == [1]
    assert "1.0" in pa.pick_any(path, object="thing", text_columns="person").person


@pytest.mark.slow
def test_a_padded_id_far_down_the_file(saved):
    ids = [*map(str, range(1, 300)), "007"]
    data = pa.pick_any(saved("id,Tea\n" + "".join(f"{x},1\n" for x in ids)))
    assert data.person.values.tolist() == ids


@pytest.mark.parametrize("ids", [[5, 5, 6], [5, None, 6]])
def test_a_column_id_that_is_not_the_persons(ids):
    table = pd.DataFrame({"id": ids, "Tea": [1, 0, 1]})
    with pytest.raises(pa.DataError, match=r"'id'.*person=False"):
        pa.pick_any(table, columns=["Tea"])
    data = pa.pick_any(table, columns=["Tea"], person=False)
    assert data.person.values.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(data["id"], table["id"])


def test_ids_of_comparisons_are_declined():
    table = {"id": [1, 2], "winner": ["a", "a"], "loser": ["b", "b"]}
    assert "person=False" in pa.paired(table).notes
    assert pa.paired(table, person=False).attrs["anonymous"] == 1
    with pytest.raises(pa.DataError, match="needs a column of persons"):
        pa.pick_any(table, object="winner", person=False)


@pytest.mark.parametrize(("name", "options"), [("id", {}), ("who", {"person": "who"})])
def test_an_id_in_a_multiindex(name, options):
    table = pd.DataFrame({"wave": [1, 2], name: [7, 8], "Tea": [1, 0], "Milk": [1, 1]})
    data = pa.pick_any(table.set_index(["wave", name]), **options)
    assert data.object.values.tolist() == ["Tea", "Milk"]
    assert data.wave.to_series().to_dict() == {7: 1, 8: 2}


def test_ids_that_repeat_in_a_multiindex_need_its_other_levels():
    table = pd.DataFrame({"id": 7, "wave": [1, 2], "Tea": [1, 0]}).set_index(["id", "wave"])
    assert pa.pick_any(table).person.values.tolist() == ["(7, 1)", "(7, 2)"]


@pytest.mark.slow
def test_an_id_that_numbers_the_rows_of_a_long_table(saved):
    path = saved("id,who,drink,liking\n1,x,a,1\n2,x,b,2\n3,y,a,2\n4,y,b,1\n")
    with pytest.warns(pa.DataWarning, match="'id' differs in every row.*person="):
        pa.ratings(path, object="drink", value="liking")


def test_a_no_break_space_is_a_space(saved):
    data = pa.paired(saved("winner,loser\nIced tea,Milk\nMilk,Iced\u00a0tea\n"))
    assert data.object.values.tolist() == ["Iced tea", "Milk"]


def test_a_point_in_an_id_is_no_thousands_separator(saved):
    data = pa.ratings(saved("person;a;b\n1.234;0,25;1\n2;0,75;2\n"))
    assert data.person.values.tolist() == ["1.234", "2"]
