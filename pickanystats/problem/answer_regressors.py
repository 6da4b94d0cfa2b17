"""From a formula's plain terms to the covariates of the fitted answers, and of new ones."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, DataWarning, Finding, FormulaError, counted, warn
from pickanystats.families.family import Family
from pickanystats.formula.covariates import Covariates
from pickanystats.formula.plain_terms import PlainTerms, place_of, variables_of
from pickanystats.model.coding import Coding
from pickanystats.model.design import Design
from pickanystats.problem.identified_effects import Contrasts, separated_effects
from pickanystats.problem.situations import GivenAnswers, Situations, Slots
from pickanystats.tables.responses import ResponseTable


@dataclass(frozen=True)
class AnswerRegressors:
    """The `columns` of the `terms` that have an effect, and their `coding`."""

    terms: PlainTerms
    columns: Ints
    coding: Coding
    by_side: bool

    def encode(self, table: pd.DataFrame, objects: Ints) -> Floats:
        """Return the standardised covariates of some rows, or NaN where they cannot be computed."""
        matrix = self.terms.encode_where_possible(table)[:, self.columns]
        return self.coding.standardised(matrix, objects)

    def for_new(
        self, data: xr.Dataset, response: ResponseTable, compares: bool
    ) -> tuple[ResponseTable, Situations]:
        """Return the answers of `data=` that have their covariates, and their situations."""
        slots = Slots(response, self.by_side)
        answered, everywhere = slots.answered, np.ones(slots.shape, bool)
        table = slots.table(data, self.terms.variables, everywhere)
        design = self.encode(table, np.resize(slots.objects, len(table)))
        design = design.reshape(*slots.shape, -1)
        lacking = np.isnan(design[..., 0]) & answered
        for row in np.flatnonzero(lacking.ravel() & self.terms.has_values(table))[:1]:
            values = ", ".join(f"{name}={value}" for name, value in table.iloc[row].items())
            raise DataError(
                f"{self.terms.terms!r} cannot be computed for "
                f"{slots.name(*map(int, np.unravel_index(row, slots.shape)))}, with {values}. Use "
                "only levels that the fit saw, and values at which its functions are defined; a "
                "bs() spline ends with the fitted range."
            )
        self.warn_of_extrapolation(table[(answered & ~lacking).ravel()])
        response, findings = _without(slots, lacking, compares, self.terms)
        for finding in findings:
            finding.announce()
        return response, Situations(design, slots.objects, self.by_side)

    def warn_of_extrapolation(self, table: pd.DataFrame) -> None:
        """Warn of variables that leave their fitted range."""
        outside = []
        for name, values in table.items():
            if ends := self.terms.fitted_range(name):
                low, high = values.astype(float).min(), values.astype(float).max()
                if low < ends[0] or high > ends[1]:
                    fitted = f"{ends[0]:g} to {ends[1]:g}"
                    outside.append(f"{name} runs from {low:g} to {high:g}, against {fitted}")
        if outside:
            warn(
                f"Some covariates of the answers lie outside the fitted range: {'; '.join(outside)}"
                ". Their predictions are extrapolations; treat them with care.",
                DataWarning,
            )


@dataclass(frozen=True)
class AnswerSample:
    """The answers that have all their covariates, which the `terms` read from the `data`."""

    terms: PlainTerms
    data: xr.Dataset
    slots: Slots
    #: The cells that the rows of the terms' matrix belong to.
    learnt: Bools
    findings: tuple[Finding, ...]

    @classmethod
    def draw(
        cls, text: str, data: xr.Dataset, response: ResponseTable, compares: bool, trust: bool
    ) -> "AnswerSample":
        """Read the terms for the persons of a response, and leave out what lacks a value."""
        names: list[Hashable] = [name for name in data.variables if name not in data.dims]
        names += ["object", *({"task"} & set(data.coords))]
        numeric = {name for name in data.variables if data.variables[name].dtype.kind in "biuf"}
        text_names = [name for name in names if name not in numeric or name == "object"]
        used = variables_of(text, names, text_names, trust)
        if response.name in used:
            raise FormulaError(f"{response.name!r} is on both sides of '~'. Keep it on the left.")
        dims = {dim for name in used if name != "object" for dim in data.variables[name].dims}
        slots = Slots(response, response.kind == "pairs" and bool(dims & {"pair", "side"}))
        answered = slots.answered
        terms = PlainTerms(text, slots.table(data, used, answered), "answer", trust, place_of(text))
        if not terms.has_intercept:
            raise FormulaError(
                f"{text!r} removes the intercept, which the objects have already. Leave out the "
                "'- 1' or '0'."
            )
        learnt = answered.copy()
        learnt[answered] = terms.complete
        response, findings = _without(slots, answered & ~learnt, compares, terms)
        return cls(terms, data, replace(slots, response=response), learnt, findings)

    def added_to(
        self, design: Design, family: Family, persons: Covariates | None
    ) -> tuple[Design, AnswerRegressors, Situations, tuple[Finding, ...]]:
        """Return the design with covariates. Refuse effects that the answers cannot determine."""
        terms, slots = self.terms, self.slots
        typed = list(terms.by_term())
        # In price*object, the main effect of the objects is their intercepts.
        if family.spec.threshold == "object" and family.spec.free_objects:
            others = [each for each in typed if each[2] != {"object"}]
            typed = [each for each in typed if each in others or not _interacts(others)]
        self._refuse_what_the_map_says(family, persons.variables if persons else ())
        columns = np.concatenate([np.array(each, np.intp) for _, each, _ in typed])
        term_of = np.array([name for name, each, _ in typed for _ in each], object)
        raw = np.full((*slots.shape, len(columns)), np.nan)
        raw[self.learnt] = terms.matrix[:, columns]
        given = GivenAnswers.of(family, slots)
        contrasts = Contrasts.of(given, given.covariates(raw), np.array(terms.columns)[columns])
        by_object = [name for name, _, variables in typed if "object" in variables]
        kept = contrasts.without_reference([np.flatnonzero(term_of == name) for name in by_object])
        contrasts, raw = contrasts.take(kept), raw[..., kept]
        contrasts.refuse_unidentified(family.spec, design)

        origin = _origin(family, design, raw, slots)
        names = tuple(map(str, contrasts.names))
        coding = Coding(names, tuple(term_of[kept]), origin, contrasts.basis(origin))
        regressors = AnswerRegressors(terms, columns[kept], coding, slots.by_side)
        situations = Situations(self._everywhere(regressors, raw), slots.objects, slots.by_side)
        answers = given.collected(given.covariates(situations.design))
        findings = (*self.findings, *separated_effects(family, answers, coding))
        return replace(design, answers=answers, coding=coding), regressors, situations, findings

    def _everywhere(self, regressors: AnswerRegressors, raw: Floats) -> Floats:
        """Add the covariates of the slots without an answer, which predictions need."""
        slots, rest = self.slots, ~self.learnt
        design = regressors.coding.standardised(raw, slots.objects)
        if rest.any():
            table = slots.table(self.data, self.terms.variables, rest)
            design[rest] = regressors.encode(table, slots.objects[np.nonzero(rest)[2]])
        return design

    def _refuse_what_the_map_says(self, family: Family, of_persons: tuple[Hashable, ...]) -> None:
        """Refuse a term by which persons differ in their liking of objects as the map lets them."""
        for name, _, variables in self.terms.by_term() if family.spec.dim else ():
            dims = {("object",) if v == "object" else self.data[v].dims for v in variables}
            if dims != {("person",), ("object",)}:
                continue
            if family.spec.free_persons:
                raise FormulaError(
                    f"{name} cannot be told from the persons' own coordinates in a joint fit. Use "
                    "method='marginal', or leave it out."
                )
            for shared in variables & set(of_persons):
                raise FormulaError(
                    f"{name} and persons({shared}) both let {shared!r} change which objects a "
                    "person likes, and cannot be told apart. Keep one of them."
                )


def _interacts(terms: list[tuple[str, range, set[Hashable]]]) -> bool:
    return any("object" in variables for _, _, variables in terms)


def _without(
    slots: Slots, lacking: Bools, compares: bool, terms: PlainTerms
) -> tuple[ResponseTable, tuple[Finding, ...]]:
    """Leave out the answers that need a `lacking` slot, and say so."""
    response = slots.response
    if not lacking.any():
        return response, ()
    spoilt = slots.spoilt(lacking, compares)
    count, unit = int(spoilt.sum()), "pair" if response.kind == "pairs" else "answer"
    if compares and response.kind != "pairs":
        count = int(lacking.any(axis=2).sum())
        unit = {"best_worst": "task", "rankings": "ranking"}.get(response.kind, "person")
    values = np.where(spoilt, np.nan, response.values)
    cause = (
        f"{terms.terms!r} is missing or not finite, first for "
        f"{slots.name(*np.argwhere(lacking)[0])}. Fill in the values to keep them."
    )
    if np.isnan(values).all():
        raise DataError(f"No {unit} is left, as {cause}")
    message = f"{counted(count, unit)} {'was' if count == 1 else 'were'} left out, as {cause}"
    return replace(response, values=values), (Finding("incomplete_answers", DataWarning, message),)


def _origin(family: Family, design: Design, raw: Floats, slots: Slots) -> Floats:
    """Return the covariates' means, as far as the intercepts can make up for a shift by them."""
    spec, count = family.spec, design.n_objects
    person, task, slot = np.nonzero(slots.answered)
    rows, objects, weights = raw[person, task, slot], slots.objects[slot], design.weights[person]
    sums = np.column_stack([np.bincount(objects, weights * column, count) for column in rows.T])
    totals = np.bincount(objects, weights, count)[:, None]
    origin = np.tile(sums.sum(axis=0) / totals.sum(), (count, 1))
    basis = design.threshold_basis
    if "thresholds" in design.object_effects:
        basis = design.object_effects["thresholds"].basis
    if spec.threshold == "object" and basis is None:
        # A column of an interaction with `object` is centred within its one object.
        own = np.count_nonzero(sums, axis=0) == 1
        origin[:, own] = sums[:, own] / np.maximum(totals, 1e-300)
    if family.is_comparative:
        return origin - origin.mean(axis=0)
    ones = np.ones(count)
    absorbed = basis is None or np.allclose(basis @ np.linalg.lstsq(basis, ones)[0], ones)
    return origin * (absorbed and spec.threshold != "none")
