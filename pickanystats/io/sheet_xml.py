"""What calamine does not tell of a sheet: its size in advance, errors, and unsaved formulas."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Cell = tuple[int, int]
Merge = tuple[Cell, Cell]

# A cell that closes itself has a format and no value.
_FILLED = rb'<(?:\w+:)?c\s[^>]*?\br="%s"[^>]*(?<!/)>(?!</)'
_FORMULA_OR_ERROR = re.compile(
    rb'<(?:\w+:)?c(\s[^>]*)(?<!/)>(?:(?=\s*<(?:\w+:)?f\b)|(?<=t="e">)|(?=\s*<(?:\w+:)?v>#))'
    rb"(.*?)</(?:\w+:)?c>",
    re.DOTALL,
)
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]+)")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass(frozen=True)
class SheetMarkup:
    """Facts about a sheet, as far as its format shows them. Cells count from (0, 0)."""

    shape: tuple[int, int] = (0, 0)
    errors: dict[Cell, str] = field(default_factory=dict)
    """Values such as #DIV/0!, which calamine gives as blanks."""
    unsaved: dict[Cell, str] = field(default_factory=dict)
    """The names, such as B2, of the cells whose formulas were never computed."""
    merges: list[Merge] = field(default_factory=list)
    """The first and last cell of each merged range of an ods sheet."""


def sheet_markup(content: bytes, title: str) -> SheetMarkup:
    """Look into the XML of an xlsx or ods sheet. The binary formats give nothing."""
    if not content.startswith(b"PK"):
        return SheetMarkup()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return SheetMarkup(merges=_ods_merges(archive.read("content.xml"), title))
        if "xl/workbook.xml" not in archive.namelist():
            return SheetMarkup()
        book = archive.read("xl/workbook.xml")
        sheet = archive.read(_part(archive, book, title))
    errors, unsaved, results = {}, {}, {}
    for attributes, inner in _FORMULA_OR_ERROR.findall(sheet):
        if not (found := re.search(rb'\br="([A-Z]+)(\d+)"', attributes)):
            continue
        cell = int(found[2]) - 1, _column_number(found[1]) - 1
        name, value = (found[1] + found[2]).decode(), _VALUE.search(inner)
        if value and b't="e"' in attributes:
            errors[cell] = value[1].decode()
        elif not value and b't="str"' not in attributes:
            unsaved[cell] = name
        results[cell] = name, value and value[1]
    # XlsxWriter saves 0 for every formula, and asks Excel to calculate on opening.
    if b'fullCalcOnLoad="1"' in book and all(value == b"0" for _, value in results.values()):
        unsaved = {cell: name for cell, (name, _) in results.items()}
    return SheetMarkup(_shape(sheet), errors, unsaved)


def _part(archive: zipfile.ZipFile, book: bytes, title: str) -> str:
    """Return the name in the zip of a sheet's XML."""
    sheet = next(x for x in ElementTree.fromstring(book).iter() if _is_sheet(x, title))
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(x.attrib["Target"] for x in relations if x.get("Id") == key)
    wanted = (target[1:] if target.startswith("/") else f"xl/{target}").lower()
    return next(name for name in archive.namelist() if name.lower() == wanted)


def _is_sheet(element: ElementTree.Element, title: str) -> bool:
    return element.tag.endswith("}sheet") and element.get("name") == title


def _shape(sheet: bytes) -> tuple[int, int]:
    letters, last_row = set(), b"0"
    for found in re.finditer(_FILLED % rb"([A-Z]+)(\d+)", sheet):
        letters.add(found[1])
        last_row = found[2]
    return int(last_row), max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _ods_merges(xml: bytes, title: str) -> list[Merge]:
    if b"-spanned=" not in xml:
        return []

    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    tables = ElementTree.fromstring(xml).iter(f"{_TABLE}table")
    table = next(table for table in tables if table.get(f"{_TABLE}name") == title)
    merges, row = [], 0
    for cells in table.iter(f"{_TABLE}table-row"):
        column = 0
        for cell in cells:
            last = (
                row + count(cell, "rows-spanned") - 1,
                column + count(cell, "columns-spanned") - 1,
            )
            if last != (row, column):
                merges.append(((row, column), last))
            column += count(cell, "columns-repeated")
        row += count(cells, "rows-repeated")
    return merges
