"""Labels and cell values: how they are tidied, and when two count as the same."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError

MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null", "#null!", "."})
"""What programs write for a missing value. Among other text, these are ordinary words."""

NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""A translation of the full-width letters and digits that East Asian keyboards type."""

_INVISIBLE = "\ufeff\u200b\u200e\u200f"


def tidy(value: Any) -> Any:
    """Trim text, make a whole float an int, and give None for anything blank."""
    if isinstance(value, str):
        return str(value).strip().strip(_INVISIBLE).strip() or None
    if pd.isna(value) is True:
        return None
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return value


def exact_key(value: Any) -> str:
    """Return a key under which 1, 1.0 and "1" are the same."""
    value = tidy(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def loose_key(value: Any) -> str:
    """Return a key that also ignores letter case and runs of spaces."""
    return " ".join(exact_key(value).translate(NARROW).casefold().split())


def code_key(value: Any) -> str:
    """Return a key under which 1, "1.0" and " 1" are one code, as are "Yes" and "yes"."""
    key = loose_key(value)
    whole, point, zeros = key.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not zeros.strip("0") else key


def distinct(values: Any) -> tuple[np.ndarray, list[Any]]:
    """Return each cell's code (-1 if blank) and the tidy values, in order of appearance.

    Survey columns hold few different values, so work on them is done once per value.
    """
    try:
        codes, raw = pd.factorize(values)
    except TypeError as error:
        raise DataError(
            f"Column {getattr(values, 'name', '')!r} holds lists or other containers. "
            "Give each cell one number or text."
        ) from error
    if raw.dtype.kind in "iu":
        return codes, raw.tolist()
    position: dict[Any, int] = {}
    merged = [
        -1 if value is None else position.setdefault(value, len(position))
        for value in map(tidy, raw.tolist())
    ]
    return np.array([*merged, -1])[codes], list(position)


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


def as_list(values: Any) -> list[Any]:
    """Let an argument be one value, several or None."""
    if values is None:
        return []
    return list(values) if pd.api.types.is_list_like(values) else [values]
