"""Headers that name two things at once, as ``sour - Lager`` does an attribute and an object."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pickanystats.errors import DataError, counted, listing
from pickanystats.io.cells import as_list, loose_key
from pickanystats.tables.source import Source

_FIELD = re.compile(r"\{\s*(\w*)\s*\}")


@dataclass(frozen=True)
class HeaderPattern:
    """Two `fields`, and the three pieces of `text` before, between and after them."""

    typed: str
    fields: list[str]
    text: list[str]

    @classmethod
    def parse(cls, typed: object) -> "HeaderPattern":
        """Check a pattern such as ``{attribute} - {object}``."""
        parts = _FIELD.split(typed) if isinstance(typed, str) else []
        if sorted(parts[1::2]) not in (["attribute", "object"], ["object", "occasion"]):
            raise DataError(
                f"grid={typed!r} must name {{object}} and either {{attribute}} or {{occasion}}, "
                "once each, as in grid='{attribute} - {object}'."
            )
        return cls(str(typed), parts[1::2], parts[::2])

    @property
    def third_way(self) -> str:
        """The field beside the object."""
        return next(field for field in self.fields if field != "object")

    def readings(self, header: object) -> Iterator[dict[str, str]]:
        """Yield each way to cut a header into the two fields. Case and spacing may differ."""
        before, between, after = (
            r"\s+".join(map(re.escape, re.split(r"\s+", piece)))
            for piece in (self.text[0].lstrip(), self.text[1], self.text[2].rstrip())
        )
        whole = re.fullmatch(f"{before}(.*){after}", str(header).strip(), re.I | re.S)
        inner = " ".join(whole[1].split()) if whole else ""
        for cut in re.finditer(f"(?=({between}))", inner, re.I):
            names = inner[: cut.start(1)].strip(), inner[cut.end(1) :].strip()
            if all(names):
                yield dict(zip(self.fields, names, strict=True))


def matching_columns(
    source: Source, pattern: HeaderPattern, ids: int | None, options: Any
) -> tuple[dict[int, dict[str, str]], list[int]]:
    """Return the fields of each column to keep, and the positions of all that match."""
    free = [at for at in range(source.levels, len(source.names)) if at != ids]
    for headers in (source.names, source.wording):
        found = {at: ways for at in free if (ways := list(pattern.readings(headers[at])))}
        if found:
            break
    else:
        raise DataError(
            f"grid={pattern.typed!r} matches no header. The headers are "
            f"{listing(source.names, 12)}. Write the text around the two names as it stands there."
        )
    kept = found if options is None else _of_listed_objects(source, found, as_list(options))
    if doubtful := [at for at, ways in kept.items() if len(ways) > 1]:
        first, second = (way["object"] for way in kept[doubtful[0]][:2])
        raise DataError(
            f"grid={pattern.typed!r} matches {listing(headers[at] for at in doubtful)} in more "
            f"than one way: the object of the first could be {first!r} or {second!r}. List the "
            "objects with options=, or put more of the headers' text in the pattern."
        )
    return {at: ways[0] for at, ways in kept.items()}, list(found)


def _of_listed_objects(
    source: Source, found: dict[int, list[dict[str, str]]], options: list[Any]
) -> dict[int, list[dict[str, str]]]:
    """Keep the readings whose object is among the `options`."""
    named = list(dict.fromkeys(way["object"] for ways in found.values() for way in ways))
    wanted, present = set(map(loose_key, options)), set(map(loose_key, named))
    if unknown := [option for option in options if loose_key(option) not in present]:
        raise DataError(
            f"options= lists {listing(unknown)}, which no header names as an object. The headers "
            f"name {listing(named, 12)}."
        )
    listed = {
        at: [way for way in ways if loose_key(way["object"]) in wanted]
        for at, ways in found.items()
    }
    if others := [ways[0]["object"] for at, ways in found.items() if not listed[at]]:
        source.notes.append(
            f"options= left out {counted(len(others), 'column')}, on "
            f"{listing(dict.fromkeys(others))}."
        )
    return {at: ways for at, ways in listed.items() if ways}
