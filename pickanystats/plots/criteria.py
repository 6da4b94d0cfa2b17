"""Criteria by dimension or by the number of segments, for one model or for several."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pickanystats.plots.sheet import Sheet, drawing
from pickanystats.plots.style import SHAPES

_INFORMATION = {"aic": "AIC", "bic_persons": "BIC, counting persons", "bic": "BIC", "caic": "CAIC"}
_LOSSES = {"log_loss": "Held-out log-loss", "rmse": "Held-out RMSE"}


def plot_criteria(table: pd.DataFrame, chosen: int, criterion: str, ax: Axes | None) -> Axes:
    """Draw the `criterion` that decided, with its kin, and ring the `chosen` dim or k."""
    name = table.index.name or "dim"
    with drawing(ax, bool(table.attrs.get("simulated"))) as sheet:
        if criterion in _INFORMATION:
            _draw_information(sheet, table, criterion)
        else:
            _draw_loss(sheet, table, criterion)
        _ring(sheet, chosen, table.loc[chosen, criterion])
        sheet.ax.set(xlabel="Segments" if name == "k" else "Dimensions", xticks=table.index)
        sheet.ax.margins(0.08)
        sheet.ax.ticklabel_format(axis="y", style="plain", useOffset=False)
        failed = ", ".join(f"{name}={x}" for x in table.index[~table["converged"].astype(bool)])
        if failed:
            sheet.note(f"Not converged: {failed}.")
    return sheet.ax


def plot_models(table: pd.DataFrame, criterion: str, ax: Axes | None) -> Axes:
    """Draw a line for each geometry and person term, and ring the model in the first row."""
    judged = table[table[criterion].notna()]
    with drawing(ax, bool(table.attrs.get("simulated"))) as sheet:
        _draw_series(sheet, judged)
        barred = judged[judged["degenerate"] | ~judged["converged"]]
        if len(barred):
            cross: dict[str, Any] = {"marker": "x", "ms": 11, "ls": "none", "mec": sheet.style.ink}
            sheet.ax.plot(barred["dim"], barred["behind"], gid="barred", **cross)
            sheet.key("Degenerate or not converged", **cross | {"ms": 8})
        _ring(sheet, judged["dim"].iloc[0], 0.0)
        sheet.ax.axhline(0, color=sheet.style.tint(0.3), lw=0.8, zorder=0)
        if criterion in _INFORMATION:
            _magnify_near_zero(sheet.ax, judged["behind"])
            sheet.note("Lower is better. The scale is stretched near zero.")
        else:
            sheet.note("Lower is better. Bars show one standard error of the gap to the lowest.")
        name = (_INFORMATION | _LOSSES)[criterion]
        sheet.ax.set(xlabel="Dimensions", xticks=judged["dim"].unique())
        sheet.ax.set_ylabel(f"{name}: gap to the chosen model")
        sheet.ax.margins(0.08)
    return sheet.ax


def _draw_series(sheet: Sheet, table: pd.DataFrame) -> None:
    """Give each geometry a colour, and dashes to a person term. Both geometries meet at dim=0."""
    for index, geometry in enumerate(("vector", "unfold")):
        for term, rows in table.sort_values("dim").groupby("person_term"):
            own = rows["geometry"] == geometry
            if not own.any():
                continue
            colour, rows = sheet.style.colour(index), rows[own | (rows["dim"] == 0)]
            name = f"{geometry} + {term}" if term else geometry
            look: dict[str, Any] = {"color": colour, "marker": SHAPES[index], "zorder": 3 - index}
            look |= {"ls": "--", "mfc": sheet.style.paper} if term else {"ls": "-"}
            marked = (rows["geometry"] == geometry).tolist()
            sheet.ax.plot(rows["dim"], rows["behind"], gid=name, markevery=marked, **look)
            sheet.key(name.replace(" | ", "\N{NO-BREAK SPACE}|\N{NO-BREAK SPACE}"), **look)
            if "se_diff" in rows:
                gap, error = rows["behind"], rows["se_diff"]
                sheet.ax.vlines(rows["dim"], gap - error, gap + error, [colour], lw=0.8)


def _magnify_near_zero(ax: Axes, gaps: pd.Series) -> None:
    """Keep the close rivals apart, though a model without a map may be thousands behind."""
    ax.set_yscale("asinh", linear_width=10)
    steps = [first * 10**power for power in range(1, 9) for first in (1, 3)]
    ticks = [t for t in (0, *steps, *(-s for s in steps)) if gaps.min() <= t <= max(gaps.max(), 10)]
    ax.set_yticks(sorted(ticks), [f"{t:,}".replace("-", "\N{MINUS SIGN}") for t in sorted(ticks)])
    ax.set_yticks([], minor=True)


def _ring(sheet: Sheet, dim: int, height: float) -> None:
    ring: dict[str, Any] = {"marker": "o", "ms": 14, "mfc": "none", "mec": sheet.style.ink}
    sheet.ax.plot(dim, height, gid="chosen", **ring)
    sheet.key("Chosen", **ring | {"ms": 10})


def _draw_information(sheet: Sheet, table: pd.DataFrame, criterion: str) -> None:
    for index, name in enumerate(sorted(_INFORMATION, key=lambda name: name != criterion)):
        look = sheet.style.line(index)
        look.update(marker=SHAPES[index], linewidth=1 if index else 2)
        sheet.key(_INFORMATION[name], sheet.ax.plot(table.index, table[name], gid=name, **look)[0])
    sheet.ax.set_ylabel("Criterion (lower is better)")


def _draw_loss(sheet: Sheet, table: pd.DataFrame, criterion: str) -> None:
    loss, error, colour = table[criterion], table["se_diff"], sheet.style.colour(0)
    sheet.ax.plot(table.index, loss, marker="o", color=colour, gid=criterion)
    sheet.ax.vlines(table.index, loss - error, loss + error, [colour], gid="errors")
    sheet.key("Lowest", sheet.ax.axhline(loss.min(), color=sheet.style.tint(0.5), ls="--", lw=0.8))
    sheet.ax.set_ylabel(_LOSSES[criterion])
    sheet.note("Bars show one standard error of the difference from the lowest.")
