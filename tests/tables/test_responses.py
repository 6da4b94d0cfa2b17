"""Hand-built and sliced Datasets, as the model and pa.describe see them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa
from pickanystats.tables.responses import covariate_table, read_response

pytestmark = pytest.mark.filterwarnings("error")

PAIRS = xr.Dataset(
    {"choice": (("person", "pair"), [[1, 0.5, 0]])},
    {"first": ("pair", list("AAB")), "second": ("pair", list("BCC")), "object": list("CBA")},
)


def grid(values, name="choice", **labels):
    labels = {"person": ["Ann", "Bo"], "object": ["Tea", "Milk"]} | labels
    return xr.Dataset({name: (("person", "object"), np.array(values))}, labels)


@pytest.mark.parametrize("dtype", [bool, int, "float32", object])
def test_transposed_without_coordinates(dtype):
    data = xr.Dataset({"choice": (("object", "person"), np.array([[1, 0, 1], [0, 0, 1]], dtype))})
    response = read_response(data, "choice")
    assert response.values.tolist() == [[1, 0], [0, 0], [1, 1]]
    assert response.values.dtype == float
    assert (list(response.persons), list(response.objects)) == ([0, 1, 2], [0, 1])


def test_values_are_a_copy():
    data = grid(np.eye(2))
    assert not np.shares_memory(read_response(data, "choice").values, data.choice.values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "top", "kind"),
    [("choice", 1, "picks"), ("rating", 1, "ratings"), ("y", 1, "picks"), ("y", 5, "ratings")],
)
def test_kind(name, top, kind):
    response = read_response(grid([[0, top], [np.nan, 1]], name), name)
    assert (response.kind, response.best, response.ranks) == (kind, "high", False)


def test_ranks():
    response = read_response(pa.rankings([[1, 2]]), "rating")
    assert (response.kind, response.best, response.ranks) == ("ratings", "low", True)


@pytest.mark.slow
def test_pairs_point_into_the_objects():
    response = read_response(PAIRS, "choice")
    assert (response.first.tolist(), response.second.tolist()) == ([2, 2, 1], [1, 0, 0])
    assert list(read_response(PAIRS.drop_vars("object"), "choice").objects) == ["A", "B", "C"]


def test_pairs_of_an_object_that_was_sliced_away():
    with pytest.warns(pa.DataWarning, match="2 pairs.*'C'"):
        response = read_response(PAIRS.sel(object=["A", "B"]), "choice")
    assert (response.first.tolist(), response.second.tolist()) == ([0, -1, -1], [1, -1, -1])
    np.testing.assert_array_equal(response.values, [[1, np.nan, np.nan]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (grid([[0, 1], [2, 1]]), "2 for person 'Bo', object 'Tea'"),
        (grid([[0, 1], [1, np.inf]], "rating"), "inf for person 'Bo', object 'Milk'"),
        (grid([["1", "yes"], ["0", "0"]]), "'yes' for person 'Ann', object 'Milk'"),
        (grid(np.full((2, 2), np.nan)), "no answers"),
        (grid(np.eye(2), person=["Ann", "Ann"]), "'Ann' occur more than once"),
        (grid(np.eye(2), object=[1, np.nan]), "no label"),
        (grid(np.eye(2)).sel(person="Ann"), "dimensions"),
        (PAIRS * 3, "3 for person '0', pair 'A' against 'B'"),
        (PAIRS.assign_coords(second=("pair", list("BAC"))), "'A' with itself"),
        (PAIRS.drop_vars("second"), "coordinate 'second'"),
        (pd.DataFrame({"choice": [1]}), "pa.pick_any"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(pa.DataError, match=message):
        read_response(data, next(iter(data)))


def test_a_misspelt_response():
    with pytest.raises(pa.FormulaError, match="Did you mean 'choice'"):
        read_response(PAIRS, "choise")


def test_covariate_table():
    size = pd.Categorical(["small", "large"], categories=["small", "large"])
    data = grid(np.eye(2)).assign(age=("person", [30, 40]), size=("object", size))
    data = data.assign_coords(sex=("person", ["f", "m"]), wave=2)
    assert covariate_table(data, "person").to_dict("index") == {
        "Ann": {"age": 30, "sex": "f"},
        "Bo": {"age": 40, "sex": "m"},
    }
    assert list(covariate_table(data, "object")["size"].cat.categories) == ["small", "large"]
    assert list(covariate_table(PAIRS, "object").index) == ["C", "B", "A"]


def described(data, capsys):
    pa.describe(data)
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_describe_picks(capsys):
    table = pd.DataFrame({"Tea": [1, 0, None], "Milk": None, "age": [30, None, 50]})
    lines = described(pa.pick_any(table, columns=["Tea", "Milk"]), capsys)
    expected = {"Answers: 2 given, 4 missing", "Persons with no answers: 1", "age (1 missing)"}
    assert expected | {"Tea 2 1 0.500", "Milk 0 0 -"} <= set(lines)
    assert lines[-1].startswith("4 blank cells were read as missing")


def test_describe_pairs(capsys):
    assert {"Ties: 1", "A 2 1.5 0.750", "B 2 0 0.000"} <= set(described(PAIRS, capsys))


def test_describe_rankings(capsys):
    lines = described(pa.rankings({"Tea": [1, 2], "Milk": [2, None]}), capsys)
    assert {"Rankings: 2 persons, 2 objects", "Scale: 1 to 2, low is best", "Tea 2 1.500"} <= set(
        lines
    )
