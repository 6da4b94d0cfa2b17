"""Any small table gives a Dataset that the model accepts, or a DataError."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pickanystats as pa
from pickanystats.tables.responses import covariate_table, read_response, response_name

pytestmark = pytest.mark.filterwarnings("error", "ignore::pickanystats.DataWarning")
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)

HEADERS = ["person", "first", "second", "choice", "Q - a", "Q - Other", "Q", "", 0, None]
ODD_CELLS = st.one_of(
    st.sampled_from([None, pd.NA, np.nan, True, 99, 0.5, "", "yes", "NA", "a;b", "1,5", "Total"]),
    st.sampled_from([pd.Timestamp(0), pd.NaT, 10**30, (1, 2), b"x"]),
    st.floats(),
    st.text(max_size=3),
)
COLUMN_KINDS = [st.sampled_from([0, 1]), st.sampled_from("abc"), st.integers(1, 4), ODD_CELLS]
SOUND = pd.DataFrame(
    {"person": [7, 8], "first": ["a", "b"], "second": ["b", "c"], "choice": [1, 0], "Q - a": [0, 1]}
)
READERS = [
    pa.pick_any,
    pa.ratings,
    pa.rankings,
    partial(pa.rankings, order=["first", "second"]),
    partial(pa.rankings, answers="first"),
    pa.paired,
    partial(pa.paired, winner="first", loser="second"),
    partial(pa.pick_any, columns="Q", duplicates="first"),
    partial(pa.pick_any, answers="first", duplicates="last"),
    partial(pa.pick_any, object="first"),
    partial(pa.ratings, object="first", value="choice", duplicates="first"),
    lambda table: pa.pick_any({"id": [7, 8], "a": [1, 0]}, person_data=table),
]


@st.composite
def tables(draw):
    rows = draw(st.integers(0, 4))
    headers = HEADERS[: draw(st.sampled_from([0, 4]))]
    headers += draw(st.lists(st.sampled_from(HEADERS), max_size=3))
    kinds = [draw(st.sampled_from(COLUMN_KINDS)) for _ in headers]
    return pd.DataFrame([[draw(kind) for kind in kinds] for _ in range(rows)], columns=headers)


@st.composite
def spoilt_tables(draw):
    """Return a table that some readers take, with perhaps one odd cell or header."""
    table = draw(st.sampled_from([SOUND, pd.DataFrame({"a": [1, 1], "b": [1, 1]})])).astype(object)
    row, column = draw(st.integers(0, 1)), draw(st.integers(0, table.shape[1] - 1))
    if draw(st.booleans()):
        table.iat[row, column] = draw(ODD_CELLS)
    if draw(st.booleans()):
        table = table.rename(columns={table.columns[column]: draw(st.sampled_from(HEADERS))})
    return table


@pytest.mark.slow
@pytest.mark.parametrize(("sep", "examples"), [(None, 50), (",", 15), (";", 10)])
def test_any_table(tmp_path, sep, examples):
    outcomes = Counter()

    @settings(seeded, max_examples=examples)
    @given(spoilt_tables() | tables())
    @example(SOUND)
    @example(pd.DataFrame({"a": [1, 1], "b": [1, 1]}))
    def read_in_every_way(table):
        if sep:
            table.to_csv(tmp_path / "a.csv", sep=sep, index=False)
        for read in READERS:
            try:
                data = read(tmp_path / "a.csv" if sep else table)
            except pa.DataError:
                outcomes["refused"] += 1
                continue
            response = read_response(data, response_name(data))
            assert covariate_table(data, "person").index.equals(response.persons)
            outcomes[read] += 1

    read_in_every_way()
    assert min(outcomes[outcome] for outcome in [*READERS, "refused"]) > 0
    assert outcomes["refused"] < 0.9 * outcomes.total()


@pytest.mark.slow
@seeded
@given(st.lists(st.text(min_size=1).map("<{}>".format), min_size=1, max_size=4, unique=True))
def test_labels_are_kept_as_typed(labels):
    data = pa.pick_any(pd.DataFrame(np.eye(len(labels)), index=labels, columns=labels))
    assert data.object.values.tolist() == data.person.values.tolist() == labels


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "hint"), [("persons", "goes in person_data="), ("objects_data", "mean object_data=")]
)
def test_a_guessed_argument_is_answered_with_the_real_one(name, hint):
    with pytest.raises(TypeError, match=f"Unexpected argument '{name}'.*{hint}"):
        pa.pick_any([[0, 1], [1, 0]], **{name: "covariates.csv"})
