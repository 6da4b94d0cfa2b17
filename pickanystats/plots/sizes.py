"""Markers whose areas show the objects' shares."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.plots.arrows import round_factor
from pickanystats.plots.choosing import is_switch
from pickanystats.plots.objects import marker_radius
from pickanystats.plots.shares import SHARE_NAMES, share_kind
from pickanystats.plots.sheet import Sheet
from pickanystats.predict.scenario import Scenario, ScenarioPoints
from pickanystats.predict.scenario_shares import kind_and_reading
from pickanystats.predict.shares import ROUGH_POINTS, PopulationPoints, share_reading

#: The radius, in points, below which a marker could be missed.
_SMALLEST = 1.6


@dataclass(frozen=True)
class Sizes:
    """The objects' `shares`, and their `name`. Without a name all markers are alike."""

    shares: Floats
    name: str | None
    #: The radius of the largest marker, in points.
    largest: float

    @classmethod
    def read(cls, fit: Fit, share: Any, on_rows: bool) -> Self:
        """Read ``share=``. Markers that stand `on_rows` must be no taller than a label."""
        count = len(fit.objects)
        if is_switch(share) and not share:
            return cls(np.ones(count), None, marker_radius(count))
        kind = share_kind(fit, None if is_switch(share) else share)
        if fit.spec.plain_terms:
            points = ScenarioPoints(Scenario.of(fit), ROUGH_POINTS, kind == "pick")
            shares = points.mean(fit.parameters, kind_and_reading(fit, kind)[1])
        else:
            reading = share_reading(fit, kind)
            shares = PopulationPoints(fit, ROUGH_POINTS).mean(fit.parameters, reading)
        largest = np.interp(count, [12, 30, 100, 400], [7 if on_rows else 10, 7, 4.5, 2.5])
        return cls(shares, SHARE_NAMES[kind], float(largest))

    @property
    def radii(self) -> Floats:
        """The radius of each object's marker, in points."""
        return self._radius(self.shares)

    def explain(self, sheet: Sheet, **look: Any) -> None:
        """Add a few round shares to the key, from about the largest downward."""
        if self.name is None:
            sheet.key("Objects", marker="o", ms=5, **look)
            return
        sheet.key(f"Objects, by {self.name.lower()}")
        top = round_factor(self.shares.max())
        for share in (top, round_factor(top / 2), round_factor(top / 5)):
            if (radius := float(self._radius(np.array(share)))) > self._smallest:
                sheet.key(f"{100 * share:g}%", marker="o", ms=2 * radius, **look)

    @property
    def _smallest(self) -> float:
        return min(_SMALLEST, self.largest / 3)

    def _radius(self, shares: Floats) -> Floats:
        return np.maximum(self.largest * np.sqrt(shares / self.shares.max()), self._smallest)
