"""Simulated tables in the shapes of real surveys.

    python benchmarks/shapes.py NAME [DRAW [SECONDS]]

Each shape gives a formula, a reader, a table and any options of the reader.
This prints the CPU seconds of the fit, its log-likelihood, and the seconds of fit and summary
together. It stops after so many SECONDS. It uses only public functions, so that speed.py can
also run it with an earlier commit.
"""

import signal
import sys
import time
import warnings

import numpy as np
import pandas as pd
from studies import utilities

import pickanystats as pa


def picks(rng, persons, objects, dim, base=-0.5):
    slopes = rng.normal(size=(objects, dim)) * 1.4 / dim**0.5
    eta = rng.normal(size=(persons, dim)) @ slopes.T + rng.normal(base, 1, objects)
    return pd.DataFrame(rng.logistic(size=eta.shape) < eta).astype(int)


def liking(rng, persons, objects):
    ideals, places = rng.normal(size=(persons, 1, 2)), rng.normal(size=(objects, 2))
    return -np.linalg.norm(ideals - places + rng.normal(0, 0.6, (persons, objects, 2)), axis=2)


def five_dimensions(rng):
    return "choice ~ vector(dim=5)", "pick_any", picks(rng, 1000, 25, 5)


def roll_calls(rng):
    return "choice ~ vector(dim=2)", "pick_any", picks(rng, 100, 600, 2)


def rare_objects(rng):
    rich, table = rng.lognormal(0, 1.2, 100), np.zeros((100, 600), int)
    for j, k in enumerate(np.minimum(rng.zipf(2.3, 600), 40)):
        table[rng.choice(100, k, replace=False, p=rich / rich.sum()), j] = 1
    return "choice ~ unfold(dim=2)", "pick_any", pd.DataFrame(table)


def sparse_stars(rng):
    stars = np.clip(np.round(2 * (5.3 + liking(rng, 640, 60))) / 2, 0.5, 5)
    return (
        "rating ~ unfold(dim=2)",
        "ratings",
        pd.DataFrame(stars).mask(rng.random(stars.shape) > rng.beta(1, 2.3, (640, 1))),
    )


def line_scale(rng):
    return "rating ~ unfold(dim=2)", "ratings", pd.DataFrame(90 + 12 * liking(rng, 500, 12))


def many_levels(rng):
    table = picks(rng, 5000, 12, 2).rename(columns=lambda j: f"Q_{j}")
    return (
        "choice ~ vector(dim=2) + persons(C(town))",
        "pick_any",
        table.assign(town=[f"t{k}" for k in rng.integers(0, 200, 5000)]),
        {"columns": "Q_"},
    )


def many_rankings(rng, persons=20_000):
    utility = utilities(rng, persons, 25)
    order = (-utility - rng.gumbel(size=utility.shape)).argsort(1)[:, :5]
    table = pd.DataFrame(order).map("o{}".format).add_prefix("place")
    return "ranking ~ vector(dim=2)", "rankings", table, {"order": "place", "unranked": "last"}


def fewer_rankings(rng):
    return many_rankings(rng, 2000)


def segments_by_age(rng):
    eta = utilities(rng, 1000, 20) - 1 + rng.normal(0, 0.7, (1000, 1))
    table = pd.DataFrame(1 * (rng.logistic(size=eta.shape) < eta)).add_prefix("Q_")
    formula = "choice ~ vector(dim=2) + (1 | person) + segments(2) + persons(age)"
    return formula, "pick_any", table.assign(age=rng.uniform(18, 80, 1000)), {"columns": "Q_"}


def round_population(seed):
    """Simulate persons who spread alike in every direction, so that the axes are hardly fixed."""
    rng = np.random.default_rng(seed)
    places, ideals = rng.normal(size=(24, 2)) * 0.36, rng.normal(size=(300, 1, 2))
    eta = 2 + rng.normal(size=24) - ((ideals - places) ** 2).sum(2)
    return pd.DataFrame(rng.random(eta.shape) < 1 / (1 + np.exp(-eta))).astype(int)


def plain_vectors(rng):
    return "choice ~ vector(dim=2)", "pick_any", picks(rng, 5000, 30, 2)


def plain_unfolding(rng):
    picked = rng.logistic(size=(5000, 30)) < 2 - liking(rng, 5000, 30) ** 2
    return "choice ~ unfold(dim=2)", "pick_any", pd.DataFrame(picked).astype(int)


def plain_ratings(rng):
    points = np.clip(np.round(9 + 2 * liking(rng, 500, 12)), 1, 9)
    return "rating ~ unfold(dim=2)", "ratings", pd.DataFrame(points)


SHAPES = {
    shape.__name__: shape
    for shape in (
        *(five_dimensions, roll_calls, rare_objects, sparse_stars, line_scale, many_levels),
        *(fewer_rankings, many_rankings, segments_by_age),
    )
}
PLAIN = {shape.__name__: shape for shape in (plain_vectors, plain_unfolding, plain_ratings)}


def read(name, seed=0):
    """Return a shape's formula and data."""
    formula, reader, table, *options = (SHAPES | PLAIN)[name](np.random.default_rng(seed))
    return formula, getattr(pa, reader)(table, **dict(*options))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    formula, data = read(sys.argv[1], *map(int, sys.argv[2:3]))
    # A small fit first, so that imports are not timed.
    str(pa.fit("choice ~ vector(dim=1)", pa.pick_any(round_population(0))).summary())
    signal.setitimer(signal.ITIMER_PROF, float(sys.argv[3]) if sys.argv[3:] else 0)
    start = time.process_time()
    result = pa.fit(formula, data)
    print(time.process_time() - start, result.llf, flush=True)
    str(result.summary())
    print(time.process_time() - start)
