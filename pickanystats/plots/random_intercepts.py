"""The persons' random intercepts, in a small panel beside a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots.choosing import check_switch
from pickanystats.plots.plane import axis_name
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL
from pickanystats.predict.prediction import random_intercepts

#: An intercept that correlates more strongly than this with a dimension is said to go with it.
_GOES_WITH_DIMENSION = 0.5
_BINS, _MOST_DISTINCT = 12, 30


def wants_intercepts(fit: Fit, level: Any, by_default: bool = True) -> bool:
    """Read ``level=``."""
    if level is None:
        return fit.spec.random_intercept and by_default
    check_switch("level", level)
    if level and not fit.spec.random_intercept:
        raise ValueError("level=True needs a fit with (1 | person). Add the term, or drop level=.")
    return bool(level)


def draw_intercepts(sheet: Sheet, fit: Fit, columns: Sequence[int] = ()) -> None:
    """Draw a histogram, and say in the units of the answers how much the intercepts differ."""
    intercepts, style = random_intercepts(fit), sheet.style
    assert intercepts is not None
    weights = fit.problem.weights * (fit.problem.design.weights[fit.problem.row] > 0)
    panel = sheet.side_panel()
    bins = _bins(intercepts)
    panel.hist(
        intercepts, bins, weights=weights, color=style.tint(0.4), ec=style.paper, gid="level"
    )
    panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    panel.tick_params(labelsize=style.tiny)
    panel.set_yticks([])
    panel.spines[["left", "top", "right"]].set_visible(False)

    answers = (_mean_answer(fit, _fifth(side * intercepts, weights)) for side in (1, -1))
    low, high = (f"{each:.0%}" if fit.family.measure.limits else f"{each:.1f}" for each in answers)
    mean = fit.family.words.mean.capitalize()
    lines = [
        "Persons' random intercepts",
        f"{mean}: {low} in the",
        f"lowest fifth, {high} in the highest",
    ]
    for column in columns:
        covariance = np.cov(intercepts, fit.places[0][fit.problem.row, column], aweights=weights)
        if covariance[0, 1] ** 2 > _GOES_WITH_DIMENSION**2 * covariance[0, 0] * covariance[1, 1]:
            trend = "rise" if covariance[0, 1] > 0 else "fall"
            lines.append(f"They {trend} along {axis_name(column).lower()}")
    panel.set_title("\n".join(lines), fontsize=style.tiny, loc="left", **LITERAL)


def _bins(intercepts: Floats) -> Any:
    """Give a bin to each of a few distinct values, as picks make: even bins would show gaps."""
    distinct = np.unique(intercepts.round(3))
    if not 1 < len(distinct) <= _MOST_DISTINCT:
        return _BINS
    middles = (distinct[1:] + distinct[:-1]) / 2
    return [2 * distinct[0] - middles[0], *middles, 2 * distinct[-1] - middles[-1]]


def _fifth(intercepts: Floats, weights: Floats) -> Floats:
    """Return the weights of the fifth of persons with the lowest intercepts, and of ties."""
    order = np.argsort(intercepts)
    edge = intercepts[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 5)]
    return weights * (intercepts <= edge + 1e-9)


def _mean_answer(fit: Fit, weights: Floats) -> float:
    family, response = fit.family, fit.problem.response
    person, _, answers = family.by_object(response, family.observed(response))
    return float(np.average(answers, weights=weights[person]))
