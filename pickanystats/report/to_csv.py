"""A summary as CSV that is safe to open in a spreadsheet."""

import csv
import io

from pickanystats.report.blocks import NUMBER, Block, Facts, Table

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def render(title: str, blocks: list[Block]) -> str:
    """Write the blocks one below the other, with an empty row between them."""
    rows = [[title]]
    for block in blocks:
        rows += [[], [block.title]] if block.title else [[]]
        rows += _rows(block)
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_as_text, row) for row in rows)
    return output.getvalue()


def _rows(block: Block) -> list[list[str]]:
    if isinstance(block, Facts):
        return [list(pair) for pair in block.rows]
    if isinstance(block, Table):
        return block.grid() + ([[block.note]] if block.note else [])
    return [[paragraph] for paragraph in filter(None, [*block.paragraphs, block.code])]


def _as_text(cell: str) -> str:
    # Before Python 3.13 the csv module leaves a lone carriage return unquoted, which ends the row.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    is_formula = cell.lstrip().startswith(_FORMULA_STARTS) and not NUMBER.fullmatch(cell.strip())
    return f"'{cell}" if is_formula else cell
