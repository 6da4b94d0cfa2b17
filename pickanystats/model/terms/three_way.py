"""Three-way picks: each item is one of J objects with one of K attributes or occasions.

The items stand where other models have their objects, object by object, so a person's integral is
the usual one. Every parameter here has a row for each item, which is linear in those of its object
or of its attribute or occasion.

    items      JK, or JK × T
    objects    J × T
    third way  K × T
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from pickanystats.arrays import Floats, Ints
from pickanystats.model.blocks import Block, Entry, Ridge, rotate_points
from pickanystats.model.constraints import Linear
from pickanystats.model.design import Design
from pickanystats.model.estimators import WEAK
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec
from pickanystats.model.term import TermPullback
from pickanystats.model.terms.intercepts import ObjectIntercepts
from pickanystats.model.terms.map import Map


def contrasts(count: int) -> Floats:
    """Return orthonormal columns that sum to zero. Each is mainly one row's, to ease a search."""
    normal = np.full(count, count**-0.5) + np.eye(count)[-1]
    return (np.eye(count) - np.outer(normal, normal) / normal[-1])[:, :-1]


def by_object(design: Design, rows: Floats) -> Floats:
    """Give each item the row of its object."""
    return np.repeat(rows, design.ways[1], axis=0)


def by_third_way(design: Design, rows: Floats) -> Floats:
    """Give each item the row of its attribute or occasion."""
    return np.tile(rows, (design.ways[0], 1))


class CrossedIntercepts(ObjectIntercepts):
    """η + c_j + t_k, with the t_k summing to zero."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether the picks have a third way."""
        return spec.third_way is not None

    def blocks(self) -> Iterator[Block]:
        """Declare the items' intercepts."""
        ways, basis, third = self.design.ways, self.design.threshold_basis, self.spec.third_way
        assert basis is not None

        def of_objects(parameters: Parameters) -> Floats:
            means = parameters["thresholds"].reshape(ways).mean(axis=1)
            if not self.spec.attribute_dim:
                return means
            # The reported attributes have another origin than the factors of the search.
            products, weights = _interaction(self.design, parameters)
            return means + products @ weights

        def of_third_way(parameters: Parameters) -> Floats:
            means = parameters["thresholds"].reshape(ways).mean(axis=0)
            return means - means.mean()

        first = Entry("thresholds", "threshold[{object}]", of_objects)
        if self.spec.object_terms:
            first = Entry("threshold_coefs", "threshold:{term}")
        second = Entry(f"{third}_thresholds", f"{third}_threshold[{{{third}}}]", of_third_way)
        # No c_j or t_k is drawn harder than an object's intercept in a two-way model.
        ridge = Ridge(WEAK / max(ways), about_mean=True, on_mean=WEAK)
        constraint = Linear("thresholds", basis.shape[1:], basis)
        yield Block(constraint, "object", ridge=ridge, entries=[first, second])


class OccasionMap(Map):
    """u = geometry(a + v_k, b_j), with the v_k summing to zero."""

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether there are occasions, and a map on which they can move persons."""
        return spec.third_way == "occasion" and spec.dim > 0

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return the utilities. Moving an ideal point by v is moving the object by −v."""
        if not self.spec.unfolds:
            return _with_products(super().apply(eta, points, parameters), parameters, *_OCCASIONS)
        moved = parameters["objects"] - parameters["occasions"]
        utility, pull = super().apply(eta, points, parameters | {"objects": moved})

        def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
            pull(derivative, by_moved := {"objects": np.zeros(moved.shape)}, by_points)
            gradient["objects"] += by_moved["objects"]
            gradient["occasions"] -= by_moved["objects"]
            return derivative

        return utility, pullback

    def blocks(self) -> Iterator[Block]:
        """Declare the objects, any means of persons, and the occasions."""
        (n_objects, n_occasions), design = self.design.ways, self.design
        objects, *others = super().blocks()
        entry = Entry("object_coords", "{dim}[{object}]", lambda p: self.points(p)["object"])
        entries = objects.entries if self.spec.object_terms else [entry]
        yield replace(objects, ridge=Ridge(1 / n_occasions), entries=entries)
        yield from others
        basis = by_third_way(design, contrasts(n_occasions))
        entry = Entry(
            "occasion_coords", "occasion_{dim}[{occasion}]", lambda p: self.points(p)["occasion"]
        )
        constraint = Linear("occasions", (n_occasions - 1, self.spec.dim), basis)
        yield Block(constraint, "object", rotate_points, Ridge(1 / n_objects), [entry])

    def points(self, parameters: Parameters) -> Parameters:
        """Return the b_j and the v_k."""
        count = self.design.ways[1]
        return {
            "object": parameters["objects"][::count],
            "occasion": parameters["occasions"][:count],
        }

    def start(self) -> Parameters:
        """Return occasions that move no one."""
        return {"occasions": np.zeros((self.design.n_objects, self.spec.dim))}

    def carried_over(self, values: Parameters, objects: Ints, dim: int) -> Parameters:
        """Drop the occasions' last dimensions, or add zeros."""
        return values | {"occasions": values["occasions"] @ np.eye(self.spec.dim, dim)}

    def notes(self) -> Iterator[str]:
        """Say how to read the occasions."""
        yield (
            "An occasion adds its coordinates to those of every person, so its point is where the "
            "mean person stands on that occasion."
        )


class AttributeMap(Map):
    """u = b_j·v_k, with each set centred: an interaction of low rank.

    Persons are replicates. They have no position, so the map adds nothing to their integral.
    """

    @classmethod
    def is_in(cls, spec: Spec) -> bool:
        """Whether objects and attributes share a map."""
        return spec.attribute_dim > 0

    def apply(
        self, eta: Floats, points: Floats, parameters: Parameters
    ) -> tuple[Floats, TermPullback]:
        """Return the utilities, which are the same for all persons."""
        return _with_products(super().apply(eta, points, parameters), parameters, *_ATTRIBUTES)

    def blocks(self) -> Iterator[Block]:
        """Declare the two factors of the utilities."""
        yield from super().blocks()
        design, dim = self.design, self.spec.attribute_dim
        entries = (
            Entry("object_coords", "{map_dim}[{object}]", lambda p: self.points(p)["object"]),
            Entry(
                "attribute_coords",
                "attribute_{map_dim}[{attribute}]",
                lambda p: self.points(p)["attribute"],
            ),
        )
        for name, count, to_items, entry in zip(
            _ATTRIBUTES, design.ways, (by_object, by_third_way), entries, strict=True
        ):
            constraint = Linear(name, (count - 1, dim), to_items(design, contrasts(count)))
            ridge = Ridge(count / design.n_objects)
            yield Block(constraint, "object", ridge=ridge, entries=[entry])

    def points(self, parameters: Parameters) -> Parameters:
        """Return the b_j and the v_k on principal axes, as correspondence analysis would.

        The attributes have mean 0 and variance 1 on each axis, so the objects are in log-odds.
        """
        dim, (products, weights) = self.spec.attribute_dim, _interaction(self.design, parameters)
        products = products - (products @ weights)[:, None]
        left, sizes, _ = np.linalg.svd(products * np.sqrt(weights), full_matrices=False)
        left, sizes = left[:, :dim], sizes[:dim]
        # The first object settles the direction where the third moment is zero, as for two objects.
        left = left * np.where((left**3).sum(axis=0) + 1e-3 * left[0] < 0, -1, 1)
        return {"object": left * sizes, "attribute": products.T @ left / np.maximum(sizes, 1e-12)}

    def invariances(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield every linear map of one factor, with its inverse for the other."""
        identity, (one, other) = np.eye(self.spec.attribute_dim), _ATTRIBUTES
        for row, column in np.ndindex(identity.shape):
            shear = step * np.outer(identity[row], identity[column])
            yield {
                one: parameters[one] @ (identity + shear),
                other: parameters[other] @ (identity - shear.T),
            }

    def start(self) -> Parameters:
        """Return the singular vectors of the observed log-odds, less their two sets of means."""
        design, answers, dim = self.design, self.design.answers, self.spec.attribute_dim
        counts = design.weights @ answers.counts
        picks, asked = (
            np.bincount(answers.object, counts * each, design.n_objects).reshape(design.ways)
            for each in (answers.value, 1)
        )
        # One answer at the attribute's own share keeps an empty item finite, and ordinary.
        usual = (picks.sum(axis=0) + 0.5) / (asked.sum(axis=0) + 1)
        table = special.logit((picks + usual) / (asked + 1))
        table -= table.mean(axis=0)
        table -= table.mean(axis=1, keepdims=True)
        left, sizes, _ = np.linalg.svd(table * np.sqrt(usual * (1 - usual)), full_matrices=False)
        scale = np.sqrt(sizes[:dim] + 0.1)
        return self._factors(left[:, :dim] * scale, table.T @ left[:, :dim] / scale)

    def random_start(self, rng: np.random.Generator) -> Parameters:
        """Return objects and attributes that are scattered at random."""
        dim = self.spec.attribute_dim
        return self._factors(*(rng.normal(0, 0.5, (count, dim)) for count in self.design.ways))

    def notes(self) -> Iterator[str]:
        """Say how to read the map."""
        yield (
            "Objects that lie close together are described alike. The further an object lies in an "
            "attribute's direction from the origin, the more that attribute is picked for it, "
            "beyond what the overall popularity of both predicts. Read directions, and not the "
            "distance between an object and an attribute."
        )

    def _factors(self, objects: Floats, attributes: Floats) -> Parameters:
        rows = by_object(self.design, objects), by_third_way(self.design, attributes)
        return dict(zip(_ATTRIBUTES, rows, strict=True))


#: The two parameters whose inner product is part of an item's utility.
_OCCASIONS, _ATTRIBUTES = ("objects", "occasions"), ("object_factors", "attribute_factors")


def _products(parameters: Parameters, one: str, other: str) -> Floats:
    return (parameters[one] * parameters[other]).sum(axis=1)


def _interaction(design: Design, parameters: Parameters) -> tuple[Floats, Floats]:
    """Return the utilities of objects by attributes, and each attribute's weight on the map.

    The weight is the precision of its mean log-odds, whose variance goes with Σ_j 1 / p(1 − p).
    Else attributes that are hardly ever picked for some object would set the origin and the axes.
    """
    products = _products(parameters, *_ATTRIBUTES).reshape(design.ways)
    eta = np.clip(parameters["thresholds"].reshape(design.ways) + products, -100, 100)
    precision = 1 / (1 + np.cosh(eta)).sum(axis=0)
    return products, precision / precision.sum()


def _with_products(
    applied: tuple[Floats, TermPullback], parameters: Parameters, one: str, other: str
) -> tuple[Floats, TermPullback]:
    """Add to each item's utility the inner product of its rows of two parameters."""
    utility, pull = applied

    def pullback(derivative: Floats, gradient: Parameters, by_points: Floats) -> Floats:
        by_item = derivative.sum(axis=(1, 2))[:, None]
        gradient[one] += by_item * parameters[other]
        gradient[other] += by_item * parameters[one]
        return pull(derivative, gradient, by_points)

    return utility + _products(parameters, one, other)[:, None, None], pullback
