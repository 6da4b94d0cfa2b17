"""The exact search for the set of a given size that reaches most persons.

An object adds no more to a set than it adds to any part of that set. So a partial set with r
places left can reach at most what it does now plus its r largest remaining gains, and is dropped
if that cannot beat the best set known. One pass serves all samples of a `Coverage`: a partial
set stays while any of them needs it. Sets list their objects in rising order, and are extended
in batches, so that the work is done on whole arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from time import monotonic

import numpy as np

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.reach.coverage import Coverage

#: The cells in a batch's largest array. Larger batches fall out of the processor's cache.
_BATCH_CELLS = 2**18


@dataclass(frozen=True)
class PartialSets:
    """Sets (set × place), their reach (sample × set) and gains (sample × set × object).

    The gains are those of the last objects: at least of all that may still join.
    """

    members: Ints
    reach: Floats
    gains: Floats

    @classmethod
    def joined(cls, parts: list["PartialSets"], n_objects: int) -> "PartialSets":
        """Make one batch, in which an object that may not join a set has a gain of -∞."""
        reach = np.hstack([part.reach for part in parts])
        # The search reads one object at a time, so each object's gains lie together in memory.
        gains = np.full((n_objects, *reach.shape), -np.inf).transpose(1, 2, 0)
        start = 0
        for part in parts:
            _, count, later = part.gains.shape
            gains[:, start : start + count, n_objects - later :] = part.gains
            start += count
        return cls(np.vstack([part.members for part in parts]), reach, gains)


class BranchAndBound:
    """The search for one size, from each sample's best set of the size below.

    Of sets with equal reach the more frequently chosen wins, and then the one whose objects come
    first in `precedence`. `advance` is told the number of sets settled at each step.
    """

    def __init__(
        self,
        coverage: Coverage,
        smaller: Ints,
        precedence: Ints,
        deadline: float,
        advance: Callable[[int], None],
    ) -> None:
        self._coverage, self._precedence = coverage, precedence
        self._deadline, self._advance = deadline, advance
        self._size = smaller.shape[1] + 1
        self._batch = _BATCH_CELLS // max(coverage.n_rows, coverage.popularity.size)
        #: Sample × place: the best sets so far.
        self.best = _improved(coverage, smaller)
        self._reach = coverage.reach(self.best).diagonal().copy()
        self._frequency = np.take_along_axis(coverage.popularity, self.best, axis=1).sum(axis=1)
        #: Whether every set was settled before the deadline.
        self.finished = True
        self._unsettled = 0.0

    @property
    def bound(self) -> float:
        """What no set can exceed in the whole sample."""
        return max(float(self._reach[0]), self._unsettled)

    def run(self) -> None:
        """Search until all sets are settled, or the deadline has passed."""
        empty = np.zeros((1, 0), dtype=np.intp)
        root = PartialSets(empty, self._coverage.reach(empty), self._coverage.gains(empty))
        if self._size == 1:
            self._complete(root)
        else:
            self._extend(root)

    def _extend(self, sets: PartialSets) -> None:
        coverage, n_objects = self._coverage, self._coverage.n_objects
        left = self._size - sets.members.shape[1]
        bounds = _best_sums(sets.gains, left)
        bounds += sets.reach[..., None]
        np.minimum(bounds, coverage.reachable[:, None, None], out=bounds)
        frequency = coverage.popularity.take(sets.members.T, axis=1).sum(axis=1)
        further = _best_sums(coverage.popularity, left)
        unreached = coverage.unreached(sets.members)
        waiting: list[PartialSets] = []
        for added in range(n_objects):
            if not (possible := int(np.isfinite(bounds[0, :, added]).sum())):
                continue
            if monotonic() > self._deadline:
                self._give_up(bounds[..., added:])
                break
            kept = np.flatnonzero(
                self._may_win(bounds[..., added], frequency + further[:, added, None])
            )
            self._advance((possible - len(kept)) * comb(n_objects - added - 1, left - 1))
            if not len(kept):
                continue
            extended = PartialSets(
                np.column_stack([sets.members.take(kept, axis=0), np.full(len(kept), added)]),
                (sets.reach + sets.gains[..., added]).take(kept, axis=1),
                coverage.gains_after(added, unreached, kept),
            )
            if left == 2:
                self._complete(extended)
                continue
            waiting.append(extended)
            if sum(len(part.members) for part in waiting) >= self._batch:
                self._extend(PartialSets.joined(waiting, n_objects))
                waiting = []
        if waiting:
            self._extend(PartialSets.joined(waiting, n_objects))

    def _may_win(self, reach: Floats, frequency: Floats) -> Bools:
        """Tell from bounds (sample × set) which sets may beat or tie the best in some sample."""
        best = self._reach[:, None]
        ties = (reach == best) & (frequency >= self._frequency[:, None])
        return np.asarray(((reach > best) | ties).any(axis=0))

    def _give_up(self, bounds: Floats) -> None:
        self.finished &= not (bounds >= self._reach[:, None, None]).any()
        self._unsettled = max(self._unsettled, float(bounds[0].max()))

    def _complete(self, sets: PartialSets) -> None:
        """Fill the last place in every way, and keep what beats the best."""
        first = self._coverage.n_objects - sets.gains.shape[2]
        highest = (sets.reach + sets.gains.max(axis=2)).max(axis=1)
        for sample in np.flatnonzero(highest >= self._reach):
            rows, last = np.nonzero(
                sets.reach[sample, :, None] + sets.gains[sample] == highest[sample]
            )
            tied = np.column_stack([sets.members[rows], first + last])
            if highest[sample] == self._reach[sample]:
                tied = np.vstack([tied, self.best[sample]])
            frequency = self._coverage.popularity[sample, tied].sum(axis=1)
            places = np.sort(self._precedence[tied], axis=1)
            winner = np.lexsort([*places.T[::-1], -frequency])[0]
            self.best[sample] = tied[winner]
            self._reach[sample], self._frequency[sample] = highest[sample], frequency[winner]
        self._advance(sets.gains[0].size)


def _best_sums(gains: Floats, count: int) -> Floats:
    """Return each object's gain plus the `count` - 1 largest after it; -∞ if there are too few."""
    sums = np.empty_like(gains)
    # Row k holds the largest sum of k gains among the objects passed so far.
    largest = np.full((count, *gains.shape[:-1]), -np.inf)
    largest[0] = 0
    for at in reversed(range(gains.shape[-1])):
        with_this = largest + gains[..., at]
        sums[..., at] = with_this[-1]
        np.maximum(largest[1:], with_this[:-1], out=largest[1:])
    return sums


def _improved(coverage: Coverage, smaller: Ints) -> Ints:
    """Add the best object to each sample's set, then exchange objects while that helps."""
    samples = np.arange(len(smaller))

    def completed(sets: Ints) -> Ints:
        gains = coverage.gains(sets)[samples, samples]
        gains[samples[:, None], sets] = -np.inf
        return np.column_stack([sets, gains.argmax(axis=1)])

    sets = completed(smaller)
    while True:
        before = coverage.reach(sets).diagonal()
        for _ in range(sets.shape[1]):
            sets = completed(sets[:, 1:])
        if (coverage.reach(sets).diagonal() == before).all():
            return sets
