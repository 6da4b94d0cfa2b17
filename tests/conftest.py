"""Figures are drawn off screen, and none outlives its test."""

import os
import struct
import sys

import pandas as pd
import pyreadstat
import pytest

# Set before matplotlib is imported, so it also holds for doctests and for subprocesses.
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def spss(tmp_path):
    """Write an SPSS file with the record of sets that pyreadstat reads but does not write."""

    def write(table, sets="", **metadata):
        path = tmp_path / "survey.sav"
        pyreadstat.write_sav(pd.DataFrame(table), path, **metadata)
        record = struct.pack("<4i", 7, 7, 1, len(sets)) + sets.encode() if sets else b""
        long_names = struct.pack("<2i", 7, 13)
        path.write_bytes(path.read_bytes().replace(long_names, record + long_names, 1))
        return path

    return write
