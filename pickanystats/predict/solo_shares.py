"""The share that each of many new objects would win if it were launched alone.

J present objects, and K new ones:

    weights      K × J, each row a blend: not negative, and with a sum of 1
    coordinates  K × dim, on the reported axes
"""

from copy import copy

import numpy as np
import pandas as pd

from pickanystats.arrays import Floats, Ints
from pickanystats.fitted.fit import Fit
from pickanystats.model.parameters import dimension_names
from pickanystats.model.predictor import LinearPredictor
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.pick_rates import pick_rates
from pickanystats.predict.prediction import Reading
from pickanystats.predict.shares import POINTS, PopulationPoints, default_kind, share_reading

#: The most values of η to hold at a time.
_CHUNK = 1_000_000


class SoloShares:
    """Shares of one `kind`, averaged over about so many `points` of the population."""

    def __init__(self, fit: Fit, kind: str | None, points: int = POINTS) -> None:
        self.fit, self.kind = fit, default_kind(fit, kind)
        self.population = PopulationPoints(fit, points)

    @property
    def has_intercepts(self) -> bool:
        """Whether a share depends on an object's intercept as well as on its coordinates."""
        return self.fit.spec.threshold == "object" and self.kind != "luce"

    def of(self, new: NewObjects) -> Floats:
        """Return the shares of new objects."""
        present, whole = len(self.fit.objects), new.added_to(self.fit.parameters, alone=True)
        by_object, shares = self.fit.layout.named("object"), []
        for chunk in self._chunks(len(new.labels)):
            kept = np.concatenate([np.arange(present), present + chunk])
            some = whole | {name: whole[name][kept] for name in by_object}
            shares.append(self.population.mean(some, self.reading))
        return np.concatenate(shares)

    def at(self, coordinates: Floats) -> Floats:
        """Return the shares of objects that their coordinates alone describe."""
        table = pd.DataFrame(coordinates, columns=dimension_names(self.fit.spec.dim))
        return self.of(NewObjects(self.fit, table, grid=True))

    def of_blends(self, weights: Floats) -> Floats:
        """Return the shares of blends of the present objects."""
        readings = (self.blend_reading(weights[chunk]) for chunk in self._chunks(len(weights)))
        return np.concatenate([self.population.mean(self.fit.parameters, r) for r in readings])

    def reading(self, predictor: LinearPredictor) -> Floats:
        """Return the share of each object past the present ones, at each point."""
        present = len(self.fit.objects)
        if self.kind == "first":
            return self.fit.family.entrant_share(predictor, present)
        if self.kind == "pick" and self.fit.spec.conditional:
            return pick_rates(self.fit).of_entrants(predictor, present)
        shares = share_reading(self.fit, self.kind)(predictor)
        if self.kind == "pick":
            return shares[present:]
        return shares[present:] / (shares[present:] + shares[:present].sum(axis=0))

    def blend_reading(self, weights: Floats) -> Reading:
        """Return the function that reads the shares of blends off the present objects' η."""
        return lambda predictor: self.reading(self._with_blends(predictor, weights))

    def _with_blends(self, predictor: LinearPredictor, weights: Floats) -> LinearPredictor:
        """Append blends of each person's η.

        What is blended are new copies of the objects. So under ``(1 | person:object)`` a blend
        has a random effect of its own, as every new object has.
        """
        present, parameters = len(self.fit.objects), predictor.parameters
        by_object = self.fit.layout.named("object")
        doubled = {name: np.concatenate([parameters[name]] * 2) for name in by_object}
        doubled = parameters | doubled | {"new_draws": np.zeros(1)}
        copies = self.fit.structure.predictor(doubled, predictor.points)

        def blended(rows: Floats) -> Floats:
            return np.concatenate([rows[:present], np.tensordot(weights, rows[present:], 1)])

        blends = copy(copies)
        blends.eta = blended(copies.eta)
        blends.parameters = doubled | {name: blended(doubled[name]) for name in by_object}
        return blends

    def _chunks(self, count: int) -> list[Ints]:
        parts = min(count, 1 + count * self.population.size // _CHUNK)
        return np.array_split(np.arange(count), parts)
