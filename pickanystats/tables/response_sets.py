"""SPSS's multiple-response sets, which group the variables of one pick-any question."""

from dataclasses import dataclass
from typing import Any

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import loose_key
from pickanystats.tables.source import Source


@dataclass(frozen=True)
class ResponseSet:
    """The variables of a set, and how they record a pick."""

    columns: list[str]
    counted: Any
    """The value that is a pick, if each variable stands for an object and the file says so."""
    are_mentions: bool
    """Whether each variable names one of the objects picked."""


def response_set(source: Source, name: Any) -> ResponseSet | None:
    """Return the set that has this name, with or without its $, or else this label."""
    if not isinstance(name, str):
        return None
    sets, key = source.about.get("response_sets", {}), loose_key(name)
    found = [own for own in sets if loose_key(own) == key.removeprefix("$")]
    found = found or [own for own in sets if key and loose_key(sets[own]["label"]) == key]
    if not found:
        return None
    if len(found) > 1:
        raise DataError(
            f"The sets {listing(f'${own}' for own in found)} share the label {name!r}. Name one."
        )
    stated = sets[found[0]]
    # A set of categories may still keep each category in a variable of its own.
    are_mentions = not stated["dichotomy"] and any(
        source.column(source.find(column, "columns")).nunique() > 1 for column in stated["columns"]
    )
    return ResponseSet(stated["columns"], stated["counted"], are_mentions)
