"""Time pa.turf against enumerating with NumPy, and measure its optimism on simulated noise.

Run ``python benchmarks/reach.py``. It fails if pa.turf is not five times faster than enumerating,
or if ``reach_cv`` on noise is above the reach of a random set by two standard errors.
"""

import sys
from itertools import combinations
from statistics import median
from time import process_time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pickanystats as pa

PERSONS, OBJECTS, SIZE, CHANCE = 2000, 30, 5, 0.3
ROUNDS, LEAST_RATIO, NOISE_TABLES = 5, 5.0, 100


def noise(rng: np.random.Generator, persons: int = PERSONS) -> np.ndarray:
    return rng.random((persons, OBJECTS)) < CHANCE


def structured(rng: np.random.Generator) -> np.ndarray:
    """Draw picks from a two-dimensional vector model, with objects of unequal popularity."""
    utility = rng.normal(size=(PERSONS, 2)) @ rng.normal(size=(2, OBJECTS))
    return utility + rng.normal(-1.5, 0.7, OBJECTS) + rng.logistic(size=utility.shape) > 0


def in_batches(sets: np.ndarray) -> list[np.ndarray]:
    return np.array_split(sets, len(sets) // 100 + 1)


def batched(picks: np.ndarray) -> list[float]:
    """Return the best reach of each size, from all sets in batches. It cross-validates nothing."""
    by_object = np.ascontiguousarray(picks.T)
    return [
        max(
            by_object[sets].any(axis=1).sum(axis=1).max() / len(picks)
            for sets in in_batches(np.array(list(combinations(range(OBJECTS), size))))
        )
        for size in range(1, SIZE + 1)
    ]


def one_by_one(picks: np.ndarray) -> list[float]:
    """Return the same from a plain loop over the sets."""
    by_object = np.ascontiguousarray(picks.T)
    return [
        max(by_object[[*one]].any(axis=0).mean() for one in combinations(range(OBJECTS), size))
        for size in range(1, SIZE + 1)
    ]


def speed_ratio(name: str, picks: np.ndarray) -> float:
    """Time the three in turn, and return how many times faster we are than the better peer."""
    data = pa.pick_any(picks)
    solvers = {
        "turf": lambda _: pa.turf(data, SIZE)["reach"],
        "batched": batched,
        "one by one": one_by_one,
    }
    seconds, answers = {solver: [] for solver in solvers}, {}
    for _ in range(ROUNDS):
        for solver, solve in solvers.items():
            start = process_time()
            answers[solver] = solve(picks)
            seconds[solver].append(process_time() - start)
    ours, *theirs = map(median, seconds.values())
    print(f"{name}: turf {ours:.3f} s")
    for solver, time in zip([*solvers][1:], theirs, strict=True):
        np.testing.assert_allclose(answers["turf"], answers[solver])
        print(f"  NumPy, {solver}: {time:.2f} s, ratio {time / ours:.1f}")
    return min(theirs) / ours


def is_honest_on_noise(rng: np.random.Generator, persons: int) -> bool:
    tables = (pa.turf(pa.pick_any(noise(rng, persons)), SIZE) for _ in range(NOISE_TABLES))
    found = pd.DataFrame(table.loc[SIZE] for table in tables)
    random_set, error = 1 - (1 - CHANCE) ** SIZE, found["reach_cv"].sem()
    print(
        f"Noise, {persons} persons: a random set {random_set:.4f}, reach "
        f"{found['reach'].mean():.4f}, reach_cv {found['reach_cv'].mean():.4f} ± {error:.4f}"
    )
    return found["reach_cv"].mean() <= random_set + 2 * error


def main() -> int:
    rng = np.random.default_rng(0)
    with threadpool_limits(1):
        ratios = [speed_ratio("noise", noise(rng)), speed_ratio("structured", structured(rng))]
        honest = [is_honest_on_noise(rng, persons) for persons in (200, PERSONS)]
    return int(min(ratios) < LEAST_RATIO or not all(honest))


if __name__ == "__main__":
    sys.exit(main())
