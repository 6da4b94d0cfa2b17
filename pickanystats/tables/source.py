"""The table that a constructor was given, and how its columns are found."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.ballots import BallotKind, Ballots
from pickanystats.io.cells import distinct, expanded, loose_key, tidy
from pickanystats.io.files import FileLike, is_file, read_file
from pickanystats.io.frames import as_frame
from pickanystats.io.headers import columns_called
from pickanystats.io.limits import record_size
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions, FileTable
from pickanystats.tables.answer_column import AnswerColumn
from pickanystats.tables.labels import encode, survive_as_numbers

TableLike: TypeAlias = pd.DataFrame | np.ndarray | FileLike

_WHO = r"respondent|subject|participant|panell?ist"
_ID = rf"id|(person|response|case|{_WHO})[ _.]?id"
_ID_HEADER = re.compile(rf"{_ID}|{_WHO}")
# Two header rows give "id - number" or "Details - id", and LimeSurvey "id. Response ID".
_LIKELY_ID = re.compile(
    rf"(.+ - )?({_ID}|record[ _]id)|({_ID})( -|\.) .+"
    rf"|(person|{_WHO}) - (number|name|n[or]\.?|#|code)"
)
_REDCAP_REPEATS = re.compile(r"(redcap_)?(event[ _]name|repeat[ _]instrument)")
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
    as_typed: Callable[[int], pd.Series | None]
    """The text of a file's column, where making numbers of it may have lost some."""
    unmasked: Callable[[int], pd.Series | None]
    """A file's column before codes such as N/A were made missing, if it had any."""
    ballots: Ballots | None
    compact_text: bool
    """Whether categories are only a way to store text, so that their order means nothing."""
    levels: int = 0
    """How many of the first columns are levels of the index."""

    def column(self, at: int) -> pd.Series:
        """Return the column at a position."""
        return self.frame.iloc[:, at]

    def covariate(self, at: int) -> pd.Series:
        """Return the column at a position, as a Categorical if the table states its levels."""
        column = self.column(at)
        if self.compact_text:
            return expanded(column)
        if isinstance(column.dtype, pd.ArrowDtype) and str(column.dtype).startswith("dictionary"):
            return column.array.__arrow_array__().to_pandas().set_axis(column.index)
        codes = self.about.get("codes", {}).get(self.names[at])
        if not codes or not column.dropna().isin(list(codes)).all():
            return column
        # Stata's codes for missing values are letters.
        order = sorted(codes, key=lambda label: (isinstance(codes[label], str), codes[label]))
        return column.astype(pd.CategoricalDtype(order)).cat.remove_unused_categories()

    def cells(
        self, at: int, rows: np.ndarray | slice = slice(None), as_typed: bool = False
    ) -> AnswerColumn:
        """Return the column at a position as answers, or `as_typed` as names."""
        name = self.names[at]
        column = self.text(at) if as_typed else self.column(at)
        # Plain numbers need none of what pandas does for each column.
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        # In a file, `missing_codes` still finds the cells that `na_values` named.
        hiding = "with_declared_missing_codes" if self.from_file else "with_missing_codes"
        return AnswerColumn(
            *distinct(column.to_numpy()[rows] if plain else column.iloc[rows], compact=True),
            numbers=self.about.get("codes", {}).get(name, {}),
            labels=self.about.get("value_labels", {}).get(name, {}),
            hides_missing_codes=name in self.about.get(hiding, ()),
            counts_zero=any(
                own["counted"] == 0 and name in own["columns"]
                for own in self.about.get("response_sets", {}).values()
            ),
            missing_codes=cache(lambda: self._missing_codes(at, rows)),
        )

    def _missing_codes(self, at: int, rows: np.ndarray | slice) -> AnswerColumn:
        gone = self.column(at).isna().to_numpy()
        typed = self.unmasked(at - self.levels) if at >= self.levels and gone.any() else None
        if typed is None:
            return AnswerColumn(np.full(len(gone), -1, dtype=np.int8)[rows], [])
        return AnswerColumn(*distinct(typed.where(gone).iloc[rows], compact=True))

    def labels(self, *positions: int, as_typed: bool = False) -> tuple[np.ndarray, pd.Index]:
        """Return each cell's place (-1 if blank) among the labels that these columns share.

        Labels from a file are numbers only if that loses nothing: 1.1 and 1.10 stay text.
        "NA" among numbers is a blank, unless they are wanted `as_typed`.
        """
        columns = [self.column(at) for at in positions]
        texts = [self.text(at) for at in positions]
        if words := self._shared_labels(positions):
            # One code without a label leaves a whole column as numbers.
            columns = [x.astype(object).map(lambda code: words.get(code, code)) for x in columns]
        elif as_typed or not all(column.dtype.kind in "iuf" for column in columns):
            columns = texts
        elif not survive_as_numbers(texts, columns, self.notes):
            columns = [text.where(x.notna().array) for text, x in zip(texts, columns, strict=True)]
        if len(columns) == 1:
            codes, labels = encode(columns[0])
        else:
            codes, labels = encode(np.column_stack([x.to_numpy(object) for x in columns]).ravel())
        return codes.reshape(-1, len(columns)), labels

    def _shared_labels(self, positions: tuple[int, ...]) -> dict[Any, Any]:
        """Return the SPSS labels by code, if only some of these columns have them in place."""
        codes = [self.about.get("codes", {}).get(self.names[at], {}) for at in positions]
        return {} if all(codes) else {code: label for own in codes for label, code in own.items()}

    def text(self, at: int) -> pd.Series:
        """Return the column at a position as it was typed, so that 1.10 is not 1.1."""
        text = self.as_typed(at - self.levels) if at >= self.levels else None
        return self.column(at) if text is None else text

    def with_index_as_columns(self) -> "Source":
        """Let the named levels of the index count as columns too."""
        index = self.frame.index
        named = [at for at, name in enumerate(index.names) if name not in (None, *self.names)]
        if not named:
            return self
        frame = self.frame.copy(deep=False).set_axis(range(len(self.names)), axis=1)
        for at in reversed(named):
            frame.insert(0, -1 - at, index.get_level_values(at).array)
        names = [_header(index.names[at], at) for at in named]
        wording = [*map(str, names), *self.wording]
        return replace(
            self, frame=frame, names=names + self.names, wording=wording, levels=len(named)
        )

    def row_name(self, at: int) -> str:
        """Name a row for a message."""
        return f"data row {at + 1}" if self.from_file else f"row '{self.frame.index[at]}'"

    def look_for(self, name: Any) -> int | None:
        """Return the position of a column, or None. Case matters only if it tells two apart."""
        found = columns_called(name, self.names, self.wording)
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are called {name!r}. Rename all but one.")
        return found[0] if found else None

    def has(self, name: Any) -> bool:
        """Tell whether there is a column of this name."""
        return self.look_for(name) is not None

    def find(self, name: Any, argument: str) -> int:
        """Return the position of the column that an argument names, or that has its name."""
        name = argument if name is None else name
        at = self.look_for(name)
        if at is None:
            raise DataError(
                f"The table has no column {name!r}; name the right one with {argument}=. "
                + suggestion(name, self.names)
            )
        return at

    def person_column(self, person: Any, row_numbers: bool = True) -> int | None:
        """Return the position of the ids: as named, or else under a header usual for ids.

        The `row_numbers` that R and pandas write under no header count as ids too.
        """
        if person is False:
            return None
        index = self.frame.index
        if person is not None:
            if self.look_for(person) is None and person == index.name:
                return None
            return self.find(person, "person")
        at = self.look_for("person")
        if at is not None and not str(self.names[at]).lower().startswith("person - "):
            return at
        if index.name is not None and not self.levels:
            return None
        names, wording = (list(map(loose_key, texts)) for texts in (self.names, self.wording))
        found = [at for at, key in enumerate(names) if _ID_HEADER.fullmatch(key)]
        if row_numbers and _UNNAMED.fullmatch(names[0]):
            found.insert(0, 0)
        for headers in (names, wording):
            likely = [at for at, key in enumerate(headers) if _LIKELY_ID.fullmatch(key)]
            found += [at for at in likely if at not in found and self._is_key(at)]
        records = [at for at in _redcap_ids(names) if not self.column(at).hasnans]
        for at in found + records:
            # An object may be called "ID".
            if at in records or len(self.frame) <= 2 or not self.holds_picks(at):
                self.notes.append(
                    f"Column {self.names[at]!r} was taken as the persons' ids; person= names "
                    "another, and person=False none."
                )
                return at
        return None

    def _is_key(self, at: int) -> bool:
        return self.column(at).is_unique and not self.column(at).hasnans

    def holds_picks(self, at: int) -> bool:
        """Tell whether a column holds nothing but 0 and 1."""
        column = self.column(at)
        if len(distinct(column.iloc[:50])[1]) > 2:
            return False
        return set(map(loose_key, distinct(column)[1])) <= {"0", "1", "true", "false"}


def _redcap_ids(names: list[str]) -> list[int]:
    """Return REDCap's column of ids, in which a record recurs for each event or repeat."""
    if found := [at for at, name in enumerate(names) if name in ("record_id", "record id")]:
        return found
    # A project may rename it, but it stays the first column, just before those of the events.
    return [0] if _REDCAP_REPEATS.fullmatch("".join(names[1:2])) else []


def _argument_meant(name: str) -> str:
    """Return a hint at the argument that a reader knows by another name, if there is one."""
    if name in ("persons", "objects", "covariates"):
        return "A table of covariates goes in person_data= or object_data=."
    known = ["person_data", "object_data", *ReadOptions.__annotations__]
    return "".join(f"Did you mean {each}=?" for each in get_close_matches(name, known, n=1))


def open_source(
    table: Any,
    reading: Mapping[str, Any],
    *,
    long: bool = False,
    unstored: float = 0,
    ballots: BallotKind | None = None,
) -> Source:
    """Read a file, or wrap a table in memory.

    The levels of a MultiIndex count as columns, as does any named index of a `long` table.
    `unstored` is what a sparse matrix means by the cells that it leaves out. A file of ballots is
    refused unless they are of the kind `ballots`.
    """
    for name in reading.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"Unexpected argument {name!r}. {_argument_meant(name)}".strip())
    notes = ReadingNotes()
    from_file = is_file(table)
    if reading and not from_file:
        raise DataError(f"{listing(reading)} can be used only when the table is a path or a file.")
    if from_file:
        read = read_file(table, FileOptions(**reading))
    else:
        read = FileTable(as_frame(table, unstored, notes))
    if read.ballots is not None and read.ballots.kind != ballots:
        reader = {"approvals": "pick_any", "rankings": "rankings"}[read.ballots.kind]
        raise DataError(
            f"This is a {read.ballots.library} file of {read.ballots.kind}. Read it with "
            f"pa.{reader}(path), and name no columns."
        )
    about, frame = read.frame.attrs, read.frame.copy(deep=False)
    frame.attrs = {}
    if from_file and frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame))):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    record_size(len(frame), frame.shape[1], "rows by {} columns")
    notes.extend(str(about.get("notes", "")).splitlines())
    names = [_header(name, at) for at, name in enumerate(frame.columns)]
    wording = [str(about.get("questions", {}).get(name, name)) for name in names]
    source = Source(
        frame,
        names,
        wording,
        about,
        from_file,
        notes,
        read.as_typed,
        read.unmasked,
        read.ballots,
        read.compact_text,
    )
    if long or frame.index.nlevels > 1:
        source = source.with_index_as_columns()
    if source.frame.empty:
        raise DataError(f"The table is empty: {len(frame)} rows, {frame.shape[1]} columns.")
    return source


def open_further(table: Any, argument: str, notes: ReadingNotes, long: bool = False) -> Source:
    """Open the table that a further argument names. It shares the `notes` of the main table."""
    try:
        source = open_source(table, {}, long=long)
    except DataError as error:
        raise DataError(
            f"{argument}: {error} Arguments for this file go in {argument}=pa.read_table(...)."
        ) from error
    notes.extend(f"{argument}: {note}" for note in source.notes)
    return replace(source, notes=notes)


def _header(name: Any, at: int) -> Any:
    if isinstance(name, tuple):
        parts = [str(part) for part in name if tidy(part) is not None]
        name = " - ".join(part for part in parts if not re.match(r"Unnamed: \d+_level_", part))
    return f"Unnamed: {at}" if tidy(name) is None else tidy(name)
