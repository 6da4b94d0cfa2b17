"""How often `residual_association` fires under a true model, and with one copied object.

    python benchmarks/association.py [SAMPLES]

All data are simulated: 400 persons, 10 objects, one dimension. In the second column, half the
persons give one object the answer of another.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import planted

CASES = {
    "picks": (planted.picks, "choice", {}),
    "picks, joint": (planted.picks, "choice", {"method": "joint"}),
    "ratings": (planted.ratings, "rating", {}),
    "pairs": (planted.pairs, "choice", {}),
    "rankings": (planted.rankings, "ranking", {}),
}


def fires(response, data, options):
    threshold = ", threshold='object'" * bool(options)
    result = pa.fit(f"{response} ~ vector(dim=1{threshold})", data, **options)
    return "residual_association" in result.checks


def count(simulate, response, options, samples):
    false, found = 0, []
    for seed in range(samples):
        data = simulate(400, 10, geometry="vector", dim=1, seed=seed)[0]
        false += fires(response, data, options)
        if simulate in (planted.picks, planted.ratings):
            values = data[response].values
            values[:200, 4] = values[:200, 1]
            found.append(fires(response, data, options))
    return false, int(np.sum(found)) if found else ""


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples = int(sys.argv[1]) if sys.argv[1:] else 100
    print(f"| of {samples} samples | true model | a copied object |\n| --- | --- | --- |")
    for name, case in CASES.items():
        print("| {} | {} | {} |".format(name, *count(*case, samples)), flush=True)
