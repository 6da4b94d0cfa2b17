"""Three-way picks: coverage, choice of dimension, recovery, real maps, and speed beside a peer.

python benchmarks/three_way.py [coverage] [dimension] [occasions] [real] [speed]
"""

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from real_sets import OUTSIDE
from scipy import linalg, stats
from scipy.spatial.distance import pdist

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from planted_three_way import Market

COLAS = ["Coke", "Diet Coke", "Coke Zero", "Pepsi", "Diet Pepsi", "Pepsi Max"]


#: The number of markets, the persons in a sample, the size of their habits, and further terms.
COVERAGE = [
    (10, 150, 0.0, ""),
    (10, 150, 0.7, ""),
    (5, 60, 0.7, ""),
    (3, 150, 0.7, " + (1 | person)"),
]


def coverage(cases=COVERAGE, samples=20):
    """Print how often 95% ellipses cover the map that 30,000 persons of the same market give."""
    for markets, n, habit_sd, terms in cases:
        formula, covered = f"choice ~ vector(dim=2){terms}", []
        for seed in range(markets):
            market = Market.drawn(seed, 8, 16, 2)
            truth = pa.fit(formula, market.attributes(30_000, 999, habit_sd=habit_sd))
            for sample in range(samples):
                data = market.attributes(n, samples * seed + sample, habit_sd=habit_sd)
                covered.append(_covers(pa.fit(formula, data), truth.object_coords.values))
        print(f"{n} persons, habits {habit_sd}{terms}: {np.mean(covered):.1%} of", len(covered))


def _covers(result, truth):
    found = result.object_coords.values
    errors = truth @ linalg.orthogonal_procrustes(truth, found)[0] - found
    squares = np.einsum("jt,jtu,ju->j", errors, np.linalg.inv(result.object_cov), errors)
    return squares < stats.chi2.ppf(0.95, 2)


def dimension(samples=10):
    """Print the dimensions that `select_model` chooses among 0 to 3."""
    for dim in range(3):
        chosen = []
        for seed in range(samples):
            data = Market.drawn(seed, 8, 16, dim).attributes(150, seed, habit_sd=0.7 * (seed % 2))
            chosen.append(int(pa.select_model(data).table["dim"].iloc[0]))
        print(f"planted {dim}: found in {chosen.count(dim)} of {samples}", chosen, flush=True)


def occasions(samples=10):
    """Print how the distances among objects and among occasions correlate with those planted."""
    for geometry, sizes, mean in (("vector", (1.2, 0.6), -0.5), ("unfold", (0.9, 0.4), 1.5)):
        found = []
        for seed in range(samples):
            market = Market.drawn(seed, 10, 5, 2, sizes, mean)
            data = market.occasions(400, geometry, seed)
            result = pa.fit(f"choice ~ {geometry}(dim=2) + persons(older)", data)
            pairs = (result.object_coords, market.objects), (result.occasion_coords, market.others)
            found.append([_agreement(*pair) for pair in pairs])
        print(geometry, "least", np.min(found, 0).round(3), "median", np.median(found, 0).round(3))


def _agreement(one, other):
    return np.corrcoef(pdist(one), pdist(other))[0, 1]


def real():
    """Print how the distances between objects correlate with those of correspondence analysis."""
    import prince

    rows = {"object": "object", "attributes": True}
    for name, data in {
        "beer": pa.datasets.load_beer(),
        "cola": pa.pick_any(
            OUTSIDE / "cola_image.csv", grid="{attribute} - {object}", options=COLAS
        ),
        "cars": pa.pick_any(OUTSIDE / "car_image.csv", **rows),
        "strawberries": pa.pick_any(OUTSIDE / "strawberry_cata.csv", **rows),
    }.items():
        counts = data.choice.sum("person").to_pandas()
        theirs = prince.CA(2, engine="scipy").fit(counts).row_coordinates(counts)
        print(
            name, f"{_agreement(pa.fit('choice ~ vector(dim=2)', data).object_coords, theirs):.3f}"
        )


def speed(repeats=3):
    """Print the CPU seconds from a file of 2,000 × 15 × 30 picks to a summary, and the peer's."""
    import prince

    def ours(path, terms=""):
        data = pa.pick_any(path, object="object", attributes=True)
        pa.fit(f"choice ~ vector(dim=2){terms}", data).summary().as_text()

    def theirs(path):
        counts = pd.read_csv(path).drop(columns="person").groupby("object").sum()
        prince.CA(2).fit(counts).row_coordinates(counts)

    picks = Market.drawn(0, 15, 30, 2).attributes(2000).choice.astype(int)
    with tempfile.TemporaryDirectory() as folder:
        picks.to_series().unstack().to_csv(path := Path(folder) / "grid.csv")
        for name, job in {
            "read_csv and prince": theirs,
            "pickanystats": ours,
            "with (1 | person)": lambda path: ours(path, " + (1 | person)"),
        }.items():
            seconds = []
            for _ in range(repeats):
                start = time.process_time()
                job(path)
                seconds.append(round(time.process_time() - start, 3))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            print(f"{name}: {seconds} s, peak so far {peak:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for study in (speed, real, occasions, coverage, dimension):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            study()
