"""Coordinates in which the Hessian is cheap, and the chain rule from them to θ.

A parameter with a row per object touches only that object's η, and one with a row per person only
that person's. So one evaluation can move the same column of every row.

n persons, L coordinates that they share, and K of each person:

    corner  L × L
    border  n × K × L
    blocks  n × K × K
    scores  n × (L + K)
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.jacobian import LayoutJacobian
from pickanystats.model.parameters import Parameters

#: The step of a forward difference, which balances its error against that of rounding.
STEP = 1e-7
#: From this share of non-zeros, a dense product beats a sparse one.
_DENSE_FROM = 0.03


@dataclass(frozen=True)
class Move:
    """A `change` of some parameters for a unit of one coordinate, or of one in each of `rows`."""

    change: Parameters
    rows: str | None = None

    def applied(self, parameters: Parameters, step: float) -> Parameters:
        """Return the parameters after a step."""
        return parameters | {k: parameters[k] + step * v for k, v in self.change.items()}

    def derivative(self, gradient: Parameters) -> Floats:
        """Return the derivative by the coordinate, for each row if there are rows."""
        products = [gradient[name] * change for name, change in self.change.items()]
        if self.rows is None:
            return np.array(sum(product.sum() for product in products))
        return products[0].reshape(len(products[0]), -1).sum(axis=1)

    def for_persons(self, rows: slice) -> "Move":
        """Keep some persons."""
        if self.rows != "person":
            return self
        return Move({name: change[rows] for name, change in self.change.items()}, self.rows)


@dataclass(frozen=True)
class Curvature:
    """Second derivatives by shared and persons' coordinates, and the persons' first ones."""

    corner: Floats
    border: Floats
    blocks: Floats
    scores: Floats


@dataclass(frozen=True)
class _Tied:
    """The derivatives of the persons' coordinates (nK) by some shared `numbers`.

    They are ``spreading @ by_group``, where persons with the same covariates form a group.
    """

    numbers: Ints
    spreading: sparse.csr_array
    by_group: Floats


class Coordinates:
    """The moves of `objects`, of `persons`, and those `common` to all.

    The `size` shared coordinates are each object's in turn, and then the common ones. A unit of a
    coordinate is about as far as a unit of θ takes it. `by_own` (n × K × number)
    has the derivatives of a person's coordinates by their own part of θ.
    """

    def __init__(self, jacobian: LayoutJacobian) -> None:
        self.layout, self.parameters = jacobian.layout, jacobian.parameters
        of_objects, of_persons = (sorted(self.layout.named(rows)) for rows in ("object", "person"))
        self.objects, by_objects = _of_objects(jacobian, of_objects)
        others = sorted(self.parameters.keys() - {*of_objects, *of_persons})
        self.common, by_common = _in_common(jacobian, others)
        self._shared = _dense_if_cheaper(sparse.vstack([by_objects, by_common], format="csr"))
        self.size = self._shared.shape[0]
        self.persons, self._tied, self.by_own = _of_persons(jacobian, of_persons)

    @property
    def whole_chain(self) -> Floats | sparse.csr_array:
        """The derivatives of the shared, then each person's coordinates, by the shared θ."""
        picking = sparse.eye_array(self.layout.n_shared, format="csr")[self._tied.numbers]
        persons = self._tied.spreading @ (sparse.csr_array(self._tied.by_group) @ picking)
        shared = sparse.csr_array(self._shared)
        return _dense_if_cheaper(sparse.vstack([shared, persons], format="csr"))

    def chained(self, local: Curvature) -> Curvature:
        """Return the derivatives by θ, but for the layout's own curvature."""
        shared, tied, (n, k, own) = self._shared, self._tied.numbers, self.by_own.shape
        to_own = self.by_own.swapaxes(1, 2)
        corner = shared.T @ (shared.T @ local.corner).T
        scores, own_scores = local.scores[:, : self.size] @ shared, local.scores[:, self.size :]
        border = (to_own @ local.border).reshape(n * own, self.size) @ shared
        border = border.reshape(n, own, shared.shape[1])
        if len(tied):
            spreading, by_group = self._tied.spreading, self._tied.by_group
            across = by_group.T @ (spreading.T @ local.border.reshape(n * k, self.size)) @ shared
            corner[tied] += across
            corner[:, tied] += across.T
            pulled = _block_diagonal(local.blocks) @ spreading
            corner[np.ix_(tied, tied)] += by_group.T @ (spreading.T @ pulled @ by_group)
            if own:
                border[:, :, tied] += to_own @ (pulled @ by_group).reshape(n, k, -1)
            scores[:, tied] += _block_diagonal(own_scores[:, None]) @ spreading @ by_group
        return Curvature(corner, border, to_own @ local.blocks @ self.by_own, scores)


def _of_objects(jacobian: LayoutJacobian, names: list[str]) -> tuple[list[Move], sparse.csr_array]:
    """Return the objects' moves, and their coordinates' derivatives by the shared parameters."""
    matrix, tables = jacobian.matrix(names), [jacobian.parameters[name] for name in names]
    entries = np.split(
        np.arange(matrix.shape[0]), np.cumsum([table.size for table in tables[:-1]], dtype=int)
    )
    entry = np.hstack([each.reshape(len(tables[0]), -1) for each in entries])
    scales = np.sqrt((matrix**2).sum(axis=1))
    moves, kept = _column_moves(jacobian.parameters, names, scales[entry], "object")
    rows = entry[:, kept].ravel()
    return moves, sparse.diags_array(_reciprocal(scales[rows])) @ matrix[rows]


def _of_persons(jacobian: LayoutJacobian, names: list[str]) -> tuple[list[Move], _Tied, Floats]:
    """Return the persons' moves, and their derivatives by shared parameters and by their own."""
    n, group = jacobian.layout.n_persons, jacobian.groups_of_persons()
    first = np.unique(group, return_index=True)[1]
    numbers, tables = jacobian.dense(names, first)
    shaped = [t.reshape(len(first), len(t) // len(first), len(numbers)) for t in tables]
    by_group = np.concatenate([np.zeros((len(first), 0, len(numbers))), *shaped], axis=1)
    by_own = np.zeros((n, by_group.shape[1], len(jacobian.own)))
    for index, derivatives in enumerate(jacobian.own):
        by_own[:, :, index] = np.hstack([derivatives[name].reshape(n, -1) for name in names])
    of_group, of_own = (np.einsum("nkp,nkp->nk", each, each) for each in (by_group, by_own))
    scales = np.sqrt(of_group[group] + of_own)
    moves, kept = _column_moves(jacobian.parameters, names, scales, "person")
    per_unit, k = _reciprocal(scales[:, kept]), len(kept)
    spreading = sparse.csr_array(
        (per_unit.ravel(), (group[:, None] * k + np.arange(k)).ravel(), np.arange(n * k + 1)),
        (n * k, len(first) * k),
    )
    by_group = by_group[:, kept].reshape(len(first) * k, len(numbers))
    return moves, _Tied(numbers, spreading, by_group), by_own[:, kept] * per_unit[:, :, None]


def _block_diagonal(blocks: Floats) -> sparse.csr_array:
    return sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()


def _in_common(jacobian: LayoutJacobian, names: list[str]) -> tuple[list[Move], sparse.csr_array]:
    """Return the fewest moves that span those of the other parameters, and each number's mix."""
    numbers, tables = jacobian.dense(names)
    table = np.vstack(tables)
    moving = np.flatnonzero(table.any(axis=0))
    if not len(moving):
        return [], sparse.csr_array((0, jacobian.layout.n_shared))
    table = table[:, moving]
    triangle, order = linalg.qr(table / np.linalg.norm(table, axis=0), mode="r", pivoting=True)
    chosen = order[: (np.abs(np.diag(triangle)) > 1e-5).sum()]
    mixes = np.zeros((len(chosen), jacobian.layout.n_shared))
    mixes[:, numbers[moving]] = np.linalg.lstsq(table[:, chosen], table)[0]
    shapes = [jacobian.parameters[name].shape for name in names]
    moves = [
        Move(
            {
                k: t[:, column].reshape(shape)
                for k, t, shape in zip(names, tables, shapes, strict=True)
            }
        )
        for column in moving[chosen]
    ]
    return moves, sparse.csr_array(mixes)


def _column_moves(
    parameters: Parameters, names: list[str], scales: Floats, rows: str
) -> tuple[list[Move], Ints]:
    """Return a move for each column that θ can change, and those columns."""
    columns = [(name, at) for name in names for at in np.ndindex(parameters[name].shape[1:])]
    moves, kept = [], np.flatnonzero(scales.any(axis=0))
    for column in kept:
        name, at = columns[column]
        change = np.zeros(parameters[name].shape)
        change[:, *at] = scales[:, column]
        moves.append(Move({name: change}, rows))
    return moves, kept


def _dense_if_cheaper(matrix: sparse.csr_array) -> Floats | sparse.csr_array:
    return matrix.toarray() if matrix.nnz > _DENSE_FROM * np.prod(matrix.shape) else matrix


def _reciprocal(scales: Floats) -> Floats:
    return np.divide(1, scales, out=np.zeros(scales.shape), where=scales > 0)
