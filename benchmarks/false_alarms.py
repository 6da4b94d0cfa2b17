"""How often the checks of standard errors and shares fire on data simulated from a fitted model.

python benchmarks/false_alarms.py [SAMPLES]
"""

import sys
import warnings

import real_sets

import pickanystats as pa
from pickanystats.diagnostics.dependence import dependence_checks
from pickanystats.diagnostics.features import unexplained_objects
from pickanystats.diagnostics.misfit import misfit_shares
from pickanystats.results.results import fit_of

CHECKS = {
    "unexplained_objects": unexplained_objects,
    "dependent_answers": lambda fit: list(dependence_checks(fit)),
    "misfit_shares": misfit_shares,
}
MODELS = [
    ("soft_drinks", "choice ~ vector(dim=2) + objects(cola + diet)", {}),
    ("soft_drinks", "choice ~ unfold(dim=2) + objects(cola + diet)", {}),
    ("coffee", "rating ~ vector(dim=1) + objects(strength + extraction)", {}),
    ("issues", "choice ~ vector(dim=0)", {}),
    ("issues", "choice ~ vector(dim=2)", {}),
    ("germanparties2009", "choice ~ unfold(dim=2)", {}),
    ("analgesics", "choice ~ vector(dim=1)", {}),
    ("star_wars", "ranking ~ vector(dim=0)", {}),
    ("star_wars", "ranking ~ vector(dim=1)", {}),
    ("cocktail", "rating ~ vector(dim=0)", {}),
    ("eurpar2", "choice ~ vector(dim=1)", {"conditional": True}),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples = int(sys.argv[1]) if sys.argv[1:] else 100
    print(f"| data | model | {' | '.join(CHECKS)} |\n" + "| --- " * 5 + "|")
    for name, formula, options in MODELS:
        truth = pa.fit(formula, real_sets.load(name)[0], **options)
        fired = dict.fromkeys(CHECKS, 0)
        for seed in range(samples):
            fit = fit_of(pa.fit(formula, truth.simulate(seed), starts=1, tol=0.02, **options))
            fired = {check: count + bool(CHECKS[check](fit)) for check, count in fired.items()}
        print(f"| {name} | {formula} | {' | '.join(map(str, fired.values()))} |", flush=True)
