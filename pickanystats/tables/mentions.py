"""Picks as mentions: several columns that each name one of the objects picked."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import code_key, number_if_plain
from pickanystats.io.notes import refuse_beside
from pickanystats.tables.labels import label_index
from pickanystats.tables.layout import Duplicates, person_rows, require_different
from pickanystats.tables.option_lists import OptionLists, option_lists
from pickanystats.tables.pick_codes import USUAL_PICK_CODES
from pickanystats.tables.places import objects_named
from pickanystats.tables.source import Source


def read_mentions(
    source: Source,
    columns: Iterable[Any],
    person: Any,
    duplicates: Duplicates,
    separator: str | None,
    options: Any,
    missing: Any,
    *,
    min_count: int | None,
) -> OptionLists:
    """Read each person's mentions as a list. A row without any is a skipped question."""
    refuse_beside("with a list of columns", separator=separator)
    ids, chosen = source.person_column(person), [source.find(x, "answers") for x in columns]
    if not chosen:
        raise DataError("answers= lists no columns. List one for each mention.")
    require_different(source, person=ids, **{f"answers[{k}]": at for k, at in enumerate(chosen)})
    rows, persons = person_rows(source, ids, chosen, duplicates, person)
    codes, cells = source.labels(*chosen)
    if options is None and len(cells) and set(map(code_key, cells)) <= USUAL_PICK_CODES.keys():
        raise DataError(
            f"The columns of answers= hold only {listing(cells)}, which name no objects. If each "
            "column stands for an object, list them with columns=."
        )
    named, objects = objects_named(source, chosen, options, missing, "answers")
    different, codes = np.unique(named[rows], axis=0, return_inverse=True)
    labels = list(map(str, objects))
    parts = [[labels[at] for at in own if at >= 0] or None for own in different.tolist()]
    found = option_lists(persons, codes.ravel(), parts, options, min_count, source.notes)
    if objects.dtype.kind != "i":
        return found
    return replace(found, options=label_index(map(number_if_plain, found.options)))
