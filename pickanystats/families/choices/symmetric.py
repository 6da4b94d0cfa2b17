"""Elementary symmetric functions: e_k, the sum over all sets of k objects of their worths' product.

They overflow quickly. But e_k / ∏(1 + w) is the chance that k of independent picks with odds w
come true, which is built up one object at a time and stays between 0 and 1.
"""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.choices.terms import Lists, TermPullback, Worths

#: The most numbers that are kept between the forward and the backward pass.
_MOST_KEPT = 2_000_000


class SymmetricSums:
    """The terms log e_k over each different list, for lists with equally many leaders."""

    def __init__(self, lists: Lists) -> None:
        every = np.arange(len(lists))
        first, term = lists.distinct_tails(every, 0 * every)
        self.usage, self._count = -lists.usage(every, term, len(first)), int(lists.leaders[0])
        self._rows = lists.rows[first].T
        self._scatter = lists.sets(self._rows.reshape(-1, 1)).T.tocsr()

    def __call__(self, worths: Worths, out: Floats) -> TermPullback:
        """Write the terms at each point into `out`."""
        eta = np.where(self._rows[:, :, None] >= 0, worths.eta[self._rows], -np.inf)
        out[:], chances, _ = symmetric(eta, self._count)
        return lambda derivative: (
            self._scatter @ (derivative * chances).reshape(-1, derivative.shape[1])
        )


def symmetric(eta: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Return log e_k, each object's chance of being among the k, and log(e_k / e_(k−1)).

    `eta` is object × anything, with −∞ for an object that is absent. At least k are present.
    """
    found = [(each.log_sum, each.chances(), each.log_step) for each in _tallies(eta, count)]
    log_sum, chances, step = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    return log_sum.reshape(eta.shape[1:]), chances.reshape(eta.shape), step.reshape(eta.shape[1:])


def draw_sets(eta: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Mark k objects, drawn with a chance proportional to the product of their worths."""
    return np.hstack([each.draw(rng) for each in _tallies(eta, count)]).reshape(eta.shape)


def _tallies(eta: Floats, count: int) -> Iterator["_Tally"]:
    flat = eta.reshape(len(eta), -1).astype(float, copy=False)
    size = max(_MOST_KEPT // (len(eta) * (count + 1)), 16)
    return (_Tally(flat[:, at : at + size], count) for at in range(0, flat.shape[1], size))


class _Tally:
    """The chance of r = 0...k independent picks among the objects `before` each one."""

    def __init__(self, eta: Floats, count: int) -> None:
        # With the k-th best object at odds of k : J, the chance of k picks cannot vanish.
        shift = -np.partition(-eta, count - 1, axis=0)[count - 1] + np.log(len(eta) / count)
        odds = np.exp(eta - shift)
        self.count, self.no = count, 1 / (1 + odds)
        self.yes = odds * self.no
        self.before = before = np.zeros((len(eta) + 1, count + 1, eta.shape[1]))
        before[0, 0] = 1
        for j in range(len(eta)):
            np.multiply(before[j], self.no[j], out=before[j + 1])
            before[j + 1, 1:] += before[j, :-1] * self.yes[j]
        exactly, fewer = before[-1, count], np.maximum(before[-1, count - 1], 1e-300)
        self.log_sum = np.log(exactly) - np.log(self.no).sum(axis=0) + count * shift
        self.log_step = np.log(exactly / fewer) + shift

    def chances(self) -> Floats:
        # Row r of `after` is the chance that the later objects bring r picks up to k.
        after, chances = np.zeros(self.before.shape[1:]), np.empty(self.yes.shape)
        after[-1] = 1 / self.before[-1, -1]
        for j in reversed(range(len(chances))):
            picked = after[1:] * self.yes[j]
            chances[j] = np.einsum("rq,rq->q", self.before[j, :-1], picked)
            after *= self.no[j]
            after[:-1] += picked
        return chances

    def draw(self, rng: np.random.Generator) -> Floats:
        drawn, columns = rng.random(self.yes.shape), np.arange(self.yes.shape[1])
        left = np.full(len(columns), self.count)
        for j in reversed(range(len(drawn))):
            passed = self.before[j, left, columns] * self.no[j] / self.before[j + 1, left, columns]
            picked = (drawn[j] >= passed) & (left > 0)
            drawn[j], left = picked, left - picked
        return drawn
