"""Which objects a map draws, and which of those it draws as uncertain."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pickanystats.arrays import Bools, Floats, Ints
from pickanystats.errors import listing
from pickanystats.fitted.fit import Fit
from pickanystats.plots.framing import span, strays
from pickanystats.plots.objects import label_objects, mark_objects
from pickanystats.plots.sheet import Sheet
from pickanystats.plots.sizes import Sizes
from pickanystats.plots.uncertainty import half_lengths

#: The most objects that a note names.
_MOST_LISTED = 8


@dataclass(frozen=True)
class Marks:
    """The objects on some columns of a map: those that are `drawn`, and the `uncertain`."""

    fit: Fit
    columns: list[int]
    sizes: Sizes
    drawn: Bools
    uncertain: Bools

    @classmethod
    def of_all(cls, fit: Fit, columns: list[int], sizes: Sizes) -> Self:
        """Draw every object as if its position were known."""
        everyone = np.ones(len(fit.objects), bool)
        return cls(fit, columns, sizes, everyone, ~everyone)

    @property
    def coords(self) -> Floats:
        """The positions of all objects."""
        return self.fit.shown["objects"][:, self.columns]

    def without_unplaced(self, sheet: Sheet, titles: pd.Index, kept: Ints) -> Self:
        """List the objects that no answer places. Those to be `kept` are drawn, as uncertain."""
        reasons = unplaced(self.fit)
        lost = np.any([np.zeros_like(self.drawn), *reasons.values()], axis=0)
        drawn = self.drawn & ~lost
        drawn[kept] = True
        if drawn.sum() < 2:
            drawn = self.drawn
        for reason, which in reasons.items():
            if (which & ~drawn).any():
                named = listing(titles[which & ~drawn], _MOST_LISTED)
                sheet.note(f"Left off the map ({reason}): {named}.")
        return replace(self, drawn=drawn, uncertain=self.uncertain | lost)

    def without_strays(self, sheet: Sheet, titles: pd.Index, kept: Ints, others: Floats) -> Self:
        """List the few objects that would squeeze the rest, and the `others`, into a corner."""
        far = np.zeros_like(self.drawn)
        far[self.drawn] = strays(self.coords[self.drawn], others, 0.8, 3.0)
        far[kept] = False
        if far.any():
            named = [
                f"{title!r} at ({', '.join(f'{x:.3g}' for x in point)})"
                for title, point in zip(titles[far], self.coords[far], strict=True)
            ]
            more = f" and {far.sum() - _MOST_LISTED} more" * (len(named) > _MOST_LISTED)
            sheet.note(f"Too far out to draw: {', '.join(named[:_MOST_LISTED])}{more}.")
        return replace(self, drawn=self.drawn & ~far)

    def judged_by_regions(self, origins: Floats) -> Self:
        """Call a position uncertain if its 95% region is unknown, or wider than the map."""
        known = 2 * half_lengths(self.fit, self.columns) <= span(self.coords[self.drawn], origins)
        return replace(self, uncertain=self.uncertain | ~known)

    def draw(self, sheet: Sheet, coords: Floats) -> None:
        """Mark the objects at `coords`: filled, or hollow where the position is uncertain."""
        hollow = self.uncertain[self.drawn]
        look = mark_objects(sheet, coords[self.drawn], self.sizes.radii[self.drawn], hollow)
        self.sizes.explain(sheet, **look)
        if hollow.all():
            sheet.caution("The position of every object is uncertain, so all are drawn hollow.")
        elif hollow.any():
            sheet.key(
                "Position uncertain", marker="o", mfc=sheet.style.paper, mec=look["mec"], ms=7
            )

    def label(self, sheet: Sheet, names: dict[int, str], anchors: Floats, **options: Any) -> None:
        """Label those of the named objects that are drawn."""
        drawn, row = self.drawn, np.cumsum(self.drawn) - 1
        names = {row[at]: name for at, name in names.items() if drawn[at]}
        label_objects(sheet, names, anchors[drawn], self.sizes.radii[drawn], **options)


def note_unplaced(sheet: Sheet, fit: Fit) -> None:
    """Name the objects that no answer places, under a picture that draws every object."""
    for reason, which in unplaced(fit).items():
        if which.any():
            named = listing(fit.objects[which], _MOST_LISTED)
            sheet.caution(f"The answers do not place {named} ({reason}).")


def unplaced(fit: Fit) -> dict[str, Bools]:
    """Return the objects whose answers tell no persons apart, by the reason."""
    if fit.spec.object_terms or fit.spec.objects_fixed:
        return {}
    family, response = fit.family, fit.problem.response
    _, objects, values = family.by_object(response, response.values)
    lowest, highest = np.full(len(fit.objects), np.inf), np.full(len(fit.objects), -np.inf)
    np.minimum.at(lowest, objects, values)
    np.maximum.at(highest, objects, values)
    reasons = {"no answers": ~fit.problem.design.answers.asked}
    if family.has_thresholds:
        return reasons | {"picked by no one": highest == 0, "picked by everyone": lowest == 1}
    return reasons | {"always the same answer": lowest == highest}
