"""Cheap estimates of the objective's curvature, which precondition a maximisation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.scores import Tabulated
from pickanystats.integrate.objective import Objective
from pickanystats.model.constraints import Free, Intercepts
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import difference_steps
from pickanystats.optimize.policy import POLICY


@dataclass(frozen=True)
class Preconditioner:
    """A root R of the inverse curvature, and orthonormal directions that are held still."""

    root: Floats | sparse.csr_array
    held: Floats | None = None

    def step(self, scaled: Floats) -> Floats:
        """Return the change in the free numbers."""
        return self._free(self.root @ scaled)

    def slope(self, gradient: Floats) -> Floats:
        """Return the gradient in preconditioned coordinates."""
        return self.root.T @ self._free(gradient)

    def holding(self, directions: Floats) -> "Preconditioner":
        """Forbid movement along the columns of `directions`."""
        return replace(self, held=linalg.orth(directions) if directions.size else None)

    def _free(self, vector: Floats) -> Floats:
        return vector if self.held is None else vector - self.held @ (vector @ self.held)


def precondition(objective: Objective, free: Floats) -> Preconditioner:
    """Estimate the curvature near an optimum, in the way that suits the model's size."""
    layout = objective.layout
    most = min(POLICY.most_scores, layout.n_persons / POLICY.persons_per_score)
    if layout.n_own or not 0 < len(free) <= most:
        return from_probes(objective, free)
    return from_scores(objective, free)


def from_scores(objective: Objective, free: Floats) -> Preconditioner:
    """Precondition by the outer product of persons' scores, which estimates the information."""
    scores = _scores(objective, free) * np.sqrt(objective.weights)[:, None]
    information = scores.T @ scores
    diagonal = np.diag(information)
    inflation = POLICY.diagonal_inflation + (len(free) / (len(free) + len(scores))) ** 2
    floor = objective.structure.spec.penalty * POLICY.penalty_floor + 1e-9
    floor += POLICY.median_floor * np.median(diagonal)
    root = np.linalg.cholesky(information + np.diag(inflation * diagonal + floor))
    return Preconditioner(linalg.solve_triangular(root, np.eye(len(free)), lower=True).T)


def _scores(objective: Objective, free: Floats) -> Floats:
    steps, expand = difference_steps(free), objective.layout.expand
    if tabulated := Tabulated.of(objective, free, steps):
        return tabulated.scores()
    ahead = [objective.by_person(expand(moved)) for moved in free + np.diag(steps)]
    return (np.array(ahead) - objective.by_person(expand(free))).T / steps


def from_probes(objective: Objective, free: Floats, hold_shared: bool = False) -> Preconditioner:
    """Precondition by a block of the Hessian for each person and each object.

    Rows barely meet, so one pass with random signs probes a column of all their blocks.
    With `hold_shared`, only the persons' own numbers can move.
    """
    layout, rng = objective.layout, np.random.default_rng(0)
    base, steps = objective.evaluate(free)[1], difference_steps(free)
    rows, columns, entries = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    groups = [] if hold_shared else [(where, np.ones(len(where))) for where in _shared(layout)]
    if layout.n_own:
        groups.append((layout.own_positions, objective.weights))
    for where, load in groups:
        blocks = np.empty((*where.shape, where.shape[1]))
        for index, column in enumerate(where.T):
            step = steps[column] * rng.choice([-1, 1], len(column))
            moved = free.copy()
            moved[column] += step
            blocks[:, index] = (base - objective.evaluate(moved)[1])[where] / step[:, None]
        rows.append(np.repeat(where, where.shape[1]))
        columns.append(np.tile(where, where.shape[1]).ravel())
        entries.append(_inverse_roots(np.nan_to_num(blocks), load).ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    root = sparse.csr_array((np.concatenate(entries), places), shape=(len(free), len(free)))
    return Preconditioner(root.toarray() if len(free) <= POLICY.most_dense else root)


def _shared(layout: Layout) -> Iterator[Ints]:
    """Yield the positions of the shared numbers, as tables with a row for each block."""
    by_object, small = [], []
    for block, where in zip(layout.blocks, layout.positions, strict=True):
        if block.by_person or not where.size:
            continue
        table = where.reshape(len(where), -1)
        if block.rows == "object" and isinstance(block.constraint, Free | Intercepts):
            by_object.append(table)
        elif where.size <= POLICY.small_block:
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
    borrowed = POLICY.borrowed_curvature * load[:, None] * typical + 1e-6 * typical.max() + 1e-9
    blocks += borrowed[:, :, None] * np.eye(len(typical))
    return np.linalg.inv(np.linalg.cholesky(blocks)).swapaxes(1, 2)
