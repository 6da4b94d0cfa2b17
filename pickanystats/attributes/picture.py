"""The picture of the attributes' lifts in liking."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pickanystats.plots.plane import faint_line
from pickanystats.plots.sheet import drawing
from pickanystats.plots.style import LITERAL, wrapped


def plot_drivers(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Draw a row for each attribute, with the most favourable at the top."""
    about, sign = table.attrs, 1 if table.attrs["best"] == "high" else -1
    table = table.sort_values("lift", ascending=sign < 0)
    rows = np.arange(len(table))
    direction = sign * (1 * (table["lower"] > 0) - (table["upper"] < 0)).to_numpy()
    with drawing(ax, about["simulated"]) as sheet:
        ax, style = sheet.ax, sheet.style
        sheet.enlarge(64, 10 + 1.35 * len(table))
        for value, name, marker, colour in (
            (1, "Liked more", "^", style.colour(0)),
            (0, "No clear difference", "o", style.tint(0.5)),
            (-1, "Liked less", "v", style.colour(1)),
        ):
            if (chosen := direction == value).any():
                part = table[chosen]
                ax.hlines(rows[chosen], part["lower"], part["upper"], colors=[colour], lw=1.2)
                ax.scatter(
                    part["lift"], rows[chosen], s=28, marker=marker, color=colour, gid="lift"
                )
                sheet.key(name, marker=marker, color=colour)
        names = [f"{wrapped(label, 40)} ({share:.0%})" for label, share in table["share"].items()]
        ax.set_yticks(rows, names, fontsize=style.small, **LITERAL)
        ax.set_xlabel(f"Difference in mean {about['liking']}", **LITERAL)
        ax.set_ylim(len(table), -1)
        ax.axvline(0, **faint_line(sheet))
        ax.spines[["top", "right"]].set_visible(False)
        sheet.note(
            f"Each point is the mean {about['liking']} where the attribute was picked, less that "
            f"where it was not, with a {100 * (1 - about['alpha']):g}% confidence interval. The "
            "percentage says how often it was picked."
        )
    return ax
