"""Turn orderings, which name the object in each place, into each object's rank."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys
from pickanystats.io.limits import check_cells
from pickanystats.tables.labels import encode, match
from pickanystats.tables.layout import (
    Duplicates,
    LabelledAxis,
    person_rows,
    require_different,
    warn_of_twins,
)
from pickanystats.tables.option_lists import OptionLists
from pickanystats.tables.questions import answer_columns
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


def place_named(header: Any) -> int | None:
    """Return the place that a header such as "Rank 2" or "Second choice" stands for."""
    found = _PLACE.search(loose_key(header)[-200:])
    if not found:
        return None
    word = next(filter(None, found.groups()))
    return _PLACE_OF.get(word) or int(re.sub(r"\D", "", word))


def refuse_places(objects: pd.Index, columns: Any) -> None:
    """Refuse to take columns such as "Rank 1" and "Rank 2" for objects."""
    question = columns if isinstance(columns, str) else ""
    headers = [f"{question} {x}" if str(x).isdigit() else x for x in objects]
    places = {header: place_named(header) for header in headers}
    # The first place is often just "Best" or "Favourite".
    if 2 in places.values() and {1, 3} & set(places.values()):
        raise DataError(
            f"The columns {listing(x for x in places if places[x])} are named like places, not "
            "objects. If their cells name the object in each place, list them best first with "
            "order=. If each column is an object after all, pass order=False."
        )


def ranks_from_lists(found: OptionLists) -> np.ndarray:
    """Return the ranks, person × object, from cells that list the objects best first."""
    by_list = np.full((len(found.lists) + 1, len(found.options)), np.nan)
    for row, own in enumerate(found.lists):
        for place, at in enumerate((at for at in own or [] if at >= 0), start=1):
            if by_list[row, at] > 0:
                raise _twice(found.persons.labels[(found.codes == row).argmax()], found.options[at])
            by_list[row, at] = place
    return by_list[found.codes]


def ranks_from_columns(
    source: Source, order: Any, person: Any, options: Any, missing: Any, duplicates: Duplicates
) -> tuple[np.ndarray, LabelledAxis, LabelledAxis]:
    """Return the ranks, persons and objects, from a column for each place."""
    if isinstance(order, set | frozenset | bool):
        raise DataError("order= must list the columns of the first, second, ... choice.")
    ids = source.person_column(person)
    chosen = answer_columns(source, order, ids, "order")[0]
    require_different(source, **{f"order[{place}]": at for place, at in enumerate(chosen)})
    if isinstance(order, str):
        places = {at: place_named(source.wording[at]) or 0 for at in chosen}
        chosen = sorted(chosen, key=places.__getitem__) if all(places.values()) else chosen
        source.notes.append(f"The places are {listing(source.names[at] for at in chosen)}.")
    rows, persons = person_rows(source, ids, chosen, duplicates, person)
    codes, labels = source.labels(*chosen, as_typed=says_none_missing(missing))
    position, objects = _objects(source, chosen, labels, options, missing)
    named = np.append(position, -1)[codes[rows]]
    check_cells(len(named), len(objects), "persons by {} objects", "Check order=.")
    ranks = np.full((len(named), len(objects)), np.nan)
    for place, column in enumerate(named.T, start=1):
        who = np.flatnonzero(column >= 0)
        for row in who[ranks[who, column[who]] > 0][:1]:
            raise _twice(persons.labels[row], objects[column[row]])
        ranks[who, column[who]] = place
    return ranks, persons, LabelledAxis(objects)


def _objects(
    source: Source, chosen: list[int], labels: pd.Index, options: Any, missing: Any
) -> tuple[np.ndarray, pd.Index]:
    """Return each label's position (-1 if it means no answer) among the objects, and those."""
    absent = missing_keys(missing)
    for at in chosen:
        for code, label in source.about.get("value_labels", {}).get(source.names[at], {}).items():
            if absent & (both := {code_key(code), code_key(label)}):
                absent |= both
    if not says_none_missing(missing):
        doubtful = MISSING_WORDS - absent - set(map(code_key, as_list(options)))
        if words := [label for label in labels if code_key(label) in doubtful]:
            source.notes.append(f"{listing(words)} was read as a blank; missing=[] keeps it.")
        absent |= doubtful
    named = [None if code_key(label) in absent else label for label in labels]
    position, objects = encode(np.array(named, dtype=object))
    if options is not None:
        listed = encode(np.array(as_list(options), dtype=object))[1]
        found = match(objects, listed)
        if (found < 0).any():
            raise DataError(
                f"{listing(objects[found < 0])} are not among options=. Add them there, or to "
                "missing=."
            )
        return np.append(found, -1)[position], listed
    if not says_none_missing(missing) and objects.dtype.kind in "if":
        others = objects[~objects.isin(USUAL_MISSING_CODES)]
        for code in objects[(objects < 0) | (objects > 2 * others.max() + 10)][:1].tolist():
            raise DataError(
                f"The columns of order= hold {code}, which is unlike the objects' numbers. Pass "
                f"missing={code} if it means no answer, or missing=[] if it is an object."
            )
    warn_of_twins(objects, source.notes)
    return position, objects


def _twice(person: Any, name: Any) -> DataError:
    return DataError(
        f"Person '{person}' has '{name}' in two places. Correct that, or name it in missing= if "
        "it means no answer."
    )
