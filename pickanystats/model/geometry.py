"""The two rules that turn a person's point and an object's into a utility.

J objects, n persons, Q points for each person, and T dimensions of the map:

    objects  J × T
    points   n × Q × T
    utility  J × n × Q
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import linalg

from pickanystats.arrays import Floats
from pickanystats.model.linear_summary import LinearSummary
from pickanystats.model.parameters import Parameters, Pullback

#: Distance has a cusp at zero. Rounding it off within this radius gives it a derivative.
CUSP_RADIUS = 1e-3


class Geometry(ABC):
    """All that depends on how points become utilities."""

    #: Its name in a formula, its name in a title, and how to read its map.
    term: ClassVar[str]
    title: ClassVar[str]
    reading: ClassVar[str]
    #: What more a reader must know once a random intercept has centred the objects.
    reading_if_centred: ClassVar[str] = ""
    #: Whether utilities are distances, so that the origin is arbitrary and the scale is not.
    has_distances: ClassVar[bool]
    #: What the answers can reveal of the persons' covariance, if the objects are free.
    spread_shape: ClassVar[str]
    #: A shift s of an object adds this × a·s to its utility, beside a constant, if that is linear.
    shift_rate: ClassVar[float]

    @abstractmethod
    def utility(self, points: Floats, parameters: Parameters) -> tuple[Floats, Pullback]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback."""

    @abstractmethod
    def first_map(
        self, slopes: Floats, places: Floats, spread: Floats, means: Floats | None
    ) -> Parameters:
        """Return a map on which η has these `slopes` along persons' standard `places`.

        It gives the objects their `means` too, if no thresholds will.
        """

    @abstractmethod
    def persons_for(self, objects: Floats, linear_summary: LinearSummary, slopes: Floats) -> Floats:
        """Return approximate positions of the persons, among given objects."""

    @abstractmethod
    def objects_for(self, persons: Floats, slopes: Floats) -> Floats:
        """Return approximate positions of objects whose η has these slopes along given persons."""

    @abstractmethod
    def about(self, origin: Floats, parameters: Parameters) -> Parameters:
        """Return objects and thresholds that keep η, once persons are measured from `origin`."""

    @property
    def has_cusps(self) -> bool:
        """Whether a utility has a corner where the two points meet."""
        return False

    @property
    @abstractmethod
    def degree(self) -> int | None:
        """The degree of a utility as a polynomial in the person's point, if it is one."""

    @property
    def is_quadratic(self) -> bool:
        """Whether a utility is minus a squared distance."""
        return self.degree == 2

    def middle(self, points: Floats, weights: Floats | None = None) -> Floats:
        """Return the centre of rotation of some points: the origin, if that has a meaning."""
        return np.average(points, axis=0, weights=weights) * self.has_distances

    def shifts(self, dim: int) -> Floats:
        """Return, in the rows, the directions in which the whole map can move at no cost."""
        return np.eye(dim * self.has_distances, dim)

    def superimpose(self, moving: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Return the orthogonal R, and any shift t, that bring ``moving @ R + t`` to `target`."""
        # Too few points would, once centred, leave the rotation open.
        start, end = (self.middle(each) * (len(each) > each.shape[1]) for each in (moving, target))
        rotation = linalg.orthogonal_procrustes(moving - start, target - end)[0]
        return rotation, end - start @ rotation

    def shears(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield changes beyond rotation and translation that free persons make up for."""
        yield from ()


class Vectors(Geometry):
    """u = a·b: DeSarbo & Cho (1989) eq. 1."""

    term, title = "vector", "Vector"
    reading = "Persons prefer objects that lie further along their vector."
    has_distances, spread_shape, shift_rate = False, "identity", 1.0
    degree = 1

    def utility(self, points: Floats, parameters: Parameters) -> tuple[Floats, Pullback]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback."""
        objects = parameters["objects"]
        n, q, dim = points.shape
        flat_points = points.reshape(n * q, dim)

        def pullback(derivative: Floats, gradient: Parameters) -> Floats:
            flat = derivative.reshape(len(objects), n * q)
            gradient["objects"] += flat @ flat_points
            return (flat.T @ objects).reshape(points.shape)

        return (objects @ flat_points.T).reshape(len(objects), n, q), pullback

    def first_map(
        self, slopes: Floats, places: Floats, spread: Floats, means: Floats | None
    ) -> Parameters:
        """Take the slopes as they are. Any means must come from the persons' mean vector."""
        if means is not None:
            objects = np.column_stack([slopes, means])
            kept = np.linalg.svd(objects, full_matrices=False)[2][: len(spread)].T
            slopes, places = objects @ kept, np.column_stack([places, np.ones(len(places))]) @ kept
        return {"objects": slopes, "persons": places, "spread": np.eye(len(spread))}

    def persons_for(self, objects: Floats, linear_summary: LinearSummary, slopes: Floats) -> Floats:
        """Regress each person's answers on the objects."""
        size = np.sqrt((objects**2).mean() / (slopes**2).mean()) + 1e-9
        return linear_summary.scores(objects / size) * linear_summary.length / size

    def objects_for(self, persons: Floats, slopes: Floats) -> Floats:
        """Return the slopes."""
        return slopes

    def about(self, origin: Floats, parameters: Parameters) -> Parameters:
        """Let the thresholds take over the utilities at the origin."""
        return {"thresholds": parameters["thresholds"] + parameters["objects"] @ origin}

    def shears(self, parameters: Parameters, step: float) -> Iterator[Parameters]:
        """Yield every linear map of the objects, with its inverse for the persons."""
        objects, persons = parameters["objects"], parameters["persons"]
        identity = np.eye(objects.shape[1])
        for row, column in np.ndindex(identity.shape):
            shear = step * np.outer(identity[row], identity[column])
            yield {"objects": objects + objects @ shear, "persons": persons - persons @ shear.T}


@dataclass(frozen=True)
class IdealPoints(Geometry):
    """u = −(Σ_t w_t (a_t − b_t)²)^(power/2): DeSarbo & Hoffman (1986) eq. 7, Takane eq. 3."""

    term, title = "unfold", "Unfolding"
    reading = "Persons prefer objects that lie nearer to their ideal point."
    reading_if_centred = " Where the persons lie among the objects is therefore a convention."
    has_distances, spread_shape, shift_rate = True, "diagonal", 2.0

    power: float = 2

    @property
    def has_cusps(self) -> bool:
        """Whether a utility has a corner where the two points meet."""
        return self.power == 1

    @property
    def degree(self) -> int | None:
        """Two for squared distances. Other powers are no polynomials."""
        return 2 if self.power == 2 else None

    def utility(self, points: Floats, parameters: Parameters) -> tuple[Floats, Pullback]:
        """Return utilities (J × n × Q) at `points` (n × Q × T), and their pullback."""
        objects = parameters["objects"]
        n, q, dim = points.shape
        saliences = parameters.get("saliences", np.ones((n, dim)))
        weighted = (points * saliences[:, None]).reshape(n * q, dim)
        utility = (2 * objects @ weighted.T).reshape(len(objects), n, q)
        utility -= np.einsum("pt,pt->p", weighted, points.reshape(n * q, dim)).reshape(n, q)
        utility -= (objects**2 @ saliences.T)[:, :, None]
        if self.power != 2:
            squares = np.maximum(-utility, 0) + CUSP_RADIUS**2 * self.has_cusps
            utility = -(squares ** (self.power / 2))

        def pullback(derivative: Floats, gradient: Parameters) -> Floats:
            if self.power != 2:
                derivative = derivative * utility / squares * (-self.power / 2)
            flat = derivative.reshape(len(objects), n * q)
            by_point, by_object = derivative.sum(axis=0)[:, :, None], derivative.sum(axis=2)
            pull = (flat.T @ objects).reshape(n, q, dim)
            gradient["objects"] += 2 * (flat @ weighted - objects * (by_object @ saliences))
            if "saliences" in gradient:
                gradient["saliences"] += (points * (2 * pull - points * by_point)).sum(axis=1)
                gradient["saliences"] -= by_object.T @ objects**2
            return 2 * saliences[:, None] * (pull - points * by_point)

        return utility, pullback

    def first_map(
        self, slopes: Floats, places: Floats, spread: Floats, means: Floats | None
    ) -> Parameters:
        """Use that −|a − b|² changes by 2b along a, and bring popular objects near the persons."""
        objects = slopes / (2 * spread)
        if means is not None:
            centred = objects - objects.mean(axis=0)
            target = means + (centred**2).sum(axis=1)
            ridge = (0.05 * (centred**2).sum() + 1e-9) * np.eye(len(spread))
            objects = centred - np.linalg.solve(centred.T @ centred + ridge, centred.T @ target) / 2
        return {"objects": objects, "persons": places * spread, "spread": np.diag(spread)}

    def persons_for(self, objects: Floats, linear_summary: LinearSummary, slopes: Floats) -> Floats:
        """Put each person among the objects that they like."""
        liking = np.exp(np.clip(linear_summary.residual, -3, 3))
        return liking @ objects / liking.sum(axis=1, keepdims=True)

    def objects_for(self, persons: Floats, slopes: Floats) -> Floats:
        """Spread the objects along their slopes, as widely as the persons."""
        scale = np.sqrt(persons.var(axis=0).sum() / ((slopes**2).sum(1).mean() + 1e-9))
        return persons.mean(axis=0) + slopes * scale

    def about(self, origin: Floats, parameters: Parameters) -> Parameters:
        """Move the objects along with the persons."""
        return {"objects": parameters["objects"] - origin}
