"""The reported parameters: their labels, their values and their uncertainty."""

from functools import cached_property, partial
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit, once_per_fit
from pickanystats.inference.covariance import Changes, Quantity
from pickanystats.inference.effects import sampling_changes
from pickanystats.model.blocks import Block, Entry
from pickanystats.model.parameters import Parameters, dimension_names

#: The order of the groups in `params`, on which programs may rely. Other groups follow.
_ORDER = (
    "object_coords", "object_coefs", "threshold_coefs", "thresholds", "common_threshold",
    "person_coefs", "level_coefs", "shares", "segment_ideals", "segment_spreads", "population",
    "masses", "variances", "transform", "level_slopes", "random_sd", "person_coords",
    "person_thresholds", "saliences",
)  # fmt: skip
_SD_LABELS = [f"random_sd[{term}]" for term in ("person", "object", "object place")]


class _Rows(NamedTuple):
    group: str
    labels: list[str]
    read: Quantity
    declared: Entry


class ParameterTable:
    """All reported parameters in one vector: the shared ones, then each person's."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self._shared, self._own = (
            sorted(
                (e for b in fit.layout.blocks if b.by_person == own for e in _entries(fit, b)),
                key=_position,
            )
            for own in (False, True)
        )
        self._n_shared = sum(len(entry.labels) for entry in self._shared)
        self.titles = {e.group: e.declared.title for e in self._shared if e.declared.title}

    @cached_property
    def labels(self) -> pd.Index:
        """A readable label for each parameter."""
        own = [label for entry in self._own for label in entry.labels]
        return pd.Index(
            [label for entry in self._shared for label in entry.labels]
            + [
                f"{label}[{person}]"
                for person in (self.fit.persons if own else [])
                for label in own
            ]
        )

    @cached_property
    def groups(self) -> np.ndarray:
        """The group of each parameter."""
        shared, own = (
            [e.group for e in part for _ in e.labels] for part in (self._shared, self._own)
        )
        return np.array(shared + own * len(self.fit.persons), dtype=object)

    @cached_property
    def values(self) -> Floats:
        """The estimates."""
        return self._read(self.fit.shown)[self._position]

    @cached_property
    def variances(self) -> Floats:
        """The squared standard errors."""
        if self._changes is None:
            return np.full(len(self.values), np.nan)
        own = np.einsum("npp->np", self._own_covariance).ravel()
        variances = self._changes.variance + np.concatenate([np.zeros(self._n_shared), own])
        return np.maximum(variances, 0)[self._position]

    def by_person(self) -> dict[str, Floats]:
        """Return each of the persons' own parameters, by its label."""
        own = self.values[self._n_shared :].reshape(len(self.fit.persons), self._width)
        return dict(zip((label for each in self._own for label in each.labels), own.T, strict=True))

    def frame(self, alpha: float) -> pd.DataFrame:
        """Return each estimate with its error, its test against zero, and its interval."""
        values, errors, freedom = self.values, np.sqrt(self.variances), self.freedom
        ratio = values / np.where(errors > 0, errors, np.nan)
        reach = special.stdtrit(freedom, 1 - alpha / 2) * errors
        columns = {"coef": values, "std err": errors, "z": ratio}
        columns["P>|z|"] = 2 * special.stdtr(freedom, -np.abs(ratio))
        columns |= {"lower": values - reach, "upper": values + reach}
        return pd.DataFrame(columns, self.labels)

    @cached_property
    def freedom(self) -> Floats:
        """The degrees of freedom of each parameter's t, which are infinite for a normal test."""
        shared = [each.declared.freedom for each in self._shared for _ in each.labels]
        return np.append(shared, np.full(len(self.values) - len(shared), np.inf))

    def covariance(self, chosen: Ints) -> Floats:
        """Return the covariances among the parameters at the positions `chosen`."""
        if self._changes is None:
            return np.full((len(chosen), len(chosen)), np.nan)
        position = self._position[chosen]
        covariance = self._changes.mapped(lambda moves: moves[:, position]).covariance
        own = np.flatnonzero(chosen >= self._n_shared)
        person, column = np.divmod(chosen[own] - self._n_shared, max(self._width, 1))
        left, right = np.nonzero(person[:, None] == person)
        blocks = self._own_covariance[
            self.fit.problem.row[person[left]], column[left], column[right]
        ]
        covariance[own[left], own[right]] += blocks
        return covariance

    @property
    def _width(self) -> int:
        return sum(len(entry.labels) for entry in self._own)

    @cached_property
    def _position(self) -> Ints:
        """Where each parameter stands among those of the design's rows."""
        own = self.fit.problem.row[:, None] * self._width + np.arange(self._width)
        return np.concatenate([np.arange(self._n_shared), self._n_shared + own.ravel()])

    def _read_own(self, shown: Parameters) -> Floats:
        rows = self.fit.problem.design.n_persons
        return np.column_stack([np.zeros((rows, 0)), *(entry.read(shown) for entry in self._own)])

    def _read(self, shown: Parameters) -> Floats:
        shared = [np.ravel(entry.read(shown)) for entry in self._shared]
        return np.concatenate([*shared, self._read_own(shown).ravel()])

    @cached_property
    def _changes(self) -> Changes | None:
        if self.fit.covariance is None:
            return None
        fit, base = self.fit, self._read(self.fit.shown)
        changes = self.fit.covariance.changes(lambda p: self._read(fit.shown_near(p)))
        # Other objects would give other effects. That leaves the rest of the table as it is.
        more = [
            self._read(fit.shown | c) - base for c in sampling_changes(fit.structure, fit.shown)
        ]
        moves = np.vstack([changes.moves, *more])
        errors = [each.declared.error for each in self._shared for _ in each.labels]
        given = [errors[k] * np.eye(1, moves.shape[1], int(k)) for k in np.flatnonzero(errors)]
        signs = np.append(changes.signs, np.ones(len(more) + len(given)))
        return Changes(np.vstack([moves, *given]), signs, changes.unknown)

    @cached_property
    def _own_covariance(self) -> Floats:
        assert self.fit.covariance is not None
        return self.fit.covariance.own_covariance(lambda p: self._read_own(self.fit.shown_near(p)))


parameter_table = once_per_fit(ParameterTable)


def coefficients(fit: Fit, parameters: Parameters, name: str) -> Floats:
    """Return the effects of covariates on a parameter, such as γ or α, in their own units."""
    rows = fit.problem.row if name in fit.layout.named("person") else slice(None)
    return fit.problem.regressors[name].coefficients(parameters[name][rows])


def _effects(fit: Fit, name: str, read: Quantity, parameters: Parameters) -> Floats:
    return coefficients(fit, {name: read(parameters)}, name)


def _position(rows: _Rows) -> tuple[int, int]:
    sd_label = rows.labels[0] if rows.group == "random_sd" else ""
    return (*_ORDER, rows.group).index(rows.group), (*_SD_LABELS, sd_label).index(sd_label)


def _entries(fit: Fit, block: Block) -> list[_Rows]:
    """Return a block's entries, each with a list of labels and a way to read its values."""
    found = []
    for entry in block.entries(fit.shown) if callable(block.entries) else block.entries:
        labels, read = entry.labels, entry.read or itemgetter(block.name)
        if isinstance(labels, str):
            axes: dict[str, Any] = {"object": fit.objects, **fit.problem.response.ways}
            if "{term}" in labels:
                axes["term"] = fit.problem.regressors[block.name].columns
                read = partial(_effects, fit, block.name, read)
            axes["segment"] = range(1, fit.spec.segments + 1)
            axes["later_segment"] = axes["segment"][1:]
            axes["dim"] = dimension_names(fit.spec.dim)
            axes["map_dim"] = dimension_names(fit.spec.map_dim)
            used = [name for name in axes if f"{{{name}}}" in labels]
            cells = product(*(axes[name] for name in used))
            labels = [labels.format(**dict(zip(used, cell, strict=True))) for cell in cells]
        found.append(_Rows(entry.group, labels, read, entry))
    return found
