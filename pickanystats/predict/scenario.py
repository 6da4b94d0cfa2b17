"""A market scenario: what was on offer in every choice situation, and at which covariates.

N situations, J objects and K effects:

    person, weight  N
    offered         N × J
    design          N × J × K
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, special

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, listing
from pickanystats.fitted.fit import Fit
from pickanystats.integrate.rules import Lattice, gauss_hermite, single_node
from pickanystats.model.parameters import Parameters
from pickanystats.model.predictor import LinearPredictor
from pickanystats.predict.in_situations import chunks, shifted
from pickanystats.predict.person_posteriors import matched_answers
from pickanystats.problem.situations import Situations, Slots
from pickanystats.tables.labels import match
from pickanystats.tables.responses import ResponseTable, covariate_table

#: An object that is not on offer has an η so far below the others'.
_OUT_OF_REACH = 40.0
#: About how many values of η a mean takes, for each point that it is asked to have.
_WORK_PER_POINT = 4096
#: A lattice beats quasi-random draws from so many nodes on, by the number of dimensions.
_LEAST_LATTICE = {1: 32, 2: 400, 3: 2000}


@dataclass(frozen=True)
class Scenario:
    """Situations of the fit's persons at the positions `person`.

    `cell` (N × J) has each offer's place among the `slots` of the `data`, or −1 if it has none.
    """

    fit: Fit
    data: xr.Dataset
    slots: Slots
    person: Ints
    weight: Floats
    cell: Ints
    offered: Bools
    design: Floats

    @classmethod
    def of(cls, fit: Fit, data: xr.Dataset | None = None) -> "Scenario":
        """Return the fitted situations, or those of a Dataset with other covariates."""
        problem = fit.problem
        if data is None:
            data, persons = problem.data.isel(person=problem.kept), np.arange(len(fit.persons))
            return cls._listed(fit, data, problem.response, problem.situations, persons)
        if not isinstance(data, xr.Dataset):
            raise DataError(
                f"data= must be a Dataset, and this is a {type(data).__name__}. Change a copy of "
                "the fit's own, as in data.assign(price=1.1 * data.price)."
            )
        if "person" in data.dims:
            left_out = problem.data.get_index("person").delete(problem.kept)
            data = data.isel(person=match(data.get_index("person"), left_out) < 0)
        response, situations = matched_answers(fit, data)
        return cls._listed(fit, data, response, situations, _fitted_persons(fit, data, response))

    @classmethod
    def _listed(
        cls,
        fit: Fit,
        data: xr.Dataset,
        response: ResponseTable,
        situations: Situations | None,
        persons: Ints,
    ) -> "Scenario":
        """List what each task or pair showed, or else all the objects that have covariates."""
        assert situations is not None
        slots = Slots(response, situations.by_side)
        answered, (_, tasks, width) = slots.answered.reshape(-1, len(slots.objects)), slots.shape
        if slots.by_side:
            first = np.flatnonzero(answered)[::2]
            cell = np.full((len(first), len(response.objects)), -1)
            for side in (first, first + 1):
                cell[np.arange(len(first)), slots.objects[side % width]] = side
        else:
            cell = np.flatnonzero(answered.any(axis=1))[:, None] * width + np.arange(width)
        design = situations.design.reshape(answered.size, -1)[cell]
        offered = (cell >= 0) & ~np.isnan(design[..., 0])
        if response.kind == "best_worst":
            offered &= answered.ravel()[cell]
        person = persons[cell.max(axis=1) // (tasks * width)]
        return cls(fit, data, slots, person, fit.problem.weights[person], cell, offered, design)

    def take(self, situations: Ints | slice) -> "Scenario":
        """Keep some situations."""
        names = ("person", "weight", "cell", "offered", "design")
        return replace(self, **{name: getattr(self, name)[situations] for name in names})

    def table(self) -> pd.DataFrame:
        """Return the terms' variables, with a row for each offer, situation by situation."""
        regressors, cells = self.fit.problem.answer_regressors, self.cell[self.offered]
        assert regressors is not None
        marked = np.zeros(self.slots.shape, bool)
        marked.ravel()[cells] = True
        table = self.slots.table(self.data, regressors.terms.variables, marked)
        return table.iloc[np.argsort(np.argsort(cells))].reset_index(drop=True)

    def encoded(self, table: pd.DataFrame) -> Floats:
        """Return the design for other values in the `table`."""
        regressors, design = self.fit.problem.answer_regressors, self.design.copy()
        assert regressors is not None
        design[self.offered] = regressors.encode(table, np.nonzero(self.offered)[1])
        return design

    def changed(self, position: int, design: Floats) -> "Scenario":
        """Give one object its covariates from another design."""
        mixed = self.design.copy()
        mixed[:, position] = design[:, position]
        return replace(self, design=mixed)

    def with_new(self, new: pd.DataFrame) -> "Scenario":
        """Add objects to every situation, with the covariates that their table gives them."""
        regressors, count = self.fit.problem.answer_regressors, len(self.person)
        assert regressors is not None
        terms, coding = regressors.terms, regressors.coding
        if self.slots.by_side or "object" in terms.variables:
            raise ValueError(
                f"objects= cannot be used with {terms.terms!r}, which "
                + ("differs from pair to pair" if self.slots.by_side else "names the objects")
                + " and so says nothing of a new one. Refit without those terms."
            )
        own = [name for name in terms.variables if "object" in self.data[name].dims]
        if absent := [name for name in own if name not in new]:
            raise DataError(
                f"objects= lacks the column {listing(absent)}, which the formula uses. Give each "
                "new object the value at which it is offered."
            )
        shared = self.table().iloc[np.cumsum(self.offered.sum(axis=1)) - 1].reset_index(drop=True)
        # A given threshold refers to covariates of zero, as the reported ones do.
        origin = coding.origin.mean(axis=0, keepdims=True) * ("threshold" not in new)
        coded, designs = replace(regressors, coding=replace(coding, origin=origin)), [self.design]
        for label, values in new[own].iterrows():
            table = shared.assign(**values.to_dict())
            designs.append(coded.encode(table, np.zeros(count, np.intp))[:, None])
            if np.isnan(designs[-1]).any():
                raise DataError(
                    f"{terms.terms!r} cannot be computed for the new object {str(label)!r}. Give "
                    "it finite numbers, and levels that the fit saw."
                )
        regressors.warn_of_extrapolation(new[own])
        offered = np.pad(self.offered, ((0, 0), (0, len(new))), constant_values=True)
        return replace(self, offered=offered, design=np.concatenate(designs, axis=1))

    def read(
        self, predictor: LinearPredictor, rows: Ints, reading: Callable[[LinearPredictor], Floats]
    ) -> Floats:
        """Return the offers' shares, J × N × point. `rows` are their persons' in the predictor."""
        moved = shifted(predictor, np.arange(self.offered.shape[1]), rows, self.design)
        if self.offered.all():
            return reading(moved)
        offered = self.offered.T[:, :, None]
        lowest = np.where(offered, moved.eta, np.inf).min(axis=0)
        moved.eta = np.where(offered, moved.eta, lowest - _OUT_OF_REACH)
        return reading(moved) * offered

    def averaging(
        self, group: Ints, count: int, if_offered: bool
    ) -> tuple[sparse.csr_array, Floats]:
        """Return the matrix that sums situations by `group`, and what each sum is divided by."""
        summing = sparse.csr_array(
            (self.weight, (group, np.arange(len(group)))), (count, len(group))
        )
        totals = summing @ (1.0 * (self.offered | (not if_offered)))
        return summing, np.where(totals > 0, totals, np.nan)


class ScenarioPoints:
    """The population in every situation of a scenario, at about `size` points if they are few.

    A mean is over all situations or, `if_offered`, over those in which the object is on offer.
    """

    def __init__(self, scenario: Scenario, size: int, if_offered: bool, work: int = 0) -> None:
        self.scenario, self.fit, self.if_offered = scenario, (fit := scenario.fit), if_offered
        work = (work or scenario.offered.size) * fit.spec.segments
        affordable = 2 ** int(np.log2(max(size * _WORK_PER_POINT / work, size / 16, 32)))
        self._nodes = _standard_nodes(fit, min(size, affordable))
        self.weights = np.bincount(fit.problem.row, fit.problem.weights) / fit.problem.weights.sum()

    def by_situation(
        self, parameters: Parameters, reading: Callable[[LinearPredictor], Floats]
    ) -> Floats:
        """Return each offer's share within each segment times that segment's size, N × S × J."""
        fit, structure, found = self.fit, self.fit.structure, []
        alike = fit.problem.design.person_key is None and not fit.spec.joint
        count, objects = self.scenario.offered.shape
        for chunk in chunks(count, objects * fit.spec.segments * self._nodes[0].shape[2]):
            some = self.scenario.take(chunk)
            rows, local = np.unique(fit.problem.row[some.person] * (not alike), return_inverse=True)
            own = structure.layout.for_persons(parameters, rows)
            nodes = structure.population.place(own, *self._nodes)
            predictor = structure.predictor(own, nodes.points + np.zeros((len(rows), 1, 1)))
            weights = np.exp(nodes.log_weights)
            shares = some.read(predictor, local, reading) * weights[local % len(weights)]
            found.append(shares.reshape(*shares.shape[:2], fit.spec.segments, -1).sum(axis=3))
        return np.concatenate(found, axis=1).transpose(1, 2, 0)

    def mean(self, parameters: Parameters, reading: Callable[[LinearPredictor], Floats]) -> Floats:
        """Return the mean share of each object."""
        return self.weights @ self.by_row(parameters, reading)

    def by_row(
        self, parameters: Parameters, reading: Callable[[LinearPredictor], Floats]
    ) -> Floats:
        """Return what each row of the design adds to the `mean`, for a unit of its `weights`."""
        scenario, shares = self.scenario, self.by_situation(parameters, reading).sum(axis=1)
        totals = scenario.averaging(0 * scenario.person, 1, self.if_offered)[1]
        rows = self.fit.problem.row[scenario.person]
        sums = scenario.averaging(rows, len(self.weights), False)[0] @ shares
        return np.nan_to_num(sums / totals) / self.weights[:, None]


def _standard_nodes(fit: Fit, size: int) -> tuple[Floats, Floats]:
    """Return nodes that every situation shares, so that the order of the rows does not matter."""
    spec, dim = fit.spec, fit.structure.n_latent
    if not spec.persons_vary:
        return single_node(dim).placed()
    if spec.nodes:
        return gauss_hermite(spec.nodes, dim).placed()
    if size >= _LEAST_LATTICE.get(dim, np.inf):
        most = min(size // 8 if dim == 1 else size, 4 * _LEAST_LATTICE[dim])
        return Lattice.even(dim, 0.02, 1e-5).at_most(max(most, 32)).rule().placed()
    from scipy.stats import qmc

    standard = special.ndtri(np.clip(qmc.Sobol(dim, seed=0).random(size), 1e-9, 1 - 1e-9))
    standard[:, : spec.dim] = standard[:, : spec.dim] @ fit.canonical_axes.T
    return standard[None, None], np.full((1, 1, size), -np.log(size))


def _fitted_persons(fit: Fit, data: xr.Dataset, response: ResponseTable) -> Ints:
    """Find the persons of `data=` in the fit. Refuse changes that their shares would ignore."""
    problem, persons = fit.problem, match(response.persons, fit.persons)
    if (persons < 0).any() and (
        fit.spec.joint or fit.spec.weights or problem.design.person_key is not None
    ):
        raise DataError(
            f"data= has the persons {listing(response.persons[persons < 0])}, who are not the "
            "fit's, and this fit tells persons apart. Give other covariates for its own persons, "
            "or use predict(data=) for new ones."
        )
    used: set[Hashable] = {fit.spec.weights}
    used |= {name for each in problem.regressors.values() for name in each.covariates.variables}
    for dim in ("person", "object"):
        old, new = (covariate_table(each, dim) for each in (problem.data, data))
        for name in used & set(old) & set(new):
            before, after = old[name].astype(object).align(new[name].astype(object), "inner")
            if not before.equals(after):
                raise DataError(
                    f"data= has other values of the {dim} variable {name!r} than the fit had, and "
                    "shares(data=) changes only the formula's plain terms. Restore them; "
                    "objects= launches new objects."
                )
    return np.maximum(persons, 0)
