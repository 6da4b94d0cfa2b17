"""The persons on a map: points, arrows or a density, and the ideals of their segments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Patch

from pickanystats.arrays import Bools, Floats
from pickanystats.errors import suggestion
from pickanystats.fitted.fit import Fit
from pickanystats.fitted.segments import sizes
from pickanystats.plots.arrows import draw_arrows
from pickanystats.plots.choosing import is_switch
from pickanystats.plots.density import Density
from pickanystats.plots.grouping import Grouping, grouping
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import SHAPES, Colour

#: The most persons who are drawn as arrows, and as points, by default.
MOST_ARROWS, MOST_POINTS = 50, 500

#: The shares of persons within the contours of a density.
CONTOURS = (0.95, 0.8, 0.5)


@dataclass(frozen=True)
class Group:
    """Persons who are drawn alike. `index` chooses their shape and dashes."""

    name: str
    members: Bools
    colour: Colour
    index: int


@dataclass(frozen=True)
class Crowd:
    """The persons on the chosen `columns`, and the `manner` in which to draw them."""

    fit: Fit
    columns: list[int]
    manner: str | None
    grouping: Grouping
    #: Whether the persons are only a background, in grey.
    muted: bool = False
    #: The persons who are not drawn.
    left_out: Bools | bool = False
    #: A position is drawn at `factor` × position + `shift`.
    factor: float = 1.0
    shift: Floats | float = 0.0
    #: Each person's vector, if the picture is not of the fit's own map.
    vectors: Floats | None = None

    @classmethod
    def read(
        cls, fit: Fit, columns: list[int], persons: Any, color: Any, vectors: Floats | None = None
    ) -> "Crowd":
        """Read ``persons=`` and ``color=``."""
        if is_switch(persons) and not persons:
            if color is not None:
                raise ValueError("color= colours the persons, so it cannot go with persons=False.")
            return cls(fit, columns, None, grouping(fit, False), vectors=vectors)
        crowd = cls(fit, columns, None, grouping(fit, color), vectors=vectors)
        if persons is None or is_switch(persons):
            return replace(crowd, manner=crowd._suitable_manner())
        manners = ("points", "arrows", "density")
        if not isinstance(persons, str) or persons not in manners:
            raise ValueError(f"persons= cannot be {persons!r}. {suggestion(persons, manners)}")
        if persons == "arrows" and (not crowd.are_vectors or len(columns) == 1):
            raise ValueError(
                "persons='arrows' is for vector() in two dimensions. Use 'points' or 'density'."
            )
        if persons == "density" and crowd.grouping.values is not None:
            raise ValueError(
                "persons='density' cannot show a numeric color=. Use persons='points', or cut "
                "the variable into a few groups."
            )
        return replace(crowd, manner=persons)

    @property
    def are_vectors(self) -> bool:
        """Whether a person is a direction, and not an ideal point."""
        return self.vectors is not None or not self.fit.spec.unfolds

    @property
    def coords(self) -> Floats:
        """Each person's position, or the tip of their vector."""
        if self.vectors is not None:
            return self.factor * self.vectors + self.shift
        coords = self.fit.places[0][:, self.columns]
        if self.fit.spec.stretch:
            coords = coords * self.fit.shown["gain"][:, None]
        return self.factor * coords[self.fit.problem.row] + self.shift

    @property
    def centres(self) -> Floats:
        """Each segment's ideal or mean vector."""
        return self.factor * self.fit.shown["centres"][:, self.columns] + self.shift

    @property
    def drawn(self) -> Bools:
        """Which persons are drawn."""
        return (self.fit.problem.weights > 0) & np.logical_not(self.left_out)

    @property
    def middle(self) -> Floats:
        """The position of the mean person."""
        return np.average(self.coords, axis=0, weights=self.fit.problem.weights)

    @cached_property
    def corners(self) -> Floats:
        """The lowest and the highest corner of what is drawn of the persons."""
        if self.manner == "density":
            return self.density(self.drawn).corners(CONTOURS[0])
        return np.quantile(self.coords[self.drawn], [0, 1], axis=0)

    def scaled(self, factor: float, about: Floats) -> "Crowd":
        """Return the same persons, drawn `factor` times as far from some position."""
        shift = about + factor * (self.shift - about)
        return replace(self, factor=factor * self.factor, shift=shift)

    def as_background(self) -> "Crowd":
        """Return the same persons in grey, and without arrows, to draw other things over."""
        return replace(
            self, muted=True, manner="points" if self.manner == "arrows" else self.manner
        )

    def groups(self, sheet: Sheet) -> list[Group]:
        """Give each group that has members a colour."""
        names, style = self.grouping.names, sheet.style
        counted, colours = self.drawn, [style.tint(0.6)]
        if not self.muted and self.grouping.values is None:
            first = sheet.take_colours(len(names))
            colours = [style.colour(first + index) for index in range(len(names))]
        groups = [
            Group(name, counted & (self.grouping.group == index), colour, index)
            for index, (name, colour) in enumerate(zip(names, colours, strict=True))
        ]
        missing = counted & (self.grouping.group < 0)
        groups.append(Group("Value missing", missing, style.tint(0.45), len(names)))
        return [group for group in groups if group.members.any()]

    def density(self, members: Bools) -> Density:
        """Return the distribution of some persons."""
        problem, columns = self.fit.problem, self.columns
        covariances = np.zeros((members.sum(), len(columns), len(columns)))
        if self.vectors is None:
            covariances = self.fit.places[1][:, columns][:, :, columns][problem.row[members]]
        coords, weights = self.coords, problem.weights[members]
        least_spread = 0.25 * coords.std(axis=0).max() + 1e-3
        return Density.of(coords[members], self.factor**2 * covariances, weights, least_spread)

    def _suitable_manner(self) -> str:
        # Count by weight, as rows that stand for hundreds would be drawn as large as objects.
        count = round(self.fit.problem.weights.sum())
        if self.grouping.values is not None:
            return "points"
        if len(self.columns) == 1:
            return "points" if count <= MOST_ARROWS else "density"
        if self.are_vectors and count <= MOST_ARROWS:
            return "arrows"
        return "points" if count <= MOST_POINTS else "density"


def draw_persons(sheet: Sheet, crowd: Crowd) -> None:
    """Draw the persons of a map in two dimensions."""
    if crowd.manner is None:
        return
    groups = crowd.groups(sheet)
    if crowd.manner == "points":
        draw_points(sheet, crowd, groups, crowd.coords)
    elif crowd.manner == "arrows":
        _draw_vectors(sheet, crowd, groups)
    elif len(groups) == 1:
        _draw_density(sheet, crowd.density(groups[0].members), groups[0])
    else:
        _draw_outlines(sheet, crowd, groups)


def draw_points(sheet: Sheet, crowd: Crowd, groups: list[Group], coords: Floats) -> None:
    """Draw one marker for all of a group who share a position, with an area that counts them."""
    weights, values = crowd.fit.problem.weights, crowd.grouping.values
    scale = _colour_scale(sheet, crowd.grouping)
    merged = [np.unique(coords[g.members].round(9), axis=0, return_inverse=True) for g in groups]
    counts = [
        np.bincount(spot.ravel(), weights[group.members])
        for group, (_, spot) in zip(groups, merged, strict=True)
    ]
    every = np.concatenate(counts)
    # Many persons are a texture behind the objects, but each of a few must be seen.
    faintest = 0.38 if len(groups) == 1 and not scale else 0.6
    opacity = float(np.interp(len(every), [10, 50], [0.85, faintest]))
    usual = float(np.interp(len(every), [10, 50], [2, 1]) * np.clip(250 / len(every) ** 0.5, 3, 18))
    unit = min(usual / np.median(every), 350 / every.max())
    for group, (spots, spot), count in zip(groups, merged, counts, strict=True):
        colours: Any = [group.colour]
        if scale and values is not None and group.index == 0:
            colours = scale.to_rgba(
                np.bincount(spot.ravel(), (weights * values)[group.members]) / count
            )
        shape = SHAPES[group.index % len(SHAPES)]
        sheet.mark(
            spots,
            s=np.maximum(unit * count, 2),
            c=colours,
            marker=shape,
            alpha=opacity,
            linewidths=0,
            zorder=1.5,
            rasterized=len(spots) > 10 * MOST_POINTS,
            gid="persons",
        )
        sheet.key(group.name, marker=shape, color=group.colour, alpha=opacity, ms=5, mew=0)
        sheet.include(spots)
    if every.max() > 1.01 * every.min():
        sheet.remark("Larger markers stand for more persons")


def draw_segments(sheet: Sheet, crowd: Crowd, coords: Floats, **label: Any) -> None:
    """Mark each segment's ideal or mean vector, with its share."""
    style, shares = sheet.style, sizes(crowd.fit)
    for index, (point, share) in enumerate(zip(coords, shares, strict=True)):
        sheet.mark(
            point,
            s=110,
            marker=SHAPES[index % len(SHAPES)],
            color=style.colour(index) if crowd.grouping.by_segment else style.paper,
            edgecolors=[style.ink],
            linewidths=1.2,
            zorder=3.8,
            gid="segments",
        )
        sheet.labels.add(f"Segment {index + 1} ({share:.0%})", point, 7, fontweight="bold", **label)
    sheet.labels.avoid_markers(coords, 6)
    sheet.include(coords)


def _colour_scale(sheet: Sheet, by: Grouping) -> ScalarMappable | None:
    if by.values is None:
        return None
    known = by.values[by.group == 0]
    scale = ScalarMappable(Normalize(known.min(), known.max()), "viridis")
    sheet.colour_bar(scale, by.title)
    return scale


def _draw_vectors(sheet: Sheet, crowd: Crowd, groups: list[Group]) -> None:
    tips, scale = crowd.coords, _colour_scale(sheet, crowd.grouping)
    for group in groups:
        colours: Any = [group.colour]
        if scale and crowd.grouping.values is not None and group.index == 0:
            colours = scale.to_rgba(crowd.grouping.values[group.members])
        ends = tips[group.members]
        if len(groups) == 1:
            draw_arrows(sheet, np.zeros(2), ends, colours, 0.6, alpha=0.5, gid="persons")
            shape = ">"
        else:
            # Arrowheads all look alike, so groups end in their own shapes.
            shape = SHAPES[group.index % len(SHAPES)]
            draw_arrows(sheet, np.zeros(2), ends, colours, 0.6, 0, alpha=0.4, gid="persons")
            sheet.mark(ends, s=16, c=colours, marker=shape, linewidths=0, zorder=2)
        sheet.key(group.name, marker=shape, color=group.colour, linestyle="-", lw=0.6, ms=4)
        sheet.include(ends)


def _draw_density(sheet: Sheet, density: Density, group: Group) -> None:
    levels = [*(density.level(share) for share in CONTOURS), 2 * density.mass.max()]
    tints = [sheet.style.tint(strength, group.colour) for strength in (0.09, 0.19, 0.32)]
    grid, sheet.shaded = (*density.axes, density.mass.T), True
    sheet.ax.contourf(*grid, levels=levels, colors=tints, zorder=0.4).set_gid("persons")
    for share, tint in zip(CONTOURS[::-1], tints[::-1], strict=True):
        sheet.key(f"{share:.0%} of persons", Patch(color=tint))
    sheet.include(density.corners(CONTOURS[0]))


def _draw_outlines(sheet: Sheet, crowd: Crowd, groups: list[Group]) -> None:
    for group in groups:
        density, dashes = crowd.density(group.members), sheet.style.line(group.index)["linestyle"]
        grid, level = (*density.axes, density.mass.T), density.level(0.5)
        colours = [group.colour]
        sheet.ax.contourf(
            *grid, levels=[level, 1], colors=colours, alpha=0.2 / len(groups), zorder=0.4
        )
        outline = sheet.ax.contour(*grid, levels=[level], colors=colours, linewidths=1.2)
        outline.set(linestyle=[dashes], gid="persons")
        sheet.key(group.name, color=group.colour, linestyle=dashes, lw=1.2)
        sheet.include(density.corners(0.5))
    sheet.remark("Each outline holds half of its group")
