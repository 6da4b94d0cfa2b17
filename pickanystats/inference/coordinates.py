"""Coordinates in which the Hessian is cheap, and the chain rule from them to the free numbers.

A parameter with a row per object touches only that object's η, and one with a row per person only
that person's. So one pass can move the same column of every row.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.model.layout import Layout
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

    def slope(self, gradient: Parameters) -> Floats:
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
    """Second derivatives by shared (L) and persons' (K) coordinates, and persons' first ones.

    `corner` is L × L, `border` n × K × L, `blocks` n × K × K, and `scores` n × (L + K).
    """

    corner: Floats
    border: Floats
    blocks: Floats
    scores: Floats


class Coordinates:
    """The moves of `objects`, of `persons`, and those `common` to all, at the point `free`.

    The `size` shared coordinates are each object's in turn, and then the common ones.
    """

    def __init__(self, layout: Layout, free: Floats) -> None:
        self.layout, self.parameters = layout, layout.expand(free)
        by_object, by_person = (
            _Columns(self.parameters, layout, of) for of in ("object", "person")
        )
        others = sorted(self.parameters.keys() - layout.named("object") - layout.named("person"))
        changes, tied, of_objects, of_persons = {}, [], [], []
        for index, slopes in enumerate(self._slopes(free, np.arange(layout.n_shared)[:, None])):
            column = by_object.table(slopes).ravel()
            of_objects.append((touched := np.flatnonzero(column), column[touched]))
            if any(slopes[name].any() for name in others):
                changes[index] = {name: slopes[name] for name in others}
            if (table := by_person.table(slopes)).any():
                of_persons.append(table)
                tied.append(index)
        of_persons += map(by_person.table, self._slopes(free, layout.own_positions.T))
        self._tied = np.array(tied, np.intp)

        # A unit of a coordinate is as far as a unit of the free numbers takes it.
        jacobian = _from_columns(of_objects, by_object.table(self.parameters).size)
        scales = np.sqrt((jacobian**2).sum(axis=1)).reshape(by_object.shape)
        self.objects, kept = by_object.moves(scales)
        rows = np.arange(scales.size).reshape(scales.shape)[:, kept].ravel()
        jacobian = sparse.diags_array(_reciprocal(scales).ravel()[rows]) @ jacobian[rows]
        self.common, mixes = _spanning(changes, layout.n_shared)
        self._shared = sparse.vstack([jacobian, sparse.csr_array(mixes)], format="csr")
        if self._shared.nnz > _DENSE_FROM * np.prod(self._shared.shape):
            self._shared = self._shared.toarray()
        self.size = self._shared.shape[0]

        stacked = np.reshape(of_persons, (len(of_persons), *by_person.shape))
        scales = np.sqrt(np.einsum("pnk,pnk->nk", stacked, stacked))
        self.persons, kept = by_person.moves(scales)
        stacked *= _reciprocal(scales)
        self._persons = np.ascontiguousarray(np.moveaxis(stacked, 0, 2)[:, kept])

    def chained(self, local: Curvature) -> Curvature:
        """Return the derivatives by the free numbers, but for the layout's own curvature."""
        shared, tied, (n, k, _) = self._shared, self._tied, self._persons.shape
        by_tied, by_own = np.split(self._persons, [len(tied)], axis=2)
        corner = shared.T @ (shared.T @ local.corner).T
        scores, own_scores = local.scores[:, : self.size] @ shared, local.scores[:, self.size :]
        border = (by_own.swapaxes(1, 2) @ local.border).reshape(-1 if self.size else 0, self.size)
        border = (border @ shared).reshape(n, by_own.shape[2], shared.shape[1])
        if len(tied):
            flat, pulled = by_tied.reshape(n * k, -1), local.blocks @ by_tied
            across = flat.T @ local.border.reshape(n * k, self.size) @ shared
            corner[tied] += across
            corner[:, tied] += across.T
            corner[np.ix_(tied, tied)] += flat.T @ pulled.reshape(flat.shape)
            border[:, :, tied] += by_own.swapaxes(1, 2) @ pulled
            scores[:, tied] += np.einsum("nk,nkp->np", own_scores, by_tied)
        return Curvature(corner, border, by_own.swapaxes(1, 2) @ local.blocks @ by_own, scores)

    def _slopes(self, free: Floats, moves: Ints) -> Iterator[Parameters]:
        """Yield the parameters' derivatives as the free numbers in each row move together."""
        for move in moves:
            moved = free.copy()
            moved[move] += STEP
            ahead = self.layout.expand(moved)
            yield {name: (ahead[name] - base) / STEP for name, base in self.parameters.items()}


class _Columns:
    """The parameters that have a row for each object, or each person, side by side."""

    def __init__(self, parameters: Parameters, layout: Layout, rows: str) -> None:
        self.rows, self.like = rows, {k: parameters[k] for k in sorted(layout.named(rows))}
        self.labels = [(k, at) for k, v in self.like.items() for at in np.ndindex(v.shape[1:])]
        self.shape = (max(map(len, self.like.values()), default=layout.n_persons), len(self.labels))

    def table(self, values: Parameters) -> Floats:
        n = self.shape[0]
        return np.hstack([np.zeros((n, 0)), *(values[name].reshape(n, -1) for name in self.like)])

    def moves(self, scales: Floats) -> tuple[list[Move], Ints]:
        """Return a move for each column that the free numbers can change, and those columns."""
        moves, kept = [], np.flatnonzero(scales.any(axis=0))
        for column in kept:
            name, at = self.labels[column]
            change = np.zeros(self.like[name].shape)
            change[:, *at] = scales[:, column]
            moves.append(Move({name: change}, self.rows))
        return moves, kept


def _spanning(changes: dict[int, Parameters], size: int) -> tuple[list[Move], Floats]:
    """Return the fewest of the free numbers' `changes` that span all, and each one's mix."""
    if not changes:
        return [], np.zeros((0, size))
    listed = list(changes.values())
    table = np.column_stack([np.concatenate([v.ravel() for v in c.values()]) for c in listed])
    lengths = np.linalg.norm(table, axis=0)
    triangle, order = linalg.qr(table / lengths, mode="r", pivoting=True)
    chosen = order[: (np.abs(np.diag(triangle)) > 1e-5).sum()]
    mixes = np.zeros((len(chosen), size))
    mixes[:, list(changes)] = np.linalg.lstsq(table[:, chosen], table)[0]
    return [Move(listed[index]) for index in chosen], mixes


def _from_columns(columns: list[tuple[Ints, Floats]], height: int) -> sparse.csr_array:
    rows = np.concatenate([np.zeros(0, np.intp), *(rows for rows, _ in columns)])
    values = np.concatenate([[], *(values for _, values in columns)])
    starts = np.cumsum([0, *(len(rows) for rows, _ in columns)])
    return sparse.csc_array((values, rows, starts), (height, len(columns))).tocsr()


def _reciprocal(scales: Floats) -> Floats:
    return np.divide(1, scales, out=np.zeros(scales.shape), where=scales > 0)
