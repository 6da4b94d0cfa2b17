"""Open files, compressed files, other formats and other libraries' tables."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray as xr
from scipy import sparse

import pickanystats as pa
from pickanystats.io import limits

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame({"id": ["a", "b"], "Tee": [1, 0], "Müsli": [1, None], "age": [30, 99]})
CSV = TABLE.to_csv(index=False)


def check(table, **options):
    data = pa.pick_any(table, columns=["Tee", "Müsli"], **options)
    xr.testing.assert_equal(data, pa.pick_any(TABLE, columns=["Tee", "Müsli"]))


def test_open_files(saved):
    check(io.StringIO("\ufeff" + CSV.replace("\n", "\r\n")))
    check(io.BytesIO(CSV.encode("utf-16")))
    check(io.BytesIO(CSV.encode("cp1252")), encoding="cp1252")
    for mode in ({"mode": "rb"}, {"encoding": "utf-8"}):
        with saved(CSV).open(**mode) as file:
            check(file)
            with pytest.raises(pa.DataError, match=r"table\.csv.*seek"):
                check(file)
    western = saved(CSV, encoding="cp1252")
    with western.open(encoding="utf-8") as file, pytest.raises(pa.DataError, match="'rb'"):
        check(file)


@pytest.mark.slow
@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(saved, module, monkeypatch):
    packed = module.compress(CSV.encode())
    check(saved(packed))
    with pytest.raises(pa.DataError, match="cannot be unpacked"):
        check(saved(packed[:-9]))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    with pytest.raises(pa.DataError, match="the limit is 10"):
        check(saved(packed))


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2])
def test_other_methods_of_zip(tmp_path, saved, method):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.writestr("a.csv", CSV)
    check(tmp_path / "a.zip")
    whole = (tmp_path / "a.zip").read_bytes()
    with pytest.raises(pa.DataError, match="cannot be unpacked"):
        check(saved(whole[:45] + b"\xff" * 9 + whole[54:]))


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_arrow_files(tmp_path, write, monkeypatch):
    path = tmp_path / "table"
    write(TABLE, path)
    check(path)
    assert pa.read_table(path, na_values={"age": 99}).age.isna().tolist() == [False, True]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(pa.DataError, match="pip install pyarrow"):
        check(path)


def test_a_parquet_file_keeps_its_index(tmp_path):
    TABLE.set_index("id").to_parquet(tmp_path / "a.parquet")
    check(tmp_path / "a.parquet")
    data = pa.pick_any(TABLE[["id", "Tee"]], person_data=tmp_path / "a.parquet")
    assert data.age.values.tolist() == [30, 99]


@pytest.mark.slow
def test_a_structured_array():
    assert pa.ratings(TABLE.to_records(index=False), missing=[]).equals(
        pa.ratings(TABLE, missing=[])
    )


def test_frames_of_other_libraries():
    frame = polars.read_csv(CSV.encode())
    for table in (frame, frame.lazy(), pyarrow.Table.from_pandas(TABLE)):
        check(table)
    assert pa.pick_any(TABLE[["id", "Tee"]], person_data=frame).age.values.tolist() == [30, 99]


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, sparse.lil_matrix])
def test_sparse_matrices(form):
    assert pa.pick_any(form([[1, 0], [0, 1]])).choice.values.tolist() == [[1, 0], [0, 1]]
    with pytest.warns(pa.DataWarning, match="2 cells.*missing"):
        data = pa.ratings(form([[4, 0], [0, 5]]))
    np.testing.assert_array_equal(data.rating, [[4, np.nan], [np.nan, 5]])
    with pytest.raises(pa.DataError, match="the limit is"):
        pa.pick_any(form((20_000, 20_000)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *((TABLE.to_json(orient=way), "JSON") for way in ("records", "columns", "values", "split")),
        (TABLE.to_json(orient="records", lines=True), "JSON"),
        (TABLE.to_json(orient="records", indent=2), "JSON"),
        (TABLE.to_html(), "HTML"),
        (gzip.compress(b"X\n\x00\x00\x00\x03"), "R's own"),
        (tarfile.TarInfo("a.csv").tobuf(), "tar archive"),
        (b"%PDF-1.7", "PDF"),
        (b"0" * 40 + b"ASCII SPSS PORT FILE", "portable SPSS"),
        (b"PAR1\x15 and no more", "damaged"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_other_formats_are_named(saved, content, cause):
    with pytest.raises(pa.DataError, match=cause):
        pa.read_table(saved(content))


def test_a_header_in_brackets_is_no_json(saved):
    assert list(pa.read_table(saved("[id],[Tea]\n1,1\n"))) == ["[id]", "[Tea]"]
