"""Turn orderings, which name the object in each place, into each object's rank."""

from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import as_list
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
from pickanystats.tables.places import objects_named, place_columns, place_named
from pickanystats.tables.questions import answer_columns
from pickanystats.tables.source import Source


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
        chosen = place_columns(source, chosen, "order")
        source.notes.append(f"The places are {listing(source.names[at] for at in chosen)}.")
    rows, persons = person_rows(source, ids, chosen, duplicates, person)
    named, objects = objects_named(source, chosen, options, missing, "order")
    if options is not None:
        named, objects = _among_options(named, objects, options)
    else:
        warn_of_twins(objects, source.notes)
    named = named[rows]
    check_cells(len(named), len(objects), "persons by {} objects", "Check order=.")
    ranks = np.full((len(named), len(objects)), np.nan)
    for place, column in enumerate(named.T, start=1):
        who = np.flatnonzero(column >= 0)
        for row in who[ranks[who, column[who]] > 0][:1]:
            raise _twice(persons.labels[row], objects[column[row]])
        ranks[who, column[who]] = place
    return ranks, persons, LabelledAxis(objects)


def _among_options(
    named: np.ndarray, objects: pd.Index, options: Any
) -> tuple[np.ndarray, pd.Index]:
    listed = encode(np.array(as_list(options), dtype=object))[1]
    found = match(objects, listed)
    if (found < 0).any():
        raise DataError(
            f"{listing(objects[found < 0])} are not among options=. Add them there, or to missing=."
        )
    return np.append(found, -1)[named], listed


def _twice(person: Any, name: Any) -> DataError:
    return DataError(
        f"Person '{person}' has '{name}' in two places. Correct that, or name it in missing= if "
        "it means no answer."
    )
