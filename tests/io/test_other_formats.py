"""Excel, SPSS and zip files."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import pickanystats as pa
from pickanystats.io import limits

pytestmark = pytest.mark.filterwarnings("error")

CSV = "person,Tea,Milk\n1,1,0\n2,1,1\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def spss(path, columns, **metadata):
    pyreadstat.write_sav(pd.DataFrame(columns), path, **metadata)
    return path


def test_a_sheet_with_a_title_and_margins(tmp_path):
    rows = [["Our survey"], [], [None, "person", "Tea", "None", "height"]]
    rows += [[None, "007", True, None, 1.234], [], [None, "008", " no", "None", 1.5]]
    data = pa.pick_any(workbook(tmp_path / "a.xlsx", wave=rows), columns=["Tea", "None"])
    np.testing.assert_array_equal(data.choice, [[1, np.nan], [0, 1]])
    assert data.height.to_series().to_dict() == {"007": 1.234, "008": 1.5}


@pytest.mark.slow
def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", one=[["A"], [1]], two=[["B"], [0]])
    with pytest.raises(pa.DataError, match=r"'one', 'two'.*sheet="):
        pa.read_table(path)
    with pytest.raises(pa.DataError, match="Did you mean 'two'"):
        pa.read_table(path, sheet="twoo")
    assert list(pa.read_table(path, sheet="two")) == list(pa.read_table(path, sheet=2)) == ["B"]


def test_a_sheet_of_remarks_is_passed_over(tmp_path):
    path = workbook(tmp_path / "a.xlsx", about=[["Wave 2"]], answers=[["A", "B"], [1, 0]])
    assert "'answers' was read" in pa.pick_any(path).notes


def test_a_stray_cell_far_away_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A100000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(pa.DataError, match="stray cells"):
        pa.read_table(tmp_path / "a.xlsx")


def test_a_zip_with_one_table(tmp_path):
    path = zipped(tmp_path / "a.zip", {"a.csv": CSV, "__MACOSX/._a.csv": "?", "README.txt": "Hi"})
    assert pa.pick_any(path).choice.values.tolist() == [[1, 0], [1, 1]]


def test_a_zip_with_two_tables_needs_a_choice(tmp_path):
    path = zipped(tmp_path / "a.zip", {"a.csv": CSV, "b.csv": "A,B\n0,1\n"})
    with pytest.raises(pa.DataError, match="member="):
        pa.pick_any(path)
    assert pa.pick_any(path, member="b.csv").choice.values.tolist() == [[0, 1]]


def test_large_archives_are_refused_unopened(tmp_path, monkeypatch):
    paths = zipped(tmp_path / "a.zip", {"a.csv": CSV}), workbook(tmp_path / "a.xlsx", one=[["A"]])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    for path in paths:
        with pytest.raises(pa.DataError, match="the limit is 10"):
            pa.read_table(path)


@pytest.mark.slow
def test_damaged_files(tmp_path, saved):
    whole = workbook(tmp_path / "a.xlsx", one=[["A"], [1]]).read_bytes()
    hollow = zipped(tmp_path / "b.xlsx", {"xl/workbook.xml": "<"}).read_bytes()
    for content in (whole[:200], hollow, b"$FL2 and no more"):
        with pytest.raises(pa.DataError, match="again"):
            pa.read_table(saved(content))


def test_spss_picks_use_labels_wording_and_missing_codes(tmp_path):
    yes_no = {1: "Yes", 2: "No", 9: "Refused"}
    path = spss(
        tmp_path / "a.sav",
        {
            "id": [5, 6, 7],
            "q1_1": [1, 2, 9],
            "q1_2": [2, 2, 1],
            "sex": [1, 2, 1],
            "age": [30, 999, 50],
        },
        column_labels={"q1_1": "Drinks - Tea", "q1_2": "Drinks - Milk"},
        variable_value_labels={"q1_1": yes_no, "q1_2": yes_no, "sex": {1: "f", 2: "m"}},
        missing_ranges={"q1_1": [9], "age": [{"lo": 900, "hi": 999}]},
    )
    for options in ({}, {"picked": 1}, {"picked": "yes"}, {"picked": 1, "value_labels": False}):
        data = pa.pick_any(path, columns="q1", **options)
        np.testing.assert_array_equal(data.choice, [[1, 0], [0, 0], [np.nan, 1]])
    data = pa.pick_any(path, columns="Drinks")
    assert data.object.values.tolist() == ["Tea", "Milk"]
    assert data.sex.to_series().to_dict() == {5: "f", 6: "m", 7: "f"}
    np.testing.assert_array_equal(data.age, [30, np.nan, 50])


def test_spss_dummies_may_have_any_labels(tmp_path):
    labels = {name: {0: "nicht genannt", 1: "genannt"} for name in "AB"}
    path = spss(tmp_path / "a.sav", {"A": [1, 0], "B": [1, 1]}, variable_value_labels=labels)
    assert pa.pick_any(path).choice.values.tolist() == [[1, 1], [0, 1]]


def test_spss_missing_codes_are_not_taken_for_empty_boxes(tmp_path):
    path = spss(tmp_path / "a.sav", {"A": [1, 9], "B": [np.nan, 1]}, missing_ranges={"A": [9]})
    with pytest.raises(pa.DataError, match="blank="):
        pa.pick_any(path)


@pytest.mark.parametrize("missing", [8, "no idea"])
def test_spss_ratings_use_the_numbers_behind_labels(tmp_path, missing):
    labels = {"A": {1: "bad", 3: "good", 8: "No idea"}, "B": {1: "bad", 3: "good"}}
    path = spss(tmp_path / "a.sav", {"A": [3, 8], "B": [2, 1]}, variable_value_labels=labels)
    np.testing.assert_array_equal(pa.ratings(path, missing=missing).rating, [[3, 2], [np.nan, 1]])


ENDS = {1: "Poor", 5: "Good"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "stated", [{"missing": "Don't know"}, {"missing": 6}, {"na_values": "Don't know"}]
)
@pytest.mark.parametrize("value_labels", [True, False])
def test_a_missing_label_on_a_partly_labelled_scale(tmp_path, stated, value_labels):
    labels = dict.fromkeys("AB", ENDS | {6: "Don't know"})
    path = spss(tmp_path / "a.sav", {"A": [2, 6, 5], "B": [1, 5, 6]}, variable_value_labels=labels)
    data = pa.ratings(path, value_labels=value_labels, **stated)
    np.testing.assert_array_equal(data.rating, [[2, 1], [np.nan, 5], [5, np.nan]])


@pytest.mark.slow
@pytest.mark.parametrize("scale", [ENDS, dict(enumerate("abcde", start=1))])
@pytest.mark.parametrize(
    ("code", "label"), [(6, "Don't know"), (0, "Not applicable"), (9, "Weiß nicht")]
)
def test_a_label_that_means_no_answer_must_be_settled(tmp_path, scale, code, label):
    labels = {"A": scale | {code: label}}
    path = spss(tmp_path / "a.sav", {"A": [1, 3, 5, code]}, variable_value_labels=labels)
    with pytest.raises(pa.DataError, match=f"{label}.*missing="):
        pa.ratings(path)
    assert pa.ratings(path, missing=[]).rating[3] == code


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scale", "code", "label"),
    [
        (ENDS, 6, "En osaa sanoa"),
        (ENDS, 9, "En osaa sanoa"),
        ({}, 6, "En osaa sanoa"),
        ({point: f"{point} stars" for point in range(1, 6)}, 6, "Haven't bought"),
    ],
)
def test_any_label_beyond_the_ends_is_pointed_out(tmp_path, scale, code, label):
    labels = {"A": scale | {code: label}}
    path = spss(tmp_path / "a.sav", {"A": [1, 2, 3, 4, 5, code]}, variable_value_labels=labels)
    with pytest.warns(pa.DataWarning, match=f"{code} = {label}"):
        pa.ratings(path)
    assert pa.ratings(path, missing=label.replace("'", "’")).rating.max() == 5


@pytest.mark.slow
@pytest.mark.parametrize("middle", [{3: "No opinion"}, {2: "Weak", 4: "Fair"}, {}])
def test_labels_within_the_scale_are_ratings(tmp_path, middle):
    labels = {"A": ENDS | middle}
    path = spss(tmp_path / "a.sav", {"A": [1, 2, 3, 5]}, variable_value_labels=labels)
    assert pa.ratings(path).rating.values.ravel().tolist() == [1, 2, 3, 5]


@pytest.mark.parametrize("labels", [{1: ""}, {0: "No", 1: ""}, {0: "", 1: "Yes"}, {0: " ", 1: ""}])
def test_an_empty_label_hides_nothing(tmp_path, labels):
    labels = dict.fromkeys("AB", labels)
    path = spss(tmp_path / "a.sav", {"A": [1, 0], "B": [1, 1]}, variable_value_labels=labels)
    assert pa.pick_any(path).choice.values.tolist() == [[1, 1], [0, 1]]


def test_labels_that_put_the_option_first(tmp_path):
    labels = {"q1_1": "Tea: Drinks?", "q1_2": "Milk: Drinks?"}
    path = spss(tmp_path / "a.sav", {"q1_1": [1, 0], "q1_2": [1, 1]}, column_labels=labels)
    for columns in ("q1", "Drinks?", "Drin"):
        assert pa.pick_any(path, columns=columns).object.values.tolist() == ["Tea", "Milk"]


@pytest.mark.slow
@pytest.mark.parametrize("town", ["München", "Santa Fé"])
def test_spss_text_in_an_undeclared_encoding(tmp_path, saved, town):
    plain = town.encode("ascii", "replace")
    whole = spss(tmp_path / "a.sav", {"town": [plain.decode()]}).read_bytes()
    path = saved(whole.replace(plain, town.encode("latin1")))
    assert pa.read_table(spss(tmp_path / "b.sav", {"town": [town]})).town[0] == town
    with pytest.raises(pa.DataError, match=r"not in the encoding.*latin1"):
        pa.read_table(path)
    for encoding in ("latin1", "latin-1", "cp1252"):
        assert pa.read_table(path, encoding=encoding).town[0] == town


@pytest.mark.parametrize("version", [10, 15])
def test_stata(tmp_path, version):
    table = pd.DataFrame({"id": [5, 6, 7], "q_1": [1, 2, "a"], "q_2": [2, 2, 1]})
    pyreadstat.write_dta(
        table,
        tmp_path / "a.dta",
        version=version,
        column_labels={"q_1": "Drinks - Tea", "q_2": "Drinks - Milk"},
        variable_value_labels={name: {1: "Yes", 2: "No"} for name in ("q_1", "q_2")},
        missing_user_values={"q_1": ["a"]},
    )
    data = pa.pick_any(tmp_path / "a.dta", columns="Drinks")
    assert data.object.values.tolist() == ["Tea", "Milk"]
    np.testing.assert_array_equal(data.choice, [[1, 0], [0, 0], [np.nan, 1]])
