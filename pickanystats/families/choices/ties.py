"""The chance that a group of objects comes, in any order, before the rest.

With a_j = exp(η_j) / Σ_rest exp(η_k) it is ∫ ∏_j (1 − exp(−t a_j)) exp(−t) dt over t > 0: each
object has an exponential waiting time, and all of the group's end before the first of the rest.
"""

from functools import cache
from itertools import combinations

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.families.choices.terms import Lists, TermPullback, Worths

#: Up to this size, summing over a group's subsets is quicker than the integral.
_MOST_BY_SUBSETS = 5


class TiedGroups:
    """The terms log P(group before rest), for lists with equally many leaders."""

    def __init__(self, lists: Lists) -> None:
        every, size = np.arange(len(lists)), lists.leaders[0]
        self.usage = lists.usage(every, every, len(lists))
        self._group, self._rest = lists.rows[:, :size].T, lists.members(every, lists.leaders)
        self._to_group = lists.sets(self._group.reshape(-1, 1)).T.tocsr()
        self._to_rest = self._rest.T.tocsr()

    def __call__(self, worths: Worths, out: Floats) -> TermPullback:
        """Write the terms at each point into `out`."""
        rest = self._rest @ worths.plain
        odds = np.divide(worths.plain[self._group], rest, dtype=float)
        out[:], by_group = (by_subsets if len(odds) <= _MOST_BY_SUBSETS else by_integral)(odds)

        def pullback(derivative: Floats) -> Floats:
            weighted = derivative * by_group
            by_rest = self._to_rest @ (weighted.sum(axis=0) / rest)
            return (
                self._to_group @ weighted.reshape(-1, derivative.shape[1]) - by_rest * worths.plain
            )

        return pullback


def by_subsets(odds: Floats) -> tuple[Floats, Floats]:
    """Return the log chance of each group, and its derivative by the log `odds` (member × ...).

    Of a subset A that is still to come, j is next with chance a_j / (1 + Σ_A a). Every order has
    the same numerator, so only the denominators are summed.
    """
    members = range(len(odds))
    subsets = [frozenset(each) for size in members for each in combinations(members, size + 1)]
    # Beyond these odds a member is sure to come first, and the products would underflow.
    odds = np.minimum(odds, 1e50)
    totals, sums = {frozenset[int](): np.ones(())}, {frozenset[int](): np.ones(())}
    for subset in subsets:
        totals[subset] = totals[subset - {min(subset)}] + odds[min(subset)]
        sums[subset] = sum(sums[subset - {j}] for j in subset) / totals[subset]
    by_sums, by_odds = {subsets[-1]: 1 / sums[subsets[-1]]}, np.zeros(odds.shape)
    for subset in reversed(subsets):
        handed = by_sums[subset] / totals[subset]
        by_total = handed * sums[subset]
        for j in subset:
            by_odds[j] -= by_total
            by_sums[subset - {j}] = by_sums.get(subset - {j}, 0) + handed
    return np.log(odds).sum(axis=0) + np.log(sums[subsets[-1]]), 1 + odds * by_odds


def by_integral(odds: Floats) -> tuple[Floats, Floats]:
    """Return the same as `by_subsets`, in a time that grows gently with the group's size."""
    times, log_weights = _rule(len(odds))
    top, total, slopes = np.full(odds.shape[1:], -np.inf), np.zeros(()), np.zeros(())
    for time, log_weight in zip(times, log_weights, strict=True):
        rate = time * odds
        finished = -np.expm1(-rate)
        log_term = np.log(finished).sum(axis=0) + log_weight
        higher = np.maximum(top, log_term)
        kept, term, top = np.exp(top - higher), np.exp(log_term - higher), higher
        total = kept * total + term
        slopes = kept * slopes + term * (rate * (1 - finished) / finished)
    return top + np.log(total), slopes / total


@cache
def _rule(size: int) -> tuple[Floats, Floats]:
    """Return the trapezoid rule in x, where t = exp(x − exp(−x)), with weights that hold exp(−t).

    The integrand peaks between t = 1 and t = size + 1, and narrows as the group grows.
    """
    step = min(0.2, 0.8 / np.sqrt(size + 1))
    x = np.arange(-3.0, np.log(size + 20 + 7 * np.sqrt(size)) + step, step)
    log_times = x - np.exp(-x)
    return np.exp(log_times), np.log(step * (1 + np.exp(-x))) + log_times - np.exp(log_times)
