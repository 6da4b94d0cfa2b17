"""The CPU seconds of a fit and of its first summary, on every path to the errors and checks.

    python benchmarks/summary_cost.py [NAME ...]

Cases that are not named for a real data set are simulated.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import real_sets

import pickanystats as pa

sys.path += [str(Path(__file__).parents[1] / "tests"), str(real_sets.OUTSIDE.parents[1])]
import planted
import shapes


def shape(name):
    return *shapes.read(name), {}


def real(name, formula, **options):
    return lambda: (formula, real_sets.load(name)[0], options)


def simulated(simulate, formula, objects=12, **options):
    return lambda: (formula, simulate(500, objects)[0], options)


CASES = {name: partial(shape, name) for name in shapes.SHAPES} | {
    "drinks": real("soft_drinks", "choice ~ unfold(dim=2)"),
    "drinks_features": real("soft_drinks", "choice ~ vector(dim=2) + objects(cola + diet)"),
    "drinks_features_3": real("soft_drinks", "choice ~ unfold(dim=3) + objects(cola + diet)"),
    "drinks_random": real("soft_drinks", "choice ~ vector(dim=2) + objects(diet) + (1 | object)"),
    "coffee_features": real("coffee", "rating ~ vector(dim=2) + objects(strength + extraction)"),
    "coffee_features_unfold": real("coffee", "rating ~ unfold(dim=2) + objects(strength)"),
    "issues": real("issues", "choice ~ vector(dim=2)"),
    "star_wars": real("star_wars", "ranking ~ vector(dim=2)"),
    "senate109": real("senate109", "choice ~ vector(dim=2)"),
    "senate109_unfold": real("senate109", "choice ~ unfold(dim=2)"),
    "vacmot_4": real("vacmot", "choice ~ vector(dim=4)"),
    "vacmot_4_unfold": real("vacmot", "choice ~ unfold(dim=4)"),
    "vacmot_joint": real("vacmot", "choice ~ unfold(dim=2)", method="joint"),
    "senate109_joint": real("senate109", "choice ~ vector(dim=2)", method="joint"),
    "vacmot_segments": real("vacmot", "choice ~ vector(dim=2) + segments(3)"),
    "vacmot_level": real("vacmot", "choice ~ unfold(dim=2) + (1 | person)"),
    "cocktail": real("cocktail", "rating ~ unfold(dim=2)"),
    "cocktail_vector": real("cocktail", "rating ~ vector(dim=2)"),
    "cems_tastes": real("cems", "choice ~ vector(dim=2) + (1 | person:object)"),
    "cems_ties": real("cems", "choice ~ vector(dim=2)", ties="davidson"),
    "breakfast": real("breakfast", "ranking ~ unfold(dim=2)"),
    "nascar": real("nascar_subset_rankings", "ranking ~ vector(dim=1)"),
    "zurich_pick_5": real("zurich_pick_5", "choice ~ vector(dim=2)", conditional=True),
    "rankings": simulated(planted.rankings, "ranking ~ vector(dim=2)"),
    "best_worst": simulated(planted.best_worst, "choice ~ vector(dim=2)"),
    "best_worst_60": simulated(partial(planted.best_worst, tasks=15), "choice ~ vector(dim=2)", 60),
    "top_5_of_40": simulated(partial(planted.rankings, top=5), "ranking ~ vector(dim=2)", 40),
    "best_worst_tastes": simulated(
        planted.best_worst, "choice ~ vector(dim=1) + (1 | person:object)"
    ),
    "rankings_joint": simulated(planted.rankings, "ranking ~ vector(dim=2)", method="joint"),
    "order": simulated(
        planted.tied_pairs, "choice ~ unfold(dim=2)", ties="davidson", order_effect=True
    ),
    "power_1": simulated(planted.picks, "choice ~ unfold(dim=2, power=1)"),
    "approximate": simulated(planted.ratings, "rating ~ unfold(dim=2)", likelihood="approximate"),
}


def measure(name):
    formula, data, options = CASES[name]()
    start = time.process_time()
    result = pa.fit(formula, data, **options)
    fitted = time.process_time()
    str(result.summary())
    return fitted - start, time.process_time() - fitted


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    str(pa.fit("choice ~ unfold(dim=1)", pa.datasets.load_soft_drinks()).summary())
    print("| case | fit | summary | ratio |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or CASES:
        fit, summary = measure(name)
        print(f"| {name} | {fit:.2f} | {summary:.3f} | {summary / fit:.1f} |", flush=True)
