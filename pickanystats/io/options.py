"""What the user has stated about a file, and the table that comes of reading it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io.ballots import Ballots
from pickanystats.io.notes import refuse_beside


@dataclass(frozen=True)
class FileOptions:
    """The arguments of `read_table`. None is left to be found from the file."""

    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    na_values: Any = None
    text_columns: Any = None
    keep_empty_rows: bool | None = None
    sheet: str | int | None = None
    member: str | None = None
    value_labels: bool | None = None

    def check(self) -> None:
        """Refuse values that no file can have."""
        sep = self.sep
        if sep is not None and not (
            isinstance(sep, str) and len(sep) == 1 and sep.isascii() and sep not in '"\n\r\0'
        ):
            raise DataError(f"sep={sep!r} must be one plain character, such as ';'.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal={self.decimal!r} must be '.' or ','.")
        for name, count in (("skip_rows", self.skip_rows), ("header_rows", self.header_rows)):
            if count is not None and not (isinstance(count, int | np.integer) and count >= 0):
                raise DataError(f"{name}={count!r} must be a whole number, 0 or more.")

    def allow_only(self, kind: str, *names: str) -> None:
        """Refuse the options that mean nothing for this kind of file."""
        usable = {"member", "na_values", "text_columns", *names}
        others = {name: value for name, value in vars(self).items() if name not in usable}
        refuse_beside(f"with {kind}", **others)


@dataclass(frozen=True)
class FileTable:
    """A file's table."""

    frame: pd.DataFrame
    as_typed: Callable[[int], pd.Series | None] = lambda at: None
    """The text of the column at a position, where making numbers of it may have lost some."""
    unmasked: Callable[[int], pd.Series | None] = lambda at: None
    """The column at a position before codes such as N/A were made missing, if it had any."""
    ballots: Ballots | None = None
    compact_text: bool = False
    """Whether text is stored as categories, only because they take less time and memory."""
