"""The Monte Carlo study of DeSarbo & Cho (1989), section III.B, on simulated picks.

Run ``python benchmarks/vector_monte_carlo.py [replications [signal]]`` for a Markdown table.

The paper prints a regression of each measure on the design (Table 4), not the trials, so a
"printed" value is that regression's prediction. Nor does it say how it drew its parameters:
here coordinates have variance 1 and thresholds 1/4, and the error is divided by `signal`.
The "planted" phi, of the true parameters, shows how much noise that leaves.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

import pickanystats as pa

#: Table 3: the level of each of the eight factors in each trial.
TRIALS = """
    00000000 00001212 00000121 01100122 01101001 01100210 00010211 00011120 00010002
    10110111 10111020 10110202 11000200 11001112 11000021 10000022 10001201 10000110
    00000222 00001101 00000010 01010011 01011220 01010102 00100100 00101012 00100221
"""

#: Table 2's levels, each with its coefficients in Table 4 for phi and for the joint space.
FACTORS = {
    "dim": [(2, 0, 0), (3, 0.09, -0.02)],
    "persons": [(15, 0, 0), (30, -0.02, 0.03)],
    "objects": [(7, 0, 0), (12, -0.06, -0.03)],
    "threshold": [("none", 0, 0), ("person", 0.06, -0.04)],
    "start": [("random", 0, 0), ("svd", -0.07, -0.11)],
    "features": [(0, 0, 0), (2, -0.06, 0.02), (4, 0, 0.07)],
    "traits": [(0, 0, 0), (3, -0.03, 0.09), (5, -0.02, 0.05)],
    "error": [("normal", 0, 0), ("extreme", -0.01, 0.09), ("Cauchy", -0.13, -0.08)],
}
INTERCEPTS = (0.90, 0.81)
PENALTIES = {"no penalty": 0, "default": None}


class Trial(NamedTuple):
    dim: int
    persons: int
    objects: int
    threshold: str
    start: str
    features: int
    traits: int
    error: str


def read_trial(code: str) -> tuple[Trial, np.ndarray]:
    """Return a trial, and the printed phi and recovery."""
    rows = [levels[int(digit)] for levels, digit in zip(FACTORS.values(), code, strict=True)]
    return Trial(*(row[0] for row in rows)), np.sum([INTERCEPTS, *(row[1:] for row in rows)], 0)


def draw_points(
    rng: np.random.Generator, count: int, covariates: int, dim: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return points, and the covariates in which they are linear, if any."""
    table = rng.normal(size=(count, covariates))
    if not covariates:
        return rng.normal(size=(count, dim)), table
    return table @ rng.normal(size=(covariates, dim)) / np.sqrt(covariates), table


def simulate(
    trial: Trial, signal: float, rng: np.random.Generator
) -> tuple[str, xr.Dataset, np.ndarray]:
    """Return a formula, picks with their planted worths, and the persons above the objects."""
    persons, traits = draw_points(rng, trial.persons, trial.traits, trial.dim)
    objects, features = draw_points(rng, trial.objects, trial.features, trial.dim)
    shape = (trial.persons, trial.objects)
    errors = {
        "normal": rng.normal(size=shape),
        "extreme": rng.gumbel(-np.euler_gamma, size=shape),
        "Cauchy": rng.standard_cauchy(shape),
    }
    thresholds = rng.normal(0, 0.5, (trial.persons, 1)) * (trial.threshold == "person")
    worth = persons @ objects.T + thresholds
    data = pa.pick_any(worth + errors[trial.error] / signal > 0)
    data["worth"] = (("person", "object"), worth)
    formula = f"choice ~ vector(dim={trial.dim}, threshold={trial.threshold!r})"
    for side, table in (("person", traits), ("object", features)):
        columns = {f"{side}_{k}": (side, column) for k, column in enumerate(table.T)}
        if columns:
            data = data.assign(columns)
            formula += f" + {side}s(0 + {' + '.join(columns)})"
    return formula, data, np.vstack([persons, objects])


def recovery(found: np.ndarray, planted: np.ndarray, dim: int) -> float:
    """Return the mean of the `dim` largest canonical correlations. An absent one counts as 0."""
    angles = linalg.subspace_angles(found - found.mean(axis=0), planted - planted.mean(axis=0))
    return np.sort(np.cos(angles))[-dim:].sum() / dim


def replicate(
    trial: Trial, signal: float, rng: np.random.Generator
) -> dict[tuple[str, str], float]:
    """Fit one simulated data set from one start, with and without the penalty."""
    formula, data, planted = simulate(trial, signal, rng)
    options = {"method": "joint", "link": "probit", "start": trial.start, "starts": 1}
    # Two features leave the picks no third dimension to recover.
    dim = min(trial.dim, trial.features or trial.dim)
    measures = {("phi", "planted"): xr.corr(data["choice"], 1.0 * (data["worth"] > 0)).item()}
    for name, penalty in PENALTIES.items():
        result = pa.fit(formula, data, penalty=penalty, **options)
        found = np.vstack([result.person_coords, result.object_coords])
        measures["phi", name] = result.fit_statistics()["phi"].item()
        measures["recovery", name] = recovery(found, planted, dim)
        measures["converged", name] = result.converged
    return measures


def main(replications: int = 10, signal: int = 1) -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = {}
    for number, code in enumerate(TRIALS.split(), 1):
        trial, printed = read_trial(code)
        runs = [
            replicate(trial, signal, np.random.default_rng([number, k]))
            for k in range(replications)
        ]
        means = pd.DataFrame(runs).mean().to_dict()
        rows[str(number)] = means | {
            ("phi", "printed"): printed[0],
            ("recovery", "printed"): printed[1],
        }
    table = pd.DataFrame(rows).T
    columns = [(measure, fit) for measure in ("phi", "recovery") for fit in ("printed", *PENALTIES)]
    table = table[[("phi", "planted"), *columns, *(("converged", fit) for fit in PENALTIES)]]
    table.loc["mean"] = table.mean()
    print("| trial |", " | ".join(", ".join(column) for column in table.columns), "|")
    print("| --- " * (1 + table.shape[1]) + "|")
    for label, row in table.iterrows():
        print(f"| {label} |", " | ".join(f"{value:.2f}" for value in row), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
