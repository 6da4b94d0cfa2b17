"""Paired comparisons and dominance counts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa
from pickanystats.io import limits

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame(
    [
        ["Ann", "Tea", "None", 1],
        ["Ann", "None", "Tea", 1],
        ["Ann", "7Up", "Tea", 0],
        ["Bo", "None", "Tea", 0],
        ["Bo", "Tea", "7Up", 0],
    ],
    columns=["person", "first", "second", "choice"],
)
WINNERS = TABLE["first"].where(TABLE.choice == 1, TABLE.second)
LOSERS = TABLE["first"].where(TABLE.choice == 0, TABLE.second)


def test_both_orders_and_repeats_all_count():
    data = pa.paired(TABLE)
    assert data.object.values.tolist() == ["Tea", "None", "7Up"]
    assert data["first"].values.tolist() == ["Tea", "Tea", "7Up"]
    assert data["second"].values.tolist() == ["None", "None", "Tea"]
    np.testing.assert_array_equal(data.choice, [[1, 0, 0], [1, np.nan, 1]])
    assert pa.dominance(data).values.tolist() == [[1, 0, -1], [0, -1, 1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (TABLE.astype({"choice": "boolean", "first": "string", "second": "category"}), {}),
        (TABLE.assign(choice=WINNERS.str.upper()), {}),
        (TABLE.drop(columns="choice").assign(winner=WINNERS), {}),
        (TABLE.assign(choice=2 - TABLE.choice), {"codes": {1: 1, 2: 0}}),
        (
            TABLE.set_axis(list("pabc"), axis=1),
            {"person": "p", "first": "a", "second": "b", "choice": "c"},
        ),
        (TABLE.set_index("person"), {}),
        (TABLE.to_numpy(), {}),
        (pd.DataFrame({"person": TABLE.person, "Winner": WINNERS, "Loser": LOSERS}), {}),
        (
            pd.DataFrame({"person": TABLE.person, "w": WINNERS, "l": LOSERS}),
            {"winner": "w", "loser": "l"},
        ),
    ],
)
def test_every_form_gives_the_same_wins(table, options):
    data = pa.paired(table, **options)
    assert data.choice.count() == 5
    xr.testing.assert_equal(pa.dominance(data), pa.dominance(pa.paired(TABLE)))


@pytest.mark.slow
@pytest.mark.parametrize("choices", [[0.5, None, 99, 0, 0], ["Tie", "", 99, "Tea", "7Up"]])
def test_ties_and_gaps(saved, choices):
    data = pa.paired(saved(TABLE.assign(choice=choices).to_csv(index=False)), missing=99)
    np.testing.assert_array_equal(data.choice, [[0.5, np.nan, np.nan], [1, np.nan, 1]])
    assert pa.dominance(data).values.tolist() == [[0, 0, 0], [0, -1, 1]]


def test_numbered_objects():
    table = pd.DataFrame({"person": 1, "first": [2, 2], "second": [1, 3], "choice": [1, 3]})
    assert pa.paired(table).choice.values.tolist() == [[0, 0]]
    table = pd.DataFrame({"person": [1], "first": [0], "second": [1], "choice": [1]})
    with pytest.raises(pa.DataError, match="codes or winners' names"):
        pa.paired(table)
    assert pa.paired(table, codes={1: 1, 0: 0}).choice.item() == 1


def test_without_persons_the_array_is_compact():
    data = pa.paired(pd.concat([TABLE.drop(columns="person")] * 100))
    assert data.attrs["anonymous"] == 1
    assert data.choice.shape == (300, 2)
    assert pa.dominance(data).sum("person").values.tolist() == [100, -100, 0]
    assert "anonymous" not in pa.paired(TABLE).attrs


def test_an_unrecognised_person_column_is_pointed_out():
    with pytest.warns(pa.DataWarning, match="'judge'.*person="):
        pa.paired(TABLE.rename(columns={"person": "judge"}))


def test_objects_that_differ_only_in_case_are_pointed_out():
    with pytest.warns(pa.DataWarning, match="'Tea', 'tea'"):
        pa.paired(TABLE.replace({"second": {"Tea": "tea"}}))


def test_an_accent_is_the_same_in_both_of_its_unicode_forms():
    data = pa.paired({"winner": ["Caf\u00e9", "Tea"], "loser": ["Tea", "Cafe\u0301"]})
    assert data.object.values.tolist() == ["Caf\u00e9", "Tea"]


def test_a_hand_built_dataset_is_completed():
    built = xr.Dataset(
        {"won": (("pair", "person"), [[True, False]]), "age": ("person", [30, 40])},
        {"first": ("pair", ["B"]), "second": ("pair", ["A"]), "block": ("pair", [4])},
        {"source": "Simulated"},
    )
    data = pa.paired(built, object_data=pd.DataFrame({"price": [1, 2]}, index=["A", "B"]))
    assert data.choice.values.tolist() == [[1], [0]]
    assert data.price.to_series().to_dict() == {"B": 2, "A": 1}
    assert (data.age.values.tolist(), data.block.item(), data.source) == ([30, 40], 4, "Simulated")


@pytest.mark.slow
def test_a_sparse_study_keeps_every_judgment():
    rng = np.random.default_rng(0)
    first = rng.integers(60, size=40_000)
    second = (first + rng.integers(1, 60, size=first.size)) % 60
    person = np.repeat(np.arange(2_000), 20)
    data = pa.paired(pd.DataFrame({"person": person, "winner": first, "loser": second}))
    assert data.choice.count() == first.size
    expected = pd.crosstab(person, first) - pd.crosstab(person, second)
    np.testing.assert_array_equal(pa.dominance(data).sortby("object"), expected)


def test_limits(monkeypatch):
    table = pd.DataFrame({"person": range(20_000), "winner": range(20_000), "loser": -1})
    with pytest.raises(pa.DataError, match="20,000 persons by 20,000 pairs"):
        pa.paired(table)
    monkeypatch.setattr(limits, "MAX_PAIRS", 2)
    with pytest.raises(pa.DataError, match="3 pairs"):
        pa.paired(TABLE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.assign(choice=2 - TABLE.choice), {}, "holds 2 in row '2'.*codes="),
        (TABLE.assign(choice="Tea").replace({"choice": {"Tea": "7Up"}}), {}, "'7Up' in row '0'"),
        (TABLE.assign(second="Tea"), {}, "'Tea' is compared with itself"),
        (TABLE.assign(second=None), {}, "names no second"),
        (TABLE.drop(columns="first"), {}, "first="),
        (TABLE, {"second": "first"}, "both first= and second="),
        (TABLE, {"codes": {1: 2}}, "codes="),
        (TABLE, {"winner": "first", "loser": "second", "choice": "choice"}, "choice= cannot"),
        (TABLE.drop(columns="person"), {"person_data": TABLE}, "person_data= cannot"),
        (pa.pick_any([[1, 0]]), {}, "'pair' dimension"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.paired(table, **options)


def test_dominance_needs_pairs():
    with pytest.raises(pa.DataError, match="not picks"):
        pa.dominance(pa.pick_any([[1, 0]]))


def test_dominance_counts_of_the_1987_paper():
    table_4 = [
        [-3, -1, 3, -5, 7, -7, 5, 1],
        [-7, -5, 5, -1, -1, 5, 3, 1],
        [-3, 5, 3, -3, 3, -1, 3, -7],
    ]
    assert (
        pa.dominance(pa.datasets.load_analgesics()).sel(person=[1, 6, 7]).values.tolist() == table_4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("headers", "said", "named"),
    [
        (["left", "right"], ["left", "right", "tie"], False),
        (["model_a", "model_b"], ["model_a", "model_b", "tie (bothbad)"], False),
        (["model_a", "model_b"], ["model_a", "model_b", "both_bad"], True),
        (["model_a", "model_b"], ["A", "B", "Tie"], True),
        (["right", "left"], ["Right", "Left", "draw"], True),
        (["first", "second"], ["left", "right", "tie"], False),
    ],
)
def test_a_winner_that_names_a_column(headers, said, named):
    table = pd.DataFrame([["Tea", "Milk"]] * 3, columns=headers).assign(winner=said)
    data = pa.paired(table, **({"first": headers[0], "second": headers[1]} if named else {}))
    assert data["first"].item() == "Tea"
    assert data.choice.values.ravel().tolist() == [1, 0, 0.5]
    assert "codes=" in data.notes


def test_objects_that_are_named_like_the_columns():
    table = {"option A": ["A", "B"], "option B": ["B", "A"], "winner": ["A", "A"]}
    data = pa.paired(table, first="option A", second="option B")
    assert pa.dominance(data).sum("person").values.tolist() == [2, -2]
