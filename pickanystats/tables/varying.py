"""Covariates of answers, such as prices: columns that vary within both persons and objects."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Ints
from pickanystats.errors import DataError, listing
from pickanystats.io.cells import as_list, distinct_or_printed, loose_key, number_if_plain
from pickanystats.tables.labels import encode, match

#: The labels of the dimension `side`, along which the two objects of a pair differ.
SIDES = ("first", "second")
_SEPARATOR = r"[\s._:-]+"


@dataclass(frozen=True)
class Varying:
    """A covariate's `values`, and the `places` of each of them along the response's dimensions."""

    name: Any
    values: pd.Series
    places: dict[str, Ints]

    def on_fewest_dimensions(self) -> "Varying":
        """Drop the dimensions along which nothing changes. A blank counts as a value."""
        is_plain = self.values.dtype.kind in "biuf"
        codes = (pd.factorize if is_plain else distinct_or_printed)(self.values)[0]
        for count in range(1, len(self.places)):
            for dims in combinations(self.places, count):
                at = [self.places[dim] for dim in dims]
                cell = pd.factorize(np.ravel_multi_index(at, [x.max() + 1 for x in at]))[0]
                last = np.empty(cell.max() + 1, codes.dtype)
                last[cell] = codes
                # A pair's number means nothing without its person, who may have met it twice.
                if (last[cell] == codes).all() and dims != ("pair",):
                    return Varying(self.name, self.values, dict(zip(dims, at, strict=True)))
        return self

    def laid_out(self, values: np.ndarray, sizes: Mapping[Hashable, int]) -> np.ndarray:
        """Return the plain `values` of the column as an array, with NaN where it has none."""
        shape = [sizes[dim] for dim in self.places]
        entry = np.full(math.prod(shape), -1)
        entry[np.ravel_multi_index(list(self.places.values()), shape)] = np.arange(len(values))
        if values.dtype.kind == "b":
            values = values.astype(float)
        return pd.api.extensions.take(values, entry, allow_fill=True).reshape(shape)


@dataclass(frozen=True)
class Stems:
    """The `names` that a wide table's headers share, as ``price`` in ``price.beach``."""

    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, varying: Any, available: Any = None, is_long: bool = False) -> "Stems":
        """Read the two arguments. A long table has a plain column for each."""
        if is_long and varying is not None:
            raise DataError(
                "varying= is for wide tables. A long table keeps its further columns by itself, so "
                "leave it out."
            )
        names = [*as_list(varying), *([] if available is None or is_long else [available])]
        if not all(isinstance(name, str) and name.strip() for name in names):
            raise DataError(
                "varying= and available= take the text that headers share, as in "
                f"varying=['price'] for 'price.beach' and 'price.boat', and not {names!r}."
            )
        return cls(tuple(dict.fromkeys(names)))

    def __bool__(self) -> bool:
        return bool(self.names)

    def split(self, header: Any) -> tuple[str, str] | None:
        """Return the longest stem that begins or ends a header, and the rest of that."""
        for name in sorted(self.names, key=len, reverse=True) if header is not None else ():
            stem = re.escape(name)
            pattern = rf"{stem}(?:{_SEPARATOR}(.+)|(\d+))|(.+?){_SEPARATOR}{stem}"
            if found := re.fullmatch(pattern, str(header).strip(), re.I | re.S):
                return name, next(filter(None, found.groups()))
        return None

    def suffixes(self, headers: Sequence[Any]) -> pd.Index:
        """Return all that the stems are combined with, in the order of the headers."""
        found = {loose_key(x[1]): x[1] for x in map(self.split, headers[::-1]) if x}
        in_order = dict.fromkeys(loose_key(x[1]) for x in map(self.split, headers) if x)
        return encode(np.array([number_if_plain(found[key]) for key in in_order], object))[1]

    def columns(self, headers: Sequence[Any], *spellings: Sequence[Any]) -> dict[str, list[int]]:
        """Return each stem's columns, one for each label of the spelling that fits them best."""
        parts, found = [self.split(header) for header in headers], {}
        for name in self.names:
            own = {at: part[1] for at, part in enumerate(parts) if part and part[0] == name}
            if not own:
                raise DataError(
                    f"No header joins {name!r} with a name, as '{name}_{spellings[0][0]}' would. "
                    "Check varying= and available=. The further columns are "
                    f"{listing(filter(None, headers), 12)}."
                )
            places = [match(own.values(), labels) for labels in spellings]
            best = max(range(len(places)), key=lambda k: len(set(places[k]) - {-1}))
            counts = np.bincount(places[best] + 1, minlength=len(spellings[best]) + 1)[1:]
            if (counts != 1).any():
                wrong = pd.Index(spellings[best])[counts != 1]
                raise DataError(
                    f"{name!r} needs exactly one column for each of "
                    f"{listing(spellings[best], 12)}, and has none or several for "
                    f"{listing(wrong)}. Its columns are {listing((headers[k] for k in own), 12)}. "
                    "Add or rename them."
                )
            by_label = dict(zip(places[best], own, strict=True))
            found[name] = [by_label[label] for label in range(len(counts))]
        return found


NO_STEMS = Stems()


def stacked(
    name: str, columns: Sequence[pd.Series], rows: Ints, slot: Ints, **places: Ints
) -> Varying:
    """Return a stem's values at some `rows` of the table, each from the column in its `slot`."""
    values = pd.concat(columns, ignore_index=True)
    return Varying(name, values.iloc[slot * len(columns[0]) + rows], places)


def short_names(labels: pd.Index) -> list[str]:
    """Return labels such as ``rank_I`` and ``rank_II`` without the words that all begin with."""
    texts = list(map(str, labels))
    shared = max(
        (found.end() for found in re.finditer(_SEPARATOR, texts[0]) if _all_start(texts, found)),
        default=0,
    )
    return [text[shared:] for text in texts]


def _all_start(texts: list[str], found: re.Match[str]) -> bool:
    return all(text.startswith(texts[0][: found.end()]) for text in texts)
