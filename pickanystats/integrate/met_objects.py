"""Under ``(1 | person:object)``: each person's utilities of just the objects that they met.

Where utilities are linear in a person's point, those of m objects are η = G (1, x). The standard
normal x holds the T dimensions of the map and the person's m random effects. The effects on other
objects touch no answer, and integrate to one.

n persons of a group, S segments, Q points, K objects in an answer, and d = T + m:

    G       n × S × m × (1 + d)
    eta     n × S × m × Q
    slopes  n × S × m × Q, the derivatives of the log-probability by eta
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.families.cells import Batch
from pickanystats.families.family import Family
from pickanystats.integrate.draws import person_keys
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import Population
from pickanystats.model.predictor import LinearPredictor
from pickanystats.model.term import Term


@runtime_checkable
class Comparisons(Protocol):
    """A family that knows the second derivatives of its answers' log-probabilities."""

    def couplings(self, predictor: LinearPredictor, batch: Batch) -> Floats:
        """Return V (answer × K × point): the derivative by two different objects' η is V_j V_k."""


class _GivenPredictor(LinearPredictor):
    """An η that is already known."""

    def __init__(self, eta: Floats, parameters: Parameters) -> None:
        n, segments, size, points = eta.shape
        self.eta = np.moveaxis(eta, 2, 0).reshape(size, n, segments * points)
        self.parameters = parameters


@dataclass(frozen=True, eq=False)
class PersonGroup:
    """The persons at `rows`, who met about equally many objects.

    A person's row of `objects` lists the `sizes` that they met, and is filled up with others.
    The answers in `batch` number the objects by their position in that row.
    """

    family: Family
    rows: Ints
    objects: Ints
    sizes: Ints
    keys: Ints
    batch: Batch

    def log_prob(
        self, eta: Floats, parameters: Parameters
    ) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
        """Return the answers' log-probability (n × SQ), and its pullback to the slopes."""
        cells, single = self.batch.cells, eta.dtype == np.float32
        contrasts = self.family.contrasts(_GivenPredictor(eta, parameters), cells, single)
        terms, pull = self.family.cell_log_prob(contrasts, cells, parameters)
        summing, to_eta = (
            self._single_precision if single else (self.batch.summing, cells.transposed)
        )

        def pullback(weights: Floats, gradient: Parameters) -> Floats:
            by_eta = to_eta @ pull(summing.T @ weights.astype(eta.dtype), gradient)
            by_eta = by_eta.astype(eta.dtype, copy=False)
            return np.moveaxis(by_eta.reshape(eta.shape[2], *eta.shape[:2], -1), 0, 2)

        return (summing @ terms).astype(float), pullback

    def couplings(self, eta: Floats, parameters: Parameters) -> Floats:
        """Return the couplings of each answer, times the root of how often it was given."""
        assert isinstance(self.family, Comparisons)
        couplings = self.family.couplings(_GivenPredictor(eta, parameters), self.batch)
        couplings *= np.sqrt(self.batch.answers.counts.data).astype(eta.dtype)[:, None, None]
        return couplings

    @cached_property
    def _single_precision(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The two matrices that would otherwise turn every array into double precision."""
        return self.batch.single_precision_summing, self.batch.cells.transposed.astype(np.float32)

    @cached_property
    def positions(self) -> Ints:
        """Where the objects of each answer stand in their person's row. Padding reads as 0."""
        return np.maximum(self.batch.answers.objects, 0)


def person_groups(family: Family, answers: Answers, size: int) -> list[PersonGroup]:
    """Sort the persons by how many objects they met, into groups of about `size` utilities."""
    met = answers.meetings()
    counts, keys = np.diff(met.indptr), person_keys(answers.counts_without_covariates)
    order = np.argsort(counts, kind="stable")
    loads = np.maximum(counts, np.diff(answers.counts.indptr))[order]
    starts = np.flatnonzero(np.diff(loads.cumsum() // size)) + 1
    groups = []
    for rows in np.split(order, starts):
        objects = met_first(met[rows])
        local = _renumbered(answers.take(rows), objects, width := max(counts[rows].max(), 2))
        listed = rows, objects[:, :width], counts[rows], keys[rows]
        groups.append(PersonGroup(family, *listed, family.batch(local)))
    return groups


def met_first(met: sparse.csr_array) -> Ints:
    """Return all the objects for each person, with those that they met first."""
    return np.argsort(met.toarray() == 0, axis=1, kind="stable")


def _renumbered(answers: Answers, objects: Ints, width: int) -> Answers:
    """Give each answer a column of its own, and its objects their positions in `objects`."""
    counts, columns = answers.counts, answers.counts.indices
    listed = answers.objects[columns]
    positions = objects.argsort(axis=1)[answers.person[:, None], listed]
    apart = (counts.data, np.arange(counts.nnz), counts.indptr)
    return replace(
        answers,
        counts=sparse.csr_array(apart, (answers.n_persons, counts.nnz)),
        objects=np.where(listed < 0, -1, positions),
        value=answers.value[columns],
        n_objects=width,
        covariates=None if answers.covariates is None else answers.covariates[columns],
    )


class Loadings:
    """The matrices G of all persons, and the way back from their derivatives to the parameters.

    They are read off the predictor at x = 0 and at a unit step along each dimension of the map.
    """

    def __init__(self, terms: Sequence[Term], population: Population, parameters: Parameters):
        self.parameters, self.dim = parameters, (dim := population.spec.dim)
        steps = np.eye(1 + dim, population.n_latent, -1)[None, None]
        self._nodes = population.place(parameters, steps, np.zeros((1, 1, 1 + dim)))
        self._predictor = LinearPredictor(terms, parameters, self._nodes.points)
        eta = self._predictor.eta.swapaxes(0, 1)
        # A squared distance is linear only once what all objects share is taken out.
        self._table = (eta - eta.mean(axis=1, keepdims=True)).reshape(*eta.shape[:2], -1, 1 + dim)
        self._table[..., 1:] -= self._table[..., :1]
        self._sd = population.effects[0].sd
        self._by_table = np.zeros(self._table.shape)
        self._by_log_weights = np.zeros(self._nodes.prior.log_weights.shape)
        self._by_sd = np.zeros(eta.shape[1])

    def of(self, group: PersonGroup) -> Floats:
        """Return the G of a group."""
        (n, size), (_, _, segments, width) = group.objects.shape, self._table.shape
        matrix, own = np.zeros((n, segments, size, width + size)), np.arange(size)
        table = self._table[_rows_in(self._table, group)[:, None], group.objects]
        matrix[..., :width] = table.swapaxes(1, 2)
        matrix[:, :, own, width + own] = self.parameters[self._sd][group.objects][:, None]
        return matrix

    def log_weights(self, group: PersonGroup) -> Floats:
        """Return the logarithm of each person's prior chance of each segment."""
        log_weights = self._nodes.prior.log_weights
        return log_weights[_rows_in(log_weights, group)]

    def add(self, group: PersonGroup, by_matrix: Floats, by_log_weights: Floats) -> None:
        """Take in the derivatives by a group's G and `log_weights`."""
        width, (n, count) = 1 + self.dim, (len(group.rows), len(self._by_sd))
        by_table = np.zeros((n, *self._table.shape[1:]))
        by_table[np.arange(n)[:, None], group.objects] = by_matrix[..., :width].swapaxes(1, 2)
        for total, part in (self._by_table, by_table), (self._by_log_weights, by_log_weights):
            if len(total) == 1:
                total += part.sum(axis=0)
            else:
                total[group.rows] = part
        by_sd = np.einsum("nsjj->nj", by_matrix[..., width:])
        self._by_sd += np.bincount(group.objects.ravel(), by_sd.ravel(), count)

    def pullback(self, gradient: Parameters) -> None:
        """Add to `gradient` all that was taken in."""
        by_eta = self._by_table - self._by_table.mean(axis=1, keepdims=True)
        by_eta[..., 0] -= by_eta[..., 1:].sum(axis=3)
        by_points = self._predictor.pullback(by_eta.swapaxes(0, 1), gradient)
        by_log_weights = self._by_log_weights[..., None] * np.eye(1 + self.dim)[0]
        self._nodes.pullback(by_points, by_log_weights.reshape(len(by_log_weights), -1), gradient)
        gradient[self._sd] += self._by_sd


def _rows_in(table: Floats, group: PersonGroup) -> Ints:
    """Return a group's rows of a table that has a row for each person, or one for all."""
    return group.rows * (len(table) > 1)
