"""Whether intervals cover, tests hold their level, and the dimension is found.

Every sample is simulated from a market of its own, with 500 persons and 12 objects, or 16 for the
departures. Finished samples are kept under build/, so a run can be stopped and taken up again:

    python benchmarks/trust.py [coverage] [dimension] [selection] [departures] [--jobs 2]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from markets import FEATURES, Market
from scipy import linalg

import pickanystats as pa
from pickanystats.parallel import run_all

MODELS = [("picks", "unfold"), ("picks", "vector"), ("pairs", "unfold"), ("ratings", "unfold")]
TIED = f"objects({' + '.join(FEATURES)})"
Z_95 = 1.959964
#: With 19 draws, a p-value of 1/20 is an exact test at the 5% level.
BOOTSTRAP_DRAWS = 19


def coverage(rng, kind, geometry, number):
    market = Market.draw(rng, kind, geometry)
    data = market.answers(rng)
    tied = pa.fit(market.formula(TIED, "persons(z)"), data)
    free = pa.fit(market.formula("persons(z)"), data)
    data["needless"] = "person", rng.normal(size=data.sizes["person"])
    wider = pa.fit(market.formula(TIED, "persons(z + needless)"), data, start=tied)
    test = pa.anova(tied, wider).iloc[1]

    # Effects are compared as reported: only the axes' signs and order are matched.
    agreement = market.places.T @ tied.object_coords.values
    turn = linalg.polar(agreement)[0]
    order = np.eye(2) if abs(turn[0, 0]) >= abs(turn[0, 1]) else np.eye(2)[::-1]
    axes = order * np.sign(turn)
    truth = {}
    for axis in (0, 1):
        truth[f"person_dim{axis + 1}:z"] = (market.alpha @ axes)[axis]
        for name, effect in zip(FEATURES, market.gamma[1:] @ axes, strict=True):
            truth[f"dim{axis + 1}:{name}"] = effect[axis]
    if kind == "picks":
        effects = zip(FEATURES, market.threshold_effects[1:], strict=True)
        truth |= {f"threshold:{name}": effect for name, effect in effects}
    truth, interval = pd.Series(truth), tied.conf_int().loc[list(truth)]

    planted, found = market.places, free.object_coords.values
    if geometry == "unfold":
        planted, found = planted - planted.mean(axis=0), found - found.mean(axis=0)
    errors = planted @ linalg.orthogonal_procrustes(planted, found)[0] - found

    newcomer, share = market.newcomer(rng)
    predicted = tied.shares(objects=newcomer).loc["new"]
    return {
        "covariate effects": truth.between(interval[0], interval[1]).mean(),
        "object coordinates": (np.abs(errors) <= Z_95 * free.object_se.values).mean(),
        "new object's share": predicted["lower"] <= share <= predicted["upper"],
        "χ² rejects a needless covariate": test["pvalue"] <= 0.05,
    }


def dimension(rng, kind, geometry, number):
    market = Market.draw(rng, kind, geometry, dim=1, effect=0.0)
    data = market.answers(rng)
    # Default starts for each of the 40 unfolding fits of a sample would take hours.
    options = {"starts": 2} if geometry == "unfold" else {}
    fits = [pa.fit(market.formula(dim=dim), data, **options) for dim in (1, 2)]
    test = pa.anova(*fits, bootstrap=BOOTSTRAP_DRAWS, seed=number).iloc[1]
    return {
        "bootstrap rejects a needless dimension": test["boot_pvalue"] <= 0.05,
        "χ² rejects a needless dimension": test["pvalue"] <= 0.05,
    }


def selection(rng, kind, geometry, number):
    dim = number % 3
    market = Market.draw(rng, kind, geometry, dim=dim, effect=0.0)
    found = pa.select_dim(market.formula(), market.answers(rng)).dim == dim
    return {"select_dim finds the dimension": found, f"... when it is {dim}": found}


def object_effects(rng, kind, geometry, number):
    market = Market.draw(rng, kind, geometry, objects=16, effect=0.0).half_explained(rng)
    data = market.answers(rng)
    result = pa.fit(market.formula(TIED, "(1 | object)"), data)
    # The planted axes are those of the features alone, so the fit is turned to match the objects.
    result = result.rotate(target=pd.DataFrame(market.places, data["object"].values))
    effects = {f"dim{axis + 1}:": market.gamma[1:, axis] for axis in (0, 1)}
    effects |= {"threshold:": market.threshold_effects[1:]} if kind == "picks" else {}
    truth = pd.concat(pd.Series(x, FEATURES).add_prefix(name) for name, x in effects.items())
    interval = result.conf_int().loc[truth.index]
    covered = truth.between(interval[0], interval[1])
    newcomer, share = market.newcomer(rng)
    predicted = result.shares(objects=newcomer).loc["new"]
    return {
        "effects on places, with departures": covered.filter(like="dim").mean(),
        "effects on thresholds, with departures": covered.filter(like="threshold").mean(),
        "new object's share, with departures": predicted["lower"] <= share <= predicted["upper"],
        "deviation of places, over the truth": (
            result.random_sd["object place"] / market.object_sd[1]
        ),
        "fits with departures that converge": result.converged,
    }


#: Each study, with its number of samples for each of the models. Rated distances in one dimension
#: are not nested in two, so they have no test.
STUDIES = {
    "coverage": (coverage, [100, 100, 100, 100]),
    "dimension": (dimension, [60, 60, 90, 0]),
    "selection": (selection, [30, 30, 30, 30]),
    "departures": (object_effects, [160, 160, 100, 0]),
}


def run_sample(job):
    folder, study, model, number = job
    path = Path(folder) / f"{study}-{'-'.join(MODELS[model])}-{number}.json"
    if not path.exists():
        rng = np.random.default_rng([list(STUDIES).index(study), model, number])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            outcomes = STUDIES[study][0](rng, *MODELS[model], number)
        path.write_text(json.dumps({name: float(value) for name, value in outcomes.items()}))
    model_name = ", ".join(MODELS[model])
    return [(model_name, name, value) for name, value in json.loads(path.read_text()).items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--most", type=int, default=10**6, help="samples for each model, at most")
    parser.add_argument("--folder", default="build/trust")
    arguments = parser.parse_args()
    Path(arguments.folder).mkdir(parents=True, exist_ok=True)
    jobs = [
        (arguments.folder, study, model, number)
        for study in arguments.studies
        for number in range(min(max(STUDIES[study][1]), arguments.most))
        for model, samples in enumerate(STUDIES[study][1])
        if number < samples
    ]
    done = run_all(run_sample, jobs, n_jobs=arguments.jobs, label="samples")
    rows = pd.DataFrame([row for rows in done for row in rows], columns=["model", "what", "value"])
    # Samples are independent, so the error of a pooled rate comes from their own rates.
    rates = rows.groupby(["what", "model"], sort=False)["value"].agg(["mean", "sem", "size"])
    cells = rates.apply(
        lambda r: f"{100 * r['mean']:.1f} ± {100 * r['sem']:.1f} ({r['size']:.0f})", axis=1
    )
    print("Percent ± Monte Carlo error (samples), on simulated data")
    print(cells.unstack(sort=False).fillna("").to_string())


if __name__ == "__main__":
    main()
