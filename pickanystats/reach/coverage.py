"""What each object adds to a set's reach, in the whole sample and in each training sample.

Sample 0 is everyone, and sample f + 1 is everyone outside fold f. A sum over a training sample
is the total less one fold's part, so all the samples together cost about as much as one.
"""

import numpy as np

from pickanystats.arrays import Bools, Floats, Ints


class Coverage:
    """Sums of weights over the persons who are still `open` to be reached, without rounding.

    `reached` is person × object, and `fold` numbers the persons' folds from 0.
    """

    def __init__(self, reached: Bools, open: Bools, weights: Floats, fold: Ints) -> None:
        self.n_objects = reached.shape[1]
        self._unit, units = _whole_units(weights, self.n_objects)
        folds = [fold == number for number in range(fold.max() + 1)]
        #: Sample × object: the weight of all who chose an object, open or not.
        self.popularity = _by_sample(np.array([units[own] @ reached[own] for own in folds]))

        open = open & reached.any(axis=1)
        parts = [(reached[own & open], units[own & open]) for own in folds]
        #: For each sample, the weight that all the objects together reach.
        self.reachable = _by_sample(np.array([weight.sum() for _, weight in parts]))
        self._persons = _PersonBits(parts) if (units == 1).all() else _WeightedPatterns(parts)
        #: The numbers that it takes to say whom a set misses.
        self.n_rows = self._persons.n_rows

    def unreached(self, sets: Ints) -> np.ndarray:
        """Return whom each set misses, in a form for `gains_after`."""
        return self._persons.unreached(sets)

    def gains(self, sets: Ints) -> Floats:
        """Return what each object adds to each set, as sample × set × object."""
        return _by_sample(self._persons.gains(self.unreached(sets))).astype(float)

    def gains_after(self, added: int, unreached: np.ndarray, kept: Ints) -> Floats:
        """Return the gains of the objects after `added`, once that has joined the `kept` sets."""
        return _by_sample(self._persons.gains_after(added, unreached, kept))

    def reach(self, sets: Ints) -> Floats:
        """Return the weight that each set reaches, as sample × set."""
        return self.reachable[:, None] - _by_sample(self._persons.total(self.unreached(sets)))

    def weight(self, units: float) -> float:
        """Return a sum on the scale of the weights that were given."""
        return float(units) * self._unit


class _WeightedPatterns:
    """Each fold's patterns of answers, with sums by matrix products. Results are by fold."""

    def __init__(self, folds: list[tuple[Bools, Floats]]) -> None:
        patterns = [_merged(*fold) for fold in folds]
        width = max(len(weights) for _, weights in patterns)
        self.n_rows = len(folds) * width
        self._missed = np.ones((len(folds), folds[0][0].shape[1], width), dtype=bool)
        self._weights = np.zeros((len(folds), 1, width))
        for number, (rows, weights) in enumerate(patterns):
            self._missed[number, :, : len(weights)] = ~rows.T
            self._weights[number, :, : len(weights)] = weights
        self._weighted = ~self._missed * self._weights

    def unreached(self, sets: Ints) -> np.ndarray:
        return np.asarray(self._missed[:, sets].all(axis=2), dtype=float)

    def total(self, unreached: np.ndarray) -> Floats:
        return (unreached * self._weights).sum(axis=2)

    def gains(self, unreached: np.ndarray) -> Floats:
        return unreached @ self._weighted.transpose(0, 2, 1)

    def gains_after(self, added: int, unreached: np.ndarray, kept: Ints) -> Floats:
        later = self._weighted[:, added + 1 :] * self._missed[:, added, None]
        # Copying many rows out costs more than multiplying the few between them.
        if 2 * len(kept) > kept[-1]:
            return (unreached[:, : kept[-1] + 1] @ later.transpose(0, 2, 1))[:, kept]
        return unreached.take(kept, axis=1) @ later.transpose(0, 2, 1)


class _PersonBits:
    """The same for persons of equal weight, who are counted 64 at a time."""

    def __init__(self, folds: list[tuple[Bools, Floats]]) -> None:
        words = max(len(rows) for rows, _ in folds) // 64 + 1
        self.n_rows = len(folds) * words
        # Narrow types are faster, and hold the counts of all but huge samples exactly.
        self._counter = np.min_scalar_type(max(len(rows) for rows, _ in folds))
        self._float = np.float32 if 64 * self.n_rows < 2**24 else np.float64
        padded = np.zeros((len(folds), folds[0][0].shape[1], 64 * words), dtype=bool)
        for number, (rows, _) in enumerate(folds):
            padded[number, :, : len(rows)] = rows.T
        #: Fold × word × object.
        self._reached = np.packbits(padded, axis=2).view(np.uint64).transpose(0, 2, 1).copy()
        self._everyone = np.bitwise_or.reduce(self._reached, axis=2, keepdims=True)

    def unreached(self, sets: Ints) -> np.ndarray:
        return self._everyone & ~np.bitwise_or.reduce(self._reached[..., sets.T], axis=2)

    def total(self, unreached: np.ndarray) -> Floats:
        return np.bitwise_count(unreached).sum(axis=1, dtype=self._counter).astype(self._float)

    def gains(self, unreached: np.ndarray) -> Floats:
        return self._shared(self._reached, unreached)

    def gains_after(self, added: int, unreached: np.ndarray, kept: Ints) -> Floats:
        later = self._reached[..., added + 1 :] & ~self._reached[..., added, None]
        return self._shared(later, unreached.take(kept, axis=2))

    def _shared(self, objects: np.ndarray, sets: np.ndarray) -> Floats:
        # NumPy is fastest along a long last axis, which the sets give it.
        return self.total(objects[..., None] & sets[:, :, None]).transpose(0, 2, 1)


def _whole_units(weights: Floats, n_objects: int) -> tuple[float, Floats]:
    """Return a unit, and the weights as whole numbers of it, so small that no sum is rounded.

    Sets that tie then do so exactly, in any order of summing. The unit is a multiple of a power
    of ten, so that 0.1 + 0.2 ties with 0.3.
    """
    digits = np.floor(np.log10(2**52 / (len(weights) * n_objects * weights.max())))
    whole = np.round(weights * 10**digits).astype(np.int64)
    divisor = np.gcd.reduce(whole)
    return float(divisor / 10**digits), (whole // divisor).astype(float)


def _merged(reached: Bools, units: Floats) -> tuple[Bools, Floats]:
    """Return each pattern of answers once, with its total weight."""
    _, first, pattern = np.unique(pattern_keys(reached), return_index=True, return_inverse=True)
    return reached[first], np.bincount(pattern, units).astype(float)


def pattern_keys(reached: Bools) -> np.ndarray:
    """Return one value for each row, which sorts and compares as the row does."""
    packed = np.ascontiguousarray(np.packbits(reached, axis=1))
    return packed.view(f"S{packed.shape[1]}").ravel()


def _by_sample(by_fold: Floats) -> Floats:
    sums = np.empty_like(by_fold, shape=(len(by_fold) + 1, *by_fold.shape[1:]))
    sums[0] = by_fold.sum(axis=0)
    np.subtract(sums[0], by_fold, out=sums[1:])
    return sums
