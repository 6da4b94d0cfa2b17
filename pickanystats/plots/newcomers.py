"""Objects that the fit never saw: where they may land, and what their intervals assume."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.patches import Patch

from pickanystats.arrays import Floats
from pickanystats.diagnostics.features import unexplained_objects
from pickanystats.plots.choosing import is_switch
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.style import Colour
from pickanystats.plots.uncertainty import Regions, add_ellipses, add_intervals, errors_are_cheap
from pickanystats.predict.new_objects import NewObjects


@dataclass(frozen=True)
class Newcomers:
    """New objects on some columns of a map, and the `regions` where they may land."""

    objects: NewObjects
    coords: Floats
    regions: Regions

    @classmethod
    def read(cls, new: NewObjects, columns: list[int], ellipses: Any, alpha: Any) -> Self:
        """Find the regions unless ``ellipses=`` is False, or is not given and they are slow."""
        wanted = bool(ellipses) if is_switch(ellipses) else True
        if ellipses is None and alpha is None:
            wanted = errors_are_cheap(new.fit)
        regions = Regions.none(len(columns))
        if wanted and not new.places_given:
            every = np.arange(len(new.labels))
            covariances = new.covariances()[:, columns][:, :, columns]
            regions = Regions.of(every, covariances, alpha, freedom=new.degrees_of_freedom)
        return cls(new, new.places[:, columns], regions)

    def draw(self, sheet: Sheet, coords: Floats) -> None:
        """Draw each at its row of `coords`, within an ellipse or on an interval."""
        names = list(map(str, self.objects.labels))
        colour, regions = draw_stars(sheet, names, coords, "New objects"), self.regions
        sheet.include(coords)
        if regions.unknown:
            sheet.note("Where the new objects may land cannot be estimated.")
        if not len(regions.objects):
            return
        name = f"Where a new object may land ({100 * regions.level:g}%)"
        line: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
        if self.coords.shape[1] == 1:
            add_intervals(sheet, regions, coords, colors=[colour], gid="landing", **line)
            sheet.key(name, color=colour, **line)
        else:
            look = {"facecolor": (*colour, 0.06), "edgecolor": colour, **line}
            add_ellipses(sheet, regions, coords, gid="landing", **look)
            sheet.key(name, Patch(**look))


def draw_stars(sheet: Sheet, names: list[str], coords: Floats, title: str) -> Colour:
    """Mark and label positions that are not the fit's own objects, and return their colour."""
    colour = sheet.style.colour(sheet.take_colours())
    look: dict[str, Any] = {"marker": "*", "color": colour}
    edge = [sheet.style.ink]
    sheet.mark(coords, s=170, edgecolors=edge, linewidths=0.6, zorder=4.1, gid="new", **look)
    for name, point in zip(names, coords, strict=True):
        sheet.labels.add(name, point, 6.5, fontweight="bold", gid="new")
    sheet.labels.avoid_markers(coords, 6)
    sheet.key(title, ms=11, mec=sheet.style.ink, mew=0.6, **look)
    return colour


def note_assumptions(sheet: Sheet, new: NewObjects, subject: str, test: bool) -> None:
    """Say what a new object's `subject` takes for granted, and `test` that against the data."""
    if new.places_given:
        sheet.remark(f"A new object's {subject} takes its coordinates as known")
    elif new.fit.spec.ties_objects:
        sheet.remark(f"A new object's {subject} takes its covariates as the whole truth")
        if test and unexplained_objects(new.fit):
            sheet.caution(
                f"The objects differ in more than these covariates, so the {subject} is too narrow."
            )
