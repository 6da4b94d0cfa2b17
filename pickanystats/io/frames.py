"""Make a DataFrame of any table in memory."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError
from pickanystats.io.cells import is_long_integer
from pickanystats.io.limits import check_cells, record_size
from pickanystats.io.notes import ReadingNotes


def as_frame(table: Any, unstored: float, notes: ReadingNotes) -> pd.DataFrame:
    """Return the table itself, or a copy. `unstored` fills the gaps of a sparse matrix."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series) or (isinstance(table, np.ndarray) and table.dtype.names):
        return pd.DataFrame(table)
    if isinstance(table, xr.DataArray) and table.ndim == 2:
        return pd.DataFrame(table.transpose("person", ..., missing_dims="ignore").to_pandas())
    # Whoever holds a sparse matrix has imported its module already.
    sparse = sys.modules.get("scipy.sparse")
    if sparse is not None and sparse.issparse(table) and table.ndim == 2:
        return _dense(table, unstored, notes)
    problem = (
        "A table must be a data frame, a two-dimensional array, a path or an open file; "
        f"this {type(table).__name__} is none of them."
    )
    if not isinstance(table, np.ndarray | list | tuple | Mapping):
        if (frame := foreign_frame(table)) is None:
            raise DataError(problem)
        return frame
    if getattr(table, "ndim", 2) != 2:
        raise DataError(problem)
    if isinstance(table, np.ndarray):
        record_size(len(table), table.shape[1], "rows by {} columns")
    try:
        return pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise DataError(problem) from error


def _dense(matrix: Any, unstored: float, notes: ReadingNotes) -> pd.DataFrame:
    rows, columns = matrix.shape
    check_cells(rows, columns, "rows by {} columns", "Pass a part of the matrix.")
    stored = matrix.tocoo(copy=True)
    stored.sum_duplicates()
    values = np.full(matrix.shape, unstored, dtype=np.result_type(stored.dtype, unstored))
    values[stored.row, stored.col] = stored.data
    if np.isnan(unstored) and (gaps := values.size - stored.nnz):
        notes.warn(
            f"The {gaps:,} cells that the sparse matrix does not store were read as missing. "
            "If they are zeros, pass matrix.toarray()."
        )
    return pd.DataFrame(values, copy=False)


def foreign_frame(table: Any) -> pd.DataFrame | None:
    """Copy a frame of polars, Arrow or the like. Return None if `table` is no such frame."""
    # Whoever holds an Arrow table has imported its module already.
    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(table, arrow.Table | arrow.RecordBatch):
        record_size(table.num_rows, table.num_columns, "rows by {} columns")
        return from_arrow(table)
    import narwhals.stable.v1 as narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    if isinstance(native := frame.to_native(), pd.DataFrame):
        return native
    record_size(*frame.shape, "rows by {} columns")

    # Going column by column needs no pyarrow.
    def converted(column: Any) -> Any:
        if column.dtype.is_float() or (column.dtype.is_numeric() and not column.null_count()):
            return column.to_numpy()
        if column.dtype == narwhals.Enum:
            levels = column.to_native().dtype.categories
            return pd.Categorical(column.to_list(), list(levels), ordered=True)
        return _exact(column.to_list())

    return pd.DataFrame({name: converted(frame.get_column(name)) for name in frame.columns})


def from_arrow(table: Any) -> pd.DataFrame:
    """Convert an Arrow table, with the index and the categories that pandas stored in it."""
    frame = table.to_pandas(use_threads=False, integer_object_nulls=True)
    stored = (table.schema.pandas_metadata or {}).get("columns", [])
    # Parquet keeps the categories of text only. Numbers come back as plain numbers.
    factors = {own["name"] for own in stored if own["pandas_type"] == "categorical"}
    for at, name in enumerate(frame.columns):
        column = frame.iloc[:, at]
        if column.dtype == object and pd.api.types.infer_dtype(column) == "integer":
            frame.isetitem(at, _exact(column.tolist()).array)
        if name in factors:
            frame.isetitem(at, frame.iloc[:, at].astype("category"))
    return frame


def _exact(values: list[Any]) -> pd.Series:
    """Make a column of values and nulls, in which long ids do not become floats and merge."""
    return pd.Series(values, dtype=object if any(map(is_long_integer, values)) else None)
