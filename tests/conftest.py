"""Figures are drawn off screen, and none outlives its test."""

import os
import sys

import pytest

# Set before matplotlib is imported, so it also holds for doctests and for subprocesses.
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
