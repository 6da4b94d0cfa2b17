"""Codes for no answer, labels and number types that could be misread without a sign."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xarray as xr

import pickanystats as pa
from pickanystats.tables.responses import read_response

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
TICKS = "id,Tea,Milk\n7,1,\n8,{0},{0}\n9,,1\n"
PICKS = [[1, 0], [NAN, NAN], [0, 1]]


def text(content):
    return io.StringIO(content)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "arguments"),
    [
        ("N/A", {"missing": "N/A"}),
        ("N/A", {"na_values": "N/A"}),
        ("N/A", {"blank": "not picked"}),
        ("NA", {}),
        ("-9", {"na_values": -9}),
        ("not asked", {"na_values": {"Tea": "not asked", "Milk": "not asked"}}),
    ],
)
def test_a_code_among_ticks_and_blanks_is_missing(code, arguments):
    np.testing.assert_array_equal(pa.pick_any(text(TICKS.format(code)), **arguments).choice, PICKS)


@pytest.mark.slow
def test_a_code_among_ticks_in_other_layouts_and_formats(tmp_path):
    long = "id,drink,v\n7,Tea,1\n7,Milk,\n8,Tea,N/A\n8,Milk,N/A\n9,Milk,1\n"
    found = [pa.pick_any(text(long), object="drink", value="v", missing="N/A")]
    table = pd.read_csv(text(TICKS.format(5)))
    table.replace(5, "N/A").to_excel(tmp_path / "a.xlsx", index=False)
    found.append(pa.pick_any(tmp_path / "a.xlsx", missing="N/A"))
    pyreadstat.write_sav(table, tmp_path / "a.sav")
    found.append(pa.pick_any(tmp_path / "a.sav", na_values=5))
    pyreadstat.write_sav(table, tmp_path / "b.sav", missing_ranges={"Tea": [5], "Milk": [5]})
    found.append(pa.pick_any(tmp_path / "b.sav", blank="not picked"))
    for data in found:
        np.testing.assert_array_equal(data.choice, PICKS)


@pytest.mark.parametrize("arguments", [{}, {"na_values": "NA"}])
def test_na_is_the_blank_of_a_file_that_has_no_other(arguments):
    data = pa.pick_any(text("id,Tea,Milk\n7,1,NA\n8,NA,NA\n9,NA,1\n"), **arguments)
    assert data.choice.values.tolist() == [[1, 0], [0, 0], [0, 1]]


def test_a_named_code_beside_the_na_of_r():
    data = pa.pick_any(text("id,Tea,Milk\n7,1,NA\n8,N/A,N/A\n9,NA,1\n"), missing="N/A")
    np.testing.assert_array_equal(data.choice, PICKS)


@pytest.mark.slow
@pytest.mark.parametrize(("tea", "milk"), [(1, 1), ("Tea", "Milk")])
def test_the_advice_on_seen_and_not_ticked_gives_the_right_table(tea, milk):
    table = f"id,Q1_1,Q1_2\n7,{tea},-99\n8,,\n9,-99,{milk}\n"
    with pytest.raises(pa.DataError, match="Pass not_picked=-99"):
        pa.pick_any(text(table))
    np.testing.assert_array_equal(pa.pick_any(text(table), not_picked=-99).choice, PICKS)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_a_grid_whose_columns_number_the_labels_differently(tmp_path, write):
    words, path = ["Poor", "Fair", "Good"], tmp_path / "grid"
    table = pd.DataFrame({"a": [1, 2, 3], "b": [1, 2, 3]})
    labels = {"a": dict(enumerate(words, 1)), "b": dict(enumerate(words[::-1], 1))}
    write(table, path, variable_value_labels=labels)
    with pytest.raises(pa.DataError, match=r"'Good' is 3 for 'a' but 1 for 'b'.*levels="):
        pa.ratings(path)
    assert pa.ratings(path, levels=words).rating.values.tolist() == [[1, 3], [2, 2], [3, 1]]
    np.testing.assert_array_equal(pa.ratings(path, value_labels=False).rating, table)
    ends = {"a": {1: "Poor", 3: "Good"}, "b": {1: "Good", 3: "Poor"}}
    write(table, path, variable_value_labels=ends)
    with pytest.raises(pa.DataError, match="recode"):
        pa.ratings(path, levels={"Poor": 1, "Good": 3})


def ratings_with(scale, negative, share):
    rng = np.random.default_rng(0)
    shape = (200, 4)
    return np.where(
        rng.random(shape) < share, rng.choice(negative, shape), rng.choice(scale, shape)
    )


@pytest.mark.slow
@pytest.mark.parametrize("codes", [[-5, -4, -2, -1], [-5, -4, -3, -2, -1]])
@pytest.mark.parametrize("scale", [range(1, 11), range(11), range(1, 8), range(1, 101)])
def test_several_negative_codes(scale, codes):
    table = ratings_with(scale, codes, 0.06)
    with pytest.raises(pa.DataError, match=re.escape(f"missing={codes}")):
        pa.ratings(table)
    assert pa.ratings(table, missing=codes).rating.isnull().sum() == (table < 0).sum()


@pytest.mark.slow
@pytest.mark.parametrize("scale", [range(6), range(1, 6)])
def test_the_rare_lower_half_of_a_scale_is_no_code(scale):
    table = ratings_with(scale, range(-5, 0), 0.06)
    np.testing.assert_array_equal(pa.ratings(table).rating, table)


def test_labels_that_open_with_the_same_word():
    cells = ["Yes, Tea, Yes, Milk", "Yes, Tea", "No", "Yes, Milk"]
    for own in (cells, cells[:1], [cell.replace("Yes", "Daily") for cell in cells]):
        with pytest.warns(pa.DataWarning, match="options="):
            data = pa.pick_any({"Q": own}, answers="Q")
        assert [name.partition(", ")[2] for name in data.object.values[:2]] == ["Tea", "Milk"]
    with pytest.warns(pa.DataWarning, match=r"names an option twice.*options="):
        pa.pick_any({"Q": [*cells, "Yes"]}, answers="Q")


@pytest.mark.parametrize(
    "header", ["record_id,redcap_event_name", "Record ID,wave", "study_no,redcap_repeat_instrument"]
)
def test_a_redcap_record_with_several_events(header):
    table = f"{header},q___1,q___2\n1,a,1,0\n1,b,1,1\n2,a,0,1\n"
    with pytest.raises(pa.DataError, match="duplicates="):
        pa.pick_any(text(table), columns="q_")
    assert pa.pick_any(text(table), columns="q_", duplicates="last").person.size == 2


SLIDER = pd.DataFrame({"a": [0.1, 7.3, 99.9], "b": [2.2, NAN, 0.7]})


def test_single_precision_in_memory():
    for dtype in ("float32", "Float32"):
        data = pa.ratings(SLIDER.astype(dtype), missing=99.9)
        np.testing.assert_array_equal(data.rating, SLIDER.replace(99.9, NAN))
    by_hand = xr.Dataset({"rating": (("person", "object"), SLIDER.to_numpy("float32"))})
    np.testing.assert_array_equal(read_response(by_hand, "rating").values, SLIDER)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stata", "parquet"])
def test_single_precision_in_a_file(tmp_path, kind):
    if kind == "stata":
        SLIDER.astype("float32").to_stata(tmp_path / kind, write_index=False)
    else:
        pytest.importorskip("pyarrow")
        SLIDER.astype("float32").to_parquet(tmp_path / kind)
    data = pa.ratings(tmp_path / kind, na_values=99.9)
    np.testing.assert_array_equal(data.rating, SLIDER.replace(99.9, NAN))


def test_polars_and_arrow(tmp_path):
    pl, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    narrow = pl.DataFrame(SLIDER.astype("float32").to_dict("list")).fill_nan(None).cast(pl.Float32)
    np.testing.assert_array_equal(pa.ratings(narrow, missing=[]).rating, SLIDER)
    indexed = pd.DataFrame({"Tea": [1, 0], "Milk": [1, 1]}, index=["Ann", "Bo"])
    for table in (arrow.Table.from_pandas(indexed), arrow.RecordBatch.from_pandas(indexed)):
        assert pa.pick_any(table).choice.to_pandas().to_dict() == indexed.to_dict()
    big = 2**53
    ids = {"first": [big, big + 1], "second": [big + 1, None], "panel": [big + 3, None]}
    pl.DataFrame(ids).write_parquet(tmp_path / "ids")
    for table in (pl.DataFrame(ids), arrow.table(ids), tmp_path / "ids"):
        data = pa.rankings(table, order=["first", "second"], missing=[])
        assert data.object.values.tolist() == [big, big + 1]
        assert data.panel.values[0] == str(big + 3)


def test_polars_as_new_objects():
    pl = pytest.importorskip("polars")
    picks = np.random.default_rng(0).random((40, 4)) < [0.2, 0.4, 0.6, 0.8]
    data = pa.pick_any(picks, object_data=pd.DataFrame({"price": [4, 3, 2, 1]}))
    fit = pa.fit("choice ~ vector(dim=0) + objects(price)", data)
    new = {"object": ["x", "y"], "price": [1.5, 3.5]}
    expected = fit.predict(objects=pd.DataFrame(new))
    xr.testing.assert_identical(fit.predict(objects=pl.DataFrame(new)), expected)


def test_labels_that_stata_cut_off(tmp_path):
    question = "Which of these drinks, if any, have you bought for yourself in the last four weeks?"
    labels = [f"{question} - {drink}"[:80] for drink in ("Tea", "Milk")]
    table = pd.DataFrame({"q1_1": [1, 0], "q1_2": [1, 1]})
    pyreadstat.write_dta(table, tmp_path / "a.dta", column_labels=labels)
    for columns in ("q1", "Which of these"):
        assert pa.pick_any(tmp_path / "a.dta", columns=columns).object.values.tolist() == list(
            table
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "form"), [(pyreadstat.write_sav, "DATE11"), (pyreadstat.write_dta, "%td")]
)
def test_an_impossible_date(tmp_path, write, form):
    table = pd.DataFrame({"a": [1, 0], "born": [1e20, 0], "seen": [0.0, 0]})
    write(table, tmp_path / "a", variable_format={"born": form, "seen": form})
    with pytest.warns(pa.DataWarning, match="'born' holds an impossible date"):
        read = pa.read_table(tmp_path / "a")
    assert read.born.tolist() == [1e20, 0]
    assert read.seen[0].year in (1582, 1960)


@pytest.mark.parametrize(("number", "form"), [(-1e20, "yyyy-mm-dd"), (1e20, "[h]:mm:ss")])
def test_a_vast_number_formatted_as_a_date(tmp_path, number, form):
    book = openpyxl.Workbook()
    for row in (["a", "when"], [1, number]):
        book.active.append(row)
    book.active["B2"].number_format = form
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(pa.DataError, match="formatted as a date or a time"):
        pa.read_table(tmp_path / "a.xlsx")


def test_text_that_begins_like_parquet(saved):
    assert list(pa.read_table(saved("PAR1\tPAR2\n1\t0\n"))) == ["PAR1", "PAR2"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("winners", "choices"),
    [(["model_a", "tie"], [1, 0.5]), (["model_b"] * 2, [0, 0]), (["tie"] * 2, [0.5, 0.5])],
)
def test_an_arena_in_which_one_side_never_wins(winners, choices):
    table = {"model_a": ["Tea", "Tea"], "model_b": ["Milk", "Cola"], "winner": winners}
    assert np.nansum(pa.paired(table, person=False).choice, axis=0).tolist() == choices
