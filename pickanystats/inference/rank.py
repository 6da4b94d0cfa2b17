"""How many parameters the answers can determine, and which changes they cannot see.

Counting formulas fail when objects or covariates are few. So the rank is read off the Jacobian
of the predictions, at parameters in general position.
"""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.inference.class_rank import class_rank
from pickanystats.inference.conventions import WITHIN, conventions, nearest_to_conventions
from pickanystats.inference.decoupled import Decoupled
from pickanystats.inference.gram import Gram
from pickanystats.inference.observables import reveals_only_correlations
from pickanystats.integrate.structure import Structure


@dataclass(frozen=True)
class Rank:
    """The number of identified parameters, and of shared directions that change nothing.

    Those directions are `conventional`, as rotating the map is, or else `undetermined`.
    """

    identified: int
    conventional: int
    undetermined: int

    @classmethod
    def of(cls, structure: Structure) -> "Rank":
        """Measure the ranks at parameters in general position."""
        structure = _with_twins_apart(structure)
        generic = _generic(structure)
        gram = Gram.of(generic)
        sines = nearest_to_conventions(generic.structure, generic.theta, gram.invisible())[1]
        shared = len(gram.matrix) - len(gram.constraints) - len(sines)
        own = round(float(gram.own_ranks @ structure.design.frequencies))
        conventional = int((sines < WITHIN).sum())
        identified = shared + own - _beyond_correlations(structure)
        hidden = int(max(identified - class_rank(structure), 0))
        return cls(identified - hidden, conventional, len(sines) - conventional + hidden)


def conventional_directions(decoupled: Decoupled, rank: Rank) -> Floats:
    """Return, in the columns, the shared part of the changes that only a convention rules out."""
    if not rank.conventional:
        return np.zeros((decoupled.structure.layout.n_shared, 0))
    gram = Gram.of(decoupled)
    if len(gram.constraints):
        ordered = nearest_to_conventions(decoupled.structure, decoupled.theta, gram.invisible())[0]
    else:
        ordered = gram.least_seen(conventions(decoupled.structure, decoupled.theta))[1]
    return ordered[:, : rank.conventional]


def shortfall(structure: Structure) -> tuple[Floats, int]:
    """Count the numbers that no answer determines: each row's own, and the shared ones."""
    gram = Gram.of(_generic(structure))
    return structure.layout.n_own - gram.own_ranks, gram.invisible().shape[1]


def _generic(structure: Structure) -> Decoupled:
    layout, rng = structure.layout, np.random.default_rng(0)
    parameters = layout.expand(0.8 * rng.normal(size=layout.size))
    for name in ("saliences", "gain"):
        if name in parameters:
            parameters[name] = rng.uniform(0.6, 1.4, parameters[name].shape)
    parameters["spread"] = parameters["spread"] + 2 * np.eye(structure.spec.dim)
    decoupled = Decoupled.of(structure, layout.pack(parameters))
    return replace(decoupled, structure=_without_cusps(decoupled.structure))


def _without_cusps(structure: Structure) -> Structure:
    """Replace ``power=1`` by a power with the same symmetries, and no cusp to round off.

    On a line, the rank of plain distances would depend on the order of the random points.
    """
    if not structure.spec.geometry.has_cusps:
        return structure
    return structure.with_spec(power=1.5)


def _beyond_correlations(structure: Structure) -> int:
    """Count the loadings past Ledermann's bound, where answers reveal only a normal covariance."""
    if not reveals_only_correlations(structure):
        return 0
    spec, block = structure.spec, structure.design.answers.linked_blocks[0]
    if block.max():  # The Jacobian of several blocks already holds each to its bound.
        return 0
    objects = int((block == 0).sum())
    return max(0, (objects + spec.dim - (objects - spec.dim) ** 2) // 2 + len(spec.person_effects))


def _with_twins_apart(structure: Structure) -> Structure:
    """Give persons with the same answers rows of their own, if there are few rows."""
    design = structure.design
    if not structure.layout.n_own or design.n_persons > 50:
        return structure
    copies = np.clip(design.frequencies, 1, structure.spec.dim + 2).astype(int)
    rows = np.repeat(np.arange(design.n_persons), copies)
    apart = design.take(rows, (design.weights / copies)[rows])
    return structure.with_design(replace(apart, frequencies=(design.frequencies / copies)[rows]))
