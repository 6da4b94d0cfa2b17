"""Columns that each name one object: the places of a ranking, or the positions of a task."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Ints
from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys
from pickanystats.io.notes import ReadingNotes
from pickanystats.tables.labels import encode
from pickanystats.tables.scales import USUAL_MISSING_CODES, says_none_missing
from pickanystats.tables.source import Source

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
_CARDINALS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
_PLACE_OF = {word: at for words in (_ORDINALS, _CARDINALS) for at, word in enumerate(words, 1)}
_ORDINAL = rf"{'|'.join(_ORDINALS)}|\d+(?:st|nd|rd|th)"
_NOUN = r"rank(?:ed|ing)?|choice|pref(?:erence)?|place|pos(?:ition)?|pick|priority|top|favou?rite"
_NOUN += r"|order|rang|platz|wahl|choix"
# "Q1_Rank 2 (best)", "rank2_drink", "2nd choice of drink", "Second most liked", "2nd" and "#2".
_PLACE = re.compile(
    rf"(?<![^\W\d_])(?:{_NOUN})[\s_#.:\[-]*(\d+|{'|'.join(_CARDINALS)})(?: \(.*\))?\W*$"
    rf"|^(?:{_NOUN})[\s_#.:-]*(\d+(?=_|:| - )|(?:{_ORDINAL})$)"
    rf"|(?<![^\W_])({_ORDINAL}|\d+\.)[\s_.-]*(?:{_NOUN}|most|best)(?![^\W_])"
    rf"|^({_ORDINAL}|# ?\d+)$"
)
_COUNTER = re.compile(r"[0-9]{1,18}|(?<=[\W_0-9])[a-z]$")
_DASHES = re.compile(r"[-–—]+")


def place_named(header: Any) -> int | None:
    """Return the place that a header such as "Rank 2" or "Second choice" stands for."""
    found = _PLACE.search(loose_key(header)[-200:])
    if not found:
        return None
    word = next(filter(None, found.groups()))
    return _PLACE_OF.get(word) or int(re.sub(r"\D", "", word))


def place_columns(source: Source, found: list[int], argument: str) -> list[int]:
    """Order the columns that a text has found by their numbers, and leave out the strangers.

    "Rank" finds "Rank 2", "Rank 1" and also "Rank time".
    """
    places = max(
        _by_place({at: source.wording[at] for at in found}),
        _by_place({at: source.names[at] for at in found}),
        _by_number({at: loose_key(source.names[at]) for at in found}),
        key=len,
    )
    if len(places) == len(found):
        return places
    codes = dict(zip(found, source.labels(*found)[0].T, strict=True))
    if len(places) < 2:
        _warn_of_lone_column(source, codes, argument)
        return found
    named = np.column_stack([codes[at] for at in places])
    others = [at for at in found if at not in places]
    # pandas renames repeated headers "item", "item.1" and "item.2".
    first = [at for at in others if f"{source.names[at]}.1" == source.names[places[0]]]
    strangers = [at for at in others if at not in first and not _could_be_place(codes[at], named)]
    if strangers:
        source.notes.warn(
            f"{argument}= also found {listing(source.names[at] for at in strangers)}, which is "
            f"unlike the numbered columns and names no objects here. List the columns in "
            f"{argument}= to settle this."
        )
    if unsure := [at for at in others if at not in (*first, *strangers)]:
        source.notes.warn(
            f"{argument}= also found {listing(source.names[at] for at in unsure)}, which has no "
            f"number of its own and was read in the table's order. List the columns in {argument}= "
            "to settle this."
        )
    in_order = iter(places)
    return [next(in_order) if at in places else at for at in found if at not in strangers]


def _by_place(headers: dict[int, Any]) -> list[int]:
    """Return the columns whose headers name a place, in order. Of rivals, the shortest counts."""
    longest_first = sorted(headers, key=lambda at: -len(str(headers[at])))
    named = {place: at for at in longest_first if (place := place_named(headers[at]))}
    return [named[place] for place in sorted(named)]


def _by_number(headers: dict[int, str]) -> list[int]:
    """Return the columns whose headers differ only in numbers or a last letter, in that order."""
    patterns: defaultdict[str, dict[tuple[int, ...], int]] = defaultdict(dict)
    for at, header in headers.items():
        numbers = (int(x) if x.isdigit() else ord(x) for x in _COUNTER.findall(header))
        patterns[_COUNTER.sub("#", header)].setdefault(tuple(numbers), at)
    # Of "item#" and "item#_price", the shorter pattern is that of the places.
    shortest = min((x for x in patterns if len(patterns[x]) > 1), key=len, default="")
    return [at for _, at in sorted(patterns[shortest].items())]


def _could_be_place(column: Ints, places: Ints) -> bool:
    """Tell whether a column mostly names the places' objects, and never one that its row has."""
    given = column >= 0
    repeats = (places == column[:, None]).any(axis=1) & given
    return not repeats.any() and 2 * np.isin(column[given], places).sum() >= given.sum()


def _warn_of_lone_column(source: Source, codes: dict[int, Ints], argument: str) -> None:
    """Point out the one column that shares no value with the others."""
    values = {at: set(own[own >= 0].tolist()) for at, own in codes.items()}
    lone = [
        at
        for at, own in values.items()
        if own and not any(own & others for by, others in values.items() if by != at)
    ]
    if len(lone) == 1 and len(codes) > 2:
        source.notes.warn(
            f"{argument}= found {source.names[lone[0]]!r}, whose values occur in none of the other "
            f"columns. They were read as objects. List the columns in {argument}= to settle this."
        )


def objects_named(
    source: Source, columns: list[int], options: Any, missing: Any, argument: str
) -> tuple[Ints, pd.Index]:
    """Return each cell's position among the objects (-1 if it names none), and those objects."""
    is_literal = says_none_missing(missing)
    codes, labels = source.labels(*columns, as_typed=is_literal)
    absent, offered = missing_keys(missing), set(map(code_key, as_list(options)))
    for at in columns:
        for code, label in source.about.get("value_labels", {}).get(source.names[at], {}).items():
            if absent & (both := {code_key(code), code_key(label)}):
                absent |= both
    if not is_literal:
        doubtful = MISSING_WORDS - absent - offered
        if words := [label for label in labels if code_key(label) in doubtful]:
            source.notes.append(f"{listing(words)} was read as a blank; missing=[] keeps it.")
        absent |= doubtful
        absent |= padding(codes, labels, absent | offered, source.notes)
    named = [None if code_key(label) in absent else label for label in labels]
    position, objects = encode(np.array(named, dtype=object))
    if options is None and not is_literal and objects.dtype.kind in "if":
        others = objects[~objects.isin(USUAL_MISSING_CODES)]
        for code in objects[(objects < 0) | (objects > 2 * others.max() + 10)][:1].tolist():
            raise DataError(
                f"The columns of {argument}= hold {code}, which is unlike the objects' numbers. "
                f"Pass missing={code} if it means no answer, or missing=[] if it is an object."
            )
    return np.append(position, -1)[codes], objects


def padding(codes: Ints, labels: pd.Index, absent: set[str], notes: ReadingNotes) -> set[str]:
    """Return the keys of the labels, "-" or 0, that only fill up a short row of objects."""
    keys = list(map(code_key, labels))
    found = {key for key in keys if _DASHES.fullmatch(key)} - absent
    if "0" in keys and "0" not in absent:
        is_object = [key not in {"0", *found, *absent} for key in keys]
        zero, named = codes == keys.index("0"), np.array([*is_object, False])[codes]
        is_last = not (named & np.logical_or.accumulate(zero, axis=1)).any()
        are_words = not any(key.isdigit() for key in keys if key != "0" and key not in absent)
        if is_last and (are_words or (zero.sum(axis=1) > 1).any()):
            found.add("0")
        elif is_last or are_words:
            notes.warn(
                "0 was read as an object, but may stand for a blank. If it does, pass missing=0. "
                "If it is an object, missing=[] says so."
            )
    if found:
        notes.warn(
            f"{listing(sorted(found))} among the objects was read as a blank. Confirm that with "
            f"missing={sorted(found)!r}, or pass missing=[] if it is an object."
        )
    return found
