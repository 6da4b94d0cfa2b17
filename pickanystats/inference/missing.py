"""The missing information: how much each person's score varies over their posterior.

n persons, Q nodes, J objects with k coordinates each, and C cells with s slots for objects:

    posterior   n × Q
    by_objects  C × s × k × Q
    squares     Jk × Jk
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.complete import CompleteData

#: Nodes with less posterior weight than this add nothing that a standard error could show.
NEGLIGIBLE = 1e-9
#: The most numbers to hold in moments by node, and in rows that wait for their product.
_MOST_MOMENTS, _MOST_WAITING = 3e7, 2_000_000
#: Approximate costs in floating-point operations: one person in a loop, and a number moved.
_LOOP, _MOVED = 2e6, 100


class ObjectScores(Protocol):
    """Sums over posteriors of the scores of the objects' coordinates."""

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        """Take in some persons, and return sums over their nodes of `factors` × score.

        The factors are person × factor × node, and the first is the posterior.
        """

    def squares(self) -> Floats:
        """Return a matrix whose symmetric part is the weighted sum of posterior mean squares."""


def object_scores(data: CompleteData) -> ObjectScores:
    """Choose the cheaper way of summing."""
    section, (_, slots, k, nodes) = data.section, data.by_objects.shape
    n, features = section.features.shape
    if isinstance(section.features, np.ndarray) and features**2 * nodes < _MOST_MOMENTS:
        pairs, factors = 2 * slots * features, 1 + len(data.common) + len(data.persons)
        by_node = n * (features**2 + 2 * pairs * k * factors) + _MOVED * pairs**2 * k / 2
        own = k * min(section.answers.n_objects, slots * section.counts.nnz / n)
        by_person = _LOOP + data.expected.width * own * (own + 2 * _MOVED)
        if nodes * by_node < n * by_person:
            return _ByNode(data)
    return _ByPerson(data)


def certain_scores(data: CompleteData) -> Floats:
    """Return the scores of the objects' coordinates (n × Jk), where a person has only one node."""
    section, (cells, _, k, _) = data.section, data.by_objects.shape
    cell, slot = np.nonzero(section.objects >= 0)
    places = (cell.repeat(k), _coordinates(section.objects[cell, slot], k))
    shape = (cells, section.answers.n_objects * k)
    by_cell = sparse.csr_array((data.by_objects[cell, slot].ravel(), places), shape)
    return (section.counts @ by_cell).toarray()


class _ByPerson:
    """Each person's scores, for the objects that they met, at the nodes that carry weight.

    Where nearly everyone gives the same answers, as to rarely picked objects, those have one
    `usual` score at each node, and a person adds only the answers in which they differ.
    """

    def __init__(self, data: CompleteData) -> None:
        self.data, self.size = data, data.section.answers.n_objects * len(data.objects)
        self.total, self.filled = np.zeros((self.size, self.size)), 0
        self.counts, nodes = data.section.counts, data.expected.masses.shape[1]
        room = min(_MOST_WAITING // self.size, nodes * data.section.answers.n_persons)
        self.waiting = np.empty((self.size, max(room, nodes)))
        self.usual: Floats | None = None
        if (usual := _usual_answers(data)).any():
            everyone = sparse.csr_array(np.ones((self.counts.shape[0], 1)))
            self.counts = self.counts - everyone @ sparse.csr_array(usual[None])
            self.usual = self._summed(usual[:, None])

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        sums = np.zeros((*factors.shape[:2], self.size))
        for row, weight in enumerate(self.data.expected.weights[chunk]):
            nodes = np.flatnonzero(posterior[row] > NEGLIGIBLE)
            if len(nodes):
                where, scores = self._scores(chunk.start + row, nodes)
                sums[row][:, where] = factors[row][:, nodes] @ scores.T
                scores *= np.sqrt(weight * posterior[row, nodes])
                self._add_product(where, scores)
        if self.usual is not None:
            sums += np.tensordot(factors, self.usual, (2, 1))
        return sums

    def squares(self) -> Floats:
        self._flush()
        if self.usual is not None:
            # With u the usual score and r the rest, (u + r)² = r² + (2(u + r) − u)u.
            expected = self.data.expected
            left = 2 * self._summed(expected.counts) - expected.masses * self.usual
            linalg.blas.dgemm(1.0, left.T, self.usual.T, 1.0, self.total.T, 1, overwrite_c=True)
        return self.total

    def _flush(self) -> None:
        rows, self.filled = self.waiting[:, : self.filled], 0
        if rows.size:
            self.total += rows @ rows.T

    def _summed(self, counts: Floats) -> Floats:
        """Return the score (Jk × Q) of so many answers in each cell, at each node or at all."""
        objects, table = self.data.section.objects.ravel(), self.data.by_objects
        filled = np.flatnonzero(objects >= 0)
        shape = (self.data.section.answers.n_objects, len(objects))
        summing = sparse.csr_array((np.ones(len(filled)), (objects[filled], filled)), shape)
        weighted = table * counts[:, None, None]
        return (summing @ weighted.reshape(len(objects), -1)).reshape(self.size, -1)

    def _scores(self, person: int, nodes: Ints) -> tuple[Ints, Floats]:
        """Return the coordinates that a person's answers touch, and their scores at the nodes."""
        counts, (_, slots, k, size) = self.counts, self.data.by_objects.shape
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
            self._flush()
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

    def add(self, chunk: slice, posterior: Floats, factors: Floats) -> Floats:
        features, weights = np.ascontiguousarray(self.features[chunk].T), self.weights[chunk, None]
        products = features[self.pairs[0]] * features[self.pairs[1]] * weights.T
        # In place: with many nodes, a temporary of this size costs more than the product.
        linalg.blas.dgemm(1.0, posterior.T, products.T, 1.0, self.moments.T, overwrite_c=True)
        (n, count, nodes), (pairs, k, _) = factors.shape, self.slopes.shape
        sums = self.slopes.reshape(-1, nodes) @ factors.reshape(-1, nodes).T
        sums = sums.reshape(pairs, k, n, count) * features[self.feature][:, None, :, None]
        return (self.by_object.T @ sums.reshape(pairs * k, -1)).T.reshape(n, count, -1)

    def squares(self) -> Floats:
        (pairs, k, nodes), index = self.slopes.shape, np.empty((self.features.shape[1],) * 2, int)
        index[self.pairs] = index[self.pairs[::-1]] = np.arange(len(self.moments))
        squares = np.zeros((pairs, k, pairs * k))
        for pair, feature in enumerate(self.feature):
            weighted = self.slopes[pair:] * self.moments[index[feature, self.feature[pair:]], None]
            weighted[0] /= 2
            squares[pair, :, pair * k :] = self.slopes[pair] @ weighted.reshape(-1, nodes).T
        return 2 * self.by_object.T @ squares.reshape(pairs * k, -1) @ self.by_object


def _usual_answers(data: CompleteData) -> Floats:
    """Return 1 for the cells that most persons have once, if taking them out saves work."""
    counts, (_, slots, _, nodes) = data.section.counts, data.by_objects.shape
    n, n_objects = counts.shape[0], data.section.answers.n_objects
    holders = np.bincount(counts.indices, counts.data == 1, counts.shape[1])
    usual = (holders > n / 2) & data.section.shared
    cells = np.array([counts.nnz, counts.nnz - (2 * holders - n) @ usual]) / n
    # What is left of a person's product is scattered into the total, which costs more than it.
    per_entry = data.expected.width + np.array([0, 6 * _MOVED])
    before, after = n * per_entry * np.minimum(slots * cells, n_objects) ** 2
    return 1.0 * usual * (after + 2 * nodes * n_objects**2 < before)


def _coordinates(objects: Ints, k: int) -> Ints:
    """Return the positions of some objects' `k` coordinates each."""
    return (objects[:, None] * k + np.arange(k)).ravel()
