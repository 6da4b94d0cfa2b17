"""Spellings, codes and layouts of picks."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa
from pickanystats.io import limits

pytestmark = pytest.mark.filterwarnings("error")

PICKS = np.array([[1, 0, 1], [0, 0, 1], [1, 1, 0]])
LABELS = ["Coca-Cola", "None", "绿茶"]


def spelled(yes, no):
    rows = [[yes if pick else no for pick in row] for row in PICKS]
    return pd.DataFrame(rows, columns=LABELS, index=pd.Index(["Ann", "Bo", "Cy"], name="person"))


def picked_by_row(data):
    return [data.object.values[row == 1].tolist() for row in data.choice.values]


def answers(*cells, **options):
    return pa.pick_any(pd.DataFrame({"Q": cells}), answers="Q", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spelling",
    [
        (1, 0),
        (True, False),
        ("Yes", "no "),
        ("y", "N"),
        ("x", None),
        ("X", " "),
        ("Checked", "Unchecked"),
        ("TRUE", "FALSE"),
        (1, None),
        ("1.0", "0"),
    ],
)
def test_spellings_in_frames_files_and_long_tables(saved, spelling):
    table = spelled(*spelling)
    long = table.reset_index().melt("person", var_name="drink")
    for data in (
        pa.pick_any(table),
        pa.pick_any(saved(table.to_csv())),
        pa.pick_any(long, object="drink", value="value"),
    ):
        np.testing.assert_array_equal(data.choice, PICKS)
        assert data.choice.dtype == float
        assert data.object.values.tolist() == LABELS
        assert data.person.values.tolist() == ["Ann", "Bo", "Cy"]


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["boolean", "Int64", "Float64", "string", "category", object])
def test_nullable_types(dtype):
    table = pd.DataFrame({"A": [1, pd.NA, 0], "B": [0, 1, 1]}).convert_dtypes().astype(dtype)
    np.testing.assert_array_equal(pa.pick_any(table).choice, [[1, 0], [np.nan, 1], [0, 1]])


@pytest.mark.slow
@pytest.mark.parametrize("labels", [["Tea", "None", "NA"], ["No", "Yes", "N/A"]])
def test_an_options_own_label_is_a_pick(saved, labels):
    table = pd.DataFrame(np.where(PICKS, labels, ""), columns=labels)
    np.testing.assert_array_equal(pa.pick_any(saved(table.to_csv())).choice, PICKS)


def test_labels_under_headers_that_do_not_repeat_them():
    table = pd.DataFrame(np.where(PICKS, LABELS, ""), columns=["Q1_1", "Q1_2", "Q1_3"])
    np.testing.assert_array_equal(pa.pick_any(table).choice, PICKS)


def test_objects_named_like_codes_keep_their_answers():
    table = pd.DataFrame({"No": ["no", "no"], "Tea": ["yes", "no"]})
    assert pa.pick_any(table).choice.values.tolist() == [[0, 1], [0, 0]]
    assert pa.pick_any(np.array([[0, 1], [0, 1]])).choice.values.tolist() == [[0, 1], [0, 1]]


def test_a_blank_can_be_stated():
    np.testing.assert_array_equal(
        pa.pick_any(spelled(1, None), blank="missing").choice, np.where(PICKS, 1, np.nan)
    )
    assert pa.pick_any([[1, None], [0, 1]], blank="not picked").choice[0, 1] == 0


def test_codes_one_and_two():
    with pytest.raises(pa.DataError, match=r"'Bo' has 2 for 'Coca-Cola'.*picked=1"):
        pa.pick_any(spelled(1, 2))
    np.testing.assert_array_equal(pa.pick_any(spelled(1, 2), picked=1).choice, PICKS)
    np.testing.assert_array_equal(pa.pick_any(spelled(1, 2), picked=2).choice, 1 - PICKS)


@pytest.mark.slow
@pytest.mark.parametrize(("no", "options"), [(0, {}), (2, {"picked": 1})])
def test_a_stray_code(no, options):
    table = spelled(1, no)
    table.loc["Bo", "None"] = 99
    with pytest.raises(pa.DataError, match=r"'Bo' has 99 for 'None'.*missing=99"):
        pa.pick_any(table, **options)
    expected = np.where(table == 99, np.nan, PICKS)
    np.testing.assert_array_equal(pa.pick_any(table, missing=99, **options).choice, expected)


def test_a_person_listed_twice():
    table = pd.DataFrame({"person": [7, 8, "7 "], "A": [1, 1, 0], "age": [20, 30, 40]})
    with pytest.raises(pa.DataError, match=r"'7' is listed twice.*duplicates="):
        pa.pick_any(table, columns=["A"])
    data = pa.pick_any(table, columns=["A"], duplicates="last").sel(person="7")
    assert (data.choice.item(), data.age.item()) == (0, 40)
    assert "1 repeated rows" in data.notes


def test_a_list_of_picks_with_covariates():
    table = pd.DataFrame(
        {
            "who": [2, 2, 1],
            "what": ["B", "A", "B"],
            "age": [None, 30, 40],
            "price": [5, 6, 5],
            "t": [1, 2, 3],
        }
    )
    data = pa.pick_any(table, person="who", object="what")
    assert data.t.sel(person=2).values.tolist() == [1, 2]
    assert picked_by_row(data) == [["B", "A"], ["B"]]
    assert data.choice.sel(person=1, object="A") == 0
    assert data.age.to_series().to_dict() == {2: 30, 1: 40}
    assert data.price.to_series().to_dict() == {"B": 5, "A": 6}


@pytest.mark.slow
@pytest.mark.parametrize("header", ["Drinks? - {}", "Drinks? [{}]", "drinks_{}", "Drinks: {}"])
def test_columns_by_question(header):
    table = spelled(1, 0).rename(columns=header.format).assign(age=30)
    data = pa.pick_any(table, columns="drinks")
    assert data.object.values.tolist() == LABELS
    assert list(data) == ["choice", "age"]


def test_write_ins_are_left_out_but_their_box_stays():
    headers = ["Pie - Apple", "Pie - Other (please specify)", "Pie - Other (please specify)"]
    table = pd.DataFrame(
        [["Apple", "", ""], ["", "Other (please specify)", "Fig"]], columns=headers
    )
    with pytest.warns(pa.DataWarning, match="write-in"):
        data = pa.pick_any(table, columns="Pie")
    assert picked_by_row(data) == [["Apple"], ["Other (please specify)"]]


@pytest.mark.slow
@pytest.mark.parametrize("separator", [";", "; ", ", ", ",", "|", "\n"])
def test_cells_of_several_answers(saved, separator):
    cells = ["Tea;None", "", "NA;Tea", "tea;Juice (apple, pear);Tea"]
    table = pd.DataFrame({"Q": [cell.replace(";", separator) for cell in cells]})
    for source in (table, saved(table.to_csv())):
        data = pa.pick_any(source, answers="Q")
        assert picked_by_row(data) == [
            ["Tea", "None"],
            [],
            ["Tea", "NA"],
            ["Tea", "Juice (apple, pear)"],
        ]
        assert data.choice.isnull().sum("object").values.tolist() == [0, 4, 0, 0]


@pytest.mark.parametrize("text", ["Q\n1;2\n1;3\n2;3\n", 'id,Q\na,"1,2"\nb,"1,3"\nc,"2,3"\n'])
def test_answers_are_neither_columns_nor_decimals(saved, text):
    data = pa.pick_any(saved(text), answers="Q")
    assert picked_by_row(data) == [["1", "2"], ["1", "3"], ["2", "3"]]


@pytest.mark.slow
def test_labels_that_contain_the_separator():
    cells = ["Tea, Salt, pepper", "Salt, pepper", "Tea"]
    expected = [["Tea", "Salt, pepper"], ["Salt, pepper"], ["Tea"]]
    with pytest.warns(pa.DataWarning, match="'Salt, pepper'.*options="):
        assert picked_by_row(answers(*cells)) == expected
    assert picked_by_row(answers(*cells, options=["Tea", "Salt, pepper"])) == expected
    assert picked_by_row(answers("Tea;Salt, pepper", "Salt, pepper", "Tea")) == expected


def test_a_write_in_does_not_swallow_an_option():
    data = answers("Tea, kombucha", "Tea, Milk", "Milk, this; that")
    assert picked_by_row(data) == [["Tea", "kombucha"], ["Tea", "Milk"], ["Milk", "this; that"]]


def test_options_that_only_occur_together_are_pointed_out():
    with pytest.warns(pa.DataWarning, match="only ever occur together"):
        assert answers("A;B", "A;B;C", "C").sizes["object"] == 3


def test_rare_and_unlisted_answers():
    data = answers("A", "A;B", "odd", "B", "-", min_count=2, missing="-")
    np.testing.assert_array_equal(data.choice, [[1, 0], [1, 1], [0, 0], [0, 1], [np.nan] * 2])
    assert "'odd'" in data.notes
    with pytest.warns(pa.DataWarning, match="'odd' are not among options="):
        assert answers("A+odd", options=["B", "A"], separator="+").choice.values.tolist() == [
            [0, 1]
        ]


def test_free_text_has_a_limit():
    cells = [f"Tea;text {at}" for at in range(limits.MAX_OPTIONS)]
    with pytest.raises(pa.DataError, match=r"limit is 2,000.*min_count="):
        answers(*cells)
    assert answers(*cells, min_count=2).object.values.tolist() == ["Tea"]


def test_a_long_table_has_a_limit():
    table = pd.DataFrame({"person": range(20_000), "thing": range(20_000)})
    with pytest.raises(pa.DataError, match="400,000,000 cells"):
        pa.pick_any(table, object="thing")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (spelled(1, 0), {"person": "Nine"}, "no column 'Nine'.*Did you mean 'None'"),
        (spelled(1, 0), {"columns": "Fanta"}, "No header contains"),
        (spelled(1, 0), {"columns": ["None", "None"]}, "More than one column"),
        (spelled(1, 0), {"sep": ";"}, "only when the table is a path"),
        (spelled(1, 0), {"min_count": 2}, "min_count= cannot"),
        (spelled(1, 0), {"value": "None"}, "value= cannot"),
        (spelled(1, 0), {"answers": "None", "picked": 1}, "picked= cannot"),
        (spelled(1, 0), {"picked": "ja"}, "No cell holds"),
        (spelled(1, 0), {"picked": 1, "missing": 1}, "both picked= and missing="),
        (spelled(1, 0), {"blank": 0}, "blank=0"),
        (spelled(1, 0), {"duplicates": "mean"}, "duplicates='mean'"),
        (spelled(1, 0).assign(country="Peru"), {}, "'Peru' for 'country'.*columns="),
        (spelled(None, None), {}, "no answers"),
        ({"person": [1, None], "A": [1, 0]}, {}, "names no person in row '1'"),
        ({"Q a - x": [1], "Q b - y": [1]}, {"columns": "Q"}, "fits 2 questions"),
        ({"A": [[1], [0]]}, {}, "lists"),
        (pd.DataFrame(), {}, "empty"),
        (np.ones(3), {}, "two-dimensional"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.pick_any(table, **options)
