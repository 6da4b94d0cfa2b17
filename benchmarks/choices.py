"""Rankings, best–worst, pick-k, ties and order on simulated data: coverage, recovery and speed.

    python benchmarks/choices.py [speed] [vector] [unfold] [--samples 100] [--only FAMILY]

`vector` and `unfold` fit planted two-dimensional maps of 500 persons and 8 objects, a new one for
each sample. `speed` needs the PyPI package choix. Its times are median CPU seconds.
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
Z_95 = 1.959964


def one_sample(family, geometry, seed):
    """Return the shares of 95% intervals that hold the truth, and the map's correlation with it."""
    response, simulate, options = FAMILIES[family]
    data, truth = simulate(500, 8, geometry=geometry, spread=1.0, seed=seed)
    result = pa.fit(f"{response} ~ {geometry}(dim=2)", data, **options)
    true, found = (x - x.mean(axis=0) for x in (truth.objects, result.object_coords.values))
    errors = true @ linalg.orthogonal_procrustes(true, found)[0] - found
    covered = {"coordinates": (np.abs(errors) <= Z_95 * result.object_se.values).mean()}
    intervals = result.conf_int()
    if geometry == "vector":
        low, high = intervals.filter(regex=r"^(threshold|intercept)\[", axis=0).values.T
        intercepts = truth.thresholds - truth.thresholds.mean()
        covered["intercepts"] = ((low <= intercepts) & (intercepts <= high)).mean()
    for name, value in {"log_tie": LOG_TIE, "order": ORDER}.items():
        if name in intervals.index:
            covered[name] = float(intervals.loc[name, 0] <= value <= intervals.loc[name, 1])
    return covered | {"correlation": planted.distance_correlation(true, found)}


def coverage(geometry, families, samples):
    print(f"{geometry}(dim=2): percent ± Monte Carlo error, over {samples} samples")
    for family in families:
        table = 100 * pd.DataFrame(one_sample(family, geometry, seed) for seed in range(samples))
        cells = (f"{name} {each.mean():.1f} ± {each.sem():.1f}" for name, each in table.items())
        print(f"{family:>12}:", ", ".join(cells), flush=True)


def seconds(*works, repeats=3):
    """Run some works in turn, and return the median of each."""
    clock = [time.process_time()]
    for work in works * repeats:
        work()
        clock.append(time.process_time())
    return np.median(np.diff(clock).reshape(repeats, -1), axis=0)


def fitting(family, terms, persons, objects, geometry="vector"):
    response, simulate, options = FAMILIES[family]
    data = simulate(persons, objects, geometry=geometry, spread=1.0)[0]
    return partial(pa.fit, f"{response} ~ {terms}", data, **options)


def speed(families):
    import choix

    def report(what, ours, other):
        print(f"{what}: {ours:.3f} s against {other:.3f} s, ratio {ours / other:.2f}", flush=True)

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

    for family in families:
        works = (fitting(family, "vector(dim=2)", persons, 10) for persons in (10_000, 1000))
        report(f"10,000 persons and 1000, {family}", *seconds(*works))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["speed", "vector", "unfold"])
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments = parser.parse_args()
    for study in arguments.studies:
        if study == "speed":
            speed(arguments.only)
        else:
            coverage(study, arguments.only, arguments.samples)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
