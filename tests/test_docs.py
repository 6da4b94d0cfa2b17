"""The README and the manual: their examples run, and what they show is current."""

import inspect
import re

import pytest

from docs.rebuild import pages, reference

pytestmark = pytest.mark.slow

NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")
LINK = re.compile(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]*))?\)")
MARKDOWN = sorted(
    path
    for folder in (".", "docs", "vignettes", "data")
    for path in (pages.ROOT / folder).glob("*.md")
)


def name(page):
    return str(page.relative_to(pages.ROOT))


def words(text):
    return NUMBER.sub(" ", text).split()


def decimals(text):
    """Counts of nodes and of starts may differ between processors; estimates may not."""
    return [float(x.replace(",", "")) for x in NUMBER.findall(text) if "." in x]


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    titles = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", pages.sources(), ids=name)
def test_examples_run_and_print_what_is_shown(page):
    outcomes = pages.outcomes(page)
    assert len(outcomes) == page.read_text("utf-8").count("```py")
    for example, outcome in outcomes:
        if example["picture"]:
            assert outcome.figures
        if (shown := example["output"]) is not None:
            assert words(outcome.text) == words(shown)
            assert decimals(outcome.text) == pytest.approx(decimals(shown), abs=0.011)


@pytest.mark.parametrize("page", MARKDOWN, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in LINK.findall(prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    linked = {path for path, _ in LINK.findall((pages.ROOT / "README.md").read_text("utf-8"))}
    assert {name(page) for page in pages.ROOT.glob("docs/*.md")} <= linked


def test_the_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.text(), "Run make vignettes"


def test_public_functions_and_classes_have_examples():
    callables = {name: x for name, x in reference.public() if callable(x)}
    assert "Results.shares" in callables
    assert [name for name, x in callables.items() if ">>>" not in (inspect.getdoc(x) or "")] == []
