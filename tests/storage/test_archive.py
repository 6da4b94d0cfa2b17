import datetime as dt
import hashlib
import json
import os
import re
import struct
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pickanystats.errors import DataError
from pickanystats.storage import archive
from pickanystats.storage.archive import decode_labels, encode_labels, read_archive, write_archive

DAYS = pd.to_datetime(["2020-01-01", None, "2021-06-01"])
LABELS = [
    pd.Index(["绿茶", "", None]),
    pd.Index(["a", None, np.nan], dtype=object),
    pd.Index([2**63 - 1, -(2**63), 0]),
    pd.Index([2**64 - 1, 0, 1], dtype="uint64"),
    pd.Index([0.1, np.inf, np.nan]),
    pd.Index([True, False, True]),
    pd.Index([1, "1", 2**80]),
    pd.Index([("a", 1), ("b", 2), ("c", 3)], tupleize_cols=False),
    pd.Index([dt.date(2020, 1, 2), Decimal("1.10"), b"\xff"]),
    pd.Index([pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), dt.timedelta(1), dt.time(3)]),
    pd.CategoricalIndex(["low", None, "high"], ["low", "unused", "high"], ordered=True),
    pd.CategoricalIndex(pd.cut([1, 5, 9], 2)),
    pd.Index([2**62 + 1, None, 3], dtype="Int64"),
    pd.Index([True, None, False], dtype="boolean"),
    pd.Index([0.5, None, 1], dtype="Float64"),
    pd.Index(["a", None, ""], dtype="string"),
    DAYS,
    DAYS.tz_localize("Europe/Paris"),
    DAYS.to_period("M"),
    DAYS - DAYS[0],
    pd.Index([], dtype=object),
]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "fit.nc"
    data = xr.Dataset({"choice": ("person", [1.0, np.nan])})
    write_archive(path, data, {"n": 2}, {"big": np.array([2**40])})
    return path


def assert_survives(data, path):
    write_archive(path, data, {}, {})
    loaded = read_archive(path).data
    # Where there is a pd.NA, xarray finds a Dataset unlike even its own copy.
    assert loaded.identical(data) or not data.copy(deep=True).identical(data)
    assert (set(loaded.coords), set(loaded.variables)) == (set(data.coords), set(data.variables))
    for name, index in data.indexes.items():
        pd.testing.assert_index_equal(loaded.indexes[name], index)
    for name, variable in data.variables.items():
        assert loaded.variables[name].dtype == variable.dtype
        assert repr(loaded.variables[name].data.tolist()) == repr(variable.data.tolist())


def resign(path, content):
    blank = re.sub(rb'(?<="sha256": ")\w{64}', b"0" * 64, content)
    path.write_bytes(blank.replace(b"0" * 64, hashlib.sha256(blank).hexdigest().encode(), 1))


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: str(labels.dtype))
def test_labels_and_covariates_of_every_dtype_survive(labels, path):
    named = labels.rename(("a", 1))
    text = json.dumps(encode_labels(named), allow_nan=False)
    pd.testing.assert_index_equal(decode_labels(json.loads(text)), named, exact=True)
    covariate = xr.Dataset.from_dataframe(pd.DataFrame({"x": labels}))["x"].data
    variables = {"Größe/绿": ("person", covariate), 7: ("person", labels)}
    assert_survives(xr.Dataset(variables, {"person": labels}), path)


def test_the_structure_of_a_dataset_survives(path):
    attrs = {"notes": "α\nβ", "flag": True, "range": (1, np.inf), "cuts": np.arange(2), "$type": 1}
    data = xr.Dataset(
        {
            "choice": (("person", "pair"), np.empty((2, 0)), {"best": "low", "units": "days"}),
            "scalar": 2**60,
            "": "word",
        },
        {"person": ["a", "bc"], "first": ("pair", np.array([], object)), "object": [1, 2]},
        attrs,
    )
    assert_survives(data, path)
    grid = xr.Dataset({"x": (("row", "column"), np.eye(2))}, {"row": [3, 4], "column": [0.5, 1]})
    assert_survives(grid.stack(cell=["row", "column"]), path)
    assert_survives(xr.Dataset(), path)


SCALARS = st.one_of(
    st.text(), st.integers(), st.floats(), st.booleans(), st.none(), st.dates(), st.datetimes()
)


@pytest.mark.slow
@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(labels=st.lists(SCALARS | st.tuples(st.text(), st.integers()), max_size=4), name=st.text())
def test_any_labels_survive(labels, name, tmp_path_factory):
    index = pd.Index(labels, tupleize_cols=False)
    data = xr.Dataset({f"{name}.": ("object", index)}, {"object": index}, {name: name})
    assert_survives(data, tmp_path_factory.getbasetemp() / "labels.nc")


def test_the_record_and_the_arrays_survive(path):
    record = {"a": [np.nan, -np.inf, 0.1, None], "b": {"$type": "tuple"}, "c": encode_labels(DAYS)}
    arrays = {
        f"{dtype} {shape}": np.arange(np.prod(shape)).reshape(shape).astype(dtype).T
        for dtype in ("float64", "float32", "float16", "int64", "uint8", "bool")
        for shape in [(), (2, 3), (3, 0)]
    }
    write_archive(path, xr.Dataset(), record, arrays)
    loaded = read_archive(path)
    assert repr(loaded.record) == repr(record)
    assert list(loaded.arrays) == list(arrays)
    for name, array in arrays.items():
        np.testing.assert_array_equal(loaded.arrays[name], array, strict=True)


def test_plain_xarray_opens_the_file(path):
    with xr.open_dataset(path) as file:
        assert json.loads(file.attrs["pickanystats"])["version"] == 3
        assert file["array_0"].attrs["long_name"] == "data/choice"
        np.testing.assert_array_equal(file["array_0"], [1, np.nan])


@pytest.mark.slow
def test_every_truncation_and_a_flip_in_every_byte_are_noticed(path):
    whole = path.read_bytes()
    for at, byte in enumerate(whole):
        for damaged in (whole[:at], whole[:at] + bytes([byte ^ 1 << at % 8]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(DataError, match="damaged"):
                read_archive(path)


def test_foreign_and_newer_files_are_told_apart(path, monkeypatch):
    xr.Dataset({"x": 1.0}).to_netcdf(path, engine="scipy")
    with pytest.raises(DataError, match="not a file saved by pickanystats"):
        read_archive(path)
    with monkeypatch.context() as later_release:
        later_release.setattr(archive, "FORMAT_VERSION", 4)
        write_archive(path, xr.Dataset(), {}, {})
    with pytest.raises(DataError, match=r"newer format version 4\. .*upgrade"):
        read_archive(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"<i8"', b'"|O8"'),
        (b'"<f8"', b'"<U9"'),
        (b'"shape": [2]', b'"shape": [9]'),
        (b'"variable": "array_1"', b'"variable": "array_0"'),
        (b"array_0_axis_0\0\0\0\0\0\2", b"array_0_axis_0\0\0" + struct.pack(">i", 2**31 - 1)),
    ],
)
def test_false_descriptions_are_refused_despite_a_right_checksum(path, old, new):
    resign(path, path.read_bytes().replace(old, new))
    with pytest.raises(DataError, match="do not follow the format"):
        read_archive(path)


def test_overlapping_variables_are_refused(path):
    write_archive(path, xr.Dataset(), {}, {str(i): np.zeros(1 if i else 5000) for i in range(9)})
    content = re.sub(rb"(?<=_axis_0\0\0)\0\0\0\x01", struct.pack(">i", 5000), path.read_bytes())
    # In the header, each variable ends with its type (6 is double), its size and its offset.
    resign(path, re.sub(rb"(?s)(?<=\0\0\0\x06\0\0\0\x08).{8}", bytes(8), content))
    with pytest.raises(DataError, match="more bytes than the file has"):
        read_archive(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    with pytest.raises(DataError, match="cannot be saved"):
        write_archive(path, xr.Dataset(attrs={"f": print}), {}, {})
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*fit\.nc"):
        write_archive(path, xr.Dataset(), {}, {})
    assert read_archive(path).record == {"n": 2}
    assert list(path.parent.iterdir()) == [path]


def test_permissions_are_the_usual_ones_or_those_of_the_replaced_file(path):
    usual = path.with_name("usual")
    usual.touch()
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o640)
    chosen = path.stat().st_mode
    write_archive(path, xr.Dataset(), {}, {})
    assert path.stat().st_mode == chosen


def test_a_read_only_file_stays_as_it_was(path):
    path.write_bytes(b"kept")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        write_archive(path, xr.Dataset(), {}, {})
    assert path.read_bytes() == b"kept"
    assert list(path.parent.iterdir()) == [path]
