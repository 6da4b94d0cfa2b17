import csv
import io
import re
import unicodedata
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pickanystats.report.document import Facts, Notes, Summary, Table


def everywhere(text):
    """A summary with the text in each of the eleven places that take text."""
    frame = pd.DataFrame({text: [text], "estimate": ["-1.50"]}, index=[text])
    blocks = [Facts([(text, text)], text), Table(text, frame, text), Notes(text, [text])]
    return Summary(text, blocks)


def widest_line(text):
    return max(
        sum(1 + (unicodedata.east_asian_width(c) in ("W", "F")) for c in line)
        for line in text.splitlines()
    )


def test_text_layout():
    frame = pd.DataFrame({"coef": ["-1.25", "10.5"], "p": ["<0.001", "0.20"]}, ["绿茶", "Cola"])
    facts = Facts([("Persons", "50"), ("Objects", "2"), ("AIC", "41.3")])
    summary = Summary("Fit", [facts, Table("Objects", frame, "A note."), Notes("Warnings", [])])
    assert str(summary).splitlines()[1:-1] == [
        "=" * 80,
        "Persons:                            50    AIC:                              41.3",
        "Objects:                             2",
        "",
        "Objects",
        "---------------------------",
        "           coef           p",
        "---------------------------",
        "绿茶      -1.25      <0.001",
        "Cola      10.5        0.20",
        "---------------------------",
        "A note.",
    ]
    assert repr(summary) == summary.as_text()
    assert summary._repr_html_() == summary.as_html()
    assert len(summary.tables) == 1 and summary.tables[0] is frame


def test_a_wide_table_is_split_into_panels_that_repeat_the_labels():
    frame = pd.DataFrame({f"column {i}": [f"{i}.125"] for i in range(20)}, index=["Cola"])
    text = Summary("Fit", [Table("Wide", frame)]).as_text()
    assert widest_line(text) == 80
    assert text.count("Cola") == 3
    assert re.findall(r"\d+\.125", text) == frame.loc["Cola"].tolist()


WORDS = st.lists(st.sampled_from(["x", "x" * 30, "茶" * 21, " ", "\n", "\t"]), max_size=7)


@pytest.mark.slow
@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(WORDS.map("".join), min_size=6, max_size=6), st.sampled_from([1, 2]))
def test_text_fits_80_columns_and_loses_nothing(texts, columns):
    title, label, value, row, header, cell = texts
    table = Table(title, pd.DataFrame({header: [cell]}, index=[row]), value)
    blocks = [Facts([(label, value), (row, cell)], columns=columns), table, Notes(label, [header])]
    text = Summary(title, blocks).as_text()
    assert widest_line(text) == 80
    for character in "x茶":
        assert text.count(character) == 2 * "".join(texts).count(character)


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1", "\t=1"])
def test_csv_disarms_formulas_but_not_negative_numbers(label):
    cells = [cell for row in csv.reader(io.StringIO(everywhere(label).as_csv())) for cell in row]
    assert cells.count(f"'{label}") == 11
    assert label not in cells
    assert "-1.50" in cells


@pytest.mark.parametrize("label", ["a,b", 'say "x"', "a\n=1", "a\r=1", "绿茶"])
def test_csv_keeps_a_label_in_one_cell(label):
    rows = csv.reader(io.StringIO(everywhere(label).as_csv(), newline=""))
    assert sum(row.count(label.replace("\r", "\n")) for row in rows) == 11


@pytest.mark.parametrize("label", ["<b>x</b>", "A&W_1", "$5 $10", "&amp;"])
def test_html_shows_labels_as_typed(label):
    root = ElementTree.fromstring(everywhere(label).as_html())
    assert "".join(root.itertext()).count(label) == 11
    assert all(piece.count("$") < 2 for piece in root.itertext())


@pytest.mark.parametrize(
    ("label", "escaped"),
    [
        ("A&W_1", r"A\&W\_1"),
        ("$5 #1 9%", r"\$5 \#1 9\%"),
        (r"\x{~^}", r"\textbackslash{}x\{\textasciitilde{}\textasciicircum{}\}"),
        ("[a]*<", r"{[}a{]}{*}\textless{}"),
        ("a---b\n\nc", "a-{}-{}-b  c"),
        (
            "χ² Σ±×−σ₁",
            r"$\chi$\textsuperscript{2} $\Sigma$$\pm$$\times$$-$$\sigma$\textsubscript{1}",
        ),
    ],
)
def test_latex_escapes_every_place(label, escaped):
    latex = everywhere(label).as_latex()
    assert latex.count(escaped) == 11
    assert latex.isascii()
    assert "$-$1.50" in latex


@pytest.mark.parametrize("frame", [pd.DataFrame(columns=["kept"]), pd.DataFrame(index=["kept"])])
@pytest.mark.parametrize("method", ["as_text", "as_html", "as_latex", "as_csv"])
def test_an_empty_table_prints(frame, method):
    assert "kept" in getattr(Summary("Fit", [Table("Empty", frame), Facts([])]), method)()
