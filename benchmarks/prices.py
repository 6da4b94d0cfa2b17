"""Covariates of answers: coverage in simulated markets, held-out purchases, and speed.

    python benchmarks/prices.py [STUDY ...] [--samples 300] [--only choices picks]

`coverage` plants a new map for each sample, with prices that are unrelated to popularity and with
prices that go with it. `held_out` and `mixed_logit` need the yogurt purchases, which lie outside
the repository. `logit` and `mixed_logit` need the PyPI package xlogit. Times are CPU seconds.
"""

import argparse
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

import pickanystats as pa

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import planted

YOGURT = Path(__file__).parents[2] / "shared" / "data" / "outside" / "yogurt.csv"
#: By kind of answer: the numbers of persons, objects and tasks.
SIZES = {"choices": (150, 5, 6), "picks": (300, 8, 1)}
EFFECT, RISE, SPREAD = -1.0, 1.1, 0.8


def true_change(answers, truth, data, dearer):
    """Return the change in the first object's share, over the planted population."""
    nodes, weights = special.roots_hermitenorm(40)
    tastes = SPREAD * np.outer(nodes, truth.objects[:, 0]) + truth.thresholds
    shares = []
    for each in (data, dearer):
        eta = tastes + EFFECT * (each.price.values.reshape(-1, 1, len(truth.objects)) - 5)
        chances = special.expit(eta) if answers == "picks" else special.softmax(eta, axis=2)
        shares.append(chances[..., 0].mean(axis=0) @ weights / weights.sum())
    return shares[1] - shares[0]


def one_sample(answers, premium, seed):
    """Return the effect, and whether its interval and that of a change in share cover the truth."""
    n_persons, n_objects, tasks = SIZES[answers]
    layout = {"tasks": tasks, "dim": 1, "spread": SPREAD, "premium": premium}
    data, truth = planted.market(answers, n_persons, n_objects, seed=seed, **layout)
    result = pa.fit("choice ~ vector(dim=1) + price", data)
    dearer = data.assign(price=data.price * xr.where(data.object == "o1", RISE, 1))
    change, true = result.shares(data=dearer).loc["o1"], true_change(answers, truth, data, dearer)
    low, high = result.conf_int().loc["price"]
    covered = change["change_lower"] < true < change["change_upper"]
    return result.coefs["price"], low < EFFECT < high, covered


def coverage(arguments):
    """Print the mean effect and both coverages so far, after every 25 samples."""
    for answers in arguments.only:
        found = {0: [], 2: []}
        for sample in range(1, arguments.samples + 1):
            for premium, rows in found.items():
                rows.append(one_sample(answers, premium, sample + 10_000 * premium))
                if sample % 25 and sample < arguments.samples:
                    continue
                effect, of_effect, of_change = np.array(rows).T
                print(
                    f"{answers}, premium {premium}, {sample} samples: mean effect "
                    f"{effect.mean():.3f} (s.e. {effect.std() / sample**0.5:.3f}), covered "
                    f"{of_effect.mean():.1%}; change in share covered {of_change.mean():.1%}",
                    flush=True,
                )


def held_out(arguments):
    """Print the log-loss of each fifth of every household's purchases, given the rest."""
    terms = ["", "vector(dim=2) + ", "vector(dim=2) + (1 | person:object) + "]
    formulas = [f"choice ~ {each}price + feat" for each in terms]
    print(pd.DataFrame(pa.cross_validate(formulas, pa.best_worst(arguments.yogurt))).to_string())


def seconds(job, repeats=3):
    """Return the median CPU time of a job, and what it returned."""
    times = []
    for _ in range(repeats):
        start, found = time.process_time(), job()
        times.append(time.process_time() - start)
    return np.median(times), found


def with_errors(formula, data):
    """Fit, and find the standard errors, as xlogit does."""
    result = pa.fit(formula, data)
    assert result.bse.notna().all()
    return result.llf


def compare(ours, theirs, repeats):
    """Print both times and both log-likelihoods."""
    for name, job in (("pickanystats", ours), ("xlogit", theirs)):
        print(name, "{:.2f} s, log-likelihood {:.2f}".format(*seconds(job, repeats)), flush=True)


def logit(arguments):
    """Time the conditional logit of 100,000 choices."""
    from xlogit import MultinomialLogit

    data = planted.market("choices", 10_000, 4, tasks=10, dim=0)[0]
    data["feat"] = data.price.dims, 1.0 * (np.random.default_rng(1).random(data.price.shape) < 0.1)
    table = data.to_dataframe(["person", "task", "object"]).reset_index()
    names, tasks = ["price", "feat"], np.arange(len(table)) // 4

    def theirs():
        model = MultinomialLogit()
        model.fit(
            table[names], table.choice, names, table.object, tasks, fit_intercept=True, verbose=0
        )
        return model.loglikelihood

    compare(lambda: with_errors("choice ~ price + feat", data), theirs, 3)


def mixed_logit(arguments):
    """Time a map of the yogurts, against independent random intercepts with 500 draws."""
    from xlogit import MixedLogit

    table, data = pd.read_csv(arguments.yogurt), pa.best_worst(arguments.yogurt)
    brands = pd.get_dummies(table.object, drop_first=True, dtype=float)
    design, tasks = (
        brands.join(table[["price", "feat"]]),
        table.groupby(["person", "task"]).ngroup(),
    )

    def theirs():
        model, random = MixedLogit(), dict.fromkeys(brands, "n")
        layout = {"alts": table.object, "ids": tasks, "panels": table.person, "randvars": random}
        model.fit(design, table.value, list(design), **layout, n_draws=500, verbose=0)
        return model.loglikelihood

    compare(lambda: with_errors("choice ~ vector(dim=2) + price + feat", data), theirs, 3)


def persons(arguments):
    """Print the time and the peak memory of a map with prices, for ten times the persons."""
    for count in (500, 5000):
        data = planted.market("choices", count, 6, tasks=8, dim=2)[0]

        def job(data=data):
            return with_errors("choice ~ vector(dim=2) + price", data)

        taken = seconds(job, 1)[0]
        tracemalloc.start()
        job()
        print(f"{count} persons: {taken:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


STUDIES = {each.__name__: each for each in (coverage, held_out, logit, mixed_logit, persons)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--only", nargs="*", default=list(SIZES))
    parser.add_argument("--yogurt", default=YOGURT)
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for study in given.studies:
        print(f"\n{study}")
        STUDIES[study](given)
