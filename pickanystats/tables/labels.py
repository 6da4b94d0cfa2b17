"""The labels of persons and objects, and how two lists of them are matched."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.io.cells import distinct, exact_key, loose_key


def label_index(labels: Iterable[Any]) -> pd.Index:
    """Return an index of one type: numbers if all are numbers, and otherwise text."""
    labels = list(labels)
    kinds = set(map(type, labels))
    if kinds and kinds <= {int, float} and (index := pd.Index(labels)).dtype != object:
        return index
    return pd.Index([str(label) for label in labels], dtype=object)


def encode(values: Any) -> tuple[np.ndarray, pd.Index]:
    """Return each cell's position (-1 if blank) among the labels, and those labels."""
    codes, labels = distinct(values)
    index = label_index(labels)
    if index.dtype != object:
        return codes, index
    # 1 and "1" are one label, as are the two ways in which Unicode writes an accent.
    merged = pd.factorize(index.str.normalize("NFC"))[0]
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


def _unpadded(label: Any) -> str:
    key = loose_key(label)
    return (key.lstrip("0") or "0") if key.isdigit() else key
