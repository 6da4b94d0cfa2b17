"""How well fits predict real answers that they never saw.

    python benchmarks/prediction.py [--outside DIR]

First held-out cells under each estimator, then each soft drink as if it were new. Data sets
that are not bundled are used if their CSV files are in DIR.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pickanystats as pa

ESTIMATORS = {
    "object shares": ("choice ~ unfold(dim=0)", {}),
    "joint, penalty=0": (
        "choice ~ unfold(dim=2)",
        {"method": "joint", "penalty": 0, "starts": 1, "maxiter": 500},
    ),
    "joint": ("choice ~ unfold(dim=2)", {"method": "joint"}),
    "marginal": ("choice ~ unfold(dim=2)", {}),
}
#: Caffeine cannot serve: without Mountain Dew it is the same as cola.
FEATURES = ["cola + diet", "cola + diet + share", "cola + diet + low_sodium"]


def held_out_loss(data, formula, options):
    """Return the mean log-loss over five tenths of the cells, held out in turn."""
    picks = data["choice"].values
    tenth, losses = np.random.default_rng(1).integers(0, 10, picks.shape), []
    for held in (tenth == k for k in range(5)):
        known = data.assign(choice=data["choice"].where(~held))
        chance = pa.fit(formula, known, **options).predict().values[held]
        losses.append(-np.log(np.maximum(np.where(picks[held], chance, 1 - chance), 1e-15)).mean())
    return np.mean(losses)


def brands_left_out(drinks, features):
    """Return each brand's observed share, and its predictions from a fit without it."""
    table = drinks.drop_dims("person").to_dataframe()
    observed, rows = drinks["choice"].mean("person").to_series(), {}
    for brand in table.index:
        result = pa.fit(
            f"choice ~ unfold(dim=2) + objects({features})", drinks.drop_sel(object=brand)
        )
        rows[brand] = result.shares(objects=table.loc[[brand]]).loc[brand]
    others = (observed.sum() - observed) / (len(observed) - 1)
    return pd.DataFrame(rows).T.assign(observed=observed, mean_share=others)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outside", type=Path, default=Path("../shared/data/outside"))
    outside, drinks = parser.parse_args().outside, pa.datasets.load_soft_drinks()
    surveys = {"soft drinks": drinks}
    for name in ("french_approval2002", "cars_attractive", "vacmot"):
        if (path := outside / f"{name}.csv").exists():
            surveys[name] = pa.pick_any(path)
    losses = {
        label: {name: held_out_loss(data, *model) for name, data in surveys.items()}
        for label, model in ESTIMATORS.items()
    }
    print("Held-out log-loss\n", pd.DataFrame(losses).round(3).to_string(), "\n")
    for features in FEATURES:
        brands = brands_left_out(drinks, features)
        errors = brands[["share", "mean_share"]].sub(brands["observed"], axis=0).abs().mean()
        covered = brands["observed"].between(brands["lower"], brands["upper"]).sum()
        print(
            f"objects({features}): mean absolute error {errors['share']:.3f}, against "
            f"{errors['mean_share']:.3f} for the mean share; {covered} of 11 within the interval"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
