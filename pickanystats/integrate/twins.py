"""Objects with the same answers from everyone, which count once, as equal persons do.

Such twins share their estimates at the maximum: given the posteriors, each solves the same small
problem. In a sparse table they are most of the objects, as all that one person alone picked are.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pickanystats.arrays import Ints
from pickanystats.families.family import Family
from pickanystats.integrate.structure import Structure
from pickanystats.model.answers import Answers
from pickanystats.model.blocks import Block
from pickanystats.model.constraints import Free, InterceptsAtOrigin
from pickanystats.model.design import Design
from pickanystats.model.distinct_rows import numbered
from pickanystats.model.layout import Layout
from pickanystats.model.parameters import Parameters
from pickanystats.model.penalty import Penalty
from pickanystats.model.terms.intercepts import ObjectIntercepts
from pickanystats.model.terms.map import Map

#: Twins are merged if that leaves no more than this share of the objects.
_MOST_LEFT = 0.8


@dataclass(frozen=True)
class Twins:
    """The `first` object of each group of twins, and each object's `group`."""

    structure: Structure
    first: Ints
    group: Ints

    @classmethod
    def of(cls, structure: Structure) -> "Twins | None":
        """Find the twins, if the model tells objects apart by answers alone and they are many."""
        if not _only_answers_differ(structure):
            return None
        answers, rng = structure.design.answers, np.random.default_rng(0)
        # Columns are compared by a random 64-bit fingerprint, as persons' rows are.
        value = numbered(answers.value)
        by_person, by_value = (
            rng.integers(0, 2**64, size, dtype=np.uint64)
            for size in (answers.n_persons, value.max() + 1)
        )
        halves = (2 * answers.counts).astype(np.uint64)
        fingerprint = np.zeros(answers.n_objects, np.uint64)
        np.add.at(fingerprint, answers.object, (by_person @ halves) * by_value[value])
        group = numbered(fingerprint)
        first = np.unique(group, return_index=True)[1]
        pays = structure.n_latent < len(first) <= _MOST_LEFT * len(group)
        return cls(structure, first, group) if pays else None

    @cached_property
    def merged(self) -> Structure:
        """Return the model of the first twins, whose answers and ridges count for them all."""
        design, copies = self.structure.design, np.bincount(self.group)
        answers = design.answers
        columns = np.flatnonzero(np.isin(answers.object, self.first))
        group = self.group[answers.object[columns]]
        counts = answers.counts[:, columns] @ sparse.diags_array(1.0 * copies[group], format="csr")
        counts.sort_indices()
        answers = Answers(counts, group[:, None], answers.value[columns], len(copies))
        return _WithCopies(self.structure.family, replace(design, answers=answers), copies)

    def first_rows(self, values: Parameters) -> Parameters:
        """Keep the first twins' rows of some parameters."""
        names = self.structure.layout.named("object") & values.keys()
        return values | {name: values[name][self.first] for name in names}

    @cached_property
    def source(self) -> Ints:
        """Where each entry of the whole model's θ stands in that of the merged model."""
        layout, source = self.structure.layout, np.empty(self.structure.layout.size, np.intp)
        parts = zip(layout.blocks, layout.positions, self.merged.layout.positions, strict=True)
        for block, where, merged in parts:
            source[where] = merged[self.group] if block.rows == "object" else merged
        return source


def _only_answers_differ(structure: Structure) -> bool:
    """Whether each answer is a pick of one object, whose parameters are all its own."""
    spec, design = structure.spec, structure.design
    blocks = [block for block in structure.layout.blocks if block.rows == "object"]
    return (
        structure.family.is_logistic
        and design.answers.objects.shape[1] == 1
        and design.answers.covariates is None
        and spec.integrates
        and not spec.truncated
        and all(type(term) in (Map, ObjectIntercepts) for term in structure.terms)
        and all(type(b.constraint) in (Free, InterceptsAtOrigin) and not b.prior for b in blocks)
    )


class _WithCopies(Structure):
    """A model in which each object's ridge counts for so many `copies` of it."""

    def __init__(self, family: Family, design: Design, copies: Ints) -> None:
        super().__init__(family, design)
        self.copies = copies
        self.layout = Layout(map(self._weighted, self.layout.blocks), design.n_persons)
        self.penalty = Penalty(self.layout, self.spec.penalty)

    def __reduce__(self) -> Any:
        return _WithCopies, (self.family, self.design, self.copies)

    def with_design(self, design: Design) -> Structure:
        return self if design is self.design else _WithCopies(self.family, design, self.copies)

    def with_family(self, family: Family) -> Structure:
        return self if family is self.family else _WithCopies(family, self.design, self.copies)

    def _weighted(self, block: Block) -> Block:
        if block.rows != "object" or block.ridge is None:
            return block
        copies = self.copies.reshape(-1, *[1] * (len(block.constraint.shape) - 1)).astype(float)
        return replace(block, ridge=replace(block.ridge, weights=block.ridge.weights * copies))
