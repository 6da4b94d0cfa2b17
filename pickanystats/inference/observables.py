"""What the answers reveal of η: a few predictions that span all others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.inference.identify import rotations
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import effect_axes


@dataclass(frozen=True)
class Observables:
    """Each row of `contrast` takes what is `identifiable` to one prediction for one `person`.

    `structure` has just those persons, who stand at `nodes` after any `rotation`. The rows of a
    `group` share what may make up for a change: in a joint fit a person's own parameters, and for a
    block of linked objects a rotation of the standard normal. A group reveals at `most` so much.
    """

    structure: Structure
    nodes: Floats
    contrast: sparse.csr_array
    person: Ints
    group: Ints
    most: Floats
    rotation: Floats | None = None

    @classmethod
    def of(cls, structure: Structure) -> "Observables":
        """Take every answer of a joint fit, and else persons who span the covariates."""
        design, spec = structure.design, structure.spec
        if spec.joint:
            column, contrasts = design.answers.contrasts()
            person, row = design.answers.counts[:, column].nonzero()
            nodes, most = np.zeros((1, structure.n_latent)), np.full(design.n_persons, np.inf)
            return _at_every_point(cls(structure, nodes, contrasts[row], person, person, most))
        of_object, of_person = design.answers.linked_blocks
        contrasts, owner = _everything_asked(structure)
        blocks = range(of_object.max() + 1)
        spanning = [_spanning(design.person_key, np.flatnonzero(of_person == b)) for b in blocks]
        kept = np.concatenate(spanning)
        person, row = np.nonzero(of_person[kept][:, None] == of_object[owner])
        most = np.array(
            [_most(structure, of_object == b) if blocks[1:] else np.inf for b in blocks]
        )
        axes = _traced_axes(structure)
        dim = len(axes)
        # With fewer points than determine a quadratic, rotating ideals would seem to be free.
        count = max(2 * dim + 3, (dim + 1) * (dim + 2) // 2 * spec.geometry.has_distances)
        nodes = np.zeros((count, structure.n_latent))
        nodes[:, axes] = np.random.default_rng(0).normal(size=(count, dim))
        few, group = structure.with_design(design.take(kept)), of_person[kept][person]
        return _at_every_point(cls(few, nodes, contrasts[row], person, group, most))

    def identifiable(self, parameters: Parameters) -> Floats:
        """Return what answers can reveal of η, by object, person and point, as one vector."""
        structure, standard = self.structure, self.nodes[None, None]
        if self.rotation is not None:
            standard = standard + standard @ self.rotation.swapaxes(1, 2)
        points = structure.population.place(
            parameters, standard, np.zeros(standard.shape[:3])
        ).points
        points = points + np.zeros((structure.design.n_persons, 1, 1))
        return structure.family.identifiable(structure.predictor(parameters, points)).ravel()

    def planes(self) -> Iterator[Floats]:
        """Yield the generators (S × D × D) of each segment's rotations that nothing can see."""
        spec, axes = self.structure.spec, _traced_axes(self.structure)
        embedding = np.eye(self.nodes.shape[1])[axes]
        # A normal distribution looks the same when rotated, and estimated masses do not.
        for plane in rotations(len(axes)) if spec.latent == "normal" else ():
            for segment in np.eye(spec.segments):
                yield segment[:, None, None] * (embedding.T @ plane @ embedding)


def _traced_axes(structure: Structure) -> Ints:
    """Return the latent dimensions, but for those whose variance the answers reveal directly."""
    revealed = {block.name for block in structure.layout.blocks if block.is_revealed}
    traced = np.ones(structure.n_latent, bool)
    for effect, axes in effect_axes(structure.spec.dim, structure.population.effects):
        traced[axes] = effect.sd not in revealed
    return np.flatnonzero(traced)


def _at_every_point(seen: Observables) -> Observables:
    """Turn contrasts of objects into one for each column of what is identifiable."""
    layout, design = seen.structure.layout, seen.structure.design
    size = len(seen.identifiable(layout.expand(np.ones(layout.size))))
    width, each = size // (design.n_objects * design.n_persons), seen.contrast.tocoo()
    places = (each.row, each.col * design.n_persons + seen.person[each.row])
    by_person = sparse.csr_array((each.data, places), (each.shape[0], size // width))
    contrast = sparse.kron(by_person, sparse.eye_array(width), format="csr")
    person, group = seen.person.repeat(width), seen.group.repeat(width)
    return replace(seen, contrast=contrast, person=person, group=group)


def reveals_only_correlations(structure: Structure) -> bool:
    """Whether the answers reveal only each object's mean, and a normal correlation of each pair."""
    spec = structure.spec
    normal = spec.segments == 1 and spec.latent == "normal" and not spec.person_terms
    plain = spec.free_objects and spec.threshold == "object" and not spec.unfolds
    return structure.family.is_factor_analysis and spec.has_spread and normal and plain


def _most(structure: Structure, block: np.ndarray) -> float:
    """Return how many numbers the answers on one block of objects can reveal."""
    answers, count = structure.design.answers, block.sum()
    if structure.spec.person_terms or answers.covariates is not None:
        return np.inf
    if reveals_only_correlations(structure):
        return count * (count + 1) / 2
    columns = np.flatnonzero(block[answers.object])
    own = Answers(
        answers.counts[:, columns], answers.objects[columns], answers.value[columns], len(block)
    )
    return structure.family.most_parameters(own)


def _spanning(basis: Floats | None, persons: Ints) -> Ints:
    """Return the fewest of some persons whose covariates span those of them all."""
    if basis is None:
        return persons[:1]
    # A factor repeats few rows many times.
    marks = basis[persons] @ np.random.default_rng(0).normal(size=basis.shape[1])
    persons = persons[np.unique(marks.round(9), return_index=True)[1]]
    spanning = np.column_stack([np.ones(len(persons)), basis[persons]])
    return persons[linalg.qr(spanning.T, mode="r", pivoting=True)[1][: spanning.shape[1]]]


def _everything_asked(structure: Structure) -> tuple[sparse.csr_array, Ints]:
    """Return contrasts of the objects that span all that answers reveal, and an object of each."""
    answers = structure.design.answers
    identity = sparse.eye_array(answers.n_objects, format="csr")
    if not structure.family.is_comparative:
        return identity[asked := np.flatnonzero(answers.asked)], asked
    group = answers.groups()
    leader = np.unique(group, return_index=True)[1][group]
    others = np.flatnonzero(leader != np.arange(answers.n_objects))
    return identity[others] - identity[leader[others]], others
