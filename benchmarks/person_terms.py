"""What a level, or each person's own tastes, gains on real answers that the fit never saw.

    python benchmarks/person_terms.py [NAME ...] [--outside DIR]

Each set is predicted by a two-dimensional map alone, and by a map with the term. Lower is better.
"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import real_sets

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from held_out import log_loss, log_loss_of_pairs, rmse

_PICKS = [
    f"choice ~ {geometry}(dim=2){term}"
    for geometry in ("vector", "unfold")
    for term in ("", " + (1 | person)")
]
_RATINGS = ["rating ~ unfold(dim=2)", "rating ~ vector(dim=1) + (1 | person)"]
_PAIRS = ["choice ~ vector(dim=2)", "choice ~ vector(dim=2) + (1 | person:object)"]
#: Each set's measure, and its formulas without and with the term.
STUDIES = {
    "vacmot": ("log-loss", partial(log_loss, splits=3), _PICKS),
    "cocktail": ("RMSE", rmse, _RATINGS),
    "coffee": ("RMSE", rmse, _RATINGS),
    "germanparties2009": ("log-loss", log_loss_of_pairs, _PAIRS),
    "cems": ("log-loss", log_loss_of_pairs, _PAIRS),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--outside", type=Path, default=real_sets.OUTSIDE)
    given = parser.parse_args()
    for name in given.names or (STUDIES if given.outside.is_dir() else ["coffee"]):
        measure, loss, formulas = STUDIES[name]
        if formulas is _PAIRS:
            data = pd.read_csv(given.outside / f"{name}.csv")
        else:
            data = real_sets.load(name, given.outside)[0]
        for formula in formulas:
            print(f"{name:<18}{formula:<46}{measure:<9}{loss(formula, data):.4f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
