"""The accuracy and speed of latent classes.

    python benchmarks/segments.py STUDY [SAMPLES]
    python benchmarks/segments.py coverage SAMPLES [KIND...]

`optima`, `growth` and `speed` read the outside data sets. The other studies simulate their data.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import planted

OUTSIDE = Path(__file__).parents[2] / "shared" / "data" / "outside"
CLASSES = {"geometry": "vector", "dim": 0, "classes": 1.3}
SHARES = np.array([0.5, 0.3, 0.2])
KINDS = {
    "picks": (planted.picks, {"n_persons": 600, "n_objects": 16}),
    "ratings": (planted.ratings, {"n_persons": 400, "n_objects": 10, "points": 5, "noise": 1.3}),
    "rankings": (planted.rankings, {"n_persons": 400, "n_objects": 8}),
    "pairs": (planted.pairs, {"n_persons": 400, "n_objects": 8, "per_person": 20}),
    "best_worst": (planted.best_worst, {"n_persons": 400, "n_objects": 8}),
}
#: The best log-likelihoods of poLCA, and for the issues of a separate program, from two classes on.
OPTIMA = {
    "values": [-504.4677, -503.3011],
    "carcinoma": [-317.2568, -293.7050, -289.2858],
    "cheating": [-440.0271],
    "vacmot": [-10351.479, -10213.434, -10086.588, -10003.148, -9943.296],
    "issues": [-9956.147, -9694.813, -9546.998],
}


def real(name):
    if name == "issues":
        return pa.datasets.load_issues()
    if name == "yogurt":
        return pa.best_worst(OUTSIDE / "yogurt.csv")
    columns = ["LIEEXAM", "LIEPAPER", "FRAUD", "COPYEXAM"] if name == "cheating" else None
    return pa.pick_any(OUTSIDE / f"{name}.csv", columns=columns)


def simulated(kind, seed, **layout):
    simulate, size = KINDS[kind]
    data, truth = simulate(**CLASSES | size | layout, seed=[list(KINDS).index(kind), seed])
    return {"ratings": "rating", "rankings": "ranking"}.get(kind, "choice"), data, truth


def optima(seeds=10):
    """Count the seeds on which the default starts come within 0.05 of the best known optimum."""
    cases = [(n, f"segments({k})", x) for n, best in OPTIMA.items() for k, x in enumerate(best, 2)]
    cases.append(("cheating", "segments(2) + membership(GPA)", -429.6384))
    cases.append(("yogurt", "segments(2) + price + feat", -1925.4544))
    for name, terms, best in cases:
        data = real(name)
        found = [pa.fit(f"choice ~ {terms}", data, penalty=0, seed=s).llf for s in range(seeds)]
        cost = found[0] - pa.fit(f"choice ~ {terms}", data).llf
        hits = (np.array(found) > best - 0.05).sum()
        print(f"{name}, {terms}: {hits} of {seeds}; the default penalty costs {cost:.3f}")


def growth(seeds=3):
    """Fit more and more segments on a map, each by itself."""
    for seed in range(seeds):
        terms = (f"vector(dim=2) + (1 | person) + segments({k})" for k in range(2, 6))
        fits = [pa.fit(f"choice ~ {each}", real("vacmot"), seed=seed) for each in terms]
        print([(round(each.llf, 2), sorted(each.checks)) for each in fits])


def number(samples=10):
    """Count the samples in which BIC finds the planted number of classes."""
    for kind in KINDS:
        for shares in (SHARES, [1.0]):
            sets = (simulated(kind, seed, shares=shares)[1] for seed in range(samples))
            found = [
                pa.select_segments(each, range(1, len(shares) + 2), starts=4).k for each in sets
            ]
            print(f"{kind}, {len(shares)} planted: {found.count(len(shares))} of {samples}")


def coverage(samples=100, *kinds):
    """Measure how often 95% intervals cover the classes' shares and the membership effects."""
    effects = np.array([0.0, 0.8, -0.6])
    nodes, weights = np.polynomial.hermite_e.hermegauss(41)
    shares = weights @ special.softmax(np.log(SHARES) + np.outer(nodes, effects), 1) / weights.sum()
    for kind in kinds or KINDS:
        covered = []
        for seed in range(samples):
            layout = {"shares": SHARES, "person_covariates": 1, "membership": effects}
            response, data, truth = simulated(kind, seed, **layout)
            result = pa.fit(f"{response} ~ segments(3) + membership(z1)", data, starts=4)
            agreement = result.segments["membership"].values.T @ np.eye(3)[truth.segment]
            order = optimize.linear_sum_assignment(-agreement)[1]
            true = [*shares[order], *(effects[order[1:]] - effects[order[0]])]
            ends = result.conf_int().filter(regex=r"share|:z1", axis=0).to_numpy()
            covered.append((ends[:, 0] <= true) & (true <= ends[:, 1]))
        # The intervals of one sample are correlated, so the error comes from the samples' rates.
        for name, columns in (("shares", slice(3)), ("effects", slice(3, None))):
            rates = 100 * np.array(covered)[:, columns].mean(axis=1)
            print(f"{kind}, {name}: {rates.mean():.1f} ± {rates.std() / samples**0.5:.1f}")


def profiles(samples=400):
    """Plant a difference of 0.4 between two blurred classes, beside two variables of noise."""
    for options in ({}, {"weights": "weight", "weight_type": "survey"}):
        rows = []
        for seed in range(samples):
            rng, n = np.random.default_rng(seed), 1000
            segment = rng.random(n) < 0.4
            chances = special.expit(np.outer(segment - 0.5, np.resize([1.15, -1.15], 10)))
            data = pa.pick_any(pd.DataFrame(1 * (rng.random((n, 10)) < chances))).assign(
                real=("person", rng.normal(0.4 * segment)),
                noise=("person", rng.normal(size=n)),
                group=("person", rng.choice(["a", "b"], n, p=[0.7, 0.3])),
                weight=("person", rng.lognormal(0, 0.6, n)),
            )
            result = pa.fit("choice ~ segments(2)", data, starts=1, **options)
            table, found = result.profile(["real", "noise", "group"], se=True), result.segments
            sign = np.sign(np.corrcoef(found["membership"][:, 1], segment)[0, 1])
            assigned = data["real"].groupby(found["assigned"]).mean().values
            letters = pa.crosstab(data, "group", options.get("weights")).letters
            rows.append(
                {
                    "entropy": float(found["entropy"]),
                    "difference": sign * (table.loc["real", 2] - table.loc["real", 1]),
                    "among assigned": sign * (assigned[1] - assigned[0]),
                    "covers": abs(table.loc["real", 2] - 0.2 - 0.2 * sign)
                    < 1.96 * table.loc["real", "se_2"],
                    "rejects number": table.loc["noise", "pvalue"] < 0.05,
                    "rejects factor": table.loc["group[a]", "pvalue"] < 0.05,
                    "letters": (letters != "").any(axis=1).mean(),
                }
            )
        print(options, pd.DataFrame(rows).mean().round(3).to_dict())


def groups(samples=200):
    """Cut the shares by a variable that predicts membership, and by one of noise."""
    effects, rows = np.array([0.0, 0.8, -0.6]), []
    for seed in range(samples):
        layout = {"shares": SHARES, "person_covariates": 1, "membership": effects}
        _, data, truth = simulated("picks", seed, **layout)
        side, noise = data["z1"].values > 0, np.random.default_rng(seed).random(600) < 0.3
        data = data.assign(side=("person", side), noise=("person", noise))
        result = pa.fit("choice ~ segments(3) + membership(z1)", data, starts=2)
        chances = special.softmax(np.log(SHARES) + np.outer(data["z1"], effects), axis=1)
        each = chances @ special.expit(truth.thresholds + truth.class_effects)
        halves, row = [each[~side].mean(axis=0), each[side].mean(axis=0)], {}
        for name, true in (("side", np.ravel(halves)), ("noise", np.tile(each.mean(axis=0), 2))):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", pa.DataWarning)
                table = result.shares(by=name)
            row[f"{name} covers"] = ((table["lower"] <= true) & (true <= table["upper"])).mean()
            row[f"{name} warns"] = len(caught) > 0
        rows.append(row)
    print(pd.DataFrame(rows).mean().round(3).to_dict())


def timed(job, repeats):
    """Return the least CPU time of some runs, and the last one's result."""
    times = []
    for _ in range(repeats):
        start, found = time.process_time(), job()
        times.append(time.process_time() - start)
    return min(times), found


def speed(repeats=3):
    """Time four classes beside StepMix, and at three sizes of sample."""
    from stepmix.stepmix import StepMix

    data = real("vacmot")
    picks = data["choice"].values
    peer = StepMix(4, measurement="binary", n_init=20, random_state=0, progress_bar=0)
    theirs, _ = timed(lambda: peer.fit(picks), repeats)
    ours, found = timed(lambda: pa.fit("choice ~ segments(4)", data, penalty=0, starts=20), repeats)
    print(f"StepMix {theirs:.2f} s, {peer.score(picks) * len(picks):.3f}")
    print(f"pickanystats {ours:.2f} s, {found.llf:.3f}: {theirs / ours:.1f} times as fast")
    for n in (1000, 10_000, 100_000):
        data = planted.picks(n, 20, **CLASSES | {"classes": 1.0}, shares=[0.4, 0.3, 0.2, 0.1])[0]
        seconds, _ = timed(lambda d=data: pa.fit("choice ~ segments(4)", d, starts=20), repeats)
        print(f"{n:,} simulated persons: {seconds:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    sys.stdout.reconfigure(line_buffering=True)
    studies = (optima, growth, number, coverage, profiles, groups, speed)
    {study.__name__: study for study in studies}[sys.argv[1]](
        *map(int, sys.argv[2:3]), *sys.argv[3:]
    )
