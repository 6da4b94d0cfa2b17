"""Criteria by dimension."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from pickanystats.plots.sheet import Sheet, drawing
from pickanystats.plots.style import SHAPES

_INFORMATION = {"aic": "AIC", "bic_persons": "BIC, counting persons", "bic": "BIC", "caic": "CAIC"}
_LOSSES = {"log_loss": "Held-out log-loss", "rmse": "Held-out RMSE"}


def plot_criteria(table: pd.DataFrame, chosen: int, criterion: str, ax: Axes | None) -> Axes:
    """Draw the `criterion` that decided, with its kin, and ring the `chosen` dimension."""
    with drawing(ax, bool(table.attrs.get("simulated"))) as sheet:
        if criterion in _INFORMATION:
            _draw_information(sheet, table, criterion)
        else:
            _draw_loss(sheet, table, criterion)
        ring: dict[str, Any] = {"marker": "o", "ms": 14, "mfc": "none", "mec": sheet.style.ink}
        sheet.ax.plot(chosen, table.loc[chosen, criterion], gid="chosen", **ring)
        sheet.key("Chosen", **ring | {"ms": 10})
        sheet.ax.set(xlabel="Dimensions", xticks=table.index)
        sheet.ax.margins(0.08)
        sheet.ax.ticklabel_format(axis="y", style="plain", useOffset=False)
        failed = ", ".join(f"dim={dim}" for dim in table.index[~table["converged"].astype(bool)])
        if failed:
            sheet.note(f"Not converged: {failed}.")
    return sheet.ax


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
