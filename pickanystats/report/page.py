"""A handout as one web page, which has no scripts and loads nothing."""

from base64 import b64encode
from collections.abc import Iterator
from html import escape

from pickanystats.io.writing import Location, write_bytes
from pickanystats.report.handout import DataTable, Handout

#: A longer table is folded away, and past the second number its rows are left to the workbook.
_MOST_OPEN_ROWS, _MOST_ROWS = 40, 2_000

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 68em; margin: 2em auto; padding: 0 1.5em; }
h1 { font-size: 1.6em; line-height: 1.25; }
h2 { font-size: 1.15em; margin: 1.8em 0 0.3em; color: #1f3a5f; }
p, li { max-width: 52em; }
nav a { margin-right: 1em; color: #1f3a5f; display: inline-block; }
.warnings { background: #fff3cd; border-left: 4px solid #b8860b;
  padding: 0.1em 1.2em; margin: 1em 0; }
.warnings h2 { margin-top: 0.8em; color: inherit; }
.note { color: #555; margin: 0 0 0.6em; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.1em 1.5em; margin: 0; }
dt { font-weight: 600; }
dd { margin: 0; }
img { max-width: 100%; zoom: 0.75; }
pre { background: #f3f5f8; padding: 0.7em; white-space: pre-wrap; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.93em; }
th, td { padding: 0.2em 0.7em; text-align: right; }
thead th { background: #1f3a5f; color: #fff; vertical-align: bottom; }
tbody th { font-weight: normal; }
tbody tr:nth-child(even) { background: #f3f5f8; }
.text { text-align: left; }
summary { cursor: pointer; }
@media print { nav { display: none; } h2 { break-after: avoid; } }
"""


def write_page(handout: Handout, path: Location) -> None:
    """Write the warnings, the pictures, the facts, the tables and the notes."""
    head = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{_element('title', handout.title)}\n<style>{_STYLE}</style>\n</head>\n<body>"
    )
    page = "\n".join([head, *_body(handout), "</body>\n</html>\n"])
    write_bytes(path, page.encode(), "a web page")


def _body(handout: Handout) -> Iterator[str]:
    yield _element("h1", handout.title)
    links = (_element("a", t.name, f' href="#table-{n}"') for n, t in enumerate(handout.tables))
    yield f"<nav>{' '.join(links)}</nav>"
    if handout.warnings:
        items = "".join(_element("li", text) for text in handout.warnings)
        yield f'<section class="warnings"><h2>Warnings</h2><ul>{items}</ul></section>'
    for picture in handout.pictures:
        yield _element("h2", picture.title)
        source = f"data:image/png;base64,{b64encode(picture.png).decode()}"
        yield f'<img alt="{escape(picture.title)}" src="{source}">'
    if handout.facts:
        facts = "".join(_element("dt", name) + _element("dd", text) for name, text in handout.facts)
        yield f"<h2>Overview</h2><dl>{facts}</dl>"
    for number, table in enumerate(handout.tables):
        yield _element("h2", table.name, f' id="table-{number}"')
        yield from _table(table)
    for notes in handout.notes:
        yield _element("h2", notes.title)
        yield from (_element("p", paragraph) for paragraph in notes.paragraphs)
        if notes.code:
            yield _element("pre", notes.code)


def _table(table: DataTable) -> Iterator[str]:
    count = len(table.frame)
    columns = DataTable(table.name, table.frame.iloc[:_MOST_ROWS], "", table.formats).columns()
    head, cells = "", []
    for column in columns:
        look = ' class="text"' * column.is_text
        head += _element("th", column.header, f' scope="col"{look}')
        tag, scope = ("td", "") if column.format else ("th", ' scope="row"')
        cells.append([_element(tag, text, scope + look) for text in column.texts()])
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}\n</tbody></table>"
    grid = f'<div class="scroll">{grid}</div>'
    if table.note:
        yield _element("p", table.note, ' class="note"')
    if count > _MOST_OPEN_ROWS:
        label = f"Show all {count:,} rows"
        if count > _MOST_ROWS:
            label = f"Show the first {_MOST_ROWS:,} of {count:,} rows. The workbook has them all."
        grid = f"<details><summary>{label}</summary>{grid}</details>"
    yield grid


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(text)}</{tag}>"
