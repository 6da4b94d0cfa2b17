"""Our speed beside the PyPI package mirt, on the shapes of real surveys, and how it scales.

    python benchmarks/speed.py [PART ...] [--shapes NAME ...] [--against COMMIT] [--outside DIR]

The parts are surveys, peer, scaling, growth, seeds, resampling, real and importing. Rivals run in
turn. Times depend much on the draw of the data, so each repeat is a new draw. With `--against`,
an earlier commit also fits the shapes. All data are simulated, except that `real` needs vacmot.csv
and senate109.csv in DIR.
"""

import argparse
import io
import os
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import shapes
from markets import Market
from scipy import linalg, special
from threadpoolctl import threadpool_limits

import pickanystats as pa
from pickanystats.parallel import run_all

HERE = Path(__file__).resolve().parent
#: An earlier commit is stopped once it has taken so many times as long, or else 1.5 times.
LEADS = {"many_rankings": 5, "segments_by_age": 5, "rare_objects": 4, "sparse_stars": 2}
PEER_POINTS = {2: 21, 3: 13}
FINE_POINTS = {2: 81, 3: 35}


def timed(work, clock=time.process_time):
    start = clock()
    outcome = work()
    return clock() - start, outcome


def both_clocks():
    return np.array([time.process_time(), time.perf_counter()])


def in_turn(repeats, *works, clock=time.process_time):
    """Return the median seconds of each work."""
    return np.median([[timed(work, clock)[0] for work in works] for _ in range(repeats)], axis=0)


#: For work that other processes do.
on_the_wall = partial(in_turn, clock=time.perf_counter)


def traced_megabytes(work):
    """Return the peak of the memory that Python and NumPy allocate."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def process_megabytes(call):
    """Return the peak resident memory of a new process that makes one call in this module."""
    report = "print(next(x for x in open('/proc/self/status') if 'VmHWM' in x).split()[1])"
    command = [sys.executable, "-W", "ignore", "-c", f"from speed import *; {call}; {report}"]
    done = subprocess.run(command, cwd=HERE, capture_output=True, text=True)
    return int(done.stdout.split()[-1]) / 1e3 if done.returncode == 0 else np.nan


def timed_shape(name, draw, folder, limit=0.0):
    """Return the fit's seconds, its llf, and the seconds with the summary: NaN past the limit."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    done = subprocess.run(
        [sys.executable, HERE / "shapes.py", name, str(draw), str(limit)],
        env=os.environ | threads | {"PYTHONPATH": str(folder)},
        stdout=subprocess.PIPE,
    )
    if done.returncode != -signal.SIGPROF:
        done.check_returncode()
    return [*map(float, done.stdout.split()), np.nan, np.nan, np.nan][:3]


def surveys(options):
    with tempfile.TemporaryDirectory() as folder:
        if options.against:
            archive = ["git", "-C", HERE.parent, "archive", options.against, "pickanystats"]
            with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive))) as files:
                files.extractall(folder, filter="data")
        for draw, name in product(options.draws, options.shapes):
            fit, llf, whole = timed_shape(name, draw, HERE.parent)
            line = f"{name}, draw {draw}: {whole:.2f} s (fit {fit:.2f}, llf {llf:.2f})"
            if options.against:
                limit = 1.05 * LEADS.get(name, 1.5) * whole
                _, old_llf, old = timed_shape(name, draw, folder, limit)
                ratio = f"over {limit / whole:.1f}" if np.isnan(old) else f"{old / whole:.2f}"
                line += f"; {options.against} takes {ratio} times as long (llf {old_llf:.2f})"
            print(line, flush=True)


def two_parameter_picks(persons, dim, seed):
    """Simulate 30 items with positive slopes, as the peer requires."""
    rng = np.random.default_rng(seed)
    slopes, intercepts = rng.uniform(0.5, 2.0, (30, dim)), rng.normal(size=30)
    chance = special.expit(rng.normal(size=(persons, dim)) @ slopes.T + intercepts)
    return (rng.random(chance.shape) < chance).astype(int)


def ours(table, dim, geometry="vector", errors=False, **options):
    result = pa.fit(f"choice ~ {geometry}(dim={dim})", pa.pick_any(table), **options)
    return (result, result.bse)[0] if errors else result


def theirs(table, dim, errors=False):
    import mirt

    return mirt.fit_mirt(
        table,
        n_factors=dim,
        n_quadpts=PEER_POINTS[dim],
        accelerate="squarem",
        se_method="oakes",
        compute_standard_errors=errors,
    )


def on_fine_grid(table, chance_at, dim):
    """Return the log-likelihood by the trapezoid rule, written apart from both packages."""
    axis = np.linspace(-6, 6, FINE_POINTS[dim])
    nodes = np.stack(np.meshgrid(*[axis] * dim), axis=-1).reshape(-1, dim)
    nodes = nodes[(nodes**2).sum(axis=1) <= 36]
    log_weights = special.log_softmax(-(nodes**2).sum(axis=1) / 2)
    chance = np.clip(chance_at(nodes), 1e-15, 1 - 1e-15)
    return sum(
        special.logsumexp(
            block @ np.log(chance).T + (1 - block) @ np.log1p(-chance).T + log_weights, axis=1
        ).sum()
        for block in np.array_split(table, max(1, len(table) // 100))
    )


def our_curves(result):
    slopes, intercepts = result.object_coords.values, result.thresholds.values
    return lambda nodes: special.expit(nodes @ slopes.T + intercepts)


def peer(options):
    repeats = options.repeats
    theirs(warm := two_parameter_picks(300, 2, 0), 2, errors=True), ours(warm, 2, errors=True)
    for name, dim, mine, errors in [
        ("vector, 2 dimensions", 2, {}, False),
        ("the same, with standard errors", 2, {"errors": True}, True),
        ("vector, 3 dimensions", 3, {}, False),
        ("unfold, 2 dimensions, against the peer's vector fit", 2, {"geometry": "unfold"}, False),
    ]:
        rows = []
        for seed in range(repeats if dim == 2 else (repeats + 1) // 2):
            table = two_parameter_picks(5000, dim, seed)
            our_time, result = timed(partial(ours, table, dim, **mine), both_clocks)
            their_time, rival = timed(partial(theirs, table, dim, errors), both_clocks)
            ratios = dict(zip(("ratio", "on the wall"), their_time / our_time, strict=True))
            rows.append({"ours": our_time[0], "peer": their_time[0]} | ratios)
            if not mine:
                level = on_fine_grid(table, rival.model.probability, dim)
                for label, fit in (("default", result), ("penalty=0", ours(table, dim, penalty=0))):
                    gain = on_fine_grid(table, our_curves(fit), dim) - level
                    rows[-1][f"llf less the peer's, {label}"] = gain
        print(f"\n5000 x 30, {name}")
        print(pd.DataFrame(rows).agg(["median", "min", "max"]).round(3).to_string())
    for who in ("ours", "theirs"):
        peak = process_megabytes(f"{who}(two_parameter_picks(5000, 2, 0), 2, errors=True)")
        print(f"peak memory of the process, {who}: {peak:.0f} MB")


def market_fit(kind, persons, **options):
    rng = np.random.default_rng(1)
    market = Market.draw(rng, kind, "unfold", persons=persons, effect=0.0)
    return partial(pa.fit, market.formula(), market.answers(rng), **options)


def scaling(options):
    repeats, sizes = options.repeats, (10_000, 100_000)
    cases = {
        "vector picks, 10,000 x 30": [
            partial(ours, two_parameter_picks(n, 2, 0), 2) for n in sizes
        ],
        "joint picks, 500 x 12": [market_fit("picks", n, method="joint") for n in (500, 5000)],
        "pairs, 500 x 15": [market_fit("pairs", n) for n in (500, 5000)],
        "ratings, 500 x 12": [market_fit("ratings", n) for n in (500, 5000)],
    }
    print("\nTen times the persons")
    for name, works in cases.items():
        small, large = in_turn(min(repeats, 3), *works)
        light, heavy = map(traced_megabytes, works)
        print(
            f"{name}: {small:.2f} s to {large:.2f} s ({large / small:.1f} times); "
            f"{light:.0f} MB to {heavy:.0f} MB ({heavy / light:.1f} times)"
        )
    peak = process_megabytes("ours(two_parameter_picks(100_000, 2, 0), 2)")
    print(f"peak memory of the process at 100,000 x 30: {peak:.0f} MB")
    picks, ratings = in_turn(repeats, market_fit("picks", 500), market_fit("ratings", 500))
    print(f"500 x 12: ratings {ratings:.2f} s, picks {picks:.2f} s ({ratings / picks:.1f} times)")


def growth(options):
    ours(shapes.round_population(0), 6, starts=1)
    print("\nMore dimensions, 2000 x 40")
    for dim in (4, 8):
        rng = np.random.default_rng(0)
        slopes = rng.normal(size=(40, dim)) * 1.4 / dim**0.5
        eta = rng.normal(size=(2000, dim)) @ slopes.T + rng.normal(-0.5, 1, 40)
        seconds, result = timed(partial(ours, 1 * (rng.logistic(size=eta.shape) < eta), dim))
        found = result.object_coords.values
        found = found @ linalg.orthogonal_procrustes(found, slopes)[0]
        agreement = np.corrcoef(found.ravel(), slopes.ravel())[0, 1]
        print(f"dim={dim}: {seconds:.2f} s; correlation with the planted map {agreement:.3f}")
    print("\nTen times the objects, from 60")
    for persons in (100, 1000):
        tables = (shapes.picks(np.random.default_rng(0), persons, n, 2) for n in (60, 600))
        few, many = in_turn(min(options.repeats, 3), *(partial(ours, t, 2) for t in tables))
        print(f"{persons} persons: {few:.2f} s to {many:.2f} s ({many / few:.1f} times)")


def seeds(options):
    print("\nRound populations whose maps from seeds 0 and 9 differ by more than 0.01")
    gaps = []
    for number in range(50):
        fits = [ours(shapes.round_population(number), 2, "unfold", seed=seed) for seed in (0, 9)]
        gaps.append(np.abs(fits[0].object_coords.values - fits[1].object_coords.values).max())
        if gaps[-1] > 0.01:
            failed = [list(fit.checks) for fit in fits]
            print(f"{number}: {gaps[-1]:.3f}, with the findings {failed}", flush=True)
    print(f"median gap {np.median(gaps):.4f}, largest {max(gaps):.4f}")


def resampling(options):
    repeats = options.repeats
    cold = partial(ours, two_parameter_picks(5000, 2, 0), 2)
    result = cold()
    result.bootstrap(8, n_jobs=2)
    works = [partial(result.bootstrap, 200, n_jobs=jobs) for jobs in (1, 2)]
    fit, alone, shared = *on_the_wall(repeats, cold), *on_the_wall(min(repeats, 3), *works)
    # Two processors that share a core cannot give twice the speed to any work.
    square = np.random.default_rng(0).random((300, 300))
    products = [partial(run_all, _multiply, [square] * 40, n_jobs=jobs) for jobs in (1, 2)]
    ceiling = np.divide(*on_the_wall(3, *products))
    print(
        f"\n200 bootstrap refits of 5000 x 30: {alone:.1f} s, each {alone / 200 / fit:.2f} of a "
        f"cold fit; n_jobs=2 is {alone / shared:.2f} times faster "
        f"(plain matrix products: {ceiling:.2f} times)"
    )


def _multiply(square):
    return sum(np.exp(square @ square / 300).sum() for _ in range(40))


def real(options):
    repeats, outside = options.repeats, options.outside
    if not (outside / "senate109.csv").exists():
        print(f"\nNo real data in {outside}: give their folder with --outside.")
        return
    holidays = partial(pa.fit, "choice ~ unfold(dim=2)", pa.pick_any(outside / "vacmot.csv"))
    marginal, joint = in_turn(repeats, holidays, partial(holidays, method="joint"))
    print(
        f"\nvacmot: joint {joint:.2f} s, marginal {marginal:.2f} s ({joint / marginal:.1f} times)"
    )

    votes = pa.pick_any(outside / "senate109.csv", person_data=outside / "senate109.persons.csv")
    times = []
    for seed in range(repeats):
        our_time, result = timed(partial(pa.fit, "choice ~ vector(dim=2)", votes))
        times.append([our_time, timed(partial(theirs, two_parameter_picks(5000, 2, seed), 2))[0]])
    first, party = result.person_coords.values[:, 0], votes["party"].values
    sides = [first[party == name] for name in ("D", "R")]
    wrong = min(
        (sign * sides[0] > sign * cut).sum() + (sign * sides[1] <= sign * cut).sum()
        for cut in first
        for sign in (1, -1)
    )
    print(
        "senate109: {:.2f} s, the peer's 5000 x 30 fit {:.2f} s; ".format(*np.median(times, axis=0))
        + f"llf {result.llf:.2f}, on a fine grid {_senate_check(votes, result):.2f}; "
        f"senators on the wrong side of the best cut on dimension 1: {wrong}"
    )


def _senate_check(votes, result):
    axis = np.arange(-8, 8, 0.04)
    yes, no = (1.0 * (votes["choice"].values == value) for value in (1, 0))
    rows = []
    for level in axis:
        nodes = np.column_stack([np.full(len(axis), level), axis])
        worth = nodes @ result.object_coords.values.T + result.thresholds.values
        joint = yes @ special.log_expit(worth).T + no @ special.log_expit(-worth).T
        rows.append(special.logsumexp(joint - (nodes**2).sum(axis=1) / 2, axis=1))
    return (special.logsumexp(rows, axis=0) + np.log(0.04**2 / (2 * np.pi))).sum()


def importing(options):
    works = [
        partial(subprocess.run, [sys.executable, "-c", f"import {names}"], check=True)
        for names in ("pickanystats", "pandas, xarray, scipy.optimize")
    ]
    mine, stack = on_the_wall(2 * options.repeats + 1, *works)
    print(f"\nimport: {mine:.2f} s, the stack alone {stack:.2f} s ({mine / stack:.2f} times)")


PARTS = {
    part.__name__: part
    for part in (surveys, peer, scaling, growth, seeds, resampling, real, importing)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--draws", type=int, nargs="+", default=[0, 1, 2], help="of the shapes")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--outside", type=Path, default=Path("../shared/data/outside"))
    parser.add_argument("--shapes", nargs="+", default=[*shapes.SHAPES, *shapes.PLAIN])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        for name in arguments.parts:
            PARTS[name](arguments)
