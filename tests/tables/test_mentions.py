"""Columns that each name one pick, and SPSS's multiple-response sets."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
NAMES = {1: "Tea", 2: "Milk", 3: "Cola"}
CODES = pd.DataFrame({"first": [1, 3, NAN], "second": [2, 1, NAN], "third": [2, NAN, NAN]})
PICKS = [[1, 1, 0], [1, 0, 1], [NAN] * 3]
COLUMNS = list(CODES)


def assert_read(data, objects=("Tea", "Milk", "Cola")):
    assert tuple(data.object.values) == objects
    np.testing.assert_array_equal(data.choice, PICKS)


def test_mentions_by_name_or_by_code():
    named = CODES.map(NAMES.get).assign(age=[30, 40, 50])
    data = pa.pick_any(named, answers=COLUMNS)
    assert_read(data)
    assert list(data) == ["choice", "age"]
    assert_read(pa.pick_any(CODES, answers=COLUMNS), (1, 2, 3))
    assert_read(pa.pick_any(CODES.fillna(99), answers=COLUMNS, missing=99), (1, 2, 3))
    assert pa.pick_any(named, answers=COLUMNS, min_count=2).object.values.tolist() == ["Tea"]
    assert pa.pick_any(named, answers=COLUMNS, options=["Rum", *NAMES.values()]).choice[0, 0] == 0


def test_labelled_mentions_beside_a_code_without_a_label(spss):
    table = CODES.assign(third=[2, 99, NAN])
    path = spss(table, variable_value_labels=dict.fromkeys(COLUMNS, NAMES))
    assert_read(pa.pick_any(path, answers=COLUMNS, missing=99))


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (CODES.notna(), {}, "list them with columns="),
        (CODES.fillna(99), {}, "missing=99"),
        (CODES, {"separator": ";"}, "separator= cannot be used"),
    ],
)
def test_refusals(table, arguments, message):
    with pytest.raises(pa.DataError, match=message):
        pa.pick_any(table, answers=COLUMNS, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["$drinks", "Drinks", "what is drunk"])
@pytest.mark.parametrize(("counted", "other"), [(1, 0), (0, 1), (2, 1)])
def test_a_set_of_dichotomies(spss, name, counted, other):
    table = pd.DataFrame(PICKS, columns=list("abc")).map({1: counted, 0: other}.get).assign(age=3)
    sets = f"$drinks=D1 {counted} 13 What is drunk a b c\n"
    assert_read(
        pa.pick_any(spss(table, sets, column_labels=[*NAMES.values(), "Age"]), columns=name)
    )


def test_a_set_of_categories(spss):
    labels = dict.fromkeys(COLUMNS, NAMES)
    path = spss(CODES, "$drinks=C 0  first second third\n", variable_value_labels=labels)
    assert_read(pa.pick_any(path, columns="$drinks"))


def test_a_counted_zero_is_not_overlooked(spss):
    path = spss({"a": [0, 1], "b": [1, 1]}, "$drinks=D1 0 0  a b\n")
    with pytest.raises(pa.DataError, match="picked=0"):
        pa.pick_any(path)
    assert pa.pick_any(path, picked=0).choice.values.tolist() == [[1, 0], [0, 0]]


def test_mentioned_is_a_pick_whatever_its_code(spss):
    labels = {name: {0: "Mentioned", 1: "Not mentioned"} for name in "ab"}
    path = spss({"a": [0, 1], "b": [1, 1]}, variable_value_labels=labels)
    assert pa.pick_any(path).choice.values.tolist() == [[1, 0], [0, 0]]
    with pytest.raises(pa.DataError, match="picked="):
        pa.pick_any(path, value_labels=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels",
    [
        {0: "Genannt", 1: "Nicht genannt"},
        {0: "Yes"},
        {0: "Tea", 1: "No"},
        {0: "Owns", 1: "Doesn't"},
    ],
)
def test_other_labels_that_make_zero_the_pick(spss, labels):
    path = spss({"a": [0, 1], "b": [1, 1]}, variable_value_labels=dict.fromkeys("ab", labels))
    with pytest.raises(pa.DataError, match="picked="):
        pa.pick_any(path)
    assert pa.pick_any(path, picked=0).choice.values.tolist() == [[1, 0], [0, 0]]


def test_an_option_may_be_worded_as_a_denial(spss):
    labels = {"a": {0: "Not selected", 1: "No sugar"}, "b": {0: "0", 1: "Never drink"}}
    path = spss({"a": [0, 1], "b": [1, 0]}, variable_value_labels=labels)
    assert pa.pick_any(path).choice.values.tolist() == [[0, 1], [1, 0]]
