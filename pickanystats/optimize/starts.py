"""Starting values: from the answers' principal components, at random, or from what is given."""

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.integrate.structure import Structure
from pickanystats.model.parameters import Parameters
from pickanystats.model.prior import Prior, effect_axes
from pickanystats.optimize.class_starts import ClassStarts
from pickanystats.optimize.policy import POLICY


class Starts:
    """Makes the numbered starts of a search. Each depends on its number and the seed alone."""

    def __init__(self, structure: Structure, seed: int, rational: bool = True) -> None:
        self.structure, self.seed, self.rational = structure, seed, rational
        self.linear_summary = structure.family.linear_summary(structure.design)
        spec = structure.spec
        # Distance from the objects, or a person's threshold, accounts for their mean answer.
        has_intercept = spec.random_intercept or spec.threshold == "person"
        within = spec.unfolds or has_intercept or structure.family.is_comparative
        centrings = (within, not within) if within or spec.threshold != "object" else (within,)
        self.components = [self.linear_summary.slopes(spec.dim, each) for each in centrings]
        self.classes = ClassStarts(structure, self.linear_summary) if spec.has_classes else None

    def __call__(self, number: int) -> Floats:
        """Return the θ of a start."""
        spec, linear_summary = self.structure.spec, self.linear_summary
        rng = np.random.default_rng([self.seed, number])
        loadings, width = self.components[number % len(self.components)], 1.0
        if number >= len(self.components) or not self.rational:
            noise = rng.normal(size=loadings.shape) * np.sqrt(
                (loadings**2).sum() / max(loadings.size, 1)
            )
            jittered = self.rational and number % 4 < 2 + self.structure.family.is_costly
            loadings = 0.8 * (loadings + noise) if jittered else noise
            width = float(np.exp(rng.uniform(-0.5, 0.5)))
        persons = linear_summary.scores(loadings)
        if spec.rates_distances:
            guess = _at_distances(loadings, persons, width, -linear_summary.mean)
        else:
            guess = spec.geometry.first_map(
                loadings, persons, self._spreads(number, rng), self._means
            )
        if spec.external:
            guess = self._external(guess, rng if number or not self.rational else None)
        parameters = self._completed(guess, rng)
        if self.classes:
            parameters |= self.classes(number, rng)
        for term in self.structure.terms if number or not self.rational else ():
            parameters |= term.random_start(rng)
        return self.structure.layout.pack(parameters)

    def given(self, values: Parameters) -> Floats:
        """Return a start with the given parameters, and rational values for the others."""
        layout = self.structure.layout
        parameters = layout.expand(self(0))
        if "objects" in values and "persons" not in values and self.structure.spec.joint:
            parameters["persons"] = self._persons_for(values["objects"])
        if "persons" in values and "objects" not in values:
            parameters["objects"] = self._objects_for(values["persons"])
        parameters |= values
        if not values.keys() & {"thresholds", "person_thresholds"}:
            parameters |= self._thresholds(parameters)
        if self.structure.spec.integrates:
            parameters = _with_room(self.structure.population.prior(parameters), parameters)
        return layout.pack(parameters)

    def _spreads(self, number: int, rng: np.random.Generator) -> Floats:
        """Return the ideals' standard deviations: wide, narrow, or mixed.

        A narrow dimension acts like a vector model's, and optima differ in which ones do.
        """
        spec = self.structure.spec
        if not spec.unfolds:
            return np.ones(spec.dim)
        if spec.joint:
            return np.full(spec.dim, 0.7 * np.exp(rng.uniform(-0.5, 0.5) * (number > 1)))
        mixed = np.exp(rng.uniform(np.log(0.15), 0, spec.dim))
        return [np.full(spec.dim, 0.7), np.full(spec.dim, 0.25), mixed][number % 3]

    @property
    def _means(self) -> Floats | None:
        """The objects' mean η, as far as the map must explain it."""
        spec, mean = self.structure.spec, self.linear_summary.mean
        if spec.threshold == "object" or not spec.dim:
            return None
        return mean - mean.mean() * (
            spec.threshold != "none" or self.structure.family.is_comparative
        )

    def _persons_for(self, objects: Floats) -> Floats:
        return self.structure.spec.geometry.persons_for(
            objects, self.linear_summary, self.components[0]
        )

    def _objects_for(self, persons: Floats) -> Floats:
        loadings = (
            self.linear_summary.regressed_on(persons - persons.mean(axis=0))
            * self.linear_summary.length
        )
        return self.structure.spec.geometry.objects_for(persons, loadings)

    def _external(self, guess: Parameters, rng: np.random.Generator | None) -> Parameters:
        """Replace the guess by one that suits the given points. It is in the summary's units."""
        design, spec = self.structure.design, self.structure.spec
        objects, persons = design.fixed_objects, design.fixed_persons
        if objects is None:
            assert persons is not None
            objects = self._objects_for(persons)
            objects = objects + (rng.normal(size=objects.shape) * objects.std() if rng else 0)
        elif persons is None:
            persons = self._persons_for(objects)
            persons = persons + (
                rng.normal(size=spec.dim) * objects.std() * spec.unfolds if rng else 0
            )
        assert persons is not None
        width = max(float(persons.std(axis=0).mean()), 0.3 * objects.std() * spec.unfolds, 1e-3)
        lengths = {"objects": objects, "persons": persons, "spread": width * np.eye(spec.dim)}
        return {name: value / self._unit_of(name) for name, value in lengths.items()}

    def _unit_of(self, name: str) -> float:
        return (
            self.linear_summary.length if name == "objects" or self.structure.spec.unfolds else 1.0
        )

    def _completed(self, guess: Parameters, rng: np.random.Generator) -> Parameters:
        """Add all other parameters to objects, persons and spread."""
        spec, design = self.structure.spec, self.structure.design
        parameters = {name: value * self._unit_of(name) for name, value in guess.items()}
        for term in self.structure.terms:
            parameters |= term.start()
        parameters |= self.structure.family.start(design)
        parameters["log_masses"] = np.asarray(self.structure.population.log_masses)
        if not spec.joint:
            parameters |= self._segments(parameters, rng)
        # Thresholds come last, to suit the coordinates as covariates have constrained them.
        layout, nothing = self.structure.layout, self._thresholds(None)
        parameters = layout.expand(layout.pack(parameters | nothing))
        return parameters | self._thresholds(parameters)

    def _segments(self, parameters: Parameters, rng: np.random.Generator) -> Parameters:
        """Split the persons by k-means on their coordinates."""
        count, weights = self.structure.spec.segments, self.structure.design.weights
        persons, spread = parameters["persons"], parameters["spread"]
        middle = np.average(persons, axis=0, weights=weights)
        centres, sizes = np.tile(middle, (count, 1)), np.ones(count)
        if count > 1 and not self.classes:
            centres = persons[rng.choice(len(persons), count, p=weights / weights.sum())]
            centres = centres + 0.1 * persons.std() * rng.normal(size=centres.shape)
            for _ in range(6):
                nearest = ((persons[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
                members = np.eye(count)[nearest] * weights[:, None]
                sizes = members.sum(axis=0) + 1
                centres = (members.T @ persons + centres) / sizes[:, None]
        return {
            "persons": persons - middle,
            "centres": centres,
            "membership": np.zeros((len(persons), count)),
            "log_shares": np.log(sizes / sizes.sum()),
            "spread": np.repeat(spread[None] * (0.7 if count > 1 else 1), count, axis=0),
        }

    def _thresholds(self, parameters: Parameters | None) -> Parameters:
        """Return thresholds that give each object, or each person, their mean η."""
        spec, design, linear_summary = (
            self.structure.spec,
            self.structure.design,
            self.linear_summary,
        )
        if parameters is None or spec.threshold == "none":
            return {
                "thresholds": np.zeros(design.n_objects),
                "person_thresholds": np.zeros(design.n_persons),
            }
        points = parameters["persons"][:, None] if spec.joint else _sigma_points(parameters)
        utility = self.structure.predictor(parameters, points).utility.mean(axis=2)
        mean = linear_summary.mean * linear_summary.length
        weights = design.weights if spec.joint else None
        person_means = mean.mean() + 0.5 * (linear_summary.residual * linear_summary.size).mean(
            axis=1
        )
        return {
            "thresholds": mean - np.average(utility, axis=1, weights=weights),
            "person_thresholds": person_means - utility.mean(axis=0),
        }


def _with_room(prior: Prior, parameters: Parameters) -> Parameters:
    """Widen a prior whose persons' means lie so far out that no lattice holds them."""
    means, spread = prior.means, parameters["spread"]
    if means is None:
        return parameters
    least, dim = np.abs(means).max(axis=0) / POLICY.lattice.most_mean_shift, spread.shape[1]
    narrow = np.diag(least[:dim]) > np.abs(spread)
    wider = {"spread": np.where(narrow, np.diag(least[:dim]), spread)}
    for effect, axes in effect_axes(dim, prior.effects):
        if effect.means:
            wider[effect.sd] = np.maximum(np.abs(parameters[effect.sd]), least[axes])
    return parameters | wider


def _at_distances(
    loadings: Floats, persons: Floats, spread: float, distances: Floats
) -> Parameters:
    """Point each object along its loadings, as far out as its mean distance asks."""
    dim = loadings.shape[1]
    radius = np.sqrt(np.maximum(distances**2 - dim * (1 + spread**2) / 2, 0.25))
    direction = loadings / (np.linalg.norm(loadings, axis=1, keepdims=True) + 0.05)
    objects = direction * radius[:, None]
    return {"objects": objects, "persons": persons * spread, "spread": spread * np.eye(dim)}


def _sigma_points(parameters: Parameters) -> Floats:
    """Return points (1 × Q × T) with the mean and covariance of each segment."""
    dim = parameters["centres"].shape[1]
    steps = np.vstack([np.eye(dim), -np.eye(dim)]) * np.sqrt(dim) if dim else np.zeros((1, 0))
    points = Prior.of(parameters, ()).common().points(steps[None, None])[0]
    return points.reshape(1, len(points) * len(steps), dim)
