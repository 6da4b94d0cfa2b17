"""Picks, pairs and ratings in one form: how often each person gave each possible answer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pickanystats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Answers:
    """A sparse table of persons by distinct answers.

    Column k says that `object[k]` was given `value[k]`, or for pairs that it beat `rival[k]`.
    A tie counts half for each side.
    """

    counts: sparse.csr_array
    object: Ints
    rival: Ints | None
    value: Floats
    n_objects: int

    @classmethod
    def from_table(cls, table: Floats) -> "Answers":
        """Collect the picks or disutilities of a person × object table."""
        answered = ~np.isnan(table)
        level, levels = pd.factorize(table[answered], sort=True)
        objects = np.broadcast_to(np.arange(table.shape[1]), table.shape)[answered]
        column, keys = pd.factorize(objects * len(levels) + level, sort=True)
        row_starts = np.concatenate([[0], answered.sum(axis=1).cumsum()])
        counts = sparse.csr_array(
            (np.ones(len(column)), column, row_starts), shape=(len(table), len(keys))
        )
        objects, level = np.divmod(keys, max(len(levels), 1))
        return cls(counts, objects, None, levels[level], table.shape[1])

    @classmethod
    def from_pairs(cls, table: Floats, first: Ints, second: Ints, n_objects: int) -> "Answers":
        """Collect the wins in a person × pair table."""
        person, pair = np.nonzero(~np.isnan(table))
        won = table[person, pair]
        share = np.concatenate([won, 1 - won])
        winner = np.concatenate([first[pair], second[pair]])[share > 0]
        loser = np.concatenate([second[pair], first[pair]])[share > 0]
        column, keys = pd.factorize(winner * n_objects + loser, sort=True)
        counts = sparse.csr_array(
            (share[share > 0], (np.tile(person, 2)[share > 0], column)),
            shape=(len(table), len(keys)),
        )
        return cls(counts, keys // n_objects, keys % n_objects, np.ones(len(keys)), n_objects)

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
        if self.rival is None:
            return self.object
        low, high = np.sort([self.object, self.rival], axis=0)
        return pd.factorize(low * self.n_objects + high)[0]

    @property
    def asked(self) -> Bools:
        """Which objects have any answer."""
        sides = [self.object] if self.rival is None else [self.object, self.rival]
        return np.bincount(np.concatenate(sides), minlength=self.n_objects) > 0

    def take(self, rows: Ints | slice) -> "Answers":
        """Keep some persons."""
        return replace(self, counts=self.counts[rows])

    def totals(self, per_column: Floats | float = 1.0, against: float = 0.0) -> Floats:
        """Sum a number over each person's answers, by object; a rival gets `against` times it."""
        amounts = np.broadcast_to(per_column, self.object.shape)
        columns = np.arange(len(amounts))
        shape = (len(amounts), self.n_objects)
        credit = sparse.csr_array((amounts, (columns, self.object)), shape=shape)
        if self.rival is not None:
            credit += sparse.csr_array((against * amounts, (columns, self.rival)), shape=shape)
        return (self.counts @ credit).toarray()

    def groups(self, linking: Bools | slice = slice(None)) -> Ints:
        """Give the same number to objects that a chain of the `linking` pairs connects."""
        from scipy.sparse.csgraph import connected_components

        assert self.rival is not None
        ends = (self.object[linking], self.rival[linking])
        links = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(self.n_objects,) * 2)
        return connected_components(links, directed=False)[1]

    def all_declined(self) -> "Answers":
        """Return the picks of persons who were asked the same, and picked nothing."""
        return Answers.from_table(np.where(self.totals() > 0, 0.0, np.nan))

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
                kind = np.unique(trait, axis=0, return_inverse=True)[1].ravel()
                fingerprint += rng.integers(0, 2**64, kind.max() + 1, dtype=np.uint64)[kind]
        group = pd.factorize(fingerprint)[0]
        return np.unique(group, return_index=True)[1], group
