"""The picture of reach by size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pickanystats.errors import counted
from pickanystats.plots.sheet import Sheet, drawing
from pickanystats.plots.style import LITERAL, wrapped


def plot_reach(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Draw a bar for each size, named by how its set differs from the one above."""
    sets = list(table["objects"])
    names = [_change(*pair) for pair in zip([(), *sets], sets, strict=False)]
    lines = np.array([max(name.count("\n") + 1, 1.5) for name in names]) + 1
    rows = lines.cumsum() - lines / 2
    with drawing(ax, bool(table.attrs.get("simulated"))) as sheet:
        sheet.enlarge(76, 1.2 * lines.sum() + 8)
        _draw_bars(sheet, table, rows)
        sheet.ax.set_yticks(rows, names, fontsize=sheet.style.small, **LITERAL)
        sheet.ax.tick_params(axis="y", length=0)
        sheet.ax.set(xlim=(0, 1), ylim=(lines.sum(), 0), xlabel="Persons reached")
        sheet.ax.xaxis.set_major_formatter(PercentFormatter(1))
        sheet.ax.spines[["top", "right"]].set_visible(False)
        if len(table) > 1:
            sheet.note("Each set is the one above, with (+) and without (−) the objects named.")
        if stopped := [size for size in table.attrs.get("stopped", []) if size in table.index]:
            sheet.note(
                f"The search ran out of time: from size {stopped[0]}, better sets may exist."
            )
    return sheet.ax


def _draw_bars(sheet: Sheet, table: pd.DataFrame, rows: np.ndarray) -> None:
    style = sheet.style
    colour = style.tint(0.4, style.colour(0))
    bars = sheet.ax.barh(rows, table["reach"], height=1.8, color=colour, gid="reach")
    sheet.key("In this sample", bars[0])
    ends = table["reach"]
    if "reach_cv" in table:
        look: dict[str, Any] = {"marker": "D", "color": style.colour(1), "linestyle": "none"}
        [marks] = sheet.ax.plot(table["reach_cv"], rows, gid="reach_cv", clip_on=False, **look)
        sheet.key("Cross-validated", marks)
        ends = np.fmax(ends, table["reach_cv"])
    for size, reach, end, row in zip(table.index, table["reach"], ends, rows, strict=True):
        sheet.ax.annotate(
            f"{counted(size, 'object')}: {reach:.1%}",
            (0, row) if min(reach, table.get("reach_cv", ends)[size]) > 0.35 else (end, row),
            xytext=(7, 0),
            textcoords="offset points",
            va="center",
            fontsize=style.small,
            color=style.ink,
        )


def _change(before: tuple[Any, ...], after: tuple[Any, ...]) -> str:
    added = [f"{'+ ' * bool(before)}{name}" for name in after if name not in before]
    dropped = [f"− {name}" for name in before if name not in after]
    return "\n".join(wrapped(line, 40) for line in [*added, *dropped])
