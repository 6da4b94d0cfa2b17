"""Imports run one way along the stages, and heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pickanystats

ROOT = Path(pickanystats.__file__).parent
STAGES = [
    {"arrays", "errors"},
    {"parallel", "tables"},
    {"datasets", "formula"},
    {"likelihood"},
    {"estimate"},
    {"results"},
    {"model", "plots", "report", "storage"},
    {"compare"},
]
LEVEL = {name: level for level, names in enumerate(STAGES) for name in names}
#: Its methods hand the fit on to the later stages, which they import when they are called.
FACADE = ROOT / "results" / "results.py"


def imports():
    """Yield each file, its stage, a module that it imports, and whether it does so on loading."""
    for path in ROOT.rglob("*.py"):
        tree, stage = ast.parse(path.read_text("utf-8")), path.relative_to(ROOT).parts[0]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom) and stage != "__init__.py":
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield path, stage.removesuffix(".py"), prefix + alias.name, node in tree.body


def test_no_stage_imports_a_later_one():
    backward = [
        (path.name, module)
        for path, stage, module, on_loading in imports()
        if module.startswith("pickanystats.") and (on_loading or path != FACADE)
        if (target := module.split(".")[1]) != stage and LEVEL[target] >= LEVEL[stage]
    ]
    assert backward == []


def test_only_the_formula_stage_knows_patsy():
    assert {stage for _, stage, module, _ in imports() if module.startswith("patsy")} == {"formula"}


def test_the_numerical_stages_see_no_labels():
    labelled = {
        stage for _, stage, module, _ in imports() if module.startswith(("pandas", "xarray"))
    }
    assert labelled and not labelled & {"likelihood", "estimate"}


def test_heavy_libraries_are_not_imported_with_the_package():
    script = "import sys, pickanystats; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "statsmodels", "scipy.stats", "joblib", "tqdm", "openpyxl", "pyreadstat"}
    assert heavy.isdisjoint(done.stdout.split())
