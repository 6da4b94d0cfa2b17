"""Rules that integrate over a standard normal distribution."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import gamma, pi

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pickanystats.arrays import Floats, Ints


@dataclass(frozen=True)
class Rule:
    """Nodes (Q × T) and the logarithms of their weights.

    An adaptive rule also has `centres` (n × S × T) and `factors`
    (n × S × T × T): each person's nodes in each segment are centre + factor × node.
    `single_precision` doubles the speed, and costs nothing where the rule itself is coarse.
    """

    nodes: Floats
    log_weights: Floats
    centres: Floats | None = None
    factors: Floats | None = None
    single_precision: bool = False

    @property
    def adaptive(self) -> bool:
        """Whether each person has nodes of their own."""
        return self.centres is not None

    def take(self, rows: slice | Ints) -> "Rule":
        """Keep some persons."""
        if self.centres is None or self.factors is None:
            return self
        return replace(self, centres=self.centres[rows], factors=self.factors[rows])

    def placed_as(self, other: "Rule") -> "Rule":
        """Return these nodes, moved for each person as those of `other` are."""
        own = {"nodes": self.nodes, "log_weights": self.log_weights}
        return replace(other, **own, single_precision=self.single_precision)

    def reordered(self, segments: Ints) -> "Rule":
        """Put the segments in another order."""
        if self.centres is None or self.factors is None:
            return self
        return replace(self, centres=self.centres[:, segments], factors=self.factors[:, segments])

    def placed(self) -> tuple[Floats, Floats]:
        """Return nodes (n × S × Q × T) and log weights (n × S × Q); n and S are 1 if shared."""
        if self.centres is None or self.factors is None:
            return self.nodes[None, None], self.log_weights[None, None]
        moved = self.centres[:, :, None] + self.nodes @ self.factors.swapaxes(2, 3)
        density_ratio = ((self.nodes**2).sum(axis=1) - np.einsum("...t,...t", moved, moved)) / 2
        volume = np.linalg.slogdet(self.factors)[1][:, :, None]
        return moved, self.log_weights + density_ratio + volume


def single_node(dim: int) -> Rule:
    """Return the rule for persons who do not vary about their own point."""
    return Rule(np.zeros((1, dim)), np.zeros(1))


@lru_cache(maxsize=16)
def gauss_hermite(points: int, dim: int) -> Rule:
    """Return the product rule of Takane (1998) eq. 7."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    index = np.array(list(product(range(points), repeat=dim)), dtype=int)
    return Rule(nodes[index], np.log(weights / weights.sum())[index].sum(axis=1))


@dataclass(frozen=True)
class Lattice:
    """The trapezoid rule on an even lattice, trimmed to an ellipsoid.

    For a smooth integrand its error falls like exp(−2π² s²/h²), with s the posterior's
    standard deviation and h the `spacing`. Two interleaved grids (hexagonal in the plane,
    body-centred beyond) reach the error of one square grid with fewer nodes.

    With a finite `core` c, each axis is stretched by x = u + u⁵/c⁴. The spacing then holds near
    the middle, and widens beyond about c/2.
    """

    spacing: tuple[float, ...]
    radius: tuple[float, ...]
    core: float = np.inf

    @classmethod
    def of(cls, spacing: ArrayLike, radius: ArrayLike, core: float = np.inf) -> "Lattice":
        """Return the lattice with a spacing and a radius for each axis."""
        return cls(tuple(np.asarray(spacing).tolist()), tuple(np.asarray(radius).tolist()), core)

    @classmethod
    def even(cls, dim: int, spacing: float, lost: float) -> "Lattice":
        """Return a round lattice that leaves out a normal mass of `lost`."""
        return cls((spacing,) * dim, (float(np.sqrt(special.chdtri(dim, lost))),) * dim)

    @property
    def size(self) -> float:
        """About the number of nodes."""
        dim = len(self.radius)
        ball = pi ** (dim / 2) / gamma(dim / 2 + 1)
        return 2 * ball * float(np.prod(self._unstretched(np.array(self.radius)) / self._steps))

    def is_within(self, size: float) -> bool:
        """Whether this is a proper lattice of fewer than about `size` nodes."""
        spacing, radius = np.array(self.spacing), np.array(self.radius)
        return bool((spacing > 0).all() and (radius >= spacing).all()) and self.size < size

    def finer(self, closer: float, wider: float) -> "Lattice":
        """Return a lattice with `closer` times the spacing, and a radius `wider` by so much."""
        return Lattice.of(np.multiply(self.spacing, closer), np.add(self.radius, wider), self.core)

    def spacing_at(self, points: Floats) -> Floats:
        """Return the spacing along each axis, at points (… × T)."""
        return np.array(self.spacing) * self._derivative(self._unstretched(points))

    def at_most(self, size: float) -> "Lattice":
        """Widen the spacing as far as needed for about `size` nodes."""
        return self.finer(max(1.0, (self.size / size) ** (1 / len(self.radius))), 0.0)

    @lru_cache(maxsize=8)  # noqa: B019 (a lattice is two short tuples)
    def rule(self) -> Rule:
        """Return the nodes with normal weights that sum to one."""
        even = np.vstack([self._grid(0.0), self._grid(0.5)])
        nodes = self._stretched(even)
        log_weights = (np.log(self._derivative(even)) - nodes**2 / 2).sum(axis=1)
        return Rule(nodes, log_weights - np.logaddexp.reduce(log_weights))

    @property
    def _steps(self) -> Floats:
        stretch = {1: [2.0], 2: [2 / np.sqrt(3), 2.0]}.get(len(self.radius), np.sqrt(2))
        return np.array(self.spacing) * stretch

    def _stretched(self, even: Floats) -> Floats:
        return even * (1 + (even / self.core) ** 4)

    def _derivative(self, even: Floats) -> Floats:
        return 1 + 5 * (even / self.core) ** 4

    def _unstretched(self, points: Floats) -> Floats:
        """Invert the stretch, by Newton's method from a point that lies beyond the root."""
        if self.core == np.inf:
            return points
        even = np.sign(points) * np.minimum(abs(points), (abs(points) * self.core**4) ** 0.2)
        for _ in range(5):
            even = even - (self._stretched(even) - points) / self._derivative(even)
        return even

    def _grid(self, offset: float) -> Floats:
        nodes, used = np.zeros((1, 0)), np.zeros(1)
        for step, radius in zip(self._steps, self.radius, strict=True):
            most = int(radius / step) + 1
            positions = (np.arange(-most, most + 1) + offset) * step
            reach = used[:, None] + (self._stretched(positions) / radius) ** 2
            row, position = np.nonzero(reach <= 1)
            nodes, used = np.column_stack([nodes[row], positions[position]]), reach[row, position]
        return nodes
