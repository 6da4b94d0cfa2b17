"""The distribution of many persons, smoothed on a grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pickanystats.arrays import Floats

_DRAWS = 60_000
_CELLS = 160


@dataclass(frozen=True)
class Density:
    """The share of persons in each cell of a grid, whose centres along each axis are `axes`."""

    axes: list[Floats]
    mass: Floats

    @classmethod
    def of(
        cls, means: Floats, covariances: Floats, weights: Floats, least_spread: float = 1e-3
    ) -> "Density":
        """Smooth the mixture of the persons' posteriors.

        Posterior means alone would be too narrow, and lumpy where many gave the same answers.
        `least_spread` keeps a group of one or two from becoming a spike.
        """
        rng, dim = np.random.default_rng(0), means.shape[1]
        evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS * weights.sum()
        drawn = np.searchsorted(np.cumsum(weights), evenly)
        sizes, directions = np.linalg.eigh(covariances[drawn])
        noise = np.sqrt(np.maximum(sizes, 0)) * rng.standard_normal((_DRAWS, dim))
        draws = means[drawn] + np.einsum("ntu,nu->nt", directions, noise)

        middle, spread = draws.mean(axis=0), draws.std(axis=0)
        spread = np.maximum(spread, least_spread)
        # Scott's (1992) bandwidth, for the variance that the posteriors do not already smooth.
        unsmoothed = np.minimum(means[drawn].std(axis=0) / spread, 1)
        width = np.maximum(0.8 * unsmoothed * min(len(means), _DRAWS) ** (-1 / (dim + 4)), 0.2)
        # Drawing the points in by as much as the kernel spreads them keeps their variance.
        draws = middle + (draws - middle) * np.sqrt(1 - width**2)
        low, high = np.quantile(draws, [0.0005, 0.9995], axis=0)
        reach = 3 * width * spread
        edges = np.linspace(low - reach, high + reach, _CELLS + 1).T
        counts = np.histogramdd(draws, list(edges))[0]
        cells = width * spread / (edges[:, 1] - edges[:, 0])
        mass = ndimage.gaussian_filter(counts / _DRAWS, cells, mode="constant")
        return cls(list((edges[:, 1:] + edges[:, :-1]) / 2), mass)

    def level(self, share: float) -> float:
        """Return the mass of a cell on the edge of the smallest region that holds `share`."""
        falling = np.sort(self.mass, axis=None)[::-1]
        return float(falling[np.searchsorted(np.cumsum(falling)[:-1], share)])

    def corners(self, share: float) -> Floats:
        """Return the lowest and the highest corner of that region."""
        inside = np.nonzero(self.mass >= self.level(share))
        return np.array(
            [axis[[i.min(), i.max()]] for axis, i in zip(self.axes, inside, strict=True)]
        ).T
