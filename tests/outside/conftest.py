"""Tests on other people's data, which may not be redistributed and so live beside the checkout."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "outside"


@pytest.fixture(scope="session")
def outside():
    if not FOLDER.is_dir():
        pytest.skip("the outside data sets are not redistributed, and are absent here")
    return FOLDER
