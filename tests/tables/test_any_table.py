"""Any small table gives a Dataset that the model accepts, or a DataError."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pickanystats as pa
from pickanystats.tables.responses import covariate_table, read_response, response_name

pytestmark = pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)

HEADERS = ["person", "first", "second", "choice", "Q - a", "Q - Other", "Q", "", 0, None]
ODD_CELLS = st.one_of(
    st.sampled_from([None, pd.NA, np.nan, True, 99, 0.5, "", "yes", "NA", "a;b", "1,5", "Total"]),
    st.sampled_from([pd.Timestamp(0), pd.NaT, 10**30, (1, 2), b"x"]),
    st.floats(),
    st.text(max_size=3),
)
COLUMN_KINDS = [st.sampled_from([0, 1]), st.sampled_from("abc"), st.integers(1, 4), ODD_CELLS]
READERS = [
    pa.pick_any,
    pa.ratings,
    pa.rankings,
    pa.paired,
    partial(pa.paired, winner="first", loser="second"),
    partial(pa.pick_any, columns="Q", duplicates="first"),
    partial(pa.pick_any, answers="first", duplicates="last"),
    partial(pa.pick_any, object="first"),
    partial(pa.ratings, object="first", value="choice", duplicates="first"),
    lambda table: pa.pick_any({"a": [1, 0], "b": [0, 1]}, person_data=table),
]


@st.composite
def tables(draw):
    rows = draw(st.integers(0, 4))
    headers = HEADERS[: draw(st.sampled_from([0, 4]))]
    headers += draw(st.lists(st.sampled_from(HEADERS), max_size=3))
    kinds = [draw(st.sampled_from(COLUMN_KINDS)) for _ in headers]
    return pd.DataFrame([[draw(kind) for kind in kinds] for _ in range(rows)], columns=headers)


def read_in_every_way(table):
    for read in READERS:
        try:
            data = read(table)
        except pa.DataError:
            continue
        response = read_response(data, response_name(data))
        assert covariate_table(data, "person").index.equals(response.persons)


@seeded
@given(tables())
def test_any_frame(table):
    read_in_every_way(table)


@settings(seeded, max_examples=30)
@given(table=tables(), sep=st.sampled_from(",;\t"))
def test_any_saved_frame(tmp_path_factory, table, sep):
    path = tmp_path_factory.getbasetemp() / "frame.csv"
    table.to_csv(path, sep=sep, index=False)
    read_in_every_way(path)


@settings(seeded, max_examples=200)
@given(content=st.text('ab01,,;\t"\n\n\r .#', max_size=40).map(str.encode) | st.binary(max_size=20))
def test_any_bytes(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "bytes.csv"
    path.write_bytes(content)
    with suppress(pa.DataError):
        assert pa.read_table(path).index.is_unique


@seeded
@given(st.lists(st.text(min_size=1).map("<{}>".format), min_size=1, max_size=4, unique=True))
def test_labels_are_kept_as_typed(labels):
    data = pa.pick_any(pd.DataFrame(np.eye(len(labels)), index=labels, columns=labels))
    assert data.object.values.tolist() == data.person.values.tolist() == labels
