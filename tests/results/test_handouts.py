"""The workbook and the web page, as LibreOffice and Chromium open them."""

import html
import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import zoo
from matplotlib import pyplot
from numpy.testing import assert_allclose
from planted_three_way import Market

import pickanystats as pa

AWKWARD = ["=1+1", "<b>", "007", "<r>$a$</r>", "@x & 'y'"]
CASES = {
    "picks": ("picks", "choice ~ unfold(dim=2) + objects(x1)"),
    "pairs": ("pairs", "choice ~ vector(dim=0)"),
    "ratings": ("ratings", "rating ~ vector(dim=1) + (1 | person)"),
    "rankings": ("rankings", "ranking ~ vector(dim=1)"),
    "best_worst": ("best_worst", "choice ~ vector(dim=2)"),
    "segments": ("picks", "choice ~ segments(2) + membership(z1)"),
    "prices": ("market choices", "choice ~ price"),
    "attributes": ("attributes", "choice ~ vector(dim=2)"),
    "occasions": ("occasions", "choice ~ vector(dim=1) + segments(2)"),
}

pytestmark = pytest.mark.slow


def awkward_data(kind):
    market = Market.drawn(1, 6, 4, 2, (1.0, 0.6), -0.3)
    if kind in ("attributes", "occasions"):
        data = market.attributes(80) if kind == "attributes" else market.occasions(80, "vector")
    else:
        data = zoo.sample(kind)[0]
    names = dict(zip(data["object"].values, AWKWARD, strict=False))
    return data.assign_coords(
        {
            name: (data[name].dims, [names.get(label, label) for label in data[name].values])
            for name in ("object", "first", "second")
            if name in data.coords
        }
    )


@pytest.fixture(scope="module")
def fits():
    return {
        name: zoo.quiet_fit(formula, awkward_data(kind), starts=1)
        for name, (kind, formula) in CASES.items()
    }


@pytest.fixture(scope="module")
def crosstab():
    data = awkward_data("picks")
    groups = data["choice"].isel(object=0).fillna(0).to_series().map({0: "=A1", 1: "<i>"})
    return pa.crosstab(data, by=groups.rename("group"), weights="weight")


@pytest.fixture(scope="module")
def folder(fits, crosstab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    for name, each in (fits | {"crosstab": crosstab}).items():
        each.to_excel(folder / f"{name}.xlsx")
        each.to_html(folder / f"{name}.html")
    return folder


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"No {names[0]}")


def sheet(path, name, **options):
    return pd.read_excel(path, name, engine="openpyxl", **{"index_col": 0} | options)


def texts(worksheet):
    return [cell.value for row in worksheet.iter_rows() for cell in row if cell.data_type == "s"]


def test_libreoffice_opens_every_workbook_with_its_labels_and_numbers(folder):
    books = sorted(folder.glob("*.xlsx"))
    profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
    command = [program("soffice", "libreoffice"), profile, "--headless", "--convert-to", "xlsx"]
    command += ["--outdir", folder / "opened", *books]
    subprocess.run(command, capture_output=True, check=True, timeout=300)
    for path in books:
        ours, opened = (openpyxl.load_workbook(x) for x in (path, folder / "opened" / path.name))
        assert opened.sheetnames == ours.sheetnames
        assert set(AWKWARD) <= set(texts(opened["Shares"])), path.stem
        assert not [c for s in opened for row in s.iter_rows() for c in row if c.data_type == "f"]
        assert len(opened["Summary"]._images) == (path.stem != "crosstab")
        numbers = [
            [c.value for row in book["Shares"] for c in row if isinstance(c.value, int | float)]
            for book in (ours, opened)
        ]
        assert_allclose(*numbers)


def test_chromium_opens_every_page_with_its_labels_and_pictures(folder):
    pages = sorted(folder.glob("*.html"))
    # One page holds them all, and reports what the browser made of each.
    frames = "".join(
        f'<iframe srcdoc="{html.escape(x.read_text("utf-8"))}"></iframe>' for x in pages
    )
    script = """onload = () => document.body.innerText = [...document.querySelectorAll("iframe")]
        .map(({contentDocument: page}) => [
            page.querySelectorAll("b, i, r, script").length,
            [...page.images].filter(image => image.naturalWidth).length,
            ...[...page.querySelectorAll("th")].map(cell => cell.textContent),
        ].join("|")).join("¦")"""
    (index := folder / "all.htm").write_text(
        f'<meta charset="utf-8"><script>{script}</script><body>{frames}', "utf-8"
    )
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --dump-dom"
    )
    command = [program("chromium", "chromium-browser"), *flags.split()]
    command += [f"--user-data-dir={folder / 'profile'}", index.as_uri()]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    reports = html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]).split("¦")
    for path, report in zip(pages, reports, strict=True):
        markup, pictures, *labels = report.split("|")
        assert markup == "0" and set(AWKWARD) <= set(labels), path.stem
        assert (
            int(pictures) == path.read_text("utf-8").count("<img") >= 2 * (path.stem != "crosstab")
        )


@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_sheets_hold_the_fits_numbers_and_its_warnings(fits, folder, name):
    result, path = fits[name], folder / f"{name}.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[0] == "Summary" and "Persons" in book.sheetnames
    assert all(each.freeze_panes for each in book.worksheets[1:])
    assert set(result.checks.values()) <= set(texts(book["Summary"]))
    shares = result.shares()
    assert_allclose(sheet(path, "Shares")[shares.columns], shares)
    objects = sheet(path, "Objects")
    assert_allclose(objects.filter(regex=r"^dim\d$"), result.object_coords)
    assert_allclose(objects.filter(regex=r"^dim\d s"), result.object_se)
    assert_allclose(sheet(path, "Parameters")["s.e."], result.bse)
    page = (folder / f"{name}.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|<script|url\(', page)
    assert all(html.escape(message) in page for message in result.checks.values())


@pytest.mark.filterwarnings("ignore::pickanystats.DataWarning")
def test_each_kind_of_fit_has_its_own_sheets(fits, folder):
    assert any(result.checks for result in fits.values())
    assert_allclose(sheet(folder / "best_worst.xlsx", "Scores"), fits["best_worst"].scores())
    assigned = fits["segments"].segments["assigned"]
    assert_allclose(sheet(folder / "segments.xlsx", "Persons")["segment"], assigned)
    prices = fits["prices"]
    assert_allclose(sheet(folder / "prices.xlsx", "Elasticities"), prices.elasticities("price"))
    assert_allclose(sheet(folder / "prices.xlsx", "Effects")["estimate"], prices.coefs)
    assert_allclose(sheet(folder / "prices.xlsx", "Objects")["worth"], prices.intercepts)
    words = sheet(folder / "attributes.xlsx", "Attributes")
    assert_allclose(words[["dim1", "dim2"]], fits["attributes"].attribute_coords)


def test_a_crosstab_keeps_its_letters_beside_its_numbers(crosstab, folder):
    shares = sheet(folder / "crosstab.xlsx", "Shares", keep_default_na=False)
    assert_allclose(shares[crosstab.shares.columns], crosstab.shares)
    letters = shares[["(A)", "(B)"]].map(lambda marks: marks.rstrip("*"))
    assert letters.to_numpy().tolist() == crosstab.letters.to_numpy().tolist()
    assert (letters != "").any(axis=None)
    assert_allclose(sheet(folder / "crosstab.xlsx", "Effective bases"), crosstab.effective_bases)


def test_extra_tables_are_added_and_persons_left_out(fits):
    table = pd.DataFrame({"set": [("a", "b"), "=2"], "x": [np.inf, np.nan], "ok": [True, False]})
    fits["rankings"].to_excel(file := io.BytesIO(), extra={"Mine": table}, persons=False)
    book = openpyxl.load_workbook(file)
    assert list(book["Mine"].values)[1:] == [(0, "a, b", "inf", True), (1, "=2", None, False)]
    assert not {"Persons", "Scores"} & set(book.sheetnames)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("old.xlsx", {"extra": {"a/b": pd.Series([1])}}, "cannot call a sheet"),
        ("old.xlsx", {"extra": {"shares": pd.Series([1])}}, "Two tables"),
        ("old.xlsx", {"extra": {"Long": pd.Series(["x" * 40_000])}}, "longer than a cell"),
        ("old.xlsx", {"extra": {"Number": 1}}, "Give a DataFrame"),
        ("old.csv", {}, "ends in .xlsx"),
    ],
)
def test_a_refusal_leaves_the_old_file(fits, tmp_path, name, options, message):
    (path := tmp_path / name).write_text("old")
    with pytest.raises((TypeError, ValueError), match=message):
        fits["pairs"].to_excel(path, **options)
    assert path.read_text() == "old"


@pytest.mark.parametrize("name", ["old.xlsx", "old.html"])
def test_a_full_disk_leaves_the_old_file_and_no_other(crosstab, tmp_path, monkeypatch, name):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=name):
        (crosstab.to_excel if Path(name).suffix == ".xlsx" else crosstab.to_html)(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
