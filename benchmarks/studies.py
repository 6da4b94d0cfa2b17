"""Simulated studies of commercial size: person-by-object effects, and the choice of a model.

    python benchmarks/studies.py [NAME ...] [--draws 3] [--limit SECONDS]

Each line gives the CPU seconds of the work and its first summary, the process's peak memory so far,
and the result. `votes` also gives what the fit adds to the Dataset, and the size of a saved fit.
A job is stopped after `--limit` CPU seconds. Only public functions are used, so that any release
can run this.
"""

import argparse
import os
import resource
import signal
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import real_sets

import pickanystats as pa

MIXED = "choice ~ vector(dim=2) + (1 | person:object)"


def utilities(rng, persons, objects, own=0.0):
    """Draw a vector map in two dimensions, intercepts, and effects of the deviation `own`."""
    common = rng.normal(size=(persons, 2)) @ rng.normal(0, 0.8, (2, objects))
    return common + rng.normal(0, 0.8, objects) + own * rng.normal(size=(persons, objects))


def maxdiff(rng, persons, objects, tasks=15, size=5):
    utility, person = utilities(rng, persons, objects, 0.8), np.repeat(range(persons), tasks)
    shown = rng.random((persons * tasks, objects)).argsort(1)[:, :size]
    felt, row = utility[person[:, None], shown], np.arange(len(shown))
    best = (felt + rng.gumbel(size=shown.shape)).argmax(1)
    felt[row, best] = np.inf
    worst = (rng.gumbel(size=shown.shape) - felt).argmax(1)
    answers = {"person": person, "best": shown[row, best], "worst": shown[row, worst]}
    return pa.best_worst(pd.DataFrame(shown).add_prefix("item").assign(**answers), shown="item")


def arena(rng, votes, persons, objects):
    """Draw few votes from each of many persons, as when chatbots are compared."""
    utility = utilities(rng, persons, objects, 0.5)
    person, first = rng.integers(persons, size=votes), rng.integers(objects, size=votes)
    second = (first + rng.integers(1, objects, votes)) % objects
    won = utility[person, first] - utility[person, second] > rng.logistic(size=votes)
    table = {"person": person, "first": first, "second": second, "choice": 1 * won}
    return pa.paired(pd.DataFrame(table))


def weighted_picks(rng, persons, objects):
    eta = utilities(rng, persons, objects) - 1 + rng.normal(0, 0.7, (persons, 1))
    table = pd.DataFrame(1 * (rng.logistic(size=eta.shape) < eta)).add_prefix("Q1_")
    return pa.pick_any(table.assign(w=rng.lognormal(0, 0.5, persons)), columns="Q1")


def sliders(rng, persons, objects):
    liking = utilities(rng, persons, objects, 1) + rng.normal(0, 0.7, (persons, 1))
    return pa.ratings(pd.DataFrame((55 + 12 * liking).round().clip(0, 100)).add_prefix("o"))


#: Each job's data, its formula or None for `select_model`, and its options.
JOBS = {
    "maxdiff": (lambda rng: maxdiff(rng, 1000, 30), MIXED, {}),
    "maxdiff_60": (lambda rng: maxdiff(rng, 500, 60), MIXED, {}),
    "arena": (lambda rng: arena(rng, 8000, 2000, 60), MIXED, {}),
    "choose_maxdiff": (lambda rng: maxdiff(rng, 1000, 30), None, {}),
    "choose_sliders": (lambda rng: sliders(rng, 1000, 12), None, {}),
    "choose_weighted": (
        lambda rng: weighted_picks(rng, 2000, 40),
        None,
        {"weights": "w", "weight_type": "survey"},
    ),
    "choose_cola": (lambda rng: real_sets.load("cola_liking")[0], None, {}),
}


def timed(name, seed):
    make, formula, options = JOBS[name]
    data = make(np.random.default_rng(seed))
    start = time.process_time()
    fit = pa.fit(formula, data, **options) if formula else pa.select_model(data, **options).results
    str(fit.summary())
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{seconds:.1f} s, {peak / 1e6:.2f} GB, {fit.formula}, llf {fit.llf:.2f}"


def votes(seed):
    """Measure the memory of 200,000 votes, and the file of 20,000."""
    rng, formula = np.random.default_rng(seed), "choice ~ vector(dim=0)"
    data = arena(rng, 200_000, 50_000, 60)
    tracemalloc.start()
    str(pa.fit(formula, data).summary())
    added = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with tempfile.TemporaryDirectory() as folder:
        pa.fit(formula, arena(rng, 20_000, 5000, 60)).save(path := Path(folder) / "fit.nc")
        size = path.stat().st_size
    return f"adds {added / 1e6:.0f} MB to {data.nbytes / 1e6:.0f} MB; file of {size / 1e6:.2f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--limit", type=float, default=0)
    given = parser.parse_args()
    real = real_sets.OUTSIDE.is_dir()
    for name in given.names or [*(job for job in JOBS if real or job != "choose_cola"), "votes"]:
        for seed in range(1 if name in ("choose_cola", "votes") else given.draws):
            # A process for each, so that it pays for its own imports and has its own peak.
            if child := os.fork():
                if os.waitpid(child, 0)[1] == signal.SIGPROF:
                    print(f"{name}, draw {seed}: over {given.limit:.0f} s", flush=True)
                continue
            signal.setitimer(signal.ITIMER_PROF, given.limit)
            found = votes(seed) if name == "votes" else timed(name, seed)
            print(f"{name}, draw {seed}: {found}", flush=True)
            os._exit(0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
