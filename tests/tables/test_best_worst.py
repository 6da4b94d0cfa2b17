import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
SHOWN = ["a", "b", "c"]
# Ann has both choices, then only a best of two. Bo has one task, with only a worst.
CHOICE = [
    [[1, 0, -1, NAN], [0, NAN, NAN, 1]],
    [[NAN, -1, 0, 0], [NAN, NAN, NAN, NAN]],
]


@pytest.fixture
def long():
    return pd.DataFrame(
        {
            "person": ["Ann"] * 5 + ["Bo"] * 3,
            "task": [1, 1, 1, 2, 2, 1, 1, 1],
            "object": ["Tea", "Milk", "Cola", "Rum", "Tea", "Milk", "Cola", "Rum"],
            "value": [1, 0, -1, 1, 0, -1, 0, 0],
        }
    )


@pytest.fixture
def tasks():
    rows = [
        ["Ann", "Tea", "Milk", "Cola", "Tea", "Cola"],
        ["Ann", "Rum", "Tea", None, "Rum", None],
        ["Bo", "Milk", "Cola", "Rum", None, "Milk"],
    ]
    return pd.DataFrame(rows, columns=["person", *SHOWN, "best", "worst"])


def changed(table, row, **cells):
    table = table.astype(object)
    table.loc[row, list(cells)] = list(cells.values())
    return table


def assert_read(data):
    np.testing.assert_array_equal(data.choice, CHOICE)


def test_both_layouts_give_one_dataset_from_frames_and_files(long, tasks, saved):
    before = long.copy(), tasks.copy()
    data = pa.best_worst(long)
    assert data.choice.dims == ("person", "task", "object")
    assert data.object.values.tolist() == ["Tea", "Milk", "Cola", "Rum"]
    assert data.task.values.tolist() == [1, 2]
    assert_read(data)
    for other in (
        pa.best_worst(tasks, shown=SHOWN),
        pa.best_worst(long.set_index(["person", "task"])),
        pa.best_worst(saved(long.to_csv(index=False))),
        pa.best_worst(saved(tasks.to_csv(index=False, sep=";")), shown=SHOWN),
        pa.best_worst(data.choice.to_dataframe(), blank="not shown"),
    ):
        xr.testing.assert_equal(other, data)
    assert long.equals(before[0]) and tasks.equals(before[1])


def test_columns_of_other_names(long, tasks):
    named = long.set_axis(["who", "screen", "item", "answer"], axis=1)
    assert_read(pa.best_worst(named, person="who", task="screen", object="item", value="answer"))
    named = tasks.set_axis(["id", "Item 1", "Item 2", "Item 3", "Item most", "Item least"], axis=1)
    assert_read(pa.best_worst(named, shown="item", best="Item most", worst="Item least"))


def test_a_table_may_lack_the_worst(tasks):
    data = pa.best_worst(tasks[:2].drop(columns="worst"), shown=SHOWN)
    np.testing.assert_array_equal(data.choice[0], [[1, 0, 0, NAN], [0, NAN, NAN, 1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spelling", "options"),
    [
        ({1: "Best", -1: "worst", 0: None}, {}),
        ({1: "Most", -1: "Least", 0: 0}, {}),
        ({1: 1, -1: 2, 0: 3}, {"codes": {1: 1, 2: -1, 3: 0}}),
        ({1: 1, -1: -1, 0: 99}, {"missing": 99}),
    ],
)
def test_codes(long, spelling, options):
    assert_read(pa.best_worst(long.assign(value=long.value.map(spelling)), **options))


def test_a_blank_among_zeros_is_pointed_out(long):
    table = changed(long, 1, value=None)
    with pytest.warns(pa.DataWarning, match="read as 'not shown' in 1 row"):
        assert np.isnan(pa.best_worst(table).choice[0, 0, 1])
    assert_read(pa.best_worst(table, blank="shown"))


def test_na_among_the_objects_shown(tasks, saved):
    with pytest.warns(pa.DataWarning, match="'NA' among the objects shown was read as a blank"):
        assert_read(pa.best_worst(saved(tasks.to_csv(index=False, na_rep="NA")), shown=SHOWN))
    assert_read(pa.best_worst(tasks.replace("Tea", "NA"), shown=SHOWN, missing=[]))


def test_positions(tasks):
    table = tasks.assign(best=[1, 1, 9], worst=[3, None, 1])
    assert_read(pa.best_worst(table, shown=SHOWN, positions=True, missing=9))
    with pytest.raises(pa.DataError, match="positions=True"):
        pa.best_worst(table, shown=SHOWN)
    with pytest.raises(pa.DataError, match="Person 'Ann', task '2' has 3 as the best"):
        pa.best_worst(changed(table, 1, best=3), shown=SHOWN, positions=True, missing=9)


@pytest.mark.slow
def test_numbered_objects_are_names(tasks):
    numbers = {"Tea": 4, "Milk": 3, "Cola": 2, "Rum": 1}
    table = tasks.assign(**{name: tasks[name].map(numbers) for name in tasks.columns[1:]})
    for data in (
        pa.best_worst(table, shown=SHOWN),
        pa.best_worst(table.fillna(0), shown=SHOWN, missing=0),
    ):
        assert data.object.values.tolist() == [4, 3, 2, 1]
        assert_read(data)


def test_task_ids_and_row_order_do_not_change_the_answers():
    rng = np.random.default_rng(0)
    rows = [
        (person, task, item, value)
        for person in range(40)
        for task in range(1, rng.integers(2, 8))
        for item, value in zip(
            rng.permutation(9), [1, -1, 0, 0][: rng.integers(2, 5)], strict=False
        )
    ]
    table = pd.DataFrame(rows, columns=["person", "task", "object", "value"])
    data = pa.best_worst(table)
    found = data.choice.to_series().dropna().sort_index()
    assert found.to_dict() == table.set_index(["person", "task", "object"]).value.to_dict()
    unique = table.assign(task=100 * table.person + table.task).sample(frac=1, random_state=0)
    other = pa.best_worst(unique)
    assert other.sizes["task"] == 6
    assert "numbered from 1" in other.attrs["notes"]
    xr.testing.assert_equal(other.reindex_like(data), data)


def test_shared_task_ids_are_kept(long):
    data = pa.best_worst(long.assign(task=long.task.map({1: "warm", 2: "cold"})))
    assert data.task.values.tolist() == ["warm", "cold"]


def test_covariates(long, tasks):
    table = long.assign(age=[30] * 5 + [40] * 3, hot=long.object == "Tea")
    prices = pd.DataFrame({"price": [4, 3, 2, 1]}, index=["Rum", "Cola", "Milk", "Tea"])
    towns = pd.DataFrame({"person": ["Bo", "Ann"], "town": ["Ely", "Rye"]})
    data = pa.best_worst(table, person_data=towns, object_data=prices)
    assert data.age.values.tolist() == [30, 40]
    assert data.town.values.tolist() == ["Rye", "Ely"]
    assert data.hot.values.tolist() == [True, False, False, False]
    assert data.price.values.tolist() == [1, 2, 3, 4]
    data = pa.best_worst(tasks.assign(age=[30, 30, 40], seconds=[5, 6, 7]), shown=SHOWN)
    assert data.seconds.sel(person="Ann").values.tolist() == [5, 6]
    assert data.age.values.tolist() == [30, 40]


@pytest.mark.parametrize("value", [0, None])
def test_a_task_without_an_answer_is_reported(long, value):
    with pytest.warns(pa.DataWarning, match="1 task had neither.*Person 'Bo', task '1'"):
        data = pa.best_worst(changed(long, [5, 6, 7], value=value))
    assert data.choice.sel(person="Bo").isnull().all()


@pytest.mark.slow
def test_duplicates(long, tasks):
    again = pd.concat([long, long[:1].assign(value=0)])
    assert_read(pa.best_worst(again, duplicates="first"))
    numbered = tasks.assign(task=[1, 2, 1])
    again = pd.concat([numbered[:1].assign(best="Milk"), numbered])
    assert_read(pa.best_worst(again, shown=SHOWN, duplicates="last"))
    with pytest.raises(pa.DataError, match="Person 'Ann', task '1' is listed twice"):
        pa.best_worst(again, shown=SHOWN)


def test_tasks_without_persons(tasks):
    table = tasks.drop(columns="person")
    with pytest.raises(pa.DataError, match="person=False"):
        pa.best_worst(table, shown=SHOWN)
    data = pa.best_worst(table, shown=SHOWN, person=False)
    assert data.choice.shape == (3, 1, 4)
    assert data.attrs["anonymous"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "cells", "message"),
    [
        (1, {"value": 1}, "Person 'Ann', task '1' has more than one best: 'Tea', 'Milk'"),
        (7, {"value": -1}, "Person 'Bo', task '1' has more than one worst: 'Milk', 'Rum'"),
        (2, {"object": "Tea"}, "Person 'Ann', task '1' has 'Tea' as both"),
        (4, {"object": "Rum"}, "Person 'Ann', task '2' shows 'Rum' twice"),
        (4, {"task": 3}, "Person 'Ann', task '2' shows only 'Rum'"),
        (4, {"value": 2}, "Person 'Ann', task '2' has the value 2"),
        (4, {"task": None}, "names no task in row '4'"),
    ],
)
def test_faults_in_a_long_table(long, row, cells, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(changed(long, row, **cells))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "cells", "message"),
    [
        (1, {"best": "Cola"}, "Person 'Ann', task '2' has 'Cola' as the best, which was not shown"),
        (1, {"worst": "Gin"}, "Person 'Ann', task '2' has 'Gin' as the worst, which was not shown"),
        (2, {"best": "Milk"}, "Person 'Bo', task '1' has 'Milk' as both"),
        (2, {"c": "Milk"}, "Person 'Bo', task '1' shows 'Milk' twice"),
    ],
)
def test_faults_in_a_row_per_task(tasks, row, cells, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(changed(tasks, row, **cells), shown=SHOWN)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "use shown="),
        ({"best": "best"}, "best= cannot be used without shown="),
        ({"shown": SHOWN, "codes": {1: 1}}, "codes= cannot be used with shown="),
        ({"shown": ["a"]}, "finds 1 column"),
        ({"shown": ["a", "best"]}, "'best' cannot be both"),
        ({"shown": SHOWN, "duplicates": "mean"}, "duplicates='mean' is unknown"),
    ],
)
def test_arguments_that_do_not_fit(tasks, options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.best_worst(tasks, **options)


def test_a_table_without_answers(long):
    with pytest.raises(pa.DataError, match="no answers at all"):
        pa.best_worst(long.assign(value=0))


def test_objects_that_look_like_numbers_stay_as_typed(saved):
    path = saved("person,i1,i2,i3,best,worst\n1,1.1,1.10,1E3,1.10,1.1\n")
    choice = pa.best_worst(path, shown="i").choice
    assert choice.squeeze().to_series().to_dict() == {"1.1": -1, "1.10": 1, "1E3": 0}
