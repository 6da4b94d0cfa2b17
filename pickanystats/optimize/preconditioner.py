"""Cheap estimates of the objective's curvature, which precondition a maximisation.

p parameters, of which h directions are held still, and u steps of an update:

    root     p × p
    held     p × h
    updates  pairs of u × p
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.identify import rotation_directions, shifting_directions
from pickanystats.integrate.objective import Objective
from pickanystats.integrate.structure import Structure
from pickanystats.model.constraints import Free, InterceptsAtOrigin
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import difference_steps
from pickanystats.optimize.curvature import Spectrum
from pickanystats.optimize.policy import POLICY


@dataclass(frozen=True)
class Preconditioner:
    """A root R of the inverse curvature, and orthonormal directions that are held still.

    R is `root` times a factor I + A′B for each of the `updates`. It `is_clear` if it came from the
    whole Hessian, and that was far from singular.
    """

    root: Floats | sparse.csr_array
    held: Floats | None = None
    updates: tuple[tuple[Floats, Floats], ...] = ()
    is_clear: bool = False

    def step(self, scaled: Floats) -> Floats:
        """Return the change in θ."""
        for left, right in reversed(self.updates):
            scaled = scaled + (right @ scaled) @ left
        return self._free(self.root @ scaled)

    def scaled(self, gradient: Floats) -> Floats:
        """Return the gradient in preconditioned coordinates."""
        scaled = self.root.T @ self._free(gradient)
        for left, right in self.updates:
            scaled = scaled + (left @ scaled) @ right
        return scaled

    def updated(self, steps: Floats, changes: Floats) -> "Preconditioner":
        """Learn from steps, and the gradient's fall along each, by the product form of BFGS."""
        left, right = np.zeros((2, *steps.shape))
        # Each step in the coordinates that the earlier updates have led to.
        inner = steps.copy()
        for k, (step, change) in enumerate(zip(steps, changes, strict=True)):
            curvature = step @ change
            if curvature > 0:
                own, change = inner[k], change + (left[:k] @ change) @ right[:k]
                left[k], right[k] = (
                    step,
                    own / np.sqrt(curvature * (own @ own)) - change / curvature,
                )
                inner[k + 1 :] -= np.outer(inner[k + 1 :] @ right[k] / (1 + right[k] @ own), own)
        return replace(self, updates=(*self.updates, (left, right)))

    def rescaled(self, directions: Floats, factors: Floats) -> "Preconditioner":
        """Lengthen steps along orthonormal directions, which are in the rows."""
        update = (directions * (factors - 1)[:, None], directions)
        return replace(self, updates=(*self.updates, update))

    def scaled_held(self) -> Floats:
        """Return orthonormal rows, across which a scaled step has nothing to be held."""
        if self.held is None:
            return np.zeros((0, self.root.shape[0]))
        return linalg.orth(np.array([*map(replace(self, held=None).scaled, self.held.T)]).T).T

    def _free(self, vector: Floats) -> Floats:
        return vector if self.held is None else vector - self.held @ (vector @ self.held)


def held_directions(structure: Structure, theta: Floats) -> Floats | None:
    """Return orthonormal directions that only rotate or shift the map, which a search holds.

    A rule favours some orientations slightly, which is not worth pursuing. A map that can
    shift must be centred first.
    """
    directions = np.hstack([rotation_directions(structure, theta), shifting_directions(structure)])
    return linalg.orth(directions) if directions.size else None


def precondition(objective: Objective, theta: Floats, held: Floats | None = None) -> Preconditioner:
    """Estimate the curvature near an optimum, in the way that suits the model's size."""
    if not Spectrum.suits(objective):
        return replace(from_probes(objective, theta), held=held)
    spectrum = Spectrum.at(objective, theta, held)
    # A coarse lattice lends curvature of its own to the ridge along which ideal points rotate.
    is_clear = (
        spectrum.values[0] > POLICY.confirming.clear_eigenvalue
        and not objective.structure.spec.unfolds
    )
    return Preconditioner(
        spectrum.root(POLICY.curvature.least_eigenvalue), held, is_clear=bool(is_clear)
    )


def from_probes(objective: Objective, theta: Floats, hold_shared: bool = False) -> Preconditioner:
    """Precondition by a block of the Hessian for each person and each object.

    Rows barely meet, so one evaluation with random signs probes a column of all their blocks.
    With `hold_shared`, only the persons' own parameters can move.
    """
    layout, rng = objective.layout, np.random.default_rng(0)
    base, steps = objective.evaluate(theta)[1], difference_steps(theta)
    rows, columns, entries = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    groups = [] if hold_shared else [(where, np.ones(len(where))) for where in _shared(layout)]
    if layout.n_own:
        groups.append((layout.own_positions, objective.weights))
    for where, load in groups:
        blocks = np.empty((*where.shape, where.shape[1]))
        for index, column in enumerate(where.T):
            step = steps[column] * rng.choice([-1, 1], len(column))
            moved = theta.copy()
            moved[column] += step
            blocks[:, index] = (base - objective.evaluate(moved)[1])[where] / step[:, None]
        rows.append(np.repeat(where, where.shape[1]))
        columns.append(np.tile(where, where.shape[1]).ravel())
        entries.append(_inverse_roots(np.nan_to_num(blocks), load).ravel())
    indices = (np.concatenate(rows), np.concatenate(columns))
    root = sparse.csr_array((np.concatenate(entries), indices), shape=(len(theta), len(theta)))
    return Preconditioner(root)


def _shared(layout: Layout) -> Iterator[Ints]:
    """Yield the positions of the shared parameters, as tables with a row for each block."""
    by_object, small = [], []
    for block, where in zip(layout.blocks, layout.positions, strict=True):
        if block.by_person or not where.size:
            continue
        table = where.reshape(len(where), -1)
        if block.rows == "object" and isinstance(block.constraint, Free | InterceptsAtOrigin):
            by_object.append(table)
        elif where.size <= POLICY.curvature.small_block:
            small.append(where.ravel())
        else:
            yield table
    if by_object:
        yield np.hstack(by_object)
    if small:
        yield np.concatenate(small)[None]


def _inverse_roots(blocks: Floats, load: Floats) -> Floats:
    """Return the roots of the inverses, after making each block safely positive."""
    values, vectors = np.linalg.eigh((blocks + blocks.swapaxes(1, 2)) / 2)
    blocks = (vectors * np.abs(values)[:, None]) @ vectors.swapaxes(1, 2)
    typical = np.einsum("nkk->k", blocks) / load.sum()
    borrowed = (
        POLICY.curvature.borrowed_curvature * load[:, None] * typical + 1e-6 * typical.max() + 1e-9
    )
    blocks += borrowed[:, :, None] * np.eye(len(typical))
    return np.linalg.inv(np.linalg.cholesky(blocks)).swapaxes(1, 2)
