"""Simulated three-way picks, from maps that are known. No code of the package draws them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special


@dataclass(frozen=True)
class Market:
    """The points and the intercepts of objects, and of attributes or occasions."""

    objects: np.ndarray
    others: np.ndarray
    intercepts: np.ndarray

    @classmethod
    def drawn(cls, seed, n_objects, n_others, dim, sizes=(0.45, 1.0), mean=-1.2):
        """Each set is centred and uncorrelated, with standard deviations of `sizes` at most."""
        rng = np.random.default_rng([seed, 0])
        points = []
        for count, size in zip((n_objects, n_others), sizes, strict=True):
            raw = rng.normal(size=(count, dim))
            points.append(np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(count) * size)
        intercepts = rng.normal(mean, 0.3, (n_objects, 1)) + rng.normal(0, 0.6, n_others)
        return cls(points[0] * 0.7 ** np.arange(dim), points[1], intercepts)

    def attributes(self, n, seed=0, person_sd=0.8, habit_sd=0.0):
        """Persons differ in how much they pick, and by `habit_sd` for each word and each object."""
        rng, (n_objects, n_words) = np.random.default_rng([seed, 1]), self.intercepts.shape
        eta = self.intercepts + self.objects @ self.others.T + rng.normal(0, person_sd, (n, 1, 1))
        eta = eta + sum(rng.normal(0, habit_sd, x) for x in ((n, n_objects, 1), (n, 1, n_words)))
        return _dataset(eta, "attribute", rng)

    def occasions(self, n, geometry, seed=0, person_sd=0.0):
        """The persons' variable `older` moves them by one half along the first axis."""
        rng, dim = np.random.default_rng([seed, 1]), self.objects.shape[1]
        older = np.arange(n) % 2
        persons = rng.normal(size=(n, dim)) * (1 if geometry == "vector" else 0.6)
        persons[:, :1] += 0.5 * (older[:, None] - 0.5)
        moved, objects = (persons[:, None] + self.others)[:, None], self.objects[:, None]
        utility = moved * objects if geometry == "vector" else -((moved - objects) ** 2)
        eta = self.intercepts + utility.sum(axis=3) + rng.normal(0, person_sd, (n, 1, 1))
        return _dataset(eta, "occasion", rng).assign(older=("person", older))


def _dataset(eta, third, rng):
    n, n_objects, n_others = eta.shape
    coords = {
        "person": np.arange(n),
        "object": [f"brand {j}" for j in range(n_objects)],
        third: [f"{third} {k}" for k in range(n_others)],
    }
    choice = xr.DataArray(1.0 * (rng.random(eta.shape) < special.expit(eta)), coords)
    return xr.Dataset({"choice": choice}, attrs={"simulated": True})
