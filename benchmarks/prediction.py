"""How well fits predict real answers that they never saw.

    python benchmarks/prediction.py [--outside DIR]

First held-out cells under each estimator, then each soft drink as if it were new. Data sets
that are not bundled are used if their CSV files are in DIR.
"""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd

import pickanystats as pa

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from held_out import log_loss

ESTIMATORS = {
    "object shares": ("choice ~ unfold(dim=0)", {}),
    "joint, penalty=0": (
        "choice ~ unfold(dim=2)",
        {"method": "joint", "penalty": 0, "starts": 1, "maxiter": 500},
    ),
    "joint": ("choice ~ unfold(dim=2)", {"method": "joint"}),
    "marginal": ("choice ~ unfold(dim=2)", {}),
}
LAUNCHES = [
    f"choice ~ {geometry}(dim=2) + objects(cola + diet){term}"
    for geometry in ("vector", "unfold")
    for term in ("", " + (1 | object)")
]


def launches(formula, drinks):
    """Leave out each brand, forecast its share from the others, and score the forecasts."""
    features = drinks.drop_dims("person").to_dataframe()
    observed = drinks["choice"].mean("person").to_series()
    forecasts = pd.DataFrame(
        pa.fit(formula, drinks.drop_sel(object=[brand]))
        .shares(objects=features.loc[[brand]])
        .loc[brand]
        for brand in features.index
    )
    others = (observed.sum() - observed) / (len(observed) - 1)
    return {
        "error": (forecasts["share"] - observed).abs().mean(),
        "error of the others' mean": (others - observed).abs().mean(),
        "within, of 11": observed.between(forecasts["lower"], forecasts["upper"]).sum(),
        "mean width": (forecasts["upper"] - forecasts["lower"]).mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outside", type=Path, default=Path("../shared/data/outside"))
    outside, drinks = parser.parse_args().outside, pa.datasets.load_soft_drinks()
    surveys = {"soft drinks": drinks}
    for name in ("french_approval2002", "cars_attractive", "vacmot"):
        if (path := outside / f"{name}.csv").exists():
            surveys[name] = pa.pick_any(path)
    losses = {
        label: {name: log_loss(formula, data, **options) for name, data in surveys.items()}
        for label, (formula, options) in ESTIMATORS.items()
    }
    print("Held-out log-loss\n", pd.DataFrame(losses).round(3).to_string(), "\n")
    scores = pd.DataFrame({formula: launches(formula, drinks) for formula in LAUNCHES})
    print("Each soft drink left out\n", scores.T.round(3).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
