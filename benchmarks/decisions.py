"""Whether what a fit tells its user to do holds on every real data set.

    python benchmarks/decisions.py STUDY [NAME ...] [--cache FOLDER]

STUDY is one of

    position     `best_position()` against a copy of each present object
    preference   the share of pairs that `preference_map()` orders as `preferences` does
    advice       following `advice` from both geometries, and the held-out loss at both ends
    tables       the pictures and the best position against a plain table of the answers

Every study starts from `vector(dim=2)` and `unfold(dim=2)`. FOLDER keeps the fits between runs.
"""

import argparse
import hashlib
import warnings
from pathlib import Path

import numpy as np
import real_sets
from scipy import stats

import pickanystats as pa
from pickanystats.compare.validation import validate
from pickanystats.results.results import fit_of

MOST_STEPS = 8
#: Options that change what is held out. Both ends of a path are judged under the last one's.
OF_THE_LOSS = ("conditional", "ties")
PREFERENCE_SETS = ("cola_liking", "perfume_liking", "cocktail", "star_wars", "issues")


class Fits:
    """The fits to one set, kept in a folder if one is given."""

    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        self.data, self.options = real_sets.load(name)

    def fit(self, formula, options):
        key = hashlib.sha256(repr((formula, sorted(options.items()))).encode()).hexdigest()[:12]
        path = self.folder and self.folder / f"{self.name}.{key}.nc"
        if path and path.exists():
            return pa.load(path)
        result = pa.fit(formula, self.data, progress=False, n_jobs=1, **options)
        if path:
            result.save(path)
        return result

    def starts(self):
        response = "choice" if "choice" in self.data else "rating"
        response = "ranking" if self.data[response].attrs.get("ranks") else response
        for geometry in ("vector", "unfold"):
            yield f"{response} ~ {geometry}(dim=2)", self.options


def position(fits):
    for formula, options in fits.starts():
        result = fits.fit(formula, options)
        copies = result.object_coords.to_pandas().add_prefix("dim").rename(index="copy {}".format)
        if result.thresholds is not None:
            copies["threshold"] = result.thresholds.values
        best, copy = result.best_position(), result.best_position(candidates=copies)
        tied = "a copy" if "is a copy" in best.note else "cannot tell" in best.note
        gain = f"{best.share - copy.share:+.3f}"
        doubted = "DOUBTED" * ("do not trust" in best.note)
        yield formula, f"{copy.share:.3f}", f"{best.share:.3f}", gain, f"tied: {tied}", doubted


def preference(fits):
    for formula, options in fits.starts():
        result = fits.fit(formula, options)
        found = result.preference_map()
        first, second = np.triu_indices(found.sizes["object"], 1)
        scores = result.preferences.values, found.persons.values @ found.objects.values.T
        true, drawn = (np.sign(x[:, first] - x[:, second]) for x in scores)
        yield formula, f"{(true == drawn).mean():.1%}", f"{float(found.explained.sum()):.0%}"


def follow(fits, formula, options):
    """Return each fit on the path of advice, with its options."""
    path = [(fits.fit(formula, options), options)]
    while (step := path[-1][0].advice) and len(path) <= MOST_STEPS:
        path.append((fits.fit(step.formula, step.options), step.options))
    return path


def advice(fits):
    for formula, options in fits.starts():
        path = follow(fits, formula, options)
        models = [(result.formula, sorted(given.items())) for result, given in path]
        returned = any(models.count(model) > 1 for model in models)
        (last, final), verdict = path[-1], "same model"
        if last.formula != formula:
            first = options | {name: final[name] for name in OF_THE_LOSS if name in final}
            quick = {"progress": False, "n_jobs": 1, "starts": 2}
            rivals = [(formula, first | quick), (last.formula, final | quick)]
            table = validate(rivals, fits.data, folds=5, seed=0)
            change, error = table.iloc[1, 0] - table.iloc[0, 0], table["se_diff"].max()
            verdict = f"{change:+.4f} ({error:.4f})" + " WORSE" * bool(change > error)
        steps = [f"{text.split('~ ')[1]} {dict(given) or ''}".strip() for text, given in models]
        yield len(path) - 1, "RETURNED" * returned + verdict, " > ".join(steps)


def tables(fits):
    """Compare what is drawn and advised with each object's mean answer and first choices."""
    for formula, options in fits.starts():
        result = follow(fits, formula, options)[-1][0]
        fit = fit_of(result)
        family, response, weights = fit.family, fit.problem.response, fit.problem.weights
        person, objects, answers = family.by_object(response, family.observed(response))
        totals = [np.bincount(objects, weights[person] * x, len(fit.objects)) for x in (answers, 1)]
        means = totals[0] / totals[1] * (-1 if response.best == "low" else 1)
        firsts = family.observed_first_choices(response, weights)
        plain = means if firsts is None else firsts
        found = result.preference_map()
        direction = np.average(found.persons, axis=0, weights=weights)
        agreements = {
            "markers": (result.shares()["share"], plain),
            "mean direction": (found.objects.values @ direction, means),
            "mean preference": (np.average(result.preferences, 0, weights), means),
        }
        row = [f"{name} {stats.spearmanr(*pair)[0]:.2f}" for name, pair in agreements.items()]
        if fit.spec.dim:
            best = result.best_position()
            nearest = np.linalg.norm(fit.shown["objects"] - best.coords.values, axis=1).argmin()
            like = nearest if best.blend is None else best.blend.argmax()
            row.append(f"best is like no. {1 + (plain > plain[like]).sum()} of {len(plain)}")
        yield result.formula, *row


def main():
    studies = {each.__name__: each for each in (position, preference, advice, tables)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--cache", type=Path)
    given = parser.parse_args()
    usual = PREFERENCE_SETS if given.study == "preference" else real_sets.NAMES
    for name in given.names or usual:
        for row in studies[given.study](Fits(name, given.cache)):
            print(name, *row, sep=" | ", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
