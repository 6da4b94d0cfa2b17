"""A summary as plain text that fits a terminal of 80 columns."""

import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise, zip_longest

from pickanystats.report.blocks import NUMBER, Block, Facts, Table

WIDTH = 80

_GAP = 2
_HALF = (WIDTH - 4) // 2
# What row labels and headers keep when a table is too wide for both them and its cells.
_LABEL_ROOM, _TIGHT_LABEL_ROOM = 28, 22
_HEADER_ROOM = 12


def render(title: str, blocks: list[Block]) -> str:
    """Write the blocks between two double rules."""
    lines = [" " * ((WIDTH - _width(line)) // 2) + line for line in _wrap(title, WIDTH)]
    lines.append("=" * WIDTH)
    for position, block in enumerate(blocks):
        if position:
            lines.append("" if block.title else "-" * WIDTH)
        if block.title:
            lines += _wrap(block.title, WIDTH)
        if isinstance(block, Facts):
            lines += ["-" * WIDTH] if block.title else []
            lines += _paired_facts(block) if block.columns == 2 else _listed_facts(block.rows)
        elif isinstance(block, Table):
            lines += _table(block)
        else:
            for paragraph in block.paragraphs:
                first, *rest = _wrap(paragraph, WIDTH - 2)
                lines += [f"- {first}", *(f"  {line}" for line in rest)]
            # Code starts at the margin, so that it can be pasted.
            lines += map(_printable, block.code.splitlines())
    return "\n".join(line.rstrip() for line in [*lines, "=" * WIDTH])


def _width(text: str) -> int:
    """Count terminal columns: none for a combining mark, two for an East Asian wide character."""
    if text.isascii():
        return len(text)
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def _left(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _right(text: str, width: int) -> str:
    return " " * (width - _width(text)) + text


def _printable(text: str) -> str:
    """Blank out control characters, which would break the layout or steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    """Break text at spaces, or inside a word that fits no line. `textwrap` counts no widths."""
    text = _printable(text)
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in text.split():
        if lines[-1] and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
            continue
        if lines[-1]:
            lines.append(indent)
        # A long term of a formula breaks best where a factor's level begins.
        for piece in re.split(r"(?=\[)", word):
            if lines[-1].strip() and _width(lines[-1] + piece) > width:
                lines.append(indent)
            for character in piece:
                if _width(lines[-1] + character) > width:
                    lines.append(indent)
                lines[-1] += character
    return lines


def _side_by_side(
    cells: list[list[str]], widths: list[int], align: Callable[[str, int], str] = _right
) -> list[str]:
    """Join cells of several lines each. The first is a label, and is set to the left."""
    return [
        (" " * _GAP).join([_left(label, widths[0]), *map(align, others, widths[1:])])
        for label, *others in zip_longest(*cells, fillvalue="")
    ]


def _captioned(label: str) -> str:
    return _printable(label if not label or label.endswith(":") else f"{label}:")


def _listed_facts(rows: list[tuple[str, str]]) -> list[str]:
    room = min(max(_width(_captioned(label)) for label, _ in rows), _LABEL_ROOM)
    widths = [room, WIDTH - _GAP - room]
    wrapped = ([_wrap(_captioned(label), room), _wrap(value, widths[1])] for label, value in rows)
    return [line for cells in wrapped for line in _side_by_side(cells, widths, _left)]


def _paired_facts(facts: Facts) -> list[str]:
    lines = []
    for pairs in facts.lines():
        for halves in zip_longest(*(_half_line(*pair) for pair in pairs), fillvalue=""):
            lines.append((" " * (WIDTH - 2 * _HALF)).join(_left(half, _HALF) for half in halves))
    return lines


def _half_line(label: str, value: str) -> list[str]:
    *above, last = _wrap(_captioned(label), _HALF)
    room = _HALF - _width(last) - 1
    if max(map(_width, _printable(value).split()), default=0) > room or room < 1:
        return [*above, last, *(_right(line, _HALF) for line in _wrap(value, _HALF))]
    first, *below = _wrap(value, room)
    return [*above, f"{last} {_right(first, room)}", *(_right(line, _HALF) for line in below)]


def _table(table: Table) -> list[str]:
    labels, *columns = (list(map(_printable, column)) for column in zip(*table.grid(), strict=True))
    columns = [[header, *_align_points(cells)] for header, *cells in columns]
    label_width, widths = _column_widths(labels, columns)
    starts = [k for k, column in enumerate(columns) if not k or column[0] not in table.attached]
    panels = _panels(widths, starts, WIDTH - label_width)
    needs = [sum(widths[column] + _GAP for column in panel) for panel in panels]
    label_width = min(max(map(_width, labels)), WIDTH - max(needs))
    lines: list[str] = []
    for panel, need in zip(panels, needs, strict=True):
        # Spare room goes between the columns, as far as the eye can still follow a row.
        spare = WIDTH - label_width - need
        extra = min(spare // max(len(panel), 1), 4)
        rest = spare - extra * len(panel)
        # A table that nearly fills the page fills it.
        padded = [label_width + rest * (rest < 10), *(widths[column] + extra for column in panel)]
        header, *rows = (
            _side_by_side(
                [_wrap(label, label_width, "  ")]
                + [_wrap(columns[column][row], widths[column]) for column in panel],
                padded,
            )
            for row, label in enumerate(labels)
        )
        rule = "-" * (sum(padded) + _GAP * len(panel))
        lines += [*([""] if lines else []), rule, *header, rule]
        lines += [*(line for row in rows for line in row), rule]
    return lines + (_wrap(table.note, WIDTH) if table.note else [])


def _align_points(cells: list[str]) -> list[str]:
    """Pad numbers on the right, so that their decimal points line up when right-aligned."""
    tails = {
        row: len(cell.lstrip("<>+-−0123456789,"))
        for row, cell in enumerate(cells)
        if NUMBER.fullmatch(cell.lstrip("<>")) and not cell.endswith("inf")
    }
    longest = max(tails.values(), default=0)
    return [cell + " " * (longest - tails.get(row, longest)) for row, cell in enumerate(cells)]


def _column_widths(labels: list[str], columns: list[list[str]]) -> tuple[int, list[int]]:
    """Give everything its full width if it fits. Else wrap headers first, and then labels."""
    label_width = max(map(_width, labels))
    widths = [max(map(_width, column)) for column in columns]
    if label_width + sum(widths) + _GAP * len(widths) > WIDTH:
        widths = [
            max(map(_width, [*_wrap(header, _HEADER_ROOM), *cells])) for header, *cells in columns
        ]
        left = WIDTH - sum(widths) - _GAP * len(widths)
        # Labels wrap more tightly than usual, if that keeps the table in one piece.
        label_width = min(label_width, left if left >= _TIGHT_LABEL_ROOM else _LABEL_ROOM)
    return label_width, [min(width, WIDTH - _GAP - label_width) for width in widths]


def _panels(widths: list[int], starts: list[int], room: int) -> list[list[int]]:
    """Split the columns before some of `starts`, into the fewest and most even panels."""
    units = [list(range(*ends)) for ends in pairwise([*starts, len(widths)])]

    def fill(limit: int) -> list[list[int]]:
        panels: list[list[int]] = [[]]
        for unit in units:
            if panels[-1] and sum(widths[k] + _GAP for k in (*panels[-1], *unit)) > limit:
                panels.append([])
            panels[-1] += unit
        return panels

    return next(fill(limit) for limit in range(room + 1) if len(fill(limit)) == len(fill(room)))
