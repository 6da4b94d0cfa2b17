"""The values in cells: how they are tidied, and when two count as the same."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError

MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null", "#null!", "."})
"""What programs write for a missing value. Among other text, these are ordinary words."""

NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""A translation of the full-width letters and digits that East Asian keyboards type."""

_ALIKE = NARROW | {ord("’"): ord("'")}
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


def number_if_plain(label: str) -> str | int:
    """Return a label such as "12" as a number, and one such as "012" as it is."""
    return int(label) if re.fullmatch(r"0|[1-9][0-9]{0,14}", label) else label


def as_decimals(values: np.ndarray) -> np.ndarray:
    """Widen float32 to the decimals that it was made from: 0.1 rather than 0.10000000149."""
    codes, numbers = pd.factorize(values.astype(np.float32, copy=False).ravel())
    decimals = numbers.astype(values.dtype).astype(str).astype(float)
    return np.append(decimals, np.nan)[codes].reshape(values.shape)


def is_narrow_float(dtype: Any) -> bool:
    """Tell whether a dtype, NumPy's or a nullable one, is a float of fewer than 64 bits."""
    return bool(dtype.kind == "f" and getattr(dtype, "itemsize", 8) < 8)


def is_long_integer(value: Any) -> bool:
    """Tell whether a value is a whole number with more digits than a float holds."""
    return isinstance(value, int) and abs(value) > 2**53


def exact_key(value: Any) -> str:
    """Return a key under which 1, 1.0 and "1" are the same."""
    value = tidy(value)
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def loose_key(value: Any) -> str:
    """Return a key that also ignores letter case, curly apostrophes and runs of spaces."""
    return " ".join(exact_key(value).translate(_ALIKE).casefold().split())


def code_key(value: Any) -> str:
    """Return a key under which 1, "1.0" and " 1" are one code, as are "Yes" and "yes"."""
    key = loose_key(value)
    whole, point, zeros = key.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not zeros.strip("0") else key


def distinct(values: Any, compact: bool = False) -> tuple[np.ndarray, list[Any]]:
    """Return each cell's code (-1 if blank) and the tidy values, in order of appearance.

    Survey columns hold few different values, so work on them is done once per value.
    `compact` codes have the smallest type that holds them, and are unfit for arithmetic.
    """
    try:
        codes, raw = _factorize(values)
    except (TypeError, NotImplementedError) as error:
        raise DataError(
            f"Column {getattr(values, 'name', '')!r} holds lists or other containers. "
            "Give each cell one number or text, or read lists of options with answers=."
        ) from error
    dtype = np.min_scalar_type(-len(raw) - 2) if compact else np.intp
    if raw.dtype.kind in "iu":
        return codes.astype(dtype), raw.tolist()
    position: dict[Any, int] = {}
    merged = [
        -1 if value is None else position.setdefault(value, len(position))
        for value in map(tidy, raw.tolist())
    ]
    if len(position) < len(merged):
        codes = np.array([*merged, -1], dtype=dtype).take(codes)
    return codes.astype(dtype), list(position)


def _factorize(values: Any) -> tuple[np.ndarray, Any]:
    if isinstance(values, pd.Series) and isinstance(values.dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        # Categories that all appear early and in order, as a file's mostly do, need no hashing.
        seen = pd.unique(codes[:1000])
        if np.array_equal(seen[seen >= 0], np.arange(len(values.dtype.categories))):
            return codes, values.dtype.categories
    if is_narrow_float(values.dtype):
        narrow = np.dtype(f"f{values.dtype.itemsize}")
        values = as_decimals(pd.Series(values).to_numpy(narrow, na_value=np.nan))
    return pd.factorize(values)


def distinct_or_printed(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Do as `distinct`, but let a column of lists, which answers another question, pass as text."""
    try:
        return distinct(column)
    except DataError:
        return distinct(column.astype(object).map(str, na_action="ignore"))


def expanded(column: pd.Series) -> pd.Series:
    """Return text that is stored as categories as ordinary text, and any other column as it is."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    text = pd.Series([*column.cat.categories, np.nan]).array
    return pd.Series(text.take(column.cat.codes.to_numpy()), column.index, name=column.name)


def missing_keys(missing: Any) -> set[str]:
    """Return the keys of the codes that `missing=` names."""
    if isinstance(missing, Mapping):
        raise DataError(
            "missing= takes the codes for all the answers, not a dict. Codes by column go in "
            "na_values=, as in na_values={'age': [99]}."
        )
    return set(map(code_key, as_list(missing)))


def as_list(values: Any) -> list[Any]:
    """Let an argument be one value, several or None."""
    if values is None:
        return []
    return list(values) if pd.api.types.is_list_like(values) else [values]
