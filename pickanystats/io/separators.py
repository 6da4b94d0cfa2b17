"""Split text into rows of cells, and find the character that separates them."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from pickanystats.errors import DataError

SAMPLE_ROWS = 200
"""The rows from which a file's layout is judged."""

ONE_COLUMN = "\x1f"
"""A separator that occurs in no table."""


def lines_from(text: bytes, skipped: int) -> io.BytesIO:
    """Open the text below its first lines."""
    file = io.BytesIO(text)
    for _ in zip(range(skipped), file, strict=False):
        pass
    return file


def split_rows(file: io.BytesIO, sep: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's cells, after the number of the line on which it ends."""
    reader = csv.reader(map(bytes.decode, file), delimiter=sep, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise DataError(
            f"A cell runs on to line {reader.line_num}. Close its quotation mark, or check sep=."
        ) from error


def find_separator(text: bytes, skipped: int) -> str:
    """Return the separator that gives the most rows the same number of cells."""
    scores = {sep: _score(lines_from(text, skipped), sep) for sep in "\t,;|"}
    best, runner_up = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if not scores[best][0]:
        return ONE_COLUMN
    if scores[best] == scores[runner_up] and best != "\t":
        raise DataError(
            f"Both {best!r} and {runner_up!r} split the rows evenly. Choose one with sep=."
        )
    return best


def _score(file: io.BytesIO, sep: str) -> tuple[float, int, int]:
    """Return the share of rows of the usual width, less any stray quotes, and that width."""
    try:
        rows = [cells for _, cells in islice(split_rows(file, sep), SAMPLE_ROWS) if cells]
    except DataError:
        return 0, 0, 0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0, 0, 0
    width, count = widths.most_common(1)[0]
    # One heading above cells like "a;b" and "c" is a single column, and not a title.
    if len(rows[0]) == 1 and count <= sum(len(cells) != width for cells in rows[1:]):
        return 0, 0, 0
    strays = sum('"' in cell for cells in rows for cell in cells)
    return count / len(rows), -strays, width
