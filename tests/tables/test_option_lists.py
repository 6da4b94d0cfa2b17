"""Cells that list several options, as picks and as orderings."""

import json

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

GAP = np.nan
LISTS = [["a", "b, c"], ["b, c"], [], None]
PICKS = [[1, 1], [0, 1], [0, 0], [GAP, GAP]]


def answers(*cells, **options):
    return pa.pick_any({"Q": cells}, answers="Q", **options)


def names(data):
    return data.object.values.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "cells",
    [
        ["tea milk", "tea", "milk juice"],
        ["Tea Milk", "Tea", "Milk Juice"],
        ["1 2", "1", "2 3"],
        ["tea milk", "milk juice"],
        ["opt1 opt2", "opt3"],
        ["rice beans maize", "rice maize"],
    ],
)
def test_spaces_must_be_named(cells):
    with pytest.raises(pa.DataError, match='separator=" "'):
        answers(*cells)
    options = names(answers(*cells, separator=" "))
    assert len(options) == 3
    assert names(answers(*cells, options=options)) == options
    assert names(answers(*cells, separator=";")) == cells


@pytest.mark.parametrize("cells", [["green tea", "black tea"], ["Coke", "Coke Zero", "Diet Coke"]])
def test_labels_of_several_words_stay_whole(cells):
    assert names(answers(*cells)) == cells


@pytest.mark.parametrize("word", ["NA", "nan", "NULL"])
def test_a_lone_word_for_missing(word):
    cells = ["Tea;Milk", word, "Tea"]
    np.testing.assert_array_equal(answers(*cells).choice, [[1, 1], [GAP, GAP], [1, 0]])
    assert "options=" in answers(*cells).notes
    for kept in ({"missing": []}, {"options": ["Tea", "Milk", word]}):
        assert answers(*cells, **kept).choice.values[1].tolist() == [0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Walk, if dry", "Cycle, if dry"),
        ("walk, if dry", "cycle, if dry"),
        ("Tea, iced", "Milk, iced"),
    ],
)
@pytest.mark.parametrize("pattern", [["{0}", "{1}"], ["{0}, {1}", "{0}", "{1}"], ["{0}, {1}"]])
def test_labels_that_share_an_ending(one, other, pattern):
    with pytest.warns(pa.DataWarning, match="kept within one label"):
        assert names(answers(*(cell.format(one, other) for cell in pattern))) == [one, other]
    assert names(answers(f"{one};{other}", "Bus")) == [one, other, "Bus"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", [list, tuple, set, frozenset, np.array, str, json.dumps, lambda x: str(np.array(x))]
)
def test_containers_and_their_printed_forms(form):
    data = answers(*(None if own is None else form(own) for own in LISTS))
    assert names(data) == ["a", "b, c"]
    np.testing.assert_array_equal(data.choice, PICKS)


def test_arrow_and_polars_lists(tmp_path):
    import polars
    import pyarrow

    arrow = pyarrow.table({"Q": LISTS, "other": LISTS})
    polars.DataFrame({"Q": LISTS}).write_parquet(tmp_path / "a.parquet")
    for table in (
        arrow,
        arrow.to_pandas(),
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        polars.DataFrame({"Q": LISTS}),
        tmp_path / "a.parquet",
    ):
        np.testing.assert_array_equal(pa.pick_any(table, answers="Q").choice, PICKS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (['c("a", "b")', "b"], ["a", "b"]),
        (["[1, 2]", "[2]"], ["1", "2"]),
        (["[1 2]", "[2]"], ["1", "2"]),
        (["[np.str_('a'), np.str_('b')]", "[np.str_('b')]"], ["a", "b"]),
        (["['a', None, 'None']", "['a', nan]"], ["a", "None"]),
        ([pd.Series([1, 2]), range(2, 3)], ["1", "2"]),
        (["{a,b}", "{b}"], ["a", "b"]),
        ([str(["it's", "é"]), json.dumps(["é"])], ["it's", "é"]),
        (["[Other]", "[None]"], ["[Other]", "[None]"]),
        (["(none);Tea (hot)", "(none)"], ["(none)", "Tea (hot)"]),
    ],
)
def test_printed_lists_and_bracketed_labels(cells, expected):
    data = answers(*cells)
    assert names(data) == expected
    assert data.choice.values[1].sum() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        [{"a", "b"}, {"b"}],
        [["a", "b"], ["b"]],
        {0: {"a", "b"}, 1: {"b"}},
        {0: ["a", "b"], 1: ["b"]},
        np.array([{"a", "b"}, {"b"}]),
        pd.Series([("a", "b"), ("b",)]),
    ],
)
def test_a_bare_list_of_sets(table):
    assert pa.pick_any(table).choice.to_pandas().to_dict("list") == {"a": [1, 0], "b": [1, 1]}


RANKS = [[1, 2, 3], [GAP, 2, 1], [GAP] * 3]


@pytest.mark.slow
@pytest.mark.parametrize("separator", [";", ", ", " > "])
def test_orderings_in_one_column(saved, separator):
    cells = [cell.replace(";", separator) for cell in ("Tea;Milk;Coffee;", "Coffee;Milk;", "")]
    data = pa.rankings(saved(pd.DataFrame({"Q": cells}).to_csv()), answers="Q")
    assert names(data) == ["Tea", "Milk", "Coffee"]
    np.testing.assert_array_equal(data.rating, RANKS)


@pytest.mark.slow
@pytest.mark.parametrize("labels", [["Tea", "Milk", "Coffee"], [3, 1, 2], ["1.1", "1.10", "1E3"]])
@pytest.mark.parametrize(
    ("header", "shared"),
    [
        ("First choice,Second choice,Third choice", "choice"),
        ("Rank 1,Rank 2,Rank 3", "Rank"),
        ("pref_1,pref_2,pref_3", "pref"),
        ("Q [Rank 1],Q [Rank 2],Q [Rank 3]", "Q"),
    ],
)
def test_orderings_in_a_column_for_each_place(saved, labels, header, shared):
    path = saved("id,{3}\n7,{0},{1},{2}\n8,{2},{1},NA\n9,,,\n".format(*labels, header))
    for given in ({}, {"columns": shared}, {"columns": header.split(",")}):
        with pytest.raises(pa.DataError, match=r"named like places.*order="):
            pa.rankings(path, **given)
    for order in (header.split(","), shared):
        data = pa.rankings(path, order=order)
        assert (names(data), data.person.values.tolist()) == (labels, [7, 8, 9])
        np.testing.assert_array_equal(data.rating, RANKS)


def test_objects_that_are_named_like_places():
    table = {"Rank 1": [2], "Rank 2": [1]}
    assert pa.rankings(table, order=False).rating.values.tolist() == [[2, 1]]
    assert pa.rankings({"First class": [2], "Second class": [1]}).sizes["object"] == 2


def test_options_that_nobody_ranked_come_last():
    stated = {"options": list("abc"), "unranked": "last"}
    for where in ({"order": ["Q"]}, {"answers": "Q"}):
        data = pa.rankings({"Q": ["b"]}, **where, **stated)
        assert data.rating.values.tolist() == [[2.5, 1, 2.5]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"Q": ["a;b;a"]}, {"answers": "Q"}, "'a' in two places"),
        ({"Q": [{"a", "b"}]}, {"answers": "Q"}, "no order"),
        ({"Q": ["a > b = c"]}, {"answers": "Q"}, "a tie"),
        ({"Q": ["a=b>c"]}, {"answers": "Q"}, "a tie"),
        ({"Q": ["1,{2,3}", "3,2,1"]}, {"answers": "Q"}, "a tie"),
        ({"x": ["a"], "y": ["a"]}, {"order": ["x", "y"]}, "'a' in two places"),
        ({"x": [1, 2], "y": [2, 99]}, {"order": ["x", "y"]}, "missing=99"),
        ({"x": ["a"]}, {"order": ["x"], "options": ["b"]}, "not among options="),
        ({"x": ["a"]}, {"order": ["x"], "answers": "x"}, "order= cannot"),
        ({"x": [1]}, {"options": ["x"]}, "options= cannot"),
    ],
)
def test_refused_orderings(table, options, message):
    with pytest.raises(pa.DataError, match=message):
        pa.rankings(table, **options)


def test_codes_between_spaces_need_not_recur():
    with pytest.raises(pa.DataError, match='separator=" "'):
        answers("opt_1 opt_2", "opt_3")
    assert "single option" in answers("tea milk", "juice").notes


def test_a_label_keeps_its_comma_as_typed():
    with pytest.warns(pa.DataWarning, match="'Under 1,200'"):
        data = answers("Under 1,200,Over 5,200", "Under 1,200", "Over 5,200")
    assert names(data) == ["Under 1,200", "Over 5,200"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        "#1,#2,#3",
        "Q1Rank1,Q1Rank2,Q1Rank3",
        "rank1_drink,rank2_drink,rank3_drink",
        "Rank 1 - Drinks,Rank 2 - Drinks,Rank 3 - Drinks",
        "Ranking 1st,Ranking 2nd,Ranking 3rd",
        "Rank one,Rank two,Rank three",
        "Rank [1],Rank [2],Rank [3]",
        "Rank 1 (best),Rank 2,Rank 3 (worst)",
        "Favourite,Second best,Third best",
        "1st most important,2nd most important,3rd most important",
        "First choice of drink,Second choice of drink,Third choice of drink",
    ],
)
def test_other_names_of_places(saved, header):
    with pytest.raises(pa.DataError, match="order="):
        pa.rankings(saved(f"{header}\n2,3,1\n1,3,2\n"))


def test_a_skipped_question_does_not_hide_spaces():
    with pytest.raises(pa.DataError, match='separator=" "'):
        answers("radio tv", "radio", "NA")


def test_amounts_keep_their_commas():
    data = answers("Under $1,500, Other", "2,000 or more", "Other")
    assert names(data) == ["Under $1,500", "Other", "2,000 or more"]


def test_codes_are_never_joined():
    assert names(answers("1,2", "1,2,3", "1,2,4", "3", "4")) == ["1", "2", "3", "4"]


@pytest.mark.slow
def test_a_shared_ending_in_doubt_is_pointed_out():
    with pytest.warns(pa.DataWarning, match="Paris,France.*options="):
        answers("Paris, France", "Lyon, France")


@pytest.mark.parametrize("cells", [["a;b;c;", "c;a;b;"], ["1. a\n2. b\n3. c", "1. c\n2. a\n3. b"]])
def test_orderings_with_constant_neighbours_and_with_places(cells):
    ranks = pa.rankings({"Q": cells}, answers="Q").rating.to_pandas()
    assert ranks.to_dict("list") == {"a": [1, 2], "b": [2, 3], "c": [3, 1]}
