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
from pickanystats.plots.map import draw_map
from pickanystats.plots.preference import draw_preference_map
from pickanystats.plots.shares import draw_shares
from pickanystats.plots.sheet import drawing
from pickanystats.plots.surface import draw_surface
from pickanystats.plots.threshold import draw_threshold

#: Each takes a Sheet and the fit. Its keyword-only arguments are the kind's options.
KINDS: dict[str, Callable[..., None]] = {
    "map": draw_map,
    "preference": draw_preference_map,
    "threshold": draw_threshold,
    "surface": draw_surface,
    "curves": draw_curves,
    "shares": draw_shares,
    "fit": draw_agreement,
}


def plot(fit: Fit, kind: str | None, ax: Axes | None, legend: bool = True, **options: Any) -> Axes:
    """Draw one kind of picture on `ax`, or on a new figure."""
    if kind is None:
        kind = "map" if fit.spec.dim else "shares"
    if isinstance(kind, Axes):
        raise TypeError("The first argument is the kind of picture. Give the Axes as ax=.")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"There is no plot of kind={kind!r}. {suggestion(kind, KINDS)}")
    check_switch("legend", legend)
    for name in options:
        _check_option(kind, name)
    simulated = bool(fit.problem.data.attrs.get("simulated"))
    with drawing(ax, simulated, legend) as sheet:
        if not fit.solution.converged:
            sheet.note("The fit did not converge.")
        KINDS[kind](sheet, fit, **options)
    return sheet.ax


def options_of(kind: str) -> list[str]:
    """Return the names of the options that a kind takes."""
    return [*getfullargspec(KINDS[kind]).kwonlyargs, "legend"]


def _check_option(kind: str, name: str) -> None:
    if name not in options_of(kind):
        others = [other for other in KINDS if name in options_of(other)]
        elsewhere = f" (it belongs to {listing(others)})" if others else ""
        raise ValueError(
            f"kind={kind!r} has no option {name}={elsewhere}. {suggestion(name, options_of(kind))}"
        )
