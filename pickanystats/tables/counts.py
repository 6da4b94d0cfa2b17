"""Turn counts of wins, in columns or in a square table, into single comparisons."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pickanystats.errors import DataError
from pickanystats.io import limits
from pickanystats.io.cells import MISSING_WORDS, code_key
from pickanystats.tables.labels import encode, label_index, match
from pickanystats.tables.source import Source

_OUTCOMES = (1.0, 0.0, 0.5)
_NO_COUNT = MISSING_WORDS | {"-", "--", "–", "—", "x", "*"}


@dataclass(frozen=True)
class Comparisons:
    """Single judgments of pairs, and the rows of the table that they came from."""

    objects: pd.Index
    members: np.ndarray
    """The positions among `objects` of each judgment's first and second object."""
    outcomes: np.ndarray
    rows: np.ndarray


def counted_comparisons(
    source: Source, columns: list[int], members: np.ndarray, objects: pd.Index
) -> Comparisons:
    """Read columns that count the first object's wins, the second's, and perhaps the ties."""
    counts = np.column_stack([_counts(source, at) for at in columns])
    blank = np.isnan(counts[:, :2])
    if (lopsided := blank[:, 0] != blank[:, 1]).any():
        row = int(lopsided.argmax())
        raise DataError(
            f"Column {source.names[columns[blank[row].argmax()]]!r} has no count in "
            f"{source.row_name(row)}. Write 0 if there were no wins, or remove the row."
        )
    if blank.any():
        source.notes.append(f"{blank[:, 0].sum()} rows have no counts of wins.")
    return _one_by_one(np.nan_to_num(counts), members, objects)


def square_comparisons(source: Source) -> Comparisons | None:
    """Read a table with the same labels on both sides as wins. Other tables give None."""
    start = len(source.names) - len(source.frame)
    if start not in (0, 1) or len(source.frame) < 2:
        return None
    codes, objects = source.labels(0) if start else encode(source.frame.index)
    columns = match(objects, label_index(source.names[start:]))
    if not np.array_equal(codes.ravel(), np.arange(len(codes))) or (columns < 0).any():
        return None
    wins = np.column_stack([_counts(source, start + at) for at in columns])
    if (alone := np.diag(wins) > 0).any():
        raise DataError(
            f"'{objects[alone.argmax()]}' has wins over itself. The diagonal of a square table "
            "must be 0 or blank."
        )
    one, other = np.triu_indices(len(objects), 1)
    counts = np.column_stack([wins[one, other], wins[other, one]])
    if np.isnan(counts).all(axis=0).any():
        raise DataError(
            "One triangle of the square table is blank, so it gives the wins of only one object "
            "of each pair. Fill in the other's wins, with 0 for none."
        )
    side = source.names[0] if start else source.frame.index.name
    rows_lose = code_key(side) == "loser" or code_key(source.frame.columns.name) == "winner"
    winner, loser = ("column", "row") if rows_lose else ("row", "column")
    source.notes.append(
        f"The square table was read as the wins of each {winner} over each {loser}, with a blank "
        "as 0. Transpose it if it counts the other way."
    )
    counts = np.nan_to_num(counts[:, ::-1] if rows_lose else counts)
    return _one_by_one(counts, np.column_stack([one, other]), objects)


def _counts(source: Source, at: int) -> np.ndarray:
    column = source.cells(at)
    counts = column.translate(_count)
    if (wrong := np.isinf(counts)).any():
        row = int(wrong.argmax())
        raise DataError(
            f"Column {source.names[at]!r} holds {column.typed(row)!r} in "
            f"{source.row_name(row)}, but a count must be a whole number, 0 or more. Give shares "
            "as counts, and ties in a column of their own, with wins= and ties=."
        )
    return counts


def _count(value: Any) -> float:
    """Return a cell's count: NaN if it is left open, and infinity if it is no count."""
    key = code_key(value)
    if key in _NO_COUNT:
        return np.nan
    return float(key) if key.isdecimal() else np.inf


def _one_by_one(counts: np.ndarray, members: np.ndarray, objects: pd.Index) -> Comparisons:
    if not counts.any():
        raise DataError("The table counts no comparisons at all. Check the columns of counts.")
    if counts.sum() > limits.MAX_CELLS:
        raise DataError(
            f"The table counts {counts.sum():,.0f} comparisons; the limit is "
            f"{limits.MAX_CELLS:,}. Check the columns of counts."
        )
    cells = np.repeat(np.arange(counts.size), counts.ravel().astype(np.int64))
    rows, kinds = np.divmod(cells, counts.shape[1])
    return Comparisons(objects, members[rows], np.array(_OUTCOMES)[kinds], rows)
