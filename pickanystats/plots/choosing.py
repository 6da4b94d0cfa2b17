"""Reading the options that choose dimensions, objects and persons."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import suggestion
from pickanystats.tables.labels import match

#: With more objects than this, only `SOME_LABELS` of them are labelled by default.
MOST_LABELS, SOME_LABELS = 100, 20


def is_switch(value: object) -> bool:
    """Say whether an option is True or False, and not a choice of things."""
    return isinstance(value, bool | np.bool_)


def check_switch(name: str, value: object) -> None:
    """Refuse an option that is neither True nor False."""
    if not is_switch(value):
        raise ValueError(f"{name}= must be True or False, not {value!r}.")


def columns_of(dims: Any, available: int, most: int = 2) -> list[int]:
    """Return the columns that `dims` names, counting from 1; by default the first `most`."""
    if not available:
        raise ValueError(
            "A fit with dim=0 has no map. Draw kind='shares' or kind='fit', or fit dim=1 or more."
        )
    if dims is None:
        return list(range(min(available, most)))
    chosen = _listed(dims)
    known = all(isinstance(d, Integral) and 1 <= int(d) <= available for d in chosen)
    if not (known and 0 < len(set(chosen)) == len(chosen) <= most):
        wanted = "one dimension" if min(most, available) == 1 else "one or two different dimensions"
        raise ValueError(f"dims= must name {wanted} from 1 to {available}, not {dims!r}.")
    return [int(dim) - 1 for dim in chosen]


def positions(option: str, wanted: Any, known: pd.Index) -> Ints:
    """Return where one label, or each of several, stands among the `known` ones."""
    labels = _listed(wanted)
    if not labels:
        raise ValueError(f"{option}= is empty. Name at least one, or leave it out.")
    found = match(labels, known)
    if (found < 0).any():
        unknown = labels[found.argmin()]
        raise ValueError(
            f"{option}= names {str(unknown)!r}, which this fit does not have. "
            + suggestion(unknown, known)
        )
    return pd.unique(found)


def names_to_show(
    labels: Any, objects: pd.Index, coords: Floats, among: Bools | None = None
) -> dict[int, str]:
    """Return the text for each object that ``labels=`` asks for, by the object's position.

    A number of labels is spread over the objects that they are to be `among`.
    """
    if isinstance(labels, Mapping | pd.Series):
        renamed = {positions("labels", [old], objects)[0]: str(new) for old, new in labels.items()}
        return names_to_show(None, objects, coords, among) | renamed
    if labels is None:
        labels = len(objects) if len(objects) <= MOST_LABELS else SOME_LABELS
    if is_switch(labels):
        labels = len(objects) * int(labels)
    if not isinstance(labels, Integral):
        chosen = positions("labels", labels, objects)
    elif int(labels) < 0:
        raise ValueError(f"labels= must be a number of objects that is not negative, not {labels}.")
    else:
        pool = np.arange(len(objects)) if among is None else np.flatnonzero(among)
        chosen = pool[spread_out(coords[pool], int(labels))]
    return {position: str(objects[position]) for position in chosen}


def spread_out(coords: Floats, count: int) -> Ints:
    """Choose so many positions, each as far as possible from those chosen before."""
    if count >= len(coords):
        return np.arange(len(coords))
    chosen: list[int] = []
    distance = np.linalg.norm(coords - coords.mean(axis=0), axis=1)
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        to_newest = np.linalg.norm(coords - coords[chosen[-1]], axis=1)
        distance = np.minimum(distance, to_newest) if len(chosen) > 1 else to_newest
        distance[chosen] = -1
    return np.sort(np.array(chosen, dtype=np.intp))


def _listed(given: Any) -> list[Any]:
    if hasattr(given, "__array__"):
        return np.ravel(given).tolist()
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
