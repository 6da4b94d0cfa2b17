"""Repeat the simulations in sections 3.3 and 3.4 of MacKay (2007), on new draws.

Run ``python benchmarks/ratings_recovery.py``. It fails if maps are recovered less well than his.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import planted

SAMPLES, OBJECTS, DEVIATION = 10, 12, np.sqrt(0.1)
LIKELIHOODS = ("exact", "approximate")
#: His distance correlations, by the number of points on the scale.
PUBLISHED = {None: 0.972, 9: 0.967}


def simulate(seed: int, persons: int, **options: object) -> tuple[xr.Dataset, np.ndarray]:
    """Draw objects uniformly within ±0.5 of one ideal, and ratings of them."""
    objects = np.random.default_rng([1, seed]).uniform(-0.5, 0.5, (OBJECTS, 2))
    deviations = {"noise": DEVIATION, "spread": DEVIATION}
    data, _ = planted.ratings(persons, OBJECTS, objects=objects, seed=seed, **deviations, **options)
    return data, objects


def fit(data: xr.Dataset, likelihood: str, sampling: str = "dependent", starts: int = 3):
    formula = f"rating ~ unfold(dim=2, variance='equal', sampling={sampling!r})"
    return pa.fit(formula, data, likelihood=likelihood, starts=starts)


def recovery() -> pd.DataFrame:
    """Correlate the 78 distances among the objects and the ideal with their estimates."""
    rows, ideal = {}, np.zeros((1, 2))
    for points, likelihood in product(PUBLISHED, LIKELIHOODS):
        # An exact density is evaluated for every answer at every node, which is slow.
        starts = 1 if (points, likelihood) == (None, "exact") else 3
        found = []
        for data, objects in (simulate(seed, 500, points=points) for seed in range(SAMPLES)):
            fitted = fit(data, likelihood, starts=starts).object_coords
            maps = (np.vstack([ideal, places]) for places in (fitted, objects))
            found.append(planted.distance_correlation(*maps))
        scale = f"{points} points" if points else "continuous"
        rows[scale, likelihood] = np.mean(found), min(found), max(found), PUBLISHED[points]
    return pd.DataFrame(rows, index=["mean", "least", "most", "MacKay"]).T


def classification() -> pd.DataFrame:
    """Count the nine-point samples whose kind of sampling each criterion names rightly."""
    rows, kinds = {}, ("dependent", "independent")
    for persons, truth, likelihood in product((50, 100), kinds, LIKELIHOODS):
        right = np.zeros(3, int)
        for seed in range(SAMPLES):
            data, _ = simulate(seed, persons, independent=truth == "independent")
            fits = {kind: fit(data, likelihood, kind) for kind in kinds}
            true, (other,) = fits.pop(truth), fits.values()
            right += true.llf > other.llf, true.aic < other.aic, true.caic < other.caic
        rows[persons, truth, likelihood] = right
    return pd.DataFrame(rows, index=["by likelihood", "by AIC", "by CAIC"]).T


def main() -> int:
    warnings.simplefilter("ignore", UserWarning)
    recovered = recovery()
    print(f"Distance correlations in {SAMPLES} simulated samples of 500 persons")
    print(recovered.round(3), flush=True)
    print(f"\nSimulated samples classified rightly, of {SAMPLES}")
    print(classification())
    return int((recovered["mean"] <= recovered["MacKay"]).any())


if __name__ == "__main__":
    sys.exit(main())
