"""The estimates' covariance, and the delta method.

The persons' blocks of the Hessian are eliminated one by one, so the cost is linear in persons.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from pickanystats.arrays import Bools, Floats
from pickanystats.inference.decoupled import Decoupled
from pickanystats.inference.hessian import FLAT, BlockHessian, Eliminated
from pickanystats.inference.jacobian import LayoutJacobian
from pickanystats.inference.object_sds import SdPosterior, averaged_covariance
from pickanystats.inference.rank import Rank, conventional_directions
from pickanystats.inference.twin_hessian import twin_hessian
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters, difference_steps
from pickanystats.parallel import progress_bar, single_threaded_blas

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
        if not len(self.unknown):
            return np.zeros(self.moves.shape[1:], bool)
        return (self.unknown**2).sum(axis=0) > 1e-4 * (self.moves**2).sum(axis=0) + 1e-16

    @property
    def variance(self) -> Floats:
        """The variance of each entry."""
        variance = np.einsum("r,r...,r...->...", self.signs, self.moves, self.moves)
        return np.where(self.undetermined, np.nan, variance)

    @property
    def covariance(self) -> Floats:
        """The covariances among the entries of the last axis."""
        covariance = np.moveaxis(self.moves, 0, -1) * self.signs @ np.moveaxis(self.moves, 0, -2)
        unknown = self.undetermined
        return np.where(unknown[..., None] | unknown[..., None, :], np.nan, covariance)

    def mapped(self, linear: Callable[[Floats], Floats]) -> "Changes":
        """Apply a linear map that keeps the first axis."""
        return Changes(linear(self.moves), self.signs, linear(self.unknown))


@dataclass(frozen=True)
class Covariance:
    """A factored covariance of θ, within the constraints that identify them.

    `directions` (r × size) with `signs` is the part that persons share. `own` (k × n × k) with
    `own_signs` (k × n) is the part that is independent between persons; a sign of NaN marks a
    person whom the answers cannot place. Where persons repeat objects and the covariance is not
    yet clustered, `scores` (n × r) holds each person's along the directions. Under
    ``(1 | object)``, `sd_posteriors` holds those of the standard deviations, by parameter.
    """

    decoupled: Decoupled
    directions: Floats
    signs: Floats
    unknown: Floats
    own: Floats
    own_signs: Floats
    scores: Floats | None
    sd_posteriors: dict[str, SdPosterior]
    progress: bool | None

    @classmethod
    def of(
        cls, structure: Structure, theta: Floats, rule: Rule, rank: Rank, progress: bool | None
    ) -> "Covariance":
        """Invert the Hessian, or build the sandwich, holding the map's conventions still."""
        decoupled = Decoupled.of(structure, theta)
        objective = Objective(decoupled.structure, rule)
        with single_threaded_blas():
            numerical = structure.spec.cov_type == "numerical"
            hessian = None if numerical else twin_hessian(objective, decoupled.theta, progress)
            hessian = hessian or BlockHessian.of(objective, decoupled.theta, numerical, progress)
        with progress_bar(1, "covariance", progress):
            return cls._inverting(hessian, objective, decoupled, rank, progress)

    @classmethod
    def _inverting(
        cls,
        hessian: BlockHessian,
        objective: Objective,
        decoupled: Decoupled,
        rank: Rank,
        progress: bool | None,
    ) -> "Covariance":
        structure = decoupled.structure
        layout, design, spec = structure.layout, structure.design, structure.spec
        persons = hessian.without_persons(keep_negative=len(decoupled.constraints) > 0)
        corner, response, withheld, withheld_signs = _constrain(decoupled, persons)

        held = conventional_directions(decoupled, rank)
        held = np.pad(held, ((0, len(corner) - len(held)), (0, 0)))
        root, flat = _shared_root(corner, held, np.diag(hessian.corner))
        posteriors, middle, scores = _sd_posteriors(objective, decoupled.theta, root), None, None
        if spec.cov_type == "sandwich":
            along = _centred_scores(hessian, response, design.weights) @ root
            middle = along.T * design.score_weights @ along
        if posteriors:
            middle = averaged_covariance(list(posteriors.values()), middle)
        if middle is not None:
            sizes, mixes = np.linalg.eigh(middle)
            root = root @ mixes * np.sqrt(np.maximum(sizes, 0))
        if structure.family.repeats_objects and spec.cov_type != "sandwich" and not spec.joint:
            scores = _centred_scores(hessian, response, design.weights) @ root

        def whole(shared: Floats) -> Floats:
            following = -(response @ shared).reshape(layout.size - layout.n_shared, shared.shape[1])
            return np.vstack([shared[: layout.n_shared], following]).T

        directions = np.vstack([whole(root), withheld])
        signs = np.concatenate([np.ones(root.shape[1]), withheld_signs])
        # A row's block holds the information of all its persons, and each has only their own.
        own = np.moveaxis(persons.roots * np.sqrt(design.weights)[:, None, None], 2, 0)
        return cls(
            decoupled,
            directions,
            signs,
            whole(flat),
            own,
            persons.signs.T,
            scores,
            posteriors,
            progress,
        )

    def changes(self, quantity: Quantity) -> Changes:
        """Return how a quantity moves with the part of the covariance that persons share."""
        return self._split(self._along(quantity, *self._shared))

    def changes_of(self, name: str) -> Changes:
        """Return the `changes` of one parameter, at far less cost."""
        changes, steps = self._shared
        still = np.zeros((len(steps), *self._jacobian.parameters[name].shape))
        return self._split(changes.get(name, still))

    def own_covariance(self, quantity: Quantity) -> Floats:
        """Return the rest of the covariance (n × m × m) of a quantity with a row per person."""
        moves = self._own_moves(quantity)
        return np.einsum("kn,knp,knq->npq", self.own_signs, moves, moves)

    def own_variance(self, quantity: Quantity) -> Floats:
        """Return the diagonals (n × m) of `own_covariance`."""
        return np.einsum("kn,knp->np", self.own_signs, self._own_moves(quantity) ** 2)

    def _own_moves(self, quantity: Quantity) -> Floats:
        shared = np.zeros((len(self.own), self.decoupled.structure.layout.n_shared))
        own = self.own.reshape(len(self.own), len(self.decoupled.theta) - shared.shape[1])
        return self._along(quantity, *self._in_parameters(np.hstack([shared, own])))

    def _split(self, moves: Floats) -> Changes:
        return Changes(moves[: len(self.signs)], self.signs, moves[len(self.signs) :])

    @cached_property
    def _jacobian(self) -> LayoutJacobian:
        return LayoutJacobian(self.decoupled.structure.layout, self.decoupled.theta)

    @cached_property
    def _shared(self) -> tuple[Parameters, Floats]:
        return self._in_parameters(np.vstack([self.directions, self.unknown]))

    def _in_parameters(self, directions: Floats) -> tuple[Parameters, Floats]:
        """Return the parameters' changes along each direction, and a short step along it."""
        lengths = np.abs(directions / difference_steps(self.decoupled.theta)).max(axis=1, initial=0)
        return self._jacobian.along(directions), 1 / np.where(lengths > 0, lengths, 1.0)

    def _along(self, quantity: Quantity, changes: Parameters, steps: Floats) -> Floats:
        parameters = self._jacobian.parameters
        base = quantity(dict(parameters))
        moves = np.empty((len(steps), *base.shape))
        with progress_bar(len(steps), "delta method", self.progress) as bar:
            for index, step in enumerate(steps):
                moved = {name: parameters[name] + step * by[index] for name, by in changes.items()}
                moves[index] = (quantity(parameters | moved) - base) / step
                bar.update()
        return moves


def _centred_scores(hessian: BlockHessian, response: Floats, weights: Floats) -> Floats:
    """Return each row's scores by the shared parameters, once its own parameters follow them."""
    scores = hessian.scores - np.einsum("nk,nkp->np", hessian.own_scores, response)
    return scores - np.average(scores, 0, weights)


def _sd_posteriors(objective: Objective, theta: Floats, root: Floats) -> dict[str, SdPosterior]:
    structure = objective.structure
    if not structure.design.object_effects:
        return {}
    gradient = objective.evaluate(theta)[1]
    return {
        name: SdPosterior.of(structure, name, theta, gradient, root)
        for name in structure.design.object_effects
    }


def _constrain(decoupled: Decoupled, persons: Eliminated) -> tuple[Floats, Floats, Floats, Floats]:
    """Eliminate the constraints' multipliers too.

    Returns the new corner and response, and the directions and signs that the constraints
    take away from the persons' own covariance.
    """
    layout, constraints = decoupled.structure.layout, decoupled.constraints
    corner, response = persons.corner, persons.response
    if not len(constraints):
        return corner, response, constraints, np.zeros(0)
    own = layout.own(constraints.T)
    pulled = persons.inverse @ own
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
    scaled = corner * scale * scale[:, None]
    # Give the held directions a curvature of 1, apart from the others, and drop them afterwards.
    basis = np.linalg.qr(held * scale[:, None])[0]
    if held.size:
        pulled = scaled @ basis
        pulled -= basis @ (basis.T @ pulled + np.eye(basis.shape[1])) / 2
        scaled -= np.hstack([basis, pulled]) @ np.hstack([pulled, basis]).T
    root, flat = _curved_root(scaled)
    if held.size:
        root -= basis @ (basis.T @ root)
    return root * scale[:, None], flat * scale[:, None]


def _curved_root(matrix: Floats) -> tuple[Floats, Floats]:
    """Return a root of the inverse where the matrix is curved, and the flat directions."""
    if len(matrix):
        upper, failed = linalg.lapack.dpotrf(matrix.T)
        if not failed:
            root = linalg.lapack.dtrtri(upper, overwrite_c=True)[0]
            # The inverse's trace bounds its largest eigenvalue.
            if np.einsum("ij,ij", root, root) < 1 / FLAT:
                return root, root[:, :0]
    values, vectors = np.linalg.eigh(matrix)
    curved = values > FLAT
    return vectors[:, curved] / np.sqrt(values[curved]), vectors[:, ~curved]
