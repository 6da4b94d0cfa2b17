"""The kinds of picture that a fit can draw."""

from collections.abc import Callable
from inspect import getfullargspec
from typing import Any

from matplotlib.axes import Axes

from pickanystats.errors import listing, suggestion
from pickanystats.fitted.fit import Fit
from pickanystats.plots.agreement import draw_agreement
from pickanystats.plots.choosing import check_switch
from pickanystats.plots.curves import draw_curves
from pickanystats.plots.demand import draw_demand
from pickanystats.plots.map import draw_map
from pickanystats.plots.preference import draw_preference_map
from pickanystats.plots.segments import draw_segment_shares
from pickanystats.plots.shares import draw_shares
from pickanystats.plots.sheet import drawing
from pickanystats.plots.surface import draw_surface
from pickanystats.plots.three_way_map import draw_three_way_map
from pickanystats.plots.three_way_table import draw_table
from pickanystats.plots.threshold import draw_threshold

_Kinds = dict[str, Callable[..., None]]

#: Each takes a Sheet and the fit. Its keyword-only arguments are the kind's options.
KINDS: _Kinds = {
    "map": draw_map,
    "preference": draw_preference_map,
    "threshold": draw_threshold,
    "surface": draw_surface,
    "curves": draw_curves,
    "shares": draw_shares,
    "segments": draw_segment_shares,
    "demand": draw_demand,
    "fit": draw_agreement,
}
THREE_WAY_KINDS: _Kinds = {"map": draw_three_way_map, "table": draw_table}


def plot(fit: Fit, kind: str | None, ax: Axes | None, legend: bool = True, **options: Any) -> Axes:
    """Draw one kind of picture on `ax`, or on a new figure."""
    kinds, without_map = (THREE_WAY_KINDS, "table") if fit.spec.third_way else (KINDS, "shares")
    if kind is None:
        without_map = "segments" if fit.spec.has_classes else without_map
        kind = "map" if fit.spec.map_dim else without_map
    if isinstance(kind, Axes):
        raise TypeError("The first argument is the kind of picture. Give the Axes as ax=.")
    if not isinstance(kind, str) or kind not in kinds:
        whose = " for three-way picks" * bool(fit.spec.third_way)
        raise ValueError(f"There is no plot of kind={kind!r}{whose}. {suggestion(kind, kinds)}")
    check_switch("legend", legend)
    for name in options:
        _check_option(kind, name, kinds)
    simulated = bool(fit.problem.data.attrs.get("simulated"))
    with drawing(ax, simulated, legend) as sheet:
        if not fit.solution.converged:
            sheet.note("The fit did not converge.")
        kinds[kind](sheet, fit, **options)
    return sheet.ax


def options_of(kind: str, kinds: _Kinds = KINDS) -> list[str]:
    """Return the names of the options that a kind takes."""
    return [*getfullargspec(kinds[kind]).kwonlyargs, "legend"]


def _check_option(kind: str, name: str, kinds: _Kinds) -> None:
    if name not in (known := options_of(kind, kinds)):
        others = [other for other in kinds if name in options_of(other, kinds)]
        elsewhere = f" (it belongs to {listing(others)})" if others else ""
        raise ValueError(
            f"kind={kind!r} has no option {name}={elsewhere}. {suggestion(name, known)}"
        )
