"""Find a table's header among its first rows, and make one name for each column."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from statistics import median_low
from typing import Any

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io.cells import MISSING_WORDS, as_list, loose_key
from pickanystats.io.notes import ReadingNotes
from pickanystats.io.options import FileOptions

Row = list[str]

_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_UNIT = re.compile(r"-+|\(.+\)|\[.+\]")
_SURVEYMONKEY_FILLERS = ("response", "open-ended response")
_MOST_TITLE_ROWS = 20


@dataclass(frozen=True)
class Header:
    """The columns' names ("" if none), and the wording that some exports give beside them."""

    names: list[str]
    questions: dict[str, str] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    """The text of a lone cell just above the header, for each column from there on."""

    def as_attrs(self) -> dict[str, dict[str, str]]:
        """Return what a DataFrame must carry beside the names."""
        found = {"questions": self.questions, "captions": self.captions}
        return {key: texts for key, texts in found.items() if texts}

    def positions(self, wanted: Any) -> set[int]:
        """Return the positions of the columns with these names or wordings."""
        for name in as_list(wanted):
            if not self._called(name):
                raise DataError(f"There is no column {name!r}. {suggestion(name, self.names)}")
        return {at for name in as_list(wanted) for at in self._called(name)}

    def missing_values(self, na_values: Any, notes: ReadingNotes) -> list[list[Any]]:
        """Return what `na_values` names for each column. A dict has names or positions."""
        if not isinstance(na_values, Mapping):
            return [as_list(na_values)] * len(self.names)
        values: list[list[Any]] = [[] for _ in self.names]
        for name, own in na_values.items():
            found = self._called(name) or [at for at in range(len(values)) if at == name]
            if not found:
                notes.warn(f"na_values= names no column {name!r}. {suggestion(name, self.names)}")
            for at in found:
                values[at] += as_list(own)
        return values

    def _called(self, name: Any) -> list[int]:
        return columns_called(name, self.names, [self.questions.get(x, x) for x in self.names])


def columns_called(name: Any, names: list[Any], wording: list[str]) -> list[int]:
    """Return the positions of the columns of this name. Case matters only to tell two apart."""
    keys: list[tuple[list[Any], Callable[[Any], str]]]
    keys = [(names, str), (names, loose_key), (wording, loose_key)]
    for headers, key in keys:
        wanted = key(name)
        if found := [at for at, header in enumerate(headers) if key(header) == wanted]:
            return found
    # Under a header of two rows, "Details - age" is also known as "age", "id - number" as "id".
    for level in (-1, 0):
        parts = [loose_key(str(header).split(" - ")[level]) for header in names]
        if parts.count(loose_key(name)) == 1:
            return [parts.index(loose_key(name))]
    return []


def find_header(rows: list[Row], options: FileOptions, notes: ReadingNotes) -> tuple[Header, int]:
    """Return the header among a table's first rows, and the number of rows down to its end."""
    is_stated = options.skip_rows is not None or options.header_rows == 0
    start = 0 if is_stated else _count_title_rows(rows)
    filled = [at for at in range(start, len(rows)) if any(rows[at])]
    if not filled:
        raise DataError("The file holds no table. Check the file, and any skip_rows=.")
    count = options.header_rows
    if count is not None and count > 1 and start and _is_caption(rows[start - 1], rows[start]):
        start -= 1
        filled.insert(0, start)
    if count is None:
        count = _count_header_rows([rows[at] for at in filled])
        if count > 1:
            notes.append(f"The header has {count} rows; header_rows= changes that.")
    if count > len(filled):
        raise DataError(f"header_rows={count} is more than the file's {len(filled)} rows.")
    if count == 0:
        return Header([str(at + 1) for at in range(max(map(len, rows)))]), 0

    header = _merge_header([rows[at] for at in filled[:count]])
    if start and len(lone := _filled(rows[start - 1])) == 1:
        # Whether it is a question or a centred title, the columns keep their own names.
        caption, names = rows[start - 1][lone[0]], list(filter(None, header.names[lone[0] :]))
        header = replace(header, captions=dict.fromkeys(names, caption))
        if _is_caption(rows[start - 1], rows[start]):
            notes.append(f"{caption!r} heads the columns {listing(names)}; see columns=.")
            start -= 1
    if title := [" ".join(filter(None, row)) for row in rows[:start] if any(row)]:
        notes.append(f"The title {' / '.join(title)!r} was skipped; skip_rows= changes that.")
    return header, filled[count - 1] + 1


def _is_caption(row: Row, below: Row) -> bool:
    """Tell whether a row is one cell that stands over the later columns of the row below."""
    return len(_filled(row)) == 1 and _filled(row)[0] > _filled(below)[0]


def _count_title_rows(rows: list[Row]) -> int:
    """Count the rows above the header, blank ones included."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if any(row) and not _is_title(row, rows[at + 1 :]):
            return at
    return next((at for at, row in enumerate(rows) if any(row)), 0)


def _is_title(row: Row, rest: list[Row]) -> bool:
    """Tell whether a row is too sparse to be the header of the rows below it."""
    below = [other for other in rest if any(other)]
    filled = _filled(row)
    fuller = next((other for other in below if len(_filled(other)) > len(filled)), None)
    if fuller is None or len(below) < 2:
        return False
    if len(filled) == 1:
        # ",Tea" is a header all the same, over a column of unnamed ids.
        return filled[0] <= _filled(fuller)[0] or len(_filled(fuller)) > 2
    if _is_number(fuller[_filled(fuller)[0]]):
        return False
    is_short = len(row) < median_low(_filled(other)[-1] + 1 for other in below)
    is_set_apart = not all(map(any, rest[: rest.index(fuller)]))
    is_wordy = not any(map(_is_number, fuller))
    return is_wordy and (
        is_short or (is_set_apart and len(filled) == 2 and bool(fuller[filled[0]]))
    )


def _count_header_rows(rows: list[Row]) -> int:
    """Count the header rows at the top of rows that are not blank."""
    for at, row in enumerate(rows[1:3], start=2):
        if _is_import_ids(row):
            return at
    if (
        len(rows) > 2
        and _holds_units(rows[1])
        and not any(_holds_units(row[:1]) for row in rows[2:])
    ):
        raise DataError(
            f"The second row, {listing(rows[1])}, looks like units. Pass header_rows=2 if it is "
            "part of the header, or header_rows=1 if it holds answers."
        )
    # pandas gives the name of the ids a row of its own below a header of two levels.
    if len(rows) > 3 and not rows[0][0] and not rows[1][0] and _filled(rows[2]) == [0]:
        return 3
    if len(rows) > 2 and (_names_options(rows) or _words_questions(rows)):
        return 2
    if _looks_like_answers(rows[0], rows[1:]):
        raise DataError(
            f"The first row, {listing(rows[0])}, looks like answers. Pass header_rows=0 if the "
            "table has no header, or header_rows=1 if this is it."
        )
    return 1


def _is_import_ids(row: Row) -> bool:
    return any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row)


def _holds_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row if cell)


def _names_options(rows: list[Row]) -> bool:
    """Recognise SurveyMonkey's layout: a question that spans the options beneath it."""
    top, second, *body = rows
    first = _filled(top)[0]
    spanned = [
        at
        for at in _filled(second)
        if at > first and (not _cell(top, at) or top[at] == top[at - 1])
    ]
    if not _cell(second, first) and all(_cell(row, first) for row in body):
        return bool(spanned) or any(cell.lower() in _SURVEYMONKEY_FILLERS for cell in second)
    options = [second[at] for at in spanned]
    if not options or any(map(_is_number, second)):
        return False
    if len(set(options)) < 2:
        words = [at for at in _filled(second) if second[at].lower() not in MISSING_WORDS]
        # A pick may also be written as the option's own label.
        ticks = {second[at] for at in words if {_cell(x, at) for x in body} == {"", second[at]}}
        numbers = sum(_holds_numbers(body, at) for at in words)
        return first in words and numbers + (len(ticks) > 1) > 1
    # With no ids to go by, options differ from answers in never turning up in other columns.
    return not any(
        cell in options and cell != _cell(second, at) for row in body for at, cell in enumerate(row)
    )


def _words_questions(rows: list[Row]) -> bool:
    """Recognise a row of question texts under a row of short names."""
    top, second, *body = rows
    filled = _filled(second)
    words = [second[at] for at in filled]
    if filled != _filled(top) or len(set(words)) < len(words):
        return False
    if any(_is_number(word) or word.lower() in MISSING_WORDS for word in words):
        return False
    if any(_cell(row, at) == second[at] for row in body for at in filled):
        return False
    # Qualtrics puts "Start Date" under "StartDate".
    if any(
        len(top[at]) > 1 and top[at].lower() == second[at].lower().replace(" ", "") for at in filled
    ):
        return True
    over_numbers = [second[at] for at in filled if _holds_numbers(body, at)]
    if len(over_numbers) < 2:
        return False
    if not any("?" in word or " - " in word for word in over_numbers):
        raise DataError(
            f"The second row has words, {listing(over_numbers)}, where the others have numbers. "
            "Pass header_rows=2 if it is part of the header, or header_rows=1 if it holds answers."
        )
    return True


def _holds_numbers(rows: list[Row], at: int) -> bool:
    cells = [cell for row in rows if (cell := _cell(row, at))]
    return bool(cells) and all(map(_is_number, cells))


def _looks_like_answers(top: Row, body: list[Row]) -> bool:
    """Tell a row of numbers that are answers from objects that are merely numbered."""
    corner, *cells = top
    cells = [cell for cell in cells if cell]
    if not cells or not all(map(_is_number, cells)):
        return False
    if top == [str(at) for at in range(len(top))] and len(top) > 2:
        return False  # pandas numbers the columns of an array like this.
    if _is_number(corner):
        return True
    rising = all(
        float(a.replace(",", ".")) < float(b.replace(",", ".")) for a, b in pairwise(cells)
    )
    return not rising and any(cell in cells for row in body for cell in row[1:])


def _merge_header(rows: list[Row]) -> Header:
    """Make one header of one or more rows."""
    is_qualtrics = _is_import_ids(rows[-1])
    columns = list(zip_longest(*(rows[:-1] if is_qualtrics else rows), fillvalue=""))
    columns = [column for column in columns if column]
    tops = [column[0] for column in columns if any(column)]
    if is_qualtrics or (all(tops) and len(set(tops)) == len(tops)):
        questions = {top: text for top, *rest in columns if (text := _joined(rest))}
        return Header([column[0] for column in columns], questions)
    names, above = [], [""] * len(rows)
    for column in columns:
        # A blank continues the question on its left, down to the first level that is filled in.
        start = next((level for level, cell in enumerate(column) if cell), 0)
        above = [*above[:start], *column[start:]]
        names.append(_joined(above))
    return Header(names)


def _joined(parts: list[str]) -> str:
    kept = [
        part
        for level, part in enumerate(parts)
        if part and not (level == len(parts) - 1 > 0 and part.lower() in _SURVEYMONKEY_FILLERS)
    ]
    return " - ".join(kept)


def _filled(row: Row) -> list[int]:
    return [at for at, cell in enumerate(row) if cell]


def _cell(row: Row, at: int) -> str:
    return row[at] if at < len(row) else ""


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None
