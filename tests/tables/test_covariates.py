"""Covariates are matched by label, typed plainly and never overwrite anything."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame({"Tea": [1, 0, 1], "Milk": [0, 1, 1]}, index=[1, 2, 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "ids", [[3, 1, 2], ["3", " 1", "2"], [3.0, 1.0, 2.0], ["003", "001", "002"]]
)
def test_persons_are_matched_by_label(saved, ids):
    ages = pd.DataFrame({"person": ids, "age": [33, 11, 22]})
    for given in (ages, ages.set_index("person"), saved(ages.to_csv(index=False))):
        assert pa.pick_any(TABLE, person_data=given).age.values.tolist() == [11, 22, 33]


@pytest.mark.parametrize("header", ["object", "brand", ""])
def test_objects_are_matched_by_label(saved, header):
    data = pa.ratings(TABLE, object_data=saved(f"{header},price\nmilk,2\nCola,9\nTea,1\n"))
    assert data.price.to_series().to_dict() == {"Tea": 1, "Milk": 2}
    assert "'Cola'" in data.notes


@pytest.mark.slow
def test_the_id_column_may_have_the_tables_own_name():
    ages = pd.DataFrame({"age": [33, 11, 22], "who": [3, 1, 2]})
    data = pa.pick_any(TABLE.reset_index(names="who"), person="who", person_data=ages)
    assert data.age.values.tolist() == [11, 22, 33]


def test_two_parts_of_one_frame_share_its_row_numbers():
    survey = pd.DataFrame({"Tea": [1, 0, 1], "age": [10, 20, 30]})
    data = pa.pick_any(survey[["Tea"]].iloc[[2, 0]], person_data=survey[["age"]])
    assert data.age.values.tolist() == [30, 10]


def test_absent_rows_are_missing_with_a_warning():
    given = pd.DataFrame({"age": [1], "sex": ["f"], "member": [True]}, index=[2])
    with pytest.warns(pa.DataWarning, match="no row for '1', '3'"):
        data = pa.pick_any(TABLE, person_data=given)
    np.testing.assert_array_equal(data.age, [np.nan, 1, np.nan])
    np.testing.assert_array_equal(data.member, [np.nan, 1, np.nan])
    assert data.sex.isnull().values.tolist() == [True, False, True]


def test_nullable_and_categorical_columns_become_plain():
    table = TABLE.assign(
        text=pd.array(["a ", pd.NA, "b"], dtype="string"),
        size=pd.array([1, pd.NA, 3], dtype="Int64"),
        flag=pd.array([True, pd.NA, False], dtype="boolean"),
        group=pd.Categorical(["a", None, "b"], categories=["unused", "a", "b"]),
    )
    data = pa.pick_any(table, columns=["Tea", "Milk"])
    np.testing.assert_array_equal(data["size"], [1, np.nan, 3])
    np.testing.assert_array_equal(data["flag"], [1, np.nan, 0])
    for values in (data.text.values, data.group.values):
        assert values.dtype == object
        assert values[[0, 2]].tolist() == ["a", "b"]
        assert np.isnan(values[1])


def test_na_among_words_is_kept_aloud(saved):
    path = saved("person,Tea,region\n1,1,NA\n2,0,EU\n")
    with pytest.warns(pa.DataWarning, match="'region'.*na_values="):
        assert pa.pick_any(path, columns=["Tea"]).region[0] == "NA"
    assert pa.pick_any(path, columns=["Tea"], na_values="NA").region[0].isnull()


def test_a_word_among_numbers_is_noted():
    data = pa.pick_any(TABLE.assign(age=[30, "#DIV/0!", 50]), columns=["Tea", "Milk"])
    assert "'age' is text, as it has '#DIV/0!'" in data.notes


@pytest.mark.slow
def test_names_that_are_taken():
    table = TABLE.assign(choice=7, rating=8, object=9, size=1, person_choice=2)
    sizes = pd.DataFrame({"size": [3, 4], "person": [5, 6]}, index=["Tea", "Milk"])
    with pytest.warns(pa.DataWarning, match="name is taken"):
        data = pa.pick_any(table, columns=["Tea", "Milk"], object_data=sizes)
    np.testing.assert_array_equal(data.choice, TABLE)
    assert {name: values[0].item() for name, values in data.drop_vars("choice").items()} == {
        "person_person_choice": 7,
        "person_rating": 8,
        "person_object": 9,
        "size": 1,
        "person_choice": 2,
        "object_size": 3,
        "object_person": 5,
    }


def test_the_callers_table_is_not_shared():
    table = TABLE.assign(age=[1.0, 2.0, 3.0])
    before = table.copy()
    data = pa.ratings(table, columns=["Tea", "Milk"])
    data.rating[:], data.age[:] = 0, 0
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame({"age": [1, 2, 3]}), "never matched by position"),
        (np.ones((3, 1)), "never matched by position"),
        (pd.DataFrame({"age": [1, 2]}, index=["a", "b"]), "none of the persons"),
        (pd.DataFrame({"age": [1, 2]}, index=[1, "1"]), "'1' more than once"),
        (pd.DataFrame({"person": [1, None], "age": [1, 2]}), "names no person"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(pa.DataError, match=message):
        pa.pick_any(TABLE, person_data=given)


@pytest.mark.slow
@pytest.mark.parametrize("read", [pa.pick_any, pa.ratings])
@pytest.mark.parametrize("code", ["Refused", 999])
def test_a_missing_code_among_covariates_is_pointed_out(read, code):
    table = pd.DataFrame({"a": [1, 0, 1], "b": [0, 1, code], "age": [30, code, 41]})
    with pytest.warns(pa.DataWarning, match="the covariates 'age' hold such a value"):
        read(table, columns=["a", "b"], missing=code)
