"""A table in colour of where each object is picked more, or less, than expected."""

import numpy as np
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.formula.options import check_level
from pickanystats.plots.choosing import check_switch
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import LITERAL, wrapped
from pickanystats.predict.interaction import interaction

#: Past so many cells, figures in them would be too small to read.
_MOST_FIGURES = 1200


def draw_table(sheet: Sheet, fit: Fit, *, sort: bool = True, alpha: float = 0.05) -> None:
    """Draw the table. docs/three-way.md explains the options."""
    check_switch("sort", sort)
    check_level(alpha)
    table, (ax, style) = interaction(fit), (sheet.ax, sheet.style)
    (_, objects), (third, others) = fit.problem.response.ways.items()
    columns, rows = np.arange(len(objects)), np.arange(len(others))
    if sort:
        columns, rows = _seriated(table.difference)
    order = np.ix_(columns, rows)
    shares, points = 100 * table.observed[order].T, 100 * table.difference[order].T
    clear = table.is_clear(alpha)[order].T
    sheet.enlarge(min(24 + 3.4 * len(columns), 150), min(16 + 1.5 * len(rows), 150))
    less, more = (style.tint(0.75, style.colour(index)) for index in (1, 0))
    colours = LinearSegmentedColormap.from_list("difference", [less, style.paper, more])
    # Mere noise in a table without interaction must not fill the whole range of colours.
    norm = CenteredNorm(0, max(np.nanmax(np.abs(points)), 500 * np.nanmedian(table.error), 1))
    cells = ax.pcolormesh(
        points, cmap=colours.with_extremes(bad=style.tint(0.15)), norm=norm, ec=style.paper, lw=0.5
    )
    font = {"fontsize": style.small, **LITERAL}
    names = [wrapped(label, 24) for label in objects[columns]]
    ax.set_xticks(np.arange(len(columns)) + 0.5, names, rotation=40, ha="left", **font)
    ax.set_yticks(np.arange(len(rows)) + 0.5, [wrapped(x, 40) for x in others[rows]], **font)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    for label in ax.get_xticklabels():
        label.set(ha="left", rotation_mode="anchor")
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    sheet.colour_bar(cells, "Observed less expected, in percentage points")
    sheet.note(
        "The colour says how much more or less often a pick was made than the object's and the "
        f"{third}'s overall popularity predict."
    )
    if points.size <= _MOST_FIGURES:
        _write_figures(sheet, shares, clear)
        sheet.note(
            "A figure is the percentage of persons who made it. It is bold where the difference "
            f"is significant at {100 * alpha:g}%, which chance alone gives in that share of cells."
        )
    if np.isnan(shares).any():
        sheet.note("Grey cells have no answers.")


def _seriated(differences: Floats) -> tuple[Ints, Ints]:
    """Order both ways by the first singular vectors, which gathers like colours in the corners."""
    left, _, right = np.linalg.svd(np.nan_to_num(differences), full_matrices=False)
    sign = 1 if (left[:, 0] ** 3).sum() < 0 else -1
    return np.argsort(sign * left[:, 0], kind="stable"), np.argsort(sign * right[0], kind="stable")


def _write_figures(sheet: Sheet, shares: Floats, clear: Bools) -> None:
    style = sheet.style
    for row, column in np.argwhere(~np.isnan(shares)):
        sheet.ax.text(
            column + 0.5,
            row + 0.5,
            f"{shares[row, column]:.0f}",
            ha="center",
            va="center_baseline",
            fontsize=style.small,
            fontweight="bold" if clear[row, column] else "normal",
            color=style.ink if clear[row, column] else style.tint(0.6),
            in_layout=False,
        )
