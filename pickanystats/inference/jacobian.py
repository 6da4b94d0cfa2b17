"""The derivatives of a layout's parameters by its free numbers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Linear
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters

_STEP = 1e-5

#: A parameter's name, some free numbers' positions, and the derivatives, entry × number.
_Piece = tuple[str, Ints, Floats | sparse.csr_array]


class LayoutJacobian:
    """The `parameters` at `theta`, and their derivatives.

    `own` has those by the first, second, ... number of every person at once.
    """

    def __init__(self, layout: Layout, theta: Floats) -> None:
        self.layout, self.theta, self.parameters = layout, theta, layout.expand(theta)
        self.own = [self._slopes(where, 1.0) for where in layout.own_positions.T]
        self._pieces = defaultdict(list)
        for block, where in zip(layout.blocks, layout.positions, strict=True):
            if where.size and not block.by_person:
                found = self._linear(block, where) or self._by_object(block, where)
                for name, numbers, matrix in found or self._one_by_one(where.ravel()):
                    self._pieces[name].append((numbers, matrix))

    def matrix(self, names: list[str]) -> sparse.csr_array:
        """Return the derivatives of some parameters' entries, in turn, by the shared numbers."""
        picking = sparse.eye_array(self.layout.n_shared, format="csr")
        parts = [picking[:0]]
        for name in names:
            none = sparse.csr_array((self.parameters[name].size, self.layout.n_shared))
            parts.append(
                sum((sparse.csr_array(m) @ picking[n] for n, m in self._pieces[name]), none)
            )
        return sparse.vstack(parts, format="csr")

    def dense(self, names: list[str]) -> tuple[Ints, list[Floats]]:
        """Return the shared numbers that move some parameters, and their derivatives by those."""
        pieces = [piece for name in names for piece in self._pieces[name]]
        numbers = np.unique(np.concatenate([np.zeros(0, np.intp), *(n for n, _ in pieces)]))
        tables = [np.zeros((self.parameters[name].size, len(numbers))) for name in names]
        for name, table in zip(names, tables, strict=True):
            for where, matrix in self._pieces[name]:
                start = np.searchsorted(numbers, where[0])
                table[:, start : start + len(where)] = (
                    matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
                )
        return numbers, tables

    def along(self, directions: Floats) -> Parameters:
        """Return the change (direction × shape) of each parameter that `directions` can move."""
        changes, own = {}, self.layout.own(directions.T)
        for name, value in self.parameters.items():
            shape = (len(directions), *value.shape)
            parts = [(directions[:, n] @ m.T).reshape(shape) for n, m in self._pieces[name]]
            for index, slopes in enumerate(self.own):
                if slopes[name].any():
                    parts.append(np.einsum("nr,n...->rn...", own[:, index], slopes[name]))
            if parts:
                changes[name] = np.ascontiguousarray(sum(parts[1:], parts[0]))
        return changes

    def _slopes(self, where: Ints, direction: Floats | float) -> Parameters:
        step = np.zeros(len(self.theta))
        step[where] = _STEP * direction
        ahead, behind = (self.layout.expand(self.theta + each) for each in (step, -step))
        return {name: (ahead[name] - behind[name]) / (2 * _STEP) for name in ahead}

    def _linear(self, block: Block, where: Ints) -> list[_Piece]:
        """Take the basis of covariates, unless another block reads this one."""
        if not isinstance(block.constraint, Linear):
            return []
        slopes = self._slopes(where, _probe(where.shape))
        if any(derivative.any() for name, derivative in slopes.items() if name != block.name):
            return []
        return [(block.name, where.ravel(), np.kron(block.constraint.basis, np.eye(where[0].size)))]

    def _by_object(self, block: Block, where: Ints) -> list[_Piece]:
        """Move a column of all objects at once, if a probe shows that each moves only its own."""
        if block.rows != "object" or len(where) != len(self.parameters[block.name]):
            return []
        probe, found = _probe((len(where),)), defaultdict(list)
        for column in where.reshape(len(where), -1).T:
            even, uneven = self._slopes(column, 1.0), self._slopes(column, probe)
            for name, derivative in even.items():
                if derivative.any() or uneven[name].any():
                    by_object = name in self.layout.named("object")
                    if not by_object or not np.allclose(uneven[name].T, derivative.T * probe):
                        return []
                    numbers = np.repeat(column - where.min(), derivative[0].size)
                    places = (np.arange(derivative.size), numbers)
                    shape = (derivative.size, where.size)
                    found[name].append(sparse.csr_array((derivative.ravel(), places), shape))
        return [(name, where.ravel(), sum(parts[1:], parts[0])) for name, parts in found.items()]

    def _one_by_one(self, where: Ints) -> Iterator[_Piece]:
        tables: dict[str, Floats] = {}
        for index, number in enumerate(where[:, None]):
            for name, derivative in self._slopes(number, 1.0).items():
                if derivative.any():
                    if name not in tables:
                        tables[name] = np.zeros((len(where), derivative.size))
                    tables[name][index] = derivative.ravel()
        return ((name, where, table.T) for name, table in tables.items())


def _probe(shape: tuple[int, ...]) -> Floats:
    return np.random.default_rng(0).uniform(0.5, 1.5, shape)
