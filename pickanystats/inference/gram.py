"""J'J for the Jacobian J of the predictions, and the changes that leave them as they are.

A prediction concerns one person and few objects, so J is sparse in the model's `Coordinates`.

n persons, P parameters that they share, and K of each person:

    matrix        P × P
    own_ranks     n
    own_response  n × K × P
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.coordinates import Coordinates, Move
from pickanystats.inference.decoupled import Decoupled
from pickanystats.inference.jacobian import LayoutJacobian
from pickanystats.inference.observables import Observables

#: Eigenvalues of the unit-diagonal J'J below this are zero.
_ZERO = 1e-11
#: The same for a person's block, which is small and so has less rounding error.
_OWN_ZERO = 1e-14
#: Pivots below this leave the directions among which eigenvalues may be zero.
_SMALL_PIVOT = 1e-6
_STEP = 1e-5


@dataclass(frozen=True)
class Gram:
    """J'J of the shared parameters, once all that can make up for them has done so.

    `own_response` is how the persons' parameters do that. `constraints` are those that bind.
    """

    matrix: Floats
    lengths: Floats
    own_ranks: Floats
    own_response: Floats
    constraints: Floats

    @classmethod
    def of(cls, decoupled: Decoupled) -> "Gram":
        """Differentiate the predictions along each move."""
        layout, seen = decoupled.structure.layout, Observables.of(decoupled.structure)
        jacobian = LayoutJacobian(seen.structure.layout, decoupled.theta)
        coordinates = Coordinates(jacobian)
        local, by_persons = _local_jacobian(seen, coordinates)
        if decoupled.structure.spec.joint:
            own = np.einsum("mk,mko->mo", by_persons, coordinates.by_own[seen.person])
        else:
            own = _by_rotations(seen, coordinates, np.abs(local.data).max(initial=1e-9))
        basis, root, unseen = _orthonormal(own, seen.group, len(seen.most))
        chain = coordinates.whole_chain
        squares, explained = chain.T @ (local.T @ local @ chain), _dense(basis.T @ local @ chain)
        revealed = jacobian.matrix([block.name for block in layout.blocks if block.is_revealed])
        matrix = _dense(squares) + _dense(revealed.T @ revealed)
        lengths = np.sqrt(np.diag(matrix))
        if explained.size:
            matrix -= explained.T @ explained
        for group in np.flatnonzero(seen.most < np.bincount(seen.group, minlength=len(seen.most))):
            rows = np.flatnonzero(seen.group == group)
            residual = _dense(local[rows] @ chain) - basis[rows] @ explained
            _keep_only(matrix, residual, int(seen.most[group]))
        if not layout.n_own:
            nothing = np.zeros((layout.n_persons, 0, layout.n_shared))
            return cls(matrix, lengths, np.zeros(layout.n_persons), nothing, decoupled.constraints)
        ranks = layout.n_own - np.einsum("nkk->n", unseen).round()
        response = root @ explained.reshape(layout.n_persons, layout.n_own, layout.n_shared)
        return cls(matrix, lengths, ranks, response, _binding(decoupled, unseen))

    def invisible(self) -> Floats:
        """Return, in the columns, the changes of the shared parameters that alter no prediction."""
        values, shared = self.least_seen(self._nearly_invisible())
        shared = shared[:, values < _ZERO]
        if not len(self.constraints) or not shared.size:
            return shared
        own = -(self.own_response @ shared).reshape(-1, shared.shape[1])
        whole = linalg.orth(np.vstack([shared, own]))
        _, broken, mixes = np.linalg.svd(self.constraints @ whole)
        return (whole @ mixes[(broken > 1e-6).sum() :].T)[: len(shared)]

    def least_seen(self, directions: Floats) -> tuple[Floats, Floats]:
        """Remix some changes by rising effect on the predictions; return that effect too."""
        lengths = self._lengths[:, None]
        basis = np.linalg.qr(directions * lengths)[0] / lengths
        values, mixes = np.linalg.eigh(basis.T @ self.matrix @ basis)
        return values, basis @ mixes

    @property
    def _lengths(self) -> Floats:
        return np.maximum(self.lengths, 1e-7 * self.lengths.max(initial=1e-100))

    def _nearly_invisible(self) -> Floats:
        """Return what a pivoted Cholesky factor cannot tell from no change."""
        lengths, size = self._lengths, len(self.matrix)
        scaled = self.matrix / lengths / lengths[:, None]
        if not np.diag(scaled).max(initial=0) > _SMALL_PIVOT:
            return np.eye(size)
        upper, order, rank, _ = linalg.lapack.dpstrf(scaled.T, _SMALL_PIVOT, overwrite_a=True)
        following = linalg.solve_triangular(
            upper[:rank, :rank], upper[:rank, rank:], check_finite=False
        )
        return np.vstack([-following, np.eye(size - rank)])[np.argsort(order)] / lengths[:, None]


def _local_jacobian(seen: Observables, coordinates: Coordinates) -> tuple[sparse.csr_array, Floats]:
    """Return the derivatives by all coordinates, and by those of each prediction's own person."""

    def derivative(move: Move) -> Floats:
        return _central(lambda step: seen.identifiable(move.applied(coordinates.parameters, step)))

    entries, count = seen.contrast.tocoo(), seen.contrast.shape[0]
    objects = entries.col // (entries.shape[1] // seen.structure.design.n_objects)
    k, own = len(coordinates.objects), len(coordinates.persons)
    rows, columns, values = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    for index, move in enumerate(coordinates.objects):
        rows.append(entries.row)
        columns.append(objects * k + index)
        values.append(entries.data * derivative(move)[entries.col])
    wide = coordinates.size - len(coordinates.common)
    firsts = [np.full(count, index) for index in range(wide, coordinates.size)]
    firsts += [coordinates.size + seen.person * own + index for index in range(own)]
    for column, move in zip(firsts, [*coordinates.common, *coordinates.persons], strict=True):
        rows.append(np.arange(count))
        columns.append(column)
        values.append(seen.contrast @ derivative(move))
    shape = (count, coordinates.size + coordinates.layout.n_persons * own)
    places = (np.concatenate(rows), np.concatenate(columns))
    by_persons = np.reshape(values[len(values) - own :], (own, count)).T
    return sparse.csr_array((np.concatenate(values), places), shape), by_persons


def _by_rotations(seen: Observables, coordinates: Coordinates, typical: float) -> Floats:
    """Return the derivatives by each rotation of the standard normal, less mere rounding."""
    slopes = [
        seen.contrast
        @ _central(
            lambda step, rotation=rotation: replace(seen, rotation=step * rotation).identifiable(
                coordinates.parameters
            )
        )
        for rotation in seen.planes()
    ]
    table = np.reshape(slopes, (len(slopes), len(seen.group))).T
    return table * (np.abs(table).max(axis=0, initial=0) > 1e-7 * typical)


def _central(function: Callable[..., Floats]) -> Floats:
    return (function(_STEP) - function(-_STEP)) / (2 * _STEP)


def _orthonormal(own: Floats, group: Ints, groups: int) -> tuple[sparse.csr_array, Floats, Floats]:
    """Return a basis of each group's columns, the mix of them that gives it, and what they miss."""
    count, k = own.shape
    summing = sparse.csr_array((np.ones(count), (group, np.arange(count))), (groups, count))
    root, unseen = np.tile(np.eye(k), (groups, 1, 1)), []
    # A second round removes the rounding error of the first, which squares the condition.
    for floor in (1e-18, 0.1) if k else ():
        blocks = np.stack([summing @ (own * own[:, [column]]) for column in range(k)], axis=1)
        values, vectors = np.linalg.eigh(blocks)
        real = values > _OWN_ZERO * values[:, -1:] + floor
        unseen.append((vectors * ~real[:, None]) @ vectors.swapaxes(1, 2))
        mix = vectors / np.sqrt(np.where(real, values, np.inf))[:, None]
        own, root = np.einsum("mk,mko->mo", own, mix[group]), root @ mix
    columns = (group[:, None] * k + np.arange(k)).ravel()
    basis = sparse.csr_array((own.ravel(), columns, np.arange(count + 1) * k), (count, groups * k))
    return basis, root, unseen[0] if k else root


def _keep_only(matrix: Floats, residual: Floats, count: int) -> None:
    """Replace some rows' part in J'J by that of `count` random mixes of them."""
    touched = np.flatnonzero(residual.any(axis=0))
    residual = residual[:, touched]
    mixed = np.random.default_rng(0).normal(size=(count, len(residual))) @ residual
    matrix[np.ix_(touched, touched)] += mixed.T @ mixed / len(residual) - residual.T @ residual


def _binding(decoupled: Decoupled, unseen: Floats) -> Floats:
    """Return the constraints that persons cannot meet by changes that their answers do not see."""
    constraints = decoupled.constraints
    if not len(constraints):
        return constraints
    met = (unseen @ decoupled.structure.layout.own(constraints.T)).reshape(-1, len(constraints))
    values, vectors = np.linalg.eigh(met.T @ met)
    return vectors[:, values < _ZERO].T @ constraints


def _dense(matrix: Floats | sparse.csr_array) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
