"""Read picks from one column of cells like ``a;b;c``."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io import limits
from pickanystats.io.cells import as_list, code_key, loose_key
from pickanystats.io.notes import ReadingNotes
from pickanystats.tables.answer_column import AnswerColumn

_SEPARATORS = (";", "|", "\n", ",")
_ENCLOSED = r'\([^()]{0,300}\)|\[[^\[\]]{0,300}\]|"[^"]{0,300}"'
_CONVINCING = 3
"""In this many different cells, two parts that never occur apart are taken as one label."""


def read_multiple(
    cells: AnswerColumn,
    separator: str | None,
    options: Any,
    min_count: int | None,
    missing: Any,
    notes: ReadingNotes,
) -> tuple[np.ndarray, pd.Index]:
    """Return the picks, person × option, and the options. An empty cell is a skipped question."""
    if separator is not None and not (isinstance(separator, str) and separator):
        raise DataError(f"separator={separator!r} must be some text, such as ';'.")
    if min_count is not None and not (isinstance(min_count, int | np.integer) and min_count >= 1):
        raise DataError(f"min_count={min_count!r} must be a whole number, 1 or more.")
    absent = set(map(code_key, as_list(missing)))
    texts = ["" if code_key(value) in absent else str(value) for value in cells.values]
    known = [str(option).strip() for option in as_list(options)]
    mark = separator or _find_separator(texts, known)
    parts = _split(texts, mark, known)
    if options is None:
        parts = _rejoined(parts, mark, notes)

    spelling: dict[str, str] = {}
    for label in [*known, *(part for own in parts for part in own)]:
        spelling.setdefault(loose_key(label), label)
    picks = [set(map(loose_key, own)) for own in parts]
    counts: Counter[str] = Counter()
    for own, persons in zip(
        picks, np.bincount(cells.codes[cells.codes >= 0], minlength=len(picks)), strict=True
    ):
        counts.update(dict.fromkeys(own, int(persons)))
    kept = _kept_options(spelling, counts, known, min_count, notes)
    limits.check_cells(len(cells.codes), len(kept), "persons by {} options", "Raise min_count=.")

    by_text = np.full((len(texts) + 1, len(kept)), np.nan)
    position = {key: at for at, key in enumerate(kept)}
    for row, own in enumerate(picks):
        if own:
            by_text[row] = 0
            by_text[row, [position[key] for key in own if key in position]] = 1
    return by_text[cells.codes], pd.Index([spelling[key] for key in kept], dtype=object)


def _split(texts: list[str], separator: str, known: list[str]) -> list[list[str]]:
    """Split at the separator, except within brackets, quotation marks or a known label."""
    mark = re.escape(separator)
    whole = [
        rf"\s*{re.escape(label)}\s*(?={mark}|\Z)"
        for label in sorted(known, key=len, reverse=True)
        if separator in label
    ]
    any_part = rf"(?:{_ENCLOSED}|(?!{mark}).)*"
    part = re.compile(rf"({'|'.join([*whole, any_part])})(?:{mark}|\Z)", re.DOTALL | re.IGNORECASE)
    return [[label for found in part.findall(text) if (label := _bare(found))] for text in texts]


def _bare(part: str) -> str:
    part = part.strip()
    is_quoted = part.count('"') == 2 and part[0] == part[-1] == '"'
    return part[1:-1].strip() if is_quoted else part


def _find_separator(texts: list[str], known: list[str]) -> str:
    """Prefer a separator that cuts out parts which recur: one in a write-in does not."""
    present = []
    for separator in _SEPARATORS:
        if not any(separator in text for text in texts):
            continue
        parts = _split(texts, separator, known)
        seen = Counter(loose_key(part) for own in [known, *parts] for part in set(own))
        cut = [part for own in parts if len(own) > 1 for part in own]
        if any(seen[loose_key(part)] > 1 for part in cut):
            return separator
        if cut:
            present.append(separator)
    return (present or _SEPARATORS)[0]


def _rejoined(parts: list[list[str]], separator: str, notes: ReadingNotes) -> list[list[str]]:
    """Put labels like "Salt, pepper" together again, where the parts never occur apart."""
    before: defaultdict[str, set[str]] = defaultdict(set)
    after: defaultdict[str, set[str]] = defaultdict(set)
    together: Counter[tuple[str, str]] = Counter()
    for own in parts:
        for left, right in pairwise(["", *map(loose_key, own), ""]):
            after[left].add(right)
            before[right].add(left)
        together.update(pairwise(own))
    is_capitalised = not any(own[0][0].islower() for own in parts if own)

    joints, doubts = set(), []
    for (left, right), count in together.items():
        key = loose_key(left)
        if not all(tail and before[tail] == {key} for tail in after[key]):
            continue
        is_inseparable = len(after[key]) == 1
        runs_on = is_capitalised and right[0].islower()
        if separator.strip() == "," and (runs_on or (is_inseparable and count >= _CONVINCING)):
            joints.add((left, right))
        elif is_inseparable and count > 1:
            doubts.append(f"{left}{separator}{right}")
    if doubts:
        notes.warn(
            f"{listing(doubts)} were split into options that only ever occur together. "
            "If each is one label, list the labels with options=."
        )
    if not joints:
        return parts
    notes.warn(
        f"{listing(sorted(map(', '.join, joints)))} were each kept within one label, as their "
        "parts never occur apart. To settle this, list the labels with options=."
    )
    return [_join(own, joints) for own in parts]


def _join(parts: list[str], joints: set[tuple[str, str]]) -> list[str]:
    labels = parts[:1]
    for left, right in pairwise(parts):
        if (left, right) in joints:
            labels[-1] += f", {right}"
        else:
            labels.append(right)
    return labels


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
