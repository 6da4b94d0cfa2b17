"""Rankings, best–worst, pick-k, ties and order on simulated data: coverage, recovery and speed.

    python benchmarks/choices.py [STUDY ...] [--samples 60] [--only FAMILY ...]

`vector` and `unfold` fit planted two-dimensional maps of 8 objects, a new one for each sample.
`scalars` fits ties and order on eight times as many samples, as each gives just one interval.
`speed` needs the PyPI package choix. It, `persons` and `objects` give median CPU seconds.
"""

import argparse
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg

import pickanystats as pa

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import planted

LOG_TIE, ORDER = -0.5, 0.4
#: By name: the response, its simulation, and the options of the fit.
FAMILIES = {
    "rankings": ("ranking", planted.rankings, {}),
    "best-worst": ("choice", planted.best_worst, {}),
    "pick-3": ("choice", planted.k_picks, {"conditional": True}),
    "ties": ("choice", partial(planted.tied_pairs, log_tie=LOG_TIE, order=0), {"ties": "davidson"}),
    "order": (
        "choice",
        partial(planted.tied_pairs, log_tie=-np.inf, order=ORDER),
        {"order_effect": True},
    ),
}
#: Three picks tell far less of a person than the other answers do, so they get more persons.
PERSONS = dict.fromkeys(FAMILIES, 500) | {"pick-3": 3000}
Z_95 = 1.959964


def one_sample(family, geometry, seed):
    """Return the shares of 95% intervals that hold the truth, and the map's correlation with it."""
    response, simulate, options = FAMILIES[family]
    data, truth = simulate(PERSONS[family], 8, geometry=geometry, spread=1.0, seed=seed)
    result = pa.fit(f"{response} ~ {geometry}(dim=2)", data, **options)
    true, found = (x - x.mean(axis=0) for x in (truth.objects, result.object_coords.values))
    errors = true @ linalg.orthogonal_procrustes(true, found)[0] - found
    covered = {"coordinates": (np.abs(errors) <= Z_95 * result.object_se.values).mean()}
    if geometry == "vector":
        low, high = result.conf_int().filter(regex=r"^(threshold|intercept)\[", axis=0).values.T
        intercepts = truth.thresholds - truth.thresholds.mean()
        covered["intercepts"] = ((low <= intercepts) & (intercepts <= high)).mean()
    return covered | {"correlation": planted.distance_correlation(true, found)}


def percents(rows):
    """Return the mean of each column, with its Monte Carlo error."""
    table = 100 * pd.DataFrame(rows)
    return ", ".join(f"{name} {each.mean():.1f} ± {each.sem():.1f}" for name, each in table.items())


def coverage(geometry, families, samples):
    for family in families:
        rows = [one_sample(family, geometry, seed) for seed in range(samples)]
        median, least = np.quantile([row.pop("correlation") for row in rows], [0.5, 0])
        print(f"{geometry}, {family}: {percents(rows)};", end=" ")
        print(f"distances correlate {median:.3f} (least {least:.3f})", flush=True)


def scalars(samples):
    rows, truth = [], pd.Series({"log_tie": LOG_TIE, "order": ORDER})
    for seed in range(samples):
        data = planted.tied_pairs(100, 5, geometry="vector", dim=1, seed=seed, **truth)[0]
        result = pa.fit("choice ~ vector(dim=1)", data, ties="davidson", order_effect=True)
        intervals = result.conf_int().loc[truth.index]
        rows.append(truth.between(intervals[0], intervals[1]))
    print(f"vector(dim=1), 100 persons, 5 objects: {percents(rows)}")


def seconds(*works, repeats=3):
    """Run some works in turn, and return the median of each."""
    clock = [time.process_time()]
    for work in works * repeats:
        work()
        clock.append(time.process_time())
    return np.median(np.diff(clock).reshape(repeats, -1), axis=0)


def report(what, ours, other):
    print(f"{what}: {ours:.3f} s against {other:.3f} s, ratio {ours / other:.2f}", flush=True)


def speed():
    import choix

    data = planted.rankings(10_000, 10, geometry="vector")[0]
    ours = partial(pa.fit, "ranking ~ vector(dim=0)", data, penalty=0)
    theirs = partial(choix.ilsr_rankings, 10, data["rating"].values.argsort(axis=1).tolist())
    report("10,000 rankings of 10 at dim=0, and choix's ilsr_rankings", *seconds(ours, theirs))
    print(f"The worths differ by at most {np.abs(ours().thresholds.values - theirs()).max():.1e}")

    for geometry in ("vector", "unfold"):
        times = []
        for seed in range(5):
            ranks, picks = (
                simulate(1000, 10, geometry=geometry, seed=seed)[0]
                for simulate in (planted.rankings, planted.picks)
            )
            ours = partial(pa.fit, f"ranking ~ {geometry}(dim=2)", ranks)
            plain = partial(pa.fit, f"choice ~ {geometry}(dim=2)", picks)
            times.append(seconds(ours, plain, repeats=1))
        report(f"1000 rankings of 10 and as many picks, {geometry}(dim=2)", *np.median(times, 0))


def persons(families):
    for family in families:
        response, simulate, options = FAMILIES[family]
        sets = (simulate(size, 10, geometry="vector", spread=1.0)[0] for size in (10_000, 1000))
        works = (partial(pa.fit, f"{response} ~ vector(dim=2)", data, **options) for data in sets)
        report(f"10,000 persons and 1000, {family}", *seconds(*works))


def objects():
    def fit(family, data, truth):
        response, _, options = FAMILIES[family]
        result = pa.fit(f"{response} ~ vector(dim=2)", data, **options)
        agreement = planted.distance_correlation(truth.objects, result.object_coords)
        print(f"  converged: {result.converged}, distances correlate {agreement:.3f}")

    samples = [planted.rankings(size, 200, geometry="vector", spread=1.0) for size in (200, 20)]
    works = (partial(fit, "rankings", *sample) for sample in samples)
    report("200 persons and 20, ranking 200", *seconds(*works, repeats=1))
    # The first 20 of a ranking follow nearly the same model, and listing all sets is impossible.
    picks = [(pa.pick_any(data["rating"].to_pandas() <= 20), truth) for data, truth in samples]
    works = (partial(fit, "pick-3", *sample) for sample in picks)
    report("200 persons and 20, picking 20 of 200", *seconds(*works, repeats=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments = parser.parse_args()
    studies = {
        "speed": speed,
        "persons": partial(persons, arguments.only),
        "objects": objects,
        "vector": partial(coverage, "vector", arguments.only, arguments.samples),
        "unfold": partial(coverage, "unfold", arguments.only, arguments.samples),
        "scalars": partial(scalars, 8 * arguments.samples),
    }
    for name in arguments.studies or studies:
        studies[name]()


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
