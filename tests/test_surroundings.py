"""The package works without a console, without files, and where one of many fits breaks down."""

import ast
import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import pickanystats as pa
from pickanystats import fitting

DRINKS = pa.datasets.load_soft_drinks()


@pytest.fixture(scope="module")
def result():
    return pa.fit("choice ~ vector(dim=1)", DRINKS)


def test_a_fit_is_saved_to_and_loaded_from_memory(result):
    result.save(file := io.BytesIO())
    with pytest.raises(pa.DataError, match=r"seek\(0\)"):
        pa.load(file)
    file.seek(0)
    assert pa.load(file).llf == result.llf
    with pytest.raises(pa.DataError, match="The open file is not a file saved by"):
        pa.load(io.BytesIO(b"a,b\n1,2\n"))
    with pytest.raises(TypeError, match="binary mode"):
        result.save(io.StringIO())


@pytest.mark.parametrize(("name", "writer"), [("x.xlsx", "to_excel"), ("x.HTML", "to_html")])
def test_saving_under_another_formats_name_says_what_writes_that(result, tmp_path, name, writer):
    with pytest.warns(pa.DataWarning, match=writer):
        result.save(tmp_path / name)
    assert pa.load(tmp_path / name).llf == result.llf


def test_progress_needs_no_standard_error(monkeypatch):
    (closed := io.StringIO()).close()
    for stream in (None, closed):
        monkeypatch.setattr(sys, "stderr", stream)
        assert pa.fit("choice ~ vector(dim=0)", DRINKS, progress=True).converged


def test_a_comparison_prints_on_windows(result):
    printed = str(pa.anova(pa.fit("choice ~ vector(dim=0)", DRINKS), result))
    assert b"Chi-square" in printed.encode("cp1252")


#: Pictures have fonts of their own, and the LaTeX printer translates the user's labels.
_NOT_PRINTED = ("plots/", "reach/picture.py", "report/to_latex.py")


def unprintable(text):
    """Whether a text is no mere set of symbols to recognise, and cp1252 lacks part of it."""
    lost = len(text.encode("cp1252", "ignore")) < len(text)
    return lost and re.search(r"[α-ωΑ-Ω]|[a-z] [a-z]", text)


@pytest.mark.slow
def test_no_message_or_summary_has_a_character_that_windows_cannot_print():
    root, found = Path(pa.__file__).parent, []
    for path in root.rglob("*.py"):
        if path.relative_to(root).as_posix().startswith(_NOT_PRINTED):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in set(nodes) - docstrings:
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and unprintable(text):
                found.append(f"{path.name}:{node.lineno}")
    assert not found


@pytest.fixture
def two_dimensions_break_down(monkeypatch):
    solve = fitting.solve

    def breaking(problem, *more):
        if problem.spec.dim == 2:
            raise np.linalg.LinAlgError("not positive definite")
        return solve(problem, *more)

    monkeypatch.setattr(fitting, "solve", breaking)


@pytest.mark.slow
@pytest.mark.usefixtures("two_dimensions_break_down")
def test_one_failed_model_ends_no_selection():
    choice = pa.select_model(DRINKS, dims=[0, 1, 2])
    assert "dim=1" in choice.formula
    assert "LinAlgError" in choice.table.loc["choice ~ vector(dim=2)", "note"]
    with pytest.warns(pa.ConvergenceWarning, match="dim=2 failed"):
        assert pa.select_dim("choice ~ vector()", DRINKS, dims=[0, 1, 2]).dim == 1
    with pytest.warns(pa.ConvergenceWarning, match="broke down"):
        losses = pa.cross_validate([f"choice ~ vector(dim={dim})" for dim in (2, 0)], DRINKS)
    assert losses.isna().all(axis=1).tolist() == [True, False]
