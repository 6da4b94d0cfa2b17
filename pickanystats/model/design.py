"""Everything that the likelihood needs from the data, as plain arrays."""

from dataclasses import dataclass, field, replace

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.model.answers import Answers
from pickanystats.model.coding import Coding
from pickanystats.model.object_effects import ObjectEffects


@dataclass(frozen=True)
class Design:
    """Answers and covariates, with one row for all persons who cannot be told apart.

    The bases span the covariates' columns and are orthogonal, so that the search is the same
    whatever the covariates' units. `frequencies` counts the persons behind a row, and
    `score_weights` is the row's weight in the middle of the sandwich. `mean_threshold` is
    known when new persons are placed on a fitted map. `object_effects` holds those of "objects" and
    "thresholds", which are then free of their bases.
    """

    answers: Answers
    weights: Floats
    frequencies: Floats
    score_weights: Floats
    object_basis: Floats | None = None
    threshold_basis: Floats | None = None
    person_basis: Floats | None = None
    membership_basis: Floats | None = None
    fixed_objects: Floats | None = None
    fixed_persons: Floats | None = None
    mean_threshold: float | None = None
    object_effects: dict[str, ObjectEffects] = field(default_factory=dict)
    #: What the terms read of the data, by name.
    object_variables: dict[str, Floats] = field(default_factory=dict)
    person_variables: dict[str, Floats] = field(default_factory=dict)
    #: For three-way picks, the numbers of objects and of attributes or occasions.
    ways: tuple[int, int] = (0, 0)
    #: How the covariates of the answers were standardised, if they have any.
    coding: Coding | None = None

    @property
    def n_persons(self) -> int:
        """The number of rows."""
        return self.answers.n_persons

    @property
    def effective_persons(self) -> float:
        """The number of persons who answered, or with survey weights Kish's effective number."""
        return float(self.weights.sum() ** 2 / self.score_weights.sum())

    @property
    def n_objects(self) -> int:
        """The number of rows of η: objects, or the items of three-way picks."""
        return self.answers.n_objects

    @property
    def person_key(self) -> Floats | None:
        """All that tells persons apart beside their answers, with a row for each, or None."""
        bases = (self.person_basis, self.membership_basis)
        traits = (*bases, self.fixed_persons, *self.person_variables.values())
        known = [trait for trait in traits if trait is not None]
        return np.column_stack(known) if known else None

    def take(self, rows: Ints, weights: Floats | None = None) -> "Design":
        """Keep some rows, with new weights if they are given."""
        return replace(
            self,
            answers=self.answers.take(rows),
            weights=self.weights[rows] if weights is None else weights,
            frequencies=self.frequencies[rows],
            score_weights=self.score_weights[rows],
            person_basis=_taken(self.person_basis, rows),
            membership_basis=_taken(self.membership_basis, rows),
            fixed_persons=_taken(self.fixed_persons, rows),
            person_variables={name: x[rows] for name, x in self.person_variables.items()},
        )

    def merged(self) -> tuple["Design", Ints]:
        """Count repeated rows once. Also returns where each old row went."""
        first, group = self.answers.patterns(self.person_key)
        weights, frequencies, score_weights = (
            np.bincount(group, each).astype(float)
            for each in (self.weights, self.frequencies, self.score_weights)
        )
        return replace(
            self.take(first, weights), frequencies=frequencies, score_weights=score_weights
        ), group

    def sample(self, size: int) -> "Design":
        """Draw about `size` rows that stand in for all of them, with the same total weight."""
        if self.n_persons <= size:
            return self
        chance = np.minimum(size * self.weights / self.weights.sum(), 1)
        order = np.random.default_rng(0).permutation(self.n_persons)
        rows = np.sort(order[np.diff(np.floor(np.cumsum(chance[order])), prepend=0) > 0])
        some = self.take(rows, self.weights[rows] / chance[rows])
        return replace(some, answers=some.answers.only_given())


def _taken(values: Floats | None, rows: Ints) -> Floats | None:
    return None if values is None else values[rows]
