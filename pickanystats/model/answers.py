"""Every kind of answer in one form: how often each person gave each possible answer.

n persons, C distinct answers, at most W objects in an answer, and K covariates of an answer:

    counts      n × C
    objects     C × W
    value       C
    covariates  C × W × K
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.model.distinct_rows import fingerprints, numbered


@dataclass(frozen=True)
class Answers:
    """A sparse table of persons by distinct answers.

    Column k is an answer about the `objects` in row k, which is padded with −1. What their order
    and `value[k]` mean is the family's to say. A count is a whole number, or a half.

    `covariates` (column × object of the answer × term) are part of an answer, so the same choice
    at other prices has another column. Where objects are compared they are measured from the
    first one's, as only differences count.
    """

    counts: sparse.csr_array
    objects: Ints
    value: Floats
    n_objects: int
    covariates: Floats | None = None

    @classmethod
    def from_table(cls, table: Floats) -> "Answers":
        """Collect the answers of a person × object table."""
        answered = ~np.isnan(table)
        level, levels = pd.factorize(table[answered], sort=True)
        objects = np.broadcast_to(np.arange(table.shape[1]), table.shape)[answered]
        column, keys = pd.factorize(objects * len(levels) + level, sort=True)
        row_starts = np.concatenate([[0], answered.sum(axis=1).cumsum()])
        counts = sparse.csr_array(
            (np.ones(len(column)), column, row_starts), shape=(len(table), len(keys))
        )
        objects, level = np.divmod(keys, max(len(levels), 1))
        return cls(counts, objects[:, None], levels[level], table.shape[1])

    @classmethod
    def from_list(
        cls,
        person: Ints,
        objects: Ints,
        value: Floats,
        counts: Floats,
        shape: tuple[int, int],
        covariates: Floats | None = None,
    ) -> "Answers":
        """Collect listed answers, for a `shape` of persons by objects."""
        if covariates is not None and objects.shape[1] > 1:
            covariates = np.where(objects[:, :, None] < 0, 0.0, covariates - covariates[:, :1])
        if covariates is None:
            column = _numbered_in_sorted_order(*objects.T, value)
        else:
            # Nearly all such answers differ, and are read fastest in the persons' own order.
            flat = covariates.reshape(len(value), math.prod(covariates.shape[1:]))
            column = numbered(fingerprints(np.column_stack([objects, value, flat])))
        first = np.unique(column, return_index=True)[1]
        table = sparse.csr_array((counts, (person, column)), shape=(shape[0], len(first)))
        kept = None if covariates is None else covariates[first]
        return cls(table, objects[first], value[first], shape[1], kept)

    @property
    def object(self) -> Ints:
        """The first object of each distinct answer."""
        return self.objects[:, 0]

    @property
    def links(self) -> tuple[Ints, Ints]:
        """The column and the object, for each object of an answer beyond its first."""
        column, slot = np.nonzero(self.objects[:, 1:] >= 0)
        return column, self.objects[column, slot + 1]

    @property
    def n_persons(self) -> int:
        """The number of rows."""
        return self.counts.shape[0]

    @cached_property
    def person(self) -> Ints:
        """The row of each stored count."""
        return np.repeat(np.arange(self.n_persons), np.diff(self.counts.indptr))

    @property
    def question(self) -> Ints:
        """A number for each column, shared by the columns that answer the same question."""
        if self.covariates is not None:
            return _numbered_in_sorted_order(*self.objects.T, fingerprints(self.covariates))
        return _numbered_in_sorted_order(*np.sort(self.objects, axis=1).T)

    @property
    def asked(self) -> Bools:
        """Which objects have any answer."""
        return np.bincount(self.objects[self.objects >= 0], minlength=self.n_objects) > 0

    def take(self, rows: Ints | slice) -> "Answers":
        """Keep some persons."""
        return replace(self, counts=self.counts[rows])

    @cached_property
    def counts_without_covariates(self) -> sparse.csr_array:
        """The counts, in columns that neither a covariate's unit nor the persons' order decides."""
        if self.covariates is None:
            return self.counts
        plain = _numbered_in_sorted_order(*self.objects.T, self.value)
        return self.counts @ sparse.csr_array((np.ones(len(plain)), (np.arange(len(plain)), plain)))

    def only_given(self) -> "Answers":
        """Drop the columns that no person has, which with covariates can be nearly all."""
        if self.covariates is None:
            return self
        kept, columns = np.unique(self.counts.indices, return_inverse=True)
        shape = (self.n_persons, len(kept))
        counts = sparse.csr_array((self.counts.data, columns, self.counts.indptr), shape)
        listed = self.objects[kept], self.value[kept], self.n_objects, self.covariates[kept]
        return Answers(counts, *listed)

    def totals(self, per_column: Floats | float = 1.0, against: float = 0.0) -> Floats:
        """Sum a number over each person's answers, by object.

        An answer's further objects share `against` times that number.
        """
        amounts, (column, other) = np.broadcast_to(per_column, self.value.shape), self.links
        shared = against * amounts[column] / np.bincount(column)[column]
        places = (np.append(np.arange(len(amounts)), column), np.append(self.object, other))
        credit = sparse.csr_array(
            (np.append(amounts, shared), places), (len(amounts), self.n_objects)
        )
        return (self.counts @ credit).toarray()

    def meetings(self) -> sparse.csr_array:
        """Return in how many answers each person met each object."""
        return self.counts @ self._members

    @cached_property
    def _members(self) -> sparse.csr_array:
        """The objects of each distinct answer, column × object."""
        column, slot = np.nonzero(self.objects >= 0)
        places, shape = (column, self.objects[column, slot]), (len(self.value), self.n_objects)
        return sparse.csr_array((np.ones(len(column)), places), shape)

    @cached_property
    def linked_blocks(self) -> tuple[Ints, Ints]:
        """The block of each object and of each person, or −1 for those without answers.

        Two objects are in one block if a chain of persons, each of whom met two, joins them.
        """
        met, n = self.meetings(), self.n_objects
        component = _components(met)
        answered = np.zeros(len(component), bool)
        answered[met.indices], answered[n:] = True, np.diff(met.indptr) > 0
        block = np.full(len(component), -1)
        block[answered] = np.unique(component[answered], return_inverse=True)[1]
        return block[:n], block[n:]

    def contrasts(self) -> tuple[Ints, sparse.csr_array]:
        """Return what answers can reveal of η: its value, or its differences within an answer.

        Each row of the matrix has a weight for each object, and belongs to the listed column.
        """
        identity, (column, other) = sparse.eye_array(self.n_objects, format="csr"), self.links
        if not len(column):
            return np.arange(len(self.value)), identity[self.object]
        return column, identity[self.object[column]] - identity[other]

    def groups(self, linking: Bools | None = None) -> Ints:
        """Give the same number to objects that a chain of the `linking` answers compares."""
        members = self._members if linking is None else self._members[np.flatnonzero(linking)]
        return _components(members)[: self.n_objects]

    def all_declined(self) -> "Answers":
        """Return the picks of persons who were asked the same, and picked nothing."""
        if self.covariates is None:
            return Answers.from_table(np.where(self.totals() > 0, 0.0, np.nan))
        given, shape = self.counts.indices, (self.n_persons, self.n_objects)
        listed = self.person, self.objects[given], np.zeros(len(given)), self.counts.data
        return Answers.from_list(*listed, shape, self.covariates[given])

    def patterns(self, *traits: Floats | None) -> tuple[Ints, Ints]:
        """Group persons with the same answers and traits.

        Returns each group's first person, and each person's group.
        """
        rng = np.random.default_rng(0)
        # Rows are compared by a random 64-bit fingerprint: sorting them is far slower.
        marks = rng.integers(0, 2**64, self.counts.shape[1], dtype=np.uint64)
        halves = (2 * self.counts.data).astype(np.uint64)
        running = np.concatenate(
            [np.zeros(1, np.uint64), np.cumsum(marks[self.counts.indices] * halves)]
        )
        fingerprint = np.diff(running[self.counts.indptr])
        for trait in traits:
            if trait is not None:
                kind = numbered(fingerprints(trait))
                fingerprint += rng.integers(0, 2**64, kind.max() + 1, dtype=np.uint64)[kind]
        group = numbered(fingerprint)
        return np.unique(group, return_index=True)[1], group


def _components(links: sparse.csr_array) -> Ints:
    """Return the component of each object, then of each row, where a row joins its objects."""
    from scipy.sparse.csgraph import connected_components

    starts = np.concatenate([np.zeros(links.shape[1], links.indptr.dtype), links.indptr])
    graph = sparse.csr_array((links.data, links.indices, starts), (sum(links.shape),) * 2)
    return connected_components(graph, directed=False)[1]


def _numbered_in_sorted_order(*keys: Ints | Floats) -> Ints:
    """Give equal rows of the keys one number, in their sorted order."""
    numbers = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        along, levels = pd.factorize(key, sort=True)
        numbers = pd.factorize(numbers * len(levels) + along, sort=True)[0]
    return numbers
