"""Labels, attributes and records as strict JSON that keeps their types.

What JSON lacks is written as ``{"$type": name, "value": ...}``. Decoding picks from a fixed table
of types and dtypes, so a file cannot name anything to import or to call.
"""

import datetime as dt
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pickanystats.errors import DataError

_TAG = "$type"
_PLAIN_DTYPE = re.compile(
    r"object|bool|boolean|str|string|(u?int|U?Int)(8|16|32|64)|[fF]loat(16|32|64)"
    r"|(datetime|timedelta)64\[(s|ms|us|ns)\]|period\[[\w-]+\]"
)


def encode(value: Any) -> Any:
    """Return a value in a form that strict JSON can hold.

    NumPy's numbers and strings become Python's.

    Examples
    --------
    >>> encode([1, (2.5, None)])
    [1, {'$type': 'tuple', 'value': [2.5, None]}]
    """
    if isinstance(value, np.generic) and value.dtype.kind in "biufUS":
        value = float(value) if isinstance(value, np.floating) else value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) and key != _TAG for key in value):
        return {key: encode(item) for key, item in value.items()}
    for name, (kind, take_apart, _) in _TYPES.items():
        if isinstance(value, kind):
            return {_TAG: name, "value": encode(take_apart(value))}
    raise DataError(
        f"{value!r} cannot be saved, because it is a {type(value).__name__}. "
        "Turn it into text, a number or a date."
    )


def decode(encoded: Any) -> Any:
    """Undo `encode`.

    Examples
    --------
    >>> decode(encode({1: float("inf")}))
    {1: inf}
    """
    if isinstance(encoded, list):
        return [decode(item) for item in encoded]
    if not isinstance(encoded, dict):
        return encoded
    if _TAG not in encoded:
        return {key: decode(item) for key, item in encoded.items()}
    _, _, put_together = _TYPES[encoded[_TAG]]
    return put_together(decode(encoded["value"]))


def encode_labels(index: Any) -> dict[str, Any]:
    """Return labels as strict JSON, with their name, their dtype and each one's type.

    Parameters
    ----------
    index : pandas.Index or sequence

    Examples
    --------
    >>> encode_labels(pd.Index([7, "Up"], name="object"))
    {'name': 'object', 'dtype': 'object', 'values': [7, 'Up']}
    """
    if not isinstance(index, pd.Index):
        index = pd.Index(index, tupleize_cols=False)
    if isinstance(index, pd.MultiIndex):
        levels = [encode_labels(index.get_level_values(level)) for level in range(index.nlevels)]
        return {"dtype": "multi", "levels": levels}
    dtype, name = index.dtype, encode(index.name)
    if isinstance(dtype, pd.CategoricalDtype):
        content = {"categories": encode_labels(dtype.categories), "ordered": bool(dtype.ordered)}
        return {"name": name, "dtype": "category", **content, "codes": index.codes.tolist()}
    if isinstance(dtype, pd.DatetimeTZDtype):
        utc = encode_labels(index.tz_convert(None))
        return {"name": name, "dtype": "zoned", "utc": utc, "zone": encode(dtype.tz)}
    if isinstance(dtype, pd.IntervalDtype):
        ends = {"left": encode_labels(index.left), "right": encode_labels(index.right)}
        return {"name": name, "dtype": "interval", **ends, "closed": index.closed}
    dtype_name = str(dtype) if _PLAIN_DTYPE.fullmatch(str(dtype)) else "object"
    return {"name": name, "dtype": dtype_name, "values": encode(index.tolist())}


def decode_labels(encoded: dict[str, Any]) -> pd.Index:
    """Undo `encode_labels`.

    Examples
    --------
    >>> decode_labels(encode_labels([("a", 1), "b"]))
    Index([('a', 1), 'b'], dtype='object')
    """
    dtype = encoded["dtype"]
    if dtype == "multi":
        return pd.MultiIndex.from_arrays([decode_labels(level) for level in encoded["levels"]])
    if dtype == "category":
        categories = decode_labels(encoded["categories"])
        values = pd.Categorical.from_codes(encoded["codes"], categories, encoded["ordered"])
    elif dtype == "zoned":
        values = decode_labels(encoded["utc"]).tz_localize("UTC")
        zone = _zone(decode(encoded["zone"]))
        # By its checked name, pandas takes the zone from the library that it uses itself.
        values = values.tz_convert(getattr(zone, "key", zone))
    elif dtype == "interval":
        ends = decode_labels(encoded["left"]), decode_labels(encoded["right"])
        values = pd.IntervalIndex.from_arrays(*ends, closed=encoded["closed"])
    else:
        dtype = _plain_dtype(dtype)
        # pandas 2 has no "str" dtype, and would turn a missing label into the text "nan".
        if dtype == "str" and not isinstance(pd.api.types.pandas_dtype(dtype), pd.StringDtype):
            dtype = "object"
        values = pd.Index(_objects(decode(encoded["values"])), dtype=dtype, tupleize_cols=False)
    index = pd.Index(values, dtype=values.dtype, tupleize_cols=False)
    index.name = decode(encoded["name"])
    return index


def _plain_dtype(name: str) -> str:
    if not _PLAIN_DTYPE.fullmatch(name):
        raise DataError(f"The saved labels have the unknown dtype {name!r}.")
    return name


def _objects(items: list[Any]) -> np.ndarray:
    """Return one element for each item, even if the items are tuples of one length."""
    return np.fromiter(items, dtype=object, count=len(items))


def _zone(zone: object) -> dt.tzinfo | None:
    """Refuse a zone given as text, which pandas could take for a file's path."""
    if zone is not None and not isinstance(zone, dt.tzinfo):
        raise DataError(f"The saved labels have the unknown time zone {zone!r}.")
    return zone


def _zone_parts(zone: dt.tzinfo) -> str | float:
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    offset = zone.utcoffset(None)
    if name:
        return name
    if offset is None:
        raise DataError(f"The time zone {zone!r} cannot be saved. Convert the dates to UTC.")
    return offset.total_seconds()


def _zone_from(parts: str | float) -> dt.tzinfo:
    return ZoneInfo(parts) if isinstance(parts, str) else dt.timezone(dt.timedelta(seconds=parts))


def _timestamp_from(parts: list[Any]) -> pd.Timestamp:
    instant, zone = parts
    stamp = pd.Timestamp(instant)
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(_zone(zone))


def _ticks(value: Any) -> list[Any]:
    return [int(value.astype("int64")), np.datetime_data(value.dtype)[0]]


def _array_parts(array: np.ndarray) -> list[Any]:
    dtype = str(array.dtype) if array.dtype.kind in "biuf" else "object"
    return [list(array.flat), dtype, list(array.shape)]


def _array_from(parts: list[Any]) -> np.ndarray:
    items, dtype, shape = parts
    if np.dtype(_plain_dtype(dtype)).kind not in "biufO":
        raise DataError(f"A saved array has the unknown dtype {dtype!r}.")
    return _objects(items).astype(dtype).reshape(shape)


# Each type, how to take it apart and how to put it together. A subclass precedes its base.
_TYPES: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "tuple": (tuple, list, tuple),
    "dict": (dict, lambda mapping: [list(pair) for pair in mapping.items()], dict),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "NA": (type(pd.NA), lambda _: None, lambda _: pd.NA),
    "NaT": (type(pd.NaT), lambda _: None, lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, lambda stamp: [stamp.asm8, stamp.tz], _timestamp_from),
    "datetime": (
        dt.datetime,
        lambda moment: [moment.isoformat(), moment.fold],
        lambda parts: dt.datetime.fromisoformat(parts[0]).replace(fold=parts[1]),
    ),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "zone": (dt.tzinfo, _zone_parts, _zone_from),
    "duration": (pd.Timedelta, lambda span: span.asm8, pd.Timedelta),
    "timedelta": (
        dt.timedelta,
        lambda span: [span.days, span.seconds, span.microseconds],
        lambda parts: dt.timedelta(*parts),
    ),
    "datetime64": (np.datetime64, _ticks, lambda parts: np.datetime64(*parts)),
    "timedelta64": (np.timedelta64, _ticks, lambda parts: np.timedelta64(*parts)),
    "period": (
        pd.Period,
        lambda period: [period.ordinal, period.freqstr],
        lambda parts: pd.Period(ordinal=parts[0], freq=parts[1]),
    ),
    "interval": (
        pd.Interval,
        lambda interval: [interval.left, interval.right, interval.closed],
        lambda parts: pd.Interval(*parts),
    ),
    "array": (np.ndarray, _array_parts, _array_from),
}
