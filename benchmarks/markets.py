"""Simulated markets with a known map, for the studies in this folder.

Nothing here uses the package's likelihoods, so that a fault in them cannot hide.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

PERSONS, OBJECTS = 500, 12
FEATURES = ["x1", "x2", "x3"]
#: Standard deviations along each axis: of the objects, and of ideal points.
OBJECT_SPREAD, IDEAL_SPREAD = np.array([1.2, 0.9]), np.array([1.0, 0.75])
#: Rated distances are in units of the deviation of an object's draw.
RATING_SCALE, RATING_SPREAD = 1.5, 1.2
RATING_CUTS = np.linspace(1.0, 5.5, 8)


@dataclass(frozen=True)
class Market:
    """Objects placed by three features, and persons moved by one trait `z`."""

    kind: str
    geometry: str
    features: np.ndarray
    gamma: np.ndarray
    threshold_effects: np.ndarray
    trait: np.ndarray
    alpha: np.ndarray
    spread: np.ndarray
    #: What the features miss: the deviations of threshold and place, and each object's departures.
    object_sd: np.ndarray | None = None
    object_effects: np.ndarray | None = None

    @classmethod
    def draw(cls, rng, kind, geometry, dim=2, persons=PERSONS, objects=OBJECTS, effect=0.4):
        """Draw a market on the axes that a fit reports, up to their signs."""
        features = rng.normal(size=(objects, 3))
        features = np.linalg.qr(features - features.mean(axis=0))[0] * np.sqrt(objects)
        slopes = np.linalg.qr(rng.normal(size=(3, 3)))[0][:, :dim] * OBJECT_SPREAD[:dim]
        gamma, spread = np.vstack([0.3 * rng.normal(size=dim), slopes]), IDEAL_SPREAD[:dim]
        thresholds = np.array([0.0, *(0.3 * rng.normal(size=3))])
        if geometry == "vector":
            gamma, spread = 1.3 * gamma, np.ones(dim)
            places = _with_intercept(features) @ gamma
            gamma = gamma @ np.linalg.eigh(places.T @ places)[1][:, ::-1]
        elif kind == "picks":
            thresholds[0] = 1.25 * dim
        elif kind == "ratings":
            gamma, spread = RATING_SCALE * gamma, np.full(dim, RATING_SPREAD)
        if kind != "picks" and dim:
            thresholds[:] = 0
        trait = rng.normal(size=persons)
        alpha = effect * rng.normal(size=dim)
        return cls(kind, geometry, features, gamma, thresholds, trait - trait.mean(), alpha, spread)

    def half_explained(self, rng):
        """Let the objects depart as widely as their features spread them."""
        place_sd = self.places.var(axis=0).mean() ** 0.5
        sd = np.append(self.thresholds.std(), np.full(len(self.spread), place_sd))
        object_effects = rng.normal(0, sd, (len(self.features), len(sd)))
        return replace(self, object_sd=sd, object_effects=object_effects)

    @property
    def places(self):
        fitted = _with_intercept(self.features) @ self.gamma
        return fitted if self.object_effects is None else fitted + self.object_effects[:, 1:]

    @property
    def thresholds(self):
        fitted = _with_intercept(self.features) @ self.threshold_effects
        return fitted if self.object_effects is None else fitted + self.object_effects[:, 0]

    def formula(self, *terms, dim=2):
        response = "rating" if self.kind == "ratings" else "choice"
        return " + ".join([f"{response} ~ {self.geometry}(dim={dim})", *terms])

    def worths(self, rng):
        """Draw the persons, and return what each object is worth to them (less a distance)."""
        noise = rng.normal(size=(len(self.trait), len(self.spread)))
        persons = np.outer(self.trait, self.alpha) + noise * self.spread
        thresholds = self.thresholds
        if self.geometry == "vector":
            return persons @ self.places.T + thresholds
        differences = persons[:, None] - self.places
        if self.kind != "ratings":
            return thresholds - (differences**2).sum(axis=2)
        if not len(self.spread):
            return thresholds + rng.normal(-3, 1, differences.shape[:2])
        return -np.linalg.norm(rng.normal(differences), axis=2)

    def answers(self, rng, pairs_each=15):
        """Return a survey: picks, nine-point ratings, or some random pairs for each person."""
        worths = self.worths(rng)
        labels = np.array([f"o{j + 1}" for j in range(len(self.features))])
        data = xr.Dataset(
            {name: ("object", x) for name, x in zip(FEATURES, self.features.T, strict=True)}
            | {"z": ("person", self.trait)},
            coords={"person": np.arange(len(worths)), "object": labels},
            attrs={"simulated": True, "source": "Simulated from a known map."},
        )
        if self.kind == "picks":
            picks = rng.random(worths.shape) < special.expit(worths)
            return data.assign(choice=(("person", "object"), 1.0 * picks))
        if self.kind == "ratings":
            ratings = 9.0 - np.searchsorted(RATING_CUTS, -worths)
            return data.assign(rating=(("person", "object"), ratings, {"best": "high"}))
        first, second = np.triu_indices(len(labels), 1)
        choice = np.full((len(worths), len(first)), np.nan)
        asked = rng.random(choice.shape).argsort(axis=1) < pairs_each
        wins = rng.random(choice.shape) < special.expit(worths[:, first] - worths[:, second])
        choice[asked] = wins[asked]
        ends = {"first": ("pair", labels[first]), "second": ("pair", labels[second])}
        return data.assign(choice=(("person", "pair"), choice)).assign_coords(ends)

    def newcomer(self, rng):
        """Return a new object among the present ones, and its true share."""
        features = rng.dirichlet(np.full(len(self.features), 0.2)) @ self.features
        crowd = replace(
            self,
            features=np.vstack([self.features, features]),
            trait=np.tile(self.trait, 100_000 // len(self.trait)),
        )
        if self.object_effects is not None:
            own = rng.normal(0, self.object_sd)
            crowd = replace(crowd, object_effects=np.vstack([self.object_effects, own]))
        worths = crowd.worths(rng)
        if self.kind == "picks":
            share = special.expit(worths[:, -1]).mean()
        elif self.kind == "pairs":
            share = special.softmax(worths, axis=1)[:, -1].mean()
        else:
            share = (worths.argmax(axis=1) == len(self.features)).mean()
        return pd.DataFrame([features], ["new"], FEATURES), share


def _with_intercept(features):
    return np.column_stack([np.ones(len(features)), features])
