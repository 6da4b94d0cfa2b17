"""From a Dataset to who is reached by which object, and how much each person counts."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import DataError, DataWarning, counted, listing, suggestion, warn
from pickanystats.io.limits import check_cells
from pickanystats.reach.coverage import pattern_keys
from pickanystats.tables.responses import covariate_table, read_response, response_name


@dataclass(frozen=True)
class Respondents:
    """Whether each object reaches each person, in an order that the data's order does not affect.

    Objects are sorted by label, and persons by their answers and weights.
    """

    reached: Bools
    weights: Floats
    objects: pd.Index

    @classmethod
    def of(
        cls,
        data: xr.Dataset,
        response: str | None,
        at_least: float | None,
        weights: Any,
        weight_type: str,
    ) -> "Respondents":
        """Leave out persons without answers or weight. Another gap counts as not reached."""
        name = response or response_name(data)
        answers = read_response(data, name)
        if answers.kind not in ("picks", "ratings", "rankings"):
            raise DataError(
                "pa.turf needs picks, ratings or rankings, which say of each object whether it "
                "reaches a person. Pairs and best–worst tasks only compare objects: fit a model, "
                "and pass its result in place of the data."
            )
        reached = _reached(answers.values, answers.kind == "picks", answers.best, at_least)
        if data[name].attrs.get("unranked") == "last":
            reached &= ~_tied_for_last(answers.values)
        weight = _weights(data, answers.persons, weights, weight_type)
        kept = _with_answers(np.isnan(answers.values), weight > 0, answers.persons)
        columns = label_order(answers.objects)
        reached, weight = reached[kept][:, columns], weight[kept]
        if weight_type == "frequency":
            remedy = "If the weights are not counts of persons, use weight_type='survey'."
            check_cells(int(weight.sum()), len(columns), "persons by {} objects", remedy)
            reached = reached.repeat(weight.astype(int), axis=0)
            weight = np.ones(len(reached))
        rows = np.lexsort([weight, pattern_keys(reached)])
        return cls(reached[rows], weight[rows], answers.objects[columns])

    def mean(self, values: Any) -> float:
        """Return the weighted mean of a number for each person."""
        return float(np.average(values, weights=self.weights))

    def folds(self, count: int, seed: int) -> Ints:
        """Deal the persons at random into folds of like size."""
        return np.random.default_rng(seed).permutation(len(self.weights)) % count


def label_order(objects: pd.Index) -> Ints:
    """Return the positions of the objects, sorted by label."""
    return np.asarray((objects if objects.dtype.kind in "iuf" else objects.map(str)).argsort())


def _reached(values: Floats, are_picks: bool, best: str, at_least: Any) -> Bools:
    if are_picks:
        if at_least is not None:
            raise DataError("at_least= is for ratings and rankings. With picks, leave it out.")
        return values == 1
    low, high = np.nanmin(values), np.nanmax(values)
    scale = f"The answers run from {low:g} to {high:g}, and {best} is best."
    if isinstance(at_least, bool) or not isinstance(at_least, Real):
        raise DataError(
            f"Ratings and rankings need a number in at_least=: the worst answer that still "
            f"reaches a person. {scale}"
        )
    reached = values <= float(at_least) if best == "low" else values >= float(at_least)
    if not reached.any():
        raise DataError(f"No answer is as good as at_least={at_least}. {scale} Ask for less.")
    return reached


def _tied_for_last(ranks: Floats) -> Bools:
    """Mark what a top-k list left out. After a short list, its mid-rank can look good."""
    last = ranks == np.fmax.reduce(ranks, axis=1, keepdims=True)
    return last & (last.sum(axis=1, keepdims=True) > 1)


def _with_answers(gaps: Bools, counts: Bools, persons: pd.Index) -> Bools:
    """Mark the persons who count and gave an answer, and warn of what is missing."""
    silent = counts & gaps.all(axis=1)
    kept = counts & ~silent
    if not kept.any():
        raise DataError("No person has both an answer and a weight above zero. Check weights=.")
    if silent.any():
        warn(
            f"The reach leaves out {counted(int(silent.sum()), 'person')} with no answers: "
            f"{listing(persons[silent])}. To count them as not reached, fill in their answers.",
            DataWarning,
        )
    if missing := int(gaps[kept].sum()):
        warn(
            f"{counted(missing, 'missing answer')} ({gaps[kept].mean():.1%} of all) counted as "
            "not reached, which understates the reach of objects that fewer persons were asked "
            "about. Fill them in, or select the persons who answered everything.",
            DataWarning,
        )
    return kept


def _weights(data: xr.Dataset, persons: pd.Index, weights: Any, weight_type: str) -> Floats:
    if weight_type not in ("survey", "frequency"):
        raise DataError(f"weight_type={weight_type!r} is unknown. Use 'survey' or 'frequency'.")
    if weights is None:
        return np.ones(len(persons))
    if isinstance(weights, str):
        table = covariate_table(data, "person")
        if weights not in table:
            raise DataError(
                f"weights={weights!r} is not a person variable. {suggestion(weights, table)}"
            )
        given = table[weights]
    elif np.ndim(weights) == 1 and isinstance(weights, pd.Series | xr.DataArray):
        given = weights if isinstance(weights, pd.Series) else weights.to_series()
        if not given.index.is_unique:
            raise DataError("weights= lists a person more than once. Keep one weight for each.")
        given = given.reindex(persons)
    elif np.shape(weights) == (len(persons),):
        given = pd.Series(weights, index=persons)
    else:
        raise DataError(
            f"weights= must name a person variable, or hold a number for each of the "
            f"{len(persons):,} persons."
        )
    numbers = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong, rule = ~(np.isfinite(numbers) & (numbers >= 0)), "a number of 0 or more"
    if weight_type == "frequency" and not wrong.any():
        wrong, rule = numbers % 1 != 0, "a whole number, or use weight_type='survey'"
    for at in np.flatnonzero(wrong)[:1]:
        raise DataError(
            f"The weight of person '{persons[at]}' is {given.iloc[at]}. Give every person {rule}."
        )
    return numbers
