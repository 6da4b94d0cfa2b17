"""Heavy libraries load late. import-linter holds the layers."""

import subprocess
import sys

import pytest


@pytest.mark.slow
def test_heavy_libraries_are_not_imported_with_the_package():
    script = "import sys, pickanystats; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "statsmodels", "scipy.stats", "joblib", "tqdm"}
    heavy |= {"narwhals", "pyreadstat", "python_calamine", "xlsxwriter"}
    assert heavy.isdisjoint(done.stdout.split())
