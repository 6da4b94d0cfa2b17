"""How often the 95% intervals of shares cover under ``(1 | object)``, on simulated picks.

    python benchmarks/object_intervals.py [SAMPLES [DIM [OBJECTS ...]]]

Each sample has 200 persons. The objects' intercepts and coordinates follow one covariate, and
vary about it with a true standard deviation. Five new objects are drawn in the same way.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

import pickanystats as pa

PERSONS, NEW, TRUE_SDS = 200, 5, (0.0, 0.15, 0.6)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


def sample(count, dim, sd, seed):
    """Return the data, the new objects, and the true shares of all objects."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, count + NEW)
    intercepts = -0.3 + 0.5 * x + sd * rng.normal(size=len(x))
    coordinates = (0.5 + x[:, None] + sd * rng.normal(size=(len(x), 1))) * (dim > 0)
    shares = special.expit(intercepts[:, None] + coordinates * NODES) @ WEIGHTS / WEIGHTS.sum()
    eta = intercepts + rng.normal(size=(PERSONS, 1)) @ coordinates.T
    picks = 1.0 * (rng.logistic(size=eta.shape) < eta)[:, :count]
    data = xr.Dataset(
        {"choice": (("person", "object"), picks), "x": ("object", x[:count])},
        {"person": np.arange(PERSONS), "object": [f"old {j}" for j in range(count)]},
    )
    return data, pd.DataFrame({"x": x[count:]}, [f"new {j}" for j in range(NEW)]), shares


def study(count, dim, sd, samples):
    """Return the coverage and the mean width, for the present and for the new objects."""
    covered, widths = np.zeros((2, samples, count + NEW))
    for seed in range(samples):
        data, new, truth = sample(count, dim, sd, seed)
        result = pa.fit(f"choice ~ vector(dim={dim}) + objects(x) + (1 | object)", data, starts=1)
        table = result.shares(objects=new)
        covered[seed] = (table["lower"] <= truth) & (truth <= table["upper"])
        widths[seed] = table["upper"] - table["lower"]
    parts = slice(count), slice(count, None)
    return [each[:, part].mean() for part in parts for each in (covered, widths)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples, dim, *counts = [*map(int, sys.argv[1:]), *[100, 0][len(sys.argv) - 1 :]]
    print("| objects | true sd | present: cover | width | new: cover | width |")
    print("| --- " * 6 + "|")
    for count in counts or (8, 10, 16):
        for sd in TRUE_SDS:
            row = "{:.1%} | {:.3f} | {:.1%} | {:.3f}".format(*study(count, dim, sd, samples))
            print(f"| {count} | {sd} | {row} |", flush=True)
