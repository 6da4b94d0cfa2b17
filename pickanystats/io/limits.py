"""Limits, far above real use, on what grows much faster than the input that causes it."""

from pickanystats.errors import DataError

MAX_CELLS = 200_000_000
"""Cells of a person × object or person × pair array: 1.6 GB of floats."""

MAX_PAIRS = 1_000_000
"""Pairs, repeats included."""

MAX_OPTIONS = 2_000
"""Options found in one column of cells like ``a;b;c``."""

MAX_UNPACKED_BYTES = 1_000_000_000
"""What a zip or an xlsx file may unpack to."""


def check_cells(rows: int, columns: int, what: str, remedy: str) -> None:
    """Refuse an array that is too large, before it is made."""
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{rows:,} {what.format(f'{columns:,}')} make {rows * columns:,} cells; "
            f"the limit is {MAX_CELLS:,}. {remedy}"
        )
