import csv
import html
import io
import os
import re
import shutil
import subprocess

import pytest
import zoo
from expected import expects

import pickanystats as pa

AWKWARD = ["=1+1", "<b>x</b>", "A&W_1", "$5 $10", "a,b", "Müller", "[50%] #1"]


@pytest.fixture(scope="module")
def awkward():
    data = zoo.sample("picks")[0].assign_coords(object=AWKWARD)
    return pa.fit("choice ~ vector(dim=2) + persons(C(group))", data).summary()


@pytest.mark.slow
@expects("dependent_answers")
@pytest.mark.parametrize("name", zoo.MODELS)
def test_every_model_has_a_plain_summary_in_80_columns(name):
    result = zoo.fitted(name)
    text = str(result.summary())
    assert max(map(len, text.splitlines())) == 80
    assert f"{result.llf:.2f}" in text and "SIMULATED" in text
    assert not re.search(r"\(s\)|\bnan\b|\bNone\b|-0\.000\b", text)
    for message in result.checks.values():
        assert "".join(message.split()) in "".join(text.split())


def test_the_tables_hold_the_results_numbers():
    result = zoo.fitted("picks_segments")
    objects, segments = (table.astype(float) for table in result.summary().tables[:2])
    assert objects.iloc[:, 1].values == pytest.approx(result.object_se.values[:, 0], abs=5e-4)
    errors = result.bse.filter(like="threshold").values
    assert objects.iloc[:, 3].values == pytest.approx(errors, abs=5e-4)
    assert segments["dim1"].values == pytest.approx(result.segments.ideal.values[:, 0], abs=5e-4)
    assert segments["sd"].values == pytest.approx(result.segments.sd.values, abs=5e-4)
    assert "And 4 more" in str(result.summary(max_objects=3))


def test_a_split_table_keeps_each_error_beside_its_estimate():
    data = zoo.sample("picks")[0]
    data = data.assign_coords(object=[f"a label of some thirty letters {j}" for j in range(7)])
    text = str(pa.fit("choice ~ vector(dim=3)", data, nodes=3).summary())
    headers = [" ".join(line.split()) for line in text.splitlines() if "s.e." in line]
    assert headers == ["dim1 s.e. dim2 s.e.", "dim3 s.e. threshold s.e."]


@pytest.mark.parametrize("unit", [1e3, 1e9])
def test_a_small_effect_keeps_its_digits(unit):
    data = zoo.sample("picks")[0]
    result = pa.fit("choice ~ vector(dim=0) + objects(x1)", data.assign(x1=data.x1 * unit))
    shown = float(result.summary().tables[0].loc["x1", "std err"])
    assert shown == pytest.approx(result.bse["threshold:x1"], rel=0.05)


def test_labels_stay_text_in_csv(awkward):
    first = [row[0] for row in csv.reader(io.StringIO(awkward.as_csv())) if row]
    assert {"'=1+1", *AWKWARD[1:]} <= set(first)


@pytest.mark.slow
def test_labels_stay_text_in_a_browser(awkward, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    page = tmp_path / "summary.html"
    page.write_text(f'<meta charset="utf-8">{awkward.as_html()}', "utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --dump-dom"
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    command += ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    cells = [re.sub("</?span>", "", cell) for cell in re.findall(r'"row"[^>]*>(.*?)</th>', dom)]
    assert "<b>" not in dom and set(AWKWARD) <= set(map(html.unescape, cells))


def test_latex_compiles_within_the_page(awkward, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    comparison = pa.anova(zoo.fitted("picks_flat"), zoo.fitted("picks_unfold")).summary()
    body = "".join(
        x.as_latex() for x in (awkward, zoo.fitted("ratings_unfold").summary(), comparison)
    )
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "page.tex").write_text(f"{preamble}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert log.returncode == 0, log.stdout[-600:]
    assert not re.search(rb"Overfull \\hbox \(\d{2,}", log.stdout)
