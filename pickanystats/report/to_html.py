"""A summary as HTML."""

import html

from pickanystats.report.blocks import Block, Facts, Table

# Notebooks typeset whatever stands between dollar signs, unless it is in one of these classes.
_CLASSES = "pickanystats-summary tex2jax_ignore mathjax_ignore"


def render(title: str, blocks: list[Block]) -> str:
    """Write a fragment that takes its fonts and colours from the page around it."""
    lines = [f'<div class="{_CLASSES}">', _element("h3", title)]
    for block in blocks:
        if block.title:
            lines.append(_element("h4", block.title))
        if isinstance(block, Facts):
            lines += _facts(block)
        elif isinstance(block, Table):
            lines += _table(block)
        else:
            lines += [_element("p", paragraph) for paragraph in block.paragraphs]
            lines += [_element("pre", block.code)] if block.code else []
    return "\n".join([*lines, "</div>"])


def _element(tag: str, text: str, align: str = "", scope: str = "") -> str:
    attributes = f' scope="{scope}"' if scope else ""
    attributes += f' style="text-align: {align}; padding: 0.15em 0.7em"' if align else ""
    # JupyterLab ignores the classes, but finds no formula that crosses an element's edge.
    content = html.escape(text).replace("$", "<span>$</span>")
    return f"<{tag}{attributes}>{content}</{tag}>"


def _row(label: str, cells: list[str], align: str = "right") -> str:
    return _element("th", label, "left", "row") + "".join(_element("td", c, align) for c in cells)


def _facts(facts: Facts) -> list[str]:
    align = "right" if facts.columns == 2 else "left"
    rows = ("".join(_row(label, [value], align) for label, value in line) for line in facts.lines())
    return ["<table>", *(f"<tr>{row}</tr>" for row in rows), "</table>"]


def _table(table: Table) -> list[str]:
    (corner, *headers), *rows = table.grid()
    head = "".join(_element("th", header, "right", "col") for header in headers)
    return [
        '<table style="font-variant-numeric: tabular-nums">',
        f"<thead><tr>{_element('th', corner, 'left', 'col')}{head}</tr></thead>",
        "<tbody>",
        *(f"<tr>{_row(label, cells)}</tr>" for label, *cells in rows),
        "</tbody>",
        "</table>",
        *([_element("p", table.note)] if table.note else []),
    ]
