"""Whether `select_model` finds planted models, and how its choices do on real data.

    python benchmarks/selection.py simulated [NAME ...] [--samples 10] [--keep DIR]
    python benchmarks/selection.py real [NAME ...] [--outside DIR] [--keep DIR]

With --keep, each finished row and each real set's chosen fit are written to DIR, and a later run
goes on from there.
"""

import argparse
import json
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import real_sets
import xarray as xr
from scipy.spatial.distance import cdist

import pickanystats as pa
from pickanystats.diagnostics.degeneracy import degeneracy
from pickanystats.results.results import fit_of

LEVEL, TASTES = " + (1 | person)", " + (1 | person:object)"
#: The kind of answer, the geometry, the dimensions and the person term of each simulated market.
PLANTED = {
    "picks-0": ("picks", "vector", 0, ""),
    "picks-0-level": ("picks", "vector", 0, LEVEL),
    "picks-vector-2": ("picks", "vector", 2, ""),
    "picks-vector-1-level": ("picks", "vector", 1, LEVEL),
    "picks-unfold-2": ("picks", "unfold", 2, ""),
    "picks-unfold-1-level": ("picks", "unfold", 1, LEVEL),
    "ratings-vector-1": ("ratings", "vector", 1, ""),
    "ratings-vector-1-level": ("ratings", "vector", 1, LEVEL),
    "pairs-0-tastes": ("pairs", "vector", 0, TASTES),
    "pairs-vector-2": ("pairs", "vector", 2, ""),
    "pairs-vector-1-tastes": ("pairs", "vector", 1, TASTES),
    "pairs-unfold-1": ("pairs", "unfold", 1, ""),
}
SIZES = {"picks": (300, 12), "ratings": (150, 10), "pairs": (150, 7)}


def simulate(kind, geometry, dim, term, seed):
    """Draw answers. Objects, persons, levels and own tastes are all standard normal."""
    rng, (n, count) = np.random.default_rng(seed), SIZES[kind]
    persons, objects = rng.normal(size=(n, dim)), rng.normal(size=(count, dim))
    constants = 0.5 * rng.normal(size=count)
    if geometry == "vector":
        eta = persons @ objects.T + constants
    else:
        eta = -cdist(persons, objects, "sqeuclidean") + (constants + 2) * (kind == "picks")
    if term:
        eta += rng.normal(size=(n, 1 if term == LEVEL else count))
    if kind == "ratings":
        liking = np.digitize(eta + rng.normal(size=eta.shape), [-2, -0.7, 0.7, 2]) + 1.0
        return xr.Dataset({"rating": (("person", "object"), liking)})
    if kind == "picks":
        picked = 1.0 * (eta + rng.logistic(size=eta.shape) > 0)
        return xr.Dataset({"choice": (("person", "object"), picked)})
    first, second = np.triu_indices(count, 1)
    won = 1.0 * (eta[:, first] - eta[:, second] + rng.logistic(size=(n, len(first))) > 0)
    sides = {"first": ("pair", first), "second": ("pair", second), "object": np.arange(count)}
    return xr.Dataset({"choice": (("person", "pair"), won)}, sides)


def recovery(name, seed):
    """Return what was chosen on one simulated sample, and whether it is what was planted."""
    _, geometry, dim, term = PLANTED[name]
    choice = pa.select_model(simulate(*PLANTED[name], seed), dims=range(3))
    best = choice.table.iloc[0]
    found = best["dim"] == dim and best["person_term"] == term.removeprefix(" + ")
    return {
        "market": name,
        "chosen": choice.formula,
        "terms and dimension": bool(found),
        "geometry too": bool(found and best["geometry"] == geometry),
    }


def on_real_set(name, outside, keep):
    """Return the choice, and its held-out loss beside that of the default map."""
    data, options = real_sets.load(name, outside)
    start = time.process_time()
    choice = pa.select_model(data, **options)
    seconds = time.process_time() - start
    if keep:
        choice.results.save(keep / f"{name}.nc")
        (keep / f"{name}.txt").write_text(str(choice))
    response, chosen = choice.formula.split(" ~ ")
    formulas = dict.fromkeys([choice.formula, f"{response} ~ unfold(dim=2)"])
    losses = pa.cross_validate(formulas, data, **choice.options)
    (loss, default), error = losses.iloc[[0, -1], 0], losses["se_diff"].max()
    return {
        "data": name,
        "chosen": chosen,
        "degenerate": bool(degeneracy(fit_of(choice.results))),
        "loss": loss,
        "unfold(dim=2)": default,
        "se_diff": error,
        "se": losses["se"].iloc[-1],
        "no worse": bool(loss <= default + error),
        "seconds": round(seconds, 1),
    }


def kept(folder, name, compute):
    """Return a row from the folder, or compute it and put it there."""
    if folder is None:
        return compute()
    path = folder / f"{name}.json"
    if not path.exists():
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["simulated", "real"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--samples", type=int, default=10)
    parser.add_argument("--outside", type=Path, default=real_sets.OUTSIDE)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    if given.keep:
        given.keep.mkdir(parents=True, exist_ok=True)
    if given.study == "real":
        names = given.names or (real_sets.NAMES if given.outside.is_dir() else real_sets.BUNDLED)
        study = partial(on_real_set, outside=given.outside, keep=given.keep)
        rows = [kept(given.keep, name, partial(study, name)) for name in names]
        print(pd.DataFrame(rows).round(4).to_string(index=False))
        return
    table = pd.DataFrame(
        kept(given.keep, f"{name}-{seed}", partial(recovery, name, seed))
        for seed in range(given.samples)
        for name in given.names or PLANTED
    )
    found = table.drop(columns="chosen").groupby("market", sort=False).sum()
    print(f"Simulated data: right choices in {given.samples} samples\n{found.to_string()}")
    print(f"In all, of {len(table)}:\n{found.sum().to_string()}")
    print("Misses:", *table.loc[~table["geometry too"], ["market", "chosen"]].values, sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
