"""What the random effects cost.

    python benchmarks/random_effects.py [cost] [lme4]

The last needs Rscript with lme4, and the outside data. Times are CPU seconds of one thread.
"""

import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
import real_sets
from markets import FEATURES, Market
from threadpoolctl import threadpool_limits

import pickanystats as pa

GLMER = """
wide <- read.csv(commandArgs(TRUE)[1])
long <- stack(wide[-1]); long$person <- factor(wide$person)
took <- system.time(
  fit <- lme4::glmer(values ~ 0 + ind + (1 | person), long, binomial, nAGQ = 11))
cat(took[["user.self"]], sprintf("%.3f", logLik(fit)))
"""


def timed(formula, data, repeats=3, **options):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = pa.fit(formula, data, **options)
        times.append(time.process_time() - start)
    return min(times), result


def cost():
    """Time each term on simulated answers about 30 objects, or on 15 pairs each of 12."""
    rows = {}
    for geometry in ("vector", "unfold"):
        for kind, terms, objects in (
            ("picks", (), 30),
            ("picks", ("(1 | person)",), 30),
            ("picks", (f"objects({' + '.join(FEATURES)})", "(1 | object)"), 30),
            ("pairs", ("(1 | person:object)",), 12),
        ):
            times = {}
            for persons in (500, 5000):
                rng = np.random.default_rng(0)
                market = Market.draw(rng, kind, geometry, persons=persons, objects=objects)
                data = market.half_explained(rng).answers(rng)
                repeats = 3 if kind == "picks" else 1
                times[f"{persons} persons"] = timed(market.formula(*terms), data, repeats)[0]
            rows[f"{kind}: {market.formula(*terms[-1:])}"] = times
    return pd.DataFrame(rows).T


def lme4():
    """Fit the Rasch model to vacmot, beside `glmer` with adaptive quadrature."""
    command = ["Rscript", "-e", GLMER, str(real_sets.OUTSIDE / "vacmot.csv")]
    theirs = map(float, subprocess.check_output(command, text=True).split())
    data = real_sets.load("vacmot")[0]
    seconds, result = timed("choice ~ vector(dim=0) + (1 | person)", data, penalty=0)
    rows = {"pickanystats": [seconds, result.llf], "lme4": list(theirs)}
    return pd.DataFrame(rows, ["seconds", "log-likelihood"]).T


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    studies = {study.__name__: study for study in (cost, lme4)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or studies:
            print(studies[name]().round(3).to_string(), end="\n\n")
