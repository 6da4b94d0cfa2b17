"""Finding persons and objects whose estimates run off, because their answers fit perfectly."""

from dataclasses import dataclass, replace

import numpy as np

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.formula.collinearity import loses_rank
from pickanystats.inference.rank import shortfall
from pickanystats.integrate.person_nodes import batches
from pickanystats.integrate.posterior import Posterior
from pickanystats.integrate.rules import Rule
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.parameters import Parameters

#: An answer fitted with a probability this near 1 no longer holds any parameter in place.
_CERTAIN = 1e-4


@dataclass(frozen=True)
class Separation:
    """Which rows of the design, and which objects, have no finite estimate."""

    persons: Bools
    objects: Bools

    def __bool__(self) -> bool:
        return bool(self.persons.any() or self.objects.any())

    @classmethod
    def none(cls, structure: Structure) -> "Separation":
        """Return the finding that everything is finite."""
        design = structure.design
        return cls(np.zeros(design.n_persons, bool), np.zeros(design.n_objects, bool))

    @classmethod
    def at(cls, structure: Structure, rule: Rule, theta: Floats) -> "Separation":
        """Look for parameters that no uncertain answer holds in place."""
        spec, design = structure.spec, structure.design
        if spec.penalty or structure.family.is_density:
            return cls.none(structure)
        parameters = structure.layout.expand(theta)
        places = Posterior.of(structure.integral(rule), parameters).latent()[0]
        family, judgments = structure.family.simplified(design.answers)
        if judgments is not design.answers:
            structure = Structure(family, design := replace(design, answers=judgments))
        log_probs = _log_probs(structure, parameters, places)
        uncertain, counted = log_probs < -_CERTAIN, design.weights[design.answers.person] > 0
        if spec.noise:
            # The σ of a person who contradicts the map runs off until every answer is a toss-up.
            leaning = _by_person(design.answers, np.abs(log_probs - np.log(0.5)) > _CERTAIN)
            uncertain &= leaning[design.answers.person] > 0
        if uncertain[counted].all():
            return cls.none(structure)
        found = cls._by_count(structure, counted, uncertain & counted)
        # A centroid depends on the answers, so that model cannot be posed on some of them.
        if found or not spec.joint or spec.centroid:
            return found
        return cls._by_rank(structure, uncertain | ~counted)

    @classmethod
    def _by_count(cls, structure: Structure, counted: Bools, uncertain: Bools) -> "Separation":
        """Find those who are left with fewer uncertain answers than parameters."""
        spec, design, answers = structure.spec, structure.design, structure.design.answers
        asked, left = (_by_person(answers, chosen) for chosen in (counted, uncertain))
        needed = structure.layout.n_own
        if (basis := design.person_basis) is not None:
            basis = np.column_stack([np.ones((len(basis), int(not spec.joint))), basis])
            needed = max(needed, loses_rank(basis, asked > 0, left > 0))
        persons = left < np.minimum(needed, asked)

        asked, left = (_by_object(answers, chosen) for chosen in (counted, uncertain))
        own_threshold = spec.threshold == "object" and design.threshold_basis is None
        needed = max(spec.dim * spec.free_objects + own_threshold, spec.centroid == "objects")
        objects = left < np.minimum(needed, asked)
        given, in_doubt = (_in_columns(answers, chosen) for chosen in (counted, uncertain))
        for basis in (design.object_basis, design.threshold_basis):
            if basis is None:
                continue
            column, contrasts = answers.contrasts()
            if loses_rank(contrasts @ basis, given[column], in_doubt[column]):
                idle = (left == 0) & (asked > 0)
                objects |= idle if idle.any() else left < asked
        if structure.family.is_comparative and spec.free_objects:
            group = answers.groups(in_doubt)
            objects |= (group != np.bincount(group).argmax()) & (asked > 0)
        return cls(persons, objects)

    @classmethod
    def _by_rank(cls, structure: Structure, uncertain: Bools) -> "Separation":
        """Find those whose uncertain answers are enough in number, but too alike."""
        design, answers = structure.design, structure.design.answers
        counts = answers.counts.copy()
        counts.data *= uncertain
        counts.eliminate_zeros()
        rest = structure.with_design(replace(design, answers=replace(answers, counts=counts)))
        (own_before, shared_before), (own, shared) = shortfall(structure), shortfall(rest)
        persons = own > own_before
        shared_runs_off = shared > shared_before and not persons.any()
        return cls(persons, (_by_object(answers, ~uncertain) > 0) & shared_runs_off)


def _in_columns(answers: Answers, chosen: Bools) -> Bools:
    """Mark the distinct answers that occur among the `chosen` ones."""
    return np.bincount(answers.counts.indices[chosen], minlength=len(answers.object)) > 0


def _log_probs(structure: Structure, parameters: Parameters, places: Floats) -> Floats:
    """Return the log-probability of every answer given, with each person at their position."""
    found = []
    for rows, batch in batches(structure.family, structure.design.answers, 1):
        local = structure.layout.for_persons(parameters, rows)
        contrasts = batch.cells.contrast @ structure.predictor(local, places[rows, None]).rows
        found.append(structure.family.cell_log_prob(contrasts, batch.cells, local)[0][:, 0])
    return np.concatenate(found)


def _by_person(answers: Answers, chosen: Bools) -> Ints:
    return np.bincount(answers.person[chosen], minlength=answers.n_persons)


def _by_object(answers: Answers, chosen: Bools) -> Ints:
    """Count the `chosen` answers by object. An answer counts for each of its objects."""
    times = np.bincount(answers.counts.indices[chosen], minlength=len(answers.value))
    column, slot = np.nonzero(answers.objects >= 0)
    return np.bincount(answers.objects[column, slot], times[column], answers.n_objects).astype(int)
