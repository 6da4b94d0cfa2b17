"""The missing information: how much each person's score varies over their posterior."""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.complete import CompleteData

#: Nodes with less posterior weight than this add nothing that a standard error could show.
NEGLIGIBLE = 1e-9
#: The most numbers to hold in moments by node, and in rows that wait for their product.
_MOST_MOMENTS, _MOST_WAITING = 3e7, 2_000_000
#: Rough costs in floating-point operations: a person's turn of a loop, and a number moved.
_TURN, _MOVED = 2e6, 100


class ObjectScores(Protocol):
    """Sums over posteriors of the scores of the objects' coordinates."""

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        """Take in some persons, and return sums over their nodes of `factors` × score.

        The factors are person × factor × node, and the first is the posterior.
        """

    def covariance(self) -> Floats:
        """Return the weighted sum of the persons' posterior covariances."""


def object_scores(data: CompleteData) -> ObjectScores:
    """Choose the cheaper way of summing."""
    section, (_, slots, k, nodes) = data.section, data.by_objects.shape
    n, features = section.features.shape
    if nodes == 1:
        return _Certain(data)
    if isinstance(section.features, np.ndarray) and features**2 * nodes < _MOST_MOMENTS:
        pairs, factors = 2 * slots * features, 1 + len(data.common) + len(data.persons)
        by_node = n * (features**2 + 2 * pairs * k * factors) + _MOVED * pairs**2 * k / 2
        own = k * min(section.answers.n_objects, slots * section.counts.nnz / n)
        by_person = _TURN + data.expected.width * own * (own + 2 * _MOVED)
        if nodes * by_node < n * by_person:
            return _ByNode(data)
    return _ByPerson(data)


class _Certain:
    """With one node, a score does not vary."""

    def __init__(self, data: CompleteData) -> None:
        self.counts, (cells, _, k, _) = data.section.counts, data.by_objects.shape
        cell, slot = np.nonzero(data.section.objects >= 0)
        places = (cell.repeat(k), _coordinates(data.section.objects[cell, slot], k))
        shape = (cells, data.section.answers.n_objects * k)
        self.slopes = sparse.csr_array((data.by_objects[cell, slot].ravel(), places), shape)

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        return factors * (self.counts[chunk] @ self.slopes).toarray()[:, None]

    def covariance(self) -> Floats:
        return np.zeros(())


class _ByPerson:
    """Each person's scores, for the objects that they met, at the nodes that carry weight."""

    def __init__(self, data: CompleteData) -> None:
        self.data, self.size = data, data.section.answers.n_objects * len(data.objects)
        self.total, self.filled = np.zeros((self.size, self.size)), 0
        nodes = data.expected.masses.shape[1]
        room = min(_MOST_WAITING // self.size, nodes * data.section.answers.n_persons)
        self.waiting = np.empty((self.size, max(room, nodes)))

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        sums = np.zeros((*factors.shape[:2], self.size))
        for row, weight in enumerate(self.data.expected.weights[chunk]):
            nodes = np.flatnonzero(posterior[row] > NEGLIGIBLE)
            where, scores = self._scores(chunk.start + row, nodes)
            sums[row][:, where] = products = factors[row][:, nodes] @ scores.T
            scores -= products[0][:, None]
            scores *= np.sqrt(weight * posterior[row, nodes])
            self._add_product(where, scores)
        return sums

    def covariance(self) -> Floats:
        rows, self.filled = self.waiting[:, : self.filled], 0
        self.total += rows @ rows.T
        return self.total

    def _scores(self, person: int, nodes: Ints) -> tuple[Ints, Floats]:
        """Return the coordinates that a person's answers touch, and their scores at the nodes."""
        counts, (_, slots, k, size) = self.data.section.counts, self.data.by_objects.shape
        stored = slice(*counts.indptr[person : person + 2])
        cells, times = counts.indices[stored], counts.data[stored]
        objects = self.data.section.objects[cells]
        cell, slot = np.nonzero(objects >= 0)
        rows, table = _coordinates(cells[cell] * slots + slot, k), self.data.by_objects
        if 4 * len(nodes) < size:
            scores = table.take(rows[:, None] * size + nodes)
        else:
            scores = table.reshape(-1, size)[rows].take(nodes, axis=1)
        met = objects[cell, slot]
        if (np.diff(met) > 0).all() and (times == 1).all():
            return _coordinates(met, k), scores
        met, position = np.unique(met, return_inverse=True)
        summing = np.zeros((len(met), len(cell)))
        summing[position, np.arange(len(cell))] = times[cell]
        scores = summing @ scores.reshape(len(cell), -1)
        return _coordinates(met, k), scores.reshape(-1, len(nodes))

    def _add_product(self, where: Ints, scores: Floats) -> None:
        count = scores.shape[1]
        if len(where) ** 2 * (count + 2 * _MOVED) < self.size**2 * count:
            self.total[np.ix_(where, where)] += scores @ scores.T
            return
        if self.filled + count > self.waiting.shape[1]:
            self.covariance()
        rows = self.waiting[:, self.filled : self.filled + count]
        if len(where) < self.size:
            rows[...] = 0
        rows[where] = scores
        self.filled += count


class _ByNode:
    """Many persons, few answers: at a node, the scores are linear in the persons' features."""

    def __init__(self, data: CompleteData) -> None:
        section, (cells, slots, k, nodes) = data.section, data.by_objects.shape
        self.features, self.weights = section.features, data.expected.weights
        n_objects, reduction = section.answers.n_objects, section.reduction.tocoo()
        entry, slot = np.nonzero(section.objects[reduction.col] >= 0)
        cell = reduction.col[entry]
        # A feature has slopes only for the objects of the answers that it stands for.
        keys = reduction.row[entry] * n_objects + section.objects[cell, slot]
        keys, pair = np.unique(keys, return_inverse=True)
        self.feature, objects = np.divmod(keys, n_objects)
        places = (pair, cell * slots + slot)
        summing = sparse.csr_array((reduction.data[entry], places), (len(keys), cells * slots))
        self.slopes = (summing @ data.by_objects.reshape(cells * slots, -1)).reshape(-1, k, nodes)
        self.by_object = sparse.eye_array(n_objects * k, format="csr")[_coordinates(objects, k)]
        self.pairs = np.triu_indices(self.features.shape[1])
        self.moments = np.zeros((len(self.pairs[0]), nodes))
        self.squared_means = np.zeros((n_objects * k,) * 2)

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        features, weights = np.ascontiguousarray(self.features[chunk].T), self.weights[chunk, None]
        products = features[self.pairs[0]] * features[self.pairs[1]] * weights.T
        # In place: with many nodes, a temporary of this size costs more than the product.
        linalg.blas.dgemm(1.0, posterior.T, products.T, 1.0, self.moments.T, overwrite_c=True)
        (n, count, nodes), (pairs, k, _) = factors.shape, self.slopes.shape
        sums = self.slopes.reshape(-1, nodes) @ factors.reshape(-1, nodes).T
        sums = sums.reshape(pairs, k, n, count) * features[self.feature][:, None, :, None]
        sums = (self.by_object.T @ sums.reshape(pairs * k, -1)).T.reshape(n, count, -1)
        self.squared_means += (sums[:, 0] * weights).T @ sums[:, 0]
        return sums

    def covariance(self) -> Floats:
        (pairs, k, nodes), index = self.slopes.shape, np.empty((self.features.shape[1],) * 2, int)
        index[self.pairs] = index[self.pairs[::-1]] = np.arange(len(self.moments))
        squares = np.zeros((pairs, k, pairs * k))
        for pair, feature in enumerate(self.feature):
            weighted = self.slopes[pair:] * self.moments[index[feature, self.feature[pair:]], None]
            weighted[0] /= 2
            squares[pair, :, pair * k :] = self.slopes[pair] @ weighted.reshape(-1, nodes).T
        half = self.by_object.T @ squares.reshape(pairs * k, -1) @ self.by_object
        return half + half.T - self.squared_means


def _coordinates(objects: Ints, k: int) -> Ints:
    """Return the positions of some objects' `k` coordinates each."""
    return (objects[:, None] * k + np.arange(k)).ravel()
