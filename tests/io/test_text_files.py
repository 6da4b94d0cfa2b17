"""A file as people save it gives the same Dataset as a clean one, or an error that says why."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pickanystats as pa

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "person,Müller,Coke Zero,7Up\n1,1.5,2,3\n2,4,,1\n3,2,2.25,5\n"
EXPECTED = xr.Dataset(
    {"rating": (("person", "object"), [[1.5, 2, 3], [4, np.nan, 1], [2, 2.25, 5]])},
    {"person": [1, 2, 3], "object": ["Müller", "Coke Zero", "7Up"]},
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("2.25", '"2,25"'),
    "excel hint": "sep=;\n" + GERMAN,
    "title": "Taste test\n" + CLEAN,
    "title with a comma": "Taste test, wave 2\n" + CLEAN,
    "padded titles": "Taste test,,,\nExported,today,,\n,,,\n" + CLEAN,
    "title over semicolons": "Taste test, wave 2\n\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n2", "\n\n,,,\n2") + ",,,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "separators after the answers": CLEAN.replace("3\n", "3,\n").replace("5\n", "5,,\n"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "words for missing": CLEAN.replace(",,", ",n/a,"),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "capital id": CLEAN.replace("person", "Person"),
    "unnamed id": CLEAN.replace("person", ""),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_layouts(saved, form):
    data = pa.ratings(saved(FORMS[form]))
    xr.testing.assert_equal(data, EXPECTED)
    assert data.person.dtype == np.int64


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(saved, encoding):
    xr.testing.assert_equal(pa.ratings(saved(CLEAN, encoding=encoding)), EXPECTED)


def test_a_western_code_page_is_assumed_aloud(saved):
    path = saved(CLEAN, encoding="cp1252")
    with pytest.warns(pa.DataWarning, match="line 1.*Müller.*encoding="):
        xr.testing.assert_equal(pa.ratings(path), EXPECTED)
    xr.testing.assert_equal(pa.ratings(path, encoding="cp1252"), EXPECTED)


@pytest.mark.slow
@pytest.mark.parametrize(("label", "encoding"), [("Чай", "cp1251"), ("绿茶", "gbk")])
def test_other_code_pages_must_be_named(saved, label, encoding):
    path = saved(CLEAN.replace("Müller", label), encoding=encoding)
    with pytest.raises(pa.DataError, match=r"Line 1.*encoding="):
        pa.ratings(path)
    assert pa.ratings(path, encoding=encoding).object[0] == label


@pytest.mark.parametrize(
    "footer", ["Total,7.5,4.25,9", "\nSource: our panel", "# 3 rows,,,", "```"]
)
def test_totals_and_footnotes_are_not_persons(saved, footer):
    with pytest.warns(pa.DataWarning, match="below the table"):
        xr.testing.assert_equal(pa.ratings(saved(CLEAN + footer)), EXPECTED)


def test_a_last_person_without_answers_is_no_footnote(saved):
    data = pa.pick_any(saved("person,A,B\nAnn Lee,1,\nBo Wu,,1\nCy Ng,,\n"))
    assert data.choice.sel(person="Cy Ng").values.tolist() == [0, 0]


def test_a_file_that_was_cut_off_is_pointed_out(saved):
    with pytest.warns(pa.DataWarning, match="line 4.*fewer cells"):
        pa.ratings(saved(CLEAN[:-6]))


@pytest.mark.slow
def test_empty_rows_without_ids_may_be_persons(saved):
    path = saved("A,B\nx,\n,\nx,x\n,\n")
    with pytest.warns(pa.DataWarning, match="2 empty rows.*keep_empty_rows"):
        assert pa.pick_any(path).sizes["person"] == 2
    assert pa.pick_any(path, keep_empty_rows=True).choice.sum("object").values.tolist() == [
        1,
        0,
        2,
        0,
    ]


def test_surveymonkey_header(saved):
    text = (
        "RespondentID,Age,Drinks?,,Foods?,\n,Response,Tea,None,Tea cake,Pie\n"
        "7,30,Tea,,,Pie\n8,40,,None,,\n"
    )
    data = pa.pick_any(saved(text), columns="drinks")
    assert data.choice.to_pandas().to_dict("index") == {
        7: {"Tea": 1, "None": 0},
        8: {"Tea": 0, "None": 1},
    }
    assert list(data) == ["choice", "Age", "Foods? - Tea cake", "Foods? - Pie"]


def test_spanning_header_without_ids(saved):
    data = pa.ratings(
        saved("Liking,,\nTea,Milk,Juice\n1,2,3\n3,2,2\n"), columns="Liking", skip_rows=0
    )
    assert data.object.values.tolist() == ["Tea", "Milk", "Juice"]


@pytest.mark.slow
@pytest.mark.parametrize("question", ["Q1", "Which drinks"])
@pytest.mark.parametrize("import_ids", ["", ",".join(['"{""ImportId"":""QID""}"'] * 4) + "\n"])
def test_qualtrics_header(saved, question, import_ids):
    text = (
        "ResponseId,Q1_1,Q1_2,Q10\n"
        "Response ID,Which drinks? - Selected Choice - Tea,"
        "Which drinks? - Selected Choice - Milk,Age\n"
        f"{import_ids}R_a,Tea,,30\nR_b,Tea,Milk,40\n"
    )
    data = pa.pick_any(saved(text), columns=question)
    assert data.choice.to_pandas().to_dict("list") == {"Tea": [1, 1], "Milk": [0, 1]}
    assert data.Q10.to_series().to_dict() == {"R_a": 30, "R_b": 40}


def test_a_column_is_known_by_its_lower_header(saved):
    data = pa.ratings(
        saved("Details,,Liking,\nperson,age,A,B\nAnn,30,1,2\nBo,40,2,3\n"), columns="Liking"
    )
    assert data.rating.to_pandas().to_dict("index") == {
        "Ann": {"A": 1, "B": 2},
        "Bo": {"A": 2, "B": 3},
    }


def test_three_stated_header_rows(saved):
    table = pa.read_table(
        saved("id,Hot,,Cold\n,Tea,,Milk\n,big,small,big\n1,2,3,4\n"), header_rows=3
    )
    assert list(table) == ["id", "Hot - Tea - big", "Hot - Tea - small", "Cold - Milk - big"]


@pytest.mark.parametrize(
    "text",
    [
        "person,A,B\nAnn,unsure,unsure\nBo,1,2\nCy,2,3\n",
        "person,A,\n1,yes,late\n2,no,\n3,no,\n",
        "person,1,2\nAnn,1,2\nBo,2,1\nCy,1,2\n",
        "winner,loser\nTea,Milk\nJuice,Cola\nCola,Juice\n",
    ],
)
def test_a_first_answer_is_not_taken_for_a_header(saved, text):
    assert len(pa.read_table(saved(text))) == 3


@pytest.mark.slow
def test_identifiers_and_words_survive(saved):
    table = pa.read_table(saved("id,long,pet\n007,12345678901234567,None\n08,,NA\n"))
    assert table.id.tolist() == ["007", "08"]
    assert table.long[0] == "12345678901234567"
    assert table.pet.tolist() == ["None", "NA"]


def test_stated_missing_values_and_text(saved):
    table = pa.read_table(saved("a,b\n1.10,99\n1.1,3\n"), na_values=99, text_columns="a")
    pd.testing.assert_frame_equal(table, pd.DataFrame({"a": ["1.10", "1.1"], "b": [np.nan, 3]}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "income"),
    [
        ("income;x\n1.234;0,5\n", {}, 1234),
        ("income;x\n1.234;0.5\n", {}, 1.234),
        ("income,x\n1.234,5\n", {}, 1.234),
        ("income;x\n1.234;5\n", {"decimal": ","}, 1234),
        ("income;x\n1.234;5\n", {"decimal": "."}, 1.234),
        ('income,x\n"1,234.5",5\n', {}, 1234.5),
        ("income;x\n1 234,5;5\n", {}, 1234.5),
    ],
)
def test_thousands(saved, text, options, income):
    assert pa.read_table(saved(text), **options).income[0] == income


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("income;x\n1.234;5\n", {}, "'income', '1.234'.*decimal="),
        ('income,x\n"1,234",5\n', {}, "decimal="),
        ("a;b,c\n1;2,5\n", {}, "sep="),
        ("1,0,1\n0,1,1\n", {}, "header_rows=0"),
        ("Ann,3,5,4\nBo,5,1,2\n", {}, "header_rows=0"),
        ("a,b\n1,2\n1,2,3\n1,2\n", {}, "Line 3 has 3 cells"),
        ('a,b\n1,2\n1,"2\n1,2\n', {}, "quotation mark"),
        ("person,A,B\nAnn,unsure,refused\nBo,1,2\n", {}, "header_rows=2"),
        (CLEAN.encode() + b"4,\xe9,1,1", {}, "looks like UTF-8, but line 5"),
        ("person,age\n-,(years)\n1,30\n", {}, "looks like units"),
        ("", {}, "no table"),
        (b"\x89PNG\x00\x00\x00\x01", {}, "not CSV"),
        (b"\xd0\xcf\x11\xe0", {}, "old .xls"),
        (CLEAN, {"encoding": "ascii"}, "Line 1 is not ascii"),
        (CLEAN, {"encoding": "klingon"}, "unknown"),
        (CLEAN, {"sep": ", "}, "sep="),
        (CLEAN, {"decimal": ";"}, "decimal="),
        (CLEAN, {"skip_rows": -1}, "skip_rows="),
        (CLEAN, {"header_rows": 9}, "header_rows="),
        (CLEAN, {"text_columns": "7Op"}, "Did you mean '7Up'"),
        (CLEAN, {"sheet": 0}, "sheet="),
        (CLEAN, {"member": "a.csv"}, "member="),
        (CLEAN, {"value_labels": False}, "value_labels="),
    ],
)
def test_refusals_name_the_file_and_the_remedy(saved, content, options, message):
    with pytest.raises(pa.DataError, match=f"table.csv: .*{message}"):
        pa.read_table(saved(content), **options)


def test_a_file_without_a_header(saved):
    data = pa.pick_any(saved("1,0,1\n0,1,1\n"), header_rows=0)
    assert data.choice.values.tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.slow
@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("weights", [[1.512, 1.204, 2.125], [1.512, 0.87, 1]])
@pytest.mark.parametrize("lists", [["1,2", "2,3", "1"], ["1,2,3", "2,3", "1"]])
def test_lists_of_codes_are_no_sign_of_decimal_commas(saved, sep, weights, lists):
    expected = pd.DataFrame({"brands": lists, "weight": weights})
    table = pa.read_table(saved(expected.to_csv(sep=sep, index=False)))
    pd.testing.assert_frame_equal(table, expected)


def test_lists_or_decimals_may_be_in_doubt(saved):
    path = saved("a;b\n1,2;1.512\n1,3;1.204\n")
    with pytest.raises(pa.DataError, match="decimal="):
        pa.read_table(path)
    assert pa.read_table(path, decimal=",").values.tolist() == [[1.2, 1512], [1.3, 1204]]
    assert pa.read_table(path, decimal=".").values.tolist() == [["1,2", 1.512], ["1,3", 1.204]]
    assert "read as 1.2" in pa.read_table(saved("a;b\n1,2;1\n2,3;2\n")).attrs["notes"]


def test_the_notation_may_show_far_down_the_file(saved):
    table = pa.read_table(saved("a;b;c\n" + "1;2;3\n" * 300 + "1.000;0,5;x\n"))
    assert table.iloc[-1].tolist() == [1000, 0.5, "x"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "na_values",
    [{"age": [99]}, {"age": 99, "pet": ["none"]}, {1: [99]}, {"pet": "None"}, [99, "none"], 99.0],
)
def test_missing_values_as_in_pandas(saved, na_values):
    path = saved("id,age,score,pet\n98,99,99,none\n99,30,1.5,cat\n100,99.0,2,99\n")
    expected = pd.read_csv(path, na_values=na_values)
    pd.testing.assert_frame_equal(pa.read_table(path, na_values=na_values), expected)


def test_missing_values_of_an_absent_column(saved):
    with pytest.warns(pa.DataWarning, match="Did you mean 'age'"):
        pa.read_table(saved("id,age\n1,99\n"), na_values={"aeg": 99})


def test_infinity_is_a_number(saved):
    assert pa.read_table(saved("id,ratio\n1,Inf\n2,0.5\n")).ratio.tolist() == [np.inf, 0.5]


@pytest.mark.slow
def test_truth_values_with_gaps(saved):
    data = pa.pick_any(saved("id,Tea,member\n1,1,TRUE\n2,0,NA\n3,1,FALSE\n"), columns=["Tea"])
    np.testing.assert_array_equal(data.member, [1, np.nan, 0])


@pytest.mark.parametrize("cells", [("1,2", "2,99"), ("0,2", "2,3")])
def test_code_lists_with_distant_codes_leave_a_weight_alone(saved, cells):
    table = pa.read_table(saved('q,w\n"{}",1.512\n"{}",1.111\n1,1.204\n'.format(*cells)))
    assert table.to_dict("list") == {"q": [*cells, "1"], "w": [1.512, 1.111, 1.204]}


@pytest.mark.parametrize("cells", [("1,5", "2,5"), ("1,20", "2,33"), ("0,2", "1,2")])
def test_commas_that_may_part_codes_make_no_thousands(saved, cells):
    path = saved('q,w\n"{}",1.512\n"{}",1.111\n'.format(*cells))
    with pytest.raises(pa.DataError, match=r"'1\.512' may have a decimal mark"):
        pa.read_table(path)
    assert pa.read_table(path, text_columns="q").w.tolist() == [1.512, 1.111]
    assert f"{cells[0]!r} was read as" in pa.read_table(path, decimal=".").attrs["notes"]
    assert pa.read_table(path, decimal=",").w.tolist() == [1512, 1111]


def test_millions_are_no_code_lists(saved):
    assert pa.read_table(saved('n,w\n"1,234,567",0.5\n"12,500",1.5\n')).n.tolist() == [
        1234567,
        12500,
    ]


@pytest.mark.slow
def test_truth_values_are_labels_as_typed(saved):
    path = saved("person,a\nTRUE,TRUE\nFALSE,FALSE\n")
    assert pa.pick_any(path).choice.to_pandas().to_dict() == {"a": {"TRUE": 1, "FALSE": 0}}


def test_a_quotation_mark_within_a_cell_hides_no_separator(saved):
    with pytest.raises(pa.DataError, match="Line 3 has 4 cells"):
        pa.read_table(saved('id,a,b\n7,"1, 2",2\n8,x"3, 1",3\n'), sep=",")
