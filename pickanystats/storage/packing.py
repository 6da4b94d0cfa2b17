"""Arrays and Datasets as the few number types of classic netCDF, plus a JSON description."""

import math
import operator
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError
from pickanystats.storage.values import decode, decode_labels, encode, encode_labels
from pickanystats.tables.sparse import Entries

_DTYPE = re.compile(r"[<|][biufcSUmM]\d+(\[\w+\])?")
_INT32 = np.iinfo(np.int32)
_PARTS = ("row", "column", "values")
#: A sparse table stands for no more cells than this, which would take 16 GB.
_MOST_CELLS = 2**31


class Packer:
    """Collects netCDF variables, and returns the descriptions that `Unpacker` needs."""

    def __init__(self) -> None:
        self.variables: dict[str, xr.Variable] = {}

    def dataset(self, data: xr.Dataset) -> dict[str, Any]:
        """Describe a Dataset, keeping the order of its variables."""
        variables = []
        for name, variable in data.variables.items():
            index = data.indexes.get(name)
            if index is not None and variable.dims == (name,) and variable.dtype == object:
                content = {"labels": encode_labels(index)}
            elif (entries := _sparse_entries(variable)) and name not in data.coords:
                content = self._entries(entries, f"data/{name}")
            elif isinstance(variable.dtype, np.dtype):
                content = self.array(variable.to_numpy(), f"data/{name}")
            else:
                content = {"labels": encode_labels(variable.to_index_variable().to_index())}
            entry = {"name": name, "dims": list(variable.dims), "attrs": variable.attrs}
            roles = {"coordinate": name in data.coords, "indexed": index is not None}
            variables.append({**encode(entry), **roles, "content": content})
        return {"variables": variables, "attrs": encode(data.attrs)}

    def _entries(self, entries: Entries, long_name: str) -> dict[str, Any]:
        parts = {part: self.array(getattr(entries, part), f"{long_name}/{part}") for part in _PARTS}
        return {"shape": entries.shape, "entries": parts}

    def array(self, array: np.ndarray, long_name: str) -> dict[str, Any]:
        """Describe an array, and keep its values in a variable unless they are Python objects."""
        if array.dtype.kind in "OT":
            return {"dtype": "object", "shape": array.shape, "values": encode(list(array.flat))}
        array = array.astype(array.dtype.newbyteorder("<"), copy=False)
        if not _DTYPE.fullmatch(array.dtype.str):
            raise DataError(f"{long_name} cannot be saved, because its dtype is {array.dtype}.")
        description = {"dtype": array.dtype.str, "shape": array.shape}
        # Classic netCDF takes a dimension of length 0 for its one unlimited dimension.
        if not array.size:
            return description
        stored = _as_netcdf_numbers(array)
        is_raw = stored is None
        if stored is None:
            stored = np.frombuffer(array.tobytes(), dtype=np.int8)
        name = f"array_{len(self.variables)}"
        dims = [f"{name}_axis_{axis}" for axis in range(stored.ndim)]
        attrs = {"long_name": long_name.encode("unicode_escape").decode()}
        self.variables[name] = xr.Variable(dims, stored, attrs)
        return {**description, "variable": name, "raw": is_raw}


class Unpacker:
    """Rebuilds what `Packer` described. No description makes it take more than the file holds."""

    def __init__(self, variables: dict[str, np.ndarray]) -> None:
        self._unused = dict(variables)

    def dataset(self, description: dict[str, Any]) -> xr.Dataset:
        """Rebuild a Dataset."""
        entries = [(decode(entry["name"]), entry) for entry in description["variables"]]
        variables: dict[Any, xr.Variable] = {}
        stacked = xr.Coordinates()
        for name, entry in entries:
            content = entry["content"]
            values = decode_labels(content["labels"]) if "labels" in content else None
            if isinstance(values, pd.MultiIndex):
                stacked = stacked.assign(xr.Coordinates.from_pandas_multiindex(values, name))
            else:
                variables[name] = self._variable(name, decode(entry["dims"]), content, values)
        plain = {name: variable for name, variable in variables.items() if name not in stacked}
        data = xr.Dataset(plain, stacked, decode(description["attrs"]))
        data = data.set_coords([name for name, entry in entries if entry["coordinate"]])
        for name, entry in entries:
            data.variables[name].attrs = decode(entry["attrs"])
            if entry["indexed"] != (name in data.xindexes):
                data = data.set_xindex([name]) if entry["indexed"] else data.drop_indexes([name])
        return data

    def _variable(
        self, name: object, dims: list[Any], content: dict[str, Any], labels: pd.Index | None
    ) -> xr.Variable:
        if labels is not None:
            # xarray keeps a time zone only if it is given an Index.
            as_index = dims == [name] or isinstance(labels.dtype, pd.DatetimeTZDtype)
            return xr.Variable(dims, labels if as_index else labels.array)
        if "entries" in content:
            return xr.Variable(dims, self._entries(content).lazy())
        values = self.array(content)
        # The fast path keeps xarray from guessing a new type for Python objects.
        return xr.Variable(dims, values, fastpath=values.dtype == object)

    def _entries(self, description: dict[str, Any]) -> Entries:
        row, column, values = (self.array(description["entries"][part]) for part in _PARTS)
        shape = tuple(map(operator.index, description["shape"]))
        cells = np.ravel_multi_index((row, column), (shape[0], math.prod(shape[1:])))
        if not (row.shape == column.shape == (len(values),) and (np.diff(cells) > 0).all()):
            raise ValueError("the entries of a sparse table are not in order")
        if math.prod(shape) > _MOST_CELLS:
            raise ValueError(f"a sparse table is past the limit of {_MOST_CELLS:,} cells")
        return Entries(
            shape, row.astype(np.intp), column.astype(np.intp), values.astype(float).ravel()
        )

    def array(self, description: dict[str, Any]) -> np.ndarray:
        """Rebuild an array."""
        dtype, shape = description["dtype"], description["shape"]
        if dtype == "object":
            items = decode(description["values"])
            return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)
        if not _DTYPE.fullmatch(dtype):
            raise ValueError(f"unknown dtype {dtype!r}")
        if math.prod(map(float, shape)) == 0:
            return np.empty(shape, dtype)
        stored = self._unused.pop(description["variable"])
        if description["raw"]:
            return stored.view(dtype).reshape(shape).copy()
        if np.dtype(dtype).kind not in "biuf":
            raise ValueError(f"numbers cannot have the dtype {dtype!r}")
        return stored.astype(dtype).reshape(shape)


def _sparse_entries(variable: xr.Variable) -> Entries | None:
    """Return the entries of a table of floats, if it is mostly blank."""
    if variable.ndim < 2 or variable.dtype != float or not 0 < variable.size <= _MOST_CELLS:
        return None
    entries = Entries.of(variable)
    return entries if entries.is_sparse else None


def _as_netcdf_numbers(array: np.ndarray) -> np.ndarray | None:
    """Return the same numbers in a type that netCDF has, or None if there is no such type."""
    array = np.atleast_1d(array)
    if array.dtype in (np.float32, np.float64):
        return array
    if array.dtype.kind == "b":
        return array.astype(np.int8)
    if array.dtype.kind in "iu" and _INT32.min <= array.min() and array.max() <= _INT32.max:
        return array.astype(np.int32)
    return None
