"""Read one column whose cells each list several options, such as ``a;b;c`` or ``{"a", "b"}``."""

import re
from collections import Counter
from collections.abc import Mapping, Set, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pickanystats.errors import DataError, listing
from pickanystats.io import limits
from pickanystats.io.cells import (
    MISSING_WORDS,
    as_list,
    code_key,
    distinct,
    loose_key,
    missing_keys,
    tidy,
)
from pickanystats.io.files import is_file
from pickanystats.io.notes import ReadingNotes, refuse_beside
from pickanystats.tables.layout import Duplicates, LabelledAxis, person_rows, require_different
from pickanystats.tables.source import Source, open_source
from pickanystats.tables.splitting import split_cells

Parts = list[str] | None

# How Python, NumPy, JSON, R and SQL print a list.
_PRINTED_LIST = re.compile(
    r"(?:frozenset\()?[\[{](.*)[\]}]\)?|c?\((.*)\)|set\(\)|character\(0\)", re.DOTALL
)
_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_QUOTED_ITEMS = re.compile(rf"\s*(?:(?:{_QUOTED})[,\s]*)*")
_NUMPY_SCALAR = re.compile(rf"np\.\w+\(({_QUOTED}|\d+)\)")
_ESCAPE = re.compile(r"(?:\\u[0-9a-fA-F]{4})+|\\x[0-9a-fA-F]{2}|\\(.)", re.DOTALL)


@dataclass(frozen=True)
class OptionLists:
    """Each person's list of options."""

    persons: LabelledAxis
    options: pd.Index
    codes: np.ndarray
    """Each person's place among `lists`, or -1 for a blank."""
    lists: list[list[int] | None]
    """Positions among `options`, with -1 for one left out. None is a skipped question."""

    def picks(self) -> np.ndarray:
        """Return 1 for the options listed and 0 for the others, person × option."""
        by_list = np.full((len(self.lists) + 1, len(self.options)), np.nan)
        for row, own in enumerate(self.lists):
            if own is not None:
                by_list[row] = 0
                by_list[row, [at for at in own if at >= 0]] = 1
        return by_list[self.codes]


def as_column_of_lists(table: Any) -> pd.DataFrame | None:
    """Return a bare list of sets, or of uneven lists of names, as a column "answers"."""
    if not isinstance(table, list | tuple | dict | pd.Series) and getattr(table, "ndim", 2) != 1:
        return None
    cells = list(table.values() if isinstance(table, dict) else table)
    given = [cell for cell in cells if _is_container(cell)]
    if not given or not all(_is_container(cell) or tidy(cell) is None for cell in cells):
        return None
    is_uneven = len(set(map(len, given))) > 1
    are_names = is_uneven and all(isinstance(x, str) and x for cell in given for x in cell)
    if are_names or isinstance(table, pd.Series) or any(isinstance(x, Set) for x in given):
        return pd.Series(table, dtype=object).to_frame("answers")
    return None


def open_with_lists(table: Any, reading: Mapping[str, Any], answers: Any) -> Source:
    """Open a table whose column `answers` must stay text, or else "1,2" would be a number."""
    if is_list_like(answers):
        raise DataError("answers= names one column. List a column for each place with order=.")
    if is_file(table):
        reading = {**reading, "text_columns": [*as_list(reading.get("text_columns")), answers]}
    return open_source(table, reading)


def read_lists(
    source: Source,
    answers: Any,
    person: Any,
    duplicates: Duplicates,
    separator: str | None,
    options: Any,
    missing: Any,
    *,
    min_count: int | None = None,
    in_order: bool = False,
) -> OptionLists:
    """Read the column that `answers` names. An empty cell is a skipped question."""
    ids, at = source.person_column(person), source.find(answers, "answers")
    require_different(source, person=ids, answers=at)
    rows, persons = person_rows(source, ids, [at], duplicates, person)
    column = source.column(at).iloc[rows]
    codes, parts = split_column(column, separator, options, missing, in_order, source.notes)
    return option_lists(persons, codes, parts, options, min_count, source.notes)


def split_column(
    column: pd.Series,
    separator: str | None,
    options: Any,
    missing: Any,
    in_order: bool,
    notes: ReadingNotes,
) -> tuple[np.ndarray, list[Parts]]:
    """Return each cell's place (-1 if blank) among the different cells, and the parts of those."""
    if separator is not None and not (isinstance(separator, str) and separator):
        raise DataError(f"separator={separator!r} must be some text, such as ';'.")
    known, absent = _labels(options), missing_keys(missing)
    codes, cells = distinct(_hashable(column, in_order))
    cells = [None if code_key(cell) in absent else cell for cell in cells]
    parts = _parts(cells, separator, known, in_order, notes)
    parts = [own and ([x for x in own if code_key(x) not in absent] or None) for own in parts]
    if missing is None or absent:
        parts = _without_missing_words(parts, known, notes)
    return codes, parts


def option_lists(
    persons: LabelledAxis,
    codes: np.ndarray,
    parts: list[Parts],
    options: Any,
    min_count: int | None,
    notes: ReadingNotes,
) -> OptionLists:
    """Find the options in lists of labels. `codes` gives each person's place among the lists."""
    if min_count is not None and not (isinstance(min_count, int | np.integer) and min_count >= 1):
        raise DataError(f"min_count={min_count!r} must be a whole number, 1 or more.")
    known = _labels(options)
    spelling: dict[str, str] = {}
    for label in [*known, *(part for own in parts for part in own or [])]:
        spelling.setdefault(loose_key(label), label)
    if others := {x for own in parts for x in own or []} - set(spelling.values()):
        notes.append(f"{listing(sorted(others))} were joined to options spelt nearly alike.")
    keys = [own and list(map(loose_key, own)) for own in parts]
    counts: Counter[str] = Counter()
    for own, times in zip(keys, np.bincount(codes[codes >= 0], minlength=len(keys)), strict=True):
        counts.update(dict.fromkeys(own or [], int(times)))
    kept = _kept_options(spelling, counts, known, min_count, notes)
    limits.check_cells(len(codes), len(kept), "persons by {} options", "Raise min_count=.")
    position = {key: at for at, key in enumerate(kept)}
    lists = [None if own is None else [position.get(key, -1) for key in own] for own in keys]
    labels = pd.Index([spelling[key] for key in kept], dtype=object)
    return OptionLists(persons, labels, codes, lists)


def _labels(options: Any) -> list[str]:
    return [str(tidy(option)) for option in as_list(options)]


def _is_container(cell: Any) -> bool:
    return is_list_like(cell) and isinstance(cell, Sized) and not isinstance(cell, Mapping)


def _hashable(column: pd.Series, in_order: bool) -> pd.Series:
    """Make a tuple of text of each list, set or array."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.StringDtype):
        return column

    def frozen(cell: Any) -> Any:
        if isinstance(cell, Mapping) or (_is_container(cell) and any(map(_is_container, cell))):
            raise DataError(f"Column {column.name!r} holds {cell!r}. Give a flat list of options.")
        if not _is_container(cell):
            return cell
        if isinstance(cell, Set) and in_order:
            raise DataError(f"Column {column.name!r} holds sets, which have no order. Give lists.")
        items = [str(item) for item in map(tidy, cell) if item is not None]
        return tuple(sorted(items) if isinstance(cell, Set) else items)

    return pd.Series([frozen(cell) for cell in column.tolist()], dtype=object)


def _parts(
    cells: list[Any], separator: str | None, known: list[str], in_order: bool, notes: ReadingNotes
) -> list[Parts]:
    """Return the options in each cell. An empty list picks nothing, where empty text is a blank."""
    texts = ["" if cell is None or isinstance(cell, tuple) else str(cell) for cell in cells]
    if any(isinstance(cell, tuple) for cell in cells):
        refuse_beside("with cells that are lists already", separator=separator)
        whole = zip(cells, texts, strict=True)
        return [list(x) if isinstance(x, tuple) else [text] if text else None for x, text in whole]
    if separator in (None, ",", ", ") and (printed := _printed_lists(texts)):
        notes.append("The cells were read as printed lists, such as ['a', 'b'].")
        return printed
    return [own or None for own in split_cells(texts, separator, known, in_order, notes)]


def _printed_lists(texts: list[str]) -> list[Parts] | None:
    """Read text such as "['a', 'b']", if that is how the column is written."""
    found = {text: _PRINTED_LIST.fullmatch(text) for text in texts if text}
    inner = {text: _NUMPY_SCALAR.sub(r"\1", x[1] or x[2] or "") for text, x in found.items() if x}
    others = [text for text in found if text not in inner and text.lower() not in MISSING_WORDS]
    quoted = {text for text, items in inner.items() if _QUOTED_ITEMS.fullmatch(items)}
    # R prints a list of one without its brackets, so quoted items need not be in every cell.
    if not any(inner[text].strip() for text in quoted):
        # "[Other]" and "(none), (all)" are labels.
        is_flat = not any(re.search(r"[\]}]|^[^(]*\)", items) for items in inner.values())
        is_plural = any("," in x or not x.strip("0123456789 \n") for x in inner.values())
        if others or not (is_flat and is_plural):
            return None

    # Among quoted items, a bare None is no option.
    blanks = ("None", "nan", "null", "NA") if any(re.search("['\"]", x) for x in texts) else ()

    def items(text: str) -> Parts:
        if text not in inner:
            return [text] if text else None
        raw = re.findall(rf"{_QUOTED}|[^,\s][^,]*", inner[text])
        if re.fullmatch(r"[\d\s]*", inner[text]):
            raw = inner[text].split()
        return [item for x in raw if x.strip() not in blanks and (item := _unquoted(x))]

    return list(map(items, texts))


def _unquoted(item: str) -> str:
    def plain(escape: re.Match[str]) -> str:
        if escape[1] is not None:
            return {"n": "\n", "t": "\t", "r": "\r"}.get(escape[1], escape[1])
        halves = escape[0].encode().decode("unicode_escape")
        return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    return (_ESCAPE.sub(plain, item[1:-1]) if re.fullmatch(_QUOTED, item) else item).strip()


def _without_missing_words(
    parts: list[Parts], known: list[str], notes: ReadingNotes
) -> list[Parts]:
    """Take "NA" for a skipped question, as R writes one, unless it stands beside an option."""
    options = {loose_key(x) for own in parts if own and len(own) > 1 for x in own}
    absent = MISSING_WORDS - options - set(map(loose_key, known))
    words = {own[0]: None for own in parts if own and loose_key(own[0]) in absent}
    if words:
        # People, unlike programs, write N/A, and may have meant it as an option.
        tell = notes.warn if "n/a" in map(loose_key, words) else notes.append
        tell(
            f"{listing(words)} never stands beside another option, and was read as missing. To "
            "keep it as an option, list it in options=, or pass missing=[]."
        )
    return [None if own and own[0] in words else own for own in parts]


def _kept_options(
    spelling: dict[str, str],
    counts: Counter[str],
    known: list[str],
    min_count: int | None,
    notes: ReadingNotes,
) -> list[str]:
    listed = list(dict.fromkeys(map(loose_key, known))) or list(spelling)
    kept = [key for key in listed if counts[key] >= (min_count or 0)]
    if len(kept) > limits.MAX_OPTIONS:
        raise DataError(
            f"The column holds {len(kept):,} different options; the limit is "
            f"{limits.MAX_OPTIONS:,}. Cut write-ins with min_count=, or list the options=."
        )
    if not any(counts[key] for key in kept):
        raise DataError("No picks are left in the column. Check answers=, options= and min_count=.")
    if known and (others := [label for key, label in spelling.items() if key not in listed]):
        notes.warn(f"{listing(others)} are not among options= and were left out.")
    if rare := [spelling[key] for key in listed if counts[key] < (min_count or 0)]:
        notes.append(f"{listing(rare)} were left out, with fewer picks than min_count={min_count}.")
    return kept
