"""Make a DataFrame of any table in memory."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError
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
        return _foreign_frame(table, problem)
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


def _foreign_frame(table: Any, problem: str) -> pd.DataFrame:
    """Copy a frame of polars, Arrow or the like, column by column, which needs no pyarrow."""
    import narwhals.stable.v1 as narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise DataError(problem)
    if isinstance(native := frame.to_native(), pd.DataFrame):
        return native
    record_size(*frame.shape, "rows by {} columns")
    columns = {name: frame.get_column(name) for name in frame.columns}
    return pd.DataFrame(
        {
            name: column.to_numpy() if _is_plain(column) else pd.Series(column.to_list())
            for name, column in columns.items()
        }
    )


def _is_plain(column: Any) -> bool:
    return bool(column.dtype.is_numeric()) and not column.null_count()
