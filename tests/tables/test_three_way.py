"""The four layouts of three-way picks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa

OBJECTS, WORDS = ["Ale", "Pale Lager", "Stout"], ["sour", "sweet", "dark", "flat"]
PICKS = xr.DataArray(
    (np.random.default_rng(1).random((12, 3, 4)) < 0.4).astype(float),
    {"person": np.arange(101, 113), "object": OBJECTS, "attribute": WORDS},
    name="choice",
)
BY_ANSWER = PICKS.astype(int).to_dataframe().reset_index()
BY_OBJECT = PICKS.astype(int).to_series().unstack()[WORDS].reset_index()
BY_WORD = PICKS.astype(int).to_series().unstack("object").reset_index()
BY_PERSON = pd.DataFrame(
    PICKS.values.reshape(12, -1).astype(int),
    PICKS.get_index("person"),
    [f"{word} - {beer}" for beer in OBJECTS for word in WORDS],
).reset_index()
LAYOUTS = {
    "attributes": (BY_OBJECT, {"object": "object", "attributes": WORDS}),
    "all attributes": (BY_OBJECT, {"object": "object", "attributes": True}),
    "occasions": (BY_WORD, {"occasion": "attribute"}),
    "answers": (BY_ANSWER, {"object": "object", "attribute": "attribute", "value": "choice"}),
    "on occasions": (BY_ANSWER, {"object": "object", "occasion": "attribute", "value": "choice"}),
    "listed picks": (
        BY_ANSWER.query("choice == 1").drop(columns="choice"),
        {"object": "object", "attribute": "attribute"},
    ),
    "grid": (BY_PERSON, {"grid": "{attribute} - {object}"}),
    "grid of occasions": (BY_PERSON, {"grid": "{occasion} - {object}"}),
}


def assert_holds(data, expected=PICKS):
    third = "occasion" if "occasion" in data.dims else "attribute"
    assert data.choice.dims == ("person", "object", third)
    read = data.choice.rename({third: "attribute"})
    assert read.shape == expected.shape
    np.testing.assert_array_equal(read.reindex_like(expected), expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_picks_in_any_order(layout, tmp_path):
    table, arguments = LAYOUTS[layout]
    before = table.copy()
    assert_holds(pa.pick_any(table, **arguments))
    pd.testing.assert_frame_equal(table, before)
    table.sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(tmp_path / "a.csv", index=False)
    assert_holds(pa.pick_any(tmp_path / "a.csv", **arguments))


def test_an_object_without_a_row_is_missing_even_where_a_blank_is_not_picked():
    ticks = BY_OBJECT.drop(index=[1, 5]).replace({1: "x", 0: None})
    expected = PICKS.copy()
    expected[0, 1] = expected[1, 2] = np.nan
    data = pa.pick_any(ticks, object="object", attributes=WORDS)
    assert_holds(data, expected)
    assert "2 combinations of a person and an object had no row" in data.attrs["notes"]


def test_blanks_codes_and_absent_columns_are_missing():
    table = BY_PERSON.drop(columns="dark - Stout").astype(object)
    table.loc[0, "sour - Ale"], table.loc[3, "flat - Ale"] = None, 9
    expected = PICKS.copy()
    expected[:, 2, 2] = expected[0, 0, 0] = expected[3, 0, 3] = np.nan
    assert_holds(pa.pick_any(table, grid="{attribute} - {object}", missing=9), expected)
    expected = PICKS.copy()
    expected[0, 0, 1] = np.nan
    assert_holds(pa.pick_any(BY_ANSWER.drop(index=1), **LAYOUTS["answers"][1]), expected)


@pytest.mark.parametrize("part", [0, 1])
def test_a_cell_may_repeat_either_name_of_its_header(part):
    table = BY_PERSON.set_index("person").apply(lambda x: x.map({1: x.name.split(" - ")[part]}))
    assert_holds(pa.pick_any(table, grid="{attribute} - {object}"))


def test_further_columns_lie_on_the_fewest_dimensions():
    table = BY_ANSWER.assign(
        age=lambda t: t["person"] - 80,
        price=lambda t: t["object"].str.len(),
        kind=lambda t: t["attribute"].str[0],
        liking=lambda t: t["age"] * t["price"],
    )
    data = pa.pick_any(table.iloc[4:], **LAYOUTS["answers"][1]).sel(object=OBJECTS)
    dims = [data[name].dims for name in ("age", "price", "kind", "liking")]
    assert dims == [("person",), ("object",), ("attribute",), ("person", "object")]
    assert data.liking.isnull().sum() == 1
    np.testing.assert_array_equal(data.liking[1:], (data.age * data.price)[1:])


def test_options_keep_objects_and_settle_a_header_that_matches_twice():
    table = BY_PERSON.rename(columns=lambda name: name.replace("sour", "sour - sharp"))
    with pytest.raises(pa.DataError, match=r"'sour - sharp - Ale'.*more than one way"):
        pa.pick_any(table, grid="{attribute} - {object}")
    data = pa.pick_any(
        table.assign(age=30), grid="{attribute} - {object}", options=["ale", "Stout"]
    )
    np.testing.assert_array_equal(data.choice, PICKS[:, [0, 2]])
    assert data.attribute[0] == "sour - sharp"
    assert set(data.data_vars) == {"choice", "age"}
    assert "left out 4 columns" in data.attrs["notes"]


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (BY_PERSON, {"grid": "{attribute}: {object}"}, "matches no header.*'sour - Ale'"),
        (BY_PERSON, {"grid": "{word} - {object}"}, "must name"),
        (BY_PERSON, {"grid": "{attribute} - {object}", "options": ["Gin"]}, "lists 'Gin'"),
        (BY_PERSON, {"grid": "{attribute} - {object}", "object": "x"}, "object= cannot be used"),
        (BY_PERSON.iloc[:, [0, 1, 1]], {"grid": "{attribute} - {object}"}, "the same object"),
        (BY_OBJECT, {"attributes": True}, "object="),
        (BY_OBJECT, {"object": "object", "attributes": True, "occasion": "x"}, "attributes= can"),
        (BY_OBJECT, {"object": "object", "attributes": True, "answers": "x"}, "answers= cannot"),
        (BY_OBJECT, {"object": "object", "attributes": True, "options": ["Ale"]}, "options= can"),
        (BY_OBJECT.iloc[:, :2], {"object": "object", "attributes": True}, "found no column"),
        (BY_OBJECT.iloc[[0, 1, 1]], LAYOUTS["attributes"][1], "'101' with object 'Pale Lager' is"),
        (BY_OBJECT.replace({"sour": {1: 7}}), LAYOUTS["attributes"][1], "has 7 for 'sour'"),
        (BY_WORD.drop(columns="person"), {"occasion": "attribute"}, "column of persons"),
    ],
)
def test_what_cannot_be_read_is_explained(table, arguments, message):
    with pytest.raises(pa.DataError, match=message):
        pa.pick_any(table, **arguments)


def test_all_attributes_warns_of_doubtful_columns():
    with pytest.warns(pa.DataWarning, match="'male' were read as attributes"):
        pa.pick_any(
            BY_OBJECT.assign(male=lambda t: t["person"] % 2), **LAYOUTS["all attributes"][1]
        )
    stray = BY_OBJECT.assign(sour=lambda t: t["sour"].where(t.index != 3, 99))
    with pytest.warns(pa.DataWarning, match="'sour' were not read as attributes"):
        pa.pick_any(stray, **LAYOUTS["all attributes"][1])
    assert pa.pick_any(stray, **LAYOUTS["all attributes"][1], missing=99).choice.isnull().sum() == 1


def test_a_long_table_with_columns_of_picks_gets_a_hint():
    with pytest.warns(pa.DataWarning) as caught:
        pa.pick_any(BY_OBJECT, object="object")
    assert any("attributes=True" in str(each.message) for each in caught)


def test_describe_shows_the_shares_and_who_saw_only_some_objects(capsys):
    pa.describe(pa.pick_any(BY_OBJECT.drop(index=1), object="object", attributes=True))
    printed = capsys.readouterr().out
    assert "12 persons, 3 objects, 4 attributes" in printed
    assert "only some objects: 1" in printed
    row = next(line for line in printed.splitlines() if line.startswith("dark"))
    assert row.split()[1] == f"{PICKS[:, 0, 2].mean():.3f}"


def test_what_takes_two_way_answers_says_how_to_select_them():
    with pytest.raises(pa.DataError, match=r"data.sel\(attribute='sour'\)"):
        pa.turf(PICKS.to_dataset())
