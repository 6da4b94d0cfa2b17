"""Where the chance of a pick is one half: circles under unfolding, lines in a vector model.

DeSarbo & Hoffman (1986) draw the circle about a person, and DeSarbo & Cho (1989) the line
across a person's vector. Where thresholds belong to the objects, so do the circles and lines.
"""

from dataclasses import dataclass

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.errors import listing
from pickanystats.fitted.fit import Fit
from pickanystats.plots.arrows import draw_arrows
from pickanystats.plots.sheet import Sheet


@dataclass(frozen=True)
class Holder:
    """A person, segment or object, with what decides its boundary."""

    name: str
    point: Floats
    threshold: float
    saliences: Floats | float = 1.0
    intercept: float = 0.0


def draw_circles(
    sheet: Sheet, fit: Fit, holders: list[Holder], columns: list[int], first: int
) -> None:
    """Draw Σ w d² = c^(2/power): a circle, or with saliences an ellipse or a hyperbola."""
    angles = np.linspace(0, 2 * np.pi, 721)
    rays, absent, outlines = np.column_stack([np.cos(angles), np.sin(angles)]), [], []
    for index, holder in enumerate(holders, first):
        saliences = np.broadcast_to(holder.saliences, fit.spec.dim)[columns]
        level = np.sign(holder.threshold) * abs(holder.threshold) ** (2 / fit.spec.power)
        steepness = rays**2 @ saliences
        reached = level * steepness > 0
        if not reached.any():
            absent.append(holder.name)
            continue
        radii = np.sqrt(level / np.where(reached, steepness, np.nan))
        outline, look = holder.point[columns] + radii[:, None] * rays, sheet.style.line(index)
        sheet.key(holder.name, sheet.ax.plot(*outline.T, lw=1.3, gid="threshold", **look)[0])
        sheet.ax.plot(*holder.point[columns], "o", ms=9, mfc="none", mec=look["color"], mew=1.3)
        if (saliences > 0).all():
            sheet.labels.avoid_lines(outline[:-20:20], outline[20::20], 0.2)
            outlines.append(outline)
        else:
            sheet.note(f"{holder.name} has a negative salience, along which farther is better.")
    if outlines:
        sheet.include_nearby(np.vstack(outlines), 0.6)
        sheet.note("Inside a boundary, the chance of a pick is above one half.")
    if absent:
        sheet.note(f"The chance never crosses one half for {listing(absent)}.")


def draw_lines(
    sheet: Sheet, holders: list[Holder], columns: list[int], first: int, others: Floats
) -> None:
    """Draw a·b + c = 0, with an arrow toward the side that is picked."""
    size, middle = np.ptp(sheet.bounds, axis=0).max(), sheet.bounds.mean(axis=0)
    feet = []
    for index, holder in enumerate(holders, first):
        vector = holder.point[columns]
        length = np.linalg.norm(vector)
        if length < 1e-6:
            sheet.note(f"{holder.name} has no direction here, and so no line.")
            continue
        constant = holder.threshold + holder.point @ others - vector @ others[columns]
        normal, look = vector / length, sheet.style.line(index)
        foot = middle - (vector @ middle + constant) / length * normal
        ends = foot + 20 * size * np.outer([-1, 1], [-normal[1], normal[0]])
        sheet.key(holder.name, sheet.ax.plot(*ends.T, lw=1.3, gid="threshold", **look)[0])
        tip = (foot + 0.06 * size * normal)[None]
        draw_arrows(sheet, foot, tip, [look["color"]], 1.2, 4, zorder=3.8, gid="side")
        sheet.labels.avoid_lines(foot, tip)
        sheet.labels.avoid_lines(ends[:1], ends[1:], 0.2)
        feet.append((holder.name, foot))
    if feet:
        sheet.include_nearby(np.array([foot for _, foot in feet]), 0.6)
        sheet.note("On the side of its arrow, the chance of a pick is above one half.")
    low, high = sheet.bounds
    beyond = [name for name, foot in feet if ((foot < low) | (foot > high)).any()]
    if beyond:
        sheet.note(f"The lines of {listing(beyond)} pass far from the map.")
