"""Demand curves: each object's share as its price, or another covariate of the answers, varies."""

from typing import Any

import numpy as np

from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_level
from pickanystats.plots.choosing import positions
from pickanystats.plots.curves import MOST_CURVES, SOME_CURVES
from pickanystats.plots.shares import SHARE_NAMES, percent_format, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL
from pickanystats.predict.demand import Demand


def draw_demand(
    sheet: Sheet,
    fit: Fit,
    *,
    covariate: str | None = None,
    object: Any = None,
    share: str | None = None,
    alpha: float = 0.05,
) -> None:
    """Draw a curve with a band for each object. docs/plots.md has the options."""
    check_level(alpha)
    ax, kind = sheet.ax, share_kind(fit, share)
    demand = Demand(fit, covariate, kind, "kind='demand'")
    name, today = demand.covariate, demand.observed()
    if object is not None:
        chosen = positions("object", object, fit.objects)
    else:
        count = len(today) if len(today) <= MOST_CURVES else SOME_CURVES
        chosen = np.sort(today["share"].nlargest(count).index)
        if count < len(today):
            sheet.note(f"The largest {count} of {len(today):,} objects are drawn.")
    curves = demand.curves(chosen.tolist(), alpha)
    for index, (position, curve) in enumerate(curves.items()):
        look, points = sheet.style.line(index), curve[["value", "share"]].to_numpy()
        ax.plot(*points.T, gid="curve", **look)
        band = {"color": look["color"], "alpha": 0.15, "linewidth": 0, "gid": "band"}
        ax.fill_between(curve["value"], curve["lower"], curve["upper"], **band)
        mean = today["mean"][position]
        spot = (mean, float(np.interp(mean, *points.T)))
        ax.plot(*spot, marker="o", ms=4, color=look["color"], gid="mean")
        colour = sheet.style.legible(look["color"])
        sheet.labels.add(fit.objects[position], spot, 3, color=colour, gid="object")
        sheet.labels.avoid_lines(points[:-1], points[1:])
    sheet.note(
        f"Each curve gives one object the same {name} everywhere, and leaves all else as it was. "
        f"A dot marks its mean {name}."
    )
    if fit.covariance is not None:
        sheet.note(f"Bands are {100 * (1 - alpha):g}% confidence intervals.")
    ax.set_xlabel(f"The object's own {name}", **LITERAL)
    ax.set_ylabel(SHARE_NAMES[kind])
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(percent_format())
