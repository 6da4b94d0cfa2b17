"""How many parameters the answers can determine, and which changes they cannot see.

Counting formulas fail when objects or covariates are few. So the rank is read off the Jacobian
of the predictions, at parameters in general position.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.conventions import WITHIN, nearest_to_conventions
from pickanystats.inference.identify import rotations
from pickanystats.integrate.nodes import Nodes
from pickanystats.integrate.person_nodes import batches
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.components.map import centroid_shares
from pickanystats.model.parameters import difference_steps, zero_gradient
from pickanystats.model.prior import widened

#: Eigenvalues of the unit-diagonal J'J below this are zero.
_ZERO = 1e-12
#: The same for a person's block, which is small and so has less rounding error.
_OWN_ZERO = 1e-14


@dataclass(frozen=True)
class Relaxed:
    """A structure in which no person's parameters depend on another's.

    Objects at the centroid of free persons become parameters of their own, and the rows of
    `constraints` say that changes must keep them there.
    """

    structure: Structure
    free: Floats
    constraints: Floats

    @classmethod
    def of(cls, structure: Structure, free: Floats) -> "Relaxed":
        """Relax the structure, if it needs that."""
        spec = structure.spec
        if spec.centroid != "objects" or not spec.free_persons:
            return cls(structure, free, np.zeros((0, len(free))))
        relaxed, parameters = structure.with_spec(centroid=None), structure.layout.expand(free)
        free, shares = relaxed.layout.pack(parameters), centroid_shares(spec, structure.design)
        rows = []
        for index, axis in np.ndindex(parameters["objects"].shape):
            gap = zero_gradient(parameters)
            gap["objects"][index, axis], gap["persons"][:, axis] = 1, -shares[index]
            rows.append(relaxed.layout.pull(free, parameters, gap))
        return cls(relaxed, free, np.array(rows))


@dataclass(frozen=True)
class Rank:
    """The number of identified parameters, and of shared directions that change nothing.

    Those directions are `conventional`, as turning the map is, or else `undetermined`.
    """

    identified: int
    conventional: int
    undetermined: int

    @classmethod
    def of(cls, structure: Structure) -> "Rank":
        """Measure the ranks at parameters in general position."""
        structure = _with_twins_apart(structure)
        generic = _generic(structure)
        gram = _Gram.of(generic)
        sines = nearest_to_conventions(generic.structure, generic.free, gram.invisible())[1]
        shared = len(gram.matrix) - len(gram.constraints) - len(sines)
        own = round(float(gram.own_ranks @ structure.design.frequencies))
        conventional = int((sines < WITHIN).sum())
        identified = shared + own - _beyond_correlations(structure)
        return cls(identified, conventional, len(sines) - conventional)


def conventional_directions(relaxed: Relaxed, rank: Rank) -> Floats:
    """Return, in the columns, the shared part of the changes that only a convention rules out."""
    if not rank.conventional:
        return np.zeros((relaxed.structure.layout.n_shared, 0))
    invisible = _Gram.of(relaxed).invisible(rank.conventional + rank.undetermined)
    if not rank.undetermined:
        return invisible
    ordered = nearest_to_conventions(relaxed.structure, relaxed.free, invisible)[0]
    return ordered[:, : rank.conventional]


def shortfall(structure: Structure) -> tuple[Floats, int]:
    """Count the numbers that no answer determines: each row's own, and the shared ones."""
    gram = _Gram.of(_generic(structure))
    return structure.layout.n_own - gram.own_ranks, gram.invisible().shape[1]


def _generic(structure: Structure) -> Relaxed:
    layout, rng = structure.layout, np.random.default_rng(0)
    parameters = layout.expand(0.8 * rng.normal(size=layout.size))
    for name in ("saliences", "gain"):
        if name in parameters:
            parameters[name] = rng.uniform(0.6, 1.4, parameters[name].shape)
    parameters["spread"] = parameters["spread"] + 2 * np.eye(structure.spec.dim)
    relaxed = Relaxed.of(structure, layout.pack(parameters))
    return replace(relaxed, structure=_without_cusps(relaxed.structure))


def _without_cusps(structure: Structure) -> Structure:
    """Replace ``power=1`` by a power with the same symmetries, and no cusp to round off.

    On a line, the rank of plain distances would depend on the order of the random points.
    """
    if not structure.spec.geometry.has_cusps:
        return structure
    return structure.with_spec(power=1.5)


def _beyond_correlations(structure: Structure) -> int:
    """Count the loadings past Ledermann's bound, where answers reveal only a normal covariance."""
    spec, objects = structure.spec, structure.design.n_objects
    normal = spec.segments == 1 and spec.latent == "normal" and not spec.person_terms
    plain = spec.free_objects and spec.threshold == "object" and not spec.unfolds
    if not (structure.family.is_factor_analysis and spec.has_spread and normal and plain):
        return 0
    return max(0, (objects + spec.dim - (objects - spec.dim) ** 2) // 2 + spec.level)


def _with_twins_apart(structure: Structure) -> Structure:
    """Give persons with the same answers rows of their own, if there are few rows."""
    design = structure.design
    if not structure.layout.n_own or design.n_persons > 50:
        return structure
    copies = np.clip(design.frequencies, 1, structure.spec.dim + 2).astype(int)
    rows = np.repeat(np.arange(design.n_persons), copies)
    apart = design.take(rows, (design.weights / copies)[rows])
    return structure.with_design(replace(apart, frequencies=(design.frequencies / copies)[rows]))


@dataclass(frozen=True)
class _Gram:
    """J'J of the shared numbers, once all that can make up for them has done so.

    `own_response` is how the persons' numbers do that. `constraints` are those that bind.
    """

    matrix: Floats
    lengths: Floats
    own_ranks: Floats
    own_response: Floats
    constraints: Floats

    @classmethod
    def of(cls, relaxed: Relaxed) -> "_Gram":
        structure, free = relaxed.structure, relaxed.free
        layout = structure.layout
        revealed = _jacobian(lambda x: _revealed(structure, x), free, range(layout.n_shared))
        matrix, squares = revealed.T @ revealed, (revealed**2).sum(axis=0)
        ranks = np.zeros(layout.n_persons)
        response = np.zeros((layout.n_persons, layout.n_own, layout.n_shared))
        if not structure.spec.joint:
            residual, lengths = _population_jacobian(structure, free)
            matrix += residual.T @ residual
            return cls(matrix, np.sqrt(squares + lengths), ranks, response, relaxed.constraints)
        unseen = np.zeros((layout.n_persons, layout.n_own, layout.n_own))
        for rows, batch in batches(structure.family, structure.design.answers, 2):
            shared, own, person = _person_jacobians(structure, free, rows, batch.answers)
            squares += (shared**2).sum(axis=0)
            if layout.n_own:
                places = (person, np.arange(len(person)))
                summing = sparse.csr_array(
                    (np.ones(len(own)), places), (len(ranks[rows]), len(own))
                )
                ranks[rows], unseen[rows], response[rows] = _regress_by_person(shared, own, summing)
                shared = shared - np.einsum("mk,mkp->mp", own, response[rows][person])
            matrix += shared.T @ shared
        return cls(matrix, np.sqrt(squares), ranks, response, _binding(relaxed, unseen))

    def invisible(self, count: int | None = None) -> Floats:
        lengths = np.maximum(self.lengths, 1e-7 * self.lengths.max(initial=0) + 1e-300)
        values, vectors = np.linalg.eigh(self.matrix / np.outer(lengths, lengths))
        if count is not None and not len(self.constraints):
            return vectors[:, :count] / lengths[:, None]
        shared = vectors[:, values < _ZERO] / lengths[:, None]
        if not len(self.constraints) or not shared.size:
            return shared
        own = -(self.own_response @ shared).reshape(-1, shared.shape[1])
        whole = linalg.orth(np.vstack([shared, own]))
        _, broken, mixes = np.linalg.svd(self.constraints @ whole)
        return (whole @ mixes[(broken > 1e-6).sum() :].T)[: len(shared)]


def _binding(relaxed: Relaxed, unseen: Floats) -> Floats:
    """Return the constraints that persons cannot meet by changes that their answers do not see."""
    constraints = relaxed.constraints
    if not len(constraints):
        return constraints
    met = (unseen @ relaxed.structure.layout.own(constraints.T)).reshape(-1, len(constraints))
    values, vectors = np.linalg.eigh(met.T @ met)
    return vectors[:, values < _ZERO].T @ constraints


def _jacobian(
    function: Callable[[Floats], Floats], free: Floats, moves: Iterable[int | Ints]
) -> Floats:
    """Return central differences, each for one number or for a set that move together."""
    steps, columns = difference_steps(free, 1e-5), [np.zeros((len(function(free)), 0))]
    for move in moves:
        step = np.zeros(len(free))
        step[move] = steps[move].min()
        columns.append((function(free + step) - function(free - step)) / (2 * step.max()))
    return np.column_stack(columns)


def _revealed(structure: Structure, free: Floats) -> Floats:
    parameters, blocks = structure.layout.expand(free), structure.layout.blocks
    return np.concatenate([[], *(parameters[b.name].ravel() for b in blocks if b.is_revealed)])


def _person_jacobians(
    structure: Structure, free: Floats, rows: slice, answers: Answers
) -> tuple[Floats, Floats, Ints]:
    """Return the predictions' derivatives by shared and own numbers, and each one's person."""
    layout, (column, contrasts) = structure.layout, answers.contrasts()
    person, row = answers.counts[:, column].nonzero()
    each = contrasts[row].tocoo()
    places = (each.row, each.col * answers.n_persons + person[each.row])
    contrast = sparse.csr_array(
        (each.data, places), (len(row), answers.n_objects * answers.n_persons)
    )

    def predictions(moved: Floats) -> Floats:
        local = layout.for_persons(layout.expand(moved), rows)
        predictor = structure.predictor(local, local["persons"][:, None])
        return (contrast @ structure.family.signature(predictor)).ravel()

    shared = _jacobian(predictions, free, range(layout.n_shared))
    own = _jacobian(predictions, free, layout.own_positions.T)
    return shared, own, np.repeat(person, len(own) // max(len(person), 1))


def _regress_by_person(
    shared: Floats, own: Floats, summing: sparse.csr_array
) -> tuple[Floats, Floats, Floats]:
    """Return each person's rank, null projection, and least-squares answer to shared changes."""
    n, k = summing.shape[0], own.shape[1]
    blocks = np.stack([summing @ (own * own[:, [column]]) for column in range(k)], axis=1)
    cross = np.stack([summing @ (shared * own[:, [column]]) for column in range(k)], axis=1)
    values, vectors = np.linalg.eigh(blocks)
    real = values > _OWN_ZERO * values[:, -1:] + 1e-18
    inverse = np.divide(1, values, out=np.zeros((n, k)), where=real)
    unseen = (vectors * ~real[:, None]) @ vectors.swapaxes(1, 2)
    response = (vectors * inverse[:, None]) @ (vectors.swapaxes(1, 2) @ cross)
    return real.sum(axis=1), unseen, response


def _population_jacobian(structure: Structure, free: Floats) -> tuple[Floats, Floats]:
    """Return the Jacobian at a few persons, less what turning the standard normal explains.

    Also returns its columns' squared lengths before that.
    """
    spec, design = structure.spec, structure.design
    rows = np.zeros(1, np.intp)
    if design.person_basis is not None:
        spanning = np.column_stack([np.ones(design.n_persons), design.person_basis])
        rows = linalg.qr(spanning.T, mode="r", pivoting=True)[1][: spanning.shape[1]]
    contrast = _everything_asked(structure)
    # Own tastes are revealed directly, so they stay at zero.
    dim, width = spec.dim + spec.level, structure.n_latent
    nodes = widened(np.random.default_rng(0).normal(size=(2 * dim + 3, dim)), width)
    # A normal distribution looks the same when turned, and estimated masses do not.
    planes = list(rotations(dim)) if spec.latent == "normal" else []
    turns = np.pad(np.reshape(planes, (len(planes), dim, dim)), [(0, 0), *[(0, width - dim)] * 2])

    def predictions(moved: Floats) -> Floats:
        local = structure.layout.for_persons(structure.layout.expand(moved[: len(free)]), rows)
        angles = moved[len(free) :].reshape(spec.segments, len(turns))
        factors = np.eye(width) + np.tensordot(angles, turns, 1)
        rule = Rule(nodes, np.zeros(len(nodes)), np.zeros((1, *factors.shape[:2])), factors[None])
        predictor = structure.predictor(local, Nodes(local, rule).of_persons())
        return (
            contrast @ structure.family.signature(predictor).reshape(design.n_objects, -1)
        ).ravel()

    extended = np.concatenate([free, np.zeros(spec.segments * len(turns))])
    jacobian, turning = np.hsplit(
        _jacobian(predictions, extended, range(len(extended))), [len(free)]
    )
    if turning.size:
        left, sizes, _ = np.linalg.svd(turning, full_matrices=False)
        turning = left[:, sizes > 1e-7 * np.abs(jacobian).max(initial=1e-9)]
    return jacobian - turning @ (turning.T @ jacobian), (jacobian**2).sum(axis=0)


def _everything_asked(structure: Structure) -> sparse.csr_array:
    """Return contrasts of the objects that span all that anyone's answers reveal."""
    answers = structure.design.answers
    identity = sparse.eye_array(answers.n_objects, format="csr")
    if not structure.family.is_comparative:
        return identity[np.flatnonzero(answers.asked)]
    group = answers.groups()
    leader = np.unique(group, return_index=True)[1][group]
    others = np.flatnonzero(leader != np.arange(answers.n_objects))
    return identity[others] - identity[leader[others]]
