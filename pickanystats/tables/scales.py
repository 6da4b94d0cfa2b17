"""Turn answers on a scale into numbers, and catch the codes among them that mean no answer."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pickanystats.errors import DataError, listing
from pickanystats.io.cells import MISSING_WORDS, as_list, code_key, loose_key, missing_keys, tidy
from pickanystats.io.notes import ReadingNotes
from pickanystats.tables.layout import Grid

Levels: TypeAlias = Sequence[Any] | Mapping[Any, float]

USUAL_MISSING_CODES = (-9999, -999, -99, -98, -9, -8, 77, 88, 97, 98, 99, 997, 998, 999, 9999)

#: Fewer rows than this do not show a column's scale.
_ENOUGH_ROWS = 10
#: The most points that a scale of categories has, as a rule.
_LONGEST_SCALE = 11
#: The share of the answers above which negative numbers are hardly codes for no answer.
_MOST_UNANSWERED = 0.2
_NO_ANSWER = re.compile(
    r"(do|does|did|can|could) ?n?[o']t (know|say|apply|answer|rate|remember|choose)|prefer not"
    r"|not (applicable|asked|answered|stated|sure|tried|rated)|no (answer|opinion|idea|response)"
    r"|refus|unsure|^declined( to|$)|(hard|difficult) to say"
    r"|missing|skipped|inapplicable|^(dk|n/?a|dk/na|k\.? ?a\.?|nsp|ns/nc)$"
    r"|weiss nicht|keine angabe|ne sai[st] pas|no sabe|no contesta|weet niet|non s[ao]$|não sabe"
)
# These may also be the low end of a scale of use or of skill.
_NO_EXPERIENCE = re.compile(
    r"(never|have ?n[o']t) (heard|tried|used|seen|bought)|no experience|(not |un)familiar"
)


def read_scores(grid: Grid, levels: Levels | None, missing: Any, notes: ReadingNotes) -> np.ndarray:
    """Return the answers as numbers, person × object."""
    stated = _level_scores(levels) | dict.fromkeys(missing_keys(missing), np.nan)
    # Among ordered words, a bare number has no certain place.
    takes_numbers = levels is None or isinstance(levels, Mapping)

    @cache
    def score(value: Any) -> float:
        key = code_key(value)
        if key in stated or key in MISSING_WORDS:
            return stated.get(key, np.nan)
        return _number(value) if takes_numbers else math.inf

    values = np.empty((len(grid.persons.labels), len(grid.columns)))
    for at, cells in enumerate(grid.columns):
        values[:, at] = cells.unlabelled(stated, levels is None).translate(score)
    if levels is None and (labels := grid.columns[0].labels):
        scale = listing((f"{number} = {label}" for number, label in labels.items()), 12)
        notes.append(f"The numbers behind the labels {scale} were used; see levels= and missing=.")
    if (unread := np.isinf(values)).any():
        place, typed = grid.first_cell(unread)
        cause = "not a finite number" if levels is None else "not among levels="
        raise DataError(
            f"{place}, which is {cause}. Give the scale's words in order with levels=[...], or "
            f"pass missing={typed!r} if it means no answer. If that column is no object, use "
            "columns= or person=. Cells that name objects, best first, need pa.rankings with "
            "order= or answers=."
        )
    if takes_numbers and not says_none_missing(missing) and any(x.labels for x in grid.columns):
        _check_labels(grid, values, set(stated), notes)
    return values


def says_none_missing(missing: Any) -> bool:
    """Tell ``missing=[]`` from other values."""
    return missing is not None and not as_list(missing)


def _number(value: Any) -> float:
    """Return a cell's number, or infinity if it has none."""
    try:
        return math.inf if "_" in str(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.inf


def _level_scores(levels: Levels | None) -> dict[str, float]:
    if isinstance(levels, str | set | frozenset):
        raise DataError("levels= needs an order. Give a list of the words, or a dict of scores.")
    if isinstance(levels, Mapping):
        scores = [(code_key(word), _number(score)) for word, score in levels.items()]
    else:
        scores = [(code_key(word), at + 1.0) for at, word in enumerate(as_list(levels))]
    if len(dict(scores)) < len(scores) or any(math.isinf(score) for _, score in scores):
        raise DataError("levels= must name each word once, and any score must be a number.")
    return dict(scores)


def _check_labels(grid: Grid, values: np.ndarray, stated: set[str], notes: ReadingNotes) -> None:
    """Catch an SPSS code beyond the end of the scale, such as 6 for "Don't know" after 1 to 5."""
    doubts = {}
    in_use = set(pd.unique(values[~np.isnan(values)]).tolist())
    for at, cells in enumerate(grid.columns):
        labels = {
            code: str(label)
            for code, label in cells.labels.items()
            if isinstance(code, int | float) and not {code_key(code), code_key(label)} & stated
        }
        given = set(pd.unique(values[:, at][~np.isnan(values[:, at])]).tolist())
        refusals = {code for code in labels if _NO_ANSWER.search(loose_key(labels[code]))}
        scale = (given | set(labels)) - refusals
        for code in sorted(refusals & given):
            if not scale or not min(scale) < code < max(scale):
                row = int((values[:, at] == code).argmax())
                raise DataError(
                    f"Person '{grid.persons.labels[row]}' has {code}, labelled \"{labels[code]}\", "
                    f"for '{grid.objects.labels[at]}'. Pass missing={labels[code]!r} if it means "
                    "no answer, or missing=[] if it is a point of the scale."
                )
        strays = [x for x in labels if x in given and _NO_EXPERIENCE.search(loose_key(labels[x]))]
        for code in strays + _beyond_the_ends(sorted(set(labels) - refusals), in_use - refusals):
            doubts[f"{code} = {labels[code]}"] = labels[code]
    if doubts:
        notes.warn(
            f"{listing(doubts)} may be no part of the scale, but was read as a "
            f"point of it. Pass missing={list(doubts.values())!r} if it means no answer, or "
            "missing=[] to silence this."
        )


def _beyond_the_ends(labelled: list[float], given: set[float]) -> list[float]:
    """Return the outermost labelled codes that are given, and spoil a scale's even labelling."""
    if len(labelled) == 1 and len(given) > 2:  # A scale is not labelled at one end only.
        return [code for code in labelled if code in (min(given), max(given))]
    if len(labelled) < 3:
        return []
    steps = np.diff(labelled)
    is_even = np.array_equal(steps, steps[::-1])
    ends = [(labelled[-1], labelled[-2], steps[:-1]), (labelled[0], labelled[1], steps[1:])]
    # With 1, 5 and 6 labelled, either end could go, but only 5 and 6 have nothing between them.
    for code, inner, rest in ends:
        if code not in given or any(min(code, inner) < x < max(code, inner) for x in given):
            continue
        if is_even:  # With 1, 5 and 9 labelled, every point up to 5 is in use, and none after.
            span = range(int(min(set(labelled) - {code})), int(max(set(labelled) - {code})) + 1)
            is_stray = abs(code - inner) > 2 and len(span) <= len(given) and given >= set(span)
        else:
            is_stray = np.array_equal(rest, rest[::-1]) or abs(code - inner) == 1 < rest.max()
        if is_stray:
            return [code]
    return []


def refuse_missing_codes(grid: Grid, values: np.ndarray) -> None:
    """Refuse a usual missing code far off the scale, and a stray negative one below it."""
    given = np.sort(pd.unique(values.ravel()))
    given = given[~np.isnan(given)]
    usual = np.isin(given, USUAL_MISSING_CODES)
    scale, codes = given[~usual], given[usual]
    negative, others = scale[scale < 0], scale[scale >= 0]
    if _are_stray(negative, others) or _are_rare_codes(negative, others, values):
        scale, codes = scale[scale >= 0], np.append(codes, scale[scale < 0])
    if len(scale) < 2:
        return
    low, high = float(scale[0]), float(scale[-1])
    floor = 0 if low >= 0 else 2 * low - high
    if len(far := codes[(codes > 2 * high - low) | (codes < floor)]):
        place, typed = grid.first_cell(np.isin(values, far))
        advice = typed if len(far) == 1 else sorted(map(tidy, far))
        raise DataError(
            f"{place}, while the other ratings run from {low:g} to {high:g}. Pass "
            f"missing={advice!r} if it means no answer, or missing=[] if it is a rating."
        )


def _are_stray(negative: np.ndarray, others: np.ndarray) -> bool:
    """Tell a few negative codes from the lower half of a scale such as -3 to 3."""
    if not len(negative) or len(others) < 2 or (negative % 1).any():
        return False
    if others[0] == 0 and negative[-1] == -1:
        return bool(len(negative) == 1 and others[-1] >= 4)
    positive = (others > 0).sum()
    is_few = len(negative) <= max(positive / 2, positive - 2) or negative[-1] < -others[-1]
    is_short = others[-1] <= _LONGEST_SCALE and len(negative) <= 3
    return bool(is_few and (is_short or negative[0] == -1))


def _are_rare_codes(negative: np.ndarray, others: np.ndarray, values: np.ndarray) -> bool:
    """Tell a survey's several reasons for no answer, such as -1, -2, -4 and -5, from ratings."""
    if not len(negative) or len(others) < 3 or (negative % 1).any() or negative[0] < -9:
        return False
    count, has_zero = np.isin(values, negative).sum(), others[0] == 0
    if count > _MOST_UNANSWERED * (~np.isnan(values)).sum():
        return False
    # A scale has no holes in its lower half, once enough answers lie there.
    if len(negative) < -negative[0] and count >= _ENOUGH_ROWS and (np.diff(others) <= 1).all():
        return not has_zero or others[-1] >= -negative[0]
    if has_zero:
        return bool(others[-1] in (10, 100) and others[-1] >= -2 * negative[0])
    return bool(others[-1] > 1 - negative[0])


def refuse_mixed_scales(grid: Grid, levels: Levels | None, missing: Any) -> None:
    """Refuse to use the numbers behind SPSS labels where the columns number them differently."""
    if not any(cells.labels for cells in grid.columns):
        return
    stated, absent = _level_scores(levels), missing_keys(missing)
    takes_numbers = levels is None or any(
        code_key(value) not in {*stated, *absent}
        for cells in grid.columns
        for value in cells.unlabelled(stated, False).values
    )
    if not takes_numbers:
        return
    first: dict[str, tuple[Any, Any]] = {}
    for name, cells in zip(grid.objects.labels, grid.columns, strict=True):
        times = Counter(map(code_key, cells.labels.values()))
        for code, label in cells.labels.items():
            key = code_key(label)
            if times[key] > 1 or {key, code_key(code)} & absent or _NO_ANSWER.search(key):
                continue
            other, its_code = first.setdefault(key, (name, code))
            if its_code != code and (levels is None or key in stated):
                raise DataError(
                    f"{label!r} is {its_code} for '{other}' but {code} for '{name}', so the "
                    "numbers are on different scales. Give the labels in order with levels=[...]. "
                    "If some points have no label, recode the columns to one scale first. "
                    "value_labels=False takes the numbers as they are."
                )


def warn_of_stray_columns(grid: Grid, values: np.ndarray, notes: ReadingNotes) -> None:
    """Point out a column, such as age, that lies mostly far off the scale of the typical one."""
    ends = pd.DataFrame([np.fmin.reduce(values), np.fmax.reduce(values)])
    low, high = ends.median(axis=1)
    if len(values) < _ENOUGH_ROWS or not high > low:
        return
    margin = (high - low) / 2
    far = (values < low - margin).sum(axis=0) + (values > high + margin).sum(axis=0)
    if (stray := far > (~np.isnan(values)).sum(axis=0) / 2).any():
        notes.warn(
            f"The columns {listing(grid.objects.labels[stray])} were read as objects, but lie far "
            f"off the others' scale of about {low:g} to {high:g}. List the objects with columns=."
        )
