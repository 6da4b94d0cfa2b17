"""Measure flag_random and reach from a fit. Run it with ``flags``, or with ``reach 1000``.

``flags`` replaces 15% of the issues' persons by simulated random responders. ``reach`` simulates
MaxDiff studies of so many persons, and compares the fit's reach with the planted population's.
"""

import sys
import warnings
from time import process_time

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import pickanystats as pa

FORMULA = "choice ~ vector(dim=2) + (1 | person:object)"
RANDOM_SHARE, FLAG_SAMPLES = 0.15, 20
OBJECTS, SHOWN, TIMES_SHOWN, SIZE, STUDIES = 12, 4, 3, 3, 8
POPULATION = 200_000


def answers(utilities: np.ndarray, shown: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose the best of those `shown` (person × task × object), then the worst of the rest."""
    objects, eta = np.arange(shown.shape[2]), utilities[:, None]

    def choose(values: np.ndarray, offered: np.ndarray) -> np.ndarray:
        noisy = np.where(offered, values + rng.gumbel(size=shown.shape), -np.inf)
        return objects == noisy.argmax(axis=2)[..., None]

    best = choose(eta, shown)
    return np.where(shown, 1.0 * best - choose(-eta, shown & ~best), np.nan)


def flags() -> None:
    issues, counts = pa.datasets.load_issues(), np.zeros(4)
    for seed in range(FLAG_SAMPLES):
        rng, data = np.random.default_rng(seed), issues.copy(deep=True)
        values = data.choice.values
        planted = rng.permutation(len(values)) < round(RANDOM_SHARE * len(values))
        indifferent = np.zeros((planted.sum(), values.shape[2]))
        values[planted] = answers(indifferent, ~np.isnan(values[planted]), rng)
        result, start = pa.fit(FORMULA, data, starts=1), process_time()
        flagged = result.flag_random(seed=seed)["flagged"].to_numpy()
        found = [flagged[planted].sum(), planted.sum(), flagged[~planted].sum(), (~planted).sum()]
        counts += found
        print("caught {} of {}; real persons flagged {} of {}".format(*found), end="; ")
        print(f"{process_time() - start:.1f} s", flush=True)
    print(f"In all: caught {counts[0] / counts[1]:.1%}, real flagged {counts[2] / counts[3]:.1%}")


def among_top(utilities: np.ndarray, top: int) -> np.ndarray:
    return utilities >= np.sort(utilities, axis=1)[:, -top, None]


def reach(persons: int) -> None:
    errors: dict[int, list[list[float]]] = {1: [], 3: []}
    for seed in range(STUDIES):
        rng = np.random.default_rng(seed)
        means, loadings = rng.normal(0, 0.8, OBJECTS), rng.normal(0, 0.7, (2, OBJECTS))
        population = means + rng.normal(size=(POPULATION, 2)) @ loadings
        population += rng.normal(size=population.shape)
        orders = rng.random((persons, TIMES_SHOWN, OBJECTS)).argsort(axis=2)
        shown = (orders.reshape(persons, -1, SHOWN, 1) == np.arange(OBJECTS)).any(axis=2)
        choice = answers(population[:persons], shown, rng)
        data = xr.Dataset({"choice": (("person", "task", "object"), choice)})
        data = data.assign_coords({dim: np.arange(size) for dim, size in data.sizes.items()})
        result = pa.fit(FORMULA, data, starts=1)
        for top, found in errors.items():
            best = pa.turf(result, SIZE, top=top).loc[SIZE]
            sources = population, population[:persons], result.preferences.values
            truth, sample, by_scores = (
                among_top(each, top)[:, list(best["objects"])].any(axis=1).mean()
                for each in sources
            )
            estimates = best["reach"], by_scores, sample
            found.append([100 * (each - truth) for each in estimates])
            print(f"study {seed}, top={top}: {truth:.1%}", np.round(found[-1], 1), flush=True)
    print("Errors in points, of reach, counting the scores, and the sample's true tastes")
    for top, found in errors.items():
        print(f"top={top}: mean", np.mean(found, axis=0).round(1), end=" ")
        print("mean absolute", np.abs(found).mean(axis=0).round(1), end=" ")
        print("largest", np.abs(found).max(axis=0).round(1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pa.ConvergenceWarning)
    with threadpool_limits(1):
        if sys.argv[1:] == ["flags"]:
            flags()
        else:
            reach(int(sys.argv[2]) if sys.argv[2:] else 1000)
