"""Choice situations: the objects that a person faced together, each with its covariates.

A situation is a task, or else all of a person's answers. It has a slot for each object. Where
covariates differ from pair to pair, it has instead a slot for each side of each pair.

n persons, T tasks, M slots and K effects:

    objects  M
    design   n × T × M × K
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, listing, suggestion
from pickanystats.families.family import Family
from pickanystats.model.answers import Answers
from pickanystats.tables.categories import as_column
from pickanystats.tables.labels import match
from pickanystats.tables.responses import ResponseTable
from pickanystats.tables.varying import SIDES


@dataclass(frozen=True)
class Slots:
    """The situations of a `response`. With `by_side`, each side of each pair is a slot."""

    response: ResponseTable
    by_side: bool

    @cached_property
    def objects(self) -> Ints:
        """The object in each slot."""
        if self.by_side:
            return np.column_stack(self.response.pairs).ravel()
        return np.arange(len(self.response.objects))

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of persons, tasks and slots."""
        persons, columns = self.response.values.shape
        tasks = columns // len(self.objects) if self.response.first is None else 1
        return persons, tasks, len(self.objects)

    @cached_property
    def apart(self) -> ResponseTable:
        """The answers as if each situation were a person, and each slot an object."""
        response, (persons, tasks, slots) = self.response, self.shape
        if self.by_side:
            first, second = np.arange(slots).reshape(-1, 2).T
            return replace(response, objects=pd.RangeIndex(slots), first=first, second=second)
        values = response.values.reshape(persons * tasks, -1)
        return replace(response, values=values, persons=pd.RangeIndex(len(values)))

    @property
    def answered(self) -> Bools:
        """Which slots have an answer, n × T × M."""
        given = ~np.isnan(self.response.values)
        if self.response.first is None:
            return given.reshape(self.shape)
        answered, (person, pair) = np.zeros(self.shape, bool), np.nonzero(given)
        for slot in self.apart.pairs:
            answered[person, 0, slot[pair]] = True
        return answered

    def spoilt(self, lacking: Bools, compares: bool) -> Bools:
        """Mark the response's cells that need a `lacking` slot, or one that it `compares` with."""
        if self.response.first is not None:
            first, second = self.apart.pairs
            lacking = lacking[:, 0, first] | lacking[:, 0, second]
        elif compares:
            lacking = np.broadcast_to(lacking.any(axis=2, keepdims=True), lacking.shape)
        values = self.response.values
        return lacking.reshape(values.shape) & ~np.isnan(values)

    def table(self, data: xr.Dataset, names: Sequence[Hashable], cells: Bools) -> pd.DataFrame:
        """Return variables of the response's persons, with a row for each of the marked `cells`."""
        person, task, slot = np.nonzero(cells)
        labels, objects = self.response.objects, self.objects[slot]
        places: dict[Hashable, Ints] = {"person": person}
        if self.response.kind == "best_worst":
            places["task"] = task
        if self.by_side:
            places["pair"], places["side"] = slot // 2, _side_positions(data)[slot % 2]
        if "object" in data.dims:
            places["object"] = match(labels, data.get_index("object"))[objects]
        columns: dict[Hashable, object] = {}
        for name in names:
            if name == "object":
                columns[name] = pd.Categorical.from_codes(objects, labels.astype(str))
            else:
                columns[name] = _values_at(data, name, places)
        return pd.DataFrame(columns, index=pd.RangeIndex(len(person)), copy=False)

    def name(self, person: int, task: int, slot: int) -> str:
        """Say where a cell is, for a message."""
        which = f" in task number {task + 1}" if self.shape[1] > 1 else ""
        label = self.response.objects[self.objects[slot]]
        return f"person '{self.response.persons[person]}', object '{label}'{which}"


@dataclass(frozen=True)
class GivenAnswers:
    """Each answer that was given: its `person` and `task`, and its `slots`, padded with −1."""

    person: Ints
    task: Ints
    slots: Ints
    objects: Ints
    value: Floats
    counts: Floats
    shape: tuple[int, int]

    @classmethod
    def of(cls, family: Family, slots: Slots) -> "GivenAnswers":
        """Let the family collect each situation by itself, so that its answers can be traced."""
        answers, (persons, tasks, _) = family.collect(slots.apart), slots.shape
        columns, (person, task) = answers.counts.indices, np.divmod(answers.person, tasks)
        listed = answers.objects[columns]
        objects = np.where(listed < 0, -1, slots.objects[listed])
        shape = (persons, len(slots.response.objects))
        return cls(
            person, task, listed, objects, answers.value[columns], answers.counts.data, shape
        )

    def covariates(self, design: Floats) -> Floats:
        """Return each answer's covariates, answer × slot × effect."""
        return design[self.person[:, None], self.task[:, None], self.slots]

    def collected(self, covariates: Floats) -> Answers:
        """Return the answers with these covariates."""
        listed = self.person, self.objects, self.value, self.counts
        return Answers.from_list(*listed, self.shape, covariates)


@dataclass(frozen=True)
class Situations:
    """The standardised covariates in every slot, whether answered or not, or NaN if unknown."""

    design: Floats
    objects: Ints
    by_side: bool

    def take(self, persons: Ints) -> "Situations":
        """Keep some persons."""
        return replace(self, design=self.design[persons])

    def collect(self, family: Family, response: ResponseTable) -> Answers:
        """Return answers that were given in these situations, with their covariates."""
        given = GivenAnswers.of(family, Slots(response, self.by_side))
        return given.collected(given.covariates(self.design))


def _side_positions(data: xr.Dataset) -> Ints:
    if "side" not in data.coords and data.sizes.get("side", 2) == 2:
        return np.arange(2)
    if ((found := match(SIDES, data.get_index("side"))) < 0).any():
        raise DataError(
            f"The dimension 'side' has the labels {listing(data.get_index('side'))}. Call them "
            "'first' and 'second', after the two objects of a pair."
        )
    return found


def _values_at(data: xr.Dataset, name: Hashable, places: dict[Hashable, Ints]) -> pd.Series:
    """Read a variable at positions along its dimensions. At a position of −1 it is missing."""
    if name not in data.variables:
        raise DataError(
            f"The data lack the variable {name!r}, which the formula uses. "
            + suggestion(name, data.data_vars)
        )
    variable = data.variables[name]
    if foreign := [dim for dim in variable.dims if dim not in places]:
        raise DataError(
            f"{name!r} varies over {listing(foreign)}, and these answers only over "
            f"{listing(places)}. Select one label of the others, or average over them."
        )
    at = [places[dim] for dim in variable.dims]
    cell = np.zeros(len(places["person"]), np.intp)
    if at:
        cell = np.ravel_multi_index(at, variable.shape, mode="clip")
    if variable.ndim != 1:
        variable = xr.Variable("cell", variable.to_numpy().ravel(), variable.attrs)
    values = pd.Series(as_column(variable)[cell])
    absent = np.any([each < 0 for each in at], axis=0)
    return values.mask(absent) if absent.any() else values
