"""The objects' shares, with their intervals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_choice, check_count
from pickanystats.plots.newcomers import note_assumptions
from pickanystats.plots.random_intercepts import draw_intercepts, wants_intercepts
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL, wrapped
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.scenario_shares import scenario_shares
from pickanystats.predict.shares import default_kind, shares

SHARE_NAMES = {"pick": "Pick share", "first": "First-choice share", "luce": "Luce share"}

#: The columns of a table of shares that are drawn beside the estimate, with name and marker.
_COMPARISONS = {"before": ("Before the launch", "|"), "observed": ("Observed", "x")}


def share_kind(fit: Fit, share: str | None) -> str:
    """Read ``share=``, which is `Results.shares`' ``kind=`` under a name that `plot` has free."""
    check_choice("share", share, (None, *SHARE_NAMES))
    try:
        return default_kind(fit, share)
    except ValueError as error:
        raise ValueError(str(error).replace("kind=", "share=")) from None


def percent_format() -> FuncFormatter:
    """Return a format for ticks that shows shares as percentages."""
    return FuncFormatter(_as_percent)


def _as_percent(share: float, _position: int) -> str:
    return f"{100 * share:g}" + (r"\%" if rcParams["text.usetex"] else "%")


def draw_shares(
    sheet: Sheet,
    fit: Fit,
    *,
    share: str | None = None,
    objects: Any = None,
    data: Any = None,
    alpha: float = 0.05,
    top: int = 40,
    level: bool | None = None,
) -> None:
    """Draw a row for each object, the largest share first. docs/plots.md has the options."""
    ax, style = sheet.ax, sheet.style
    kind = share_kind(fit, share)
    check_count("top", top, 1)
    if fit.spec.plain_terms or data is not None:
        table = scenario_shares(fit, kind, objects, None, alpha, data)
    else:
        table = shares(fit, kind, objects, None, alpha)
    table["new"] = np.arange(len(table)) >= len(fit.objects)
    table = table.sort_values("share", ascending=False, kind="stable")
    if top < len(fit.objects):
        table = table[table["new"] | ((~table["new"]).cumsum() <= top)]
        sheet.note(f"The largest {top} of {len(fit.objects):,} objects are drawn.")
    table = table.assign(row=np.arange(len(table)))

    present, new = table[~table["new"]], table[table["new"]]
    known = table["lower"].notna()
    compared = [column for column in _COMPARISONS if column in table]
    name = "Present objects" if len(new) else "Fitted" if compared else None
    if data is not None and not len(new):
        name = "After the change"
    _draw_rows(sheet, present, name, color=style.colour(0), marker="o", ms=5)
    if len(new):
        _draw_rows(sheet, new, "New objects", color=style.colour(1), marker="*", ms=11)
        note_assumptions(sheet, NewObjects(fit, objects), "interval", test=True)
    for column in compared:
        title, marker = _COMPARISONS[column]
        title = title if data is None else "Before the change"
        look: dict[str, Any] = {"marker": marker, "color": style.ink, "ms": 6, "ls": "none"}
        (marks,) = ax.plot(present[column], present["row"], gid=column, clip_on=False, **look)
        sheet.key(title, marks)
    if not known.all():
        sheet.note("Intervals are missing where the standard errors cannot be estimated.")
    name_rows(sheet, table)
    _write_shares(sheet, table)
    if wants_intercepts(fit, level, by_default=not fit.spec.dim):
        draw_intercepts(sheet, fit)
    interval = f", with {100 * (1 - alpha):g}% confidence interval" if known.any() else ""
    ax.set_xlabel(SHARE_NAMES[kind] + interval, **LITERAL)
    ax.set_xlim(0, 1.2 * table[["share", "upper", *compared]].max(axis=None))
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*ax.get_xlim())
    ax.set_xticks([tick for tick in ticks if tick <= min(ax.get_xlim()[1], 1.001)])
    ax.xaxis.set_major_formatter(percent_format())


def _draw_rows(sheet: Sheet, table: pd.DataFrame, name: str | None, **look: Any) -> None:
    ax = sheet.ax
    ax.hlines(table["row"], table["lower"], table["upper"], [look["color"]], gid="intervals")
    ax.plot(table["share"], table["row"], linestyle="none", gid="shares", **look)
    if name:
        sheet.key(name, linestyle="-", **look)


def _write_shares(sheet: Sheet, table: pd.DataFrame) -> None:
    """Write the shares in a column at the right, no larger than the rows' names."""
    size = min(sheet.style.small, float(sheet.ax.get_yticklabels()[0].get_fontsize()))
    digits = int(table["share"].median() < 0.1)
    for share, row, is_new in zip(table["share"], table["row"], table["new"], strict=True):
        sheet.ax.annotate(
            f"{share:.{digits}%}",
            (1, row),
            xycoords=sheet.ax.get_yaxis_transform(),
            xytext=(-4, 0),
            ha="right",
            color=sheet.style.legible(sheet.style.colour(int(is_new))),
            bbox={"facecolor": sheet.style.paper, "linewidth": 0, "pad": 0.5},
            textcoords="offset points",
            va="center",
            fontsize=size,
            gid="value",
            **LITERAL,
        )


def name_rows(sheet: Sheet, table: pd.DataFrame) -> None:
    """Write each object's name beside its `row`, in bold if it is `new`."""
    ax, style = sheet.ax, sheet.style
    names = [wrapped(label, 40) for label in table.index]
    lines = len(names) * (1 + max(name.count("\n") for name in names))
    sheet.enlarge(30 + 0.5 * min(max(map(len, names)), 40), 1.3 * lines + 7)
    room = 0.8 * ax.bbox.height * 72 / ax.figure.dpi / lines
    ax.set_yticks(table["row"], names, fontsize=min(style.font_size, room), **LITERAL)
    for label, is_new in zip(ax.get_yticklabels(), table["new"], strict=True):
        if is_new:
            label.set_fontweight("bold")
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.hlines(
        table["row"],
        0,
        1,
        [style.tint(0.12)],
        lw=0.5,
        zorder=0.5,
        transform=ax.get_yaxis_transform(),
    )
