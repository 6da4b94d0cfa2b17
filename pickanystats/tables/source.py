"""The table that a constructor was given, and how its columns are found."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.cells import distinct, loose_key, tidy
from pickanystats.io.files import read_table
from pickanystats.io.notes import ReadingNotes
from pickanystats.tables.answer_column import AnswerColumn

TableLike: TypeAlias = pd.DataFrame | np.ndarray | str | PathLike[str]

_ID_HEADER = re.compile(
    r"id|(person|respondent|response|subject|participant|panell?ist|case)[ _.]?id"
    r"|respondent|subject|participant|panell?ist"
)
_UNNAMED = re.compile(r"unnamed: \d+")


class ReadOptions(TypedDict, total=False):
    """The arguments of `read_table`, which every constructor hands on."""

    encoding: str
    sep: str
    decimal: str
    skip_rows: int
    header_rows: int
    na_values: Any
    text_columns: Any
    keep_empty_rows: bool
    sheet: str | int
    member: str
    value_labels: bool


@dataclass(frozen=True)
class Source:
    """A table whose columns are reached by position, since exports repeat their headers."""

    frame: pd.DataFrame
    names: list[Any]
    wording: list[str]
    """Each column's question, where the file gives one beside the name; else the name."""
    about: Mapping[Any, Any]
    """The attributes that `read_table` left on the table."""
    from_file: bool
    notes: ReadingNotes

    def column(self, at: int) -> pd.Series:
        """Return the column at a position."""
        return self.frame.iloc[:, at]

    def cells(self, at: int, rows: np.ndarray | slice = slice(None)) -> AnswerColumn:
        """Return the column at a position as answers."""
        name, column = self.names[at], self.column(at)
        # Plain numbers need none of what pandas does for each column.
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        return AnswerColumn(
            *distinct(column.to_numpy()[rows] if plain else column.iloc[rows]),
            numbers=self.about.get("codes", {}).get(name, {}),
            hides_missing_codes=name in self.about.get("with_missing_codes", ()),
        )

    def with_index_as_columns(self) -> "Source":
        """Let the named levels of the index count as columns, as they do in a long table."""
        if all(name is None or name in self.frame for name in self.frame.index.names):
            return self
        frame = self.frame.reset_index(allow_duplicates=True)
        names = [_header(name, at) for at, name in enumerate(frame.columns)]
        levels = map(str, names[: self.frame.index.nlevels])
        return replace(self, frame=frame, names=names, wording=[*levels, *self.wording])

    def row_name(self, at: int) -> str:
        """Name a row for a message."""
        return f"data row {at + 1}" if self.from_file else f"row '{self.frame.index[at]}'"

    def look_for(self, name: Any) -> int | None:
        """Return the position of a column, or None. Case matters only if it tells two apart."""
        keys: list[tuple[list[Any], Callable[[Any], str]]]
        keys = [(self.names, str), (self.names, loose_key), (self.wording, loose_key)]
        # Under a header of two rows, "Details - age" is also known as "age".
        endings = [str(header).rpartition(" - ")[2] for header in self.names]
        if list(map(loose_key, endings)).count(loose_key(name)) == 1:
            keys.append((endings, loose_key))
        for headers, key in keys:
            wanted = key(name)
            found = [at for at, header in enumerate(headers) if key(header) == wanted]
            if len(found) > 1:
                raise DataError(f"{len(found)} columns are called {name!r}. Rename all but one.")
            if found:
                return found[0]
        return None

    def find(self, name: Any, argument: str) -> int:
        """Return the position of the column that an argument names."""
        at = self.look_for(name)
        if at is None:
            raise DataError(
                f"The table has no column {name!r}; name the right one with {argument}=. "
                + suggestion(name, self.names)
            )
        return at

    def person_column(self, person: Any) -> int | None:
        """Return the position of the ids: as named, or else under a header usual for ids."""
        if person is not None:
            if self.look_for(person) is None and person == self.frame.index.name:
                return None
            return self.find(person, "person")
        if (at := self.look_for("person")) is not None:
            return at
        if self.frame.index.name is not None:
            return None
        for at, key in enumerate(map(loose_key, self.names)):
            if _ID_HEADER.fullmatch(key) or (at == 0 and _UNNAMED.fullmatch(key)):
                ids = self.column(at)
                # An object may be called "ID" too, but then its column holds picks.
                if len(ids) > 2 and ids.astype(str).dropna().isin(["0", "1"]).all():
                    continue
                self.notes.append(f"Column {self.names[at]!r} was taken as the persons' ids.")
                return at
        return None


def open_source(table: Any, reading: Mapping[str, Any], *, long: bool = False) -> Source:
    """Read a path, or wrap a table in memory. In a `long` table, index levels count as columns."""
    for name in reading.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"Unexpected argument {name!r}.")
    notes = ReadingNotes()
    from_file = isinstance(table, str | PathLike)
    if from_file:
        frame = read_table(table, **reading)
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    elif reading:
        raise DataError(f"{listing(reading)} can be used only when the table is a path.")
    else:
        frame = _as_frame(table)
    notes.extend(str(frame.attrs.get("notes", "")).splitlines())
    about = frame.attrs
    frame = frame.copy(deep=False)
    frame.attrs = {}
    if frame.empty and not (long and len(frame)):
        raise DataError(f"The table is empty: {len(frame)} rows, {frame.shape[1]} columns.")
    names = [_header(name, at) for at, name in enumerate(frame.columns)]
    wording = [str(about.get("questions", {}).get(name, name)) for name in names]
    source = Source(frame, names, wording, about, from_file, notes)
    return source.with_index_as_columns() if long else source


def _header(name: Any, at: int) -> Any:
    if isinstance(name, tuple):
        name = " - ".join(map(str, name))
    return f"Unnamed: {at}" if tidy(name) is None else tidy(name)


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return table.to_frame()
    if isinstance(table, xr.DataArray) and table.ndim == 2:
        return pd.DataFrame(table.transpose("person", ..., missing_dims="ignore").to_pandas())
    problem = (
        "A table must be a DataFrame, a two-dimensional array or a path; "
        f"this {type(table).__name__} is none of them."
    )
    if not isinstance(table, np.ndarray | list | tuple | dict) or getattr(table, "ndim", 2) != 2:
        raise DataError(problem)
    try:
        return pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise DataError(problem) from error
