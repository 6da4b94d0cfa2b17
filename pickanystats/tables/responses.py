"""From any Dataset, ours or hand-built, to the checked arrays that a model needs."""

import math
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.errors import DataError, DataWarning, FormulaError, listing, suggestion, warn
from pickanystats.io.cells import as_decimals, is_narrow_float
from pickanystats.tables.categories import as_column
from pickanystats.tables.labels import match
from pickanystats.tables.sparse import Entries

Kind = Literal["picks", "pairs", "ratings", "rankings", "best_worst"]
#: The dimensions that picks may have beside person and object.
THIRD_WAYS = ("attribute", "occasion")


class _Table:
    """A field that is given a table or its `Entries`, and always reads as the table."""

    def __get__(self, response: "ResponseTable | None", owner: type) -> np.ndarray:
        if response is None:
            raise AttributeError("The field has no default.")
        stored = vars(response)["stored"]
        return stored.dense() if isinstance(stored, Entries) else stored

    def __set__(self, response: "ResponseTable", values: np.ndarray | Entries) -> None:
        vars(response)["stored"] = values


class Item(tuple[object, object]):
    """What one of three-way picks is about: an object, and an attribute or an occasion."""

    def __str__(self) -> str:
        return f"{self[0]} / {self[1]}"


@dataclass(frozen=True)
class ResponseTable:
    """The answers of a Dataset, checked.

    Attributes
    ----------
    name : str
        The variable that holds them.
    kind : {"picks", "pairs", "ratings", "rankings", "best_worst"}
        Ranks are ratings, unless they were asked for as ``ranking``.
    values : ndarray
        Floats, person × object, person × pair, or person × the objects of task after task.
        NaN is missing. A copy. Sparse pairs are kept as their `entries`, and the whole table is
        built at each reading.
    persons, objects : Index
        Unique labels.
    first, second : ndarray or None
        Each pair's positions in `objects`. Both are -1 for a pair that was left out,
        whose values are NaN.
    best : {"high", "low"}
        The preferred end of the scale.
    ranks : bool
        Whether the ratings are ranks.
    unranked : {"missing", "last"} or None
        What the user said that a blank rank means.
    ordered : bool
        Whether the first object of each pair was shown first.
    ways : dict of Index
        For three-way picks, the labels of the objects and of the attributes or occasions.
        `objects` then lists the items that were answered: every pair of the two, object by object.
    """

    name: str
    kind: Kind
    values: _Table = _Table()
    persons: pd.Index  # type: ignore[misc]  # mypy takes the descriptor above for a default.
    objects: pd.Index  # type: ignore[misc]
    first: np.ndarray | None = None
    second: np.ndarray | None = None
    best: Literal["high", "low"] = "high"
    ranks: bool = False
    unranked: str | None = None
    ordered: bool = False
    ways: dict[str, pd.Index] = field(default_factory=dict)

    @property
    def entries(self) -> Entries:
        """The values that are not missing."""
        stored = vars(self)["stored"]
        return stored if isinstance(stored, Entries) else Entries.of(stored)

    @property
    def answered(self) -> np.ndarray:
        """Whether each person has any value."""
        stored = vars(self)["stored"]
        if isinstance(stored, Entries):
            return np.bincount(stored.row, minlength=len(self.persons)) > 0
        return ~np.isnan(stored).all(axis=1)

    def take(self, persons: np.ndarray) -> "ResponseTable":
        """Keep the persons at some positions."""
        stored = vars(self)["stored"]
        values = stored.take(persons) if isinstance(stored, Entries) else stored[persons]
        return replace(self, values=values, persons=self.persons[persons])

    @property
    def third_way(self) -> str | None:
        """The name of the third dimension of three-way picks."""
        return next((way for way in self.ways if way != "object"), None)

    @property
    def by_way(self) -> np.ndarray:
        """Three-way picks as person × object × attribute or occasion."""
        return self.values.reshape(len(self.values), *map(len, self.ways.values()))

    @property
    def object_of_item(self) -> pd.Index:
        """The label of the object that each of `objects` concerns."""
        if self.third_way is None:
            return self.objects
        return self.ways["object"].repeat(len(self.ways[self.third_way]))

    @property
    def by_task(self) -> np.ndarray:
        """The values as person × task × object."""
        return self.values.reshape(len(self.values), -1, len(self.objects))

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of each pair's first and second object."""
        assert self.first is not None and self.second is not None
        return self.first, self.second

    def among(self, objects: pd.Index, position: np.ndarray) -> "ResponseTable":
        """Return the same answers about `objects`, in which the present ones are at `position`."""
        if self.first is not None:
            first, second = (np.where(end < 0, -1, position[end]) for end in self.pairs)
            return replace(self, objects=objects, first=first, second=second)
        old = self.values.reshape(len(self.values), -1, len(position))
        values = np.full((*old.shape[:2], len(objects)), np.nan)
        values[..., position] = old
        return replace(self, objects=objects, values=values.reshape(len(old), -1))


def read_response(data: xr.Dataset, name: str, three_way: bool = False) -> ResponseTable:
    """Check the variable `name` of a Dataset, and return it as arrays.

    A `pair` dimension means pairs, and a `task` dimension best–worst tasks. Otherwise `choice`
    holds picks, `rating` holds ratings, and a variable of another name holds picks if it is all
    0 and 1. Unless a variable has that name, `ranking` stands for the ranks in `rating`.
    Three-way picks are refused, unless the caller says that it takes them.
    """
    _require_dataset(data)
    if name == "ranking" and name not in data.variables and "rating" in data.variables:
        return _as_rankings(read_response(data, "rating"))
    variable = _variable(data, name)
    across = str(variable.dims[1])
    persons = _labels(data, "person")
    first = second = None
    ways = _ways(data, variable, three_way)
    if ways:
        objects = pd.Index(
            list(map(Item, product(*ways.values()))), name="object", tupleize_cols=False
        )
    elif across == "pair":
        objects, first, second = _pairs(data)
    else:
        objects = _labels(data, "object")
    values = _floats(variable) if first is None else _of_pairs(variable, first >= 0)
    best, ranks = variable.attrs.get("best", "high"), bool(variable.attrs.get("ranks", False))
    if best not in ("high", "low"):
        raise DataError(f"{name!r} has attrs['best'] = {best!r}. Set it to 'high' or 'low'.")
    kind = "pairs" if first is not None or isinstance(values, Entries) else _kind(variable, values)
    stated = variable.attrs.get("unranked"), bool(variable.attrs.get("ordered", False))
    response = ResponseTable(
        name, kind, values, persons, objects, first, second, best, ranks, *stated, ways
    )
    if not response.answered.any():
        raise DataError(f"{name!r} holds no answers at all. Check the table and any selection.")
    if kind == "best_worst":
        _check_tasks(response, variable.get_index("task"))
    else:
        _check_values(response)
    return response


def _ways(data: xr.Dataset, variable: xr.DataArray, wanted: bool) -> dict[str, pd.Index]:
    """Return the labels of three-way picks, or nothing for any other answers."""
    third = str(variable.dims[-1])
    if third not in THIRD_WAYS:
        return {}
    ways = {dim: _labels(data, dim) for dim in ("object", third)}
    if not wanted:
        raise DataError(
            f"{variable.name!r} holds three-way picks, by person, object and {third}, and this "
            f"takes one answer for each person and object. Select one {third} first, as in "
            f"data.sel({third}={ways[third].tolist()[0]!r})."
        )
    return ways


def _as_rankings(ratings: ResponseTable) -> ResponseTable:
    if not (ratings.kind == "ratings" and ratings.ranks and ratings.best == "low"):
        raise FormulaError(
            "'ranking ~' is for ranks, and these data hold ratings. Write 'rating ~', or read "
            "ranks with pa.rankings."
        )
    return replace(ratings, kind="rankings")


def response_name(data: xr.Dataset) -> str:
    """Return the name of the variable that holds the answers, where no formula gives it."""
    _require_dataset(data)
    names = _answer_variables(data)
    usual = [name for name in ("choice", "rating") if name in names]
    if not names:
        raise DataError(
            "The Dataset has no variable on person × object or person × pair. "
            "Build it with pa.pick_any, pa.paired, pa.ratings, pa.rankings or pa.best_worst."
        )
    if not usual and len(names) > 1:
        raise DataError(f"The answers could be any of {listing(names)}. Name one with response=.")
    return (usual or names)[0]


def covariate_table(data: xr.Dataset, dim: Literal["person", "object"]) -> pd.DataFrame:
    """Return a copy of the variables and coordinates that lie on `dim` alone, by label."""
    _require_dataset(data)
    index = _pairs(data)[0] if dim == "object" and dim not in data.dims else _labels(data, dim)
    columns = {
        name: as_column(variable)
        for name, variable in data.variables.items()
        if variable.dims == (dim,) and name != dim
    }
    return pd.DataFrame(columns, index=index, copy=True)


def _require_dataset(data: object) -> None:
    if not isinstance(data, xr.Dataset):
        raise DataError(
            f"The data must be an xarray Dataset, not a {type(data).__name__}. Make one with "
            "pa.pick_any(table), pa.paired(table), pa.ratings(table) or pa.rankings(table)."
        )


def _answer_variables(data: xr.Dataset) -> list[str]:
    shapes = [{"person", "object"}, {"person", "pair"}]
    shapes += [{"person", "object", third} for third in ("task", *THIRD_WAYS)]
    return [str(name) for name, variable in data.data_vars.items() if set(variable.dims) in shapes]


def _variable(data: xr.Dataset, name: str) -> xr.DataArray:
    names = _answer_variables(data)
    if name not in data.variables:
        hint = suggestion(name, names or data.data_vars)
        raise FormulaError(f"The response {name!r} is not in the data. {hint}")
    if name not in names:
        raise DataError(
            f"The response {name!r} has the dimensions {data[name].dims}, but needs "
            "('person', 'object'), ('person', 'pair') or ('person', 'task', 'object'); picks may "
            "add 'attribute' or 'occasion'. Rename them with .rename(); to select one label and "
            "keep its dimension, put it in a list."
        )
    return in_order(data[name])


def in_order(variable: xr.DataArray) -> xr.DataArray:
    """Return a response with its dimensions in the order of `ResponseTable.values`."""
    return variable.transpose("person", ..., "object", *THIRD_WAYS, missing_dims="ignore")


def _labels(data: xr.Dataset, dim: str) -> pd.Index:
    if dim not in data.dims:
        raise DataError(f"The Dataset has no {dim!r} dimension. Rename one with .rename().")
    labels = data.get_index(dim).to_flat_index().rename(dim)
    if labels.hasnans:
        at = labels.isna().argmax()
        raise DataError(f"The {dim} at position {at} has no label. Give it one, or drop it.")
    if not labels.is_unique:
        raise DataError(
            f"The {dim} labels {listing(labels[labels.duplicated()].unique())} occur more than "
            f"once. Relabel them, or use data.drop_duplicates({dim!r})."
        )
    return labels


def _floats(variable: xr.DataArray) -> np.ndarray:
    raw = variable.to_numpy()
    if is_narrow_float(raw.dtype):
        raw = as_decimals(raw)
    if raw.dtype.kind in "biuf":
        return np.array(raw, dtype=float, order="C").reshape(len(raw), math.prod(raw.shape[1:]))
    cells = raw.astype(object).ravel()
    numbers = pd.to_numeric(pd.Series(cells).where(pd.notna(cells), np.nan), errors="coerce")
    unread = numbers.isna().to_numpy() & pd.notna(cells)
    if unread.any():
        row, *_, column = np.unravel_index(unread.argmax(), raw.shape)
        across = variable.dims[-1]
        raise DataError(
            f"{variable.name!r} holds {cells[unread][0]!r} for person "
            f"'{variable.get_index('person')[row]}', {across} "
            f"'{variable.get_index(across)[column]}', but must hold numbers. "
            "pa.pick_any and pa.ratings read answers given as text."
        )
    return np.array(numbers, dtype=float).reshape(len(raw), math.prod(raw.shape[1:]))


def _of_pairs(variable: xr.DataArray, kept: np.ndarray) -> np.ndarray | Entries:
    """Return the answers about the `kept` pairs, without a copy of the table if it is sparse."""
    entries = Entries.of(variable.variable if variable.dtype == float else _floats(variable))
    entries = entries.where(kept[entries.column])
    return entries if entries.is_sparse else entries.dense()


def _pairs(data: xr.Dataset) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """Return the objects, and the positions among them of each pair's two members."""
    for side in ("first", "second"):
        if side not in data.variables or data[side].dims != ("pair",):
            raise DataError(
                f"Pairs need a coordinate {side!r} on 'pair' that names an object. "
                "Add it, or build the Dataset with pa.paired."
            )
    members = np.column_stack(
        [data[side].to_numpy().astype(object) for side in ("first", "second")]
    )
    codes, named = pd.factorize(members.ravel())
    if (codes < 0).any():
        raise DataError(f"The pair at position {codes.argmin() // 2} lacks an object. Name both.")
    if "object" in data.dims:
        objects = _labels(data, "object")
    else:
        objects = pd.Index(named.tolist(), name="object")
    found = match(named, objects)
    positions = found[codes].reshape(-1, 2)
    absent = (positions < 0).any(axis=1)
    alone = ~absent & (positions[:, 0] == positions[:, 1])
    if alone.any():
        raise DataError(
            f"The pair at position {alone.argmax()} compares '{members[alone][0, 0]}' with "
            "itself. Correct it, or drop that pair."
        )
    if absent.any():
        warn(
            f"{absent.sum()} pairs were left out, because they name {listing(named[found < 0])}, "
            "which the 'object' coordinate lacks. To keep them, keep those objects.",
            DataWarning,
        )
    positions[absent] = -1
    return objects, positions[:, 0].copy(), positions[:, 1].copy()


def _kind(variable: xr.DataArray, values: np.ndarray) -> Kind:
    if "task" in variable.dims:
        return "best_worst"
    if variable.name == "choice" or variable.dims[-1] in THIRD_WAYS:
        return "picks"
    if variable.name == "rating" or "best" in variable.attrs:
        return "ratings"
    return "picks" if np.isin(values[~np.isnan(values)], (0, 1)).all() else "ratings"


def _check_tasks(response: ResponseTable, labels: pd.Index) -> None:
    tasks = response.by_task
    faults = {
        "a value other than 1, -1, 0 and NaN": ~(np.isin(tasks, (1, -1, 0)) | np.isnan(tasks)),
        "more than one best": (tasks == 1).sum(axis=2, keepdims=True) > 1,
        "more than one worst": (tasks == -1).sum(axis=2, keepdims=True) > 1,
    }
    for fault, wrong in faults.items():
        for person, task, _ in np.argwhere(wrong)[:1]:
            raise DataError(
                f"{response.name!r} holds {fault} for person '{response.persons[person]}', task "
                f"'{labels[task]}'. A task marks its best with 1, its worst with -1, and the "
                "others shown with 0. pa.best_worst reads other codes."
            )


def _check_values(response: ResponseTable) -> None:
    entries = response.entries if response.kind == "pairs" else None
    name, values = response.name, entries.values if entries else response.values
    if response.kind == "ratings":
        wrong, rule = np.isinf(values), "Ratings must be finite; use NaN for a missing one."
    else:
        wrong = ~((values == 0) | (values == 1) | np.isnan(values))
        rule = "Picks must be 0, 1 or NaN. pa.pick_any reads other codes, and pa.ratings scales."
    if response.kind == "pairs":
        wrong &= values != 0.5
        rule = "A pair must be 1 (first won), 0 (second won), 0.5 (a tie) or NaN."
    if not wrong.any():
        return
    at = int(wrong.argmax())
    row, column = (entries.row[at], entries.column[at]) if entries else divmod(at, values.shape[1])
    if response.ways:
        labels = zip(response.ways, response.objects[column], strict=True)
        place = ", ".join(f"{way} '{label}'" for way, label in labels)
    elif response.first is None or response.second is None:
        place = f"object '{response.objects[column]}'"
    else:
        one, other = response.objects[[response.first[column], response.second[column]]]
        place = f"pair '{one}' against '{other}'"
    raise DataError(
        f"{name!r} holds {values.flat[at]:g} for person '{response.persons[row]}', {place}. {rule}"
    )
