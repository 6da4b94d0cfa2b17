"""The derivatives of a layout's parameters by θ."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Linear
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters

_STEP = 1e-5


class _Piece(NamedTuple):
    """The derivatives of the parameter `name` by the free parameters at the positions `numbers`.

    `matrix` is entry × number. With `groups`, it has the entries of just one row of each group.
    """

    name: str
    numbers: Ints
    matrix: Floats | sparse.csr_array
    groups: Ints | None = None

    def entries(self, rows: Ints | slice, shape: tuple[int, ...]) -> Ints:
        """Return where `matrix` has the entries in some rows of a parameter of this `shape`."""
        groups = np.arange(shape[0] if shape else 1) if self.groups is None else self.groups
        width = prod(shape[1:])
        return (groups[rows, None] * width + np.arange(width)).ravel()


class LayoutJacobian:
    """The `parameters` at `theta`, and their derivatives.

    `own` has those by the first, second, ... number of every person at once.
    """

    def __init__(self, layout: Layout, theta: Floats) -> None:
        self.layout, self.theta, self.parameters = layout, theta, layout.expand(theta)
        self.own = [self._slopes(where, 1.0) for where in layout.own_positions.T]
        self._pieces: dict[str, list[_Piece]] = defaultdict(list)
        for block, where in zip(layout.blocks, layout.positions, strict=True):
            if where.size and not block.by_person:
                found = self._linear(block, where) or self._by_object(block, where)
                for piece in found or self._one_by_one(where.ravel()):
                    self._pieces[piece.name].append(piece)

    def matrix(self, names: list[str]) -> sparse.csr_array:
        """Return the derivatives of some parameters' entries, in turn, by the shared parameters."""
        picking = sparse.eye_array(self.layout.n_shared, format="csr")
        parts = [picking[:0]]
        for name in names:
            none = sparse.csr_array((self.parameters[name].size, self.layout.n_shared))
            pieces = (
                sparse.csr_array(each.matrix)[self._entries(each)] @ picking[each.numbers]
                for each in self._pieces[name]
            )
            parts.append(sum(pieces, none))
        return sparse.vstack(parts, format="csr")

    def dense(self, names: list[str], rows: Ints | None = None) -> tuple[Ints, list[Floats]]:
        """Return the shared parameters that move some parameters, and their derivatives by those.

        The tables have the entries of all the parameters' rows, or of these `rows`.
        """
        moving = (piece.numbers for name in names for piece in self._pieces[name])
        numbers, tables = np.unique(np.concatenate([np.zeros(0, np.intp), *moving])), []
        for name in names:
            values = self.parameters[name] if rows is None else self.parameters[name][rows]
            tables.append(table := np.zeros((values.size, len(numbers))))
            for piece in self._pieces[name]:
                part = piece.matrix[self._entries(piece, slice(None) if rows is None else rows)]
                start = np.searchsorted(numbers, piece.numbers[0])
                table[:, start : start + len(piece.numbers)] = (
                    part if isinstance(part, np.ndarray) else part.toarray()
                )
        return numbers, tables

    def groups_of_persons(self) -> Ints:
        """Give one number to persons whose parameters follow the shared parameters alike."""
        n = self.layout.n_persons
        groups = np.zeros(n, np.intp)
        for piece in (each for name in self.layout.named("person") for each in self._pieces[name]):
            within = np.arange(n) if piece.groups is None else piece.groups
            groups = np.unique(groups * n + within, return_inverse=True)[1]
        return groups

    def along(self, directions: Floats) -> Parameters:
        """Return the change (direction × shape) of each parameter that `directions` can move."""
        changes, own = {}, self.layout.own(directions.T)
        for name, value in self.parameters.items():
            shape = (len(directions), *value.shape)
            parts = [
                (directions[:, each.numbers] @ each.matrix.T)
                .take(self._entries(each), axis=1)
                .reshape(shape)
                for each in self._pieces[name]
            ]
            for index, slopes in enumerate(self.own):
                if slopes[name].any():
                    parts.append(np.einsum("nr,n...->rn...", own[:, index], slopes[name]))
            if parts:
                changes[name] = np.ascontiguousarray(sum(parts[1:], parts[0]))
        return changes

    def _entries(self, piece: _Piece, rows: Ints | slice = slice(None)) -> Ints:
        return piece.entries(rows, self.parameters[piece.name].shape)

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
        distinct = block.constraint.distinct
        matrix = np.kron(distinct.rows, np.eye(where[0].size))
        return [_Piece(block.name, where.ravel(), matrix, distinct.group)]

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
        return [
            _Piece(name, where.ravel(), sum(parts[1:], parts[0])) for name, parts in found.items()
        ]

    def _one_by_one(self, where: Ints) -> Iterator[_Piece]:
        tables: dict[str, Floats] = {}
        for index, number in enumerate(where[:, None]):
            for name, derivative in self._slopes(number, 1.0).items():
                if derivative.any():
                    if name not in tables:
                        tables[name] = np.zeros((len(where), derivative.size))
                    tables[name][index] = derivative.ravel()
        return (_Piece(name, where, table.T) for name, table in tables.items())


def _probe(shape: tuple[int, ...]) -> Floats:
    return np.random.default_rng(0).uniform(0.5, 1.5, shape)
