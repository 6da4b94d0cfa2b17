"""Few votes from each of many persons take memory by the vote, not by person and pair."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import pickanystats as pa
from pickanystats.tables import sparse
from pickanystats.tables.sparse import Entries


def arena(votes, persons, objects):
    """Simulate votes on random pairs, with a few ties."""
    rng = np.random.default_rng(0)
    first = rng.integers(objects, size=votes)
    second = (first + rng.integers(1, objects, votes)) % objects
    won = np.where(rng.random(votes) < 0.05, 0.5, rng.logistic(size=votes) < (first - second) / 9)
    table = {"person": rng.integers(persons, size=votes), "first": first, "second": second}
    return pa.paired(pd.DataFrame(table | {"choice": won}))


@pytest.mark.parametrize(
    "chosen",
    [{}, {"a": 2}, {"a": [4, 0, 4], "c": slice(1, 3)}, {"a": [1, 2], "b": [2, 0]}, {"b": 1}],
)
def test_a_lazy_table_reads_as_the_whole_one(chosen):
    rng = np.random.default_rng(0)
    table = np.where(rng.random((5, 3, 4)) < 0.3, rng.integers(3, size=(5, 3, 4)), np.nan)
    whole, lazy = (xr.Variable(list("abc"), each) for each in (table, Entries.of(table).lazy()))
    assert_array_equal(lazy.isel(chosen).values, whole.isel(chosen).values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("vector(dim=0)", {"ties": "davidson"}),
        ("vector(dim=1)", {}),
        ("vector(dim=1)", {"method": "joint"}),
        ("vector(dim=0) + (1 | person:object)", {}),
    ],
)
def test_sparse_pairs_fit_as_the_whole_table_does(terms, options, monkeypatch):
    data = arena(300, 90, 10)
    data["w"] = ("person", np.arange(data.sizes["person"]) % 3)

    def statistics():
        with pytest.warns(pa.DataWarning, match="weight 'w' is zero"):
            result = pa.fit(f"choice ~ {terms}", data, weights="w", starts=1, **options)
        return [result.fit_statistics(by) for by in (None, "person", "object")]

    found = statistics()
    monkeypatch.setattr(sparse, "SPARSE", 0.0)
    for ours, whole in zip(found, statistics(), strict=True):
        assert_allclose(ours, whole, atol=1e-6)


def test_a_fit_keeps_the_data_as_they_were():
    data = arena(300, 90, 10)
    result, before = pa.fit("choice ~ vector(dim=0)", data), data.copy(deep=True)
    data.choice.values[:] = 1
    result.data.choice.values[:] = 0
    xr.testing.assert_identical(result.data, before)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).data, before)


def test_a_wrong_value_among_sparse_pairs_is_named():
    data = arena(300, 90, 10)
    data.choice.values[7, 3] = 2
    with pytest.raises(pa.DataError, match=f"holds 2 for person '{data.person.values[7]}', pair"):
        pa.fit("choice ~ vector(dim=0)", data)


@pytest.mark.slow
def test_memory_and_the_saved_file_follow_the_votes(tmp_path):
    data, path = arena(10_000, 5000, 60), tmp_path / "votes.nc"
    str(pa.fit("choice ~ vector(dim=0)", arena(300, 90, 10)).summary())  # For the imports.
    tracemalloc.start()
    result = pa.fit("choice ~ vector(dim=0)", data)
    str(result.summary())
    result.save(path)
    loaded = pa.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.choice.nbytes / 2 and path.stat().st_size < data.choice.nbytes / 100
    xr.testing.assert_identical(loaded.data, data)
    assert_allclose(loaded.bse, result.bse)
