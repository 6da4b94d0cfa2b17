"""Which columns a question has, and what their objects are called."""

import numpy as np
import pandas as pd
import pytest

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

PICKS = [[1, 0, 1], [0, 1, 1], [1, 1, 0]]
LABELS = ["Tea", "Coca-Cola", "Juice (apple/pear)"]
QUESTION = "Which drinks do you buy?"
STYLES = {
    "SurveyMonkey": "{question} - {option}",
    "Google Forms": "{question} [{option}]",
    "LimeSurvey": "{code}[SQ00{at}]. {question} [{option}]",
    "LimeSurvey without a stop": "{code}[SQ00{at}] {question} [{option}]",
    "LimeSurvey with underscores": "{code}_SQ00{at}. {question} [{option}]",
    "old Qualtrics": "{question}-{option}",
    "old Qualtrics with a remark": "{question} (tick all that apply)-{option}",
    "old Qualtrics without a mark": "{question} Tick all-{option}",
    "Kobo": "{question}/{option}",
    "REDCap": "{question} (choice={option})",
    "SPSS": "{option}: {question}",
    "LimeSurvey's SPSS": "[{option}] {question}",
    "question last": "{option} - {question}",
    "space": "{question} {option}",
}


def headers(style, question=QUESTION, code="Q1"):
    return [
        STYLES[style].format(question=question, option=option, code=code, at=at)
        for at, option in enumerate(LABELS, start=1)
    ]


def objects(names, columns):
    table = pd.DataFrame(np.resize([0, 1], (3, len(names))), columns=names)
    return pa.pick_any(table, columns=columns).object.values.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_the_option_is_cut_from_its_question(saved, style):
    names = headers(style) + headers(style, "Which drinks do you like?", "Q2")
    table = pd.DataFrame(np.hstack([PICKS, np.ones((3, 3), int)]), columns=names)
    path = saved(table.to_csv(index=False))
    for columns in (QUESTION, "which drinks do you b", *["Q1"] * (style == "LimeSurvey")):
        data = pa.pick_any(path, columns=columns)
        assert data.object.values.tolist() == LABELS
        assert data.choice.values.tolist() == PICKS
    assert objects(headers(style), "Which") == LABELS
    assert pa.pick_any(path).object.values.tolist() == names


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_the_start_of_two_questions_is_refused(style):
    with pytest.raises(pa.DataError, match="fits 2 questions"):
        objects(headers(style) + headers(style, "Which drinks do you like?", "Q2"), "Which drinks")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "columns", "expected"),
    [
        (["Q1_1", "Q1_2", "Q1a_1", "Q10_1"], "Q1", ["Q1_1", "Q1_2"]),
        (["Q1_1", "Q1_2", "Q1a_1", "Q1a_2"], "Q1a", ["Q1a_1", "Q1a_2"]),
        (["Q1a", "Q1b", "Q10"], "Q1", ["Q1a", "Q1b"]),
        (["Q1r1", "Q1r2", "Q11r1"], "Q1", ["Q1r1", "Q1r2"]),
        (["Q1r1", "Q1r2", "Q1ar1"], "Q1", ["Q1r1", "Q1r2"]),
        (["Q1_1", "Q1_2", "Q1.1_1", "Q1.1_2"], "Q1", ["Q1_1", "Q1_2"]),
        (["Q1_1", "Q1_2", "Q1_DO_1", "Q1_DO_2"], "Q1", ["Q1_1", "Q1_2"]),
        (["buy/tea", "buy/tea/coffee", "buy/milk"], "buy", ["tea", "tea/coffee", "milk"]),
        (["Pets owned-Cat food", "Pets owned-Cat toys"], "Pets", ["Cat food", "Cat toys"]),
        (["g/buy", "g/buy/tea", "g/buy/milk", "g/buy_often"], "buy", ["tea", "milk"]),
        (["Buy - or plan to?-Tea", "Buy - or plan to?-Milk"], "Buy", ["Tea", "Milk"]),
        (["Buy?-Tea - hot", "Buy?-Milk"], "Buy", ["Tea - hot", "Milk"]),
        (["Q1[SQ1]", "Q1[SQ2]", "Q1b[SQ1]"], "Q1", ["SQ1", "SQ2"]),
        (["drink_tea", "drink_milk", "drinker"], "drink", ["tea", "milk"]),
        (["drink_cola_zero", "drink_cola_light"], "drink", ["cola_zero", "cola_light"]),
        (["a/buy/tea", "a/buy/milk", "a/age"], "buy", ["tea", "milk"]),
        (["Buy - Tea", "Buy - Milk", "Buy often - Tea"], "Buy", ["Tea", "Milk"]),
        (["Q [Tea [hot]]", "Q [Tea [iced]]"], "Q", ["Tea [hot]", "Tea [iced]"]),
        (["Q - Film: I", "Q - Film: II"], "Q", ["Film: I", "Film: II"]),
    ],
)
def test_codes(names, columns, expected):
    assert objects(names, columns) == expected


def test_two_lettered_questions_are_refused():
    with pytest.raises(pa.DataError, match="'Q1a', 'Q1b'"):
        objects(["Q1a_1", "Q1a_2", "Q1b_1", "Q1b_2"], "Q1")
    with pytest.raises(pa.DataError, match="'Q1', 'Q1a'"):
        objects(["Q1_1", "Q1a_1", "Q1a_2"], "Q1")
    with pytest.raises(pa.DataError, match="'Q1#1', 'Q1#2'"):
        objects(["Q1#1_1", "Q1#1_2", "Q1#2_1", "Q1#2_2"], "Q1")


@pytest.mark.parametrize("joint", "/_")
def test_kobo_repeats_the_answers_as_text(saved, joint):
    text = "drinks,drinks/tea,drinks/milk\ntea milk,1,1\ntea,1,0\n,,\nmilk,0,1\n"
    data = pa.pick_any(saved(text.replace("/", joint)), columns="drinks", keep_empty_rows=True)
    assert data.object.values.tolist() == ["tea", "milk"]
    np.testing.assert_array_equal(data.choice, [[1, 1], [1, 0], [np.nan] * 2, [0, 1]])
    assert "'drinks' sums up" in data.notes


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"header_rows": 2}, {"skip_rows": 0}])
def test_a_lone_question_above_the_header(saved, options):
    path = saved(",Drinks?,,\nid,Tea,Milk,Juice\n7,1,0,1\n8,0,1,1\n9,1,1,0\n")
    data = pa.pick_any(path, columns="Drinks?", **options)
    assert data.object.values.tolist() == ["Tea", "Milk", "Juice"]
    assert (data.person.values.tolist(), data.choice.values.tolist()) == ([7, 8, 9], PICKS)


def test_a_centred_title_leaves_the_names_alone(saved):
    data = pa.pick_any(saved(",,Our survey,\nid,Tea,Milk,Juice\n7,1,0,1\n8,0,1,1\n"))
    assert data.object.values.tolist() == ["Tea", "Milk", "Juice"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        "id,Drinks?,,\nnumber,Tea,Milk,Juice",
        "Respondent,Drinks?,Drinks?,Drinks?\nID,Tea,Milk,Juice",
        "person,Drinks?,,\nname,Tea,Milk,Juice",
        "Details,Drinks?,,\nid,Tea,Milk,Juice",
        ",Drinks?,Drinks?,Drinks?\n,Tea,Milk,Juice\nid,,,",
        "V1,Q1_1,Q1_2,Q1_3\nResponseID,Drinks?-Tea,Drinks?-Milk,Drinks?-Juice",
    ],
)
def test_ids_under_two_header_rows(saved, header):
    data = pa.pick_any(saved(f"{header}\n7,1,0,1\n8,0,1,1\n9,1,1,0\n"), columns="Drinks")
    assert data.object.values.tolist() == ["Tea", "Milk", "Juice"]
    assert (data.person.values.tolist(), data.choice.values.tolist()) == ([7, 8, 9], PICKS)


@pytest.mark.slow
def test_two_header_rows_above_the_options_own_labels(saved):
    path = saved("id,Pets?,\nnumber,Cat,Dog\n7,Cat,\n8,,Dog\n9,Cat,Dog\n")
    picks = pa.pick_any(path, columns="Pets?").choice.to_pandas()
    assert picks.to_dict() == {"Cat": {7: 1, 8: 0, 9: 1}, "Dog": {7: 0, 8: 1, 9: 1}}


def test_a_long_dash_in_only_one_header():
    table = pd.DataFrame({"Drinks? – Tea": [1, 0], "Drinks? - Milk": [1, 1]})
    assert pa.pick_any(table, columns="Drinks?").object.values.tolist() == ["Tea", "Milk"]
