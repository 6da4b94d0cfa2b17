"""Limits, far above real use, on what grows much faster than the input that causes it."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from pickanystats.errors import DataError

MAX_CELLS = 200_000_000
"""Cells of a person × object or person × pair array: 1.6 GB of floats."""

MAX_PAIRS = 1_000_000
"""Pairs, repeats included."""

MAX_OPTIONS = 2_000
"""Options found in one column of cells like ``a;b;c``."""

MAX_UNPACKED_BYTES = 1_000_000_000
"""What a compressed file or a workbook may unpack to."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_SIZES: ContextVar[list[tuple[int, str]]] = ContextVar("sizes")


def check_cells(rows: int, columns: int, what: str, remedy: str) -> None:
    """Refuse an array that is too large, before it is made."""
    size = record_size(rows, columns, what)
    if rows * columns > MAX_CELLS:
        raise DataError(f"{size}; the limit is {MAX_CELLS:,}. {remedy}")


def record_size(rows: int, columns: int, what: str) -> str:
    """Put a size in words, and keep it for `within_memory` to report."""
    size = f"{rows:,} {what.format(f'{columns:,}')} make {rows * columns:,} cells"
    _SIZES.get([]).append((rows * columns, size))
    return size


def record_bytes(count: int) -> None:
    """Keep a file's size for `within_memory` to report, in case no cells get counted."""
    _SIZES.get([]).append((0, f"the file has {count:,} bytes"))


def within_memory(read: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a reader that runs out of memory raise a DataError with the table's size."""

    @wraps(read)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        sizes = [(-1, "its size is unknown")]
        token = _SIZES.set(sizes)
        try:
            return read(*args, **kwargs)
        except MemoryError:
            pass  # Leaving this block frees the arrays that the traceback holds.
        finally:
            _SIZES.reset(token)
        raise DataError(
            f"The table does not fit in memory: {max(sizes)[1]}. Read fewer persons or objects "
            "at a time, or use a machine with more memory."
        )

    return guarded
