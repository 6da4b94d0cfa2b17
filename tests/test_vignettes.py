"""Each vignette runs, opens as a notebook, and has a page that matches its source."""

import re

import jupytext
import pytest

from docs.rebuild import vignettes
from docs.rebuild.running import run

pytestmark = pytest.mark.slow
each_vignette = pytest.mark.parametrize("source", vignettes.sources(), ids=lambda path: path.stem)


def page_of(source):
    return source.with_suffix(".md").read_text("utf-8")


@each_vignette
def test_it_runs_without_warnings_and_draws_its_pictures(source):
    code = [text for is_code, text in vignettes.cells(source) if is_code]
    outcomes, page = list(run(code, source.name)), page_of(source)
    assert not [x.text for x in outcomes if re.search(r"^\w+Warning:", x.text, re.MULTILINE)]
    assert sum(len(x.figures) for x in outcomes) == page.count("![Figure") > 0
    assert sum(bool(x.text) for x in outcomes) == page.count("```text")


@each_vignette
def test_its_page_is_current(source):
    page = page_of(source)
    assert [text for _, text in vignettes.cells(source) if text not in page] == []


@each_vignette
def test_it_opens_as_a_notebook(source):
    notebook = jupytext.reads(jupytext.writes(jupytext.read(source), "ipynb"), "ipynb")
    assert {cell.cell_type for cell in notebook.cells} == {"markdown", "code"}


def test_the_index_lists_them_all():
    index = (vignettes.FOLDER / "README.md").read_text("utf-8")
    listed = set(re.findall(r"^\| \[.*?\]\((\w+)\.md\)", index, re.MULTILINE))
    assert listed == {source.stem for source in vignettes.sources()}
    assert len(listed) >= 8
