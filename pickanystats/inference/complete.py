"""The complete-data log-likelihood, which knows each person's node, and its derivatives.

The families and terms give first derivatives. Differencing those along each `Move` costs one
evaluation, however many objects and persons there are.

n persons, C cells, at most W objects in a cell, M moves of an object, and Q nodes in all segments:

    posterior   n × Q
    log_prob    C × Q
    by_objects  C × W × M × Q
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.families.cells import Cells
from pickanystats.families.family import Family
from pickanystats.inference.coordinates import STEP, Coordinates, Curvature, Move
from pickanystats.integrate.integral import exponentiate
from pickanystats.integrate.person_nodes import PersonNodes
from pickanystats.integrate.reweighting import Reweighting, node_terms
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.shared_nodes import SharedNodes, node_parts
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters, zero_gradient

#: The step of a central second difference.
_WIDE_STEP = 1e-4
#: About how many numbers the posteriors of a chunk of persons hold. It grows up to tenfold for
#: `_FEWEST` persons, as fewer leave the matrix products waiting for memory.
_CHUNK, _FEWEST = 150_000, 64
#: Posteriors are needed twice, and so many of their numbers are kept in between.
_MOST_KEPT = 16_000_000


@dataclass(frozen=True)
class Section:
    """The persons at `rows`, whose answers are evaluated together.

    `counts` (person × cell) is also `features @ reduction`. A cell is the answer in one of the
    `columns` of `answers`, at the nodes of one `owner`. With `shared` nodes there is one owner.
    Where `rule` has only some of the nodes, the persons' `log_likelihood` is the sum over all.
    """

    structure: Structure
    family: Family
    rule: Rule
    rows: slice
    shared: bool
    answers: Answers
    cells: Cells
    columns: Ints
    owner: Ints
    counts: sparse.csr_array
    features: Floats | sparse.csr_array
    reduction: sparse.csr_array
    log_likelihood: Floats | None = None

    @classmethod
    def all_of(cls, structure: Structure, rule: Rule, any_pick: bool) -> Iterator["Section"]:
        """Divide the answers, or with `any_pick` their refusals, as the likelihood does."""
        integral, answers = structure.integral(rule, any_pick), structure.design.answers
        if isinstance(integral, SharedNodes):
            answers = integral.incidence.answers
            table, columns = integral.incidence, np.arange(len(answers.value))
            counts, rule = (answers.counts, table.features, table.reduction), integral.rule
            # A small rule's nodes can be parameters, and the chance of any pick is no plain sum.
            parts = (
                [slice(None)]
                if any_pick or structure.spec.nodes
                else node_parts(len(rule.nodes), len(columns) * integral.segments)
            )
            for part in parts:
                place = (
                    structure,
                    integral.family,
                    replace(rule, nodes=rule.nodes[part], log_weights=rule.log_weights[part]),
                    slice(None),
                    True,
                    answers,
                )
                yield cls(*place, table.cells, columns, 0 * columns, *counts)
            return
        assert isinstance(integral, PersonNodes)
        for rows, batch in integral.chunks:
            some, summing = batch.answers, batch.summing
            place = (structure, integral.family, integral.rule.take(rows), rows, False, some)
            counts = (summing, summing, sparse.eye_array(summing.shape[1], format="csr"))
            yield cls(*place, batch.cells, some.counts.indices, some.person, *counts)

    @cached_property
    def objects(self) -> Ints:
        """The objects of each cell, cell × slot, padded with −1."""
        return self.answers.objects[self.columns]

    @cached_property
    def node_terms(self) -> Floats:
        """What the terms of a reweighting multiply."""
        return node_terms(self.rule.nodes, self.structure.spec.segments)

    @cached_property
    def chunks(self) -> list[slice]:
        """Slices of these persons whose posteriors are small enough to hold."""
        fitting = _CHUNK / (len(self.rule.nodes) * self.structure.spec.segments)
        size = int(max(fitting, min(10 * fitting, _FEWEST), 16))
        return [slice(start, start + size) for start in range(0, self.answers.n_persons, size)]

    @cached_property
    def slot_contrasts(self) -> list[sparse.csr_array]:
        """For each slot, the derivative of the contrasts by the η in that slot of each cell."""
        n = len(self.columns)
        apart = self.family.cells(self.answers, self.columns, np.arange(n), n).contrast.tocoo()
        objects, cell = np.divmod(apart.col, n)
        return [
            sparse.csr_array(
                (apart.data * (objects == slot[cell]), (apart.row, cell)), (apart.shape[0], n)
            )
            for slot in self.objects.T
        ]


class Evaluation:
    """A section's log-probabilities (cell × node) at one value of the parameters."""

    def __init__(self, section: Section, parameters: Parameters) -> None:
        self.section, self.parameters = section, parameters
        population, shared = section.structure.population, section.shared
        self.nodes = population.place(parameters, *section.rule.placed(), common=shared)
        self.reweighting = Reweighting.of(population.prior(parameters)) if shared else None
        points = self.nodes.points + np.zeros((1 if shared else section.answers.n_persons, 1, 1))
        self.predictor = section.structure.predictor(parameters, points)
        self._posteriors: dict[int, Floats] = {}

    @cached_property
    def contrasts(self) -> Floats:
        """What the cells' probabilities need of η."""
        return self.section.family.contrasts(self.predictor, self.section.cells, False)

    @property
    def log_prob(self) -> Floats:
        """The log-probability of each cell at each node."""
        return self._log_prob[0]

    def posterior(self, chunk: slice) -> Floats:
        """Return some persons' posterior weights of the nodes."""
        if chunk.start in self._posteriors:
            return self._posteriors[chunk.start]
        log_joint = self.section.features[chunk] @ self._reduced
        log_joint += _of_chunk(self.nodes.log_weights, chunk)
        if self.reweighting:
            log_joint += self.reweighting.terms[chunk] @ self.section.node_terms
        if self.section.log_likelihood is None:
            log_joint /= exponentiate(log_joint)[0][:, None]
        else:
            total, log_part = exponentiate(log_joint)
            log_joint *= (np.exp(log_part - self.section.log_likelihood[chunk]) / total)[:, None]
        if chunk.stop * log_joint.shape[1] <= _MOST_KEPT:
            self._posteriors[chunk.start] = log_joint
        return log_joint

    def gradient(self, expected: "Expected") -> tuple[Parameters, Floats]:
        """Return the derivatives by the parameters and by η, at fixed posteriors."""
        gradient, section = zero_gradient(self.parameters), self.section
        by_eta = section.cells.transposed @ self._log_prob[1](expected.counts, gradient)
        by_points = self.predictor.pullback(by_eta, gradient)
        self.nodes.pullback(by_points, expected.masses, gradient)
        if self.reweighting:
            self.reweighting.pullback(expected.node_terms, gradient)
        return gradient, by_eta.reshape(self.predictor.eta.shape)

    def slot_slopes(self, moved: int | None = None) -> Floats:
        """Return the derivatives of `log_prob` by each slot's η, after a step in slot `moved`."""
        section, pull = self.section, self._log_prob[1]
        if moved is not None:
            contrasts = self.contrasts + STEP * section.slot_contrasts[moved].sum(axis=1)[:, None]
            pull = section.family.cell_log_prob(contrasts, section.cells, self.parameters)[1]
        derivative = pull(np.ones(self.log_prob.shape), zero_gradient(self.parameters))
        return np.array([contrast.T @ derivative for contrast in section.slot_contrasts])

    @cached_property
    def _log_prob(self) -> tuple[Floats, Callable[[Floats, Parameters], Floats]]:
        section = self.section
        return section.family.cell_log_prob(self.contrasts, section.cells, self.parameters)

    @cached_property
    def _reduced(self) -> Floats:
        return self.section.reduction @ self.log_prob


@dataclass(frozen=True)
class Expected:
    """Weighted sums over the posteriors: `counts` by cell and node, and `masses` by node.

    `masses` has a row for each person, or one if they share the nodes. `node_terms` are then each
    person's weight × posterior mean of those, and `width` is the usual number of nodes that carry a
    person's posterior.
    """

    weights: Floats
    counts: Floats
    masses: Floats
    node_terms: Floats
    width: float

    @classmethod
    def of(cls, base: Evaluation, weights: Floats, negligible: float) -> "Expected":
        """Take the E step."""
        section, nodes = base.section, base.log_prob.shape[1]
        by_feature, carrying = np.zeros((section.features.shape[1], nodes)), 0
        masses = np.zeros((1 if section.shared else len(weights), nodes))
        means = np.zeros(base.reweighting.terms.shape if base.reweighting else 0)
        for chunk in section.chunks:
            posterior = base.posterior(chunk)
            carrying += int(np.count_nonzero(posterior > negligible))
            by_feature += (section.features[chunk].T * weights[chunk]) @ posterior
            if section.shared:
                masses += weights[chunk] @ posterior
            else:
                masses[chunk] = weights[chunk, None] * posterior
            if base.reweighting:
                means[chunk] = posterior @ section.node_terms.T * weights[chunk, None]
        return cls(
            weights, section.reduction.T @ by_feature, masses, means, carrying / len(weights)
        )


class CompleteData:
    """A section's expected second derivatives, and its first ones at every node.

    `by_objects` (cell × slot × move × node) has the derivatives of `log_prob` by the coordinates
    of the object in each slot. `scores` gives those by the common and the persons' coordinates.
    """

    def __init__(
        self,
        base: Evaluation,
        expected: Expected,
        coordinates: Coordinates,
        advance: Callable[[], None],
    ) -> None:
        self.base, self.expected, self.section = base, expected, (section := base.section)
        self.objects, self.common = coordinates.objects, coordinates.common
        self.persons = [move.for_persons(section.rows) for move in coordinates.persons]
        self.gradient, self._by_eta = base.gradient(expected)
        self.by_objects = np.zeros(
            (*section.objects.shape, len(self.objects), expected.masses.shape[1])
        )
        self._gradients: list[Parameters] = []
        self._etas: list[tuple[Floats, Floats]] = []
        self._others: list[tuple[Floats, Floats, Floats | None]] = []
        keep_etas = section.objects.shape[1] > 1 or (self.persons and not section.shared)
        for index, move in enumerate([*self.objects, *self.common, *self.persons]):
            moved = Evaluation(section, move.applied(base.parameters, STEP))
            gradient, by_eta = moved.gradient(expected)
            self._gradients.append({k: _slope(gradient[k], v) for k, v in self.gradient.items()})
            if keep_etas and move.rows:
                eta = _slope(moved.predictor.eta, base.predictor.eta)
                self._etas.append((eta, _slope(by_eta, self._by_eta)))
            log_prob = _slope(moved.log_prob, base.log_prob)
            if move.rows == "object":
                self.by_objects[:, 0, index] = log_prob
            else:
                log_weights = _slope(moved.nodes.log_weights, base.nodes.log_weights)
                terms = (
                    _slope(moved.reweighting.terms, base.reweighting.terms)
                    if moved.reweighting and base.reweighting
                    else None
                )
                self._others.append((section.reduction @ log_prob, log_weights, terms))
            advance()
        if section.objects.shape[1] > 1:
            self.by_objects[:, 1:] = np.einsum(
                "scq,cskq->cskq", self._slots[1:], self._in_slots[:, 1:]
            )
            self.by_objects[:, 0] -= self.by_objects[:, 1:].sum(axis=1)

    def scores(self, chunk: slice) -> Floats:
        """Return the derivatives by the common and persons' coordinates, person × move × node."""
        features = self.section.features[chunk]
        scores = np.empty((features.shape[0], len(self._others), self.expected.masses.shape[1]))
        for index, (table, log_weights, terms) in enumerate(self._others):
            score = features @ table + _of_chunk(log_weights, chunk)
            if terms is not None:
                score += terms[chunk] @ self.section.node_terms
            scores[:, index] = score
        return scores

    def add_curvature(self, total: Curvature) -> None:
        """Add the expected second derivatives."""
        n_objects, k, rows = self.section.answers.n_objects, len(self.objects), self.section.rows
        wide, common = n_objects * k, len(self.common)
        place = np.arange(wide).reshape(n_objects, k)
        for index, gradient in enumerate(self._gradients[:k]):
            total.corner[place, place[:, [index]]] += _slopes(self.objects, gradient)
        for index, gradient in enumerate(self._gradients[k : k + common], wide):
            by_objects = _slopes(self.objects, gradient).ravel()
            total.corner[index, :wide] += by_objects
            total.corner[:wide, index] += by_objects
            total.corner[index, wide:] += _slopes(self.common, gradient)
            if self.persons:
                total.border[rows, :, index] += _slopes(self.persons, gradient)
        for index, gradient in enumerate(self._gradients[k + common :]):
            total.blocks[rows, :, index] += _slopes(self.persons, gradient)
        if k and self.section.objects.shape[1] > 1:
            self._add_between_objects(total.corner, place)
        if k and self.persons and not self.section.shared:
            total.border[rows, :, :wide] += self._objects_with_persons()

    def _add_between_objects(self, corner: Floats, place: Ints) -> None:
        """Move what an answer's other objects added to an object's block into blocks of its own."""
        objects, etas = self.section.objects, self._in_slots
        changes, last = self._slots, None
        for moved, slot in permutations(range(objects.shape[1]), 2):
            if moved != last:
                changes = _slope(self.base.slot_slopes(moved), self._slots) * self.expected.counts
                last = moved
            blocks = (etas[:, slot] * changes[slot][:, None]) @ etas[:, moved].swapaxes(1, 2)
            own, other = place[objects[:, slot]], place[objects[:, moved]]
            np.add.at(corner, (own[:, :, None], other[:, None]), blocks)
            np.subtract.at(corner, (own[:, :, None], own[:, None]), blocks)

    def _objects_with_persons(self) -> Floats:
        """Return the mixed derivatives, person × person's move × (object, object's move)."""

        def bend(*moves: Move) -> Floats:
            """Return η's second derivative along the moves together, times the derivative by η."""
            change = -2 * self.base.predictor.eta
            for step in (_WIDE_STEP, -_WIDE_STEP):
                parameters = self.base.parameters
                for move in moves:
                    parameters = move.applied(parameters, step)
                change += Evaluation(self.section, parameters).predictor.eta
            return _over_nodes(change, self._by_eta) / _WIDE_STEP**2

        k, shape = len(self.objects), self._by_eta.shape
        mixed = np.empty((shape[1], len(self.persons), shape[0], k))
        alone = [bend(move) for move in self.persons]
        for m, (move, (eta, by_eta)) in enumerate(zip(self.objects, self._etas, strict=False)):
            own = bend(move) if eta.any() else None
            for p, (other, (other_eta, other_by)) in enumerate(
                zip(self.persons, self._etas[k:], strict=True)
            ):
                if own is None:  # A parameter of the family, such as an object's variance.
                    mixed[:, p, :, m] = _over_nodes(by_eta, other_eta)
                else:
                    bent = (bend(move, other) - own - alone[p]) / 2
                    mixed[:, p, :, m] = _over_nodes(other_by, eta) + bent
        return mixed.reshape(shape[1], len(self.persons), -1)

    @cached_property
    def _slots(self) -> Floats:
        return self.base.slot_slopes()

    @cached_property
    def _in_slots(self) -> Floats:
        """The derivatives of η by the objects' coordinates, cell × slot × move × node."""
        slopes, section = np.empty(self.by_objects.shape), self.section
        for index, (eta, _) in enumerate(self._etas[: len(self.objects)]):
            slopes[:, :, index] = eta[section.objects, section.owner[:, None]]
        return slopes


def _slope(ahead: Floats, base: Floats) -> Floats:
    change = ahead - base
    change /= STEP
    return change


def _slopes(moves: list[Move], gradient: Parameters) -> Floats:
    """Return the derivative by each move, in the last axis."""
    return np.array([move.derivative(gradient) for move in moves]).T


def _over_nodes(first: Floats, second: Floats) -> Floats:
    return np.einsum("jnq,jnq->nj", first, second)


def _of_chunk(values: Floats, chunk: slice) -> Floats:
    """Keep some persons' rows, unless all share one."""
    return values if len(values) == 1 else values[chunk]
