"""Which numbers a model leaves free, and how they become its parameters."""

from collections.abc import Iterator
from math import prod

import numpy as np

from pickanystats.arrays import Floats, Ints
from pickanystats.integrate.rules import gauss_hermite
from pickanystats.model import population_constraints as population
from pickanystats.model.constraints import (
    ANY,
    NOT_NEGATIVE,
    RECIPROCAL,
    Centroid,
    Free,
    Intercepts,
    Linear,
    Part,
    Variances,
)
from pickanystats.model.design import Design
from pickanystats.model.parameters import Parameters
from pickanystats.model.spec import Spec


class Layout:
    """Maps a flat vector to parameters, and their gradient back.

    The vector holds the `n_shared` numbers that all persons share, then `n_own` for each person.
    """

    def __init__(self, spec: Spec, design: Design, transform_size: int) -> None:
        self.constants = _constants(spec, design)
        self.parts = [
            *_point_parts(spec, design),
            *_threshold_parts(spec, design),
            *_person_scale_parts(spec, design),
            *_rating_parts(spec, design, transform_size),
            *_population_parts(spec),
        ]
        self.n_persons = design.n_persons
        self.n_shared = sum(prod(part.shape) for part in self.parts if not part.by_person)
        self.n_own = sum(prod(part.shape[1:]) for part in self.parts if part.by_person)
        self.size = self.n_shared + self.n_persons * self.n_own
        self.positions = list(self._positions())

    def expand(self, free: Floats) -> Parameters:
        """Return the parameters."""
        parameters = dict(self.constants)
        for part, where in zip(self.parts, self.positions, strict=True):
            part.expand(free[where], parameters)
        return parameters

    def pull(self, free: Floats, parameters: Parameters, gradient: Parameters) -> Floats:
        """Return the gradient of the free numbers. That of the parameters is used up."""
        flat = np.empty(self.size)
        for part, where in zip(self.parts[::-1], self.positions[::-1], strict=True):
            flat[where] = part.pull(free[where], parameters, gradient)
        return flat

    def pack(self, parameters: Parameters) -> Floats:
        """Return the free numbers that come nearest to the parameters."""
        flat = np.empty(self.size)
        for part, where in zip(self.parts, self.positions, strict=True):
            flat[where] = part.pack(parameters)
        return flat

    @property
    def own_positions(self) -> Ints:
        """Where each person's numbers stand in the vector, person × number."""
        return np.arange(self.n_shared, self.size).reshape(self.n_persons, self.n_own)

    def position_of(self, name: str) -> Ints:
        """Return where the free numbers of a parameter stand in the vector."""
        return self.positions[[part.name for part in self.parts].index(name)]

    def own(self, flat: Floats) -> Floats:
        """View the persons' numbers as person × number, keeping any further axes."""
        return flat[self.n_shared :].reshape(self.n_persons, self.n_own, *flat.shape[1:])

    def _positions(self) -> Iterator[Ints]:
        shared: Ints = np.arange(self.n_shared)
        own = self.own_positions
        for part in self.parts:
            if part.by_person:
                taken, own = np.split(own, [prod(part.shape[1:])], axis=1)
            else:
                taken, shared = np.split(shared, [prod(part.shape)])
            yield taken.reshape(part.shape)


def centroid_shares(spec: Spec, design: Design) -> Floats:
    """Return the weights that put each point at the centroid of its picks, or of all points."""
    picks = design.answers.totals(design.answers.value)
    everyone = np.ones(design.n_objects)
    if spec.centroid == "objects":
        picks, everyone = picks.T * design.weights, design.weights
    picks = np.where(picks.any(axis=1, keepdims=True), picks, everyone)
    return picks / picks.sum(axis=1, keepdims=True)


def _constants(spec: Spec, design: Design) -> Parameters:
    """Return the given points, and a population of one point, which parts may overwrite."""
    constants = {
        "centres": np.zeros((spec.segments, spec.dim)),
        "spread": np.zeros((spec.segments, spec.dim, spec.dim)),
        "log_shares": np.zeros(1),
    }
    if design.fixed_objects is not None:
        constants["objects"] = design.fixed_objects
    if design.fixed_persons is not None:
        constants["persons"] = design.fixed_persons
    return constants


def _free_or_linear(name: str, rows: int, columns: tuple[int, ...], basis: Floats | None) -> Part:
    if basis is None:
        return Free(name, (rows, *columns))
    return Linear(name, (basis.shape[1], *columns), basis)


def _point_parts(spec: Spec, design: Design) -> Iterator[Part]:
    if not spec.objects_fixed and spec.centroid != "objects":
        yield _free_or_linear("objects", design.n_objects, (spec.dim,), design.object_basis)
    if (spec.joint or spec.person_terms) and not spec.persons_fixed and spec.centroid != "persons":
        yield _free_or_linear("persons", design.n_persons, (spec.dim,), design.person_basis)
    if spec.centroid:
        source = "persons" if spec.centroid == "objects" else "objects"
        yield Centroid(spec.centroid, (0,), source, centroid_shares(spec, design))


def _threshold_parts(spec: Spec, design: Design) -> Iterator[Part]:
    squared = spec.unfolds and spec.power == 2
    if spec.threshold == "object" and squared and spec.free_objects and not spec.joint:
        yield Intercepts("thresholds", (design.n_objects,))
    elif spec.threshold == "object":
        yield _free_or_linear("thresholds", design.n_objects, (), design.threshold_basis)
    elif spec.threshold == "common":
        yield Linear("thresholds", (1,), np.ones((design.n_objects, 1)))
    elif spec.threshold == "person":
        yield Free("person_thresholds", (design.n_persons,))


def _person_scale_parts(spec: Spec, design: Design) -> Iterator[Part]:
    if spec.salience:
        curve = NOT_NEGATIVE if spec.salience == "positive" else ANY
        yield Free("saliences", (design.n_persons, spec.dim), curve)
    if spec.stretch or spec.noise:
        yield Free("gain", (design.n_persons,), RECIPROCAL if spec.noise else ANY)


def _rating_parts(spec: Spec, design: Design, transform_size: int) -> Iterator[Part]:
    if spec.kind != "ratings":
        return
    yield Free("transform", (transform_size,))
    codes = np.zeros(design.n_objects, int)
    if design.variance_groups is not None:
        codes = design.variance_groups
    groups = np.eye(codes.max() + 1)[codes]
    columns = spec.dim if spec.approximate and not spec.isotropic else 1
    mean = 1 / object_share_of_variance(spec) if spec.transform_absorbs_scale else None
    size = groups.shape[1] * columns - (mean is not None)
    yield Variances("variances", (size,), groups, columns, mean)


def object_share_of_variance(spec: Spec) -> float:
    """Return the part of "variances" that is the objects'.

    Under independent sampling a new ideal is drawn for each rating, so its variance adds to
    the object's (MacKay 2007, eq. 1). Only Case V says how the sum divides.
    """
    return 0.5 if spec.sampling == "independent" and spec.variance == "equal" else 1.0


def _population_parts(spec: Spec) -> Iterator[Part]:
    count, dim = spec.segments, spec.dim
    if count > 1:
        yield population.LogShares("log_shares", (count - 1,))
    if spec.estimates_mean:
        yield Free("centres", (count, dim))
    elif count > 1:
        yield population.Centres("centres", (count - 1, dim))
    if spec.spread_shape == "tied":
        yield population.TiedSpread("spread", (0,), count, dim)
    elif spec.has_spread:
        patterns = population.spread_patterns(spec.spread_shape, dim)
        yield population.Spread("spread", patterns.shape[2:], patterns, count)
    if spec.spread == "own":
        yield population.SegmentScales("spread", (count - 1,))
    if spec.latent == "empirical" and spec.nodes:
        grid = gauss_hermite(spec.nodes, dim).nodes
        yield population.LogShares("log_masses", (len(grid) - 1,))
        yield population.StandardNodes("nodes", (0,), grid)
