"""Finding persons and objects whose estimates run off, because their answers fit perfectly."""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Bools, Floats
from pickanystats.formula.answers import Answers
from pickanystats.likelihood.own_nodes import batches
from pickanystats.likelihood.parameters import Parameters, for_persons
from pickanystats.likelihood.posterior import Posterior
from pickanystats.likelihood.rules import Rule
from pickanystats.likelihood.structure import Structure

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
    def at(cls, structure: Structure, rule: Rule, free: Floats) -> "Separation":
        """Look for parameters that are left with fewer uncertain answers than they need."""
        spec, design, layout = structure.spec, structure.design, structure.layout
        if spec.penalty or structure.response.is_density:
            return cls.none(structure)
        answers, parameters = design.answers, layout.expand(free)
        places = Posterior.of(structure.integral(rule), parameters).on_map(parameters)[0]
        uncertain = _log_probs(structure, parameters, places) < -_CERTAIN
        weight = design.weights[answers.person]
        if uncertain[weight > 0].all():
            return cls.none(structure)

        asked = np.bincount(answers.person, weight > 0, design.n_persons)
        left = np.bincount(answers.person, uncertain, design.n_persons)
        needed = max(layout.n_own, int(spec.joint or spec.person_terms))
        persons = left < np.minimum(needed, asked)

        column, size = answers.counts.indices, len(answers.object)
        asked, left = (
            _by_object(answers, np.bincount(column, counted, size))
            for counted in (weight > 0, uncertain * (weight > 0))
        )
        needed = spec.dim * spec.free_objects + (spec.threshold == "object")
        objects = left < np.minimum(max(needed, not spec.objects_fixed), asked)
        if answers.rival is not None and spec.free_objects:
            linking = np.bincount(column, uncertain * weight, size) > 0
            group = answers.groups(linking)
            objects |= (group != np.bincount(group).argmax()) & (asked > 0)
        return cls(persons, objects)


def _log_probs(structure: Structure, parameters: Parameters, places: Floats) -> Floats:
    """Return the log-probability of every answer given, with each person at their place."""
    found = []
    for rows, batch in batches(structure.response, structure.design.answers, 1):
        local = for_persons(parameters, rows)
        predictor = batch.cells.contrast @ structure.scene(local, places[rows, None]).rows
        found.append(structure.response.log_prob(predictor, batch.cells, local)[0][:, 0])
    return np.concatenate(found)


def _by_object(answers: Answers, by_column: Floats) -> Floats:
    sides = [answers.object] if answers.rival is None else [answers.object, answers.rival]
    return np.sum([np.bincount(side, by_column, answers.n_objects) for side in sides], axis=0)
