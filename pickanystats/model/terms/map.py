"""The map: the coordinates of objects and persons, and the utilities that they give."""

from collections.abc import Iterator

import numpy as np

from pickanystats.arrays import Floats
from pickanystats.model.blocks import Block, Entry, Ridge, rotate_points, rotate_weights
from pickanystats.model.constraints import (
    ANY,
    NOT_NEGATIVE,
    CentredObjects,
    Centroid,
    Constraint,
    Free,
    Given,
    free_or_linear,
)
from pickanystats.model.design import Design
from pickanystats.model.parameters import Parameters
from pickanystats.model.population import ridge_origin
from pickanystats.model.spec import Spec
from pickanystats.model.term import Term, TermPullback

#: The parameters that are points on the map.
POINTS = ("objects", "persons", "centres")


class Map(Term):
    """u = geometry(a, b). The persons' points are A in a joint fit, and else their means Zα."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Return True: a map of no dimensions gives utilities of zero."""
        return True

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return the utilities, which come first."""
        dim = self.spec.dim
        utility, pull = self.spec.geometry.utility(points[..., :dim], parameters)

        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            by_points[..., :dim] += pull(derivative, gradient)
            return derivative

        return utility, pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the points, a centroid after its source, and any saliences."""
        spec, design = self.spec, self.design
        points = [self._objects(), *[self._persons()] * spec.places_persons]
        yield from reversed(points) if spec.centroid == "objects" else points
        if spec.salience:
            curve = NOT_NEGATIVE if spec.salience == "positive" else ANY
            yield Block(
                Free("saliences", (design.n_persons, spec.dim), curve),
                "person",
                rotate_weights,
                Ridge(design.weights[:, None], target=1.0),
                [Entry("saliences", "salience_{dim}")],
            )

    def points(self, parameters: Parameters) -> Parameters:
        """Return the coordinates of the objects, and of anything else that all persons share."""
        return {"object": parameters["objects"]}

    def _objects(self) -> Block:
        spec, entries, effects = self.spec, [], Entry("object_coefs", "{dim}:{term}")
        if spec.free_objects:
            entries = [Entry("object_coords", "{dim}[{object}]")]
        elif self.design.object_basis is not None:
            entries = [effects]
        design, ridge = self.design, Ridge(target=ridge_origin(spec, self.design), lengths=True)
        points = self._points(
            "objects", design.n_objects, design.object_basis, design.fixed_objects
        )
        if spec.centres_objects and spec.free_objects:
            points = CentredObjects("objects", points.shape, rate=spec.geometry.shift_rate)
        block = Block(points, "object", rotate_points, ridge, entries)
        return block.with_object_effects(design.object_effects.get("objects"), effects)

    def _persons(self) -> Block:
        spec, design, entries, ridge = self.spec, self.design, [], None
        if spec.free_persons:
            entries = [Entry("person_coords", "person_{dim}")]
        elif design.person_basis is not None and spec.dim:
            entries = [Entry("person_coefs", "person_{dim}:{term}")]
        if spec.joint:
            ridge = Ridge(design.weights[:, None], ridge_origin(spec, design), lengths=True)
        points = self._points(
            "persons", design.n_persons, design.person_basis, design.fixed_persons
        )
        return Block(points, "person", rotate_points, ridge, entries)

    def _points(
        self, name: str, rows: int, basis: Floats | None, given: Floats | None
    ) -> Constraint:
        if given is not None:
            return Given(name, (0,), given)
        if self.spec.centroid == name:
            source = "persons" if name == "objects" else "objects"
            return Centroid(name, (0,), source, centroid_shares(self.spec, self.design))
        return free_or_linear(name, (rows, self.spec.dim), basis)

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield shifts of each set of points, and the changes of scale that persons absorb."""
        spec, identity = self.spec, np.eye(self.spec.dim)
        sets = [name for name in POINTS if name in parameters]
        for name in sets:
            yield from ({name: parameters[name] + step * axis} for axis in identity)
        if spec.salience:
            for axis in identity:
                yield {name: parameters[name] * (1 + step * axis) for name in sets}
        if spec.joint:
            yield from spec.geometry.shears(parameters, step)

    def start(self) -> Parameters:
        """Return equal saliences."""
        shape = (self.design.n_persons, self.spec.dim)
        return {"saliences": np.ones(shape)} if self.spec.salience else {}


def centroid_shares(spec: Spec, design: Design) -> Floats:
    """Return the weights that put each point at the centroid of its picks, or of all points."""
    picks = design.answers.totals(design.answers.value)
    everyone = np.ones(design.n_objects)
    if spec.centroid == "objects":
        picks, everyone = picks.T * design.weights, design.weights
    picks = np.where(picks.any(axis=1, keepdims=True), picks, everyone)
    return picks / picks.sum(axis=1, keepdims=True)
