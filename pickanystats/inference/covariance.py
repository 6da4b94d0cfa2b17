"""The estimates' covariance, and the delta method.

The persons' blocks of the Hessian are eliminated one by one, so the cost is linear in persons.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pickanystats.arrays import Bools, Floats
from pickanystats.inference.hessian import BlockHessian
from pickanystats.inference.rank import Rank, Relaxed, conventional_directions
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters, difference_steps
from pickanystats.parallel import single_threaded_blas

#: Curvature below this, on the scale of a unit diagonal, is within the error of differencing.
_FLAT = 2e-6

Quantity = Callable[[Parameters], Floats]


@dataclass(frozen=True)
class Changes:
    """How a quantity moves along independent directions of one standard error each.

    Its covariance is Σ_r signs_r × moves_r ⊗ moves_r. The `unknown` moves are along directions
    that the data do not determine.
    """

    moves: Floats
    signs: Floats
    unknown: Floats

    @property
    def undetermined(self) -> Bools:
        """Which entries have no standard error."""
        return (self.unknown**2).sum(axis=0) > 1e-4 * (self.moves**2).sum(axis=0) + 1e-16

    @property
    def variance(self) -> Floats:
        """The variance of each entry."""
        return np.where(self.undetermined, np.nan, np.tensordot(self.signs, self.moves**2, 1))

    @property
    def covariance(self) -> Floats:
        """The covariances among the entries of the last axis."""
        known = np.where(self.undetermined, np.nan, self.moves)
        return np.moveaxis(known, 0, -1) * self.signs @ np.moveaxis(known, 0, -2)

    def mapped(self, linear: Callable[[Floats], Floats]) -> "Changes":
        """Apply a linear map that keeps the first axis."""
        return Changes(linear(self.moves), self.signs, linear(self.unknown))


@dataclass(frozen=True)
class Covariance:
    """A factored covariance of the free numbers, within the constraints that identify them.

    `directions` (r × size) with `signs` is the part that persons share. `own` (k × n × k) with
    `own_signs` (k × n) is the part that is independent between persons; a sign of NaN marks a
    person whose answers do not determine their place.
    """

    relaxed: Relaxed
    directions: Floats
    signs: Floats
    unknown: Floats
    own: Floats
    own_signs: Floats

    @classmethod
    def of(
        cls, structure: Structure, free: Floats, rule: Rule, rank: Rank, progress: bool | None
    ) -> "Covariance":
        """Invert the Hessian, or build the sandwich, holding the map's conventions still."""
        relaxed = Relaxed.of(structure, free)
        layout, design, spec = relaxed.structure.layout, structure.design, structure.spec
        with single_threaded_blas():
            objective, numerical = Objective(relaxed.structure, rule), spec.cov_type == "numerical"
            hessian = BlockHessian.of(objective, relaxed.free, numerical, progress)
        own, own_signs = _inverse_roots(hessian.blocks, keep_negative=len(relaxed.constraints) > 0)
        inverse = (own * np.nan_to_num(own_signs)[:, None]) @ own.swapaxes(1, 2)
        response = inverse @ hessian.border
        corner = hessian.corner - np.tensordot(hessian.border, response, ([0, 1], [0, 1]))
        corner, response, withheld, withheld_signs = _constrain(relaxed, corner, response, inverse)

        held = conventional_directions(relaxed, rank)
        held = np.pad(held, ((0, len(corner) - len(held)), (0, 0)))
        root, flat = _shared_root(corner, held, np.diag(hessian.corner))
        if spec.cov_type == "sandwich":
            scores = hessian.scores - np.einsum("nk,nkp->np", hessian.own_scores, response)
            scores = (scores - np.average(scores, 0, design.weights)) @ root
            sizes, mixes = np.linalg.eigh(scores.T * design.score_weights @ scores)
            root = root @ mixes * np.sqrt(np.maximum(sizes, 0))

        def whole(shared: Floats) -> Floats:
            following = -(response @ shared).reshape(layout.size - layout.n_shared, shared.shape[1])
            return np.vstack([shared[: layout.n_shared], following]).T

        directions = np.vstack([whole(root), withheld])
        signs = np.concatenate([np.ones(root.shape[1]), withheld_signs])
        # A row's block holds the information of all its persons, and each has only their own.
        own = np.moveaxis(own * np.sqrt(design.weights)[:, None, None], 2, 0)
        return cls(relaxed, directions, signs, whole(flat), own, own_signs.T)

    def changes(self, quantity: Quantity) -> Changes:
        """Return how a quantity moves with the part of the covariance that persons share."""
        moves = self._along(quantity, np.vstack([self.directions, self.unknown]))
        return Changes(moves[: len(self.signs)], self.signs, moves[len(self.signs) :])

    def own_covariance(self, quantity: Quantity) -> Floats:
        """Return the rest of the covariance (n × m × m) of a quantity with a row per person."""
        moves = self._own_moves(quantity)
        return np.einsum("kn,knp,knq->npq", self.own_signs, moves, moves)

    def own_variance(self, quantity: Quantity) -> Floats:
        """Return the diagonals (n × m) of `own_covariance`."""
        return np.einsum("kn,knp->np", self.own_signs, self._own_moves(quantity) ** 2)

    def _own_moves(self, quantity: Quantity) -> Floats:
        shared = np.zeros((len(self.own), self.relaxed.structure.layout.n_shared))
        own = self.own.reshape(len(self.own), len(self.relaxed.free) - shared.shape[1])
        return self._along(quantity, np.hstack([shared, own]))

    def _along(self, quantity: Quantity, directions: Floats) -> Floats:
        free, expand = self.relaxed.free, self.relaxed.structure.layout.expand
        base, limits = quantity(expand(free)), difference_steps(free)
        moves = np.zeros((len(directions), *base.shape))
        for move, direction in zip(moves, directions, strict=True):
            if direction.any():
                step = 1 / np.abs(direction / limits).max()
                move[...] = (quantity(expand(free + step * direction)) - base) / step
        return moves


def _inverse_roots(matrices: Floats, keep_negative: bool) -> tuple[Floats, Floats]:
    """Return R and s with R diag(s) R' the inverse of each matrix; s is NaN where it is flat."""
    values, vectors = np.linalg.eigh(matrices)
    sizes = np.abs(values)
    real = (sizes if keep_negative else values) > _FLAT * sizes.max(
        axis=-1, keepdims=True, initial=0
    )
    roots = vectors / np.sqrt(np.where(real, sizes, np.inf))[..., None, :]
    return roots, np.where(real, np.sign(values), np.nan)


def _constrain(
    relaxed: Relaxed, corner: Floats, response: Floats, inverse: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Eliminate the constraints' multipliers too.

    Returns the new corner and response, and the directions and signs that the constraints
    take away from the persons' own covariance.
    """
    layout, constraints = relaxed.structure.layout, relaxed.constraints
    if not len(constraints):
        return corner, response, constraints, np.zeros(0)
    own = layout.own(constraints.T)
    pulled = inverse @ own
    gap = -np.tensordot(own, response, ([0, 1], [0, 1]))
    gap[:, : layout.n_shared] += constraints[:, : layout.n_shared]
    values, vectors = np.linalg.eigh(np.tensordot(own, pulled, ([0, 1], [0, 1])))
    # Objects with the same pickers repeat a constraint, which makes this singular.
    values = np.where(np.abs(values) > 1e-5 * np.abs(values).max(), values, 1e-5 * values.max())
    multipliers = vectors / values @ vectors.T @ gap
    withheld = (pulled @ vectors / np.sqrt(np.abs(values))).reshape(-1, len(values))
    withheld = np.vstack([np.zeros((layout.n_shared, len(values))), withheld]).T
    return corner + gap.T @ multipliers, response + pulled @ multipliers, withheld, -np.sign(values)


def _shared_root(corner: Floats, held: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
    """Return a root of the inverse at right angles to `held`, and the flat directions."""
    sizes = np.abs(diagonal)
    scale = 1 / np.sqrt(np.maximum(sizes, 1e-9 * sizes.max(initial=0) + 1e-300))
    across = np.diag(scale)
    if held.size:
        complete = linalg.qr(held * scale[:, None])[0]
        across = scale[:, None] * complete[:, held.shape[1] :]
    values, vectors = np.linalg.eigh(across.T @ corner @ across)
    curved = values > _FLAT
    return across @ (vectors[:, curved] / np.sqrt(values[curved])), across @ vectors[:, ~curved]
