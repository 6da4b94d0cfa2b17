"""The labels of persons and objects, and how two lists of them are matched."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.io.cells import MISSING_WORDS, NARROW, distinct, exact_key, loose_key
from pickanystats.io.notes import ReadingNotes

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.0+|\.\d*[1-9])?", re.ASCII)


def survive_as_numbers(
    typed: list[pd.Series], parsed: list[pd.Series], notes: ReadingNotes
) -> bool:
    """Tell whether labels that look like numbers lose nothing by it, as 1.10 or 1E3 would."""
    for column, values in zip(typed, parsed, strict=True):
        if column.dtype.kind != "O":
            continue
        words = [str(value).translate(NARROW) for value in distinct(column)[1]]
        texts = {word for word in words if word.lower() not in MISSING_WORDS}
        if not all(map(_PLAIN_NUMBER.fullmatch, texts)):
            return False
        numbers = set(map(float, texts))
        if not numbers.issuperset(values.dropna().unique()):  # The point in 1.234 parted thousands.
            return False
        if len(numbers) == len(texts):
            continue
        if not all(number.is_integer() for number in numbers):
            return False
        # Files that were joined end to end write one id in both ways.
        notes.warn(
            "Labels such as 1 and 1.0 were taken as the same. To keep them apart, name their "
            "column in text_columns=."
        )
    return True


def label_index(labels: Iterable[Any]) -> pd.Index:
    """Return an index of one type: numbers if all are numbers, and otherwise text."""
    labels = list(labels)
    kinds = set(map(type, labels))
    if kinds and kinds <= {int, float} and (index := pd.Index(labels)).dtype != object:
        return index
    return pd.Index([str(label) for label in labels], dtype=object)


def encode(values: Any) -> tuple[np.ndarray, pd.Index]:
    """Return each cell's position (-1 if blank) among the labels, and those labels."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "i":
        codes, numbers = pd.factorize(np.asarray(values, dtype=np.int64))
        return codes, pd.Index(numbers)
    codes, labels = distinct(values)
    index = label_index(labels)
    if index.dtype != object:
        return codes, index
    # 1 and "1" are one label, as are Unicode's two ways to write an accent or a space.
    merged = pd.factorize(index.str.normalize("NFC").str.replace("\u00a0", " "))[0]
    return np.append(merged, -1)[codes], index[np.unique(merged, return_index=True)[1]]


def match(wanted: Iterable[Any], known: Iterable[Any]) -> np.ndarray:
    """Return the position of each wanted label among the known ones, or -1.

    Case, spacing and leading zeros are overlooked only where that leaves no doubt.
    """
    wanted, known = list(wanted), list(known)
    exact = {exact_key(label): at for at, label in enumerate(known)}
    found = np.array([exact.get(exact_key(label), -1) for label in wanted], dtype=int)
    if (found < 0).any():
        wanted_keys, known_keys = (list(map(_unpadded, side)) for side in (wanted, known))
        n_wanted, n_known = Counter(wanted_keys), Counter(known_keys)
        sure = {key: at for at, key in enumerate(known_keys) if n_wanted[key] == n_known[key] == 1}
        found = np.where(found < 0, [sure.get(key, -1) for key in wanted_keys], found)
    return found


def near_twins(labels: pd.Index) -> pd.Index:
    """Return the labels that differ from another only in case, spacing or a full stop."""
    return labels[pd.Index([loose_key(x).rstrip(".") for x in labels]).duplicated(keep=False)]


def _unpadded(label: Any) -> str:
    key = loose_key(label)
    return (key.lstrip("0") or "0") if key.isdigit() else key
