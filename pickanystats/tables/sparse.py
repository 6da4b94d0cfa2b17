"""Tables that are mostly blank, such as persons × pairs, kept as just their entries."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pickanystats.arrays import Floats, Ints

#: A table is sparse if no more than this share of it is filled.
SPARSE = 0.3
#: So many cells are looked at together.
_BLOCK = 250_000


@dataclass(frozen=True, eq=False)
class Entries(BackendArray):
    """The `values` that are not NaN in an array, in C order.

    Each has its `row` on the first axis, and its `column` among all the other axes together.
    """

    shape: tuple[int, ...]
    row: Ints
    column: Ints
    values: Floats

    dtype = np.dtype(float)

    @classmethod
    def of(cls, table: Floats | xr.Variable) -> "Entries":
        """Collect the entries of a table of numbers, a few rows at a time."""
        width = math.prod(table.shape[1:])
        size, parts = max(1, _BLOCK // max(width, 1)), []
        for start in range(0, max(len(table), 1), size):
            block = np.asarray(table[start : start + size], dtype=float)
            block = block.reshape(len(block), width)
            row, column = np.nonzero(~np.isnan(block))
            parts.append((start + row, column, block[row, column]))
        return cls(tuple(table.shape), *map(np.concatenate, zip(*parts, strict=True)))

    @property
    def is_sparse(self) -> bool:
        """Whether the entries take less room than the whole table."""
        return len(self.values) <= SPARSE * math.prod(self.shape)

    def where(self, kept: np.ndarray) -> "Entries":
        """Keep the marked entries."""
        return Entries(self.shape, self.row[kept], self.column[kept], self.values[kept])

    def take(self, rows: Ints) -> "Entries":
        """Keep some rows."""
        starts, ends = (self.row.searchsorted(rows, side) for side in ("left", "right"))
        counts = ends - starts
        row = np.repeat(np.arange(len(rows)), counts)
        entry = np.arange(len(row)) + (ends - counts.cumsum())[row]
        return Entries((len(rows), *self.shape[1:]), row, self.column[entry], self.values[entry])

    def dense(self) -> Floats:
        """Return the whole table."""
        table = np.full((self.shape[0], math.prod(self.shape[1:])), np.nan)
        table[self.row, self.column] = self.values
        return table.reshape(self.shape)

    def lazy(self) -> Any:
        """Return the table for an xarray Variable, which fills in only the rows that are read."""
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        rows = np.arange(self.shape[0])[key[0]]
        table = self.take(np.atleast_1d(rows)).dense()
        return table[:, *key[1:]] if rows.ndim else table[0][key[1:]]


def snapshot(data: xr.Dataset) -> xr.Dataset:
    """Return a copy that no change to `data` can reach, with sparse pairs kept as their entries."""
    copy = data.copy()
    for name in data.data_vars:
        variable = copy.variables[name]
        of_pairs = variable.dims == ("person", "pair") and variable.dtype == float
        if of_pairs and (entries := Entries.of(variable)).is_sparse:
            variable.data = entries.lazy()
        else:
            variable.load()
    return copy.copy(deep=True)
