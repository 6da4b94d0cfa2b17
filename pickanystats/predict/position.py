"""Where a new object would win the largest share."""

from dataclasses import dataclass
from textwrap import fill

import numpy as np
import pandas as pd
from scipy import optimize

from pickanystats.arrays import Floats
from pickanystats.fitted.fit import Fit
from pickanystats.model.parameters import dimension_names
from pickanystats.model.predictor import LinearPredictor
from pickanystats.predict.new_objects import NewObjects
from pickanystats.predict.new_rows import as_table
from pickanystats.predict.shares import POINTS, PopulationPoints, default_kind, share_reading

#: Points that stand for the persons while places are screened, and while the best are refined.
_SCREENING_POINTS, _REFINING_POINTS = 128, 512
_CHUNK = 1_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Position:
    """The best place for a new object.

    Attributes
    ----------
    coords : pandas.Series
        The place on the map.
    share : float
        The share that the new object wins there.
    candidate : pandas.Series or None
        The winning row of covariates, named by its label.
    table : pandas.DataFrame or None
        Every candidate with its place and the share that it would win alone, the best first.
    note : str
        What was assumed.

    Examples
    --------
    >>> import pickanystats as pa
    >>> result = pa.fit("choice ~ unfold(dim=2)", pa.datasets.load_soft_drinks())
    >>> result.best_position().coords.index.tolist()
    ['dim1', 'dim2']
    """

    coords: pd.Series
    share: float
    candidate: pd.Series | None
    table: pd.DataFrame | None
    note: str

    def __repr__(self) -> str:
        parts = [] if self.candidate is None else [repr(str(self.candidate.name))]
        parts += [f"{axis} = {value:.2f}" for axis, value in self.coords.items()]
        found = f"Best position: {', '.join(parts)}, with a share of {self.share:.3f}."
        return f"{fill(found, 80)}\n{fill(self.note, 80)}"


class SoloShares:
    """The share that each of many new objects would win if it were launched alone."""

    def __init__(self, fit: Fit, kind: str | None, points: int = POINTS) -> None:
        self.fit, self.kind = fit, default_kind(fit, kind)
        self.population = PopulationPoints(fit, points)

    def of(self, new: NewObjects) -> Floats:
        """Return the shares of new objects."""
        present, whole = len(self.fit.objects), new.added_to(self.fit.parameters, alone=True)
        points = self.population.size
        chunks = np.array_split(np.arange(len(new.labels)), 1 + len(new.labels) * points // _CHUNK)
        by_object = self.fit.layout.named("object")
        rows = (
            np.concatenate([np.arange(present), present + chunk]) for chunk in chunks if len(chunk)
        )
        return np.concatenate(
            [
                self.population.mean(whole | {k: whole[k][kept] for k in by_object}, self._reading)
                for kept in rows
            ]
        )

    def at(self, places: Floats) -> Floats:
        """Return the shares at places on the reported map, with the objects' mean threshold."""
        table = pd.DataFrame(places, columns=dimension_names(self.fit.spec.dim))
        return self.of(NewObjects(self.fit, table, grid=True))

    def _reading(self, predictor: LinearPredictor) -> Floats:
        present = len(self.fit.objects)
        if self.kind == "first":
            return self.fit.family.entrant_share(predictor, present)
        shares = share_reading(self.fit, self.kind)(predictor)
        if self.kind == "pick":
            return shares[present:]
        return shares[present:] / (shares[present:] + shares[:present].sum(axis=0))


def best_position(fit: Fit, kind: str | None, candidates: object) -> Position:
    """Return the best candidate, or the best place among the objects."""
    solo, axes = SoloShares(fit, kind), dimension_names(fit.spec.dim)
    if candidates is not None:
        table = as_table(candidates, "object")
        new = NewObjects(fit, table)
        places, shares = new.places, solo.of(new)
        best = int(shares.argmax())
        ranked = pd.DataFrame(places, table.index, axes).assign(share=shares)
        note = f"Each candidate is launched alone; its share is of kind={solo.kind!r}."
        coords = pd.Series(places[best], axes)
        ranked = ranked.sort_values("share", ascending=False, kind="stable")
        return Position(coords, float(shares[best]), table.iloc[best], ranked, note)
    if not axes:
        raise ValueError("dim=0 has no map to search. Give candidates=, or fit dim=1 or more.")
    place = _best_in_hull(fit, kind)
    note = "The search keeps within the objects' convex hull"
    if "thresholds" in fit.parameters:
        note += ", and the new object takes their mean threshold"
    note += f". The share is of kind={solo.kind!r}."
    return Position(pd.Series(place, axes), float(solo.at(place[None])[0]), None, None, note)


def _best_in_hull(fit: Fit, kind: str | None) -> Floats:
    """Maximise from the best of many mixtures of the objects. Any mixture is in their hull."""
    screen, solo = (SoloShares(fit, kind, size) for size in (_SCREENING_POINTS, _REFINING_POINTS))
    objects, count, rng = fit.shown["objects"], len(fit.objects), np.random.default_rng(0)
    mixtures = np.vstack([np.eye(count), rng.dirichlet(np.full(count, 1.5 / count), 300)])
    step = 1e-5 * np.eye(objects.shape[1] + 1, objects.shape[1], -1)

    def loss(mixture: Floats) -> tuple[float, Floats]:
        shares = solo.at(mixture @ objects + step)
        return -shares[0], -objects @ (shares[1:] - shares[0]) / 1e-5

    sums_to_one = optimize.LinearConstraint(np.ones(count), 1, 1)
    ends = [
        optimize.minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints=sums_to_one,
            options={"ftol": 1e-9},
        )
        for start in mixtures[np.argsort(-screen.at(mixtures @ objects))[:3]]
    ]
    return min(ends, key=lambda found: found.fun).x @ objects
