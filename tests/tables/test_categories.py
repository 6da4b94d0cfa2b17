"""A categorical covariate keeps the order and the type of its levels, in every format."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pickanystats as pa
from pickanystats.formula.covariates import Covariates
from pickanystats.tables.responses import covariate_table

pytestmark = pytest.mark.filterwarnings("error")

WORDS = ["low", "mid", "high"]
CODES = np.array([2, 0, 1] * 20)
UTILITIES = np.outer(CODES - 1, [1, -1, 0.5, -0.5]) + np.random.default_rng(0).logistic(
    size=(60, 4)
)
PICKS = pd.DataFrame((UTILITIES > 0).astype(int), columns=list("abcd"))
FACTORS = {
    "words": pd.Categorical.from_codes(CODES, WORDS, ordered=True),
    "unordered": pd.Categorical.from_codes(CODES, WORDS),
    "numbers": pd.Categorical.from_codes(CODES, [10, 2, 1]),
    "bands": pd.cut(CODES * 50 + 6, [5, 10, 100, 200]),
}


def read(table, **arguments):
    return pa.pick_any(table, columns=list("abcd"), **arguments)


def design(data, terms):
    return Covariates(terms, covariate_table(data, "person"), "person")


def assert_linear_trend(data):
    np.testing.assert_allclose(
        design(data, "C(edu, Poly)").matrix[:, 1], (CODES - 1) / 2**0.5, atol=1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", FACTORS)
def test_order_and_type_in_every_layout(kind):
    table = PICKS.assign(edu=FACTORS[kind]).rename_axis("person")
    long = table.reset_index().melt(["person", "edu"], var_name="object")
    for data in (
        read(table),
        read(PICKS, person_data=table[["edu"]][::-1]),
        pa.pick_any(long, object="object", value="value"),
    ):
        assert data.edu.values.tolist() == list(FACTORS[kind])
        assert_linear_trend(data)


def test_polars_and_arrow():
    pl, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = PICKS.to_dict("list")
    enum = pl.Series(list(FACTORS["words"]), dtype=pl.Enum(WORDS))
    assert_linear_trend(read(pl.DataFrame({**columns, "edu": enum})))
    dictionary = arrow.DictionaryArray.from_arrays(CODES, WORDS)
    assert_linear_trend(read(arrow.table({**columns, "edu": dictionary})))
    backed = arrow.table({**columns, "edu": dictionary}).to_pandas(types_mapper=pd.ArrowDtype)
    assert_linear_trend(read(backed))
    assert_linear_trend(read(arrow.record_batch({**columns, "edu": dictionary})))


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_follow_their_codes(tmp_path, write):
    path = tmp_path / "survey"
    labels = {"edu": {3: "high", 1: "low", 2: "mid"}}
    write(PICKS.assign(edu=CODES + 1), path, variable_value_labels=labels)
    assert_linear_trend(read(path))
    assert_linear_trend(read(pa.read_table(path)))


def test_parquet_keeps_numbers_as_levels(tmp_path):
    pytest.importorskip("pyarrow")
    PICKS.assign(edu=pd.Categorical(CODES + 1)).to_parquet(tmp_path / "survey")
    assert design(read(tmp_path / "survey"), "edu").columns[1:] == ("edu[T.2]", "edu[T.3]")


@pytest.mark.slow
def test_the_text_of_a_csv_has_no_order(saved):
    data = read(saved(PICKS.assign(edu=FACTORS["words"][::-1]).to_csv(index=False)))
    assert design(data, "edu").columns[1:] == ("edu[T.low]", "edu[T.mid]")


@pytest.mark.parametrize("reference", ["2", "'2'"])
def test_a_number_names_the_reference_level(reference):
    data = read(PICKS.assign(edu=pd.Categorical(CODES + 1)))
    columns = design(data, f"C(edu, Treatment({reference}))").columns
    assert [name[-5:] for name in columns[1:]] == ["[T.1]", "[T.3]"]


def test_levels_survive_selection_and_changes():
    data = read(PICKS.assign(edu=FACTORS["words"]))
    assert design(data.isel(person=CODES < 2), "edu").columns[1:] == ("edu[T.mid]",)
    data.edu[0] = "another"
    assert design(data, "edu").columns[1:] == ("edu[T.mid]", "edu[T.high]", "edu[T.another]")
    assert data.edu[1].item() == "low"
    assert data.to_netcdf(engine="scipy")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["words", "numbers", "bands"])
def test_a_saved_fit_predicts_its_own_rows(tmp_path, kind):
    table = PICKS.assign(edu=FACTORS[kind])
    data = read(table)
    fit = pa.fit("choice ~ vector(dim=1) + persons(C(edu, Poly))", data, starts=1)
    fit.save(tmp_path / "fit.nc")
    loaded = pa.load(tmp_path / "fit.nc")
    assert_linear_trend(loaded.data)
    expected = fit.predict(persons=data)
    for rows in (table, table.assign(edu=table.edu.astype(str))):
        np.testing.assert_allclose(loaded.predict(persons=rows[["edu"]]), expected)
