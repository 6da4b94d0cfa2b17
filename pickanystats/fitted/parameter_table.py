"""The reported parameters: their labels, their values and their uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.inference.covariance import Changes, Quantity
from pickanystats.model.layout import object_share_of_variance
from pickanystats.model.parameters import Parameters, within_covariance
from pickanystats.problem.regressors import Regressors


@dataclass(frozen=True)
class Entry:
    """Parameters of one `group`, and how to read them off the shown estimates.

    An entry `by_person` has a row for each person, whose label follows each of its `labels`.
    """

    group: str
    labels: list[str]
    read: Quantity
    by_person: bool = False


class ParameterTable:
    """All reported parameters in one vector: the shared ones, then each person's."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        entries = [*_objects(fit), *_population(fit), *_ratings(fit), *_persons(fit)]
        self._shared = [entry for entry in entries if not entry.by_person]
        self._own = [entry for entry in entries if entry.by_person]
        self._n_shared = sum(len(entry.labels) for entry in self._shared)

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
        return self.fit.covariance.changes(lambda p: self._read(self.fit.shown_near(p)))

    @cached_property
    def _own_covariance(self) -> Floats:
        assert self.fit.covariance is not None
        return self.fit.covariance.own_covariance(lambda p: self._read_own(self.fit.shown_near(p)))


def dimension_names(dim: int) -> list[str]:
    """Return ``dim1``, ``dim2`` and so on."""
    return [f"dim{axis + 1}" for axis in range(dim)]


def coefficients(fit: Fit, regressors: Regressors, shown: Parameters, name: str) -> Floats:
    """Return γ or α, or the thresholds' coefficients, in the covariates' own units."""
    return regressors.coefficients(
        shown[name][fit.problem.row] if name == "persons" else shown[name]
    )


def object_variances(fit: Fit, shown: Parameters) -> Floats:
    """Return the variance of each object's own draw."""
    return shown["variances"] * object_share_of_variance(fit.spec)


def _coefficient_entry(
    fit: Fit, group: str, regressors: Regressors, name: str, axes: list[str]
) -> Entry:
    labels = [f"{axis}:{column}" for column in regressors.columns for axis in axes]
    return Entry(group, labels, lambda shown: coefficients(fit, regressors, shown, name))


def _objects(fit: Fit) -> Iterator[Entry]:
    spec, problem, axes = fit.spec, fit.problem, dimension_names(fit.spec.dim)
    if spec.free_objects:
        labels = [f"{axis}[{label}]" for label in fit.objects for axis in axes]
        yield Entry("object_coords", labels, lambda shown: shown["objects"])
    elif problem.object_regressors and not spec.objects_fixed:
        yield _coefficient_entry(fit, "object_coefs", problem.object_regressors, "objects", axes)
    if problem.threshold_regressors:
        regressors = problem.threshold_regressors
        yield _coefficient_entry(fit, "threshold_coefs", regressors, "thresholds", ["threshold"])
    elif spec.threshold == "object":
        labels = [f"threshold[{label}]" for label in fit.objects]
        yield Entry("thresholds", labels, lambda shown: shown["thresholds"])
    elif spec.threshold == "common":
        yield Entry("common_threshold", ["threshold"], lambda shown: shown["thresholds"][:1])
    if problem.person_regressors and not spec.persons_fixed:
        axes = [f"person_{axis}" for axis in axes]
        yield _coefficient_entry(fit, "person_coefs", problem.person_regressors, "persons", axes)


def _population(fit: Fit) -> Iterator[Entry]:
    spec, axes = fit.spec, dimension_names(fit.spec.dim)
    numbers = range(1, spec.segments + 1)
    if spec.segments > 1:
        yield Entry("shares", [f"share[{s}]" for s in numbers], lambda p: np.exp(p["log_shares"]))
        labels = [f"segment_{axis}[{s}]" for s in numbers for axis in axes]
        yield Entry("segment_ideals", labels, lambda shown: shown["centres"])
    elif spec.estimates_mean:
        yield Entry("population", [f"person_mean[{axis}]" for axis in axes], lambda p: p["centres"])
    if spec.spread == "own":
        yield Entry("segment_spreads", [f"segment_sd[{s}]" for s in numbers], segment_deviations)
    if spec.spread_shape == "isotropic":
        yield Entry(
            "population",
            ["person_var"],
            lambda p: np.diag(within_covariance(p)).mean(keepdims=True),
        )
    elif spec.spread_shape in ("diagonal", "full"):
        labels = [f"person_var[{axis}]" for axis in axes]
        yield Entry("population", labels, lambda shown: np.diag(within_covariance(shown)))
        if spec.spread_shape == "full" or not np.allclose(np.abs(fit.turn).max(axis=0), 1):
            above = np.triu_indices(spec.dim, 1)
            labels = [f"person_cov[{axes[s]},{axes[t]}]" for s, t in zip(*above, strict=True)]
            yield Entry("population", labels, lambda shown: within_covariance(shown)[above])
    if "log_masses" in fit.parameters:
        order = empirical_nodes(fit)[1]
        labels = [f"mass[{node + 1}]" for node in range(len(order))]
        yield Entry("masses", labels, lambda shown: np.exp(shown["log_masses"][order]))


def empirical_nodes(fit: Fit) -> tuple[Floats, Ints]:
    """Return the nodes of an estimated distribution, sorted on the reported axes, and the order."""
    places = fit.shown["nodes"] @ fit.shown["spread"][0].T + fit.shown["centres"]
    order = np.lexsort(places.round(9).T[::-1])
    return places[order], order


def segment_deviations(shown: Parameters) -> Floats:
    """Return each segment's standard deviation, as a root mean square over the dimensions."""
    return np.sqrt((shown["spread"] ** 2).sum(axis=2).mean(axis=1))


def _ratings(fit: Fit) -> Iterator[Entry]:
    transform, problem = fit.structure.transform, fit.problem
    if transform is None:
        return
    columns = fit.parameters["variances"].shape[1]
    first, names = np.zeros(1, np.intp), [""]
    if problem.design.variance_groups is not None and problem.variance_labels is not None:
        first = np.unique(problem.design.variance_groups, return_index=True)[1]
        names = [f"[{label}]" for label in problem.variance_labels]
    if not fit.spec.transform_absorbs_scale or len(names) * columns > 1:
        axes = [f"_{axis}" for axis in dimension_names(columns)] if columns > 1 else [""]
        labels = [f"variance{axis}{name}" for name in names for axis in axes]
        yield Entry("variances", labels, lambda shown: object_variances(fit, shown)[first])
    yield Entry(
        "transform",
        list(transform.describe(fit.parameters["transform"])),
        lambda shown: np.array(list(transform.describe(shown["transform"]).values())),
    )


def _persons(fit: Fit) -> Iterator[Entry]:
    spec, axes = fit.spec, dimension_names(fit.spec.dim)
    if spec.free_persons:
        yield Entry("person_coords", [f"person_{a}" for a in axes], lambda p: p["persons"], True)
    if spec.threshold == "person":
        yield Entry(
            "person_thresholds", ["person_threshold"], lambda p: p["person_thresholds"], True
        )
    if spec.salience:
        yield Entry("saliences", [f"salience_{a}" for a in axes], lambda p: p["saliences"], True)
    if spec.stretch:
        yield Entry("stretch", ["stretch"], lambda shown: shown["gain"], True)
    if spec.noise:
        yield Entry("noise", ["noise"], lambda shown: 1 / shown["gain"], True)
