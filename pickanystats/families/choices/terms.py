"""The log-probability of a choice as a sum of terms, which many choices share.

A choice of j from S has the terms η_j and −log Σ_S exp(η_k). A thousand rankings of ten objects
hold 9,000 choices, but at most 1,013 different sets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from pickanystats.arrays import Floats, Ints
from pickanystats.families.cells import Cells

#: Ratios of exp(η) stay finite while η is this near the middle of its range.
REACH = {np.dtype(np.float32): 35.0, np.dtype(np.float64): 300.0}
#: Sets are summed one by one, unless running sums take this many times fewer additions.
_RUNNING_SUMS_SAVE = 8
#: From this share of non-zeros on, a dense product is the faster.
_DENSE_FROM = 0.15

#: Takes the derivative by some terms, and returns that by η.
TermPullback = Callable[[Floats], Floats]


def centred(eta: Floats, single: bool = False) -> Floats:
    """Return η less the middle of its range over the objects, in `single` precision if it fits."""
    high, low = eta.max(axis=0), eta.min(axis=0)
    reach = (high - low).max(initial=0) / 2
    dtype = np.float32 if single and reach < REACH[np.dtype(np.float32)] else np.float64
    eta = np.subtract(eta, (high + low) / 2, out=np.empty(eta.shape, dtype), casting="same_kind")
    limit = REACH[eta.dtype]
    return eta if reach < limit else np.clip(eta, -limit, limit)


class Worths:
    """Centred η, a row for each object and person, and its exponential."""

    def __init__(self, eta: Floats) -> None:
        self.eta = eta

    @cached_property
    def plain(self) -> Floats:
        """The worths exp(η)."""
        return np.exp(self.eta)


class Terms(Protocol):
    """Some terms of one form, and how often each cell has each of them."""

    @property
    def usage(self) -> sparse.csr_array:
        """The coefficients, cell × term."""

    def __call__(self, worths: Worths, out: Floats) -> TermPullback:
        """Write the terms at each point into `out`."""


@dataclass(frozen=True)
class Lists:
    """Some `cell`s out of `shape[0]`, each with a list of the `shape[1]` rows of η.

    `rows` is padded with −1. The first `leaders` of a list were chosen.
    """

    cell: Ints
    rows: Ints
    leaders: Ints
    shape: tuple[int, int]

    def __len__(self) -> int:
        return len(self.cell)

    def take(self, which: np.ndarray) -> "Lists":
        """Keep some cells."""
        rows = self.rows[which]
        rows = rows[:, : (rows >= 0).sum(axis=1).max(initial=1)]
        return Lists(self.cell[which], rows, self.leaders[which], self.shape)

    @property
    def chosen(self) -> tuple[Ints, Ints]:
        """The list and the place in it of every leader."""
        index, slot = np.nonzero(np.arange(self.rows.shape[1]) < self.leaders[:, None])
        return index, slot

    def usage(self, index: Ints, term: Ints, count: int) -> sparse.csr_array:
        """Return the coefficients by which the lists at `index` have each `term` once."""
        places = (self.cell[index], term)
        return sparse.csr_array((np.ones(len(term)), places), (self.shape[0], count))

    def distinct_tails(self, index: Ints, slot: Ints) -> tuple[Ints, Ints]:
        """Group the sets that are left of some lists from a slot on, by a random fingerprint.

        Returns each group's first member, and each one's group.
        """
        marks = np.random.default_rng(0).integers(0, 2**64, self.shape[1] + 1, dtype=np.uint64)
        marks[-1] = 0
        tails = np.cumsum(marks[self.rows[:, ::-1]], axis=1)[:, ::-1]
        _, first, group = np.unique(tails[index, slot], return_index=True, return_inverse=True)
        return first, group

    def members(self, index: Ints, slot: Ints) -> sparse.csr_array:
        """Return the sets that are left of some lists from a slot on, set × row of η."""
        left = np.arange(self.rows.shape[1]) >= slot[:, None]
        return self.sets(np.where(left, self.rows[index], -1))

    def sets(self, rows: Ints) -> sparse.csr_array:
        """Return a set for each padded list of `rows`, set × row of η."""
        inside = rows >= 0
        starts = np.append(0, inside.sum(axis=1).cumsum())
        ones = np.ones(starts[-1], np.float32)
        return sparse.csr_array((ones, rows[inside], starts), (len(rows), self.shape[1]))


@dataclass(frozen=True)
class Utilities:
    """The terms η_j."""

    usage: sparse.csr_array

    @classmethod
    def of(cls, lists: Lists) -> Self:
        """Take the η of every leader."""
        index, slot = lists.chosen
        return cls(lists.usage(index, lists.rows[index, slot], lists.shape[1]))

    def __call__(self, worths: Worths, out: Floats) -> TermPullback:
        """Write the terms at each point into `out`."""
        out[:] = worths.eta
        return lambda derivative: derivative


class _Sums:
    """Sums over sets, one by one."""

    def __init__(self, members: sparse.csr_array) -> None:
        self._members, self._transposed = members, members.T.tocsr()
        if members.nnz > _DENSE_FROM * np.prod(members.shape):
            self._members, self._transposed = members.toarray(), members.T.toarray()

    def __call__(self, values: Floats) -> Floats:
        return self._members @ values

    def transposed(self, values: Floats) -> Floats:
        return self._transposed @ values


class _RunningSums:
    """Sums over the tails of long lists, each from the next."""

    def __init__(self, lists: Lists, index: Ints, slot: Ints) -> None:
        count, width = lists.rows.shape
        self._gather = _Sums(lists.sets(lists.rows.T.reshape(-1, 1)))
        self._shape, self._wanted = (width, count, -1), slot * count + index

    def __call__(self, values: Floats) -> Floats:
        flat = self._gather(values)
        slots = flat.reshape(self._shape)
        for slot in range(len(slots) - 1, 0, -1):
            slots[slot - 1] += slots[slot]
        return flat[self._wanted]

    def transposed(self, values: Floats) -> Floats:
        flat = np.zeros((self._shape[0] * self._shape[1], values.shape[1]), values.dtype)
        flat[self._wanted] = values
        slots = flat.reshape(self._shape)
        for slot in range(1, len(slots)):
            slots[slot] += slots[slot - 1]
        return self._gather.transposed(flat)


class LogSums:
    """The terms log Σ_S exp(±η_k), for the set from which each leader was chosen in its turn."""

    def __init__(self, lists: Lists, sign: int = 1) -> None:
        index, slot = lists.chosen
        first, term = lists.distinct_tails(index, slot)
        self.usage, self._sign = -lists.usage(index, term, len(first)), sign
        index, slot = index[first], slot[first]
        additions = ((lists.rows >= 0).sum(axis=1)[index] - slot).sum()
        self._sums: _Sums | _RunningSums
        if additions > _RUNNING_SUMS_SAVE * lists.rows.size:
            self._sums = _RunningSums(lists, index, slot)
        else:
            self._sums = _Sums(lists.members(index, slot))

    def __call__(self, worths: Worths, out: Floats) -> TermPullback:
        """Write the terms at each point into `out`."""
        signed = worths.plain if self._sign > 0 else 1 / worths.plain
        sums = self._sums(signed)
        np.log(sums, out=out)

        def pullback(derivative: Floats) -> Floats:
            by_eta = self._sums.transposed(derivative / sums)
            by_eta *= signed
            return by_eta if self._sign > 0 else np.negative(by_eta, out=by_eta)

        return pullback


@dataclass(frozen=True)
class ChoiceCells(Cells):
    """Cells whose contrasts are rows of η, and whose terms come in `parts`.

    Cells that share no terms have the coefficients in `own_terms`, and sum them at once.
    """

    parts: Sequence[Terms] = ()
    own_terms: sparse.csr_array | None = None

    def evaluate(self, eta: Floats) -> tuple[Floats, TermPullback]:
        """Return all the terms at each point, from the centred η."""
        ends = np.cumsum([0] + [part.usage.shape[1] for part in self.parts])
        spans = [slice(*pair) for pair in pairwise(ends)]
        worths, terms = Worths(eta), np.empty((ends[-1], eta.shape[1]), eta.dtype)
        pulls = [part(worths, terms[span]) for part, span in zip(self.parts, spans, strict=True)]

        def pullback(derivative: Floats) -> Floats:
            derivative, by_eta = derivative.astype(eta.dtype, copy=False), np.zeros_like(eta)
            for pull, span in zip(pulls, spans, strict=True):
                by_eta += pull(derivative[span])
            return by_eta

        return terms, pullback
