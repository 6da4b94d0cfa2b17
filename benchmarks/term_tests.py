"""How often ``wald_test_terms()`` rejects a covariate of pure noise at the 5% level.

    python benchmarks/term_tests.py objects|persons [DRAWS [CASE ...]]

The answers are real, and only the covariate is drawn. A term of objects() is tested on a fit with
free objects, which is the same for every draw, and with or without (1 | object). So that fit is
made once, and the first draws confirm that whole fits give the same p-values.
A case is named as in ``coffee:unfold``, or with (1 | object) ``coffee:unfold:random``.
"""

import sys
import warnings

import numpy as np

import pickanystats as pa
from pickanystats.diagnostics.counterparts import with_free_objects
from pickanystats.inference.hypotheses import wilks
from pickanystats.results.results import fit_of

#: Each set's response, and the covariates that its objects really have.
SETS = {
    "soft_drinks": ("choice", ["cola", "diet"]),
    "coffee": ("rating", ["strength", "extraction"]),
}
CASES = [f"{name}:{geometry}" for name in SETS for geometry in ("vector", "unfold")]
RANDOM = " + (1 | object)"


def noise(data, role, draw):
    return data.assign(z=(role, np.random.default_rng(draw).normal(size=data.sizes[role])))


def of_objects(data, start, real, draws):
    formula = f"{start} + objects({' + '.join(real)} + z)"
    whole = [pa.fit(formula + more, noise(data, "object", 0), starts=1) for more in ("", RANDOM)]
    free = with_free_objects(fit_of(whole[0])).parameters
    responses = np.column_stack([free["objects"], free.get("thresholds", free["objects"][:, :0])])
    others = np.column_stack([np.ones(len(responses)), *(data[name] for name in real)])
    pvalues = [
        wilks(responses, noise(data, "object", draw)["z"].values[:, None], others).pvalue
        for draw in range(draws)
    ]
    for result in whole:
        assert np.isclose(result.wald_test_terms().table["pvalue"]["objects(z)"], pvalues[0])
    return pvalues


def of_persons(data, start, real, draws):
    without = pa.fit(start, data)
    fits = (
        pa.fit(f"{start} + persons(z)", noise(data, "person", draw), start=without, tol=0.02)
        for draw in range(draws)
    )
    return [result.wald_test_terms().table["pvalue"]["persons(z)"] for result in fits]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    study = {"objects": of_objects, "persons": of_persons}[sys.argv[1]]
    draws = int(sys.argv[2]) if sys.argv[2:] else 200
    print("| data | model | rejected | no test |\n| --- | --- | --- | --- |")
    for case in sys.argv[3:] or CASES:
        name, geometry, *random = case.split(":")
        (response, real), data = SETS[name], getattr(pa.datasets, f"load_{name}")()
        model = f"{geometry}(dim=2)" + RANDOM * bool(random)
        pvalues = np.array(study(data, f"{response} ~ {model}", real, draws))
        rates = f"{(pvalues < 0.05).mean():.1%} | {np.isnan(pvalues).sum()}"
        print(f"| {name} | {model} | {rates} |", flush=True)
