"""Which new object would win the largest share, and how sure that is."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import fill

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats
from pickanystats.errors import DataWarning, listing
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_level
from pickanystats.model.parameters import dimension_names
from pickanystats.model.predictor import LinearPredictor
from pickanystats.predict import position_search as search
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.new_rows import as_table
from pickanystats.predict.prediction import Reading
from pickanystats.predict.shares import ROUGH_POINTS, PopulationPoints, mean_shares
from pickanystats.predict.solo_shares import SoloShares

#: Candidates whose intervals are found together. Their random effects cost the square of it.
_TOGETHER = 15
_MOST_NAMED = 30
_KINDS = {"pick": "picks", "first": "first choices", "luce": "Luce's weights"}


@dataclass(frozen=True, repr=False, eq=False)
class Position:
    """The new object that would win the largest share.

    Attributes
    ----------
    coords : pandas.Series
        Its coordinates on the map.
    share, lower, upper : float
        The share that it would win, and the confidence interval of that share.
    blend : pandas.Series or None
        If it is a blend, the weight of each present object.
    candidate : pandas.Series or None
        If covariates describe it, their values. A given candidate is named by its label.
    table : pandas.DataFrame or None
        Every given candidate, the best first, with its coordinates, the `share` that it would win
        alone, `lower` and `upper`. It is `tied` if the data cannot tell it from the best.
    note : str
        How to read the result, and what was assumed.

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ unfold(dim=2)", pa.datasets.load_soft_drinks())
    >>> best = result.best_position()
    >>> best.blend.idxmax(), best.coords.index.tolist()
    ('Coke', ['dim1', 'dim2'])
    """

    coords: pd.Series
    share: float
    candidate: pd.Series | None
    table: pd.DataFrame | None
    note: str
    lower: float
    upper: float
    blend: pd.Series | None = None

    def __repr__(self) -> str:
        parts = [f"{axis} = {value:.2f}" for axis, value in self.coords.items()]
        if self.candidate is not None and self.table is not None:
            parts.insert(0, repr(str(self.candidate.name)))
        elif self.candidate is not None:
            parts = [f"{name} = {_plain(value)}" for name, value in self.candidate.items()]
        interval = f" ({self.lower:.3f} to {self.upper:.3f})" * bool(np.isfinite(self.lower))
        found = f"Best position: {', '.join(parts)}, with a share of {self.share:.3f}{interval}."
        return f"{fill(found, 80)}\n{fill(self.note, 80)}"


def best_position(fit: Fit, kind: str | None, candidates: object, alpha: float) -> Position:
    """Return the best candidate, or else the best covariates, blend or coordinates."""
    check_level(alpha)
    refuse_plain_terms(fit, "best_position()")
    solo = SoloShares(fit, kind)
    if candidates is not None:
        return _best_candidate(solo, as_table(candidates, "object"), alpha)
    if fit.spec.object_terms:
        return _best_covariates(solo, alpha)
    if not fit.spec.dim:
        raise ValueError("dim=0 has no map to search. Give candidates=, or fit dim=1 or more.")
    return _best_combination(solo, alpha)


def refuse_plain_terms(fit: Fit, call: str) -> None:
    """Refuse to search for a new object, which would have no covariates of the answers."""
    if fit.spec.plain_terms:
        raise ValueError(
            f"{call} cannot tell what {fit.problem.formula.plain!r} would be for a new object. Try "
            "candidates with shares(objects=), which takes those columns, or refit without them."
        )


def _best_candidate(solo: SoloShares, given: pd.DataFrame, alpha: float) -> Position:
    fit, new = solo.fit, NewObjects(solo.fit, given)
    order = np.argsort(-solo.of(new), kind="stable")
    # Gupta's subset selection, by Bonferroni's bound: the true best is tied with chance 1 − alpha.
    each_alpha, parts = alpha / max(len(order) - 1, 1), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for start in range(1, max(len(order), 2), _TOGETHER):
            some = NewObjects(fit, given.iloc[[order[0], *order[start : start + _TOGETHER]]])
            part = _against_first(fit, solo.reading, len(some.labels), alpha, each_alpha, some)
            parts.append(part.iloc[int(start > 1) :])
    table = pd.DataFrame(new.places[order], given.index[order], dimension_names(fit.spec.dim))
    coords = table.iloc[0].rename(None)
    table = table.assign(**{name: x.to_numpy() for name, x in pd.concat(parts).items()})

    tied, note = table.index[table["tied"]], "Each candidate is launched alone."
    if table["lower"].isna().any():
        note = f"Without standard errors, no candidate can be told from the best. {note}"
    elif len(tied) > 1:
        named = listing(tied[1:], _MOST_NAMED)
        note = f"No candidate clearly wins: the data cannot tell the best from {named}. {note}"
    elif len(table) > 1 and not new.places_given:
        note = f"It clearly beats every other candidate. {note}"
    if new.places_given:
        note += " The intervals take the given coordinates as exact, though the map is estimated."
    note = " ".join([note, *_on_popularity(solo, new, order[0]), _kind_of(solo)])
    share, lower, upper = map(float, table.iloc[0][["share", "lower", "upper"]])
    return Position(coords, share, given.iloc[order[0]], table, note, lower, upper)


def _best_covariates(solo: SoloShares, alpha: float) -> Position:
    fit, row = solo.fit, search.best_covariates(solo).set_axis(["best"])
    new, covariates = NewObjects(fit, row), search.object_covariates(fit)
    found = _against_first(fit, solo.reading, 1, alpha, alpha, new).iloc[0]
    notes = ["The search keeps each covariate within its observed range."]
    design = covariates.encode(row)[0]
    if (same := np.isclose(covariates.matrix, design).all(axis=1)).any():
        notes.append(f"These are the covariates of {listing(fit.objects[same])}.")
    elif _is_extrapolation(covariates.matrix, design):
        notes.append("No present object is near this combination, so its share is extrapolated.")
    if fit.spec.object_effects:
        copies = search.combined_shares(solo, np.eye(len(fit.objects)))
        if copies.max() > found["share"]:
            notes.append(
                f"A copy of {listing([fit.objects[copies.argmax()]])} would win "
                f"{copies.max():.3f}, for reasons that the covariates do not capture."
            )
    coords = pd.Series(new.places[0], dimension_names(fit.spec.dim), dtype=float)
    share, lower, upper = map(float, found[["share", "lower", "upper"]])
    note = " ".join([*notes, _kind_of(solo)])
    return Position(
        coords, share, row.astype(object).iloc[0].infer_objects(), None, note, lower, upper
    )


def _best_combination(solo: SoloShares, alpha: float) -> Position:
    """Find the best blend or, if a share depends on nothing else, the best coordinates."""
    fit, copies, axes = solo.fit, np.eye(len(solo.fit.objects)), dimension_names(solo.fit.spec.dim)
    best_copy = int(search.combined_shares(solo, copies).argmax())
    weights = np.array([search.best_weights(solo), copies[best_copy]])
    coordinates, blend = weights @ fit.shown["objects"], None
    if solo.has_intercepts:
        table = _against_first(fit, solo.blend_reading(weights), 2, alpha, alpha / 2)
        blend = pd.Series(weights[0], fit.objects.rename("object"), name="weight")
        note = f"It is a blend of {_in_percentages(blend)}."
    else:
        new = NewObjects(fit, pd.DataFrame(coordinates, columns=axes), grid=True)
        table = _against_first(fit, solo.reading, 2, alpha, alpha / 2, new)
        note = "The search keeps within the objects' convex hull."

    name = listing([fit.objects[best_copy]])
    if weights[0].max() == 1:
        searched = (
            "blend of the present objects"
            if solo.has_intercepts
            else "point in the objects' convex hull"
        )
        note = f"It is a copy of {name}: no {searched} does better."
    else:
        note += f" The best copy of a present object, {name}, would win {table['share'][1]:.3f}"
        note += ", and the data cannot tell the two apart." if table["tied"][1] else "."
        if fit.spec.unfolds and not solo.has_intercepts:
            note += " The gain assumes that distances hold where no object has been tried."
    share, lower, upper = map(float, table.iloc[0][["share", "lower", "upper"]])
    coords, note = pd.Series(coordinates[0], axes), f"{note} {_kind_of(solo)}"
    return Position(coords, share, None, None, note, lower, upper, blend)


def _against_first(
    fit: Fit,
    reading: Reading,
    count: int,
    alpha: float,
    tie_alpha: float,
    new: NewObjects | None = None,
) -> pd.DataFrame:
    """Return `count` shares with intervals, and whether a one-sided test ties each to the first.

    The shares are correlated, so overlapping intervals are no test. Half of 1 plus a difference
    lies between 0 and 1 as a share does, and gets its interval in the same way.
    """

    def with_differences(predictor: LinearPredictor) -> Floats:
        shares = reading(predictor)
        return np.concatenate([shares, (1 + shares - shares[0]) / 2])

    alphas = np.repeat([alpha, min(2 * tie_alpha, 1)], count)
    table = pd.DataFrame(mean_shares(fit, with_differences, alphas, new, alone=True))
    return table.iloc[:count].assign(tied=~(table["upper"].to_numpy()[count:] < 0.5 - 1e-9))


def _on_popularity(solo: SoloShares, new: NewObjects, best: int) -> Iterator[str]:
    """Say so if the winner of first choices is not liked on average, which readers assume."""
    present, whole = len(solo.fit.objects), new.added_to(solo.fit.parameters, alone=True)
    mean_eta = PopulationPoints(solo.fit, ROUGH_POINTS).mean(whole, lambda p: p.eta[present:])
    ahead = int((mean_eta > mean_eta[best] + 1e-9).sum())
    if ahead > len(mean_eta) / 2:
        yield (
            f"The best one divides opinion: the average person prefers {ahead} of the "
            f"{len(mean_eta)} candidates to it."
        )


def _is_extrapolation(design: Floats, row: Floats) -> bool:
    """Whether a row has more leverage than any row of the design: Cook's hidden extrapolation."""
    rows = np.vstack([design, row]) - design.mean(axis=0)
    rows /= np.maximum(np.abs(rows).max(axis=0), 1e-300)
    leverages = ((rows @ np.linalg.pinv(rows[:-1], 1e-10)) ** 2).sum(axis=1)
    return bool(leverages[-1] > leverages[:-1].max() + 1e-9)


def _in_percentages(blend: pd.Series) -> str:
    largest = blend[blend >= 0.005].sort_values(ascending=False, kind="stable")
    parts = [f"{weight:.0%} {str(label)!r}" for label, weight in largest.items()]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _kind_of(solo: SoloShares) -> str:
    return f"The share is of {_KINDS[solo.kind]} (kind={solo.kind!r})."


def _plain(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
