"""Heavy libraries load late, and classes have distinct names. import-linter holds the layers."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pickanystats


def test_heavy_libraries_are_not_imported_with_the_package():
    script = "import sys, pickanystats; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "statsmodels", "scipy.stats", "joblib", "tqdm"}
    heavy |= {"narwhals", "pyreadstat", "python_calamine"}
    assert heavy.isdisjoint(done.stdout.split())


def test_no_two_classes_share_a_name():
    sources = [path.read_text("utf-8") for path in Path(pickanystats.__file__).parent.rglob("*.py")]
    names = Counter(re.findall(r"^class _?(\w+)", "\n".join(sources), re.MULTILINE))
    assert "Results" in names
    assert [name for name, count in names.items() if count > 1] == []
